"""Tables as people save them: CSV in any regional form, and workbooks."""

from __future__ import annotations

from collections.abc import Collection

from solvers.core.errors import quoted
from solvers.core.files import InputFile
from solvers.core.tables.delimited import delimited_grid
from solvers.core.tables.layout import table_from_grid
from solvers.core.tables.table import Table
from solvers.core.tables.workbook import is_workbook, workbook_grids

__all__ = ["Table", "is_workbook", "read_table", "read_tables"]


def read_tables(file: InputFile, expected: Collection[str] = ()) -> list[Table]:
    """The table of a CSV file, or one for each visible sheet that is not empty.

    `expected` column names help to find the header below title rows.
    """
    grids = workbook_grids(file) if is_workbook(file) else [delimited_grid(file)]
    tables = [table_from_grid(grid, expected) for grid in grids if grid.rows]
    if not tables:
        raise file.error("the file holds no table: every cell is empty")
    return tables


def read_table(file: InputFile, expected: Collection[str] = ()) -> Table:
    """The file's only table. Sheets of notes, which hold no number, may stand beside it."""
    tables = read_tables(file, expected)
    tables = [table for table in tables if table.has_numbers] or tables
    if len(tables) > 1:
        sheets = ", ".join(quoted(table.name) for table in tables[:8])
        raise file.error(f"expected one table, but found the sheets {sheets}; keep or show one")
    return tables[0]
