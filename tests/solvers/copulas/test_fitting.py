from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from solvers.copulas import make_copula
from solvers.copulas import marginals as laws
from solvers.copulas.fitting import fit_marginal, rank_copulas, ranks_as_risks

MATRIX = np.array([[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]])


def ranked(copula, size, count=1500):
    needs = -copula.sample(count, size, np.random.default_rng(2))
    return rank_copulas(ranks_as_risks(needs))


@pytest.mark.parametrize(
    "law",
    [
        laws.Normal(-5, 2),
        laws.Lognormal(2, 0.7),
        laws.Uniform(3, 9),
        laws.Exponential(40),
        laws.Gamma(2.5, 10),
        laws.Weibull(6, 100),
        laws.StudentT(3, 10, 2),
    ],
)
def test_marginals_are_recovered(law):
    fitted = fit_marginal(law.lower_quantile(np.random.default_rng(0).random(4000)))
    assert fitted.name == law.name
    assert astuple(fitted) == pytest.approx(astuple(law), rel=0.1)


@pytest.mark.parametrize(
    ("family", "theta", "size"),
    [
        ("clayton", 2, 3),
        ("gumbel", 2, 3),
        ("joe", 3, 12),
        ("frank", 7, 3),
        ("frank", -7, 2),
        ("amh", 0.7, 6),
    ],
)
def test_archimedean_families_are_recovered(family, theta, size):
    best = ranked(make_copula(family, size, theta=theta), size)[0].copula
    assert (best.family, best.theta) == (family, pytest.approx(theta, rel=0.08))


@pytest.mark.parametrize(("family", "df"), [("gaussian", None), ("student_t", 4)])
def test_elliptical_families_are_recovered(family, df):
    best = ranked(make_copula(family, 3, correlation=MATRIX, df=df), 3)[0].copula.as_json()
    assert (best["family"], best.get("df", 0)) == (family, pytest.approx(df or 0, rel=0.25))
    assert_allclose(best["correlation"], MATRIX, atol=0.05)


def test_columns_in_lockstep_give_a_strong_fit():
    column = np.arange(30.0)
    assert rank_copulas(ranks_as_risks(np.column_stack([column, column])))[0].copula.tau > 0.95


@settings(max_examples=15)
@given(st.lists(st.integers(0, 6), min_size=10, max_size=30), st.sampled_from([1e-6, 1, -1e9]))
def test_any_varying_data_is_fitted_inside_the_support(counts, unit):
    values = unit * np.array([*counts, 7.0])
    assert np.isfinite(fit_marginal(values).log_density(values)).all()
