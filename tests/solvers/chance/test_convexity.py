import numpy as np
import pytest
from scipy import optimize, special, stats

from solvers.chance.convexity import analyse
from solvers.core import InputError, Monitor, Outcome
from tests.solvers.chance.models import (
    GAMMA,
    NORMAL,
    covering,
    document,
    loaded,
    solved,
    two_plants,
)

INDEPENDENT = {"family": "independent"}
WEAK = {"distribution": "weibull", "shape": 0.7, "scale": 100}


def loads(copula=INDEPENDENT):
    """Each load's risk is concave, so the best plan puts all of the risk on one of them."""
    variables = {"a": {"cost": 5, "upper": 3}, "b": {"cost": 4, "upper": 20}, "c": {"cost": 3}}
    rows = {name: covering(name, WEAK, "<=") for name in variables}
    return document(variables, rows, copula, 0.85, sense="max")


def threshold(law, sense, copula):
    rows = {name: covering(name, law, sense) for name in "ab"}
    return analyse(loaded(document({"a": {}, "b": {}}, rows, copula))).threshold


def portfolio(mean, level, sense="<=", rhs=10):
    """Two separate rows, each with one normal coefficient of deviation 1."""
    rows = {
        name: {
            "terms": {name: mean},
            "sense": sense,
            "rhs": rhs,
            "covariance": {"variables": [name], "matrix": [[1]]},
        }
        for name in "ab"
    }
    goal = "max" if sense == "<=" else "min"
    return document({"a": {"cost": 1}, "b": {"cost": 1}}, rows, INDEPENDENT, level, sense=goal)


def test_threshold_is_where_the_hazard_rate_turns():
    """For independent `<=` rows, -log(u) is convex where the law's hazard rate rises."""
    law = stats.lognorm(1.5)
    peak = optimize.minimize_scalar(lambda x: -law.pdf(x) / law.sf(x), bounds=(1e-3, 5)).x
    found = threshold({"distribution": "lognormal", "mu": 0, "sigma": 1.5}, "<=", INDEPENDENT)
    assert law.sf(peak) <= found <= law.sf(peak) + 0.005


@pytest.mark.parametrize(
    ("law", "sense", "copula", "expected"),
    [
        (WEAK, "<=", INDEPENDENT, 1),
        (WEAK, ">=", INDEPENDENT, 0),
        (WEAK, "<=", {"family": "gumbel", "theta": 1.5}, 0),
        (WEAK, "<=", {"family": "gumbel", "theta": 1.4}, 1),
        (NORMAL, "<=", {"family": "gaussian", "theta": 0.5}, 0),
        (GAMMA, ">=", {"family": "gaussian", "theta": 0.5}, 0),
        (NORMAL, ">=", {"family": "student_t", "theta": 0.5, "df": 4}, 1),
    ],
)
def test_thresholds_with_a_known_answer(law, sense, copula, expected):
    assert threshold(law, sense, copula) == expected


def student(df):
    return {"distribution": "student_t", "df": df, "loc": 0, "scale": 1}, stats.t(df)


LAWS = [
    (NORMAL, stats.norm(100, 15)),
    ({"distribution": "uniform", "lower": 0, "upper": 1}, stats.uniform()),
    ({"distribution": "exponential", "mean": 1}, stats.expon()),
    *(({"distribution": "lognormal", "mu": 0, "sigma": s}, stats.lognorm(s)) for s in (0.3, 3)),
    *(({"distribution": "gamma", "shape": k, "scale": 1}, stats.gamma(k)) for k in (0.5, 9)),
    *(
        ({"distribution": "weibull", "shape": k, "scale": 1}, stats.weibull_min(k))
        for k in (0.6, 2, 4)
    ),
    *map(student, (1, 3.9, 4, 30)),
]
RISING = {  # Functions of the risk in which each copula's safe set is convex.
    ("independent", None): lambda q: -np.log1p(-q),
    ("clayton", -0.5): lambda q: -np.expm1(0.5 * np.log1p(-q)),
    ("clayton", 2): lambda q: np.expm1(-2 * np.log1p(-q)),
    ("gumbel", 1.5): lambda q: (-np.log1p(-q)) ** 1.5,
    ("joe", 2.5): lambda q: -np.log1p(-(q**2.5)),
    ("frank", -3): lambda q: -np.log1p(-np.expm1(-3 * q) / np.expm1(-3)),
    ("frank", 5): lambda q: -np.log1p(-np.expm1(5 * q) / np.expm1(5)),
    ("amh", -1): lambda q: np.log1p(2 * q / (1 - q)),
    ("gaussian", 0.5): stats.norm.ppf,
    ("student_t", 0.5): stats.t(4).ppf,
}


