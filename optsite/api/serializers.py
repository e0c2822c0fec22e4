"""A job, its result and its error, as the API shows them."""

from __future__ import annotations

from operator import itemgetter
from typing import Any
from urllib.parse import quote

from django.urls import reverse
from drf_spectacular.utils import OpenApiResponse, extend_schema_field
from rest_framework import serializers

from optsite.jobs.models import Job, Status
from solvers.core import Outcome

_ARTIFACT_FIELDS = itemgetter("name", "media_type", "size")


def _number(about: str | None = None) -> serializers.FloatField:
    return serializers.FloatField(allow_null=True, help_text=about)


class ErrorSerializer(serializers.Serializer):
    code = serializers.CharField(help_text="For programs, such as bad_input or out_of_memory.")
    message = serializers.CharField(help_text="For people. It repeats the file and the line.")
    file = serializers.CharField(allow_null=True)
    line = serializers.IntegerField(allow_null=True)
    parameter = serializers.CharField(allow_null=True, help_text="The parameter or field at fault.")


class RefusalSerializer(serializers.Serializer):
    error = ErrorSerializer()


_REFUSALS = {
    400: "The input is at fault.",
    401: "No token, or one that is unknown or revoked.",
    403: "Only for staff.",
    404: "There is none, or it is someone else's.",
    409: "Not possible in the present state.",
    413: "The input is over a limit, or your storage is used up.",
    415: "The body's media type is not one that this route takes.",
    429: "Too many requests or queued jobs. See Retry-After.",
    503: "The database or the file storage is away or full, or the server is busy.",
}


def refusals(*statuses: int) -> dict[Any, Any]:
    """For a route's `responses`: these, and those that any route may give."""
    return {
        status: OpenApiResponse(RefusalSerializer, _REFUSALS[status])
        for status in sorted({*statuses, 401, 429, 503})
    }


class ProgressSerializer(serializers.Serializer):
    iteration = serializers.IntegerField()
    seconds = serializers.FloatField()
    objective = _number("The best value so far.")
    bound = _number("The best proved bound so far.")
    gap = _number()


class ResultSerializer(serializers.Serializer):
    outcome = serializers.ChoiceField([outcome.value for outcome in Outcome])
    objective = _number()
    bound = _number()
    gap = _number("|objective - bound| / max(1, |objective|)")
    method = serializers.CharField(help_text="The method that ran.")
    iterations = serializers.IntegerField()
    seconds = serializers.FloatField(help_text="Wall time from input read to answer found.")
    warnings = serializers.ListField(child=serializers.CharField())
    details = serializers.DictField(help_text="What the kind adds.")


class InputSerializer(serializers.Serializer):
    name = serializers.CharField()
    size = serializers.IntegerField(help_text="In bytes.")


class ArtifactSerializer(InputSerializer):
    url = serializers.CharField(help_text="Takes the same token.")
    media_type = serializers.CharField()


class JobSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    name = serializers.CharField(allow_blank=True)
    kind = serializers.CharField()
    params = serializers.DictField(help_text="Only those that were set.")
    study = serializers.UUIDField(source="study_id", allow_null=True)
    status = serializers.ChoiceField(Status.values)
    cancel_requested = serializers.BooleanField()
    progress = ProgressSerializer(allow_null=True)
    result = ResultSerializer(allow_null=True)
    verdict = serializers.SerializerMethodField(help_text="The result in a sentence.")
    error = ErrorSerializer(allow_null=True)
    inputs = InputSerializer(many=True)
    artifacts = serializers.SerializerMethodField()
    created_at = serializers.DateTimeField()
    started_at = serializers.DateTimeField(allow_null=True)
    ended_at = serializers.DateTimeField(allow_null=True)
    page_url = serializers.SerializerMethodField(help_text="For its owner, in a browser.")
    share_url = serializers.SerializerMethodField(help_text="For anyone, while it is shared.")

    @extend_schema_field(ArtifactSerializer(many=True))
    def get_artifacts(self, job: Job) -> list[dict[str, Any]]:
        folder = self._url("api:job", job.pk) + "artifacts/"
        return [
            {"name": name, "url": folder + quote(name), "media_type": media_type, "size": size}
            for name, media_type, size in map(_ARTIFACT_FIELDS, job.artifacts)
        ]

    def get_verdict(self, job: Job) -> str | None:
        return job.verdict or None

    def get_page_url(self, job: Job) -> str:
        return self._url("frontend:job", job.pk)

    def get_share_url(self, job: Job) -> str | None:
        return self._url("frontend:shared", job.share_token) if job.share_token else None

    def _url(self, route: str, argument: object) -> str:
        return str(self.context["request"].build_absolute_uri(reverse(route, args=[argument])))


class JobProgressSerializer(serializers.Serializer):
    status = serializers.ChoiceField(Status.values)
    history = ProgressSerializer(many=True, help_text="Thinned to a few hundred points.")
    log = serializers.ListField(source="log_tail", child=serializers.CharField())


class CheckSerializer(serializers.Serializer):
    size = serializers.DictField(help_text="Such as the number of variables and scenarios.")
    warnings = serializers.ListField(child=serializers.CharField())


class KindSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    purpose = serializers.CharField()
    files_help = serializers.CharField(help_text="Which files to bring.")
    parameters = serializers.SerializerMethodField(help_text="A JSON Schema.")

    def get_parameters(self, kind: Any) -> dict[str, Any]:
        return dict(kind.parameters.model_json_schema())
