"""A kind's parameters as form fields, for the pages and the admin panel alike.

A field left blank sets nothing, so a default stays a default and follows later releases.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from django import forms

from optsite.kinds.base.kind import AnyKind
from solvers.core.errors import quoted

Schema: TypeAlias = dict[str, Any]

LONGEST_TEXT = 1_000_000


def parameter_fields(kind: AnyKind, prefix: str = "") -> dict[str, ParameterField]:
    """A field for each parameter, the kind's own first. Initial values are parameter values."""
    schema = kind.parameters.model_json_schema()
    required = schema.get("required", ())
    common = ("tolerance", "time_limit", "seed")
    names = sorted(schema["properties"], key=lambda name: name in common)
    return {
        prefix + name: ParameterField(
            _plain(schema["properties"][name], schema), required=name in required
        )
        for name in names
    }


def parameter_values(kind: AnyKind, cleaned: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """What the user set, from a form's `cleaned_data`. `kind.parameters.parse` checks it."""
    values = {name: cleaned.get(prefix + name) for name in kind.parameters.model_fields}
    return {name: value for name, value in values.items() if value is not None}


class ParameterField(forms.Field):
    """Reads one parameter as a person types it. Its limits are left to the kind to check."""

    empty_values = [None]  # An empty list is a value.

    def __init__(self, schema: Schema, *, required: bool) -> None:
        self.schema = schema
        self.expert = bool(schema.get("x-expert")) and not required
        self.choices = _choices(schema)
        self._read, self._write, hint = _notation(schema)
        super().__init__(
            required=required,
            label=schema.get("title"),
            help_text=f"{schema.get('description', '')} {hint}".strip(),
            widget=self._widget(required),
        )

    def to_python(self, value: str | None) -> Any:
        text = (value or "").strip()
        if len(text) > LONGEST_TEXT or "\x00" in text:
            raise forms.ValidationError("This is too long, or is not text.")
        try:
            return self._read(text) if text else None
        except (ValueError, RecursionError) as error:
            raise forms.ValidationError(str(error)) from None

    def prepare_value(self, value: Any) -> str:
        if value is None or (self.choices and value == self.schema.get("default")):
            return ""
        return value if isinstance(value, str) else self._write(value)

    def has_changed(self, initial: Any, data: Any) -> bool:
        return self.prepare_value(initial) != (data or "").replace("\r\n", "\n").strip()

    def display(self, value: Any) -> str:
        """The value as a reader should see it: a choice by its label."""
        if value is None:
            return "Not set"
        text = value if isinstance(value, str) else self._write(value)
        return self.choices.get(text, text.replace("\n", ", "))

    def _widget(self, required: bool) -> forms.Widget:
        default = self.schema.get("default")
        if self.choices:
            blank = "Choose…" if required else self.display(default)
            others = [pair for pair in self.choices.items() if pair[0] != _scalar_text(default)]
            return forms.Select(choices=[("", blank), *others])
        attrs = {"autocomplete": "off", "autocapitalize": "off", "spellcheck": "false"}
        if default not in (None, "", [], {}):
            attrs["placeholder"] = self.display(default)
        if self.schema.get("type") in ("array", "object"):
            return forms.Textarea({**attrs, "rows": 3})
        return forms.TextInput(attrs)


def _plain(schema: Schema, root: Schema) -> Schema:
    """The schema with references followed, and "X or null" reduced to X."""
    options = [option for option in schema.get("anyOf", ()) if option.get("type") != "null"]
    if len(options) == 1:
        rest = {key: value for key, value in schema.items() if key != "anyOf"}
        return {**_plain(options[0], root), **rest}
    if "$ref" in schema:
        return {**root["$defs"][schema["$ref"].rpartition("/")[2]], **schema}
    return schema


def _choices(schema: Schema) -> dict[str, str]:
    if schema.get("type") == "boolean":
        return {"true": "Yes", "false": "No"}
    values = schema.get("enum", [schema["const"]] if "const" in schema else [])
    labels = {"auto": "Automatic", **schema.get("x-labels", {})}
    return {text: labels.get(text, text) for text in map(_scalar_text, values)}


def _notation(schema: Schema) -> tuple[Callable[[str], Any], Callable[[Any], str], str]:
    """How a value is read and written, and a hint on how to type it."""
    entry = schema.get("items") or schema.get("additionalProperties")
    shape = (schema.get("type"), entry.get("type") if isinstance(entry, dict) else None)
    match shape:
        case ("string", _):
            return str, _scalar_text, ""
        case ("number" | "integer" as number, _):
            return lambda text: _number(text, whole=number == "integer"), _scalar_text, ""
        case ("array", "string"):
            return _names, _names_text, "One a line, or with commas between them."
        case ("array", "number" | "integer" as number):
            hint = "One a line, or with spaces between them."
            return lambda text: _numbers(text, whole=number == "integer"), _lines_text, hint
        case ("object", "number" | "integer"):
            return _pairs, _pairs_text, "One a line, as name = value."
        case ("array" | "object", _):
            return _json, json.dumps, "Written as JSON."
    return _anything, _scalar_text, ""


def _number(text: str, *, whole: bool = False) -> float | int:
    """Takes a decimal comma, thousands separators and a percent sign, unless they are ambiguous."""
    from solvers.core.tables.numerals import parse_number  # Brings NumPy, which slows a start.

    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)  # A seed has more digits than a float keeps.
    by_point, by_comma = (parse_number(text, mark) for mark in ".,")
    readings = [one for one in (by_point, by_comma) if one is not None and math.isfinite(one)]
    if not readings:
        raise ValueError(f"{quoted(text)} is not a number.")
    if len(set(readings)) > 1 and whole:
        return max(readings, key=abs)
    if len(set(readings)) > 1 and "," in text:
        choices = " or ".join(text.replace(",", mark) for mark in ("", "."))
        raise ValueError(f"{quoted(text)} can be read in two ways. Write {choices}.")
    return float(f"{readings[0]:.15g}") if text.endswith("%") else readings[0]


