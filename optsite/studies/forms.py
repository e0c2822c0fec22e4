"""The admin panel's form for a study, with real fields for its kind's parameters."""

from __future__ import annotations

import json
import re
from typing import Any

from django import forms
from django.utils.html import escape

from optsite.jobs.parameter_fields import ParameterField, parameter_fields, parameter_values
from optsite.kinds import get_kind
from optsite.kinds.base.kind import AnyKind
from optsite.studies.models import Study
from optsite.studies.schedule import PRESETS, zone_names
from optsite.studies.services import study_check
from optsite.studies.sweep import value_text
from solvers.core import InputError

PARAMETER = "parameter_"
_LISTS = ("folder_files", "decisions", "emails")
_WIDE = {"class": "vTextField"}


class _ManyFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.Field):
    """The files are checked by the same rules as a job's, later."""

    widget = _ManyFiles


class LinesField(forms.Field):
    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, widget=forms.Textarea({"rows": 2, **_WIDE}), **options)

    def to_python(self, value: str | None) -> list[str]:
        return [line.strip() for line in (value or "").splitlines() if line.strip()]

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value


class StudyForm(forms.ModelForm):
    """`form_for` adds the fields of the files, the parameters and the sweep."""

    drop_files = forms.BooleanField(required=False, label="Remove the uploaded files")
    folder_files = LinesField(
        label="Files to take",
        help_text="A name a line, with * for any text. Each line takes the newest file that "
        "matches, such as forecast-*.csv. Leave it empty to take every file.",
    )
    preset = forms.ChoiceField(
        label="When", choices=[*PRESETS.items(), ("", "By a cron expression")], required=False
    )
    schedule = forms.CharField(
        label="Cron expression",
        required=False,
        help_text="Minute, hour, day of month, month and day of week. 30 7 * * 1-5 is 07:30 "
        "from Monday to Friday.",
    )
    timezone = forms.ChoiceField(
        label="Time zone", choices=lambda: [(name, name) for name in zone_names()]
    )
    decisions = LinesField(
        label="Decisions to follow",
        help_text="Plotted on the study's page. A name a line, with * for any text.",
    )
    change_percent = forms.FloatField(
        label="When the objective moves by (%)",
        required=False,
        min_value=0,
        help_text="A larger change since the last run gives notice.",
    )
    emails = LinesField(label="E-mail addresses", help_text="One a line.")

    kind: AnyKind
    subject: Study
    sweep_rows: list[tuple[str, str]]

    class Meta:
        model = Study
        fields = ["name", "folder", "paused", "notify_on_failure", "notify_on_end", "webhook_url"]
        labels = {
            "notify_on_failure": "When a run fails, finds no answer or is stuck",
            "notify_on_end": "Whenever a run ends",
            "webhook_url": "Webhook address",
        }
        help_texts = {
            "folder": "Read anew for each run, beside any uploaded files. A path under the root "
            "that the operator allows.",
            "webhook_url": "Gets a signed POST, and gets it again until it answers 2xx.",
        }

    def __init__(self, *args: Any, **options: Any) -> None:
        options["instance"] = self.subject
        super().__init__(*args, **options)
        if not self.instance._state.adding:
            self.initial.update(self._stored_values())

    @property
    def new_files(self) -> list[Any] | None:
        """None keeps the uploads that the study has."""
        return self.cleaned_data["files"] or ([] if self.cleaned_data["drop_files"] else None)

    def clean(self) -> dict[str, Any]:
        self._fill(self.instance)
        try:
            if not self.errors:
                study_check(self.instance, self.new_files)
        except InputError as error:
            self.add_error(self._field_at_fault(error), str(error))
        if self.errors and self.cleaned_data.get("files"):
            self.add_error("files", "Choose the files again: a browser does not keep them.")
        return self.cleaned_data

    def _fill(self, study: Study) -> None:
        data = self.cleaned_data
        for name in (*self.Meta.fields, *_LISTS, "timezone"):
            setattr(study, name, data.get(name, getattr(study, name)))
        study.schedule = data.get("preset") or data.get("schedule", "")
        study.params = parameter_values(self.kind, data, PARAMETER)
        study.sweep = self._sweep()
        percent = data.get("change_percent")
        study.notify_on_change = None if percent is None else float(f"{percent / 100:.12g}")

    def _sweep(self) -> dict[str, list[Any]]:
        sweep: dict[str, list[Any]] = {}
        for chooser, entry in self.sweep_rows:
            name, text = self.cleaned_data.get(chooser), self.cleaned_data.get(entry)
            if name in sweep:
                self.add_error(chooser, "This setting is already swept.")
            elif name and text:
                try:
                    sweep[name] = _sweep_values(self.fields[PARAMETER + name], text)
                except forms.ValidationError as error:
                    self.add_error(entry, error)
            elif name or text:
                self.add_error(chooser, "A sweep needs both a setting and its values.")
        return sweep

    def _field_at_fault(self, error: InputError) -> str | None:
        if error.parameter == "sweep":
            swept = [row for row in self.sweep_rows if self.cleaned_data.get(row[0])]
            named = [row for row in swept if self.cleaned_data[row[0]] in error.message]
            return (named or swept)[0][1]
        name = "files" if error.file else str(error.parameter)
        return next((field for field in (PARAMETER + name, name) if field in self.fields), None)

    def _stored_values(self) -> dict[str, Any]:
        study = self.instance
        values = {name: getattr(study, name) for name in (*_LISTS, "schedule", "timezone")}
        values["preset"] = study.schedule if study.schedule in PRESETS else ""
        if study.notify_on_change is not None:
            values["change_percent"] = float(f"{100 * study.notify_on_change:.12g}")
        values |= {PARAMETER + name: value for name, value in study.params.items()}
        for (chooser, entry), name in zip(self.sweep_rows, study.sweep, strict=False):
            values |= {chooser: name, entry: _sweep_text(study.sweep[name])}
        return values


