"""The `chance` kind: the cheapest plan that holds with a stated probability."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from optsite.kinds.base.kind import Kind
from optsite.kinds.base.report import Report
from optsite.kinds.chance.examples import EXAMPLES
from optsite.kinds.chance.parameters import ChanceParameters
from solvers.core import InputError, InputFile, Monitor, Result

if TYPE_CHECKING:
    from solvers.chance import ChanceModel, Options

__all__ = ["KIND"]

PRICE_SECONDS = 30.0
OVERRIDES = ("level", "copula", "theta", "tau", "df")


class Chance(Kind[ChanceParameters, "ChanceModel", Result]):
    name = "chance"
    title = "Plans with a reliability target"
    purpose = (
        "Find the cheapest plan that meets all of its uncertain demands and limits at once, with "
        "the probability that you ask for, when bad luck tends to come together."
    )
    files_help = (
        "A model as JSON, as a workbook or CSV tables, or as an LP or MPS file with a table of "
        "its chance rows. Add a table of past observations to have the distributions and the "
        "copula fitted."
    )
    position = 30
    modules = ("solvers.chance", "optsite.kinds.chance.report")
    examples = EXAMPLES
    parameters = ChanceParameters

    def read(
        self, files: Sequence[InputFile], params: ChanceParameters, monitor: Monitor
    ) -> ChanceModel:
        from solvers.chance import read_model
        from solvers.chance.analysis import NO_COPULA
        from solvers.chance.model import Scenarios

        model = read_model(files, monitor, **{name: getattr(params, name) for name in OVERRIDES})
        if params.other_copulas and isinstance(model.law, Scenarios):
            message = f"other_copulas cannot be set: {NO_COPULA}"
            raise InputError(message, parameter="other_copulas")
        return model

    def describe(self, model: ChanceModel) -> dict[str, Any]:
        from solvers.chance.model import Scenarios

        size = {
            "variables": len(model.variables),
            "constraints": len(model.constraints),
            "chance rows": len(model.rows),
        }
        if isinstance(model.law, Scenarios):
            return {**size, "scenarios": len(model.law.values)}
        return {**size, "copula": model.law.copula.family}

    def solve(self, model: ChanceModel, params: ChanceParameters, monitor: Monitor) -> Result:
        from solvers.chance import solve

        return solve(model, _options(params), monitor)

    def examine(
        self, model: ChanceModel, params: ChanceParameters, result: Result, monitor: Monitor
    ) -> None:
        from solvers.chance import analysis

        options, plan = _options(params), result.solution
        found: dict[str, Any] = {}
        if plan and params.checks:
            found["simulation"] = analysis.simulate(model, plan, monitor, seed=params.seed)
        if plan and params.other_copulas:
            found["other_copulas"] = analysis.under_other_copulas(model, plan, monitor)
        if plan and params.checks and result.seconds < PRICE_SECONDS:
            brief = monitor.child(time_limit=PRICE_SECONDS)
            found["next_level"] = analysis.price_of_reliability(model, result, options, brief)
        if params.cost_against_level:
            found["cost_against_level"] = analysis.cost_against_level(model, options, monitor)
        result.details |= {name: value for name, value in found.items() if value}

    def present(self, model: ChanceModel, params: ChanceParameters, result: Result) -> Report:
        from optsite.kinds.chance.report import build_report

        return build_report(model, params, result)


def _options(params: ChanceParameters) -> Options:
    """The solver's options bear the names of the parameters."""
    from solvers.chance import Options

    return Options(**{field.name: getattr(params, field.name) for field in fields(Options)})


KIND = Chance()
