"""The route that Prometheus reads."""

from __future__ import annotations

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework.permissions import IsAdminUser
from rest_framework.request import Request

from optsite.api.base import Route
from optsite.web import metrics


@extend_schema(exclude=True)
class Metrics(Route):
    permission_classes = [IsAdminUser]

    def get(self, request: Request) -> HttpResponse:
        return HttpResponse(metrics.exposition(), metrics.CONTENT_TYPE)
