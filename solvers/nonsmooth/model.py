"""A nonsmooth model: its variables, objective and constraints, and the class it belongs to."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.lp import LinearProgram
from solvers.core.qp import dense
from solvers.nonsmooth.language.expression import Expression, Variable, joined
from solvers.nonsmooth.language.tape import Tape


@dataclass(frozen=True, eq=False)
class Constraint:
    """Each entry of `excess` is at most zero, or for an equation, zero.

    An `implied` one keeps the argument of a logarithm or a root from below zero.
    """

    text: str
    excess: Expression
    equation: bool = False
    implied: bool = False

    @property
    def is_convex(self) -> bool:
        return self.excess.is_affine or (self.excess.is_convex and not self.equation)


@dataclass(frozen=True, eq=False)
class Model:
    """`objective` is minimized: it is the user's times `sign`, which is -1 for a maximum."""

    name: str
    variables: Sequence[Variable]
    lower: Floats
    upper: Floats
    integer: Mask
    start: Floats
    sign: float
    objective: Expression
    constraints: Sequence[Constraint]
    preference: Expression | None
    data: Mapping[str, Floats]

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def names(self) -> list[str]:
        return [name for variable in self.variables for name in variable.entry_names]

    @property
    def stated_rows(self) -> int:
        return sum(row.excess.size for row in self.constraints if not row.implied)

    @cached_property
    def category(self) -> str:
        """convex, mixed-integer convex, or difference-of-convex."""
        if self.objective.is_convex and all(row.is_convex for row in self.constraints):
            return "mixed-integer convex" if self.integer.any() else "convex"
        return "difference-of-convex"

    @property
    def is_convex(self) -> bool:
        return self.category != "difference-of-convex"

    def tape(self, expression: Expression) -> Tape:
        return Tape(expression, self.size)

    def value(self, expression: Expression, x: Floats) -> Floats:
        return self.tape(expression).at(x).values

    def nonlinear_rows(self, *, implied: bool | None = None) -> Expression:
        """The nonlinear constraints as rows that must be at most zero; an equation gives two.

        They are scaled so that the methods' tolerance of 1e-7 is 1e-8 of a row's constant,
        though never under 1e-9, and over 1e-6 only where rounding demands it.
        """
        chosen = [
            r for r in self.constraints if not r.excess.is_affine and implied in (None, r.implied)
        ]
        rows = joined([*(row.excess for row in chosen), *(-r.excess for r in chosen if r.equation)])
        size = np.where(rows.constant == 0, 1.0, np.abs(rows.constant))
        return rows.scaled(10 / np.maximum(np.clip(size, 0.1, 100), 1e-5 * size))

    def domain(self) -> LinearProgram:
        """The bounds, the linear constraints and the linear part of the objective."""
        linear = [row for row in self.constraints if row.excess.is_affine]
        matrix, below, above = linear_rows(linear, self.size)
        lower, upper = self.lower.copy(), self.upper.copy()
        others = move_to_bounds(matrix, below, above, lower, upper)
        whole = self.integer
        lower[whole], upper[whole] = np.ceil(lower[whole] - 1e-9), np.floor(upper[whole] + 1e-9)
        cost = dense(coefficients(self.objective, self.size))[0]
        offset = self.objective.constant.item()
        return LinearProgram(
            cost, matrix[others], below[others], above[others], lower, upper, whole, offset
        )


def coefficients(expression: Expression, size: int) -> sparse.csr_array:
    """The matrix of the expression's affine part."""
    tape = Tape(expression.affine(), size)
    return sparse.csr_array(tape.slopes(tape.at(np.zeros(size))))


def linear_rows(rows: Sequence[Constraint], size: int) -> tuple[sparse.csr_array, Floats, Floats]:
    excess = joined([row.excess for row in rows])
    equations = np.repeat([row.equation for row in rows], [row.excess.size for row in rows])
    matrix = coefficients(excess, size)
    matrix.eliminate_zeros()
    return matrix, np.where(equations, -excess.constant, -math.inf), -excess.constant


def move_to_bounds(
    matrix: sparse.csr_array, below: Floats, above: Floats, lower: Floats, upper: Floats
) -> Indices:
    """Tightens the bounds by the rows of one variable, and returns the other rows.

    Trial points meet a bound exactly, and a row only up to rounding, which a root cannot bear.
    """
    single = np.diff(matrix.indptr) == 1
    columns, weights = (part[matrix.indptr[:-1][single]] for part in (matrix.indices, matrix.data))
    ends = below[single] / weights + 0.0, above[single] / weights + 0.0
    np.maximum.at(lower, columns, np.minimum(*ends))
    np.minimum.at(upper, columns, np.maximum(*ends))
    return np.flatnonzero(~single)