def _numbers(text: str, *, whole: bool) -> list[float | int]:
    """A comma parts numbers unless it can be a decimal comma: "1, 2" are two and "1,5" is one."""
    words: list[str] = []
    for word in re.findall(r"[^\s;]+", text.strip("[]").replace(" %", "%")):
        word = word.strip(",")
        words += word.split(",") if whole or "." in word or word.count(",") > 1 else [word]
    return [_number(word, whole=whole) for word in words if word]


def _names(text: str) -> list[str]:
    """Commas inside brackets belong to the name, as in flow[north,south]."""
    if re.match(r'\[\s*["\]]', text):
        return list(_json(text))
    names, start, depth = [], 0, 0
    for mark in re.finditer(r"[][(),;\n]", text + "\n"):
        depth += (mark[0] in "[(") - (mark[0] in "])")
        if mark[0] == "\n" or (mark[0] in ",;" and depth <= 0):
            names.append(text[start : mark.start()].strip())
            start, depth = mark.end(), 0
    return [name for name in names if name]


def _pairs(text: str) -> Any:
    """Also takes two columns pasted from a spreadsheet."""
    if re.match(r'\{\s*["}]', text):
        return _json(text)
    pairs: dict[str, float] = {}
    for place, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        cut = max(line.strip().rfind(mark) for mark in "=:\t")
        name, value = line.strip()[:cut].strip(), line.strip()[cut + 1 :].strip()
        if cut < 1:
            raise ValueError(f"Line {place}: write {quoted(line.strip())} as name = value.")
        if name in pairs:
            raise ValueError(f"Line {place}: {quoted(name)} is given twice.")
        try:
            pairs[name] = _number(value)
        except ValueError as error:
            raise ValueError(f"Line {place}: {error}") from None
    return pairs


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"Line {error.lineno} is not valid JSON: {error.msg}.") from None


def _anything(text: str) -> Any:
    """For a parameter of several types: a number, else JSON, else the text itself."""
    for read in (_number, _json):
        try:
            return read(text)
        except ValueError:
            continue
    return text


def _scalar_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def _lines_text(values: list[Any]) -> str:
    return "\n".join(map(_scalar_text, values)) or "[]"


def _names_text(names: list[str]) -> str:
    """JSON where plain lines would not be read back as the same names."""
    text = _lines_text(names)
    plain = all(map(str.isprintable, names)) and not text.startswith("[")
    return text if plain and _names(text) == names else json.dumps(names)


def _pairs_text(pairs: Mapping[str, float]) -> str:
    plain = all(name.isprintable() and name[:1] not in "{ " and name[-1] != " " for name in pairs)
    lines = [f"{name} = {_scalar_text(value)}" for name, value in pairs.items()]
    return "\n".join(lines) if plain and lines else json.dumps(pairs)
