"""Costs in millions and amounts in single units give the answer of the plain model."""

from dataclasses import replace

import numpy as np
import pytest

from solvers.core import Monitor, Outcome
from solvers.stochastic import Options, solve
from solvers.stochastic.model import Entries, Independent, Normal, Place, Uniform
from solvers.stochastic.scaling import in_working_units
from tests.solvers.stochastic.trees import RandomTree
from tests.solvers.stochastic.two_stage.models import RANDOM, Drawn, stall

MONEY, AMOUNT = 1e-8, 1e8


def test_two_stages_with_every_figure():
    model, monitor = Drawn(1606, RANDOM), Monitor()
    options = Options(method="l_shaped", analysis=True)
    plain, core = solve(model.program, options), model.program.core
    limits = ("lower", "upper", "row_lower", "row_upper")
    amounts = {name: AMOUNT * getattr(core.program, name) for name in limits}
    linear = replace(core.program, cost=MONEY * core.program.cost, **amounts)
    values = model.values * np.array([AMOUNT, MONEY, 1, AMOUNT, AMOUNT])[model.entries.place]
    law = replace(model.program.law, values=values)
    result = solve(
        replace(model.program, core=replace(core, program=linear), law=law), options, monitor
    )
    assert result.outcome is Outcome.OPTIMAL
    assert result.objective == pytest.approx(model.optimum())
    assert monitor.history[-2].objective >= result.objective >= monitor.history[-2].bound - 1e-9
    assert monitor.history[-2].objective < 100
    for name in ("mean", "cvar", "first_stage", "vss", "evpi"):
        assert result.details[name] == pytest.approx(plain.details[name], abs=1e-4)
    assert result.scenario_values == pytest.approx(plain.scenario_values, abs=1e-4)
    assert (result.scenarios.values == values).all()


@pytest.mark.parametrize(("independent", "sign"), [(True, 1), (False, -1)])
def test_more_stages(independent, sign):
    tree = RandomTree(3819, independent=independent, sign=sign)
    best, changes = tree.optimum(), [tree.numbers]
    if independent:
        changes += [change for outcomes in tree.outcomes[1:] for _, change in outcomes]
    else:
        changes += [
            node.changes for child in tree.root.children for node in (child, *child.children)
        ]
    for numbers in changes:
        for owner, row in numbers:
            numbers[owner, row] *= (
                AMOUNT if owner in ("RHS", "UP") else MONEY if row == "obj" else 1
            )
    result = solve(tree.program(), Options(method="nested"))
    assert (result.outcome, result.objective) == (Outcome.OPTIMAL, pytest.approx(best))
    assert result.fans[-1].mean.sum() + 5 * sign == pytest.approx(best)


@pytest.mark.parametrize("law", [Normal, Uniform])
def test_a_continuous_cost_is_scaled_and_a_demand_is_not(law):
    demand = Uniform(np.array([0]), np.zeros(1), np.full(1, 90.0))
    program = stall(Independent([demand, law(np.array([1]), np.full(1, 2e-8), np.full(1, 3e-8))]))
    entries = program.entries + Entries.of(Place.COST, columns=[2])
    working, uniforms = in_working_units(replace(program, entries=entries)), np.full((1, 2), 0.8)
    drawn = working.law.draw(uniforms)
    assert drawn[0, 1] > 1e-2
    assert (drawn * [1, working.core.sign] == program.law.draw(uniforms)).all()
