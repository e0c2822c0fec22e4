"""A unit of money in which HiGHS can see the costs.

It takes a reduced cost under 1e-7 for zero. With costs in millions and amounts in kWh it would
call any feasible recourse optimal, and the cuts and the bound would be false.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.stochastic.model import Independent, Place, StochasticProgram, Tree

SMALL_COST = 1e-3
LARGEST_SCALED_COST = 1e7
_QUARTILES = np.array([[0.25], [0.5], [0.75]])


def cost_factor(costs: Floats, at_least: float = 1.0) -> float:
    """A power of two, from 1 up, that lifts the small costs to 1 if the largest leaves room."""
    if not costs.any():
        return 1.0
    wanted, room = max(at_least, 1 / _small(costs)), LARGEST_SCALED_COST / np.abs(costs).max()
    return 2.0 ** math.floor(math.log2(max(1.0, min(wanted, room))))


def in_working_units(program: StochasticProgram) -> StochasticProgram:
    """The same program, with larger costs if they are tiny. `core.sign` takes the factor back."""
    core, law = program.core, program.law
    fixed = np.delete(core.program.cost, program.entries.column[program.entries.at(Place.COST)])
    costs = np.append(fixed, _random_costs(program))
    if not costs.any() or _small(costs) >= SMALL_COST:
        return program
    factor = cost_factor(costs)
    factors = entry_factors(program, factor)
    if isinstance(law, Tree):
        levels = [
            replace(level, values=level.values * factors[program.entry_stage == stage])
            for stage, level in enumerate(law.levels)
        ]
        law = replace(law, levels=levels)
    elif isinstance(law, Independent):
        law = Independent([part.times(factors[part.positions]) for part in law.factors])
    else:
        law = law.times(factors)
    scaled = replace(
        core.program, cost=factor * core.program.cost, offset=factor * core.program.offset
    )
    return replace(program, law=law, core=replace(core, program=scaled, sign=core.sign / factor))


def entry_factors(program: StochasticProgram, factor: float) -> Floats:
    """`factor` for each random cost, and 1 for the other entries."""
    return np.where(program.entries.place == Place.COST, factor, 1.0)


def _small(costs: Floats) -> float:
    """Not the least, which may be a rounding error."""
    return float(np.quantile(np.abs(costs[costs != 0]), 0.1, method="lower"))


def _random_costs(program: StochasticProgram) -> Floats:
    """A typical size for each. Not the mean, which may be zero but for rounding."""
    law, is_cost = program.law, program.entries.place == Place.COST
    if not is_cost.any():
        return np.empty(0)
    if not isinstance(law, Tree):
        return np.abs(law.draw(_QUARTILES.repeat(law.dimension, 1))[:, is_cost]).max(axis=0)
    return np.concatenate([
        np.abs(level.values[:, is_cost[program.entry_stage == stage]]).mean(axis=0)
        for stage, level in enumerate(law.levels)
    ])  # fmt: skip
