"""The routes of jobs."""

from __future__ import annotations

import math
from uuid import UUID

from django.http import FileResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from optsite.api import fields
from optsite.api.base import Route
from optsite.api.paging import PageQuery, page, page_schema
from optsite.api.serializers import JobProgressSerializer, JobSerializer, refusals
from optsite.jobs import services
from optsite.jobs.downloads import artifact_response
from optsite.jobs.models import Job, Status
from optsite.jobs.waiting import job_wait
from optsite.kinds.base.parameters import laid_over
from optsite.web import gate

LONGEST_WAIT = 120
_KEY = OpenApiParameter(
    "Idempotency-Key",
    location=OpenApiParameter.HEADER,
    description="Any text of yours. A later request with the same gets the first one's job.",
)
_NEW_JOB = {
    201: JobSerializer,
    200: OpenApiResponse(JobSerializer, "The job of an earlier request with this key."),
}


class WaitQuery(fields.QuerySerializer):
    wait = serializers.FloatField(
        min_value=0,
        default=0,
        help_text=f"Answer when the job ends, or after so many seconds ({LONGEST_WAIT} at most).",
    )

    def validate_wait(self, seconds: float) -> float:
        if math.isnan(seconds):
            raise serializers.ValidationError("A valid number is required.")
        return min(seconds, LONGEST_WAIT)


class JobQuery(PageQuery):
    kind = fields.KindField(required=False)
    status = serializers.ChoiceField(Status.values, required=False)
    study = serializers.UUIDField(source="study_id", required=False)


class NewJobSerializer(fields.ModelRequestSerializer):
    name = fields.name_field()


class RerunSerializer(fields.RequestSerializer):
    params = fields.JSONObjectField(
        required=False, help_text="Laid over the job's own. Null gives one its default again."
    )
    name = fields.name_field()


class JobRoute(Route):
    def job(self, job_id: UUID) -> Job:
        return get_object_or_404(self.user.jobs, pk=job_id)

    @property
    def key(self) -> str:
        return self.request.headers.get("Idempotency-Key", "")

    def answer(self, job: Job, status: int = 200, wait: float = 0) -> Response:
        if wait and not job.has_ended:
            with gate.waiting(self.user.pk) as admitted:
                job_wait(job.pk, wait if admitted else 0)
            job = self.job(job.pk)
        return Response(JobSerializer(job, context={"request": self.request}).data, status)


class Jobs(JobRoute):
    parser_classes = [MultiPartParser]

    @extend_schema(
        operation_id="jobs_list",
        summary="List your jobs, newest first",
        parameters=[JobQuery],
        responses={200: page_schema(JobSerializer), **refusals(400)},
    )
    def get(self, request: Request) -> Response:
        asked = JobQuery.parse(request)
        limit, cursor = asked.pop("limit"), asked.pop("cursor", "")
        jobs = self.user.jobs.filter(**asked).defer("history", "log_tail")
        return page(request, jobs, JobSerializer, limit=limit, cursor=cursor)

    @extend_schema(
        summary="Submit a job",
        parameters=[WaitQuery, _KEY],
        request=NewJobSerializer,
        responses=_NEW_JOB | refusals(400, 404, 413, 415),
    )
    def post(self, request: Request) -> Response:
        wait, asked = WaitQuery.parse(request), NewJobSerializer.parse(request.data)
        if first := services.job_with_key(self.user, self.key):
            return self.answer(first, **wait)
        job = services.job_submit(self.user, **asked, idempotency_key=self.key)
        return self.answer(job, 201, **wait)


class OneJob(JobRoute):
    @extend_schema(
        summary="Read a job",
        parameters=[WaitQuery],
        responses={200: JobSerializer, **refusals(400, 404)},
    )
    def get(self, request: Request, job_id: UUID) -> Response:
        return self.answer(self.job(job_id), **WaitQuery.parse(request))

    @extend_schema(
        summary="Delete a job and its files, stopping it if it runs",
        responses={204: None, **refusals(404)},
    )
    def delete(self, request: Request, job_id: UUID) -> Response:
        services.job_delete(self.job(job_id))
        return Response(status=204)


class Cancel(JobRoute):
    @extend_schema(
        operation_id="jobs_cancel",
        summary="Stop a job, keeping its best point so far",
        parameters=[WaitQuery],
        request=None,
        responses={200: JobSerializer, **refusals(400, 404)},
    )
    def post(self, request: Request, job_id: UUID) -> Response:
        wait = WaitQuery.parse(request)
        return self.answer(services.job_cancel(self.job(job_id)), **wait)


class Rerun(JobRoute):
    @extend_schema(
        operation_id="jobs_rerun",
        summary="Submit the same files again, with other parameters",
        parameters=[WaitQuery, _KEY],
        request=RerunSerializer,
        responses=_NEW_JOB | refusals(400, 404, 413, 415),
    )
    def post(self, request: Request, job_id: UUID) -> Response:
        job, wait = self.job(job_id), WaitQuery.parse(request)
        asked = RerunSerializer.parse(request.data)
        if first := services.job_with_key(self.user, self.key):
            return self.answer(first, **wait)
        params = laid_over(job.params, asked.get("params", {}))
        again = services.job_rerun(job, params, asked.get("name", ""), idempotency_key=self.key)
        return self.answer(again, 201, **wait)


class Progress(JobRoute):
    @extend_schema(
        summary="Read a job's convergence and the end of its log, while it runs",
        responses={200: JobProgressSerializer, **refusals(404)},
    )
    def get(self, request: Request, job_id: UUID) -> Response:
        return Response(JobProgressSerializer(self.job(job_id)).data)


class Share(JobRoute):
    @extend_schema(
        summary="Let anyone with the job's share_url see its result",
        request=None,
        responses={200: JobSerializer, **refusals(404)},
    )
    def post(self, request: Request, job_id: UUID) -> Response:
        services.job_share(job := self.job(job_id))
        return self.answer(job)

    @extend_schema(summary="Revoke the job's share_url", responses={204: None, **refusals(404)})
    def delete(self, request: Request, job_id: UUID) -> Response:
        services.job_unshare(self.job(job_id))
        return Response(status=204)


class OneArtifact(JobRoute):
    @extend_schema(
        summary="Download an artifact",
        responses={(200, "*/*"): OpenApiResponse(OpenApiTypes.ANY, "The file."), **refusals(404)},
    )
    def get(self, request: Request, job_id: UUID, name: str) -> FileResponse:
        return artifact_response(self.job(job_id), name)
