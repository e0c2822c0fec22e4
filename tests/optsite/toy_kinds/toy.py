"""A kind for testing the service: it adds up a file's numbers, or misbehaves as it is told."""

import os
import signal
import time
from typing import Literal

from optsite.kinds.base.kind import Kind
from optsite.kinds.base.parameters import Parameters, parameter
from optsite.kinds.base.report import Report
from solvers.core import Outcome, Result, SolverError


class ToyParameters(Parameters):
    scale: float = parameter(1.0, "Scale", "Multiplies the sum.")
    seconds: float = parameter(0.0, "Seconds", "How long to iterate.", ge=0)
    note: str = parameter("", "Note", "Comes back as a warning.", max_length=200)
    fault: Literal["none", "slow_page", "deaf", "stuck", "hog", "crash", "raise", "numerics"] = (
        parameter("none", "Fault", "How to misbehave.")
    )


class Toy(Kind):
    name = "toy"
    title = "Toy"
    purpose = "Adds up numbers."
    files_help = "A text file with one number a line."
    position = 1000
    parameters = ToyParameters

    def read(self, files, params, monitor):
        numbers = []
        for line, text in enumerate(files[0].data.decode(errors="replace").splitlines(), 1):
            try:
                numbers.append(float(text))
            except ValueError:
                raise files[0].error(f"{text[:40]} is not a number", line) from None
        return numbers

    def describe(self, model):
        return {"numbers": len(model)}

    def solve(self, model, params, monitor):
        total = params.scale * sum(model)
        monitor.log(f"solving in process {os.getpid()}")
        if params.note:
            monitor.warn(params.note)
        monitor.report(total + 1, total - 1)
        misbehave(params.fault)
        while monitor.seconds < params.seconds:
            if monitor.should_stop():
                return result(Outcome.FEASIBLE, total + 1, total - 1, monitor)
            time.sleep(0.02)
            monitor.report(total + 1, total - 1)
        return result(Outcome.OPTIMAL, total, total, monitor)

    def present(self, model, params, result):
        time.sleep(params.fault == "slow_page")
        return Report()


def result(outcome, objective, bound, monitor):
    return Result(
        outcome=outcome,
        method="sum",
        objective=objective,
        bound=bound,
        iterations=len(monitor.history),
        solution={"total": objective},
    )


def misbehave(fault):
    if fault == "stuck":
        sum(range(10**10))  # Holds the interpreter's lock, as compiled code may.
    elif fault == "deaf":
        time.sleep(600)
    elif fault == "hog":
        held = []
        while len(held) < 60:
            held.append(b"x" * 2**25)
            time.sleep(0.02)
    elif fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    elif fault == "raise":
        raise ZeroDivisionError("a secret of the server")
    elif fault == "numerics":
        raise SolverError("the basis is singular")


KIND = Toy()
