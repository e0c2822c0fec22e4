"""The `stochastic` kind: decide now, and adapt once the uncertain numbers are known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from optsite.kinds.base.kind import Kind
from optsite.kinds.base.report import Report
from optsite.kinds.stochastic.catalogue import EXAMPLES
from optsite.kinds.stochastic.parameters import StochasticParameters
from solvers.core import InputFile, Monitor, Result

if TYPE_CHECKING:
    from solvers.stochastic import StochasticProgram

__all__ = ["KIND"]


class Stochastic(Kind[StochasticParameters, "StochasticProgram", Result]):
    name = "stochastic"
    title = "Planning under uncertainty"
    purpose = (
        "Decide now what to build, buy or stock, before demand, prices or yields are known. "
        "Get the plan that is best over all scenarios, and see what the uncertainty costs."
    )
    files_help = (
        "Either the three SMPS files (core, time and stoch), or one LP or MPS file with a CSV "
        "file or workbook that has a row for each scenario."
    )
    position = 10
    modules = ("solvers.stochastic", "optsite.kinds.stochastic.report")
    examples = EXAMPLES
    parameters = StochasticParameters

    def read(
        self, files: Sequence[InputFile], params: StochasticParameters, monitor: Monitor
    ) -> StochasticProgram:
        from solvers.stochastic import read_program
        from solvers.stochastic.dispatch import check

        program = read_program(files, monitor, first_stage=params.first_stage)
        check(program, params.options())
        return program

    def describe(self, model: StochasticProgram) -> dict[str, Any]:
        from solvers.stochastic.model.laws import count_in_words

        return {
            "stages": model.stages,
            "scenarios": count_in_words(model.law.count),
            "variables": model.column_starts[-1],
            "first-stage variables": model.column_starts[1],
            "rows": model.row_starts[-1],
            "random numbers": len(model.entries),
        }

    def solve(
        self, model: StochasticProgram, params: StochasticParameters, monitor: Monitor
    ) -> Result:
        from solvers.stochastic import solve

        return solve(model, params.options(), monitor)

    def present(
        self, model: StochasticProgram, params: StochasticParameters, result: Result
    ) -> Report:
        from optsite.kinds.stochastic.multistage_report import multistage_report
        from optsite.kinds.stochastic.report import two_stage_report
        from solvers.stochastic import MultistageResult, TwoStageResult

        if isinstance(result, TwoStageResult):
            return two_stage_report(model, params, result)
        assert isinstance(result, MultistageResult)
        return multistage_report(model, params, result)


KIND = Stochastic()
