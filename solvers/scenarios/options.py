"""What a caller may ask of a reduction."""

from __future__ import annotations

from dataclasses import dataclass

from solvers.core.errors import InputError
from solvers.core.options import require, require_at_least, require_choice

METHODS = ("auto", "exchange", "fast_forward")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The parameters of the `reduce` kind, whose page in the docs explains each."""

    keep: int | None = None
    distance_share: float | None = None
    standardize: bool = False
    method: str = "auto"
    tolerance: float = 1e-3

    def __post_init__(self) -> None:
        require_choice(self, "method", METHODS)
        require_at_least(self, keep=1)
        require(self, "distance_share", 0 <= (self.distance_share or 0) <= 1, "from 0 to 1")
        require(self, "tolerance", 0 < self.tolerance < 1, "above 0 and below 1")
        if self.keep is None and self.distance_share is None:
            message = "the parameter keep is required, unless distance_share is given"
            raise InputError(message, parameter="keep")
