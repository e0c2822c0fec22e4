import numpy as np
import pytest
from scipy import sparse

from solvers.core import Monitor
from solvers.core.lp import LinearProgram, LpSolver, Status


def program(cost=(-3.0, -2.0), limit=4.5, integer=None):
    """Maximize 3x + 2y with x + y <= limit and x <= 2.5."""
    return LinearProgram(
        np.array(cost),
        sparse.csr_array([[1.0, 1.0]]),
        np.array([-np.inf]),
        np.array([limit]),
        np.zeros(2),
        np.array([2.5, np.inf]),
        integer,
    )


def test_optimum_and_duals():
    solver = LpSolver(program(), Monitor(10))
    assert solver.solve() is Status.OPTIMAL
    assert solver.x == pytest.approx([2.5, 2])
    assert solver.objective == solver.bound == pytest.approx(-11.5)
    assert solver.row_duals == pytest.approx([-2])
    assert solver.reduced_costs == pytest.approx([-1, 0])


def test_changes_apply_to_the_next_solve():
    solver = LpSolver(program())
    solver.add_rows([[0.0, 1.0]], -np.inf, 1)
    solver.set_bounds([0], 0, 2)
    solver.solve()
    assert solver.x == pytest.approx([2, 1])
    solver.delete_rows([1])
    solver.set_row_bounds([0], -np.inf, 7)
    solver.set_costs([0], 0)
    solver.solve()
    assert solver.x == pytest.approx([0, 7])


@pytest.mark.parametrize("integer", [None, np.array([True, True])])
def test_infeasible_and_unbounded_are_told_apart(integer):
    assert LpSolver(program(limit=-1, integer=integer)).solve() is Status.INFEASIBLE
    assert LpSolver(program(limit=np.inf, integer=integer)).solve() is Status.UNBOUNDED


def test_integers():
    solver = LpSolver(program(integer=np.array([True, True])))
    assert solver.solve() is Status.OPTIMAL
    assert (solver.objective, solver.bound) == pytest.approx((-10, -10))


@pytest.mark.parametrize("integer", [None, np.array([True, True])])
def test_a_stop_request_claims_nothing(integer):
    monitor = Monitor()
    monitor.stop()
    solver = LpSolver(program(integer=integer), monitor)
    assert solver.solve() is Status.STOPPED
    assert not solver.has_point
    assert solver.bound == -np.inf
