"""What a multistage solve hands back besides its value: the policy, and how it behaves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from solvers.core.arrays import Floats
from solvers.core.result import Result

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Fan:
    """One figure's distribution under the policy. A stage that lacks the figure holds NaN."""

    name: str
    mean: Floats
    quantiles: Floats
    """`quantiles[stage]`, at the levels of QUANTILES."""


@dataclass(frozen=True)
class Cuts:
    """The model of the objective's remainder after one stage, in the author's sense.

    The remainder is no better than `intercepts + slopes @ state`, and the later stages are
    feasible only if `feasibility_intercepts + feasibility_slopes @ state <= 0`.
    """

    stage: int
    node: int
    """Counts the stage's distinct futures. Independent stages have only one."""
    variables: Sequence[str]
    intercepts: Floats
    slopes: Floats
    feasibility_intercepts: Floats
    feasibility_slopes: Floats


@dataclass(kw_only=True)
class MultistageResult(Result):
    stage_names: Sequence[str] = ()
    fans: Sequence[Fan] = field(default=(), repr=False)
    """That of each stage's own cost comes last."""
    cuts: Sequence[Cuts] = field(default=(), repr=False)
