"""What a caller may ask of a stochastic solve."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from solvers.core.errors import InputError, quoted, unknown_name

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
        for name, choices in (("method", METHODS), ("oracle", ORACLES)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(unknown_name(name, str(value), choices), parameter=name)
        for name, least in (
            ("cut_groups", 1),
            ("sample", 1),
            ("replications", 2),
            ("reduce_to", 1),
        ):
            count = getattr(self, name)
            self._require(name, count is None or count >= least, f"at least {least}")
        self._require("iterations", self.iterations is None or self.iterations >= 1, "at least 1")
        self._require("seed", self.seed >= 0, "at least 0")
        self._require("tolerance", 0 < self.tolerance < 1, "above 0 and below 1")
        self._require("cvar_weight", 0 <= self.cvar_weight <= 1, "from 0 to 1")
        self._require("cvar_level", 0 <= self.cvar_level < 1, "at least 0 and below 1")
        wishes = (self.nearest_to or {}).values()
        self._require("nearest_to", all(map(math.isfinite, wishes)), "finite numbers")

    def _require(self, name: str, holds: bool, rule: str) -> None:
        if not holds:
            message = f"{name} cannot be {quoted(getattr(self, name))}: it should be {rule}"
            raise InputError(message, parameter=name)
