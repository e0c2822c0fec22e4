"""Turns a tree into an expression in normal form, and names the term that has no such form."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from solvers.core.errors import quoted, unknown_name
from solvers.nonsmooth.language import functions, maps
from solvers.nonsmooth.language.expression import Expression, described, joined, total
from solvers.nonsmooth.language.functions import FUNCTIONS
from solvers.nonsmooth.language.syntax import ExpressionError, Tree, parse

MOST_WORK = 500_000_000
"""The most numbers in all the terms of a model together."""
_PRODUCT_HINT = (
    "a product of two variable terms is neither convex nor concave; use quad_form, or write "
    "u*v as (square(u + v) - square(u - v)) / 4"
)


class Compiler:
    """`names` are the model's data and variables."""

    def __init__(self, names: Mapping[str, Expression]) -> None:
        self._names = names
        self._text = ""
        self._work = 0.0

    def expression(self, text: str) -> Expression:
        self._text = text
        return self._value(parse(text))

    def comparisons(self, text: str) -> list[tuple[Expression, bool]]:
        """For each comparison in a chain: what must be at most zero, and if it must be zero."""
        self._text = text
        tree = parse(text, comparison=True)
        sides = [self._value(part) for part in tree.parts]
        with self._blame(tree.start, tree.end):
            return [
                (joined([right - left if sign == ">=" else left - right]), sign == "==")
                for sign, (left, right) in zip(tree.signs, pairwise(sides), strict=True)
            ]

    def _value(self, tree: Tree) -> Expression:
        with self._blame(tree.start, tree.end), np.errstate(all="ignore"):
            value: Expression = getattr(self, f"_{tree.kind}")(tree)
            return value if tree.kind == "name" else self._checked(value)

    def _checked(self, value: Expression) -> Expression:
        numbers = [value.constant, *map(maps.entries, value.terms.values())]
        self._spend(sum(part.size for part in numbers))
        if not all(np.isfinite(part).all() for part in numbers):
            raise ExpressionError("it is undefined, or too large to compute with")
        return value

    def _spend(self, work: float) -> None:
        self._work += work
        if self._work > MOST_WORK:
            raise ExpressionError(f"the model has over {MOST_WORK:,} numbers", too_large=True)

    @contextmanager
    def _blame(self, start: int, end: int) -> Iterator[None]:
        try:
            yield
        except ExpressionError as error:
            if error.position is None:
                error.message = f"in {quoted(self._text[start:end])}, {error.message}"
                error.position = start
            raise

    def _number(self, tree: Tree) -> Expression:
        return Expression.of(float(tree.text))

    def _name(self, tree: Tree) -> Expression:
        if tree.text in self._names:
            return self._names[tree.text]
        message = unknown_name("name", tree.text, self._names)
        if tree.text in FUNCTIONS:
            message = f"{tree.text} is a function, and needs its argument in round brackets"
        raise ExpressionError(message, tree.start)

    def _call(self, tree: Tree) -> Expression:
        if tree.text not in FUNCTIONS:
            message = unknown_name("function", tree.text, FUNCTIONS)
            if tree.text in self._names:
                message = f"{quoted(tree.text)} is no function; write a product with *, or [index]"
            raise ExpressionError(message, tree.start)
        function, count = FUNCTIONS[tree.text], len(tree.parts)
        if not function.fewest <= count <= function.most:
            wanted = " or ".join(map(str, sorted({function.fewest, function.most})))
            raise ExpressionError(f"{tree.text} takes {wanted} argument(s), not {count}")
        if tree.text == "norm" and count == 2 and tree.parts[1].text.lower() == "inf":
            return function.apply(self._value(tree.parts[0]), Expression.of(math.inf))
        return function.apply(*map(self._value, tree.parts))

    def _list(self, tree: Tree) -> Expression:
        parts = [self._value(part) for part in tree.parts]
        if not any(part.shape for part in parts):
            return joined(parts)
        if all(p.is_constant and len(p.shape) == 1 and p.shape == parts[0].shape for p in parts):
            return Expression.of([part.constant for part in parts])
        raise ExpressionError("a list holds single values, or rows of data of one length")

    def _negate(self, tree: Tree) -> Expression:
        return -self._value(tree.parts[0])

    def _power(self, tree: Tree) -> Expression:
        return functions.power(*map(self._value, tree.parts))

    def _sum(self, tree: Tree) -> Expression:
        parts = zip(("+", *tree.signs), map(self._value, tree.parts), strict=True)
        return total([part if sign == "+" else -part for sign, part in parts])

    def _product(self, tree: Tree) -> Expression:
        value = self._value(tree.parts[0])
        for sign, part in zip(tree.signs, tree.parts[1:], strict=True):
            factor = self._value(part)
            with self._blame(tree.start, part.end):
                if sign == "/":
                    factor = functions.power(factor, Expression.of(-1.0))
                value = self._checked(self._times(value, factor, sign))
        return value

    def _times(self, left: Expression, right: Expression, sign: str) -> Expression:
        if not (left.is_constant or right.is_constant):
            if (ratio := _ratio(left, right)) is None:
                raise ExpressionError(_PRODUCT_HINT)
            squares = functions.square(right).scaled(ratio)
            return squares.summed() if sign == "@" else squares
        if sign != "@":
            return right.scaled(left.constant) if left.is_constant else left.scaled(right.constant)
        if not (left.shape and right.shape and left.shape[-1] == right.shape[0]):
            raise ExpressionError(
                f"@ cannot join {described(left.shape)} and {described(right.shape)}"
            )
        if not left.is_constant:
            return left.multiplied(right.constant.T)
        if len(right.shape) == 2:
            maps.check_size(left.size / right.shape[0] * right.shape[1])
            self._spend(left.size * right.shape[1] / 100)
        return right.multiplied(left.constant)

    def _index(self, tree: Tree) -> Expression:
        whole, indices = self._value(tree.parts[0]), tree.parts[1:]
        if len(indices) > len(whole.shape):
            raise ExpressionError(f"{described(whole.shape)} cannot take {len(indices)} index(es)")
        key = tuple(self._key(*pair) for pair in zip(indices, whole.shape, strict=False))
        if len({part.size for part in key if isinstance(part, np.ndarray) and part.ndim}) > 1:
            raise ExpressionError("the two lists of indices differ in length")
        maps.check_size(np.size(key[0]) * whole.size / whole.shape[0])
        if whole.is_constant:
            part = Expression.of(whole.constant[key])
        else:
            part = whole.taken(np.asarray(np.arange(whole.size)[key]))
        if not part.size:
            raise ExpressionError("the range is empty")
        return part

    def _key(self, tree: Tree, length: int) -> Any:
        if tree.kind != "slice":
            places = self._whole_numbers(tree, most_dimensions=1)
            if ((places < -length) | (places >= length)).any():
                raise ExpressionError(f"an index must be from 0 to {length - 1}")
            return places
        limits = [None if p.kind == "absent" else int(self._whole_numbers(p)) for p in tree.parts]
        if limits[2:] == [0]:
            raise ExpressionError("a step cannot be zero")
        return slice(*limits)

    def _whole_numbers(self, tree: Tree, most_dimensions: int = 0) -> Any:
        value = self._value(tree)
        if value.terms or len(value.shape) > most_dimensions or (value.constant % 1).any():
            raise ExpressionError("an index must be a constant whole number", tree.start)
        return np.asarray(np.clip(value.constant, -1e15, 1e15), dtype=np.int64)


def _ratio(left: Expression, right: Expression) -> float | None:
    """The c for which left = c * right, if both are affine and there is one, as in 3*x*x."""
    if not (
        left.is_affine and left.terms.keys() == right.terms.keys() and left.shape == right.shape
    ):
        return None
    first, second = (
        np.concatenate([e.constant.ravel(), *(maps.flattened(e.terms[n]) for n in left.terms)])
        for e in (left, right)
    )
    largest = np.abs(second).argmax()
    ratio = float(first[largest] / second[largest]) if second[largest] else 0.0
    return ratio if np.allclose(first, ratio * second, rtol=1e-15, atol=0) else None
