"""A kind that uses every type of field and section, and echoes the user's text in each."""

import io
import time
from typing import Literal

from PIL import Image

from optsite.kinds.base import report as parts
from optsite.kinds.base.kind import Example, Kind, TypedInput
from optsite.kinds.base.parameters import Parameters, parameter
from solvers.core import InputFile, Outcome, Result
from solvers.core.text import decode


class ShowcaseParameters(Parameters):
    scale: float = parameter(1.0, "Scale", "Multiplies every value.", gt=0)
    ending: Literal["answer", "never", "fault"] = parameter(
        "answer", "Ending", "How the solve ends.", labels={"answer": "With an answer"}
    )
    extra: dict[str, float] | None = parameter(None, "Extra", "More values.", expert=True)


def picture(colour):
    stream = io.BytesIO()
    Image.new("RGB", (60, 40), colour).save(stream, "PNG")
    return stream.getvalue()


class Showcase(Kind):
    name = "showcase"
    title = "Showcase"
    purpose = "Adds up named values."
    files_help = "Text files with a name and a value on each line."
    position = 1000
    parameters = ShowcaseParameters
    typed_input = TypedInput("typed.txt", "apples 1\npears 2\n")
    examples = (
        Example(
            "fruit",
            "Fruit",
            "Two baskets.",
            lambda: [InputFile("a.txt", b"apples 1\n"), InputFile("b.txt", b"pears 2\n")],
            {"scale": 2},
        ),
    )

    def read(self, files, params, monitor):
        values = dict(params.extra or {})
        for file in files:
            for line, text in enumerate(decode(file).splitlines(), 1):
                name, _, value = text.rpartition(" ")
                if not value.isdigit():
                    raise file.error(f"{value} is not a number", line)
                values[name] = params.scale * int(value)
        return files[0], values

    def describe(self, model):
        return {"values": len(model[1])}

    def solve(self, model, params, monitor):
        file, values = model
        total = sum(values.values())
        if params.ending == "fault":
            raise file.error("this line is at fault", 1)
        monitor.warn(f"the first name is {next(iter(values))}")
        while len(monitor.history) < 3 or (params.ending == "never" and not monitor.should_stop()):
            margin = 1 / (1 + len(monitor.history))
            monitor.report(total + margin, total - margin)
            time.sleep(0.03 * (params.ending == "never"))
        outcome = Outcome.FEASIBLE if params.ending == "never" else Outcome.OPTIMAL
        return Result(outcome=outcome, method="sum", objective=total, bound=total, solution=values)

    def present(self, model, params, result):
        name = next(iter(model[1]))
        report = parts.Report(actions=[parts.Action("Ten times", {"scale": 10}, name)])
        report.convergence_note = f"A note on {name}"
        red, blue = (report.attach(f"{colour}.png", picture(colour)) for colour in ("red", "blue"))
        report.sections = [
            parts.Facts("Figures", [parts.Fact(name, 1234567.0, name), parts.Fact("None", None)]),
            parts.Table("Table", [name, "Value"], [[name, 0.5]], name, "solution.csv"),
            parts.Figure("Figure", red, name),
            parts.Gallery("Gallery", [parts.Figure(name, red), parts.Figure("Blue", blue)]),
            parts.BeforeAfter("Slider", red, blue),
        ]
        return report


KIND = Showcase()
