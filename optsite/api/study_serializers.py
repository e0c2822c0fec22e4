"""A study and its runs, as the API takes and shows them."""

from __future__ import annotations

from datetime import datetime

from rest_framework import serializers

from optsite.api import fields
from optsite.api.serializers import InputSerializer
from optsite.studies.models import Study


def _texts(about: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), required=False, help_text=about)


def _text(about: str) -> serializers.CharField:
    return serializers.CharField(required=False, allow_blank=True, help_text=about)


class StudySettingsSerializer(fields.RequestSerializer):
    name = fields.name_field()
    params = fields.JSONObjectField(required=False, help_text="As for a job.")
    sweep = fields.JSONObjectField(
        required=False, help_text="Parameter to list of values. A run solves every combination."
    )
    schedule = serializers.CharField(help_text="Five-field cron, such as 0 6 * * 1-5.")
    timezone = serializers.CharField(
        required=False, help_text="Such as Europe/Paris. By default, the site's."
    )
    paused = serializers.BooleanField(default=False)
    folder = _text("Read for each run. A path under the root that the operator allows.")
    folder_files = _texts("Each takes the folder's newest file that matches it; * is any text.")
    decisions = _texts("The decisions to plot and export; * is any text.")
    notify_on_failure = serializers.BooleanField(default=True)
    notify_on_end = serializers.BooleanField(default=False)
    notify_on_change = serializers.FloatField(
        required=False,
        allow_null=True,
        min_value=0,
        help_text="Give notice when the objective moves by more than this share.",
    )
    emails = _texts("Who gets notices.")
    webhook_url = _text("Gets each notice as a signed POST.")


class NewStudySerializer(StudySettingsSerializer):
    kind = fields.KindField()
    files = fields.FilesField(required=False, help_text="Needed unless there is a folder.")


class StudyFilesSerializer(fields.RequestSerializer):
    files = fields.FilesField(help_text="They replace all of the study's uploads.")


class _LocalTime(serializers.DateTimeField):
    """Keeps the study's time zone, where the framework would turn it into the site's."""

    def enforce_timezone(self, value: datetime) -> datetime:
        return value


class StudySerializer(StudySettingsSerializer):
    id = serializers.UUIDField()
    kind = serializers.CharField()
    inputs = InputSerializer(many=True)
    next_runs = serializers.ListField(child=_LocalTime(), help_text="Five, or none while paused.")
    webhook_secret = serializers.CharField(help_text="The key of the webhook's signature.")
    created_at = serializers.DateTimeField()
    page_url = serializers.SerializerMethodField(help_text="For its owner, in a browser.")

    def get_page_url(self, study: Study) -> str:
        return str(self.context["request"].build_absolute_uri(study.get_absolute_url()))
