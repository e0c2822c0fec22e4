import numpy as np
import pytest
from scipy import stats

from solvers.stochastic.risk import Risk
from solvers.stochastic.samples import confidence_limits, latin_hypercube


def test_a_latin_hypercube_has_one_point_in_each_slice():
    points = latin_hypercube(np.random.default_rng(0), 50, 3)
    assert (np.arange(50) == np.sort((points * 50).astype(int), axis=0).T).all()
    assert np.abs(np.corrcoef(points.T) - np.eye(3)).max() < 0.4


def test_confidence_limits_are_students():
    values = [3.0, 1.0, 4.0, 1.5, 9.0]
    assert confidence_limits(values) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    assert confidence_limits([3.0]) == (-np.inf, np.inf)


@pytest.mark.parametrize(("weight", "level"), [(0, 0.9), (0.4, 0.7), (1, 0), (1, 0.99)])
def test_risk_is_the_minimum_of_rockafellar_and_uryasev_alone_and_in_groups(weight, level):
    rng, sizes, risk = np.random.default_rng(0), (1, 7, 4), Risk(weight, level)
    groups = [(rng.integers(4, size=n).astype(float), rng.dirichlet(np.ones(n))) for n in sizes]
    expected = [
        (1 - weight) * p @ c + weight * min(t + p @ np.maximum(c - t, 0) / (1 - level) for t in c)
        for c, p in groups
    ]
    assert [risk.of(*group) for group in groups] == pytest.approx(expected)
    together = *np.hstack(groups), np.repeat(range(3), sizes)
    assert risk.of_each(*together) == pytest.approx(expected)
