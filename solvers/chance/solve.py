"""The way from a model to its result, for every method."""

from __future__ import annotations

from typing import Any

from solvers.chance import reach
from solvers.chance.answer import Answer
from solvers.chance.convexity import analyse
from solvers.chance.finite.solve import solve_finite
from solvers.chance.methods import choose_method, run_method
from solvers.chance.model import ChanceModel, ContinuousLaw
from solvers.chance.options import Options
from solvers.core import Monitor, Outcome, Result
from solvers.core.result import finite


def solve(
    model: ChanceModel, options: Options | None = None, monitor: Monitor | None = None
) -> Result:
    """The best plan whose chance rows hold together with at least the model's level."""
    options, monitor = options or Options(), monitor or Monitor()
    minimizing = monitor.child(sign=model.sense)
    if isinstance(model.law, ContinuousLaw):
        answer = _solve_continuous(model, options, minimizing)
    else:
        answer = solve_finite(model, options, minimizing)
    x = answer.x
    return monitor.finish(
        Result(
            outcome=answer.outcome,
            method=answer.method,
            objective=None if x is None else model.sense * model.cost(x) + 0.0,
            bound=finite(model.sense * answer.bound + 0.0),
            iterations=answer.iterations,
            details={**_details(model, answer, monitor), **answer.details},
            solution=None
            if x is None
            else dict(zip(model.variables, (x + 0.0).tolist(), strict=True)),
        )
    )


def _solve_continuous(model: ChanceModel, options: Options, monitor: Monitor) -> Answer:
    convexity = analyse(model)
    if options.method == "p_efficient":
        answer = solve_finite(model, options, monitor)
    else:
        method = choose_method(model, convexity, options.method)
        monitor.log(
            f"method {method}; convexity is proved from the level {convexity.threshold:.6g}"
        )
        answer = run_method(model, convexity, method, options, monitor)
    if answer.outcome in (Outcome.INFEASIBLE, Outcome.UNKNOWN) and not monitor.should_stop():
        answer.safest = reach.safest_plan(model, convexity, options, monitor.child(silent=True))
    if answer.safest is not None:
        answer.probability = model.probability(answer.safest, monitor)
        if answer.probability.value - answer.probability.error >= model.level:
            answer.outcome, answer.x, answer.safest = Outcome.FEASIBLE, answer.safest, None
        elif not convexity.holds_at(answer.probability.value):
            monitor.warn(
                "the highest probability comes from a local search, since the model is not "
                "proved convex at that level; a higher one may exist"
            )
    unproved = answer.outcome in (Outcome.LOCAL, Outcome.FEASIBLE, Outcome.UNKNOWN)
    if unproved and not convexity.holds_at(model.level):
        monitor.warn(f"{convexity.explain(model)}; a better plan may exist")
    elif answer.outcome is Outcome.LOCAL:
        monitor.warn("the chance constraint is convex, but no cuts were found that close the gap")
    answer.details["convexity_threshold"] = convexity.threshold
    return answer


def _details(model: ChanceModel, answer: Answer, monitor: Monitor) -> dict[str, Any]:
    details: dict[str, Any] = {"level": model.level, "probability": None}
    point = answer.safest if answer.x is None else answer.x
    if point is not None:
        probability, error = answer.probability or model.probability(point, monitor)
        details["probability" if answer.x is not None else "highest_probability"] = probability
        details["integration_error"] = error
        details["row_risks"] = dict(zip(model.rows, model.row_risks(point).tolist(), strict=True))
    if answer.x is None and answer.safest is not None:
        details["limiting_rows"] = reach.limiting_rows(model, answer.safest)
        details["limiting_constraints"] = reach.limiting_constraints(model, answer.safest, monitor)
    elif answer.outcome is Outcome.INFEASIBLE and not monitor.should_stop():
        details["highest_probability"] = None
        details["conflicting_constraints"] = reach.conflicting_constraints(model, monitor)
    if isinstance(model.law, ContinuousLaw):
        details["copula"] = model.law.copula.as_json()
        details["kendall_tau"] = model.law.copula.tau
        if model.law.fit:
            details["fit"] = model.law.fit.as_json()
    return details
