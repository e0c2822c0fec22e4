"""Text tables, whichever separator they use."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice

from solvers.core.files import InputFile
from solvers.core.tables.grid import Cell, Grid, check_size
from solvers.core.tables.numerals import is_number
from solvers.core.text import decode

_SAMPLE_LINES = 200
_DECLARED = re.compile(r'"?sep=([^\n"])"?[,;\t ]*\n', re.IGNORECASE)
_FENCE = re.compile(r"^ *```[\w -]*$", re.MULTILINE)
_WRAPPED = re.compile(r'"(?:[^"]|"")*+"')
_ONE_COLUMN = "\x1f"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))


def delimited_grid(file: InputFile) -> Grid:
    text = decode(file)
    if not text.isascii():
        text = text.translate(_INVISIBLE)
    text = _unwrapped(_unfenced(text, file))
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _find_separator(text)
    check_size(text.count(separator) + text.count("\n"), file.name)

    # Spaces after a closing quote are harmless, but the strict reader refuses them.
    if '" ' in text and separator != " ":
        text = re.sub(rf'" +(?=[{re.escape(separator)}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[Cell]] = []
    lines, line = [], 1
    try:
        for raw in reader:
            if any(cells := list[Cell](map(str.strip, raw))):
                rows.append(cells)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a quotation mark is not closed, or stands inside a cell; double it or remove it"
        if "field limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters, or {cause}"
        raise file.error(cause, line) from error
    return Grid(file.name, rows, lines, separator=separator, cut_short=not text.endswith("\n"))


def _unfenced(text: str, file: InputFile) -> str:
    """Of text pasted from Markdown, the part between the fences, on the lines where it stood."""
    parts = _FENCE.split(text) if "```" in text else [text]
    if len(parts) > 3:
        line = "".join(parts[:3]).count("\n") + 1
        raise file.error("a second block in ``` begins here; give each table its own file", line)
    return "\n" * parts[0].count("\n") + parts[1] if len(parts) == 3 else "".join(parts)


def _unwrapped(text: str) -> str:
    """A spreadsheet that opened a CSV file as one column saves each whole line in quotes."""
    if not _WRAPPED.fullmatch(header := text.partition("\n")[0]):
        return text
    lines = text.split("\n")
    mark = next((mark for mark in ";," if re.search(f"{mark}[^ ]", header)), None)
    if mark and all(mark in line and _WRAPPED.fullmatch(line) for line in lines if line):
        return "\n".join(line[1:-1].replace('""', '"') for line in lines)
    return text


def _find_separator(text: str) -> str:
    """Commas also mark decimals and stand in titles, so any other that is as regular wins."""
    filled = filter(str.strip, text[:2_000_000].split("\n"))
    lines = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in islice(filled, _SAMPLE_LINES)]
    counts = {mark: sum(mark in line for line in lines) for mark in ";\t|,"}
    most = max(counts.values())
    if not most:
        return " " if _aligned_by_spaces(lines) else _ONE_COLUMN
    separator = next(mark for mark, count in counts.items() if count >= 0.6 * most)
    if separator != "," and _only_inside_cells(separator, lines):
        return ","
    if separator == "," and _one_column_of_decimal_commas(lines):
        return _ONE_COLUMN
    return separator


def _only_inside_cells(mark: str, lines: list[str]) -> bool:
    """Commas part every line alike, and the mark first shows below the header, among numbers."""
    first = next(index for index, line in enumerate(lines) if mark in line)
    regular = len({line.count(",") for line in lines}) == 1
    return first > 0 and regular and any(map(is_number, lines[first].split(",")))


def _one_column_of_decimal_commas(lines: list[str]) -> bool:
    first = next((index for index, line in enumerate(lines) if is_number(line)), 0)
    return first > 0 and "," not in lines[first - 1] and all(map(is_number, lines[first:]))


def _aligned_by_spaces(lines: list[str]) -> bool:
    rows = [re.split(" +", line) for line in lines]  # A no-break space groups digits.
    regular = len(rows) > 1 and len({len(row) for row in rows}) == 1 and len(rows[0]) > 1
    return regular and any(map(is_number, rows[-1]))