def form_for(study: Study) -> type[StudyForm]:
    """The form of one study, which has at least its owner and kind. A class, as the admin needs."""
    kind = get_kind(study.kind)
    fields: dict[str, Any] = dict(parameter_fields(kind, PARAMETER))
    choices = [(name.removeprefix(PARAMETER), field.label) for name, field in fields.items()]
    for field in fields.values():
        field.required = False  # The sweep may supply it.
        # The admin panel takes help as markup.
        field.help_text = escape(kind.parameters.with_labels(field.help_text))
    rows = [(f"sweep_{row}", f"sweep_{row}_values") for row in range(max(2, len(study.sweep) + 1))]
    for chooser, entry in rows:
        fields[chooser] = forms.ChoiceField(
            label="Setting", choices=[("", "None"), *choices], required=False
        )
        fields[entry] = forms.CharField(
            label="Values", required=False, widget=forms.TextInput(_WIDE), max_length=100_000
        )
    about = "Loose or in one zip." if study._state.adding else "They replace all uploaded files."
    fields["files"] = FilesField(required=False, help_text=about)
    fields |= {"kind": kind, "subject": study, "sweep_rows": rows}
    return type(StudyForm.__name__, (StudyForm,), fields)


def _sweep_values(field: forms.Field, text: str) -> list[Any]:
    """A comma parts two values unless it can be a decimal comma, as in "0,9 0,95"."""
    assert isinstance(field, ParameterField)
    if text.startswith("["):
        try:
            return list(json.loads(text))
        except (ValueError, RecursionError):
            raise forms.ValidationError("This is not a valid JSON list.") from None
    words: list[str] = []
    for word in re.findall(r"[^\s;]+", text.replace(" %", "%")):
        decimal = field.schema.get("type") == "number" and re.fullmatch(r"-?\d+,\d+%?,?", word)
        if decimal and word == text:
            raise forms.ValidationError("One value or two? Write 1.5 for one, or 1, 5 for two.")
        words += [word.rstrip(",")] if decimal else word.split(",")
    return [field.to_python(word) for word in words if word]


def _sweep_text(values: list[Any]) -> str:
    words = [value_text(value) for value in values]
    plain = None not in values and all(re.fullmatch(r"[\w.+-]+", word) for word in words)
    return ", ".join(words) if plain else json.dumps(values)
