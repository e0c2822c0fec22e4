"""The parameters of the `chance` kind."""

from __future__ import annotations

from typing import Literal

from optsite.kinds.base.parameters import Parameters, parameter

FAMILY_NAMES = {
    "independent": "Independent",
    "gumbel": "Gumbel",
    "joe": "Joe",
    "clayton": "Clayton",
    "frank": "Frank",
    "amh": "Ali-Mikhail-Haq",
    "gaussian": "Gaussian",
    "student_t": "Student t",
}
_TRAITS = {
    "independent": "rows fail on their own",
    "gumbel": "bad extremes come together",
    "joe": "only bad extremes come together",
    "clayton": "good extremes come together",
    "frank": "ordinary values move together",
    "amh": "weak dependence",
    "gaussian": "a correlation",
    "student_t": "a correlation, with joint extremes",
}

CopulaName = Literal[
    "independent", "gumbel", "joe", "clayton", "frank", "amh", "gaussian", "student_t", "best_fit"
]
Method = Literal[
    "auto", "cuts", "sqp", "level", "supporting_hyperplane", "milp", "benders", "p_efficient", "dc"
]


class ChanceParameters(Parameters):
    level: float | None = parameter(
        None,
        "Reliability level",
        "The probability that all chance rows must hold together, such as 0.95. "
        "By default, the model's.",
    )
    copula: CopulaName | None = parameter(
        None,
        "Copula",
        "How the rows' random numbers move together. By default, the model's, or else the one "
        "that fits the observations best.",
        labels={
            **{name: f"{title}: {_TRAITS[name]}" for name, title in FAMILY_NAMES.items()},
            "best_fit": "The best fit to the observations",
        },
    )
    theta: float | None = parameter(
        None,
        "Theta",
        "The copula's parameter: from 1 for Gumbel and Joe, from 0 for Clayton and Frank, below 1 "
        "for Ali-Mikhail-Haq. For Gaussian and Student t, the correlation of every pair.",
    )
    tau: float | None = parameter(
        None,
        "Kendall's tau",
        "In place of theta, on one scale for all copulas: 0 is independent, 1 is in lockstep.",
        ge=-1,
        le=1,
    )
    cost_against_level: bool = parameter(
        False, "Cost against level", "Also solve at a range of levels, and plot the cost."
    )
    other_copulas: bool = parameter(
        False,
        "Try the other copulas",
        "Also compute how reliable the plan is if another family is the true one.",
    )
    df: float | None = parameter(
        None,
        "Degrees of freedom",
        "Of the Student t copula. Fewer make joint extremes likelier.",
        expert=True,
    )
    method: Method = parameter(
        "auto",
        "Method",
        "'auto' takes 'cuts' for a convex model with an Archimedean copula, 'milp' for scenarios, "
        "and 'sqp' for the rest.",
        expert=True,
        labels={
            "auto": "Automatic",
            "cuts": "Tangent cuts for each row",
            "sqp": "Sequential quadratic programming",
            "level": "Regularized supporting hyperplanes",
            "supporting_hyperplane": "Plain supporting hyperplanes",
            "milp": "Scenarios: one mixed-integer program",
            "benders": "Scenarios: stabilized Benders",
            "p_efficient": "Scenarios or samples: p-efficient points",
            "dc": "Scenarios: difference of convex functions",
        },
    )
    starts: int | None = parameter(
        None,
        "Starts",
        "How many starts search a model that is not proved convex. By default 12, or 3 with a "
        "Gaussian or Student t copula.",
        expert=True,
        ge=1,
        le=1000,
    )
    checks: bool = parameter(
        True,
        "Simulate and price the plan",
        "Check the plan by simulation, and solve once more to price one more point of reliability.",
        expert=True,
    )
    dual_model: Literal["augmented_lagrangian", "disaggregate", "aggregate"] = parameter(
        "augmented_lagrangian",
        "Dual model",
        "For 'p_efficient': the model of the dual function.",
        expert=True,
        labels={
            "augmented_lagrangian": "Augmented Lagrangian",
            "disaggregate": "Cuts for each part",
            "aggregate": "Cuts for the sum",
        },
    )
    point_oracle: Literal["h1", "h2", "exact"] = parameter(
        "h1",
        "Point oracle",
        "For 'p_efficient': the heuristic that is tried before an exact p-efficient point.",
        expert=True,
        labels={
            "h1": "Give up scenarios one by one",
            "h2": "First point of the integer program",
            "exact": "None: always exact",
        },
    )
    sample: int | None = parameter(
        None,
        "Sample size",
        "For 'p_efficient' on a continuous law: how many scenarios to draw.",
        expert=True,
        ge=10,
        le=100_000,
    )
    stabilization: Literal["level", "trust_region", "none"] = parameter(
        "level",
        "Stabilization",
        "For 'benders': what keeps its steps short.",
        expert=True,
        labels={"level": "Level", "trust_region": "Trust region", "none": "None"},
    )
