"""What a caller may ask of a chance-constrained solve."""

from __future__ import annotations

from dataclasses import dataclass

from solvers.core.options import require, require_at_least, require_choice

CONTINUOUS_METHODS = ("cuts", "sqp", "level", "supporting_hyperplane")
SCENARIO_METHODS = ("milp", "benders", "p_efficient", "dc")
METHODS = ("auto", *CONTINUOUS_METHODS, *SCENARIO_METHODS)
CHOICES = {
    "method": METHODS,
    "dual_model": ("augmented_lagrangian", "disaggregate", "aggregate"),
    "point_oracle": ("h1", "h2", "exact"),
    "stabilization": ("level", "trust_region", "none"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Parameters of the `chance` kind, whose page in the docs explains each."""

    method: str = "auto"
    tolerance: float = 1e-6
    seed: int = 0
    starts: int | None = None
    dual_model: str = "augmented_lagrangian"
    point_oracle: str = "h1"
    sample: int | None = None
    stabilization: str = "level"

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            require_choice(self, name, choices)
        require_at_least(self, seed=0, starts=1, sample=10)
        require(self, "tolerance", 0 < self.tolerance < 1, "above 0 and below 1")
