"""Questions about a plan once it is found: does it hold, what does safety cost, what if?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from solvers.chance.model import (
    LEVEL_RANGE,
    SCENARIO_SLACK,
    ChanceModel,
    ContinuousLaw,
)
from solvers.chance.options import Options
from solvers.chance.readers.completion import USUAL_DF, check_level_for
from solvers.chance.solve import solve
from solvers.copulas import Copula, make_copula
from solvers.copulas.copula import summary
from solvers.copulas.elliptical import Elliptical, Student
from solvers.copulas.families import ELLIPTICAL, FAMILIES
from solvers.copulas.generators import Independent
from solvers.core import InputError, Monitor, Outcome, Result
from solvers.core.arrays import Floats
from solvers.core.errors import quoted

WANTED_FAILURES = 4000
"""That many measure the risk to about 3% of itself."""
MOST_DRAWN_NUMBERS = 4_000_000
NUMBERS_AT_ONCE = 200_000
NO_COPULA = "a model with scenarios has no copula"
LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999, 0.9999, 0.99999)


def simulate(
    model: ChanceModel,
    solution: Mapping[str, float],
    monitor: Monitor | None = None,
    *,
    seed: int = 0,
) -> dict[str, Any] | None:
    """How often the plan holds on fresh draws, with the 95% interval of Clopper and Pearson.

    The draws use neither the copula's formula nor its integral. None if stopped before any.
    """
    monitor, size = monitor or Monitor(), len(model.rows)
    margins = model.margins(_point(model, solution))
    margins += 0 if isinstance(model.law, ContinuousLaw) else SCENARIO_SLACK
    wanted = WANTED_FAILURES / max(1 - model.level, 1e-9)
    wanted = math.ceil(min(max(wanted, 20_000), max(MOST_DRAWN_NUMBERS / size, 1000)) / 1000) * 1000
    rng, draws, held = np.random.default_rng([seed, 1]), 0, 0
    while draws < wanted and not monitor.should_stop():
        count = min(wanted - draws, NUMBERS_AT_ONCE // size)
        held += int((model.sample_needs(count, rng) <= margins).all(axis=1).sum())
        draws += count
    if not draws:
        return None
    low = special.betaincinv(held, draws - held + 1, 0.025) if held else 0.0
    high = special.betaincinv(held + 1, draws - held, 0.975) if held < draws else 1.0
    return {"draws": draws, "probability": held / draws, "interval": [float(low), float(high)]}


def price_of_reliability(
    model: ChanceModel, result: Result, options: Options, monitor: Monitor
) -> dict[str, Any] | None:
    """What one more point costs, by solving again; above 98%, what halving the risk costs.

    `cost` is None where no plan was found for the higher level.
    """
    level = round(model.level + min(0.01, (1 - model.level) / 2), 15)
    if result.objective is None or model.level == 1 or level > LEVEL_RANGE[1]:
        return None
    higher = _solve_at(model, level, options, monitor)
    if monitor.should_stop():
        return None
    cost = None if higher.objective is None else model.sense * (higher.objective - result.objective)
    return {
        "level": level,
        "outcome": higher.outcome.value,
        "cost": None if cost is None else max(cost, 0.0),
    }


def cost_against_level(
    model: ChanceModel,
    options: Options | None = None,
    monitor: Monitor | None = None,
    *,
    levels: Sequence[float] | None = None,
) -> list[dict[str, Any]]:
    """The outcome and objective at each level, rising, up to the first that is out of reach."""
    monitor, points = monitor or Monitor(), []
    if levels is None:
        usual = (level for level in LEVELS if 1 - level >= min(1e-3, (1 - model.level) / 11))
        levels = list({*usual, model.level})
    for level in levels:
        check_level_for(model.law, level, partial(InputError, parameter="levels"))
    for level in sorted(levels):
        result = _solve_at(model, level, options or Options(), monitor)
        if monitor.should_stop():
            monitor.warn(f"cost against level was stopped before the level {level:g}")
            break
        points.append(
            {"level": level, "outcome": result.outcome.value, "objective": result.objective}
        )
        if result.outcome is Outcome.INFEASIBLE:
            break
    return points


def under_other_copulas(
    model: ChanceModel, solution: Mapping[str, float], monitor: Monitor | None = None
) -> list[dict[str, Any]]:
    """The plan's probability under each family: as fitted, or else at the same Kendall's tau."""
    if not isinstance(model.law, ContinuousLaw):
        raise InputError(NO_COPULA)
    monitor, risks, found = monitor or Monitor(), model.row_risks(_point(model, solution)), []
    for copula in _alternatives(model.law, len(model.rows)):
        if monitor.should_stop():
            break
        risk, error = copula.risk(risks, monitor=monitor)
        found.append({**summary(copula), "probability": 1 - risk, "error": error})
    return found


def _alternatives(law: ContinuousLaw, size: int) -> Iterator[Copula]:
    fitted = {c.copula.family: c.copula for c in law.fit.copulas} if law.fit else {}
    known = {Independent.family: Independent(), **fitted, law.copula.family: law.copula}
    for family in FAMILIES:
        if family in known:
            yield known[family]
            continue
        strength: dict[str, Any] = {"tau": law.copula.tau}
        if isinstance(law.copula, Elliptical) and family in ELLIPTICAL:
            strength = {"correlation": law.copula.correlation}
        try:
            copula = make_copula(
                family, size, df=USUAL_DF if family == Student.family else None, **strength
            )
        except InputError:
            continue  # The family has no member of this strength or size.
        if copula.family == family:
            yield copula


def _solve_at(model: ChanceModel, level: float, options: Options, monitor: Monitor) -> Result:
    """Its progress and warnings are not the job's."""
    quiet = monitor.child(silent=True)
    quiet.warnings = []
    method = "auto" if isinstance(model.law, ContinuousLaw) else options.method
    return solve(replace(model, level=level), replace(options, method=method), quiet)


def _point(model: ChanceModel, solution: Mapping[str, float]) -> Floats:
    if missing := [name for name in model.variables if name not in solution]:
        raise InputError(f"the plan has no value for the variable {quoted(missing[0])}")
    return np.array([solution[name] for name in model.variables], dtype=float)
