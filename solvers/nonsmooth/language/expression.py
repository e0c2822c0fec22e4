"""An expression in normal form: a constant, plus linear maps of variables and convex atoms.

Every atom is convex, so the signs of their weights alone tell an expression's curvature, and
split any expression into a difference of two convex ones.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats, Indices
from solvers.nonsmooth.language import maps
from solvers.nonsmooth.language.maps import Map
from solvers.nonsmooth.language.syntax import ExpressionError


class Node:
    """A vector that depends on x: a variable, or an atom."""

    size: int

    def interval(self) -> tuple[Floats, Floats]:
        """Limits on each entry, which need not be tight."""
        raise NotImplementedError


@dataclass(eq=False)
class Variable(Node):
    """Entries `first` onwards of x. `lower` and `upper` include what constraints imply."""

    name: str
    shape: tuple[int, ...]
    first: int
    lower: Floats
    upper: Floats

    def __post_init__(self) -> None:
        self.size = len(self.lower)

    @property
    def places(self) -> slice:
        return slice(self.first, self.first + self.size)

    @property
    def entry_names(self) -> list[str]:
        return [f"{self.name}[{i}]" for i in range(self.size)] if self.shape else [self.name]

    def interval(self) -> tuple[Floats, Floats]:
        return self.lower, self.upper


@dataclass(frozen=True, eq=False)
class Expression:
    """A number or a vector; a constant may be a matrix too."""

    constant: Floats
    terms: dict[Node, Map] = field(default_factory=dict)

    @classmethod
    def of(cls, value: ArrayLike) -> Expression:
        return cls(np.asarray(value, dtype=float))

    @classmethod
    def of_node(cls, node: Node, shape: tuple[int, ...]) -> Expression:
        return cls(np.zeros(shape), {node: np.ones(node.size)})

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    @property
    def size(self) -> int:
        return self.constant.size

    @property
    def is_constant(self) -> bool:
        return not self.terms

    @property
    def is_convex(self) -> bool:
        return all(
            (maps.entries(weights) >= 0).all() for weights in self.nonlinear().terms.values()
        )

    @property
    def is_concave(self) -> bool:
        return (-self.nonlinear()).is_convex

    @property
    def is_affine(self) -> bool:
        return self.nonlinear().is_constant

    def nonlinear(self) -> Expression:
        terms = {node: w for node, w in self.terms.items() if not isinstance(node, Variable)}
        return Expression(np.zeros(self.shape), terms)

    def affine(self) -> Expression:
        terms: dict[Node, Map] = {n: w for n, w in self.terms.items() if isinstance(n, Variable)}
        return Expression(self.constant, terms)

    def split(self) -> tuple[Expression, Expression]:
        """Convex g and h with self = g - h. The affine part is in g."""

        def gains(expression: Expression) -> Expression:
            parts = {node: maps.positive_part(w) for node, w in expression.terms.items()}
            terms = {node: w for node, w in parts.items() if maps.entries(w).any()}
            return Expression(expression.constant, terms)

        return self.affine() + gains(self.nonlinear()), gains(-self.nonlinear())

    def least(self) -> Floats:
        """A lower limit on each entry, from the variables' bounds and the atoms' ranges."""
        total = self.constant.ravel()
        for node, weights in self.terms.items():
            lower, upper = node.interval()
            total = total + maps.reach(maps.positive_part(weights), lower)
            total = total + maps.reach(maps.positive_part(-weights), -upper)
        return total

    def __neg__(self) -> Expression:
        return self._mapped(-self.constant, lambda weights: -weights)

    def __add__(self, other: Expression) -> Expression:
        return total([self, other])

    def __sub__(self, other: Expression) -> Expression:
        return total([self, -other])

    def scaled(self, factors: ArrayLike) -> Expression:
        """Entry by entry."""
        shape = common_shape([self, Expression.of(factors)])
        spread, diagonal = self.spread(shape), np.broadcast_to(factors, shape).astype(float)
        return spread._mapped(
            spread.constant * diagonal, lambda weights: maps.composed(diagonal.ravel(), weights)
        )

    def multiplied(self, matrix: Floats) -> Expression:
        """matrix @ self, for a vector and a matrix or another vector."""
        rows = np.atleast_2d(matrix)
        maps.check_size(len(rows) * sum(node.size for node in self.terms))
        return self._mapped(matrix @ self.constant, lambda weights: maps.composed(rows, weights))

    def summed(self) -> Expression:
        ones = np.ones((1, self.size))
        return self._mapped(self.constant.sum(), lambda weights: maps.composed(ones, weights))

    def taken(self, places: Indices) -> Expression:
        """The entries at these places, in their shape."""
        rows = places.ravel()
        return self._mapped(self.constant.ravel()[places], lambda w: maps.chosen_rows(w, rows))

    def spread(self, shape: tuple[int, ...]) -> Expression:
        if shape == self.shape:
            return self
        return self.taken(np.broadcast_to(np.arange(self.size).reshape(self.shape), shape))

    def _mapped(self, constant: ArrayLike, change: Callable[[Map], Map]) -> Expression:
        terms = {node: change(weights) for node, weights in self.terms.items()}
        return Expression(np.asarray(constant, dtype=float), terms)


def described(shape: tuple[int, ...]) -> str:
    if len(shape) == 2:
        return f"a {shape[0]} by {shape[1]} matrix"
    return f"a vector of {shape[0]}" if shape else "a number"


def common_shape(parts: Sequence[Expression]) -> tuple[int, ...]:
    shapes = list(dict.fromkeys(part.shape for part in parts))
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ExpressionError(f"{' and '.join(map(described, shapes))} differ in size") from None
    if len(shape) > 1 and not all(part.is_constant for part in parts):
        raise ExpressionError("variables cannot fill a matrix; write a matrix product with @")
    maps.check_size(np.prod(shape, dtype=float))
    return shape


def total(parts: Sequence[Expression]) -> Expression:
    shape = common_shape(parts)
    constant, terms = np.zeros(shape), dict[Node, Map]()
    for part in parts:
        constant += part.constant
        for node, weights in part.spread(shape).terms.items() if part.terms else ():
            terms[node] = maps.added(terms[node], weights) if node in terms else weights
    return Expression(constant, terms)


def joined(parts: Sequence[Expression]) -> Expression:
    """All entries of all parts, as one vector."""
    blocks, row = defaultdict(list), 0
    for part in parts:
        for node, weights in part.terms.items():
            blocks[node].append((row, 0, weights))
        row += part.size
    maps.check_size(row * max(1, len(blocks)))
    constant = np.concatenate([np.zeros(0), *(part.constant.ravel() for part in parts)])
    return Expression(constant, {n: maps.placed(own, (row, n.size)) for n, own in blocks.items()})
