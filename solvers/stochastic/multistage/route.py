"""Picks the method for a program of many stages, and refuses what it cannot serve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from operator import mul

from solvers.core.errors import InputError, LimitError
from solvers.stochastic.extensive import extensive_size, node_counts, require_extensive
from solvers.stochastic.model import Independent, StochasticProgram
from solvers.stochastic.model.laws import count_in_words
from solvers.stochastic.multistage.graph import stage_laws
from solvers.stochastic.multistage.sddp import MOST_EVALUATED_NODES
from solvers.stochastic.options import MULTISTAGE_METHODS, TWO_STAGE_METHODS, Options

MOST_NESTED_NODES = 2_000_000
MOST_OUTCOMES = 10_000
"""A stage with more is sampled."""
SAMPLE = 50
_SMALL_EXTENSIVE_FORM = 300_000
_LARGE_EXTENSIVE_FORM = 3_000_000


@dataclass(frozen=True)
class Route:
    method: str
    reason: str
    sample: int | None
    """Outcomes a stage, if they are to be sampled."""


def route_for(program: StochasticProgram, options: Options) -> Route:
    laws = stage_laws(program)
    if laws is None and isinstance(program.law, Independent) and math.isinf(program.law.count):
        raise InputError("a continuous law must be revealed in the stage that uses its values")
    sample = _sample_size(options, laws)
    method, reason = options.method, "it was asked for"
    if method == "auto":
        method, reason = _choice(program, options, laws is not None, sample is not None)
    route = Route(method, reason, sample)
    _check_parameters(program, options, route, laws is not None)
    if method == "extensive":
        require_extensive(program)
    if method == "nested":
        _check_nested_size(program, sample or options.reduce_to or math.inf)
    return route


def _sample_size(options: Options, laws: list[Independent] | None) -> int | None:
    most = max(law.count for law in laws) if laws else math.inf
    if options.sample is not None:
        if MOST_OUTCOMES < options.sample < most:
            raise LimitError(f"sample is at most {MOST_OUTCOMES:,} a stage", parameter="sample")
        return options.sample if options.sample < most else None
    must_list = options.method in ("extensive", "nested") or options.reduce_to is not None
    return SAMPLE if laws and most > MOST_OUTCOMES and not must_list else None


def _has_later_integers(program: StochasticProgram) -> bool:
    return program.has_integers(1, program.stages - 1)


def _choice(
    program: StochasticProgram, options: Options, independent: bool, sampled: bool
) -> tuple[str, str]:
    nodes, size = sum(node_counts(program)), extensive_size(program)
    needs_policy = options.regularize or options.reduce_to or options.iterations
    if _has_later_integers(program):
        return "extensive", "stages after the first have integer variables"
    if sampled:
        return "sddp", "each stage's outcomes are sampled"
    if size <= _SMALL_EXTENSIVE_FORM and not needs_policy:
        return "extensive", "the whole tree makes a small linear program"
    if size <= _LARGE_EXTENSIVE_FORM and not (independent or needs_policy):
        return "extensive", "the stages are not independent, so that few nodes could share cuts"
    if nodes > MOST_EVALUATED_NODES and (independent or nodes > MOST_NESTED_NODES):
        return "sddp", f"{count_in_words(nodes)} nodes are too many to visit in each pass"
    return "nested", f"each pass can visit all {count_in_words(nodes)} nodes"


def _check_parameters(
    program: StochasticProgram, options: Options, route: Route, independent: bool
) -> None:
    method, sample = route.method, route.sample
    decomposes, integers = method in MULTISTAGE_METHODS, _has_later_integers(program)
    two_stage_only = "serves only the methods for two stages"
    needs = "needs the method nested or sddp, and no integers after the first stage"
    refusals = (
        (
            "method",
            method in TWO_STAGE_METHODS,
            f"{method} serves two stages, not {program.stages}; use nested, sddp or extensive",
        ),
        (
            "method",
            decomposes and integers,
            f"{method} cannot serve integer variables after the first stage; use extensive",
        ),
        ("analysis", options.analysis, two_stage_only),
        ("nearest_to", options.nearest_to, two_stage_only),
        ("oracle", options.oracle != "auto", two_stage_only),
        ("cut_groups", options.cut_groups, two_stage_only),
        ("regularize", options.regularize and not decomposes, needs),
        ("iterations", options.iterations and not decomposes, needs),
        ("reduce_to", options.reduce_to and not decomposes, needs),
        ("sample", options.sample and not decomposes, needs),
        ("sample", sample and options.reduce_to, "cannot be combined with reduce_to"),
        ("sample", sample and not independent, "needs independent stages, from INDEP or BLOCKS"),
        (
            "cvar_weight",
            sample and options.cvar_weight,
            "needs every outcome of each stage, but these are sampled",
        ),
    )
    for parameter, refused, cause in refusals:
        if refused:
            raise InputError(f"{parameter} {cause}", parameter=parameter)


def _check_nested_size(program: StochasticProgram, most_branches: float) -> None:
    counts = node_counts(program)
    ratios = (after / before if after < math.inf else after for before, after in pairwise(counts))
    nodes = 1 + sum(accumulate((min(ratio, most_branches) for ratio in ratios), mul))
    if nodes > MOST_NESTED_NODES:
        raise LimitError(
            f"nested visits every node, and {count_in_words(nodes)} are over its limit of "
            f"{MOST_NESTED_NODES:,}; use sddp",
            parameter="method",
        )
