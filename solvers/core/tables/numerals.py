"""Numbers as people write them: 1,234.5 and 1.234,5, 25%, (3), with a unit of money."""

from __future__ import annotations

import re
from collections.abc import Iterable

_MONEY = re.compile(r"^(-?)\s*(?:[A-Z]{0,2}\$|[€£¥])\s*|\s*[$€£¥]$")
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[\s'\u2019]\d{3})+(?:[.,]\d*)?")
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|∞)", re.IGNORECASE)
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{mark}]\d*)?"
        rf"|(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?)"
    )
    for mark, group in (".,", ",.")
}


def parse_number(text: str, decimal_mark: str = ".") -> float | None:
    """The value, or None if the text is not a number with this decimal mark."""
    text = text.replace("\u2212", "-").replace("\u2013", "-").strip()
    sign = "-" if text.startswith("(") and text.endswith(")") else ""
    text = sign + text[1:-1] if sign else text
    divisor = 100 if text.endswith("%") else 1
    text = _MONEY.sub(r"\1", text.removesuffix("%")).strip()
    if infinity := _INFINITY.fullmatch(text):
        return float(f"{infinity[1]}inf")
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub(r"[\s'\u2019]", "", text)
    if not _FORMS[decimal_mark].fullmatch(text):
        return None
    group = "," if decimal_mark == "." else "."
    return float(text.replace(group, "").replace(decimal_mark, ".")) / divisor


def is_number(cell: str | float) -> bool:
    return not isinstance(cell, str) or any(parse_number(cell, m) is not None for m in ".,")


def evident_mark(cells: Iterable[str | float]) -> str | None:
    """The decimal mark of the first number that can be read only one way."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None
