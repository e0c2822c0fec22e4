"""Every continuous method on every sort of problem."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse

from benchmarks.nonsmooth_problems import chained_cb3, fit_data, fit_oracle
from solvers.bundle import (
    CONSTRAINT,
    METHODS,
    Answer,
    Cuts,
    Noise,
    Options,
    Point,
    Problem,
    box,
    minimize,
)
from solvers.bundle.certificate import certified_bound
from solvers.bundle.model import Model
from solvers.core import InputError, Monitor, Outcome, SolverError
from tests.solvers.bundle import problems
from tests.solvers.bundle.problems import assert_solves

every_method = pytest.mark.parametrize("method", METHODS)
PROBLEMS = {
    "maxquad": problems.maxquad,
    "l1": problems.l1_fit,
    "components": lambda: problems.l1_fit(components=8, limit=5),
    "ball": lambda: problems.linear_over_ball(4),
    "bowl": lambda: problems.bowl(4),
    "hidden rows": problems.hidden_polyhedron,
}


@every_method
@pytest.mark.parametrize("name", PROBLEMS)
def test_reaches_and_proves_the_optimum(method, name):
    assert_solves(*PROBLEMS[name](), method)


@every_method
@pytest.mark.parametrize("components", [1, 8])
@pytest.mark.parametrize("scale", [1e-3, 1e6])
def test_nine_digits_at_any_scale(method, components, scale):
    assert_solves(*problems.l1_fit(components=components, scale=scale), method, tolerance=1e-9)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(METHODS), st.integers(0, 999), st.integers(1, 5), st.integers(1, 4))
def test_random_fits_agree_with_highs(method, seed, size, components):
    assert_solves(*problems.l1_fit(size, 20, components, seed=seed), method)


@every_method
def test_many_sparse_components_under_sparse_rows(method):
    """Large enough for the sparse masters: sum |x_i - a_i| over rising x."""
    size, count = 320, 80
    wanted = np.arange(size) / 50 + np.random.default_rng(0).normal(size=size) / 20
    owners = np.arange(size) // (size // count)
    rising = sparse.eye_array(size - 1, size, k=1) - sparse.eye_array(size - 1, size)
    domain = replace(
        box(size, 0, 7), matrix=rising, row_lower=np.zeros(size - 1), row_upper=np.ones(size - 1)
    )

    def oracle(x, target):
        values = np.bincount(owners, np.abs(x - wanted))
        slopes = sparse.csr_array((np.sign(x - wanted), (owners, np.arange(size))))
        return Answer(values.sum(), Cuts.at(x, values, slopes))

    identity = sparse.eye_array(size)
    reference = optimize.linprog(
        np.r_[np.zeros(size), np.ones(size)],
        sparse.block_array([[identity, -identity], [-identity, -identity], [-rising, None]]),
        np.r_[wanted, -wanted, np.zeros(size - 1)],
        bounds=(0, 7),
    )
    assert_solves(Problem(domain, oracle, count), reference.fun, method, tolerance=1e-4)


@every_method
def test_on_demand_accuracy_saves_exact_calls(method):
    problem, optimum = problems.l1_fit()

    def lazy(x, target):
        answer = problem.oracle(x, target)
        if answer.value <= target + 1e-9:
            return answer
        drop = 0.1 * (answer.value - target)
        cuts = replace(answer.cuts, intercepts=answer.cuts.intercepts - drop)
        return Answer(answer.value - drop, cuts, exact=False)

    solution = assert_solves(replace(problem, oracle=lazy), optimum, method)
    assert solution.exact_calls < solution.iterations


@every_method
@pytest.mark.parametrize("overshoot", [0.0, 0.05])
def test_uncontrolled_errors_end_within_the_noise_and_prove_no_more(method, overshoot):
    problem, optimum = problems.l1_fit()
    rng = np.random.default_rng(1)

    def noisy(x, target):
        answer, error = problem.oracle(x, target), rng.uniform(-0.05, overshoot)
        cuts = replace(answer.cuts, intercepts=answer.cuts.intercepts + error)
        return Answer(answer.value + error, cuts)

    solution = minimize(replace(problem, oracle=noisy, noise=Noise(0.05, overshoot)), method)
    true_value = problem.oracle(solution.x, np.inf).value + problem.domain.cost @ solution.x
    assert solution.converged
    assert solution.outcome is Outcome.FEASIBLE
    assert solution.bound <= optimum <= true_value <= optimum + 0.05 + overshoot + 1e-3


def test_the_learnt_norm_saves_calls_on_a_narrow_valley():
    weights = np.geomspace(1, 1000, 12)

    def oracle(x, target):
        value = weights @ (x - 1) ** 2
        return Answer(value, Cuts.at(x, value, 2 * weights * (x - 1)))

    learnt, euclidean = (
        assert_solves(Problem(box(12), oracle), 0.0, "doubly_stabilized", max_cuts=most).iterations
        for most in (None, 10_000)
    )
    assert learnt < 0.7 * euclidean


def test_cuts_of_wildly_different_steepness_give_no_false_bound():
    case = chained_cb3(30, "I")

    def oracle(x, target):
        with np.errstate(all="ignore"):
            value, slope = case.oracle(x)
        return Answer(value, Cuts.at(x, value, slope)) if value < 1e100 else Answer(np.inf)

    assert_solves(Problem(box(30), oracle, start=case.start), case.optimum, "level", 1e-5)


@pytest.mark.parametrize("method", ["level", "proximal", "doubly_stabilized", "target_radius"])
def test_a_nearly_smooth_fit_is_proved_as_its_last_ray_flattens(method):
    fit = fit_oracle(*fit_data(20_000, 30))
    oracle = lambda x, target: Answer((reply := fit(x))[0], Cuts.at(x, *reply))  # noqa: E731
    assert minimize(Problem(box(30), oracle), method, Options(1e-4)).outcome is Outcome.OPTIMAL


def test_wrong_multipliers_weaken_a_bound_but_never_falsify_it():
    model = Model(box(1, -5, 5), 1)
    model.add(Cuts.at(np.zeros(1), [0, 0], [[1], [-1]], 0))
    x, no_rows = np.array([2.0]), np.zeros(0)
    assert certified_bound(model, x, np.array([3.0, 3.0]), no_rows, 0) == 0
    assert certified_bound(model, x, np.array([1.0, 0.0]), no_rows, 0) == -5


def slide(x, target):
    """|x0 - x1| - x0 / 100, which falls along (1, 1) only."""
    sign = np.sign(x[0] - x[1]) or 1.0
    value = abs(x[0] - x[1]) - x[0] / 100
    return Answer(value, Cuts.at(x, value, [sign - 0.01, -sign]))


@every_method
def test_unbounded_needs_a_ray(method):
    problem = Problem(box(2), slide)
    assert minimize(problem, method).outcome is Outcome.FEASIBLE
    assert minimize(problem, method).bound == -np.inf
    proved = minimize(replace(problem, recession=lambda ray: slide(ray, np.inf)), method)
    assert proved.outcome is Outcome.UNBOUNDED
    assert slide(proved.ray, np.inf).value < 0


@every_method
def test_an_ever_gentler_descent_is_no_minimum(method):
    def oracle(x, target):
        return Answer(-np.log(x[0]), Cuts.at(x, -np.log(x), -1 / x))

    assert minimize(Problem(box(1, 1), oracle), method).outcome is Outcome.FEASIBLE


@every_method
def test_an_optimum_far_from_the_start_is_found(method):
    def oracle(x, target):
        value = np.abs(x - 3e8).sum()
        return Answer(value + 1e3, Cuts.at(x, value + 1e3, np.sign(x - 3e8)))

    assert_solves(Problem(box(2), oracle), 1e3, method)


@every_method
def test_infeasible_names_the_cuts_in_conflict(method):
    def oracle(x, target):
        values = [1 - x[0], x[0], x[1] - 5]
        slopes = [[-1, 0], [1, 0], [0, 1]]
        return Answer(np.inf, Cuts.at(x, values, slopes, CONSTRAINT, ["low", "high", "aside"]))

    solution = minimize(Problem(box(2), oracle), method)
    assert solution.outcome is Outcome.INFEASIBLE
    assert {weight.label for weight in solution.weights} == {"low", "high"}


@pytest.mark.parametrize("method", ["level", "proximal", "doubly_stabilized", "target_radius"])
def test_bounded_memory_converges_and_its_weights_recover_the_primal(method):
    """A matrix game: the weights of the rows are the other player's optimal strategy."""
    payoff = np.random.default_rng(3).normal(size=(12, 9))

    def oracle(x, target):
        row = int((payoff @ x).argmax())
        return Answer(payoff[row] @ x, Cuts.at(x, payoff[row] @ x, payoff[row], labels=[row]))

    chosen = Options(tolerance=1e-2, max_cuts=4)
    solution = minimize(Problem(problems.simplex(9), oracle), method, chosen)
    strategy = np.zeros(12)
    for _, row, weight in solution.weights:
        strategy[row] += weight
    assert solution.outcome is Outcome.OPTIMAL
    assert len(solution.cuts) <= 4
    assert strategy.sum() == pytest.approx(1)
    assert (strategy @ payoff).min() >= solution.objective - 1.01e-2


