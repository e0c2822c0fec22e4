"""The parts beneath the oracles: blocks, bunching, and cuts that pass between cases."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.core import Monitor, Outcome
from solvers.stochastic import Options, solve
from solvers.stochastic.model import Discrete, Entries, Independent, Place, Scenarios
from solvers.stochastic.risk import Risk
from solvers.stochastic.two_stage.cuts import DualPool
from solvers.stochastic.two_stage.problem import Problem
from solvers.stochastic.two_stage.recession import Recession
from solvers.stochastic.two_stage.recourse import Recourse
from tests.solvers.stochastic.two_stage.models import INF, RANDOM, Drawn, demands, program_of, stall

PLANS = st.lists(st.floats(0, 3), min_size=3, max_size=3).map(np.array)


def recourse_of(program, remember=False):
    problem = Problem.of(program, program.law.listed())
    pools = [DualPool(block) for block in problem.blocks] if remember else None
    return Recourse(problem, Monitor(), pools)


def costs_at(recourse, plan):
    recourse.move(np.array(plan, dtype=float))
    return recourse.true_costs()


@given(st.integers(0, 999), st.lists(st.sampled_from(RANDOM), unique=True), PLANS, PLANS)
def test_stored_cuts_never_exceed_the_true_cost(seed, random, here, there):
    program = Drawn(seed, tuple(random), scenarios=24).program
    recourse = recourse_of(program, remember=True)
    recourse.move(here)
    recourse.solve_share(0.5)
    recourse.borrow()
    recourse.move(there)
    recourse.borrow()
    assert (recourse.scenario_costs() <= costs_at(recourse_of(program), there) + 1e-7).all()


@given(
    st.builds(Drawn, st.integers(0, 999), st.just(RANDOM), complete=st.booleans()),
    PLANS,
    PLANS,
    st.sampled_from([0.0, 0.5]),
)
def test_recession_cuts_are_valid_and_as_steep_as_the_cost_far_out(model, plan, toward, weight):
    problem, direction = Problem.of(model.program, model.program.law), toward.round(1) - 1.5
    risk = Risk(weight, 0.7)
    answer = Recession(problem, risk, [2] * len(problem.blocks), Monitor())(direction)
    near, far, farther = (
        risk.of(costs_at(recourse_of(model.program), plan + s * direction), model.probabilities)
        for s in (0, 1e5, 2e5)
    )
    heights, slopes = answer.cuts.intercepts + answer.cuts.slopes @ plan, answer.cuts.slopes
    if answer.value == INF:
        assert farther == INF
        assert (slopes @ direction > 0).all()
        assert near == INF or (heights <= 1e-7).all()
    else:
        assert heights.sum() <= near + 1e-7
        assert (slopes @ direction).sum() == pytest.approx(answer.value, abs=1e-7)
        assert far == INF or (farther - far) / 1e5 == pytest.approx(answer.value, abs=1e-5)


def test_duals_pass_to_cases_that_were_never_solved():
    recourse = recourse_of(stall(demands(*range(40))), remember=True)
    recourse.move(np.array([20.0, 0.0]))
    recourse.solve([np.array([0, 39])])
    recourse.borrow()
    assert recourse.scenario_costs() == pytest.approx(3 * np.maximum(np.arange(40) - 20, 0))


@pytest.mark.parametrize("seed", range(4))
def test_one_basis_serves_many_right_hand_sides(seed):
    model, plan = Drawn(seed, ("rhs", "link"), scenarios=60), np.array([1.0, 2.0, 0.5])
    recourse = recourse_of(model.program)
    costs = costs_at(recourse, plan) + model.cost[0, :3] @ plan
    assert recourse.lanes.programs < 30
    assert costs[::4] == pytest.approx([model.optimum(plan, only=s) for s in range(0, 60, 4)], 1e-5)


def stalls(count):
    """Separate goods, each with a demand of 1, 2 or 3 that is independent of the others'."""
    each = np.arange(count)
    return program_of(
        [1] * count + [4] * count,
        np.hstack([np.eye(count)] * 2),
        ([0] * count, [INF] * count),
        ([0] * 2 * count, [INF] * 2 * count),
        (0, count),
        Entries.of(Place.RHS, rows=each),
        Independent([Discrete(each[[i]], demands(1, 2, 3)) for i in each]),
    )


def test_blocks_are_found_and_equal_cases_solved_once():
    recourse = recourse_of(stalls(6))
    costs = costs_at(recourse, [2] * 6)
    assert (len(recourse.blocks), len(costs), recourse.lanes.programs) == (6, 3**6, 18)
    assert costs.mean() == pytest.approx(6 * 4 / 3)


def test_a_block_is_not_solved_again_while_its_part_of_the_plan_stands_still():
    recourse = recourse_of(stalls(4))
    costs_at(recourse, [2, 2, 2, 2])
    assert costs_at(recourse, [2, 2, 2, 3]).mean() == pytest.approx(3 * 4 / 3)
    assert recourse.lanes.programs == 12 + 3


def test_a_random_coefficient_joins_blocks_even_where_the_core_has_none():
    program = program_of(
        [1, 1, 5],
        [[1, 1, 0], [0, 0, 1]],
        ([4, 2], [INF, INF]),
        ([0] * 3, [INF] * 3),
        (0, 1),
        Entries.of(Place.COEFFICIENT, rows=[1], columns=[1]),
        demands(0, 1),
    )
    assert costs_at(recourse_of(program), [0]) == pytest.approx([14, 4])


@pytest.mark.parametrize("method", ["level", "l_shaped", "partition"])
def test_a_row_without_recourse_a_variable_without_rows_and_an_infinite_bound(method):
    program = program_of(
        [1, -1, 2],
        [[1, 0, 0]],
        ([0], [INF]),
        ([0, 0, 1], [INF, 5, INF]),
        (0, 1),
        Entries.of(Place.RHS, rows=[0]) + Entries.of(Place.UPPER, columns=[1, 2]),
        Scenarios.equally_likely(np.array([[3, 2, INF], [7, 4, 9]])),
    )
    result = solve(program, Options(method=method))
    assert (result.outcome, result.objective) == (Outcome.OPTIMAL, pytest.approx(7 - 3 + 2))
