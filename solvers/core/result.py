"""What a solve returns, and how much it claims."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Outcome(StrEnum):
    OPTIMAL = "optimal"
    """`objective` is the true value of the point, and `bound` proves it within the tolerance."""
    LOCAL = "local"
    """A critical point of a non-convex problem."""
    ESTIMATE = "estimate"
    """From samples: `details["interval"]` is a 95% confidence interval for the optimum."""
    FEASIBLE = "feasible"
    """The best point found, with the gap still open."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNKNOWN = "unknown"
    """Stopped before any feasible point."""


def finite(value: float | None) -> float | None:
    """A plain float, or None in place of NaN and the infinities."""
    return float(value) if value is not None and math.isfinite(value) else None


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|objective - bound| / max(1, |objective|), or None while either is missing."""
    objective, bound = finite(objective), finite(bound)
    if objective is None or bound is None:
        return None
    return abs(objective - bound) / max(1.0, abs(objective))


def jsonable(value: Any) -> Any:
    """The same data in JSON's own types: lists for arrays, and null for NaN and the infinities."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return finite(value) if isinstance(value, float) else value


@dataclass(kw_only=True)
class Result:
    """The answer, in the model's own sense and names.

    A solver with more to hand back, such as a picture, subclasses it.
    """

    outcome: Outcome
    method: str
    objective: float | None = None
    bound: float | None = None
    iterations: int = 0
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    solution: dict[str, float] | None = field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    def as_json(self) -> dict[str, Any]:
        """The content of `result.json`."""
        return {
            "outcome": self.outcome.value,
            "objective": finite(self.objective),
            "bound": finite(self.bound),
            "gap": self.gap,
            "method": self.method,
            "iterations": int(self.iterations),
            "seconds": float(self.seconds),
            "warnings": list(self.warnings),
            "details": jsonable(self.details),
        }
