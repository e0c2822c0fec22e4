"""How to solve a chance-constrained model."""

from __future__ import annotations

from dataclasses import dataclass

from solvers.chance.finite import FiniteOptions

CONTINUOUS_METHODS = ("cuts", "sqp", "level", "supporting_hyperplane")
SCENARIO_METHODS = ("milp", "benders", "p_efficient", "dc")
METHODS = ("auto", *CONTINUOUS_METHODS, *SCENARIO_METHODS)


@dataclass(frozen=True, kw_only=True)
class Options(FiniteOptions):
    """`starts` is how many descents search a model that is not proved convex."""

    method: str = "auto"
    starts: int | None = None
