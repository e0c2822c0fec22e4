"""A convex model as a conic program, after Grant and Boyd's graph implementations.

Each entry of an atom gets a variable that a cone keeps above it. Every point of the model is then
a point of the program with the same value, so a bound on the program is one on the model.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats, Indices
from solvers.core.qp import dense, scaled_rows
from solvers.nonsmooth.language import curves, maps
from solvers.nonsmooth.language.atoms import Atom, Kink, Larger, Largest, Length, Smooth
from solvers.nonsmooth.language.expression import Expression, Node, Variable, joined
from solvers.nonsmooth.language.tape import atoms_in
from solvers.nonsmooth.model import Model

_LONG_ROW = 8


@dataclass(frozen=True)
class Affine:
    """matrix @ v + constant, where v holds the model's variables and then the added ones."""

    matrix: Any
    constant: Floats

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Affine) -> Affine:
        return Affine(self.matrix + other.matrix, self.constant + other.constant)

    def __sub__(self, other: Affine) -> Affine:
        return self + other * -1.0

    def __mul__(self, factors: Floats | float) -> Affine:
        each = np.broadcast_to(factors, len(self))
        return Affine(scaled_rows(self.matrix, each), self.constant * each)

    def __getitem__(self, rows: Indices) -> Affine:
        return Affine(self.matrix[rows], self.constant[rows])

    def at(self, v: Floats) -> Floats:
        return self.matrix @ v + self.constant


@dataclass(frozen=True)
class ConicForm:
    """Minimize linear(v) + |roots(v)|^2, where rows(v) lies in Clarabel's `cones`.

    The last `bound_rows` rows are the bounds of the model's variables.
    """

    linear: Affine
    roots: Affine
    rows: Affine
    cones: list[Any]
    bound_rows: int

    @property
    def size(self) -> int:
        return self.rows.matrix.shape[1]

    def value(self, v: Floats) -> float:
        roots = self.roots.at(v)
        return float(self.linear.at(v)[0] + roots @ roots)

    def gradient(self, v: Floats) -> Floats:
        return self.linear.matrix.toarray()[0] + 2 * self.roots.at(v) @ self.roots.matrix

    def hessian(self) -> Any:
        matrix = self.roots.matrix
        if matrix.nnz > 0.1 * matrix.shape[0] * matrix.shape[1]:
            matrix = matrix.toarray()
        return sparse.csc_array(2 * (matrix.T @ matrix))


def _atoms(model: Model) -> list[Atom]:
    return atoms_in(joined([model.objective, model.nonlinear_rows()]))


def _squares(objective: Expression) -> list[Smooth]:
    return [n for n in objective.terms if isinstance(n, Smooth) and n.curve is curves.SQUARE]


def terms_in_cones(model: Model) -> int:
    """What the program's size grows with. The objective's own squares only make a Hessian."""
    in_cones = set(_atoms(model)).difference(_squares(model.objective))
    return sum(argument.size for atom in in_cones for argument in atom.arguments)


def has_conic_form(model: Model) -> bool:
    """Only the smooth parts of the concave penalties have none."""
    smooth = (atom.curve for atom in _atoms(model) if isinstance(atom, Smooth))
    return all(c.exponent is not None or c in (curves.EXP, curves.MINUS_LOG) for c in smooth)


def conic_form(model: Model, near: Floats) -> ConicForm:
    """`near` is a guess of v, or of its first entries, for which the cones are scaled."""
    return _Builder(model, near).form()


