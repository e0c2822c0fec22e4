import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.core import InputError, Monitor, Outcome
from solvers.denoise import Options, denoise
from solvers.denoise.methods import METHODS
from solvers.denoise.penalties import NON_CONVEX
from tests.solvers.denoise.pictures import PHI, noisy, objective, squares

DC_METHODS = [method for method in METHODS if method != "primal_dual"]
SMALL = noisy(squares(14, 12, 5), 0.2).astype(np.float32)


def solved(data, monitor=None, **options):
    return denoise(data, Options(refine=False, **options), monitor)


@pytest.fixture(scope="module")
def conic_optimum():
    x = cp.Variable(SMALL.shape)
    steps = [np.diff(np.eye(n), axis=0, append=np.eye(n)[-1:]) for n in SMALL.shape]
    gradient = cp.vstack([cp.vec(steps[0] @ x, "C"), cp.vec(x @ steps[1].T, "C")])
    cost = 3 * cp.sum_squares(x - SMALL) + cp.sum(cp.norm(gradient, axis=0))
    return cp.Problem(cp.Minimize(cost)).solve(solver=cp.CLARABEL)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_proves_the_optimum_of_a_conic_solver(method, conic_optimum):
    result = solved(SMALL, penalty="tv", mu=6, method=method, tolerance=1e-5)
    assert (result.outcome, result.method) == (Outcome.OPTIMAL, method)
    assert result.bound <= conic_optimum <= result.objective * (1 + 1e-7)
    assert result.gap <= 1e-5


@pytest.mark.parametrize("penalty", NON_CONVEX)
@pytest.mark.parametrize("method", DC_METHODS)
def test_two_pixels_end_where_brute_force_does(method, penalty):
    data, mu, a = np.array([[0.1, 0.9]]), 4, 2
    jumps = np.linspace(0, 0.8, 100_001)
    least = (mu * (0.8 - jumps) ** 2 / 4 + PHI[penalty](jumps, a)).min()
    result = solved(data, penalty=penalty, method=method, mu=mu, a=a, tolerance=1e-6)
    assert result.outcome == Outcome.LOCAL
    assert result.objective == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("penalty", NON_CONVEX)
def test_the_result_is_critical_and_beats_the_convex_solution(penalty):
    result = solved(SMALL, penalty=penalty, mu=2, a=4, tolerance=1e-6)
    convex = solved(SMALL, penalty="tv", mu=2).pixels
    assert result.objective < objective(convex, SMALL, 2, penalty, 4)
    for pixel in np.ndindex(SMALL.shape):
        for change in -0.01, 0.01:
            moved = result.pixels.copy()
            moved[pixel] += change
            assert objective(moved, SMALL, 2, penalty, 4) > result.objective - 1e-4


@given(
    shape=st.tuples(st.integers(1, 20), st.integers(2, 20), st.sampled_from([1, 2, 3])),
    penalty=st.sampled_from(list(PHI)),
    mu=st.floats(0.5, 50),
    seed=st.integers(0, 99),
)
def test_the_objective_is_the_formula_at_the_returned_point(shape, penalty, mu, seed):
    data = np.random.default_rng(seed).permutation(np.linspace(0, 1, np.prod(shape))).reshape(shape)
    result = solved(data, penalty=penalty, mu=mu, a=3)
    expected = objective(result.pixels, data, mu, penalty, 3)
    assert result.objective == pytest.approx(expected, rel=1e-4)
    assert result.pixels.mean() == pytest.approx(data.mean(), abs=1e-3)
    assert (result.bound is not None) == (penalty == "tv")


def test_threads_do_not_change_the_answer(monkeypatch):
    data, results = noisy(squares(600, 520), 0.1).astype(np.float32), []
    for threads in "1", "3":
        monkeypatch.setenv("OPTSITE_SOLVER_THREADS", threads)
        results.append(solved(data, penalty="tv", mu=10, tolerance=1e-3))
    assert np.array_equal(results[0].pixels, results[1].pixels)


@pytest.mark.parametrize("penalty", ["tv", "log"])
def test_a_stop_keeps_a_true_objective_and_claims_nothing(penalty):
    data = noisy(squares(), 0.2)
    monitor = Monitor(on_progress=lambda progress: monitor.stop())
    result = solved(data, monitor, penalty=penalty, mu=1, a=4)
    assert result.outcome == Outcome.FEASIBLE
    assert result.objective == pytest.approx(
        objective(result.pixels, data, 1, penalty, 4), rel=1e-5
    )


def test_a_tolerance_beyond_single_precision_is_not_claimed():
    result = solved(SMALL, penalty="tv", mu=6, tolerance=1e-10)
    assert result.outcome == Outcome.FEASIBLE
    assert "single precision" in result.warnings[0]


def test_primal_dual_refuses_a_non_convex_penalty():
    with pytest.raises(InputError, match="needs a convex model"):
        Options(method="primal_dual", penalty="log")
