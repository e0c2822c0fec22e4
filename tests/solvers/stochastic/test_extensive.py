import threading

import numpy as np
import pytest
from scipy import sparse

from solvers.core import Monitor, Outcome
from solvers.core.formats import LinearModel
from solvers.core.lp import LinearProgram, LpSolver
from solvers.stochastic import Options, StochasticProgram
from solvers.stochastic.extensive import extensive_form, extensive_size, solve_extensive
from solvers.stochastic.model import Entries, Place, Scenarios
from tests.solvers.stochastic.trees import RandomTree


def test_the_size_is_known_without_building_the_form():
    program = RandomTree(4, stages=4).program()
    matrix = extensive_form(program).matrix
    assert extensive_size(program) == sum(matrix.shape) + matrix.nnz


def test_a_gain_that_is_tiny_once_weighted_is_still_taken():
    """Each scenario's weighted cost, 2e-8, is below HiGHS's tolerance."""
    count = 500
    core = LinearProgram(
        cost=np.array([0.0, -1e-5, -2e-5]),
        matrix=sparse.csr_array([[-1.0, 1.0, 3.0], [-1.0, 2.0, 1.0]]),
        row_lower=np.full(2, -np.inf),
        row_upper=np.array([0.0, 1e6]),
        lower=np.zeros(3),
        upper=np.array([1.0, np.inf, np.inf]),
    )
    room = np.linspace(1e6, 2e6, count)
    program = StochasticProgram(
        core=LinearModel(program=core, column_names=list("xyz"), row_names=list("ab")),
        column_starts=(0, 1, 3),
        row_starts=(0, 0, 2),
        entries=Entries.of(Place.RHS, rows=[0]),
        law=Scenarios.equally_likely(room[:, None]),
    )
    y, z = (3 * (1e6 + 1) - (room + 1)) / 5, (2 * (room + 1) - (1e6 + 1)) / 5
    result = solve_extensive(program, Options(), Monitor())
    assert result.objective == pytest.approx(np.mean(-1e-5 * y - 2e-5 * z), rel=1e-9)


def test_a_solver_that_misses_the_stop_is_not_waited_for(monkeypatch):
    monitor, released = Monitor(), threading.Event()
    monkeypatch.setattr(LpSolver, "solve", lambda _: (monitor.stop(), released.wait(60)))
    try:
        result = solve_extensive(RandomTree(1).program(), Options(), monitor)
    finally:
        released.set()
    assert (result.outcome, result.objective, result.bound) == (Outcome.UNKNOWN, None, None)


def test_an_integer_search_that_misses_the_stop_leaves_its_best_plan(monkeypatch):
    rng = np.random.default_rng(0)
    gains, sizes = rng.integers(20, 60, (2, 14)).astype(float)
    core = LinearProgram(
        cost=np.append(-gains, 9.0),
        matrix=sparse.csr_array([np.append(sizes, -1.0)]),
        row_lower=np.array([-np.inf]),
        row_upper=np.zeros(1),
        lower=np.zeros(15),
        upper=np.append(np.ones(14), np.inf),
        integer=np.arange(15) < 14,
        offset=7.0,
    )
    program = StochasticProgram(
        core=LinearModel(
            program=core, column_names=list("abcdefghijklmno"), row_names=["r"], sign=-1
        ),
        column_starts=(0, 14, 15),
        row_starts=(0, 0, 1),
        entries=Entries.of(Place.RHS, rows=[0]),
        law=Scenarios.equally_likely(np.array([[200.0], [230.0]])),
    )
    plans = np.arange(2**14)[:, None] >> np.arange(14) & 1
    values = plans @ gains - 9 * np.maximum((plans @ sizes)[:, None] - [200, 230], 0).mean(1) - 7

    monitor, released, search = Monitor(), threading.Event(), LpSolver.solve
    monkeypatch.setattr(
        LpSolver, "solve", lambda lp: (search(lp), monitor.stop(), released.wait(60))
    )
    monkeypatch.setattr("solvers.stochastic.extensive._GRACE_SECONDS", 0)
    try:
        result = solve_extensive(program, Options(), monitor)
    finally:
        released.set()
    chosen = int(np.array(list(result.solution.values())) @ 2 ** np.arange(14))
    assert result.objective == pytest.approx(values[chosen]) == values.max()
    assert result.bound >= values.max() - 1e-9
