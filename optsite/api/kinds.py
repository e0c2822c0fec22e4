"""The routes that store nothing: the list of kinds, and the check of a model."""

from __future__ import annotations

from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import Throttled
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from optsite.api.base import Route
from optsite.api.fields import ModelRequestSerializer
from optsite.api.serializers import CheckSerializer, KindSerializer, refusals
from optsite.jobs.checking import model_check
from optsite.kinds import all_kinds
from optsite.web import gate


class NewCheckSerializer(ModelRequestSerializer):
    pass


class Kinds(Route):
    @extend_schema(
        summary="List the kinds of problem, with their parameters",
        responses={200: KindSerializer(many=True), **refusals()},
    )
    def get(self, request: Request) -> Response:
        return Response(KindSerializer(all_kinds(), many=True).data)


class Checks(Route):
    parser_classes = [MultiPartParser]

    @extend_schema(
        summary="Read a model without solving it",
        description="Gives its size, or with 400 the error that a job would end with.",
        request=NewCheckSerializer,
        responses={200: CheckSerializer, **refusals(400, 413, 415)},
    )
    def post(self, request: Request) -> Response:
        asked = NewCheckSerializer.parse(request.data)
        with gate.waiting(self.user.pk) as admitted:
            if not admitted:
                raise Throttled(5)
            return Response(model_check(**asked))
