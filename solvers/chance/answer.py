"""What a method hands back, before it is put in the model's own sense and names."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from solvers.copulas import Estimate
from solvers.core import Outcome
from solvers.core.arrays import Floats


@dataclass(kw_only=True)
class Answer:
    """In the terms of `ChanceModel.program`, which is minimized."""

    outcome: Outcome
    method: str
    x: Floats | None = None
    """The best point that meets the level."""
    bound: float = -math.inf
    iterations: int = 0
    safest: Floats | None = None
    """Where the level is out of reach: the point of the highest probability."""
    probability: Estimate | None = None
    """At `x` or `safest`, from a method that has already integrated it."""
    details: dict[str, Any] = field(default_factory=dict)
