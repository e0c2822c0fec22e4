"""The `reduce` kind: a table of scenarios, cut down to a few that stand for all."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import model_validator

from optsite.kinds.base.kind import Kind
from optsite.kinds.base.parameters import Parameters, parameter
from optsite.kinds.base.report import Report
from optsite.kinds.reduce.examples import EXAMPLES
from solvers.core import InputError, InputFile, Monitor

if TYPE_CHECKING:
    from solvers.scenarios import Reduction, ScenarioTable

__all__ = ["KIND"]


class ReduceParameters(Parameters):
    keep: int | None = parameter(
        None,
        "Scenarios to keep",
        "How many stay. Give this, a share of the distance, or both.",
        ge=1,
    )
    distance_share: float | None = parameter(
        None,
        "Share of the distance",
        "Stop once the distance is this share of what one scenario alone leaves, such as 0.3.",
        ge=0,
        le=1,
    )
    standardize: bool = parameter(
        False,
        "Weigh all columns alike",
        "Measure each column in its own standard deviations. Use it where the units differ.",
    )
    method: Literal["auto", "exchange", "fast_forward"] = parameter(
        "auto",
        "Method",
        "'fast_forward' adds one scenario at a time. 'exchange', which 'auto' runs, then swaps "
        "kept scenarios for dropped ones.",
        expert=True,
        labels={
            "auto": "Automatic",
            "exchange": "Forward selection, then exchanges",
            "fast_forward": "Fast forward selection",
        },
    )
    tolerance: float = parameter(
        1e-3,
        "Tolerance",
        "Stop once a round of exchanges gains less than this share of the distance.",
        expert=True,
        gt=0,
        lt=1,
    )

    @model_validator(mode="after")
    def _needs_a_goal(self) -> Self:
        if self.keep is None and self.distance_share is None:
            message = "the parameter keep is required, unless distance_share is given"
            raise InputError(message, parameter="keep")
        return self


class Reduce(Kind[ReduceParameters, "ScenarioTable", "Reduction"]):
    name = "reduce"
    title = "Scenario reduction"
    purpose = (
        "Cut thousands of scenarios down to a few that stand for all of them, with new "
        "probabilities, so that a planning model stays small."
    )
    files_help = (
        "One CSV file or workbook with a row for each scenario and a column for each value. "
        "The columns 'scenario' and 'probability' are optional."
    )
    position = 50
    modules = ("solvers.scenarios", "optsite.kinds.reduce.report")
    examples = EXAMPLES
    parameters = ReduceParameters

    def read(
        self, files: Sequence[InputFile], params: ReduceParameters, monitor: Monitor
    ) -> ScenarioTable:
        from solvers.scenarios import read_scenarios

        if len(files) > 1:
            raise files[1].error(f"expected one table of scenarios, but got {len(files)} files")
        table = read_scenarios(files[0], monitor)
        if params.keep is not None and params.keep > len(table.names):
            monitor.warn(f"keep is {params.keep}, but there are only {len(table.names)} scenarios")
        return table

    def describe(self, model: ScenarioTable) -> dict[str, Any]:
        return {"scenarios": len(model.names), "values": len(model.columns)}

    def solve(self, model: ScenarioTable, params: ReduceParameters, monitor: Monitor) -> Reduction:
        from solvers.scenarios import Options, solve

        return solve(model, Options(**params.model_dump(exclude={"seed", "time_limit"})), monitor)

    def present(self, model: ScenarioTable, params: ReduceParameters, result: Reduction) -> Report:
        from optsite.kinds.reduce.report import report

        return report(model, result, standardized=params.standardize)


KIND = Reduce()
