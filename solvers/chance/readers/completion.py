"""From a draft to a model: parameters override the files, and observations fill what is left."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from solvers.chance.model import (
    LEVEL_RANGE,
    LOWEST_CONE_LEVEL,
    ChanceModel,
    ContinuousLaw,
    Scenarios,
)
from solvers.chance.needs import Needs
from solvers.chance.readers.draft import (
    LARGEST_NUMBER,
    CopulaChoice,
    Draft,
    Place,
    checked_level,
    located,
)
from solvers.copulas import Copula, make_copula
from solvers.copulas.elliptical import Elliptical, Student
from solvers.copulas.families import ELLIPTICAL
from solvers.copulas.generators import Independent
from solvers.copulas.marginals import Marginal, Normal
from solvers.core import InputError, Monitor
from solvers.core.errors import quoted

if TYPE_CHECKING:
    from solvers.copulas.fitting import Fit

BEST_FIT = "best_fit"
USUAL_DF = 4.0


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """What replaces the files' own statements. `copula` is a family, or "best_fit"."""

    level: float | None = None
    copula: str | None = None
    theta: float | None = None
    tau: float | None = None
    df: float | None = None

    def on_dependence(self) -> list[str]:
        """The names of those that are set, the most specific first."""
        names = ("theta", "tau", "df", "copula")
        return [name for name in names if getattr(self, name) is not None]


def complete(draft: Draft, overrides: Overrides, fit: Fit | None, monitor: Monitor) -> ChanceModel:
    signs = np.array([row.sign for row in draft.rows])
    law: ContinuousLaw | Scenarios
    if draft.scenarios:
        _check_finite_support(draft, overrides)
        law = draft.scenarios
    else:
        covariances = {i: row.covariance for i, row in enumerate(draft.rows) if row.covariance}
        marginals = _marginals(draft, fit)
        law = ContinuousLaw(marginals, _copula(draft, overrides, fit, monitor), covariances, fit)
    model = ChanceModel(
        name=draft.name,
        sense=draft.sense,
        variables=tuple(draft.variables),
        constraints=tuple(draft.constraints),
        program=draft.program,
        rows=tuple(row.name for row in draft.rows),
        terms=draft.terms,
        constants=np.array([row.constant for row in draft.rows]),
        signs=signs,
        level=_level(draft, overrides, law),
        law=law,
    )
    if isinstance(law, ContinuousLaw):
        _check_spread(draft, model.needs, model.level)
    return model


def needs_fitted_copula(draft: Draft, overrides: Overrides) -> bool:
    """Whether the family or its strength is left to observations."""
    choice = _choice(draft, overrides, Monitor())
    open_strength = choice and choice.family != Independent.family and not _has_strength(choice)
    return len(draft.rows) > 1 and (choice is None or bool(open_strength))


def _parameter(name: str) -> Place:
    return partial(InputError, parameter=name)


def check_level_for(law: ContinuousLaw | Scenarios, level: float, place: Place) -> None:
    checked_level(level, place)
    if isinstance(law, Scenarios):
        return
    if level > LEVEL_RANGE[1]:
        raise place(f"with continuous laws the level must be at most {LEVEL_RANGE[1]:.10f}")
    if level < LOWEST_CONE_LEVEL and law.covariances:
        raise place(f"with random coefficients the level must be at least {LOWEST_CONE_LEVEL}")


def _level(draft: Draft, overrides: Overrides, law: ContinuousLaw | Scenarios) -> float:
    place = draft.place if overrides.level is None else _parameter("level")
    level = draft.level if overrides.level is None else overrides.level
    if level is None:
        raise place("the level is missing; state it in the model, or set the parameter level")
    check_level_for(law, level, place)
    return level


def _check_finite_support(draft: Draft, overrides: Overrides) -> None:
    reason = "the scenarios already say how the rows vary together"
    for name in overrides.on_dependence()[-1:]:
        raise InputError(f"{name} cannot be set: {reason}", parameter=name)
    if draft.copula:
        raise draft.copula.place(f"a model with scenarios takes no copula: {reason}")
    for row in draft.rows:
        if row.marginal or row.covariance:
            raise row.place("in a model with scenarios, a row has no distribution of its own")


