"""Models from files: JSON, tables, or an LP or MPS file with tables; each with observations."""

from __future__ import annotations

from collections.abc import Iterable

from solvers.chance.model import ChanceModel
from solvers.chance.readers.completion import Overrides, complete, needs_fitted_copula
from solvers.chance.readers.data import read_data
from solvers.chance.readers.draft import Draft
from solvers.chance.readers.json_form import read_json_form
from solvers.chance.readers.lp_form import read_lp_form
from solvers.chance.readers.sorting import Tables, is_json, is_linear_model, sort_tables
from solvers.chance.readers.table_form import read_table_form
from solvers.core import InputFile, Monitor
from solvers.core.errors import quoted
from solvers.core.files import Source, unpack
from solvers.core.formats import read_linear_model


def read_model(
    files: Source | Iterable[Source],
    monitor: Monitor | None = None,
    *,
    level: float | None = None,
    copula: str | None = None,
    theta: float | None = None,
    tau: float | None = None,
    df: float | None = None,
) -> ChanceModel:
    """Files are told apart by their content, and may come in any order or in a zip.

    The keywords replace the files' own statements, as the kind's parameters of those names do.
    """
    overrides = Overrides(level=level, copula=copula, theta=theta, tau=tau, df=df)
    monitor = monitor or Monitor()
    opened = unpack(files)
    draft, tables = _read_draft(opened, monitor)
    fit = None
    if (table := tables.get("data")) is not None:
        fit = read_data(table, draft, needs_fitted_copula(draft, overrides), monitor)
    return complete(draft, overrides, fit, monitor)


def _read_draft(files: list[InputFile], monitor: Monitor) -> tuple[Draft, Tables]:
    models = [file for file in files if is_json(file) or is_linear_model(file)]
    others = [file for file in files if not any(file is model for model in models)]
    if len(models) > 1:
        raise models[1].error(f"this is a second model, beside {quoted(models[0].name)}; give one")
    if not models:
        tables = sort_tables(others)
        return read_table_form(tables, files[0]), tables
    if is_json(models[0]):
        draft = read_json_form(models[0], monitor)
        return draft, sort_tables(others, [row.name for row in draft.rows], only_data=True)
    linear = read_linear_model(models[0], monitor)
    tables = sort_tables(others, linear.row_names)
    return read_lp_form(linear, tables, models[0]), tables
