"""A user's Python functions as oracles for the bundle and DC methods."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from solvers.bundle import CONSTRAINT, Answer, Cuts
from solvers.core.arrays import Floats
from solvers.core.errors import InputError
from solvers.core.lp import LinearProgram
from solvers.dc import DcProblem, Tangents
from solvers.nonsmooth.scipy_forms import Limited

Function = Callable[[Floats], Sequence[Any]]
_STEEPEST = 1e100
_TANGENTS_KEPT = 100


class Convexity:
    """Watches a function's answers for a tangent that passes above another of its values."""

    def __init__(self, tolerance: float) -> None:
        self.is_refuted = False
        self._tolerance = tolerance
        self._seen: deque[Floats] = deque(maxlen=_TANGENTS_KEPT)

    def see(self, x: Floats, value: float, slope: Floats) -> None:
        self._seen.append(np.concatenate([[value], x, slope]))
        values, points, slopes = np.split(np.array(self._seen), [1, 1 + len(x)], axis=1)
        rises, steps = value - values[:, 0], x - points
        excess = np.maximum((slopes * steps).sum(axis=1) - rises, rises - steps @ slope)
        sizes = np.abs(values[:, 0]) + ((np.abs(slopes) + np.abs(slope)) * np.abs(steps)).sum(
            axis=1
        )
        self.is_refuted |= bool((excess > self._tolerance * (1 + abs(value) + sizes)).any())


class Calls:
    """`best` is the best feasible point so far, for a callback."""

    def __init__(
        self,
        oracle: Function,
        limited: Sequence[Limited],
        start: Floats,
        *,
        components: int,
        feasibility: float,
        tolerance: float,
    ) -> None:
        self._oracle, self._limited = oracle, limited
        self._components, self._feasibility = components, feasibility
        self._of_objective, self._of_rows = Convexity(tolerance), Convexity(tolerance)
        self._has_answered = False
        self.best, self._least = start, math.inf

    @property
    def doubt(self) -> str | None:
        """What the answers have shown not to be convex."""
        if not (self._of_objective.is_refuted or self._of_rows.is_refuted):
            return None
        culprit = "the function" if self._of_objective.is_refuted else "a constraint"
        return (
            f"{culprit} is not convex, or its subgradient is wrong: one of its tangents passes "
            "above one of its values"
        )

    def convex_oracle(self, x: Floats, target: float) -> Answer:
        answer, excess = self._objective(x), self._excess(x)
        violation = float(excess.values.max()) if len(excess.values) else 0.0
        self._note(x, answer.value, violation)
        if violation == math.inf:
            return Answer(math.inf)
        if not self._limited or (answer.value == math.inf and violation <= 0):
            return answer
        near = excess.values >= min(violation, 0.0)
        cuts = Cuts.at(x, excess.values[near], excess.slopes[near], CONSTRAINT)
        both = cuts if answer.cuts is None else Cuts.joined([answer.cuts, cuts])
        return Answer(answer.value, both, violation=violation)

    def dc_problem(self, domain: LinearProgram, subtract: Function | None) -> DcProblem:
        # The DC methods ask for f1, c1 and f2 in this order, at one point.
        value = math.inf
        excess: Floats = np.zeros(0)

        def convex(x: Floats, target: float) -> Answer:
            nonlocal value
            value = (answer := self._objective(x)).value
            return answer

        def constraints(x: Floats) -> Tangents:
            nonlocal excess
            excess = (tangents := self._excess(x)).values
            return tangents

        def subtracted(x: Floats) -> Tangents:
            values, slopes = np.zeros(1 + len(excess)), np.zeros((1 + len(excess), len(x)))
            if subtract is not None:
                values[:1], slopes[:1], _ = _unpacked(subtract(x.copy()), 1, len(x))
            self._note(x, value - values[0], excess.max(initial=0.0))
            return Tangents(values, slopes)

        limits = constraints if self._limited else None
        return DcProblem(domain, convex, subtracted, self._components, limits)

    def _objective(self, x: Floats) -> Answer:
        values, slopes, labels = _unpacked(self._oracle(x.copy()), self._components, len(x))
        if values.min() == -math.inf:
            return Answer(-math.inf)
        if not self._is_finite(values, slopes, "the oracle's answer"):
            return Answer(math.inf)
        self._of_objective.see(x, values.sum(), slopes.sum(axis=0))
        return Answer(float(values.sum()), Cuts.at(x, values, slopes, labels=labels))

    def _excess(self, x: Floats) -> Tangents:
        rows = [row.excess(x.copy()) for row in self._limited]
        values = np.concatenate([np.zeros(0), *(row.values for row in rows)])
        slopes = np.vstack([np.zeros((0, len(x))), *(row.slopes for row in rows)])
        if not self._is_finite(values, slopes, "a constraint"):
            return Tangents(np.full(len(values), math.inf), np.zeros_like(slopes))
        if len(values):
            self._of_rows.see(x, values.max(), slopes[values.argmax()])
        return Tangents(values, slopes)

    def _is_finite(self, values: Floats, slopes: Floats, what: str) -> bool:
        is_finite = np.isfinite(values).all() and np.abs(slopes).max(initial=0.0) < _STEEPEST
        if not (is_finite or self._has_answered):
            raise InputError(f"{what} is not finite; it must be so at the start")
        return bool(is_finite)

    def _note(self, x: Floats, value: float, violation: float) -> None:
        self._has_answered = True
        if value < self._least and violation <= self._feasibility:
            self.best, self._least = x, value


def _unpacked(reply: Sequence[Any], count: int, size: int) -> tuple[Floats, Floats, Any]:
    if not isinstance(reply, tuple | list) or len(reply) not in (2, 3):
        raise InputError("the oracle must return (value, subgradient), unless jac gives the latter")
    values, slopes = (np.array(part, dtype=float) for part in reply[:2])
    if values.size != count or slopes.size != count * size:
        raise InputError(
            f"the oracle must return {count} value(s) and subgradient(s) of {size} entries, but "
            f"their shapes were {values.shape} and {slopes.shape}"
        )
    labels = None if len(reply) == 2 else [reply[2]] if count == 1 else list(reply[2])
    return values.ravel(), slopes.reshape(count, size), labels
