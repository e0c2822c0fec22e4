"""What a caller may set. All that is left out is chosen from the picture."""

from __future__ import annotations

from dataclasses import dataclass

from solvers.core.errors import InputError, unknown_name
from solvers.denoise.methods import METHODS
from solvers.denoise.penalties import PENALTIES

RANGES = {
    "mu": (1e-4, 1e8),
    "a": (1e-4, 1e8),
    "colour_fidelity": (0.01, 100),
    "sigma": (1e-6, 10),
    "strength": (0.05, 20),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Attributes:
    method: `dca`, `indca`, `indca_adaptive`, `ipiano` or, for `tv` alone, `primal_dual`.
    penalty: `tv`, `log`, `rat`, `atan` or `exp`.
    mu: The weight of staying close to the picture, on a 0..1 scale.
    a: How soon the penalty levels off. `tv` has none.
    colour_fidelity: The weight of the colour differences, as a share of mu; 1 if mu is given.
    sigma: The noise's standard deviation on a 0..1 scale, taken as white and even.
    strength: Smooths as if the noise were this many times stronger. It divides mu.
    refine: Whether to go on from the model's own point to a better picture.
    tolerance: The relative duality gap of `tv`, and the relative decrease at which the other
        penalties stop: 1e-3 with `refine`, and without it 1e-4 for `tv` and 1e-5 for the others.
        Refining over 8 million values, `tv` stops at 1e-2.
    seed: For the random probe with which the parameters are chosen.
    """

    method: str = "auto"
    penalty: str = "auto"
    mu: float | None = None
    a: float | None = None
    colour_fidelity: float | None = None
    sigma: float | None = None
    strength: float = 1.0
    refine: bool = True
    tolerance: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        for name, choices in ("method", METHODS), ("penalty", PENALTIES):
            if (value := getattr(self, name)) not in ("auto", *choices):
                raise InputError(unknown_name(name, value, ("auto", *choices)), parameter=name)
        for name, (low, high) in RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"{name} must lie between {low:g} and {high:g}", parameter=name)
        if self.tolerance is not None and not 0 < self.tolerance < 1:
            raise InputError("tolerance must lie between 0 and 1", parameter="tolerance")
        if self.seed < 0:
            raise InputError("seed cannot be negative", parameter="seed")
        if self.method == "primal_dual" and self.penalty not in ("auto", "tv"):
            reason = f"primal_dual needs a convex model, and the penalty {self.penalty} is not"
            raise InputError(f"{reason}; choose tv, or another method", parameter="method")
