"""What a caller may ask of a stochastic solve."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from solvers.core.options import require, require_at_least, require_choice

TWO_STAGE_METHODS = (
    "level",
    "proximal",
    "doubly_stabilized",
    "trust_region",
    "target_radius",
    "partition",
    "l_shaped",
)
MULTISTAGE_METHODS = ("nested", "sddp")
METHODS = ("auto", *TWO_STAGE_METHODS, *MULTISTAGE_METHODS, "extensive")
ORACLES = ("auto", "exact", "on_demand")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The parameters of the `stochastic` kind, whose page in the docs explains each."""

    method: str = "auto"
    oracle: str = "auto"
    cut_groups: int | None = None
    tolerance: float = 1e-6
    seed: int = 0
    sample: int | None = None
    replications: int | None = None
    reduce_to: int | None = None
    cvar_weight: float = 0.0
    cvar_level: float = 0.95
    analysis: bool = False
    nearest_to: Mapping[str, float] | None = None
    regularize: bool | None = None
    iterations: int | None = None
    charts: Sequence[str] | None = None

    def __post_init__(self) -> None:
        require_choice(self, "method", METHODS)
        require_choice(self, "oracle", ORACLES)
        require_at_least(
            self, cut_groups=1, sample=1, replications=2, reduce_to=1, iterations=1, seed=0
        )
        require(self, "tolerance", 0 < self.tolerance < 1, "above 0 and below 1")
        require(self, "cvar_weight", 0 <= self.cvar_weight <= 1, "from 0 to 1")
        require(self, "cvar_level", 0 <= self.cvar_level < 1, "at least 0 and below 1")
        wishes = (self.nearest_to or {}).values()
        require(self, "nearest_to", all(map(math.isfinite, wishes)), "finite numbers")
        require(self, "charts", not isinstance(self.charts, str), "a list of patterns")
