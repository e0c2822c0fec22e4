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
from functools import partial
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from solvers.copulas.copula import Estimate
from solvers.copulas.elliptical import ROUNDING
from solvers.copulas.kernels import BLOCK, UNIT, mean_hold, workspace
from solvers.copulas.marginals import Marginal, StudentT
from solvers.core.arrays import Floats, Indices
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
_FARTHEST_LIMIT = 1e30


@dataclass(frozen=True)
class _Term:
    """The other rows, given the score of `row`. The first `before` of them are riskier."""

    row: int
    others: Indices
    before: int
    leanings: Floats
    factor: Floats
    share: float


class Integrator:
    """Its points are fixed, so `risk` and `gradient` are smooth functions of the risks."""

    def __init__(self, correlation: Floats, law: Marginal, risks: Floats, seed: int) -> None:
        self._law, size = law, len(risks)
        rng = np.random.default_rng(seed)
        self._sobol = qmc.Sobol(size + 1, bits=30, rng=rng)
        self._points = np.zeros((size + 1, 0), np.int32)
        self._shifts = rng.integers(2**30, size=(STREAMS, size, size + 1), dtype=np.int32)
        self._squares: list[Floats] = []
        self._terms = self._split(correlation, risks)

    def risk(self, risks: Floats) -> Estimate:
        """A quick value, for the steps of a solver."""
        return self._estimate(risks, self._counts(ROUGH_POINTS), lambda: False)

    def precise_risk(self, risks: Floats, stopped: Callable[[], bool] = lambda: False) -> Estimate:
        """Takes more points until the error is small enough, or the limit of work is reached."""
        points, best = ROUGH_POINTS, self.risk(risks)
        wanted = min(LARGEST_ERROR, LARGEST_RELATIVE_ERROR * best.value)
        while best.error > wanted and points < MOST_POINTS * len(risks):
            points *= 4 if best.error > 2 * wanted else 2
            counts = self._counts(points)
            if STREAMS * np.dot(counts, [term.before for term in self._terms]) > MOST_STEPS:
                break
            finer = self._estimate(risks, counts, stopped)
            if math.isnan(finer.value):
                break
            best = finer
        return best

    def gradient(self, risks: Floats) -> Floats:
        count = GRADIENT_POINTS * (4 if len(risks) <= 16 else 1)
        self._draw(count)
        limits = self._limits(risks)

        def derivative(term: _Term) -> float:
            scores = np.full(count, limits[term.row])
            return self._mean_hold(term, len(term.others), limits, scores, term.row % STREAMS)

        return np.array(_in_parallel(derivative, self._terms))

    def _split(self, correlation: Floats, risks: Floats) -> list[_Term]:
        limits, size = self._limits(risks), len(risks)
        ranks = np.argsort(np.argsort(-risks, kind="stable"))
        # The riskiest row's term is exact, and needs no points.
        weights = np.where(ranks > 0, risks + risks.mean() / 10 + 1e-300, 0)
        terms = []
        for row in range(size):
            leanings = correlation[row]
            room = (limits - leanings * limits[row]) / np.sqrt(1 + ROUNDING - leanings**2)
            # The rows likeliest to fail with this one get the best coordinates of the points.
            order = np.lexsort((room, ranks > ranks[row]))
            others = order[order != row]
            given = (correlation - np.outer(leanings, leanings))[np.ix_(others, others)]
            factor = np.linalg.cholesky(given + 4 * ROUNDING * np.eye(size - 1))
            share = weights[row] / (weights.sum() or 1)
            terms.append(_Term(row, others, int(ranks[row]), leanings[others], factor, share))
        return terms

    def _counts(self, points: int) -> list[int]:
        """A power of two for each term, as Sobol's points need."""
        wanted = np.clip([points * term.share for term in self._terms], BLOCK, MOST_POINTS)
        return [2 ** round(math.log2(count)) for count in wanted]

    def _estimate(self, risks: Floats, counts: list[int], stopped: Callable[[], bool]) -> Estimate:
        self._draw(max(counts))
        one_stream = partial(self._stream_risk, risks, counts, stopped)
        values = np.array(_in_parallel(one_stream, list(range(STREAMS))))
        error = 3 * values.std(ddof=1) / math.sqrt(STREAMS)
        return Estimate(float(np.clip(values.mean(), risks.max(), 1)), float(error))

    def _stream_risk(
        self, risks: Floats, counts: list[int], stopped: Callable[[], bool], stream: int
    ) -> float:
        limits, total = self._limits(risks), 0.0
        for term, count in zip(self._terms, counts, strict=True):
            if stopped():
                return math.nan
            holds = 1.0
            if term.before and risks[term.row] > 0:
                uniforms = self._uniforms(0, count, self._shifts[stream, term.row, 0])
                scores = self._limits(uniforms * risks[term.row])
                holds = self._mean_hold(term, term.before, limits, scores, stream)
            total += risks[term.row] * holds
        return total

    def _mean_hold(
        self, term: _Term, size: int, limits: Floats, scores: Floats, stream: int
    ) -> float:
        radii, skipped = np.ones(len(scores)), 1
        if isinstance(self._law, StudentT):
            radii = np.sqrt(self._squares[stream][: len(scores)] / (self._law.df + scores**2))
            skipped = 2
        points, shifts = self._points[skipped:], self._shifts[stream, term.row, skipped:]
        others = limits[term.others[:size]]
        arrays = others, term.leanings, term.factor, scores, radii, workspace(size)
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


def _in_parallel(function: Callable[[Any], float], items: list[Any]) -> list[float]:
    if (threads := min(thread_budget(), len(items))) == 1:
        return list(map(function, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))
