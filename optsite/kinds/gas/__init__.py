"""The `gas` kind: which pipelines and contracts to invest in, and when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from optsite.kinds.base.kind import Kind
from optsite.kinds.base.report import Report
from optsite.kinds.gas.examples import EXAMPLES
from optsite.kinds.stochastic.parameters import TwoStageParameters
from solvers.core import InputFile, Monitor

if TYPE_CHECKING:
    from solvers.gas import Network, Operation
    from solvers.stochastic import TwoStageResult

__all__ = ["KIND"]

GRACE_SECONDS = 3.0
"""For the flows of a run that was stopped, which then come from some of the scenarios."""


@dataclass
class GasModel:
    network: Network
    operation: Operation | None = None


class Gas(Kind[TwoStageParameters, GasModel, "TwoStageResult"]):
    name = "gas"
    title = "Gas network plans"
    purpose = (
        "Choose which pipelines to widen and which contracts to sign, and when, while nobody "
        "knows how hard the power plants will have to run. See where the network will be full."
    )
    files_help = (
        "One workbook with six sheets, or six CSV files: periods, nodes, arcs, projects, effects "
        "and scenarios. The example's template has them all."
    )
    position = 40
    modules = ("solvers.gas", "optsite.kinds.gas.report")
    examples = EXAMPLES
    parameters = TwoStageParameters

    def read(
        self, files: Sequence[InputFile], params: TwoStageParameters, monitor: Monitor
    ) -> GasModel:
        from solvers.gas import read_network
        from solvers.gas.planning import check

        network = read_network(files, monitor)
        check(network, params.options())
        return GasModel(network)

    def describe(self, model: GasModel) -> dict[str, Any]:
        parts = ("periods", "nodes", "arcs", "projects", "scenarios")
        return {part: len(getattr(model.network, part).names) for part in parts}

    def solve(
        self, model: GasModel, params: TwoStageParameters, monitor: Monitor
    ) -> TwoStageResult:
        from solvers.gas import solve

        return solve(model.network, params.options(), monitor)

    def examine(
        self, model: GasModel, params: TwoStageParameters, result: TwoStageResult, monitor: Monitor
    ) -> None:
        from solvers.gas import operate

        model.operation = operate(model.network, result, monitor.with_grace(GRACE_SECONDS))

    def present(
        self, model: GasModel, params: TwoStageParameters, result: TwoStageResult
    ) -> Report:
        from optsite.kinds.gas.report import gas_report

        return gas_report(model.network, model.operation, params, result)


KIND = Gas()
