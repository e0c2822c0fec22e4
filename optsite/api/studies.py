"""The routes of studies."""

from __future__ import annotations

from uuid import UUID

from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.parsers import JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from optsite.api import study_serializers as shapes
from optsite.api.base import Route
from optsite.api.paging import PageQuery, page, page_schema
from optsite.api.serializers import refusals
from optsite.jobs.files import name_of
from optsite.studies import services
from optsite.studies.history import history_response
from optsite.studies.models import Study
from optsite.studies.run_json import RunSerializer
from optsite.studies.runs import RunUnfinishedError, study_run_now


class StudyRoute(Route):
    parser_classes: list[type] = [MultiPartParser]

    def study(self, study_id: UUID) -> Study:
        return get_object_or_404(self.user.studies, pk=study_id)

    def answer(self, study: Study, status: int = 200) -> Response:
        shown = shapes.StudySerializer(study, context={"request": self.request})
        return Response(shown.data, status)


class Studies(StudyRoute):
    @extend_schema(
        operation_id="studies_list",
        summary="List your studies, newest first",
        parameters=[PageQuery],
        responses={200: page_schema(shapes.StudySerializer), **refusals(400)},
    )
    def get(self, request: Request) -> Response:
        studies = self.user.studies.all()
        return page(request, studies, shapes.StudySerializer, **PageQuery.parse(request))

    @extend_schema(
        summary="Make a study",
        request=shapes.NewStudySerializer,
        responses={201: shapes.StudySerializer, **refusals(400, 413, 415)},
    )
    def post(self, request: Request) -> Response:
        asked = shapes.NewStudySerializer.parse(request.data)
        asked.setdefault("timezone", settings.TIME_ZONE)
        files = asked.pop("files", [])
        study = Study(owner=self.user, **asked)
        study.name = study.name or (name_of(files[0]) if files else study.folder or study.kind)
        return self.answer(services.study_save(study, files), 201)


class OneStudy(StudyRoute):
    parser_classes = [JSONParser]

    @extend_schema(summary="Read a study", responses={200: shapes.StudySerializer, **refusals(404)})
    def get(self, request: Request, study_id: UUID) -> Response:
        return self.answer(self.study(study_id))

    @extend_schema(
        summary="Change, pause or resume a study",
        description="Each field that is sent replaces the study's own, whole.",
        request=shapes.StudySettingsSerializer,
        responses={200: shapes.StudySerializer, **refusals(400, 404, 413, 415)},
    )
    def patch(self, request: Request, study_id: UUID) -> Response:
        study = self.study(study_id)
        asked = shapes.StudySettingsSerializer(data=request.data, partial=True)
        asked.is_valid(raise_exception=True)
        if set(asked.validated_data) == {"paused"}:
            services.study_pause(study, **asked.validated_data)
            return self.answer(study)
        return self.answer(services.study_change(study, asked.validated_data))

    @extend_schema(
        summary="Delete a study and its history; its jobs stay",
        responses={204: None, **refusals(404)},
    )
    def delete(self, request: Request, study_id: UUID) -> Response:
        services.study_delete(self.study(study_id))
        return Response(status=204)


class Files(StudyRoute):
    @extend_schema(
        summary="Replace a study's files, for later runs",
        request=shapes.StudyFilesSerializer,
        responses={200: shapes.StudySerializer, **refusals(400, 404, 413, 415)},
    )
    def put(self, request: Request, study_id: UUID) -> Response:
        study, asked = self.study(study_id), shapes.StudyFilesSerializer.parse(request.data)
        return self.answer(services.study_replace_files(study, asked["files"]))


class RunNow(StudyRoute):
    @extend_schema(
        operation_id="studies_run",
        summary="Run a study now, unless its last run has not ended",
        request=None,
        responses={201: RunSerializer, **refusals(404, 409)},
    )
    def post(self, request: Request, study_id: UUID) -> Response:
        try:
            return Response(RunSerializer(study_run_now(self.study(study_id))).data, 201)
        except RunUnfinishedError as error:
            return Response({"error": error.as_json()}, 409)


class Runs(StudyRoute):
    @extend_schema(
        operation_id="studies_runs_list",
        summary="List a study's runs, newest first",
        parameters=[PageQuery],
        responses={200: page_schema(RunSerializer), **refusals(400, 404)},
    )
    def get(self, request: Request, study_id: UUID) -> Response:
        runs = self.study(study_id).runs.prefetch_related("cases")
        return page(request, runs, RunSerializer, **PageQuery.parse(request), by="started_at")


class Table(StudyRoute):
    @extend_schema(
        summary="Download all of a study's results as CSV",
        responses={(200, "text/csv"): OpenApiTypes.STR, **refusals(404)},
    )
    def get(self, request: Request, study_id: UUID) -> HttpResponse:
        return history_response(self.study(study_id))
