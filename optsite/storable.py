"""Users' text in a form that SQLite, PostgreSQL and a page all take."""

from __future__ import annotations

import json
import re
from typing import Any

from django import forms
from django.db import models

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_SURROGATE = re.compile(r"[\ud800-\udfff]")


def one_line(text: str, longest: int = 200) -> str:
    """For a name or a search: no control characters, and no half of a surrogate pair."""
    return _SURROGATE.sub("\ufffd", _CONTROL.sub(" ", text)).strip()[:longest]


class JSONText(models.Field):
    """JSON kept as text. PostgreSQL's own type refuses NUL, reorders keys and rewrites numbers."""

    empty_strings_allowed = False

    def get_internal_type(self) -> str:
        return "TextField"

    def get_prep_value(self, value: Any) -> str | None:
        if value is None:
            return None
        return _SURROGATE.sub("\ufffd", json.dumps(value, ensure_ascii=False, allow_nan=False))

    def from_db_value(self, value: str | None, *_context: object) -> Any:
        return None if value is None else json.loads(value)

    def value_to_string(self, obj: models.Model) -> Any:
        return self.value_from_object(obj)

    def formfield(self, *_positional: Any, **options: Any) -> Any:
        return super().formfield(**{"form_class": forms.JSONField, **options})