def _marginals(draft: Draft, fit: Fit | None) -> tuple[Marginal, ...]:
    fitted = fit.marginals if fit else {}
    marginals = []
    for row in draft.rows:
        marginal = Normal(0.0, 1.0) if row.covariance else row.marginal or fitted.get(row.name)
        if marginal is None:
            raise row.place(
                f"the chance row {quoted(row.name)} has no distribution; state its 'random' law, "
                "or add a table of observations with a column of that name"
            )
        marginals.append(marginal)
    return tuple(marginals)


def _check_spread(draft: Draft, needs: Needs, level: float) -> None:
    """Refuses laws whose quantiles floating point cannot hold, or cannot tell apart."""
    near, far = needs.at_risk(1 - level), needs.at_risk((1 - level) / 2)
    for index in np.flatnonzero(~(np.maximum(abs(near), abs(far)) < LARGEST_NUMBER)):
        raise draft.rows[index].place("this distribution's values are too large to compute with")
    for index in np.flatnonzero(~(far - near > 1e-14 * abs(far))):
        raise draft.rows[index].place(
            "this distribution has too little spread to compute with at this level; "
            "state the row as a plain constraint"
        )


def _copula(draft: Draft, overrides: Overrides, fit: Fit | None, monitor: Monitor) -> Copula:
    size, choice = len(draft.rows), _choice(draft, overrides, monitor)
    ranked = [candidate.copula for candidate in fit.copulas] if fit else []
    if choice is None:
        if ranked or size == 1:
            return ranked[0] if ranked else Independent()
        place = _parameter("copula") if overrides.copula else draft.place
        raise place(
            "the copula is missing; state it in the model, set the parameter copula to a family, "
            "or add a table of observations with a column for each chance row"
        )
    if not _has_strength(choice) and choice.family != Independent.family:
        for copula in ranked:
            if copula.family == choice.family:
                if isinstance(copula, Student) and choice.df is not None:
                    return _made(replace(choice, correlation=copula.correlation), size)
                return copula
        if ranked:
            raise choice.place(f"the observations cannot fit a {choice.family} copula of this size")
        if overrides.copula and draft.copula and _has_strength(draft.copula):
            choice = _with_strength_of(_made(draft.copula, size), choice, monitor)
    if overrides.copula == Student.family and choice.df is None:
        monitor.warn(f"df was not given, so the student_t copula has {USUAL_DF:g}")
        choice = replace(choice, df=USUAL_DF)
    return _made(choice, size)


def _choice(draft: Draft, overrides: Overrides, monitor: Monitor) -> CopulaChoice | None:
    """The file's choice with the parameters laid over it. None asks for the best fit."""
    stated, names = draft.copula, overrides.on_dependence()
    if not names:
        return stated
    place = _parameter(names[0])
    family = overrides.copula or (stated.family if stated else BEST_FIT)
    if family == BEST_FIT:
        if names != ["copula"]:
            raise place(f"{names[0]} needs a family; set the parameter copula to one")
        return None
    if family == Independent.family and overrides.copula and names != ["copula"]:
        # A sweep over families sets one strength for all of them.
        monitor.warn(f"the independent copula has no {names[0]}, so it was not used")
        return CopulaChoice(family, place)
    same = stated is not None and stated.family == family
    choice = replace(stated, place=place) if stated and same else CopulaChoice(family, place)
    if overrides.theta is not None or overrides.tau is not None:
        choice = replace(choice, theta=overrides.theta, tau=overrides.tau, correlation=None)
    return choice if overrides.df is None else replace(choice, df=overrides.df)


def _has_strength(choice: CopulaChoice) -> bool:
    return any(value is not None for value in (choice.theta, choice.tau, choice.correlation))


def _with_strength_of(stated: Copula, choice: CopulaChoice, monitor: Monitor) -> CopulaChoice:
    if isinstance(stated, Elliptical) and choice.family in ELLIPTICAL:
        return replace(choice, correlation=stated.correlation)
    monitor.warn(
        f"theta was not given, so the {choice.family} copula has the Kendall's tau of the "
        f"model's {stated.family} copula, {stated.tau:.4g}"
    )
    return replace(choice, tau=stated.tau)


def _made(choice: CopulaChoice, size: int) -> Copula:
    with located(choice.place):
        return make_copula(
            choice.family,
            size,
            theta=choice.theta,
            tau=choice.tau,
            correlation=choice.correlation,
            df=choice.df,
        )
