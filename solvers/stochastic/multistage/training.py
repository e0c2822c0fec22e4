"""The state of a decomposition: its policy, its bound, and its best evaluation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from solvers.core.monitor import Monitor
from solvers.stochastic.multistage.evaluation import Evaluation
from solvers.stochastic.multistage.graph import Graph
from solvers.stochastic.multistage.level import LevelStep
from solvers.stochastic.multistage.passes import Nodes, branch
from solvers.stochastic.multistage.policy import Policy
from solvers.stochastic.options import Options
from solvers.stochastic.risk import Risk


class Infeasible(Exception):
    """The first stage has no point left. `rows` of the core are in conflict."""

    def __init__(self, rows: Sequence[int]) -> None:
        self.rows = rows


class SeemsUnbounded(Exception):
    """A stage's value keeps falling as the box around it grows."""

    def __init__(self, stage: int) -> None:
        self.stage = stage


@dataclass
class Training:
    """Values are those of the minimization, without the model's constant."""

    policy: Policy
    graph: Graph
    options: Options
    monitor: Monitor
    bound: float = -math.inf
    best: Evaluation | None = None
    iterations: int = 0
    level: LevelStep | None = field(init=False)

    def __post_init__(self) -> None:
        self.level = LevelStep(self.policy) if self.options.regularize else None

    @property
    def risk(self) -> Risk:
        return Risk(self.options.cvar_weight, self.options.cvar_level)

    @property
    def gap(self) -> float:
        """Absolute."""
        return math.inf if self.best is None else self.best.value - self.bound

    @property
    def scale(self) -> float:
        """What gaps are relative to."""
        value = self.bound if self.best is None else self.best.value
        return max(1.0, abs((self.stated(value) or 0.0) / self.policy.program.core.sign))

    @property
    def closed(self) -> bool:
        return self.gap <= self.options.tolerance * self.scale

    @property
    def out_of_iterations(self) -> bool:
        return self.iterations >= (self.options.iterations or math.inf)

    def stated(self, value: float | None) -> float | None:
        """In the author's sense."""
        core = self.policy.program.core
        if value is None or not math.isfinite(value):
            return None
        return float(core.sign * (value + core.program.offset))

    def objective_of(self, evaluation: Evaluation | None) -> float | None:
        return None if evaluation is None else self.stated(evaluation.value)

    def raise_bound(self) -> None:
        """Solves the first stage, whose modelled value is a lower bound."""
        root = branch(self.policy, self.graph, 0, Nodes.start()).decisions
        if not root.feasible[0]:
            raise Infeasible(root.violations[0][1])
        self.bound = max(self.bound, float(root.value[0]))

    def offer(self, exact: Evaluation | None) -> None:
        if exact is not None and (self.best is None or exact.value < self.best.value):
            self.best = exact

    def end_iteration(self) -> None:
        self.iterations += 1
        self.monitor.report(self.objective_of(self.best), self.stated(self.bound))
        if self.level is not None:
            self.level.aim(self.gap)

    def get_unstuck(self) -> bool:
        """After a pass without a new cut: widens the box of unbounded stages, if there are any."""
        if (stage := self.policy.unbounded_stage) is None:
            return False
        if not self.policy.widen():
            raise SeemsUnbounded(stage)
        return True
