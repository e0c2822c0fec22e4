import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from solvers.copulas import make_copula
from solvers.copulas.kernels import central_quantile, normal_below, tail_quantile
from solvers.core import InputError, LimitError

MATRIX = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])


def elliptical(df, size, **strength):
    return make_copula("student_t" if df else "gaussian", size, df=df, **strength)


def one_factor_risk(shared, risks, df):
    """By quadrature over the common factor and, for Student t, the logarithm of the divisor."""
    factor, logs = np.linspace(-10, 10, 401), np.linspace(-25, 3, 561)
    radii, weights = np.ones(1), np.ones(1)
    if df:
        radii = np.exp(logs)
        weights = stats.chi(df, scale=df**-0.5).pdf(radii) * radii * (logs[1] - logs[0])
    limits = stats.t.isf(risks, df) if df else stats.norm.isf(risks)
    room = radii[:, None, None] * limits - np.sqrt(shared) * factor[:, None]
    fails = -np.expm1(special.log_ndtr(room / np.sqrt(1 - shared)).sum(axis=2))
    return weights @ fails @ stats.norm.pdf(factor) * (factor[1] - factor[0])


@pytest.mark.parametrize(
    ("quantile", "shares"),
    [(central_quantile, [0.03, 0.4, 0.97]), (tail_quantile, [1e-200, 1e-9, 0.02, 0.99, 1 - 1e-9])],
)
def test_normal_quantile_agrees_with_scipy(quantile, shares):
    assert_allclose([quantile.py_func(p) for p in shares], special.ndtri(shares), rtol=2e-9)


def test_normal_law_agrees_with_scipy():
    scores = np.append(np.linspace(-10, 10, 401), [-1e30, 1e30])
    assert_allclose([normal_below.py_func(x) for x in scores], special.ndtr(scores), 0, 1e-13)


@pytest.mark.parametrize("df", [None, 4])
def test_safe_rows_get_little_work_and_change_nothing(df):
    risks, step = np.array([0.05, 1e-13, 0.02, 1e-5, 1e-12, 0.01]), 1e-7 * np.eye(6)
    integrator = elliptical(df, 6, theta=0.5).integrator(risks)
    truth, (value, error) = one_factor_risk(0.5, risks, df), integrator.risk(risks)
    assert abs(value - truth) <= 1.5 * error
    slopes = [(one_factor_risk(0.5, risks + step[row], df) - truth) / 1e-7 for row in (0, 2, 5)]
    assert_allclose(integrator.gradient(risks, thrifty=True)[[0, 2, 5]], slopes, rtol=3e-3)


@pytest.mark.parametrize("df", [None, 4])
@pytest.mark.parametrize("scale", [0.2, 1e-4, 1e-8])
def test_error_is_relative_and_covers_the_truth(df, scale):
    risks = scale * np.linspace(0.1, 1, 6)
    value, error = elliptical(df, 6, theta=0.7).risk(risks)
    assert abs(value - one_factor_risk(0.7, risks, df)) <= 1.5 * error <= 1.5e-3 * value


@pytest.mark.parametrize("df", [None, 4])
def test_gradient_against_differences(df):
    risks, step = np.array([0.02, 0.05, 0.01, 0.002]), 1e-6 * np.eye(4)
    slopes = [
        one_factor_risk(0.5, risks + h, df) - one_factor_risk(0.5, risks - h, df) for h in step
    ]
    assert_allclose(
        elliptical(df, 4, theta=0.5).gradient(risks), np.array(slopes) / 2e-6, rtol=3e-3
    )


@pytest.mark.parametrize("df", [None, 5])
def test_agreement_with_scipy(df):
    copula, risks = elliptical(df, 3, correlation=MATRIX), np.array([0.1, 0.2, 0.05])
    single = stats.t(df) if df else stats.norm()
    joint = stats.multivariate_t(shape=MATRIX, df=df, seed=1) if df else None
    joint = joint or stats.multivariate_normal(cov=MATRIX, seed=1)
    limits = single.isf(risks)
    assert 1 - copula.risk(risks).value == pytest.approx(joint.cdf(limits), abs=3e-4)
    density = joint.logpdf(limits) - single.logpdf(limits).sum()
    assert copula.log_density(risks[None])[0] == pytest.approx(density, abs=1e-6)
    sample = copula.sample(20_000, 3, np.random.default_rng(0))
    assert (sample >= risks).all(axis=1).mean() == pytest.approx(joint.cdf(limits), abs=0.01)


@settings(max_examples=10)
@given(
    st.lists(st.floats(-20, -0.1).map(np.exp), min_size=2, max_size=4),
    st.floats(-0.3, 0.999),
    st.sampled_from([None, 1, 30]),
)
def test_margins_and_frechet_bounds(risks, shared, df):
    copula, risks = elliptical(df, len(risks), theta=shared), np.array(risks)
    integrator = copula.integrator(risks)
    assert risks.max() <= integrator.risk(risks).value <= risks.sum() * (1 + 1e-9)
    alone = np.where(np.arange(len(risks)) == 1, risks, 0)
    assert integrator.risk(alone).value == pytest.approx(risks[1], rel=1e-6)


@pytest.mark.parametrize(("shared", "risk"), [(1, 0.2), (-1, 0.3), (0, 0.28)])
def test_extreme_correlations(shared, risk):
    value = elliptical(None, 2, theta=shared).risk(np.array([0.1, 0.2])).value
    assert value == pytest.approx(risk, abs=1e-6)


def test_threads_do_not_change_the_value(monkeypatch):
    values = set()
    for threads in "13":
        monkeypatch.setenv("OPTSITE_SOLVER_THREADS", threads)
        values.add(elliptical(4, 3, correlation=MATRIX).risk(np.array([0.1, 0.2, 0.05])))
    assert len(values) == 1


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], r"symmetric, but entry \(1, 2\) is 0.5"),
        ([[1, 0, 0], [0, 4, 0], [0, 0, 1]], r"diagonal, but entry \(2, 2\) is 4"),
        ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], "between -1 and 1"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "not positive semidefinite.*1, 2, 3"),
        ([[1, 0], [0, 1]], "2 by 2, but there are 3 chance rows"),
        ([1, 0, 0], "must be square"),
    ],
)
def test_what_is_no_correlation_is_refused(matrix, words):
    with pytest.raises(InputError, match=words):
        make_copula("gaussian", 3, correlation=np.array(matrix))


def test_too_many_rows_are_refused():
    with pytest.raises(LimitError, match="at most 200 rows"):
        make_copula("gaussian", 5000, theta=0.5)
