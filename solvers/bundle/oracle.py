"""What a bundle method asks of a problem, and what it gets back."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solvers.core.arrays import Floats, Indices, Mask

CONSTRAINT = -1
"""In place of a component's number: the cut is at most zero at every feasible point."""


@dataclass(frozen=True)
class Cuts:
    """Affine minorants, one a row: f_k(x) >= intercepts[i] + slopes[i] @ x, k = components[i].

    `slopes` is a NumPy or a SciPy sparse array. `labels`, one a cut and of any type, come back
    in `Solution.weights`.
    """

    slopes: Any
    intercepts: Floats
    components: Indices
    labels: Sequence[Any] | None = None

    def __len__(self) -> int:
        return len(self.intercepts)

    @classmethod
    def at(
        cls,
        x: Floats,
        values: ArrayLike,
        slopes: Any,
        components: ArrayLike | None = None,
        labels: Sequence[Any] | None = None,
    ) -> Cuts:
        """The cuts values[i] + slopes[i] @ (y - x). By default row i is for component i.

        One number in `components`, such as `CONSTRAINT`, holds for all rows.
        """
        if not sparse.issparse(slopes):
            slopes = np.atleast_2d(np.asarray(slopes, dtype=float))
        owners = np.arange(slopes.shape[0])
        if components is not None:
            owners[:] = components
        return cls(slopes, np.asarray(values, dtype=float) - slopes @ x, owners, labels)

    @classmethod
    def joined(cls, parts: Sequence[Cuts]) -> Cuts:
        labels = None
        if any(part.labels is not None for part in parts):
            labels = [label for part in parts for label in part.all_labels()]
        return cls(
            stacked([part.slopes for part in parts]),
            np.concatenate([part.intercepts for part in parts]),
            np.concatenate([part.components for part in parts]),
            labels,
        )

    def chosen(self, mask: Mask) -> Cuts:
        rows = np.flatnonzero(mask)
        labels = None if self.labels is None else [self.labels[row] for row in rows.tolist()]
        slopes = self.slopes.tocsr() if sparse.issparse(self.slopes) else self.slopes
        return Cuts(slopes[rows], self.intercepts[rows], self.components[rows], labels)

    def all_labels(self) -> Sequence[Any]:
        return [None] * len(self) if self.labels is None else self.labels


@dataclass(frozen=True)
class Point:
    """A feasible point, the sum of the components there, and whatever the oracle attached."""

    x: Floats
    value: float
    payload: Any = None


@dataclass(frozen=True)
class Answer:
    """An oracle's reply at x. Like the target, `value` leaves out the domain's linear cost.

    Attributes:
        value: The sum of the components. `inf` where x is outside their domain, with a
            `CONSTRAINT` cut that x breaks; with no cut, the method backs off towards its best
            point. `-inf` proves the problem unbounded.
        cuts: Any number for each component, and for the constraints. By the first finite
            value, each component must have had one.
        exact: False where `value` is only a lower estimate, which must then exceed the target.
        violation: The largest of the nonlinear constraints c(x) <= 0, which come with
            `CONSTRAINT` cuts in the same units. x is feasible up to `Options.feasibility`.
            A negative one marks a point strictly inside, towards which others are pulled.
        payload: Comes back in `Solution.payload` if x is the best point.
        found: Another feasible point that the oracle came across, with its exact value.
    """

    value: float
    cuts: Cuts | None = None
    exact: bool = True
    violation: float = 0.0
    payload: Any = None
    found: Point | None = None


Oracle: TypeAlias = Callable[[Floats, float], Answer | None]
"""oracle(x, target). It may give up on the exact value once it knows it to exceed the target,
which is `inf` when the exact one is needed. It returns None if a stop interrupted it."""

Recession: TypeAlias = Callable[[Floats], Answer | None]
"""recession(d): `value` is the limit of f(x + s d) / s as s grows, or an upper bound on it, and
`inf` if the ray leaves the feasible set. Its `cuts`, if any, are valid everywhere and as steep
as f, or the constraint, far along d."""


@dataclass(frozen=True)
class Noise:
    """Bounds on an oracle's errors that no target controls, as in (1.2.5); `inf` if unknown.

    The true value is within `value` of the oracle's, and no cut exceeds the function by more
    than `cut`, which is zero for a lower oracle.
    """

    value: float = math.inf
    cut: float = 0.0


def stacked(blocks: Sequence[Any]) -> Any:
    """The blocks one above the other: sparse if any of them is."""
    if any(sparse.issparse(block) for block in blocks):
        return sparse.vstack([sparse.csr_array(block) for block in blocks], format="csr")
    return np.vstack(blocks)
