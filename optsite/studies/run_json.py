"""A run as JSON, the same in the API and in a webhook."""

from __future__ import annotations

from rest_framework import serializers

from optsite.jobs.models import Status
from optsite.studies.models import Case, Run


class CaseSerializer(serializers.Serializer):
    job = serializers.UUIDField(source="job_id", allow_null=True)
    swept = serializers.DictField(help_text="This case's values of the sweep.")
    status = serializers.ChoiceField(Status.values, source="job_status")
    outcome = serializers.SerializerMethodField()
    message = serializers.SerializerMethodField(help_text="The verdict, or the error.")
    objective = serializers.FloatField(allow_null=True)
    bound = serializers.FloatField(allow_null=True)
    change = serializers.FloatField(allow_null=True, help_text="A share of the last objective.")

    def get_outcome(self, case: Case) -> str | None:
        return case.outcome or None

    def get_message(self, case: Case) -> str | None:
        return case.message or None


class RunSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    status = serializers.ChoiceField(Run.Status.values)
    slot = serializers.DateTimeField(allow_null=True, help_text="Null if it was started by hand.")
    started_at = serializers.DateTimeField()
    ended_at = serializers.DateTimeField(allow_null=True)
    cases = CaseSerializer(many=True)
