"""Which variables to follow over the stages, and their quantiles."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.core.errors import InputError, unknown_name
from solvers.stochastic.model import StochasticProgram
from solvers.stochastic.multistage.result import QUANTILES, Fan
from solvers.stochastic.reading.names import Names
from solvers.stochastic.reading.stages import matching_columns

MOST_CHARTS = 12
_CHOSEN_CHARTS = 6


@dataclass(frozen=True)
class Observed:
    """The nodes or paths of one stage."""

    watched: Floats
    cost: Floats
    weights: Floats


class Charts:
    """Each chart follows the sum of some columns in each stage."""

    def __init__(self, program: StochasticProgram, patterns: Sequence[str] | None) -> None:
        self._program = program
        self._columns = _families(program) if patterns is None else _named(program, patterns)
        members = np.zeros((len(program.column_stage), len(self._columns)))
        for chart, columns in enumerate(self._columns.values()):
            members[columns, chart] = 1.0
        self.watch = [members[program.columns(stage)] for stage in range(program.stages)]

    def fans(self, stages: Sequence[Observed]) -> list[Fan]:
        if not stages:
            return []
        sign, fans = self._program.core.sign, []
        weights = [stage.weights for stage in stages]
        for chart, name in enumerate(self._columns):
            summed = any(members[:, chart].sum() > 1 for members in self.watch)
            label = f"sum of {name}" if summed else name
            fan = _fan(label, [stage.watched[:, chart] for stage in stages], weights)
            absent = [not members[:, chart].any() for members in self.watch]
            fan.mean[absent], fan.quantiles[absent] = np.nan, np.nan
            fans.append(fan)
        name = "cost of the stage" if sign > 0 else "gain of the stage"
        return [*fans, _fan(name, [sign * stage.cost for stage in stages], weights)]


def _fan(name: str, values: list[Floats], weights: list[Floats]) -> Fan:
    pairs = list(zip(values, weights, strict=True))
    means = [np.average(value, weights=weight) for value, weight in pairs]
    quantiles = [np.quantile(v, QUANTILES, weights=w, method="inverted_cdf") for v, w in pairs]
    return Fan(name, np.array(means), np.array(quantiles) + 0.0)


def _named(program: StochasticProgram, patterns: Sequence[str]) -> dict[str, list[int]]:
    if len(patterns) > MOST_CHARTS:
        raise InputError(f"charts takes at most {MOST_CHARTS} patterns", parameter="charts")
    names, lookup = program.core.column_names, Names(program.core.column_index)
    found = {pattern: matching_columns(pattern, names, lookup) for pattern in patterns}
    for pattern, columns in found.items():
        if not columns:
            message = f"charts: {unknown_name('variable', pattern, names)}"
            raise InputError(message, parameter="charts")
    return found


def _families(program: StochasticProgram) -> dict[str, list[int]]:
    """Variables whose names differ in one number, one to a stage. Stocks come first."""
    families: dict[str, list[int]] = defaultdict(list)
    for column, name in enumerate(program.core.column_names):
        for number in re.finditer(r"\d+", name[:100]):
            families[f"{name[: number.start()]}*{name[number.end() :]}"].append(column)
    stage_of, carried = program.column_stage, _carried(program)
    ranked = [
        (-int(carried[columns].any()), -len(columns), columns[0], pattern)
        for pattern, columns in families.items()
        if len(columns) >= max(2, program.stages / 2) and (np.diff(stage_of[columns]) > 0).all()
    ]
    return {pattern: families[pattern] for *_, pattern in sorted(ranked)[:_CHOSEN_CHARTS]}


def _carried(program: StochasticProgram) -> Indices:
    """For each column, the number of later rows that hold it."""
    cells = program.core.program.matrix.tocoo()
    later = program.row_stage[cells.row] > program.column_stage[cells.col]
    return np.bincount(cells.col[later], minlength=len(program.column_stage))
