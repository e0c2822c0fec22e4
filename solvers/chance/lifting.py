"""The model's program with its chance rows added, and the units that the methods work in."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.chance.model import ChanceModel
from solvers.chance.programs import integer_mask, without_cost
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram


def margin_scales(model: ChanceModel) -> Floats:
    """A unit for each margin: the rise that takes the row from all of the risk to a quarter."""
    risk = 1 - model.level
    return model.needs.at_risk(risk / 4) - model.needs.at_risk(risk)


def variable_units(model: ChanceModel) -> Floats:
    """A typical step of each variable: the least that moves some row by its own spread.

    An interior point method needs them, for it stops early where its variables are far from 1.
    """
    scales = np.maximum(margin_scales(model), model.needs.at_risk(0.25) - model.needs.at_risk(0.75))
    for row in model.continuous.covariances:
        scales[row] = abs(model.constants[row]) / 10 or np.inf
    leverage = (sparse.diags_array(1 / scales) @ abs(model.terms)).max(axis=0).toarray().ravel()
    usual = np.median(leverage[leverage > 0]) if leverage.any() else 1.0
    return 1 / np.where(leverage > 0, leverage, usual)


def with_chance_rows(model: ChanceModel, margins: Floats) -> LinearProgram:
    """The program, followed by one row for each chance row that asks for this margin."""
    limits = margins - model.signs * model.constants
    return model.program.with_rows(model.signed_terms, limits, np.inf)


def costless(model: ChanceModel) -> ChanceModel:
    return replace(model, program=without_cost(model.program))


def with_integers_at(model: ChanceModel, x: Floats) -> ChanceModel:
    program = model.program
    whole = integer_mask(program)
    lower, upper = np.where(whole, x, program.lower), np.where(whole, x, program.upper)
    return replace(model, program=replace(program, lower=lower, upper=upper, integer=None))
