"""A model's expressions as oracles for the bundle and DC methods."""

from __future__ import annotations

import math

import numpy as np

from solvers.bundle import CONSTRAINT, Answer, Cuts, Quadratic
from solvers.core.arrays import Floats, Indices
from solvers.core.qp import dense, scaled_rows
from solvers.dc import DcProblem, Pieces, Tangents
from solvers.nonsmooth.language import maps
from solvers.nonsmooth.language.atoms import Smooth
from solvers.nonsmooth.language.curves import SQUARE
from solvers.nonsmooth.language.expression import Expression, joined
from solvers.nonsmooth.language.tape import Choice, Frame, Tape
from solvers.nonsmooth.model import Model, coefficients

CAPS = (1e1, 1e2, 1e4, 1e6, 1e8, 1e10, 1e12, 1e14, 1e20)
"""Slopes at which steep atoms are cut off, tried in turn until the cut is deep enough."""
STEEPEST_TANGENT = 1e8
_MOST_PIECES = 32
_KINK_MARGIN = 1e-3
_FEW_ENTRIES, _GROUPS = 64, 32


class ConvexOracle:
    """The sum of the objective's atoms, in groups with a cut model each, under convex rows."""

    def __init__(self, model: Model, objective: Expression, rows: Expression) -> None:
        groups = _grouped(objective.nonlinear(), model.size)
        self.components = groups.size
        self._objective, self._rows = _Cutter(model.tape(groups)), _Cutter(model.tape(rows))
        self._most_rows = max(20, model.size + 1)

    def __call__(self, x: Floats, target: float) -> Answer:
        cuts, value, violation = [], 0.0, 0.0
        if self.components:
            frame = self._objective.tape.at(x)
            value = float(frame.values.sum())
            cuts += self._objective.cuts(x, frame, None, target)
        if self._rows.tape.expression.size:
            frame = self._rows.tape.at(x)
            violation = float(frame.values.max())
            worst = np.argsort(-frame.values)[: self._most_rows]
            broken = worst[frame.values[worst] >= min(violation, 0.0)]
            cuts += self._rows.cuts(x, frame, broken, math.inf, CONSTRAINT)
        if not (value < math.inf and violation < math.inf):
            value, violation = math.inf, 0.0
        return Answer(value, Cuts.joined(cuts) if cuts else None, violation=violation)

    def recession(self, ray: Floats) -> Answer:
        leaves = not (self._rows.tape.far_slopes(ray) <= 0).all()
        slope = float(self._objective.tape.far_slopes(ray).sum())
        return Answer(math.inf if leaves or math.isnan(slope) else slope)


class _Cutter:
    """A tangent near the edge of log's domain, or far up exp, is too steep for any master.

    So cuts come from a gentler function below the true one, made steeper only until they pass
    the target. With no target, it may be one step steeper than the last time.
    """

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._steps = 0

    def cuts(
        self, x: Floats, true: Frame, rows: Indices | None, target: float, owner: int | None = None
    ) -> list[Cuts]:
        chosen = slice(None) if rows is None else rows
        if not self.tape.can_be_steep:
            return [Cuts.at(x, true.values[chosen], self.tape.slopes(true, rows), owner)]
        cuts, wanted = [], float(true.values[chosen].sum())
        enough = min(target, wanted - 1e-10 * max(1, abs(wanted)) if wanted < math.inf else wanted)
        for step, cap in enumerate(CAPS):
            frame = self.tape.at(x, cap)
            cuts.append(Cuts.at(x, frame.values[chosen], self.tape.slopes(frame, rows), owner))
            if frame.values[chosen].sum() >= enough or (target == math.inf and step >= self._steps):
                break
        self._steps = len(cuts)
        return cuts


def _grouped(terms: Expression, variables: int) -> Expression:
    """Rows that add up to a sum of atoms' entries: one an entry, or a few if that is too many."""
    weights = {node: dense(maps.as_matrix(row))[0] for node, row in terms.terms.items()}
    total = sum(int(np.count_nonzero(row)) for row in weights.values())
    count = total if total <= max(_FEW_ENTRIES, 2 * variables) else _GROUPS
    grouped, done = {}, 0
    for node, row in weights.items():
        used = np.flatnonzero(row)
        groups = (done + np.arange(len(used))) * count // max(total, 1)
        grouped[node] = maps.from_entries(row[used], groups, used, (count, node.size))
        done += len(used)
    return Expression(np.zeros(count), grouped if count else {})


class Preference:
    """A convex expression as a function with a subgradient."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape

    def value(self, x: Floats) -> float:
        return float(self._tape.at(x, STEEPEST_TANGENT).values[0])

    def gradient(self, x: Floats) -> Floats:
        return dense(self._tape.slopes(self._tape.at(x, STEEPEST_TANGENT)))[0]


def as_quadratic(model: Model, expression: Expression) -> Quadratic | None:
    """The expression less its least value, if it is a strongly convex quadratic."""
    tape, hessian = model.tape(expression), np.zeros((model.size, model.size))
    for atom in tape.atoms:
        is_square = isinstance(atom, Smooth) and atom.curve is SQUARE
        if not (is_square and atom.arguments[0].is_affine and atom in expression.terms):
            return None
        rows = coefficients(atom.arguments[0], model.size)
        weights = dense(maps.as_matrix(expression.terms[atom]))[0]
        hessian += dense(rows.T @ scaled_rows(rows, 2 * weights))
    slope, diagonal = Preference(tape).gradient(np.zeros(model.size)), hessian.diagonal().copy()
    if np.count_nonzero(hessian) == np.count_nonzero(diagonal) and not slope[diagonal == 0].any():
        return Quadratic(-slope / np.where(diagonal > 0, diagonal, 1.0), diagonal)
    extremes = np.linalg.eigvalsh(hessian)[[0, -1]]
    if extremes[0] <= 1e-10 * extremes[1]:
        return None
    return Quadratic(-np.linalg.solve(hessian, slope), hessian)


def dc_problem(model: Model) -> DcProblem:
    added, taken = model.objective.split()
    rows_added, rows_taken = model.nonlinear_rows(implied=False).split()
    oracle = ConvexOracle(model, added, model.nonlinear_rows(implied=True))
    first, second = model.tape(rows_added), model.tape(joined([taken, rows_taken]))

    def convex(x: Floats, target: float) -> Answer:
        answer = oracle(x, target)
        return answer if answer.violation <= 1e-9 else Answer(math.inf, answer.cuts)

    def tangents(tape: Tape, x: Floats, choice: Choice | None = None) -> Tangents:
        frame = tape.at(x, STEEPEST_TANGENT, choice)
        return Tangents(frame.values, tape.slopes(frame))

    def pieces(x: Floats) -> Pieces:
        choices, complete = second.choices(second.at(x), _KINK_MARGIN, _MOST_PIECES)
        return Pieces([tangents(second, x, choice) for choice in choices], complete)

    return DcProblem(
        domain=model.domain(),
        convex=convex,
        subtracted=lambda x: tangents(second, x),
        components=oracle.components,
        constraints=(lambda x: tangents(first, x)) if rows_added.size else None,
        pieces=pieces,
        recession=lambda ray: np.append(oracle.recession(ray).value, first.far_slopes(ray)),
    )