@pytest.mark.parametrize(("family", "theta"), RISING)
@pytest.mark.parametrize("sense", [">=", "<="])
def test_thresholds_against_second_differences(family, theta, sense):
    """Above its threshold a row is convex, and the first failure is not far below."""
    copula = {"family": family} | ({"theta": theta} if theta else {})
    copula |= {"df": 4} if family == "student_t" else {}
    risks = special.expit(np.linspace(-16, 6, 441))
    for law, known in LAWS:
        rows = {name: covering(name, law, sense) for name in "ab"}
        found = analyse(loaded(document({"a": {}, "b": {}}, rows, copula))).threshold
        margins = known.isf(risks) if sense == ">=" else -known.ppf(risks)
        slopes = -np.diff(RISING[family, theta](risks)) / np.diff(margins)
        fails = slopes[1:] < slopes[:-1] * (1 - 1e-5)
        assert not fails[risks[2:] <= 1 - found].any(), law
        if found < 1:
            assert found <= (1 - risks[fails.argmax()] if fails.any() else 0) + 0.02, law


def test_a_tail_that_turns_beyond_any_grid_is_not_proved():
    """A lognormal tail ends lighter than Student's, though here only at risks below 1e-30."""
    law = {"distribution": "lognormal", "mu": 0, "sigma": 3}
    assert threshold(law, ">=", {"family": "student_t", "theta": 0.5, "df": 4}) == 1


@pytest.mark.parametrize("method", ["auto", "level", "supporting_hyperplane"])
def test_no_invalid_cut_becomes_a_bound(method):
    monitor, optimum = Monitor(), 4 * stats.weibull_min.ppf(0.15, 0.7, scale=100)
    result = solved(loads(), monitor, method=method)
    assert (result.outcome, result.objective) == (Outcome.LOCAL, pytest.approx(optimum, rel=1e-5))
    assert all(point.bound is None or point.bound >= optimum for point in monitor.history)
    assert (
        stats.weibull_min.sf(list(result.solution.values()), 0.7, scale=100).prod() >= 0.85 - 1e-9
    )
    assert any("not proved convex" in text and "weibull" in text for text in result.warnings)


def test_cuts_refuses_what_is_not_convex():
    with pytest.raises(InputError, match="not proved convex"):
        solved(loads(), method="cuts")


@pytest.mark.parametrize("method", ["auto", "level"])
def test_random_coefficients_above_their_threshold_are_proved(method):
    result = solved(portfolio(0.5, 0.97), method=method)
    optimum = 2 * 10 / (0.5 + stats.norm.ppf(0.97**0.5))
    z = stats.norm.ppf(result.details["convexity_threshold"])
    assert z * (z - 0.5) == pytest.approx(2)
    assert (result.outcome, result.objective) == (Outcome.OPTIMAL, pytest.approx(optimum, rel=2e-6))


def test_random_coefficients_outside_the_lemma_are_local():
    result = solved(portfolio(5, 0.9, ">="), starts=2)
    optimum = 2 * 10 / (5 - stats.norm.ppf(0.9**0.5))
    assert (result.outcome, result.objective) == (Outcome.LOCAL, pytest.approx(optimum, rel=1e-6))
    assert result.details["convexity_threshold"] == 1


def test_random_coefficients_with_integers():
    data = portfolio(5, 0.9, ">=", rhs=100)
    for variable in data["variables"].values():
        variable["integer"] = True
    a, b = np.mgrid[20:60, 20:60]
    meets = stats.norm.cdf(5 - 100 / a) * stats.norm.cdf(5 - 100 / b) >= 0.9
    assert solved(data, starts=1).objective == (a + b)[meets].min()


def test_a_plan_that_a_descent_only_passed_is_not_called_local():
    """Under the lower Frechet bound the probability is u + v - 1, and 0 a long step away."""
    result = solved(two_plants({"family": "clayton", "theta": -1}, 1e-6), starts=1)

    def cost(u):
        return 3 * stats.norm.ppf(u, 100, 15) + 2 * stats.gamma.ppf(1 + 1e-6 - u, 16, scale=5)

    least = optimize.minimize_scalar(cost, bounds=(0.001, 0.5)).fun
    assert result.outcome is not Outcome.LOCAL or result.objective <= least * 1.0001


def test_the_safest_plan_is_sought_away_from_the_tip_of_a_cone():
    data = portfolio(1.2, 0.9, ">=", rhs=1)
    for variable in data["variables"].values():
        variable["upper"] = 10
    highest = solved(data, starts=1).details["highest_probability"]
    assert highest == pytest.approx(stats.norm.cdf(1.1) ** 2, rel=1e-6)
