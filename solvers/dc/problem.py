"""A DC program that is known through oracles, and the answer to it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from solvers.bundle import Oracle
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram
from solvers.core.result import Outcome


class Tangents(NamedTuple):
    """The values of several convex functions at a point, and a subgradient of each as a row."""

    values: Floats
    slopes: Any


class Pieces(NamedTuple):
    """Tangents of the smooth pieces that meet at a point. `complete`: there are no others."""

    tangents: Sequence[Tangents]
    complete: bool


@dataclass(frozen=True)
class DcProblem:
    """Minimize domain.cost @ x + domain.offset + f1(x) - f2(x), with c1(x) - c2(x) <= 0 (1.2.9).

    Attributes:
        domain: The polyhedron, without integers.
        convex: An exact bundle oracle for f1, the sum of `components` functions. Its
            constraint cuts serve only to mark where f1 is finite.
        subtracted: f2 in row 0, and each constraint's c2 in the rows after it.
        constraints: Each constraint's c1. A convex constraint has c2 = 0.
        pieces: Where what is subtracted is a maximum of smooth pieces, those that are active.
        recession: The slopes of f1 and then of each c1, far along a direction.
    """

    domain: LinearProgram
    convex: Oracle
    subtracted: Callable[[Floats], Tangents]
    components: int = 1
    constraints: Callable[[Floats], Tangents] | None = None
    pieces: Callable[[Floats], Pieces] | None = None
    recession: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True, kw_only=True)
class DcOptions:
    """Attributes:
    tolerance: A point is critical if no convex subproblem there gains this share of its value.
    feasibility: The largest c1 - c2 of a feasible point.
    escape: Go on from a critical point that is not d-stationary.
    starts: How many starts to try. All but the first are random, from `seed`.
    max_iterations: The most oracle calls, over all starts.
    """

    tolerance: float = 1e-6
    feasibility: float = 1e-7
    escape: bool = True
    starts: int = 1
    seed: int = 0
    max_iterations: int = 100_000


@dataclass(frozen=True, kw_only=True)
class DcSolution:
    """Attributes:
    outcome: `local`, `feasible`, `unbounded` or `unknown`; `infeasible` for an empty domain.
    reason: Why the method ended, as a phrase for a log or a warning.
    d_stationary: Whether no piece offers a descent; None where that was not settled.
    values: The objective that each start ended with, `inf` where it found no feasible point.
    """

    outcome: Outcome
    reason: str
    x: Floats | None = None
    objective: float = math.inf
    d_stationary: bool | None = None
    iterations: int = 0
    values: Sequence[float] = ()
