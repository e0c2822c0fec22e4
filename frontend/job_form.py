"""The form that makes a job of any kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django import forms

from frontend.templatetags.pages import sentence
from optsite.jobs.parameter_fields import parameter_fields, parameter_values
from optsite.kinds.base.kind import AnyKind
from solvers.core import InputError, InputFile
from solvers.core.text import decode

PREFIX = "set_"
"""Keeps a parameter's name from colliding with the form's own fields."""
MOST_BYTES_EDITED = 100_000


@dataclass(frozen=True)
class Draft:
    """What a form starts from: an example, an earlier job, or nothing."""

    name: str = ""
    params: Mapping[str, Any] = field(default_factory=dict)
    files: Sequence[InputFile] = ()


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

    def __init__(self, kind: AnyKind, draft: Draft, *args: Any) -> None:
        initial = {PREFIX + name: value for name, value in draft.params.items()}
        super().__init__(*args, initial={**initial, "name": draft.name})
        self.kind = kind
        self.offered = list(draft.files)
        self.typed_name = ""
        self.parameters = parameter_fields(kind, PREFIX)
        self.fields.update(self.parameters)
        self.fields["files"].help_text = kind.files_help
        if kind.typed_input:
            self._add_typed_field(kind.typed_input.file_name, kind.typed_input.template)

    def _add_typed_field(self, file_name: str, template: str) -> None:
        """A draft's one small text file moves into the box, where it can be edited."""
        self.typed_name, label = file_name, "Or type the model"
        if len(self.offered) == 1 and (text := _editable_text(self.offered[0])):
            self.typed_name, self.initial["typed"] = self.offered.pop().name, text
            label = f"Or edit {self.typed_name}"
        rows = min(24, 2 + self.initial.get("typed", template).count("\n"))
        attrs = {"rows": rows, "placeholder": template, "spellcheck": "false"}
        self.fields["typed"] = forms.CharField(
            label=label, required=False, strip=False, widget=forms.Textarea(attrs)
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
    def kept_rows(self) -> list[tuple[str, InputFile, bool]]:
        """The draft's files, each with its key and whether it is ticked to stay."""
        ticked = forms.CheckboxSelectMultiple().value_from_datadict(self.data, {}, "keep_files")
        return [
            (str(key), file, not self.is_bound or str(key) in ticked)
            for key, file in enumerate(self.offered)
        ]

    def submission(self, uploads: Sequence[InputFile]) -> Draft:
        """What a valid form asks for. An upload takes the place of a kept file of its name."""
        names = {file.name for file in uploads}
        kept = [file for _, file, stays in self.kept_rows if stays and file.name not in names]
        params = parameter_values(self.kind, self.cleaned_data, PREFIX)
        return Draft(self.cleaned_data["name"], params, [*kept, *self._typed(uploads), *uploads])

    def _typed(self, uploads: Sequence[InputFile]) -> list[InputFile]:
        """The box as a file, unless it was left as offered and a file of its type replaces it."""
        text = self.cleaned_data.get("typed", "").replace("\r\n", "\n")
        file = InputFile(self.typed_name, text.encode())
        untouched = text == self.initial.get("typed")
        replaced = untouched and any(upload.suffix == file.suffix for upload in uploads)
        return [file] if text.strip() and not replaced else []

    def refuse(self, error: InputError) -> None:
        """Puts the error beside the field that can mend it."""
        if f"{PREFIX}{error.parameter}" in self.fields:
            place = f"{PREFIX}{error.parameter}"
        elif error.file == self.typed_name and self.data.get("typed"):
            place = "typed"
        else:
            place = "name" if error.parameter == "name" else "files"
        self.add_error(place, sentence(str(error)))


def _editable_text(file: InputFile) -> str | None:
    try:
        return decode(file) if len(file.data) <= MOST_BYTES_EDITED else None
    except InputError:
        return None
