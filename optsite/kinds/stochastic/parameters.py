"""The parameters of two-stage programs, which other kinds share, and those of this kind."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import field_validator

from optsite.kinds.base.parameters import METHOD_HELP, Parameters, parameter

if TYPE_CHECKING:
    from solvers.stochastic import Options

TwoStageMethod = Literal[
    "auto",
    "level",
    "proximal",
    "doubly_stabilized",
    "trust_region",
    "target_radius",
    "partition",
    "l_shaped",
    "extensive",
]
METHOD_LABELS = {
    "auto": "Automatic",
    "level": "Level bundle",
    "proximal": "Proximal bundle",
    "doubly_stabilized": "Doubly stabilized bundle",
    "trust_region": "Trust region",
    "target_radius": "Target radius",
    "partition": "Adaptive partitions",
    "l_shaped": "L-shaped",
    "extensive": "Extensive form",
}
MOST_SAMPLED = 1_000_000


class TwoStageParameters(Parameters):
    method: TwoStageMethod = parameter(
        "auto", "Method", METHOD_HELP, expert=True, labels=METHOD_LABELS
    )
    cvar_weight: float = parameter(
        0.0,
        "Weight on the worst scenarios",
        "0 plans for the mean cost, 1 for the mean of the worst scenarios alone (CVaR).",
        ge=0,
        le=1,
    )
    cvar_level: float = parameter(
        0.95,
        "Where the worst scenarios start",
        "0.95 takes the worst 5% of outcomes.",
        ge=0,
        lt=1,
    )
    analysis: bool = parameter(
        False,
        "Work out what the uncertainty costs",
        "Also find the gain over planning for the average (VSS), and the worth of a perfect "
        "forecast (EVPI).",
    )
    sample: int | None = parameter(
        None,
        "Sample size",
        "Solve samples of this many scenarios, for a 95% interval. Where there are too many "
        "scenarios to list, it is chosen for you.",
        expert=True,
        ge=1,
        le=MOST_SAMPLED,
    )
    replications: int | None = parameter(
        None,
        "Replications",
        "How many samples the interval is built from. By default 8.",
        expert=True,
        ge=2,
        le=1000,
    )
    reduce_to: int | None = parameter(
        None,
        "Representative scenarios",
        "Plan on only this many scenarios (per stage, in a stagewise independent tree), then "
        "cost that plan on all of them.",
        expert=True,
        ge=1,
    )
    nearest_to: dict[str, float] | None = parameter(
        None,
        "Stay near this plan",
        'Of all optimal plans, return the one nearest to these values, such as {"X1": 50}.',
        expert=True,
    )
    oracle: Literal["auto", "exact", "on_demand"] = parameter(
        "auto",
        "Oracle",
        "'exact' solves every scenario at every trial plan; 'on_demand' stops as soon as the "
        "plan is shown to be poor.",
        expert=True,
        labels={"auto": "Automatic", "exact": "Exact", "on_demand": "On-demand accuracy"},
    )
    cut_groups: int | None = parameter(
        None,
        "Cut groups",
        "Cuts for each independent block and iteration: 1 for a single cut, the number of "
        "scenarios for one cut each. By default, chosen for you.",
        expert=True,
        ge=1,
    )

    def options(self) -> Options:
        """Those of the parameters that the solver takes."""
        from dataclasses import fields

        from solvers.stochastic import Options

        return Options(**self.model_dump(include={field.name for field in fields(Options)}))


class StochasticParameters(TwoStageParameters):
    method: Literal[TwoStageMethod, "nested", "sddp"] = parameter(  # type: ignore[assignment]
        "auto",
        "Method",
        METHOD_HELP,
        expert=True,
        labels={**METHOD_LABELS, "nested": "Nested decomposition", "sddp": "SDDP"},
    )
    first_stage: list[str] | None = parameter(
        None,
        "First-stage variables",
        "With a scenario table: the variables decided before the scenario is known. "
        "* matches any text, as in build_*. SMPS files need none.",
    )
    regularize: bool | None = parameter(
        None,
        "Regularize",
        "For 'nested' and 'sddp': take level steps in the forward pass.",
        expert=True,
    )
    iterations: int | None = parameter(
        None,
        "Iterations",
        "For 'nested' and 'sddp': the most passes to make. On a large tree, 'sddp' makes exactly "
        "this many; by default, it stops when its bound does.",
        expert=True,
        ge=1,
    )
    charts: list[str] | None = parameter(
        None,
        "Variables to chart",
        "With more than two stages: a fan chart for each pattern, such as level_*, of the sum of "
        "its variables in each stage. By default, chosen for you.",
        expert=True,
    )

    @field_validator("first_stage", "charts", mode="before")
    @classmethod
    def _one_name_is_a_list(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value
