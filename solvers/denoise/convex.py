"""The convex problem: minimize mu/2 |x - data|^2 + sum |grad x|, with a proof of how nearly."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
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
_FIRST_ROUND, _LONGEST_ROUND = 12, 48
_LEAST_STRIP_ROWS, _LEAST_STRIP_VALUES = 4 * _LONGEST_ROUND, 100_000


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

    def rounds(self, data: Planes, mu: Floats) -> Iterator[tuple[float, float]]:
        """After every few steps, the value of `x` and a lower bound on the optimum."""
        modulus = float(mu.min())
        tau = (WARM_STEP if self.steps else COLD_STEP) / modulus
        ahead, done = self.x.copy(), 0
        while done < MOST_STEPS:
            count = min(max(_FIRST_ROUND, done // 4), _LONGEST_ROUND)
            steps, tau = _step_sizes(tau, modulus, count)
            self._advance(data, mu, ahead, steps)
            done, self.steps = done + count, self.steps + count
            yield self.value(data, mu), self.bound(data, mu)

    def value(self, data: Planes, mu: Floats) -> float:
        variation = gradient_sizes(self.x).sum(dtype=np.float64)
        return float(misfit_by_row(data, mu, self.x).sum() + variation)

    def bound(self, data: Planes, mu: Floats) -> float:
        value = float(dual_by_row(data, mu, *self.dual).sum())
        return value - ROUNDING * abs(value)

    def _advance(self, data: Planes, mu: Floats, ahead: Planes, steps: Floats) -> None:
        """A step reaches one row further, so strips with that many spare rows need not talk."""
        state = (self.x, ahead, *self.dual)
        if self._strips == 1:
            primal_dual_steps(data, mu, *state, steps)
            return

        def advanced(rows: tuple[int, int]) -> list[Planes]:
            top = max(0, rows[0] - len(steps) - 1)
            padded = slice(top, rows[1] + len(steps) + 1)
            copies = [part[:, padded].copy() for part in state]
            primal_dual_steps(np.ascontiguousarray(data[:, padded]), mu, *copies, steps)
            return [part[:, rows[0] - top : rows[1] - top] for part in copies]

        strips = list(pairwise(np.linspace(0, data.shape[1], self._strips + 1).astype(int)))
        with ThreadPoolExecutor(self._strips) as pool:
            results = list(pool.map(advanced, strips))
        for (top, bottom), parts in zip(strips, results, strict=True):
            for whole, part in zip(state, parts, strict=True):
                whole[:, top:bottom] = part


def _step_sizes(tau: float, modulus: float, count: int) -> tuple[Floats, float]:
    """Rows of (sigma, tau, theta), with 8 sigma tau = 1, and the tau that follows them."""
    steps = []
    for _ in range(count):
        theta = 1 / math.sqrt(1 + 2 * _ACCELERATION * modulus * tau)
        steps.append((1 / (8 * tau), tau, theta))
        tau *= theta
    return np.array(steps, np.float32), tau
