"""The inertial DC algorithm of de Oliveira and Tcheou, of which DCA is the case of no inertia."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, unknown_name
from solvers.core.monitor import Monitor
from solvers.dc.program import Program, Trial

INERTIAL_METHODS = ("dca", "indca", "indca_adaptive")
_SAFE_SHARE = 0.499
_BOLD_SHARE = 2.5


@dataclass(frozen=True)
class Inertia:
    """Attributes:
    first: gamma / rho at the start.
    least: gamma / rho is halved down to this whenever the merit rises. Convergence is proved
        for values below (1 - inexactness) / 2.
    inexactness: lambda, in [0, 1). A step may miss the subproblem's optimum by
        lambda rho/2 |step|^2; zero asks for exact steps.
    """

    first: float = 0.0
    least: float = 0.0
    inexactness: float = 0.0

    @classmethod
    def of(cls, method: str, inexactness: float = 0.0) -> Inertia:
        """The inertia of one of `INERTIAL_METHODS`."""
        if method not in INERTIAL_METHODS:
            raise InputError(unknown_name("method", method, INERTIAL_METHODS), parameter="method")
        if not 0 <= inexactness < 1:
            raise ValueError(f"inexactness must be at least 0 and below 1, not {inexactness}")
        safe = 0.0 if method == "dca" else _SAFE_SHARE * (1 - inexactness)
        return cls(_BOLD_SHARE if method == "indca_adaptive" else safe, safe, inexactness)


@dataclass(frozen=True)
class Stopping:
    """The algorithm has converged once either test holds; None turns a test off.

    Attributes:
        step: The step, and the inertial push over rho, are at most step * (1 + |x|).
        decrease: The merit changes by at most decrease * max(1, |f|).
        error: A trial with an error of at most error * max(1, |f|) counts as exact.
        max_iterations: The most subproblems.
    """

    step: float | None = 1e-7
    decrease: float | None = None
    error: float = 1e-12
    max_iterations: int = 10_000


@dataclass(frozen=True)
class Descent:
    """The best iterate and its value. `converged`: a stopping test held, so the iterates reached
    a critical point, and x is that point or one with a lower value."""

    x: Floats
    objective: float
    iterations: int
    converged: bool


def inertial_dca(
    program: Program,
    start: Floats,
    inertia: Inertia | None = None,
    stopping: Stopping | None = None,
    monitor: Monitor | None = None,
) -> Descent:
    """Descends from a start in the domain of f1, by default with exact steps and no inertia.

    With g a subgradient of f2 at x, and x- the iterate before x, the next one is

        x+  ~  argmin  f1(z) - <g + gamma (x - x-), z>,   to within  lambda rho/2 |x+ - x|^2.

    f may rise on the way, which lets the iterates pass poor critical points. What falls, while
    gamma < (1 - lambda) rho/2, is the merit  f(x) + ((1 - lambda) rho - gamma)/2 |x - x-|^2.
    """
    inertia, stopping, monitor = inertia or Inertia(), stopping or Stopping(), monitor or Monitor()
    rho, gamma = program.rho, inertia.first * program.rho
    x, step, moved = start, np.zeros_like(start), 0.0
    value, slope = program.linearize(x)
    best, least, iterations, converged = x, value, 0, False

    while not converged and iterations < stopping.max_iterations and not monitor.should_stop():
        scale = max(1.0, abs(value))
        trials = program.trials(slope + gamma * step if gamma else slope, x)
        following = _accept(trials, x, inertia.inexactness * rho / 2, stopping.error * scale)
        if following is None:
            break
        iterations += 1
        before, moved_before = value, moved
        step, x = following - x, following
        moved = _squared_norm(step)
        value, slope = program.linearize(x)
        if value <= least:
            best, least = x, value
        monitor.report(least)

        weight = ((1 - inertia.inexactness) * rho - gamma) / 2
        rise = value - before + weight * (moved - moved_before)
        motion = math.sqrt(max(moved, (gamma / rho if gamma else 0.0) ** 2 * moved_before))
        # Under bold inertia the weight is negative, and a long step can hide a large decrease.
        change = max(abs(rise), -weight * moved)
        # A subproblem that a stop cut short also leaves a short step, which proves nothing.
        converged = not monitor.should_stop() and (
            (stopping.step is not None and motion <= stopping.step * (1 + _norm(x)))
            or (stopping.decrease is not None and change <= stopping.decrease * scale)
        )
        if rise > 0:
            gamma = max(inertia.least * rho, gamma / 2)
    return Descent(best, least, iterations, converged)


def _accept(trials: Iterable[Trial], x: Floats, share: float, floor: float) -> Floats | None:
    """The first trial whose error is small beside its distance from x, or else the last."""
    point = None
    for point, error in trials:
        if error <= floor or (share and error <= share * _squared_norm(point - x)):
            break
    return point


def _squared_norm(x: Floats) -> float:
    # Not BLAS, whose sum depends on how many threads it has.
    flat = x.ravel()
    return float(np.einsum("i,i", flat, flat))


def _norm(x: Floats) -> float:
    return math.sqrt(_squared_norm(x))
