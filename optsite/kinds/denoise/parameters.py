"""What a user may set for denoising."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from optsite.kinds.base.parameters import METHOD_HELP, Parameters, parameter

if TYPE_CHECKING:
    from solvers.denoise import Options

WEAKEST, STRONGEST = 0.05, 20.0
METHOD_LABELS = {
    "auto": "Automatic",
    "dca": "DC algorithm",
    "indca": "Inertial DC algorithm",
    "indca_adaptive": "Inertial DC algorithm, adaptive",
    "ipiano": "iPiano",
    "primal_dual": "Primal-dual (total variation only)",
}
PENALTY_LABELS = {
    "auto": "Automatic",
    "tv": "Total variation",
    "log": "Logarithmic",
    "rat": "Rational",
    "atan": "Arctangent",
    "exp": "Exponential",
}


class DenoiseParameters(Parameters):
    strength: float = parameter(
        1.0,
        "Strength",
        "1 suits the noise that is found. Above 1 is smoother; below 1 keeps more detail.",
        ge=WEAKEST,
        le=STRONGEST,
    )
    refine: bool = parameter(
        True,
        "Refine the result",
        "Go on from the model's own point to a better picture. Turn it off to get that point.",
        expert=True,
    )
    penalty: Literal["auto", "tv", "log", "rat", "atan", "exp"] = parameter(
        "auto",
        "Penalty",
        "The price of an edge. Total variation is convex, so its optimum can be proved; "
        "the others keep edges at their full contrast.",
        expert=True,
        labels=PENALTY_LABELS,
    )
    mu: float | None = parameter(
        None,
        "Fidelity (mu)",
        "How closely to keep to the picture, on a scale of 0 to 1. By default, chosen from it.",
        expert=True,
        ge=1e-4,
        le=1e8,
    )
    a: float | None = parameter(
        None,
        "Edge sharpness (a)",
        "Steps much higher than 1/a cost little more. By default, chosen from the picture.",
        expert=True,
        ge=1e-4,
        le=1e8,
    )
    colour_fidelity: float | None = parameter(
        None,
        "Colour fidelity",
        "The weight of colour differences, as a share of mu. By default 1 if mu is given, "
        "and otherwise chosen.",
        expert=True,
        ge=0.01,
        le=100,
    )
    sigma: float | None = parameter(
        None,
        "Noise level",
        "The noise's standard deviation, on a scale of 0 to 1. By default, estimated.",
        expert=True,
        ge=1e-6,
        le=10,
    )
    reference: str | None = parameter(
        None,
        "Clean reference",
        "The name of the file to measure the result against. By default, one with 'clean' or "
        "'reference' in its name.",
        expert=True,
        max_length=255,
    )
    method: Literal["auto", "dca", "indca", "indca_adaptive", "ipiano", "primal_dual"] = parameter(
        "auto", "Method", METHOD_HELP, expert=True, labels=METHOD_LABELS
    )
    tolerance: float | None = parameter(  # type: ignore[assignment]
        None,
        "Tolerance",
        "For total variation, the relative duality gap; for other penalties, the relative "
        "decrease at which to stop. By default 1e-3 (up to 1e-2 for a large picture), "
        "or without refining 1e-4 and 1e-5.",
        expert=True,
        gt=0,
        lt=1,
    )

    def options(self) -> Options:
        from solvers.denoise import Options

        return Options(**self.model_dump(exclude={"reference", "time_limit"}))
