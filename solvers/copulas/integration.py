"""The risk of an elliptical copula, by randomized quasi-Monte Carlo.

With the rows in order of falling risk q,

    risk = sum_i q_i P(rows before i hold | row i fails),
    d risk / d q_i = P(all other rows hold | row i is at its limit).

Each integral is a conditional probability, so the error is relative to the risk, however small
that is. Integrating the probability that all rows hold would miss the rare failures.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import special
from scipy.stats import qmc

from solvers.copulas.copula import Estimate
from solvers.copulas.elliptical import ROUNDING
from solvers.copulas.kernels import BLOCK, UNIT, mean_hold
from solvers.copulas.marginals import Marginal, StudentT
from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.monitor import Monitor
from solvers.core.threads import thread_budget

STREAMS = 8
"""Independent shifts of the points. Their spread measures the error."""
ROUGH_POINTS = 4096
GRADIENT_POINTS = 1024
MOST_POINTS = 2**16
MOST_STEPS = 3e8
"""Points times rows, for one precise value: some seconds."""
LARGEST_ERROR = 1e-4
LARGEST_RELATIVE_ERROR = 1e-3
NEGLIGIBLE_SHARE = 1e-9
"""A risk below this share of the largest is added whole, as if its row always failed alone."""
MINOR_SHARE = 1e-3
RARE_FAILURE = 1e-7
"""A derivative leaves out the rows that are less likely than this to fail with its own."""
_FARTHEST_LIMIT = 1e30

T = TypeVar("T")


@dataclass(frozen=True)
class _Term:
    """The other rows, given the score of `row`. The first `before` of them are riskier."""

    correlation: Floats
    row: int
    others: Indices
    before: int
    share: float

    @cached_property
    def leanings(self) -> Floats:
        return self.correlation[self.row, self.others]

    @cached_property
    def factor(self) -> Floats:
        given = self.correlation[self.others][:, self.others]
        given -= np.outer(self.leanings, self.leanings)
        return np.linalg.cholesky(given + 4 * ROUNDING * np.eye(len(given)))


class Integrator:
    """Its points are fixed, so `risk` and `gradient` are smooth functions of the risks.

    In a large model most rows are far safer than the riskiest, and get little or no work.
    """

    def __init__(
        self, correlation: Floats, law: Marginal, risks: Floats, seed: int, monitor: Monitor
    ) -> None:
        self._law, self._monitor, size = law, monitor, len(risks)
        rng = np.random.default_rng(seed)
        self._sobol = qmc.Sobol(size + 1, bits=30, rng=rng)
        self._points = np.zeros((size + 1, 0), np.int32)
        self._shifts = rng.integers(2**30, size=(STREAMS, size, size + 1), dtype=np.int32)
        self._squares: list[Floats] = []
        self._terms = self._split(correlation, risks)
        self._last_risk: tuple[Floats, Estimate] = np.zeros(0), Estimate(0.0)

    def risk(self, risks: Floats) -> Estimate:
        """A quick value, for the steps of a solver. A stop does not cut it short."""
        if not np.array_equal(risks, self._last_risk[0]):
            found = self._estimate(risks, self._counts(ROUGH_POINTS), lambda: False)
            self._last_risk = risks.copy(), found
        return self._last_risk[1]

    def precise_risk(self, risks: Floats) -> Estimate:
        """Takes more points until the error is small enough, the limit of work, or a stop."""
        points, best = ROUGH_POINTS, self.risk(risks)
        wanted = min(LARGEST_ERROR, LARGEST_RELATIVE_ERROR * best.value)
        while best.error > wanted and points < MOST_POINTS * len(risks):
            points *= 4 if best.error > 2 * wanted else 2
            counts = self._counts(points)
            if STREAMS * np.dot(counts, self._depths(risks)) > MOST_STEPS:
                break
            finer = self._estimate(risks, counts, self._monitor.should_stop)
            if math.isnan(finer.value):
                break
            best = finer
        return best

    def gradient(self, risks: Floats, *, thrifty: bool = False) -> Floats:
        """`thrifty` spends little on the derivatives in risks that add little to the joint one.

        After a stop, the entries that are still to come are only upper limits.
        """
        shares = risks / (risks.max() or 1.0) if thrifty else np.ones(len(risks))
        major = int(np.count_nonzero(shares >= MINOR_SHARE))
        most = GRADIENT_POINTS * 4 if len(risks) <= 16 else GRADIENT_POINTS // (1 + (major > 64))
        self._draw(most)
        limits = self._limits(risks)

        def derivative(term: _Term) -> float:
            failures = self._failures_given(term, limits)
            if shares[term.row] < MINOR_SHARE**2 or self._monitor.should_stop():
                return float(1 - failures.max(initial=0))
            count = most if shares[term.row] >= MINOR_SHARE else 2 * BLOCK
            scores, depth = np.full(count, limits[term.row]), _depth(failures > RARE_FAILURE)
            return self._mean_hold(term, depth, limits, scores, term.row % STREAMS)

        return np.array(_in_parallel(derivative, self._terms))

    def _failures_given(self, term: _Term, limits: Floats) -> Floats:
        """The probability that each other row fails, if the term's row is at its limit."""
        score = limits[term.row]
        room = _room(limits[term.others], term.leanings, score)
        if not isinstance(self._law, StudentT):
            return special.ndtr(-room)
        df = self._law.df
        return special.stdtr(df + 1, -room * math.sqrt((df + 1) / (df + score**2)))

    def _split(self, correlation: Floats, risks: Floats) -> list[_Term]:
        limits = self._limits(risks)
        ranks = np.argsort(np.argsort(-risks, kind="stable"))
        # The riskiest row's term is exact, and needs no points.
        weights = np.where(ranks > 0, risks + risks.mean() / 10 + 1e-300, 0)
        terms = []
        for row, share in enumerate(weights / (weights.sum() or 1)):
            # The rows likeliest to fail with this one get the best coordinates of the points.
            order = np.lexsort((_room(limits, correlation[row], limits[row]), ranks > ranks[row]))
            terms.append(_Term(correlation, row, order[order != row], int(ranks[row]), share))
        return terms

    def _counts(self, points: int) -> list[int]:
        """A power of two for each term, as Sobol's points need."""
        wanted = np.clip([points * term.share for term in self._terms], BLOCK, MOST_POINTS)
        return [2 ** round(math.log2(count)) for count in wanted]

    def _depths(self, risks: Floats) -> list[int]:
        """How many rows each term integrates over. Leaving one out can only overstate the risk."""
        matters = risks > NEGLIGIBLE_SHARE * risks.max()
        return [
            _depth(matters[term.others[: term.before]]) if matters[term.row] else 0
            for term in self._terms
        ]

    def _estimate(self, risks: Floats, counts: list[int], stopped: Callable[[], bool]) -> Estimate:
        self._draw(max(counts))
        limits, depths = self._limits(risks), self._depths(risks)

        def holds(term: _Term) -> Floats:
            """In each stream."""
            if not depths[term.row]:
                return np.ones(STREAMS)
            uniforms = self._uniforms(0, counts[term.row], self._shifts[:, term.row, :1])
            found = np.full(STREAMS, np.nan)
            for stream, scores in enumerate(self._limits(uniforms * risks[term.row])):
                if not stopped():
                    found[stream] = self._mean_hold(term, depths[term.row], limits, scores, stream)
            return found

        values = risks @ np.array(_in_parallel(holds, self._terms))
        error = 3 * values.std(ddof=1) / math.sqrt(STREAMS)
        return Estimate(float(np.clip(values.mean(), risks.max(), 1)), float(error))

    def _mean_hold(
        self, term: _Term, size: int, limits: Floats, scores: Floats, stream: int
    ) -> float:
        radii, skipped = np.ones(len(scores)), 1
        if isinstance(self._law, StudentT):
            radii = np.sqrt(self._squares[stream][: len(scores)] / (self._law.df + scores**2))
            skipped = 2
        points, shifts = self._points[skipped:], self._shifts[stream, term.row, skipped:]
        others = limits[term.others[:size]]
        arrays = others, term.leanings, term.factor, scores, radii
        return float(mean_hold(points, shifts, *arrays))

    def _limits(self, risks: Floats) -> Floats:
        limits = self._law.upper_quantile(np.clip(risks, 1e-100, 1 - 1e-16))
        return np.clip(limits, -_FARTHEST_LIMIT, _FARTHEST_LIMIT)

    def _uniforms(self, coordinate: int, count: int, shift: Any) -> Floats:
        return ((self._points[coordinate, :count] ^ shift) + 0.5) * UNIT

    def _draw(self, count: int) -> None:
        """Makes sure that there are this many points."""
        if (missing := count - self._points.shape[1]) <= 0:
            return
        added = (self._sobol.random(missing).T / UNIT).astype(np.int32)
        self._points = np.ascontiguousarray(np.hstack([self._points, added]))
        if isinstance(self._law, StudentT):
            # Given one score, the common divisor of the others is a chi-square with df + 1.
            uniforms = (self._uniforms(1, count, shift) for shift in self._shifts[:, 0, 1])
            self._squares = [2 * special.gammaincinv((self._law.df + 1) / 2, u) for u in uniforms]


def _room(limits: Floats, leanings: Floats, score: float) -> Floats:
    """Up to the limits, in Gaussian deviations given one score."""
    return (limits - leanings * score) / np.sqrt(1 + ROUNDING - leanings**2)


def _depth(matters: Mask) -> int:
    """The length of the shortest beginning that holds all rows that matter."""
    return int(np.flatnonzero(matters).max(initial=-1)) + 1


def _in_parallel(function: Callable[[_Term], T], terms: list[_Term]) -> list[T]:
    if (threads := min(thread_budget(), len(terms))) == 1:
        return list(map(function, terms))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, terms))
