"""Picks the method for a model with a continuous law, and keeps its claims to what is proved."""

from __future__ import annotations

import math
from dataclasses import replace

from solvers.chance import cuts, multistart
from solvers.chance.answer import Answer
from solvers.chance.benders import MASTERS, Decomposition
from solvers.chance.convexity import Convexity
from solvers.chance.lifting import costless
from solvers.chance.model import ChanceModel
from solvers.chance.multistart import Multistart
from solvers.chance.options import Options
from solvers.chance.search import Search
from solvers.copulas.archimedean import Archimedean
from solvers.core import InputError, Monitor, Outcome


def choose_method(model: ChanceModel, convexity: Convexity, asked: str) -> str:
    """Refuses a method that cannot serve the model."""
    obstacle = _obstacle_to_cuts(model, convexity)
    if asked == "auto":
        return multistart.METHOD if obstacle else cuts.METHOD
    if asked in MASTERS:
        obstacle = "it has integer variables" if model.program.has_integers else None
    elif asked == multistart.METHOD:
        obstacle = None
    elif asked != cuts.METHOD:
        obstacle = "it has a continuous law, and this method needs scenarios"
    if obstacle:
        message = f"the method {asked} cannot serve this model: {obstacle}; use the method auto"
        raise InputError(message, parameter="method")
    return asked


def _obstacle_to_cuts(model: ChanceModel, convexity: Convexity) -> str | None:
    law = model.continuous
    if not isinstance(law.copula, Archimedean):
        return f"the {law.copula.family} copula is not Archimedean"
    if law.covariances:
        return "it has random coefficients"
    return None if convexity.holds_at(model.level) else convexity.explain(model)


def run_method(
    model: ChanceModel, convexity: Convexity, method: str, options: Options, monitor: Monitor
) -> Answer:
    answer = _run(model, convexity, method, options, monitor)
    exact = method != cuts.METHOD and not model.program.has_integers
    if answer.outcome is Outcome.UNBOUNDED and not exact:
        # Only a relaxation was unbounded. Its rays keep every margin, so one point settles it.
        feasible = _run(costless(model), convexity, method, options, monitor.child(silent=True))
        if feasible.x is None:
            return replace(feasible, bound=-math.inf)
    return answer


def _run(
    model: ChanceModel, convexity: Convexity, method: str, options: Options, monitor: Monitor
) -> Answer:
    copula = model.continuous.copula
    if method == cuts.METHOD and isinstance(copula, Archimedean):
        return cuts.solve_by_cuts(model, copula, options.tolerance, monitor)
    search = Search(model, options.tolerance, monitor)
    if method in MASTERS:
        return _by_decomposition(search, convexity, method, options)
    answer = Multistart(search, convexity, options.seed).solve(options.starts)
    provable = convexity.holds_at(model.level) and not model.program.has_integers
    if answer.outcome is Outcome.LOCAL and provable and not _is_integrated(model):
        return _with_benders_bound(search, answer, options)
    return answer


def _is_integrated(model: ChanceModel) -> bool:
    return not isinstance(model.continuous.copula, Archimedean)


def _with_benders_bound(search: Search, answer: Answer, options: Options) -> Answer:
    """Where one plane did not prove a convex model's optimum, Benders cuts around it do."""
    search.monitor.log("proving the bound by Benders cuts")
    inner = Search(search.model, search.tolerance / 2, search.monitor.child(silent=True))
    decomposition = Decomposition(inner, options.seed)
    assert answer.x is not None
    search.prove(decomposition.bound_near(answer.x))
    if (
        not search.closed
        and decomposition.solve("level", answer.x)
        and decomposition.cuts_are_valid
    ):
        search.prove(inner.bound)
    return search.answer(answer.method, None if search.closed else answer.outcome)


def _by_decomposition(
    search: Search, convexity: Convexity, method: str, options: Options
) -> Answer:
    """Cuts that may be invalid still lead to a good point, from which a local search goes on."""
    model, monitor = search.model, search.monitor
    convex = convexity.holds_at(model.level)
    # With random coefficients a cut's validity shows only on the way, too late for the plot.
    trusted = convex and not model.continuous.covariances
    inner = replace(search, monitor=monitor if trusted else monitor.child(silent=True))
    decomposition = Decomposition(inner, options.seed)
    answer = decomposition.solve(method)
    if answer and answer.outcome is Outcome.UNBOUNDED:
        return answer
    if answer and convex and decomposition.cuts_are_valid:
        return answer
    if inner.x is not None:
        search.offer(inner.x, inner.probability)
    search.iterations = inner.iterations
    first = None if inner.x is None else model.margins(inner.x)
    found = Multistart(search, convexity, options.seed).solve(options.starts, first)
    if found.x is not None:
        reason = "its cuts may be invalid" if answer else "it found no Slater point"
        monitor.warn(f"{method} proves nothing here, since {reason}; sqp finished the search")
    return replace(found, method=method)
