"""The `nonsmooth` kind: a model written as expressions, solved by the bundle and DC methods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from optsite.kinds.base.kind import Kind, TypedInput
from optsite.kinds.base.report import Report
from optsite.kinds.nonsmooth.catalogue import EXAMPLES, TEMPLATE
from optsite.kinds.nonsmooth.parameters import NonsmoothParameters
from solvers.core import InputFile, Monitor

if TYPE_CHECKING:
    from solvers.nonsmooth import Model, NonsmoothResult, Options

__all__ = ["KIND"]


class Nonsmooth(Kind[NonsmoothParameters, "Model", "NonsmoothResult"]):
    name = "nonsmooth"
    title = "Your own formulas"
    purpose = (
        "Write a goal and its limits as formulas, with worst cases, distances, absolute values "
        "or whole numbers. You get the best decision, with a proof if the model is convex."
    )
    files_help = (
        "One JSON file with the data, the variables and the formulas. Formulas may use "
        "+ - * / ** @, x[0], x[1:3], abs, max, min, sum, pos, square, sum_squares, quad_form, "
        "norm, exp, log and sqrt."
    )
    position = 60
    modules = ("solvers.nonsmooth", "optsite.kinds.nonsmooth.report")
    examples = EXAMPLES
    typed_input = TypedInput("model.json", TEMPLATE)
    parameters = NonsmoothParameters

    def read(
        self, files: Sequence[InputFile], params: NonsmoothParameters, monitor: Monitor
    ) -> Model:
        from solvers.nonsmooth import read_model
        from solvers.nonsmooth.options import choose_method

        if len(files) > 1:
            raise files[1].error(f"expected one JSON model, but got {len(files)} files")
        model = read_model(files[0])
        choose_method(model, _options(params))
        return model

    def describe(self, model: Model) -> dict[str, Any]:
        return {"variables": model.size, "constraints": model.stated_rows, "class": model.category}

    def solve(self, model: Model, params: NonsmoothParameters, monitor: Monitor) -> NonsmoothResult:
        from solvers.nonsmooth import solve

        return solve(model, _options(params), monitor)

    def present(self, model: Model, params: NonsmoothParameters, result: NonsmoothResult) -> Report:
        from optsite.kinds.nonsmooth.report import report

        return report(model, result)


def _options(params: NonsmoothParameters) -> Options:
    from solvers.nonsmooth import Options

    return Options(**params.model_dump(exclude={"time_limit"}))


KIND = Nonsmooth()
