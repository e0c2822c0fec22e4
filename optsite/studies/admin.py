"""Studies in the admin panel. Any staff user manages their own; a superuser, everyone's."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, cast
from zoneinfo import ZoneInfo

from django.conf import settings
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.html import escape, format_html, format_html_join

from optsite.accounts.models import User
from optsite.kinds import all_kinds, kind_names
from optsite.studies import services
from optsite.studies.forms import PARAMETER, form_for
from optsite.studies.models import Study
from optsite.studies.runs import study_run_now
from optsite.studies.schedule import MOMENT_FORMAT, Schedule
from solvers.core import InputError

_SWEEP_HELP = (
    "Each run solves every combination. Write values such as 0.9, 0.95, 0.99, or as a JSON list."
)


@admin.register(Study)
class StudyAdmin(admin.ModelAdmin):
    list_display = ["name", "kind", "owner", "when", "next_run", "last_run"]
    list_filter = ["kind", "paused"]
    search_fields = ["name"]
    actions = ["run_now", "pause", "resume"]
    readonly_fields = ["uploaded", "next_runs", "webhook_secret"]

    class Media:
        css = {"all": ["studies/admin.css"]}
        js = ["studies/admin.js"]

    def _is_staff(self, request: HttpRequest, obj: object = None) -> bool:
        return bool(request.user.is_active and request.user.is_staff)

    has_module_permission = has_view_permission = has_add_permission = _is_staff
    has_change_permission = has_delete_permission = _is_staff

    def get_queryset(self, request: HttpRequest) -> QuerySet[Study]:
        studies = Study.objects.managed_by(cast(User, request.user))
        return studies.with_last_status().select_related("owner")

    def view_on_site(self, study: Study) -> str:
        return study.get_absolute_url()

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(_preview_page)
        return [path("next-runs/", view, name="studies_study_next_runs"), *super().get_urls()]

    def add_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        """The fields depend on the kind, so that is asked first."""
        if request.GET.get("kind") in kind_names():
            return super().add_view(request, *args, **options)
        context = {"title": "What should the study solve?", "kinds": all_kinds(), "opts": self.opts}
        page = "admin/studies/study/choose_kind.html"
        return render(request, page, self.admin_site.each_context(request) | context)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"timezone": settings.TIME_ZONE, "preset": "0 6 * * 1-5"}

    def get_form(self, request: HttpRequest, obj: Any = None, *_: Any, **__: Any) -> Any:
        return form_for(obj or Study(owner=cast(User, request.user), kind=request.GET["kind"]))

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        form = self.get_form(request, obj)
        names = [name for name in form.base_fields if name.startswith(PARAMETER)]
        expert = [name for name in names if form.base_fields[name].expert]
        inputs = ["uploaded", "files"] if obj else ["files"]
        if settings.STUDY_FOLDER_ROOT or (obj and obj.folder):
            inputs += ["drop_files"] * bool(obj) + ["folder", "folder_files"]
        notices = ["notify_on_failure", "notify_on_end", "change_percent", "emails", "webhook_url"]
        sections: list[tuple[str, dict[str, Any]]] = [
            (
                form.kind.title,
                {"fields": ["name", *inputs], "description": escape(form.kind.files_help)},
            ),
            ("Settings", {"fields": [name for name in names if name not in expert]}),
            ("Expert settings", {"fields": expert, "classes": ["collapse"]}),
            ("Sweep", {"fields": form.sweep_rows, "description": _SWEEP_HELP}),
            ("Schedule", {"fields": ["preset", "schedule", "timezone", "next_runs", "paused"]}),
            ("Results", {"fields": ["decisions"]}),
            ("Tell me", {"fields": notices + ["webhook_secret"] * bool(obj)}),
        ]
        return [section for section in sections if section[1]["fields"]]

    def save_model(self, request: HttpRequest, obj: Study, form: Any, change: bool) -> None:
        services.study_save(obj, form.new_files)

    def response_add(self, request: HttpRequest, obj: Study, *args: Any, **options: Any) -> Any:
        return self._run_if_asked(request, obj) or super().response_add(
            request, obj, *args, **options
        )

    def response_change(self, request: HttpRequest, obj: Study) -> HttpResponse:
        return self._run_if_asked(request, obj) or super().response_change(request, obj)

    def get_deleted_objects(self, objs: Iterable[Study], request: HttpRequest) -> Any:
        """Without a line for each of thousands of runs."""
        lines = [f"{study}, with its history and uploads; its jobs stay" for study in objs]
        return lines, {"studies": len(lines)}, set(), []

    def delete_model(self, request: HttpRequest, obj: Study) -> None:
        services.study_delete(obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Study]) -> None:
        for study in queryset:
            services.study_delete(study)

    @admin.action(description="Run now")
    def run_now(self, request: HttpRequest, studies: Iterable[Study]) -> None:
        for study in studies:
            try:
                study_run_now(study)
                self.message_user(request, f"{study}: a run has started.", messages.SUCCESS)
            except InputError as error:
                self.message_user(request, f"{study}: {error}.", messages.WARNING)

    @admin.action(description="Pause")
    def pause(self, request: HttpRequest, studies: Iterable[Study]) -> None:
        for study in studies:
            services.study_pause(study)

    @admin.action(description="Resume")
    def resume(self, request: HttpRequest, studies: Iterable[Study]) -> None:
        for study in studies:
            services.study_pause(study, paused=False)

    def when(self, study: Study) -> str:
        return f"{study.calendar.words} ({study.timezone})"

    @admin.display(ordering="next_run_at")
    def next_run(self, study: Study) -> str:
        if study.next_run_at is None:
            return "Paused"
        return study.next_run_at.astimezone(ZoneInfo(study.timezone)).strftime(MOMENT_FORMAT)

    def last_run(self, study: Any) -> str:
        status = (study.last_status or "none yet").capitalize()
        return format_html('<a href="{}">{}</a>', study.get_absolute_url(), status)

    @admin.display(description="Uploaded files")
    def uploaded(self, study: Study) -> str:
        return ", ".join(entry["name"] for entry in study.inputs) or "None"

    @admin.display(description="Next five runs")
    def next_runs(self, study: Study) -> str:
        return _preview(study.schedule, study.timezone) if study.schedule else ""

    def _run_if_asked(self, request: HttpRequest, study: Study) -> HttpResponse | None:
        if "_run" not in request.POST:
            return None
        self.run_now(request, [study])
        return redirect(study)


def _preview_page(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_preview(request.GET.get("schedule", ""), request.GET.get("timezone", "")))


def _preview(cron: str, zone: str) -> str:
    try:
        calendar = Schedule.parse(cron, zone)
    except InputError as error:
        return escape(error.message)
    moments = [(moment.strftime(MOMENT_FORMAT),) for moment in calendar.upcoming(timezone.now())]
    return format_html(
        "{}<ol>{}</ol>", calendar.words, format_html_join("", "<li>{}</li>", moments)
    )
