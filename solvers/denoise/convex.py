"""The convex problem: minimize mu/2 |x - data|^2 + sum |grad x|, with a proof of how nearly."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import pairwise

import numpy as np

from solvers.core.arrays import Floats
from solvers.denoise.compiling import Planes
from solvers.denoise.kernels import dual_by_row, gradient_sizes, misfit_by_row, primal_dual_steps

COLD_STEP, WARM_STEP = 1.0, 0.1
"""The first primal step, times mu: from the noisy picture, and from a nearby solution."""
ROUNDING = 3e-7
"""In float32, a dual vector may be longer than 1 by this much. Bounds give it up."""
MOST_STEPS = 50_000

_ACCELERATION = 0.5
_FIRST_ROUND, _SHORTEST_ROUND, _LONGEST_ROUND = 12, 8, 36
_LEAST_STRIP_ROWS, _LEAST_STRIP_VALUES = 6 * _LONGEST_ROUND, 100_000


class ConvexSolver:
    """Chambolle and Pock's accelerated primal-dual method.

    It keeps its point and its dual field, so a solve for nearby data starts warm.
    """

    def __init__(self, start: Planes, threads: int = 1) -> None:
        self.x = start.copy()
        self.dual = np.zeros((2, *start.shape), np.float32)
        self.steps = 0
        most = min(start.shape[1] // _LEAST_STRIP_ROWS, start.size // _LEAST_STRIP_VALUES)
        self._strips = max(1, min(threads, most))

    def rounds(self, data: Planes, mu: Floats, aim: float = 0) -> Iterator[tuple[float, float]]:
        """After every few steps, the value of `x` and a lower bound on the optimum.

        A look costs about three steps. Given the relative gap that the caller aims at, the rounds
        end near where it should be reached, since it falls about as the cube of the steps.
        """
        modulus = float(mu.min())
        tau = (WARM_STEP if self.steps else COLD_STEP) / modulus
        done, count = 0, _FIRST_ROUND
        with _stepping(data, mu, [self.x, self.x.copy(), *self.dual], self._strips) as advance:
            while done < MOST_STEPS:
                steps, tau = _step_sizes(tau, modulus, count)
                advance(steps)
                done, self.steps = done + count, self.steps + count
                value, bound = self.value(data, mu), self.bound(data, mu)
                yield value, bound
                growth = math.cbrt((value - bound) / (aim * value)) - 0.95 if aim * value else 0.25
                count = min(max(int(done * growth), _SHORTEST_ROUND), _LONGEST_ROUND)

    def value(self, data: Planes, mu: Floats) -> float:
        variation = gradient_sizes(self.x).sum(dtype=np.float64)
        return float(misfit_by_row(data, mu, self.x).sum() + variation)

    def bound(self, data: Planes, mu: Floats) -> float:
        value = float(dual_by_row(data, mu, *self.dual).sum())
        return value - ROUNDING * abs(value)


@contextmanager
def _stepping(
    data: Planes, mu: Floats, state: list[Planes], threads: int
) -> Iterator[Callable[[Floats], None]]:
    """A function that takes steps on `state`, in place, with the same result on any threads."""
    if threads == 1:
        yield partial(primal_dual_steps, data, mu, *state)
        return
    borders = np.linspace(0, data.shape[1], threads + 1).astype(int)
    strips = [_Strip(data, state, top, bottom) for top, bottom in pairwise(borders)]

    def advance(steps: Floats) -> None:
        for strip in strips:
            strip.fetch_margins()
        list(pool.map(lambda strip: strip.advance(mu, steps), strips))

    with ThreadPoolExecutor(threads) as pool:
        yield advance


class _Strip:
    """One thread's copy of some rows. A step reaches one row further, so with margins as deep as
    a round is long, the strips need not talk during it."""

    def __init__(self, data: Planes, state: list[Planes], top: int, bottom: int) -> None:
        first = max(0, top - _LONGEST_ROUND - 1)
        rows = slice(first, bottom + _LONGEST_ROUND + 1)
        self._own = slice(top - first, bottom - first)
        self._data = np.ascontiguousarray(data[:, rows])
        self._shared = [part[:, rows] for part in state]
        self._copies = [part.copy() for part in self._shared]

    def fetch_margins(self) -> None:
        for shared, copy in zip(self._shared, self._copies, strict=True):
            for margin in slice(self._own.start), slice(self._own.stop, None):
                copy[:, margin] = shared[:, margin]

    def advance(self, mu: Floats, steps: Floats) -> None:
        primal_dual_steps(self._data, mu, *self._copies, steps)
        for shared, copy in zip(self._shared, self._copies, strict=True):
            shared[:, self._own] = copy[:, self._own]


def _step_sizes(tau: float, modulus: float, count: int) -> tuple[Floats, float]:
    """Rows of (sigma, tau, theta), with 8 sigma tau = 1, and the tau that follows them."""
    steps = []
    for _ in range(count):
        theta = 1 / math.sqrt(1 + 2 * _ACCELERATION * modulus * tau)
        steps.append((1 / (8 * tau), tau, theta))
        tau *= theta
    return np.array(steps, np.float32), tau