class _Builder:
    def __init__(self, model: Model, near: Floats) -> None:
        self._model = model
        self._used = model.size
        self._room = model.size + 2 * sum(atom.size for atom in _atoms(model))
        self._near = np.pad(near, (0, self._room - len(near)))
        self._first: dict[Node, int] = {}
        self._rows: list[Affine] = []
        self._cones: list[Any] = []

    def form(self) -> ConicForm:
        model, objective = self._model, self._model.objective
        squares = _squares(objective)
        others = {node: w for node, w in objective.terms.items() if node not in squares}
        linear = self._affine(Expression(objective.constant, others))
        roots = [self._roots(atom, objective.terms[atom]) for atom in squares]
        self._nonnegative(self._affine(-model.nonlinear_rows()))
        domain = model.domain()
        self._between(domain.matrix, domain.row_lower, domain.row_upper)
        before_bounds = sum(map(len, self._rows))
        self._between(sparse.eye_array(model.size), domain.lower, domain.upper)
        parts = [linear], roots, self._rows
        linear, squared, rows = (self._trimmed(self._stacked(part)) for part in parts)
        return ConicForm(linear, squared, rows, self._cones, len(rows) - before_bounds)

    def _roots(self, square: Atom, weights: maps.Map) -> Affine:
        """Squares in the objective need no cone. Few long rows would fill its Hessian, though."""
        u = self._affine(square.arguments[0].scaled(np.sqrt(_flat(weights, square))))
        lengths = np.diff(u.matrix.indptr).astype(float)
        fill = min(lengths @ lengths, len(np.unique(u.matrix.indices)) ** 2)
        return self._named(u) if fill > _LONG_ROW * lengths.sum() else u

    def _affine(self, expression: Expression) -> Affine:
        blocks = [(0, self._place(node), weights) for node, weights in expression.terms.items()]
        matrix = sparse.csr_array(maps.placed(blocks, (expression.size, self._room)))
        return Affine(matrix, expression.constant.ravel())

    def _place(self, node: Node) -> int:
        if isinstance(node, Variable):
            return node.first
        if node not in self._first:
            assert isinstance(node, Atom)
            arguments = [self._affine(argument) for argument in node.arguments]
            self._first[node] = self._used
            self._keep_above(self._new(node.size), node, *arguments)
        return self._first[node]

    def _keep_above(self, t: Affine, atom: Atom, u: Affine, *others: Affine) -> None:
        if isinstance(atom, Smooth):
            self._keep_above_curve(t, atom.curve, u)
        elif isinstance(atom, Kink):
            u = self._named(u) if atom.left and u.matrix.nnz > _LONG_ROW * len(u) else u
            self._nonnegative(t - u, t - u * atom.left)
        elif isinstance(atom, Larger):
            self._nonnegative(t - u, t - others[0])
        elif isinstance(atom, Largest):
            self._nonnegative(t[np.zeros(len(u), dtype=int)] - u)
        else:
            assert isinstance(atom, Length)
            self._rows += [t, u]
            self._cones.append(clarabel.SecondOrderConeT(1 + len(u)))

    def _keep_above_curve(self, t: Affine, curve: curves.Curve, u: Affine) -> None:
        one, p = Affine(t.matrix * 0.0, np.ones(len(t))), curve.exponent
        if p is None:
            # The cone of (x, y, z) is y exp(x / y) <= z.
            parts = (u, one, t) if curve is curves.EXP else (t * -1.0, one, u)
            self._triples(clarabel.ExponentialConeT(), *parts)
        elif p > 1:
            self._mean_above(1 / p, t, one, u)
        elif p > 0:
            self._mean_above(p, u, one, t)
        else:
            self._mean_above(1 / (1 - p), t, u, one)

    def _mean_above(self, share: float, x: Affine, y: Affine, z: Affine) -> None:
        """x^share y^(1 - share) >= |z|."""
        if share != 0.5:
            self._triples(clarabel.PowerConeT(share), x, y, z)
            return
        # A second-order cone is the more accurate, as long as x and y are of one size.
        balance = np.sqrt((1 + np.abs(x.at(self._near))) / (1 + np.abs(y.at(self._near))))
        x, y = x * (1 / balance), y * balance
        self._triples(clarabel.SecondOrderConeT(3), x + y, x - y, z * 2.0)

    def _triples(self, cone: Any, *parts: Affine) -> None:
        count = len(parts[0])
        self._rows.append(self._stacked(parts)[np.arange(3 * count).reshape(3, -1).T.ravel()])
        self._cones += [cone] * count

    def _between(self, matrix: Any, lower: Floats, upper: Floats) -> None:
        rows = sparse.csr_array(matrix)
        rows.resize((rows.shape[0], self._room))
        above, below, free = Affine(rows, -lower), Affine(-rows, upper), lower != upper
        self._zero(above[np.flatnonzero(~free)])
        self._nonnegative(
            above[np.flatnonzero(free & (lower > -math.inf))],
            below[np.flatnonzero(free & (upper < math.inf))],
        )

    def _named(self, u: Affine) -> Affine:
        """New variables equal to u, so that its long rows stand in the program only once."""
        name = self._new(len(u))
        self._zero(name - u)
        return name

    def _new(self, count: int) -> Affine:
        self._used += count
        matrix = sparse.eye_array(count, self._room, k=self._used - count, format="csr")
        return Affine(matrix, np.zeros(count))

    def _zero(self, rows: Affine) -> None:
        self._rows.append(rows)
        self._cones.append(clarabel.ZeroConeT(len(rows)))

    def _nonnegative(self, *parts: Affine) -> None:
        self._rows += parts
        self._cones.append(clarabel.NonnegativeConeT(sum(map(len, parts))))

    def _stacked(self, parts: Any) -> Affine:
        matrices = [sparse.csr_array((0, self._room)), *(part.matrix for part in parts)]
        constants = [np.zeros(0), *(part.constant for part in parts)]
        return Affine(sparse.vstack(matrices, format="csr"), np.concatenate(constants))

    def _trimmed(self, rows: Affine) -> Affine:
        rows.matrix.eliminate_zeros()
        return Affine(rows.matrix[:, : self._used], rows.constant)


def _flat(weights: maps.Map, atom: Atom) -> Floats:
    return dense(maps.as_matrix(weights)).reshape(atom.arguments[0].shape)
