"""What the inertial DC algorithm asks of a problem."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from solvers.core.arrays import Floats


class Trial(NamedTuple):
    """A point whose value in the convex subproblem is at most `error` above the least."""

    x: Floats
    error: float = 0.0


class Program(Protocol):
    """Minimize f = f1 - f2, where f1 is convex and f2 is strongly convex with modulus `rho`.

    Convex constraints belong to f1. Any split meets the condition on f2 once rho/2 |x|^2 is
    added to both parts. Points are arrays of any one shape, and are never changed in place.
    """

    @property
    def rho(self) -> float: ...

    def linearize(self, x: Floats) -> tuple[float, Floats]:
        """f(x), and a subgradient of f2 at x."""

    def trials(self, slope: Floats, x: Floats) -> Iterable[Trial]:
        """Ever better solutions of: minimize f1(z) - <slope, z>, searched from the iterate x.

        The algorithm takes the first that is accurate enough, or else the last, so an exact
        solver gives just one. With none at all, the algorithm ends without converging.
        """