@every_method
def test_an_interrupted_oracle_leaves_the_best_point(method):
    problem, optimum = problems.l1_fit(limit=5)
    answers = iter([True] * 6)

    def oracle(x, target):
        return problem.oracle(x, target) if next(answers, False) else None

    monitor = Monitor()
    solution = minimize(replace(problem, oracle=oracle), method, monitor=monitor)
    assert (solution.outcome, solution.iterations) == (Outcome.FEASIBLE, 6)
    assert solution.bound <= optimum <= solution.objective
    assert len(monitor.history) == 6


@every_method
def test_a_problem_without_variables(method):
    def oracle(x, target):
        return Answer(7.0, Cuts.at(x, 7.0, np.zeros((1, 0))))

    assert assert_solves(Problem(box(0), oracle), 7.0, method).iterations == 1
    impossible = Problem(box(0), lambda x, target: Answer(np.inf))
    assert minimize(impossible, method).outcome is Outcome.INFEASIBLE


def test_a_stop_before_the_first_call_is_unknown():
    solution = minimize(problems.maxquad()[0], monitor=Monitor(time_limit=0))
    assert (solution.outcome, solution.x) == (Outcome.UNKNOWN, None)


def test_known_cuts_and_a_start_spare_the_oracle():
    problem, optimum = problems.l1_fit()
    first = minimize(problem)
    again = assert_solves(replace(problem, start=first.x, cuts=first.cuts), optimum, "level")
    assert again.iterations == 1


def test_a_point_that_the_oracle_found_counts():
    def oracle(x, target):
        found = Point(np.array([2.0]), 0.0, "mine")
        return Answer(abs(x[0] - 2), Cuts.at(x, abs(x - 2), np.sign(x - 2)), found=found)

    assert minimize(Problem(box(1, 0, 5), oracle)).payload == "mine"


def test_faults_are_named():
    with pytest.raises(InputError, match="did you mean 'proximal'"):
        minimize(problems.maxquad()[0], "proximl")
    with pytest.raises(SolverError, match="not a number"):
        minimize(Problem(box(1), lambda x, target: Answer(np.nan)))
    with pytest.raises(ValueError, match="no cut for some component"):
        minimize(Problem(box(1), lambda x, target: Answer(0.0, Cuts.at(x, 0, [1])), 2))
