"""Workbooks: .xlsx, .xlsm, .xlsb, .xls and .ods."""

from __future__ import annotations

import datetime
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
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
    except calamine.PasswordError as error:
        raise file.error("the workbook needs a password; save it again without one") from error
    except (
        calamine.CalamineError,
        ElementTree.ParseError,
        KeyError,
        NotImplementedError,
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
        return float(value)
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
            (_ERROR_CELL, "shows an error such as #N/A or #DIV/0!"),
            (_UNCOMPUTED_CELL, "is a formula with no value; open the workbook and save it again"),
        ):
            if found := pattern.search(xml):
                place = f"sheet {quoted(sheet)}, cell {(found[1] + found[2]).decode()}"
                raise file.error(f"{place} {cause}", int(found[2]))


def _column_number(letters_in_base_36: int) -> int:
    rest, last = divmod(letters_in_base_36, 36)
    return 26 * _column_number(rest) + last - 9 if letters_in_base_36 else 0


def _visible_xlsx_sheets(file: InputFile) -> Iterator[tuple[str, bytes]]:
    if file.data.startswith(_OLD_OFFICE):
        return
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return

        def read(name: str) -> bytes:
            with archive.open(name) as stream:
                return stream.read(archive.getinfo(name).file_size)

        relations = ElementTree.fromstring(read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in relations}
        for sheet in ElementTree.fromstring(read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            target = targets.get(sheet.get(_RELATION))
            if target and sheet.get("state", "visible") == "visible":
                yield sheet.get("name", ""), read(posixpath.join("/xl", target).lstrip("/"))
