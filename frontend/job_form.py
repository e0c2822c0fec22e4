"""The form that makes a job of any kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django import forms
from django.http import QueryDict

from frontend.templatetags.pages import sentence
from optsite.jobs.files import Source, name_of, read, size_of
from optsite.jobs.parameter_fields import parameter_fields, parameter_values
from optsite.kinds.base.kind import AnyKind, TypedInput
from solvers.core import InputError, InputFile, LimitError
from solvers.core.text import decode

PREFIX = "set_"
"""Keeps a parameter's name from colliding with the form's own fields."""
MOST_BYTES_EDITED = 100_000


@dataclass(frozen=True)
class Draft:
    """What a form starts from: an example, an earlier job, or nothing."""

    name: str = ""
    params: Mapping[str, Any] = field(default_factory=dict)
    files: Sequence[Source] = ()


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class JobForm(forms.Form):
    name = forms.CharField(
        label="Name of the job",
        required=False,
        max_length=200,
        help_text="To find it by later. By default it is named after its files.",
    )
    # Not a FileField, which would refuse an empty file without saying which.
    files = forms.Field(required=False, widget=ManyFilesInput)  # type: ignore[assignment]

    def __init__(self, kind: AnyKind, draft: Draft, data: QueryDict | None = None) -> None:
        initial = {PREFIX + name: value for name, value in draft.params.items()}
        super().__init__(data, initial={**initial, "name": draft.name})
        self.kind = kind
        self.offered = list(draft.files)
        self.ticked = data.getlist("keep_files") if data else []
        self.typed_name = ""
        self.parameters = parameter_fields(kind, PREFIX)
        for one in self.parameters.values():
            one.help_text = kind.parameters.with_labels(str(one.help_text))
        self.fields.update(self.parameters)
        self.fields["files"].help_text = kind.files_help
        if kind.typed_input:
            self._add_typed_field(kind.typed_input)

    def _add_typed_field(self, typed: TypedInput) -> None:
        """The box starts with the template, or with the draft's one small text file."""
        self.typed_name, text = typed.file_name, "" if self.offered else typed.template
        if len(self.offered) == 1 and (text := _editable_text(self.offered[0])):
            self.typed_name = name_of(self.offered.pop())
        self.initial["typed"] = text
        rows = min(24, 3 + text.count("\n"))
        self.fields["typed"] = forms.CharField(
            label="Or type the model here",
            help_text=f"It is sent as {self.typed_name}. Left as it is, it gives way to an upload.",
            required=False,
            strip=False,
            widget=forms.Textarea({"rows": rows, "spellcheck": "false", "autocapitalize": "off"}),
        )

    @property
    def files_field(self) -> forms.BoundField:
        return self["files"]

    @property
    def plain_fields(self) -> list[forms.BoundField]:
        names = [name for name, one in self.parameters.items() if not one.expert]
        return [self[name] for name in (*names, "name")]

    @property
    def expert_fields(self) -> list[forms.BoundField]:
        return [self[name] for name, one in self.parameters.items() if one.expert]

    @property
    def experts_in_use(self) -> bool:
        return any(one.value() or one.errors for one in self.expert_fields)

    @property
    def kept_rows(self) -> list[tuple[str, int, bool]]:
        """The name and size of each of the draft's files, and whether it is ticked to stay."""
        return [
            (name_of(file), size_of(file), not self.is_bound or str(key) in self.ticked)
            for key, file in enumerate(self.offered)
        ]

    def submission(self, uploads: Sequence[Source]) -> Draft:
        """What a valid form asks for. An upload takes the place of a kept file of its name."""
        names = set(map(name_of, uploads))
        rows = zip(self.offered, self.kept_rows, strict=True)
        kept = [file for file, (name, _, stays) in rows if stays and name not in names]
        params = parameter_values(self.kind, self.cleaned_data, PREFIX)
        return Draft(self.cleaned_data["name"], params, [*kept, *self._typed(uploads), *uploads])

    def _typed(self, uploads: Sequence[Source]) -> list[InputFile]:
        text = self.cleaned_data.get("typed", "").replace("\r\n", "\n")
        if not text.strip() or (uploads and text == self.initial["typed"]):
            return []
        return [InputFile(self.typed_name, text.encode())]

    def show_error(self, error: Mapping[str, Any]) -> None:
        """Puts an error, as the API gives it, beside the field that can mend it."""
        place: str | None = f"{PREFIX}{error.get('parameter')}"
        if place not in self.fields:
            if error.get("file") == self.typed_name and self["typed"].value():
                place = "typed"
            else:
                place = "files" if error["code"] in (InputError.code, LimitError.code) else None
        if not self.is_bound:
            self.cleaned_data = {}  # `add_error` needs it, and only a sent form has it.
        self.add_error(place, sentence(error["message"]))


def _editable_text(file: Source) -> str:
    try:
        return decode(read([file])[0]) if size_of(file) <= MOST_BYTES_EDITED else ""
    except InputError:
        return ""
