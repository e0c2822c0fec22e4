"""The strongly convex functions that chapter 2 projects with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Protocol, runtime_checkable

import numpy as np

from solvers.core.arrays import Floats


class Convex(Protocol):
    """A convex function, with a subgradient."""

    def value(self, x: Floats) -> float: ...

    def gradient(self, x: Floats) -> Floats: ...


@runtime_checkable
class Distance(Convex, Protocol):
    """A smooth, strongly convex function, which need not be least inside the domain."""

    dual_norm: ClassVar[float]

    @property
    def centre(self) -> Floats:
        """Where it is least."""

    def hessian(self, x: Floats) -> Floats:
        """A matrix, or its diagonal."""

    def around(self, centre: Floats) -> Distance:
        """Its Bregman distance from another point."""


class Ball(NamedTuple):
    """The constraint distance(x) <= limit of problem (2.1.3)."""

    distance: Distance
    limit: float


@dataclass(frozen=True)
class Quadratic:
    """(x - centre) @ matrix @ (x - centre) / 2: Euclidean by default, else Mahalanobis.

    `matrix` may be a diagonal, in which a zero marks a variable that does not count.
    """

    centre: Floats
    matrix: Floats | None = None
    dual_norm: ClassVar[float] = 2

    def __post_init__(self) -> None:
        _store_as_arrays(self, "centre", "matrix")

    def value(self, x: Floats) -> float:
        return float((x - self.centre) @ self.gradient(x)) / 2

    def gradient(self, x: Floats) -> Floats:
        matrix = self.hessian(x)
        return matrix * (x - self.centre) if matrix.ndim == 1 else matrix @ (x - self.centre)

    def hessian(self, x: Floats) -> Floats:
        return np.ones(len(x)) if self.matrix is None else self.matrix

    def around(self, centre: Floats) -> Quadratic:
        return replace(self, centre=centre)


@dataclass(frozen=True)
class KullbackLeibler:
    """sum u log(u / v) - u + v for x >= 0, where u = x + shift / n and v = centre + shift / n.

    On the simplex it is strongly convex in the 1-norm, whatever the dimension n.
    """

    centre: Floats
    shift: float = 1e-2
    dual_norm: ClassVar[float] = np.inf

    def __post_init__(self) -> None:
        _store_as_arrays(self, "centre")

    def value(self, x: Floats) -> float:
        return float(self._shifted(x) @ self.gradient(x) - np.sum(x - self.centre))

    def gradient(self, x: Floats) -> Floats:
        return np.log1p((x - self.centre) / self._shifted(self.centre))

    def hessian(self, x: Floats) -> Floats:
        return 1 / self._shifted(x)

    def around(self, centre: Floats) -> KullbackLeibler:
        return replace(self, centre=centre)

    def _shifted(self, x: Floats) -> Floats:
        return x + self.shift / len(x)


def _store_as_arrays(distance: object, *names: str) -> None:
    """Users of `solvers.minimize` may pass lists."""
    for name in names:
        if (value := getattr(distance, name)) is not None:
            object.__setattr__(distance, name, np.asarray(value, dtype=float))
