import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from solvers.copulas import marginals as laws
from solvers.core import InputError

PAIRS = [
    (laws.Normal(3, 2), stats.norm(3, 2)),
    (laws.Lognormal(1, 0.6), stats.lognorm(0.6, scale=np.e)),
    (laws.Uniform(0, 5), stats.uniform(0, 5)),
    (laws.Exponential(4), stats.expon(scale=4)),
    (laws.Gamma(0.6, 3), stats.gamma(0.6, scale=3)),
    (laws.Gamma(16, 5), stats.gamma(16, scale=5)),
    (laws.Weibull(0.75, 9), stats.weibull_min(0.75, scale=9)),
    (laws.Weibull(4, 9), stats.weibull_min(4, scale=9)),
    (laws.StudentT(2.5, -1, 3), stats.t(2.5, -1, 3)),
]
TAILS = np.array([1e-12, 1e-4, 0.03, 0.4])


@pytest.mark.parametrize(("law", "peer"), PAIRS)
def test_both_tails_agree_with_scipy(law, peer):
    low, high = peer.ppf(TAILS), peer.isf(TAILS)
    assert_allclose(law.lower_quantile(TAILS), low, rtol=1e-9)
    assert_allclose(law.upper_quantile(TAILS), high, rtol=1e-9)
    assert_allclose(law.below(low), TAILS, rtol=1e-8)
    assert_allclose(law.above(high), TAILS, rtol=1e-8, atol=1e-16)
    assert_allclose(law.log_density(high), peer.logpdf(high), rtol=1e-10)


@pytest.mark.parametrize(("law", "peer"), PAIRS)
def test_score_is_the_slope_of_the_log_density(law, peer):
    x = peer.ppf([0.1, 0.45, 0.9])
    step = 1e-6 * abs(x)
    slope = (peer.logpdf(x + step) - peer.logpdf(x - step)) / (2 * step)
    assert_allclose(law.score(x), slope, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize(("law", "peer"), PAIRS)
def test_ends_of_the_support(law, peer):
    assert law.below(np.array([-np.inf, np.inf])).tolist() == [0, 1]
    assert (law.lower_quantile(np.array(0.0)), law.upper_quantile(np.array(0.0))) == peer.support()


@pytest.mark.parametrize(
    ("law", "values", "words"),
    [(laws.Normal, (1, 0), "sd must be above 0"), (laws.Uniform, (2, 1), "must be below upper")],
)
def test_impossible_parameters_are_refused(law, values, words):
    with pytest.raises(InputError, match=words):
        law(*values)
