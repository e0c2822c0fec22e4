"""Convex functions of expressions, each with its value, derivative, kinks and far slope."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.nonsmooth.language.curves import Curve
from solvers.nonsmooth.language.expression import Expression, Node
from solvers.nonsmooth.language.maps import Map

_SERIALS = itertools.count()


class Local(NamedTuple):
    """An atom's value, and its derivative in each argument."""

    value: Floats
    derivatives: Sequence[Map]


class Atom(Node):
    """`serial` is greater than that of every atom in the arguments."""

    is_finite_maximum = True

    def __init__(self, size: int, *arguments: Expression) -> None:
        self.size, self.arguments, self.serial = size, arguments, next(_SERIALS)

    def at(self, inputs: Sequence[Floats], cap: float, pieces: Mapping[int, int]) -> Local:
        """Where it is steeper than `cap`, the atom goes on along its tangent.

        `pieces` says which smooth piece to follow in some entries, in place of the highest.
        """
        raise NotImplementedError

    def ties(self, inputs: Sequence[Floats], margin: float) -> dict[int, list[int]]:
        """For each entry within the margin of a kink, the pieces that meet there."""
        return {}

    def far_slope(self, slopes: Sequence[Floats]) -> Floats:
        """Its slope far along a ray, given those of its arguments."""
        return self.at(slopes, math.inf, {}).value

    def interval(self) -> tuple[Floats, Floats]:
        return np.zeros(self.size), np.full(self.size, math.inf)


class Smooth(Atom):
    def __init__(self, curve: Curve, argument: Expression) -> None:
        super().__init__(argument.size, argument)
        self.curve = curve

    def at(self, inputs: Sequence[Floats], cap: float, pieces: Mapping[int, int]) -> Local:
        curve, u = self.curve, inputs[0]
        if curve.gentle is None or cap == math.inf:
            return Local(curve.value(u), [curve.slope(u)])
        nearest = np.clip(u, *curve.gentle(cap))
        slope = curve.slope(nearest)
        return Local(curve.value(nearest) + slope * (u - nearest), [slope])

    def far_slope(self, slopes: Sequence[Floats]) -> Floats:
        left, right = self.curve.far_slopes
        steepness = np.where(slopes[0] > 0, right, left)
        return np.where((slopes[0] == 0) | (steepness == 0), 0.0, steepness * slopes[0])

    def interval(self) -> tuple[Floats, Floats]:
        return np.full(self.size, self.curve.limits[0]), np.full(self.size, self.curve.limits[1])


class Kink(Atom):
    """max(left * u, u), entry by entry: abs for left = -1, and pos for 0."""

    def __init__(self, left: float, argument: Expression, *, hidden: bool = False) -> None:
        """`hidden` marks a kink that the function around it smooths away."""
        super().__init__(argument.size, argument)
        self.left, self._hidden = left, hidden

    def at(self, inputs: Sequence[Floats], cap: float, pieces: Mapping[int, int]) -> Local:
        u = inputs[0]
        value, slope = (np.abs(u), np.sign(u)) if self.left else (np.maximum(u, 0), 1.0 * (u > 0))
        for entry, piece in pieces.items():
            slope[entry] = 1.0 if piece else self.left
            value[entry] = slope[entry] * u[entry]
        return Local(value, [slope])

    def ties(self, inputs: Sequence[Floats], margin: float) -> dict[int, list[int]]:
        return {} if self._hidden else _two_way(inputs[0], margin)


class Larger(Atom):
    """The larger of two vectors, entry by entry."""

    def __init__(self, first: Expression, second: Expression) -> None:
        super().__init__(first.size, first, second)

    def at(self, inputs: Sequence[Floats], cap: float, pieces: Mapping[int, int]) -> Local:
        second = inputs[1] > inputs[0]
        second[list(pieces)] = list(pieces.values())
        return Local(np.where(second, inputs[1], inputs[0]), [1.0 - second, 1.0 * second])

    def ties(self, inputs: Sequence[Floats], margin: float) -> dict[int, list[int]]:
        return _two_way(inputs[1] - inputs[0], margin)

    def interval(self) -> tuple[Floats, Floats]:
        return np.full(self.size, -math.inf), np.full(self.size, math.inf)


class Largest(Atom):
    """The largest entry of a vector."""

    def __init__(self, argument: Expression) -> None:
        super().__init__(1, argument)

    def at(self, inputs: Sequence[Floats], cap: float, pieces: Mapping[int, int]) -> Local:
        u = inputs[0]
        entry, row = pieces.get(0, int(u.argmax())), np.zeros((1, len(u)))
        row[0, entry] = 1.0
        return Local(u[entry : entry + 1], [row])

    def ties(self, inputs: Sequence[Floats], margin: float) -> dict[int, list[int]]:
        tied = np.flatnonzero(inputs[0] >= inputs[0].max() - margin).tolist()
        return {0: tied} if len(tied) > 1 else {}

    def interval(self) -> tuple[Floats, Floats]:
        return np.array([self._least]), np.array([math.inf])

    @cached_property
    def _least(self) -> float:
        return float(self.arguments[0].least().max())


class Length(Atom):
    """The Euclidean norm. At zero it has endless pieces, of which it offers the axes."""

    is_finite_maximum = False

    def __init__(self, argument: Expression) -> None:
        super().__init__(1, argument)

    def at(self, inputs: Sequence[Floats], cap: float, pieces: Mapping[int, int]) -> Local:
        u = inputs[0]
        if pieces:
            axis = np.zeros((1, len(u)))
            axis[0, pieces[0] // 2] = (-1) ** pieces[0]
            return Local(axis @ u, [axis])
        length = np.linalg.norm(u)
        return Local(np.array([length]), [u[None, :] / (length or 1.0)])

    def ties(self, inputs: Sequence[Floats], margin: float) -> dict[int, list[int]]:
        return {0: list(range(2 * len(inputs[0])))} if np.linalg.norm(inputs[0]) <= margin else {}


def _two_way(difference: Floats, margin: float) -> dict[int, list[int]]:
    return {int(entry): [0, 1] for entry in np.flatnonzero(np.abs(difference) <= margin)}
