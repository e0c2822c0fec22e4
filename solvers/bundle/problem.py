"""A problem for the bundle methods, their options, and their answer."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solvers.bundle.distances import Ball, Convex, Distance
from solvers.bundle.oracle import Cuts, Noise, Oracle, Recession
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram
from solvers.core.result import Outcome, relative_gap


@dataclass(frozen=True)
class Problem:
    """Minimize domain.cost @ x + domain.offset + f_0(x) + ... + f_(components - 1)(x).

    Attributes:
        domain: The polyhedron, with its linear cost. It may be unbounded or mixed-integer.
        oracle: Gives the convex components, and any nonlinear constraints.
        components: How many cut models to keep; 0 if there are only constraints.
        start: The first trial point. It is moved into the domain if it lies outside.
        cuts: Valid cuts that are known in advance.
        recession: Without it, only an oracle's `-inf` can prove the problem unbounded.
        noise: Set it for an oracle whose errors cannot be controlled.
        relaxable: Whether the oracle accepts fractional values of integer variables. The
            continuous relaxation then supplies the first cuts.
        prefer: Of all optimal points, return the one at which this is least.
        ball: A strongly convex constraint, which `target_radius` meets at every trial point,
            and the other methods treat like any other.
    """

    domain: LinearProgram
    oracle: Oracle
    components: int = 1
    start: Floats | None = None
    cuts: Cuts | None = None
    recession: Recession | None = None
    noise: Noise | None = None
    relaxable: bool = True
    prefer: Convex | None = None
    ball: Ball | None = None


@dataclass(frozen=True)
class Options:
    """Attributes:
    tolerance: Stop at (objective - bound) / max(1, |objective|) <= tolerance.
    feasibility: The largest `Answer.violation` of a feasible point.
    max_iterations: The most oracle calls.
    max_cuts: The most cuts kept for each component, at least 2. By default there is room
        for every cut that a proof can need.
    first_step: A guess of the distance from the start to the optimum.
    level_depth: The level lies this share of the gap below the best value.
    target_depth: The oracle's target lies this share of the way from the best value down to
        the model's value at the trial point. A larger one saves exact calls and adds cheap ones.
    distance: What `target_radius` projects with, moved to the best point; Euclidean by default.
    """

    tolerance: float = 1e-6
    feasibility: float = 1e-7
    max_iterations: int = 100_000
    max_cuts: int | None = None
    first_step: float | None = None
    level_depth: float = 0.5
    target_depth: float = 0.5
    distance: Distance | None = None


class Weight(NamedTuple):
    """A cut's multiplier in the proof of the bound. Those of one component add up to 1."""

    component: int
    label: Any
    weight: float


@dataclass(frozen=True, kw_only=True)
class Solution:
    """Attributes:
    outcome: `optimal`, `feasible`, `infeasible`, `unbounded` or `unknown`.
    reason: Why the method ended, as a phrase for a log or a warning.
    converged: Whether it met its stopping test. With noise that is less than `optimal`.
    x: The best feasible point; None if there is none.
    objective: Its value with the linear cost; `inf` if there is none.
    bound: A proved lower bound; `-inf` if there is none.
    iterations: Oracle calls, of which `exact_calls` were answered exactly.
    payload: What the oracle attached to x.
    ray: A direction of endless descent, if one proved the problem unbounded.
    cuts: The final model, from which another solve can start.
    weights: The multipliers of the labelled cuts, for primal recovery. If the problem is
        infeasible, those of the constraint cuts in conflict.
    """

    outcome: Outcome
    method: str
    reason: str
    converged: bool = False
    x: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    iterations: int = 0
    exact_calls: int = 0
    payload: Any = field(default=None, repr=False)
    ray: Floats | None = field(default=None, repr=False)
    cuts: Cuts | None = field(default=None, repr=False)
    weights: list[Weight] = field(default_factory=list, repr=False)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


def box(size: int, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> LinearProgram:
    """A domain with no rows and no cost."""
    zeros, nothing = np.zeros(size), np.zeros(0)
    limits = zeros + np.asarray(lower, dtype=float), zeros + np.asarray(upper, dtype=float)
    return LinearProgram(zeros, sparse.csr_array((0, size)), nothing, nothing, *limits)
