import numpy as np
import pytest
from scipy import sparse

from solvers.core.lp import LinearProgram, Status
from solvers.core.qp import SMALL, solve_qp


def simplex_projection(point, total=1.0):
    size = len(point)
    ones, limits = sparse.csr_array(np.ones((1, size))), np.array([total])
    rows = sparse.vstack([ones, sparse.eye_array(size)])
    return LinearProgram(
        -point,
        rows,
        np.r_[limits, np.zeros(size)],
        np.r_[limits, np.full(size, np.inf)],
        np.full(size, -np.inf),
        np.full(size, 1e9),
    )


@pytest.mark.parametrize("size", [10, SMALL + 1])
@pytest.mark.parametrize("as_matrix", [False, True])
def test_both_solvers_project_on_the_simplex(size, as_matrix):
    point = np.random.default_rng(0).normal(size=size)
    descending = np.sort(point)[::-1]
    shift = ((np.cumsum(descending) - 1) / np.arange(1, size + 1)).max()
    found = solve_qp(simplex_projection(point), np.eye(size) if as_matrix else np.ones(size))
    assert found.status is Status.OPTIMAL
    assert found.x == pytest.approx(np.maximum(point - shift, 0), abs=1e-5)
    assert found.row_duals == pytest.approx(np.r_[-shift, np.maximum(shift - point, 0)], abs=1e-5)


@pytest.mark.parametrize("size", [3, SMALL + 1])
def test_an_empty_polyhedron(size):
    program = simplex_projection(np.ones(size), total=-1.0)
    assert solve_qp(program, np.ones(size)).status is Status.INFEASIBLE


@pytest.mark.parametrize("form", [np.array, np.diag, sparse.diags_array])
def test_a_singular_hessian(form):
    found = solve_qp(simplex_projection(np.array([0.5, 0.0])), form([2.0, 0.0]))
    assert found.x == pytest.approx([0.25, 0.75], abs=1e-6)
