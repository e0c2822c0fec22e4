"""Tables and JSON as bytes to download. A user's text stays text in a spreadsheet."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from solvers.core.result import jsonable

_FORMULA_STARTS = ("=", "+", "-", "@")
_MOST_SHEET_ROWS = 1_048_576
_NO_DATE = datetime(1980, 1, 1, tzinfo=UTC)
"""In place of the present moment, so that the same sheets give the same bytes."""


def json_bytes(value: Any) -> bytes:
    return (json.dumps(jsonable(value), indent=1, allow_nan=False) + "\n").encode()


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """UTF-8, with a byte-order mark where Excel would otherwise misread an accent."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    text = stream.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _inert(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, str):
        risky = cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
        return f"'{cell}" if risky else cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[Any]]]) -> bytes:
    """An .xlsx file. The first row of each sheet is its header."""
    import xlsxwriter

    stream = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(stream, options) as book:
        book.set_properties({"created": _NO_DATE})
        bold = book.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for index, row in enumerate(rows):
                if index >= _MOST_SHEET_ROWS:
                    raise ValueError(f"the sheet {name} has more rows than a workbook can hold")
                style = None if index else bold
                for column, cell in enumerate(jsonable(row)):
                    # `write` would take "{=...}" for an array formula, whatever the options say.
                    write = sheet.write_string if isinstance(cell, str) else sheet.write
                    write(index, column, cell, style)
            sheet.autofit()
    return stream.getvalue()
