"""Writes each kind's parameter table into its page. Run `make docs` after changing a parameter."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from optsite.kinds import all_kinds
from optsite.kinds.base.kind import AnyKind

PAGES = Path(__file__).parent / "kinds"
_TABLE = re.compile(r"(?<=<!-- parameters -->\n).*?(?=<!-- /parameters -->)", re.DOTALL)
_LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"boolean": "`true`, `false`", "array": "list", "object": "JSON object", "string": "text"}


def page_of(kind: AnyKind) -> Path:
    return PAGES / f"{kind.name}.md"


def current_text(kind: AnyKind) -> str:
    """The kind's page, with the table that its parameters give now."""
    text, found = _TABLE.subn(lambda _: _table(kind), page_of(kind).read_text("utf-8"))
    if found != 1:
        raise ValueError(f"{page_of(kind)} needs one pair of <!-- parameters --> marks")
    return text


def _table(kind: AnyKind) -> str:
    fields = kind.parameters.model_json_schema()["properties"]
    rows = [("Parameter", "Values", "Default", "Means"), ("---",) * 4]
    for name, field in sorted(fields.items(), key=lambda item: item[1].get("x-expert", False)):
        rows.append((f"`{name}`", _values(field), _default(field), field["description"]))
    return "".join(f"| {' | '.join(c.replace('|', '&#124;') for c in row)} |\n" for row in rows)


def _values(field: dict[str, Any]) -> str:
    options = [option for option in field.get("anyOf", [field]) if option.get("type") != "null"]
    return " or ".join(map(_option, options))


def _option(option: dict[str, Any]) -> str:
    if "enum" in option or "const" in option:
        return ", ".join(f"`{choice}`" for choice in option.get("enum") or [option["const"]])
    limits = [f"{sign} {option[key]:,.12g}" for key, sign in _LIMITS.items() if key in option]
    return f"{_TYPES.get(option['type'], option['type'])} {', '.join(limits)}".strip()


def _default(field: dict[str, Any]) -> str:
    if "default" not in field:
        return "required"
    value = field["default"]
    return "" if value is None else f"`{value if isinstance(value, str) else json.dumps(value)}`"


if __name__ == "__main__":
    for each in all_kinds():
        page_of(each).write_text(current_text(each), "utf-8")
