"""Workbooks: .xlsx, .xlsm, .xlsb, .xls and .ods."""

from __future__ import annotations

import datetime
import html
import io
import math
import posixpath
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from typing import Any
from xml.etree import ElementTree

from solvers.core.errors import quoted
from solvers.core.files import InputFile, is_office_document
from solvers.core.tables.grid import Cell, Grid, check_size

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'<c\b(?=[^<>]*\bt="e")[^<>]*?\br="([A-Z]+)(\d+)"')
_UNCOMPUTED_CELL = re.compile(
    rb'<c\b(?![^<>]*\bt="str")[^<>]*?\br="([A-Z]+)(\d+)"[^<>]*>'
    rb"<f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>"
)
_ODS_SHEET = re.compile(r'<table:table\s[^<>]*?table:name="([^"]*)"')
_ODS_ROW = re.compile(r'<table:table-row\b(?:[^<>]*?number-rows-repeated="(\d{1,9})")?')
_SHOWS_AN_ERROR = "shows an error such as #N/A or #DIV/0!"


def is_workbook(file: InputFile) -> bool:
    return file.data.startswith(_OLD_OFFICE) or is_office_document(file)


def workbook_grids(file: InputFile) -> list[Grid]:
    import python_calamine as calamine

    try:
        _inspect_xlsx(file)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        grids, cells = [], 0
        for entry in book.sheets_metadata:
            is_table = entry.typ == calamine.SheetTypeEnum.WorkSheet
            if is_table and entry.visible == calamine.SheetVisibleEnum.Visible:
                sheet = book.get_sheet_by_name(entry.name)
                cells += sheet.height * sheet.width
                check_size(cells, file.name)
                grids.append(_grid(file, sheet))
        _inspect_ods(file, {grid.sheet for grid in grids})
    except calamine.PasswordError as error:
        raise file.error("the workbook needs a password; save it again without one") from error
    except (
        calamine.CalamineError,
        ElementTree.ParseError,
        KeyError,
        NotImplementedError,
        OverflowError,  # A date or duration beyond any calendar.
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise file.error("this is not a workbook, or it is damaged or has a password") from error
    return grids


def _grid(file: InputFile, sheet: Any) -> Grid:
    rows, lines = [], []
    first_line = sheet.start[0] + 1 if sheet.start else 1
    for line, raw in enumerate(_values(sheet), first_line):
        cells = [_cell(value) for value in raw]
        if any(cell != "" for cell in cells):
            rows.append(cells)
            lines.append(line)
    return Grid(file.name, rows, lines, sheet=sheet.name)


def _values(sheet: Any) -> list[list[object]]:
    """A cell merged down a column holds for each of its rows; as a blank it would get a default."""
    values: list[list[object]] = sheet.to_python(skip_empty_area=True)
    top, left = sheet.start or (0, 0)
    for (first, column), (last, last_column) in sheet.merged_cell_ranges or ():
        if column == last_column and first >= top and 0 <= column - left < sheet.width:
            merged = values[first - top : last - top + 1]
            for row in merged[1:]:
                row[column - left] = merged[0][column - left]
    return values


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).strip()


def _inspect_xlsx(file: InputFile) -> None:
    """Looks for what calamine would not report.

    It reads #N/A and a formula never computed as blank cells, which have a meaning of their own,
    and it fills the memory with the whole rectangle up to a stray far-off cell.
    """
    for sheet, xml in _visible_xlsx_sheets(file):
        rows = columns = 0
        for cell in _FILLED_CELL.finditer(xml):
            rows, columns = max(rows, int(cell[2])), max(columns, int(cell[1], 36))
        check_size(rows * _column_number(columns), file.name)
        for pattern, cause in (
            (_ERROR_CELL, _SHOWS_AN_ERROR),
            (_UNCOMPUTED_CELL, "is a formula with no value; open the workbook and save it again"),
        ):
            if found := pattern.search(xml):
                place = f"sheet {quoted(sheet)}, cell {(found[1] + found[2]).decode()}"
                raise file.error(f"{place} {cause}", int(found[2]))


def _inspect_ods(file: InputFile, visible: Collection[str | None]) -> None:
    """Here too calamine reads an error as a blank cell."""
    _, *parts = _ODS_SHEET.split(_member(file, "content.xml").decode(errors="replace"))
    for name, xml in zip(map(html.unescape, parts[::2]), parts[1::2], strict=True):
        above, found, _ = xml.partition('calcext:value-type="error"')
        if found and name in visible:
            line = sum(int(repeats or 1) for repeats in _ODS_ROW.findall(above))
            raise file.error(f"sheet {quoted(name)}: a cell {_SHOWS_AN_ERROR}", line)


def _column_number(letters_in_base_36: int) -> int:
    rest, last = divmod(letters_in_base_36, 36)
    return 26 * _column_number(rest) + last - 9 if letters_in_base_36 else 0


def _visible_xlsx_sheets(file: InputFile) -> Iterator[tuple[str, bytes]]:
    if not (book := _member(file, "xl/workbook.xml")):
        return
    relations = ElementTree.fromstring(_member(file, "xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in relations}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        target = targets.get(sheet.get(_RELATION))
        if target and sheet.get("state", "visible") == "visible":
            yield sheet.get("name", ""), _member(file, posixpath.join("/xl", target).lstrip("/"))


def _member(file: InputFile, name: str) -> bytes:
    """Empty if the workbook has no such part, or is not a zip."""
    if file.data.startswith(_OLD_OFFICE):
        return b""
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        if name not in archive.namelist():
            return b""
        with archive.open(name) as stream:
            return stream.read(archive.getinfo(name).file_size)
