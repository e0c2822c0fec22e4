"""Turns what the user asked for into a method, an oracle and a grouping, and says why."""

from __future__ import annotations

import math
from dataclasses import dataclass

from solvers import bundle
from solvers.core.errors import InputError, quoted, unknown_name
from solvers.stochastic.extensive import extensive_size
from solvers.stochastic.model import StochasticProgram
from solvers.stochastic.options import Options
from solvers.stochastic.risk import Risk
from solvers.stochastic.two_stage.problem import Problem

SMALL_FORM = 40_000
SMALL_INTEGER_FORM = 150_000
SMALL_INTEGER_FORM_OF_BLOCKS = 10_000
"""Rows, variables and nonzeros of an extensive form that HiGHS solves sooner than we decompose."""
FEW_SUBPROBLEMS = 20
FEW_LINKS = 12
"""Plain cutting planes pin down a function of so few variables without being stabilized."""
LONG_PASS = 70_000
"""Rows and variables of all cases together."""
GROUPS = 32
INTEGER_GROUPS = 4
"""Branch and bound pays for each cut far more dearly than a linear master does."""

BUNDLE_METHODS = {"l_shaped": "kelley", "partition": "level"}
"""The bundle method behind each name of ours that differs from it."""


@dataclass(frozen=True)
class Strategy:
    method: str
    reason: str
    on_demand: bool
    cut_groups: int | None
    tolerance: float
    risk: Risk
    seed: int

    def groups(self, problem: Problem) -> list[int]:
        """For each block. By default, blocks share a number of groups by their size."""
        if self.cut_groups:
            return [self.cut_groups] * len(problem.blocks)
        total = INTEGER_GROUPS if problem.first.has_integers else GROUPS
        size = sum(block.size for block in problem.blocks)
        return [math.ceil(total * block.size / size) for block in problem.blocks]

    def settings(self, problem: Problem) -> bundle.Options:
        """A deep level and a low target trade subproblems for iterations. That pays only where a
        pass over the scenarios costs far more than a master problem."""
        work = sum(len(part.cases) * part.block.size for part in problem.parts)
        if self.on_demand and work >= LONG_PASS and not problem.first.has_integers:
            return bundle.Options(tolerance=self.tolerance, level_depth=0.7, target_depth=0.85)
        return bundle.Options(tolerance=self.tolerance, target_depth=0.2)

    def __str__(self) -> str:
        oracle = "on-demand accuracy" if self.on_demand else "the exact oracle"
        method = self.method if self.method == "extensive" else f"{self.method} with {oracle}"
        return f"method: {method}, {self.reason}"


def choose(problem: Problem, options: Options) -> Strategy:
    method, reason = options.method, "as asked"
    if method == "auto":
        method, reason = _automatic(problem, options)
    return Strategy(
        method=method,
        reason=reason,
        on_demand=options.oracle != "exact",
        cut_groups=options.cut_groups,
        tolerance=options.tolerance,
        risk=Risk(options.cvar_weight, options.cvar_level),
        seed=options.seed,
    )


def _automatic(problem: Problem, options: Options) -> tuple[str, str]:
    if problem.integer_recourse:
        return "extensive", "because the second stage has integer variables"
    size, count = extensive_size(problem.program), problem.scenarios.count
    integer, blocks = problem.first.has_integers, len(problem.blocks)
    small = SMALL_FORM
    if integer:  # Cuts for each block make the integer master tight.
        small = SMALL_INTEGER_FORM if blocks == 1 else SMALL_INTEGER_FORM_OF_BLOCKS
    if options.oracle != "auto" or options.cut_groups or options.nearest_to:
        reason = "because the options given call for decomposition"
    elif size <= small:
        return "extensive", f"because it is small ({size:,.0f} rows, variables and nonzeros)"
    elif count * blocks < FEW_SUBPROBLEMS:
        return "extensive", f"because {count} scenarios leave little to decompose"
    else:
        shape = f"{count:,} scenarios" + (f" of {blocks} independent blocks" if blocks > 1 else "")
        reason = f"because {shape} make the extensive form large ({size:,.0f} numbers)"
    if integer:
        return "l_shaped", f"{reason}, and the plan has integer variables"
    links = max((len(block.link_columns) for block in problem.blocks), default=0)
    if links > FEW_LINKS:
        return "level", f"{reason}, and a block depends on {links} of the plan's variables"
    # A cut on CVaR spans all blocks, so its steps need a limit.
    method = "trust_region" if options.cvar_weight and blocks > 1 else "l_shaped"
    return method, f"{reason}, and no block depends on more than {links} of the plan's variables"


def check(program: StochasticProgram, options: Options) -> None:
    """Refuses what no solve of this model could serve."""
    method, first, second = options.method, program.has_integers(0, 0), program.has_integers(1, 1)
    if second and method not in ("auto", "extensive"):
        message = f"{method} cannot serve integer variables in the second stage; use 'extensive'"
        raise InputError(message, parameter="method")
    if first and BUNDLE_METHODS.get(method, method) not in (
        "auto",
        "extensive",
        *bundle.INTEGER_METHODS,
    ):
        raise InputError(
            f"{method} cannot serve integer variables in the first stage; "
            "use 'level', 'l_shaped', 'partition' or 'extensive'",
            parameter="method",
        )
    if options.sample and options.reduce_to:
        raise InputError("give sample or reduce_to, not both", parameter="reduce_to")
    if options.nearest_to and (first or second):
        raise InputError("nearest_to needs a model without integers", parameter="nearest_to")
    names = program.core.column_names
    planned = set(names[program.columns(0)])
    for name in options.nearest_to or ():
        if name not in planned:
            message = unknown_name("first-stage variable", name, names[program.columns(0)])
            if name in names:
                message = f"{quoted(name)} is not a first-stage variable"
            raise InputError(f"nearest_to: {message}", parameter="nearest_to")
