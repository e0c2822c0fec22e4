from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from solvers.copulas import make_copula
from solvers.core import InputError

USUAL = [("independent", None), ("clayton", 2), ("gumbel", 1.7), ("joe", 2.5), ("frank", 6)]
USUAL += [("amh", 0.8)]
NEGATIVE = [("clayton", -0.3), ("frank", -4), ("amh", -0.9)]
EXTREME = [("clayton", 1e-9), ("clayton", 1000), ("gumbel", 1), ("gumbel", 1000), ("joe", 1)]
EXTREME += [("joe", 1000), ("frank", 1e-9), ("frank", 1000), ("frank", -1000), ("amh", 0.999999)]
EXTREME += [("clayton", -1)]
RISKS = st.lists(st.floats(-25, -1e-3).map(np.exp), min_size=2, max_size=6)


def exact(family, theta, u):
    """The textbook formula, with as many digits as the caller's context has."""
    t = Decimal(theta or 1)
    if family == "clayton":
        return (sum(x**-t for x in u) - len(u) + 1) ** (-1 / t)
    if family == "joe":
        return 1 - (1 - np.prod([1 - (1 - x) ** t for x in u])) ** (1 / t)
    if family == "frank":
        ratio = np.prod([(-t * x).exp() - 1 for x in u]) / ((-t).exp() - 1) ** (len(u) - 1)
        return -(1 + ratio).ln() / t
    if family == "amh":
        return (1 - t) / (np.prod([(1 - t * (1 - x)) / x for x in u]) - t)
    return (-(sum((-x.ln()) ** t for x in u) ** (1 / t))).exp()


def made(family, theta, risks):
    risks = np.array(risks[:2] if (theta or 0) < 0 else risks)
    return make_copula(family, len(risks), theta=theta), risks


@pytest.mark.parametrize(("family", "theta"), USUAL + NEGATIVE)
@pytest.mark.parametrize("scale", [0.9, 1e-4, 1e-12])
def test_risk_and_gradient_keep_their_digits(family, theta, scale):
    copula, risks = made(family, theta, scale * np.array([0.3, 0.5, 0.1]))
    with localcontext(prec=90):
        u, step = [1 - Decimal(q) for q in risks], Decimal("1e-30")
        value = exact(family, theta, u)
        slope = (exact(family, theta, [u[0] + step, *u[1:]]) - value) / step
        assert copula.risk(risks).value == pytest.approx(float(1 - value), rel=1e-12, abs=0)
    assert copula.gradient(risks)[0] == pytest.approx(float(slope), rel=1e-10)


@pytest.mark.parametrize(("family", "theta"), USUAL + NEGATIVE + EXTREME)
@given(risks=RISKS)
def test_margins_and_frechet_bounds(family, theta, risks):
    copula, risks = made(family, theta, risks)
    with np.errstate(all="ignore"):
        unclipped = copula.risk_at(np.logaddexp.reduce(copula.log_generator(risks)))
        alone = copula.risk_at(copula.log_generator(risks))
    assert risks.max() * (1 - 1e-9) <= unclipped <= min(1, risks.sum()) * (1 + 1e-9)
    assert_allclose(alone, risks, rtol=1e-9)
    assert ((copula.gradient(risks) >= 0) & (copula.gradient(risks) <= 1 + 1e-9)).all()
    assert copula.risk(np.zeros_like(risks)).value == 0
    assert copula.risk(np.append(1.0, risks[1:])).value == 1


@pytest.mark.parametrize(("family", "theta"), USUAL + NEGATIVE)
def test_curvature_is_the_slope_of_the_log_slope(family, theta):
    copula, risks = made(family, theta, [0.02, 0.6])
    slope = (copula.log_slope(risks + 1e-7) - copula.log_slope(risks - 1e-7)) / 2e-7
    assert_allclose(copula.curvature(risks), slope, rtol=1e-6)


@pytest.mark.parametrize(("family", "theta"), USUAL + NEGATIVE)
def test_density_is_the_mixed_derivative(family, theta):
    copula, risks = made(family, theta, [0.2, 0.35, 0.6, 0.1])
    with localcontext(prec=90):
        step, total = Decimal("1e-14"), 0
        for corner in np.ndindex(*[2] * len(risks)):
            u = [1 - Decimal(q) - step * side for q, side in zip(risks, corner, strict=True)]
            total += (-1) ** sum(corner) * exact(family, theta, u)
        density = float(total / step ** len(risks))
    assert np.exp(copula.log_density(risks[None])[0]) == pytest.approx(density, rel=1e-9)


@pytest.mark.parametrize("family", ["clayton", "gumbel", "frank"])
def test_agreement_with_statsmodels(family):
    from statsmodels.distributions.copula import api

    peer = getattr(api, f"{family.title()}Copula")(theta=2.5, k_dim=3)
    copula, u = make_copula(family, 3, theta=2.5), np.array([0.7, 0.9, 0.55])
    assert 1 - copula.risk(1 - u).value == pytest.approx(peer.cdf(u))
    assert copula.log_density(1 - u[None])[0] == pytest.approx(peer.logpdf(u))
    assert copula.tau == pytest.approx(peer.tau(), abs=1e-6)


@pytest.mark.parametrize(("family", "theta"), USUAL + NEGATIVE + EXTREME)
def test_samples_follow_the_copula(family, theta):
    copula, risks = made(family, theta, [0.1, 0.3, 0.05])
    sample = copula.sample(20_000, len(risks), np.random.default_rng(1))
    assert (sample < risks).any(axis=1).mean() == pytest.approx(copula.risk(risks).value, abs=0.012)
    assert stats.kstest(sample[:, -1], "uniform").statistic < 0.015
    assert stats.kendalltau(*sample[:, :2].T).statistic == pytest.approx(copula.tau, abs=0.02)


@pytest.mark.parametrize(
    ("family", "tau", "theta"),
    [
        ("clayton", 0.5, 2),
        ("gumbel", 0.75, 4),
        ("frank", -0.5, -5.7362827),
        ("clayton", -0.2, -1 / 3),
    ],
)
def test_theta_from_kendalls_tau(family, tau, theta):
    assert make_copula(family, 2, tau=tau).theta == pytest.approx(theta, rel=1e-6)


@pytest.mark.parametrize(
    ("family", "arguments", "words"),
    [
        ("frank", {"theta": -1}, "theta of the frank copula must be at least 0 for 3 rows"),
        ("clayton", {"theta": -0.6}, "at least -0.5"),
        ("gumbel", {"theta": 0.5}, "between 1 and 1000"),
        ("amh", {"tau": 0.5}, "between 0 and 0.3333"),
        ("joe", {}, "exactly one of theta, tau"),
        ("joe", {"theta": 2, "df": 3}, "takes no df"),
        ("gumble", {"theta": 2}, "did you mean 'gumbel'"),
    ],
)
def test_what_is_no_copula_is_refused(family, arguments, words):
    with pytest.raises(InputError, match=words):
        make_copula(family, 3, **arguments)
