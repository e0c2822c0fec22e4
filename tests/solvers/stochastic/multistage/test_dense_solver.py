import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from solvers.core.lp import LinearProgram, LpSolver, Status
from solvers.stochastic.model import Entries, Place
from solvers.stochastic.multistage.cuts import CutPool
from solvers.stochastic.multistage.dense_solver import DenseSolver
from solvers.stochastic.multistage.sparse_solver import Optima, whole_program
from solvers.stochastic.multistage.stage import Stage

ROWS, COLUMNS, STATE, PROBLEMS = 5, 9, 3, 12


def random_stage(random):
    """Degenerate on purpose: small whole numbers, and free, fixed and one-sided limits."""
    matrix = random.integers(-2, 3, (ROWS, COLUMNS)) * 10.0 ** random.integers(-2, 3, (ROWS, 1))
    own = LinearProgram(
        cost=random.integers(0, 4, COLUMNS).astype(float),
        matrix=sparse.csr_array(matrix),
        row_lower=random.choice([-np.inf, -3, 0], ROWS),
        row_upper=random.choice([0, 2, np.inf], ROWS),
        lower=random.choice([-np.inf, -2, 0], COLUMNS, p=[0.1, 0.3, 0.6]),
        upper=random.choice([0, 5, np.inf], COLUMNS),
    )
    link = sparse.csr_array(matrix[:, -STATE:])
    state = np.arange(STATE)
    return Stage(own, link, state, state, Entries.of(Place.COST, columns=[4]), np.zeros(ROWS))


@given(st.integers(0, 10_000))
def test_it_solves_what_highs_solves_and_its_slopes_are_valid(seed):
    random = np.random.default_rng(seed)
    stage, pool = random_stage(random), CutPool(STATE)
    solver = DenseSolver(stage, pool, unit=3.0)
    for _ in range(2):
        points = random.normal(0, 3, (30, STATE))
        pool.add(points, (points**2).sum(axis=1), 2 * points)
        pool.add_wall(points[0], 0.1, points[0], ())
        states = random.integers(-1, 2, (PROBLEMS, STATE)).astype(float)
        costs = np.repeat(random.integers(0, 4, (2, 1)), PROBLEMS // 2, axis=0).astype(float)
        batch, optima = stage.batch(states, costs), Optima.empty(stage, PROBLEMS)
        solved = solver.solve(batch, optima)
        values, exists = np.full(PROBLEMS, np.inf), np.zeros(PROBLEMS, dtype=bool)
        for i in range(PROBLEMS):
            peer = LpSolver(whole_program(stage, pool, batch.take(np.array([i]))))
            if peer.solve() is Status.OPTIMAL:
                values[i], exists[i] = peer.objective, True
        assert not (solved & ~exists).any()
        assert solved.sum() >= exists.sum() - 1
        slopes = stage.slopes(optima.row_duals, costs)
        for i in np.flatnonzero(solved):
            value = batch.cost[i] @ optima.x[i, :-1] + optima.x[i, -1]
            assert value == pytest.approx(values[i], abs=1e-6)
            tangent = value + (states - states[i]) @ slopes[i]
            assert (tangent <= values + 1e-6)[costs[:, 0] == costs[i]].all()
