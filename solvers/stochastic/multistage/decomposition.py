"""Trains a policy on the true tree, a reduced one or samples, and says what that proves."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.monitor import Monitor, Stopped
from solvers.core.result import Outcome
from solvers.stochastic.model import Independent, StochasticProgram
from solvers.stochastic.model.laws import count_in_words
from solvers.stochastic.multistage.evaluation import Evaluation, sweep
from solvers.stochastic.multistage.fans import Charts
from solvers.stochastic.multistage.graph import Graph, node_count
from solvers.stochastic.multistage.nested import nested
from solvers.stochastic.multistage.passes import backward_pass, wall_pass
from solvers.stochastic.multistage.policy import Policy
from solvers.stochastic.multistage.result import Cuts, MultistageResult
from solvers.stochastic.multistage.sddp import MOST_EVALUATED_NODES, sddp
from solvers.stochastic.multistage.simulation import PATHS_A_ROUND, forward_pass, simulate
from solvers.stochastic.multistage.smaller import reduced_graph, sampled_graph
from solvers.stochastic.multistage.stage import split_stages
from solvers.stochastic.multistage.training import Training
from solvers.stochastic.options import Options
from solvers.stochastic.samples import REPLICATIONS, confidence_limits

_COMPILED_FROM_NODES = 2000
"""A smaller tree is solved before the compiled simplex method has loaded."""
_SHARE_FOR_TRAINING = 0.7
_MOST_REPAIRS = 50
_EXTENDING_PASSES = 8


@dataclass
class Decomposition:
    """`options.method` is `nested` or `sddp`."""

    program: StochasticProgram
    options: Options
    charts: Charts
    threads: Executor | None
    monitor: Monitor

    def on_whole(self, graph: Graph) -> MultistageResult:
        run = self._trained(graph, self.options, self.monitor, node_count(graph))
        result = self._result(run, run.best)
        result.bound = run.stated(run.bound)
        if run.best is not None and run.best.ceiling is None:
            result.outcome = Outcome.OPTIMAL if run.closed else Outcome.FEASIBLE
        elif run.best is not None and run.best.paths > PATHS_A_ROUND:
            result.outcome = Outcome.ESTIMATE
            result.details["interval"] = _interval(run, run.bound, run.best.ceiling)
        cut_short = run.out_of_iterations or self.monitor.should_stop()
        if result.outcome in (Outcome.FEASIBLE, Outcome.UNKNOWN) and not cut_short:
            self.monitor.warn("the gap is still open, but rounding errors allow no further cut")
        return result

    def on_reduced(self, graph: Graph, keep: int) -> MultistageResult:
        """The reduced tree's cuts make a policy for the whole one."""
        monitor, nodes = self.monitor, node_count(graph)
        stages = split_stages(self.program)
        smaller, bounds = reduced_graph(graph, stages, keep, monitor)
        left = count_in_words(node_count(smaller))
        monitor.log(f"reduced the tree from {count_in_words(nodes)} nodes to {left}")
        share = monitor.child(time_limit=_SHARE_FOR_TRAINING * monitor.remaining)
        run = self._trained(smaller, self.options, share, nodes)
        reduced_value = run.objective_of(run.best)
        _extend_policy(run, graph)
        result = self._result(run, self._evaluated(run, graph))
        result.bound = run.stated(run.bound) if bounds else None
        result.details |= {"reduced_to": keep, "reduced_objective": reduced_value}
        return result

    def on_samples(self, laws: Sequence[Independent], size: int) -> MultistageResult:
        """A sample's optimum is too low on average, and any policy's true cost is too high."""
        monitor, count = self.monitor, self.options.replications or REPLICATIONS
        random, bounds = np.random.default_rng(self.options.seed), []
        options = replace(self.options, tolerance=max(self.options.tolerance, 1e-4))
        for done in range(count):
            seconds = monitor.remaining / (count + 1 - done)
            share = monitor.child(silent=done > 0, proves=False, time_limit=seconds)
            seeded = replace(options, seed=int(random.integers(2**32)))
            run = self._trained(sampled_graph(laws, size, random), seeded, share, math.inf)
            if not done:
                first = run
                evaluation = self._evaluated(run, lambda: sampled_graph(laws, size, random))
            if monitor.should_stop():
                break
            bounds.append(run.bound)
            monitor.log(f"sample {done + 1} of {count} has the bound {run.stated(run.bound)}")
            monitor.report(run.objective_of(evaluation))
        result = self._result(first, evaluation)
        result.details |= {"sample": size, "replications": len(bounds)}
        if evaluation is not None and len(bounds) > 1 and np.isfinite(bounds).all():
            floor, _ = confidence_limits(bounds)
            result.outcome = Outcome.ESTIMATE
            result.details["interval"] = _interval(first, floor, evaluation.ceiling)
        return result

    def _trained(self, graph: Graph, options: Options, monitor: Monitor, nodes: float) -> Training:
        policy = Policy(
            self.program,
            graph,
            self.charts.watch,
            compiled=nodes >= _COMPILED_FROM_NODES,
            threads=self.threads,
            monitor=monitor,
        )
        run = Training(policy, graph, options, monitor)
        with suppress(Stopped):
            (nested if options.method == "nested" else sddp)(run)
        return run

    def _evaluated(self, run: Training, law: Graph | Callable[[], Graph]) -> Evaluation | None:
        """On another law than the policy was trained on, which may need more feasibility cuts."""
        policy, random = run.policy, np.random.default_rng([self.options.seed, 1])
        policy.watch_for_stop(self.monitor)
        with suppress(Stopped):
            for _ in range(_MOST_REPAIRS):
                if callable(law) or node_count(law) > MOST_EVALUATED_NODES:
                    evaluation = simulate(policy, law, run.risk, random)
                else:
                    whole = sweep(policy, law, run.risk)
                    if (evaluation := whole.evaluation) is None:
                        wall_pass(policy, law, whole.trials)
                if evaluation is not None:
                    return evaluation
                run.raise_bound()
            self.monitor.warn(
                "the policy found is infeasible in some scenarios it was not made for"
            )
        return None

    def _result(self, run: Training, evaluation: Evaluation | None) -> MultistageResult:
        result = MultistageResult(
            outcome=Outcome.UNKNOWN if evaluation is None else Outcome.FEASIBLE,
            method=self.options.method,
            iterations=run.iterations,
            cuts=_cuts(run.policy),
        )
        result.details = {
            "subproblems": run.policy.solves,
            "cuts": sum(len(cuts.intercepts) for cuts in result.cuts),
            "feasibility_cuts": sum(len(cuts.feasibility_intercepts) for cuts in result.cuts),
        }
        if evaluation is None:
            return result
        result.objective = run.stated(evaluation.value)
        result.solution = self.program.plan(evaluation.plan)
        result.fans = self.charts.fans(evaluation.observed)
        if evaluation.paths:
            result.details["simulated_paths"] = evaluation.paths
            if run.risk.weight:
                self.monitor.warn(
                    "nested CVaR has no unbiased estimate by simulation: the objective errs on the "
                    "good side, and the far end of an interval may err widely on the bad side"
                )
            if result.details["feasibility_cuts"]:
                self.monitor.warn(
                    "some states leave a later stage infeasible; the policy avoided them on every "
                    "simulated path, which does not prove that it does so in all scenarios"
                )
        return result


def _extend_policy(run: Training, whole: Graph) -> None:
    """Adds the smaller tree's cuts at states that only the whole tree leads to."""
    random = np.random.default_rng([run.options.seed, 2])
    with suppress(Stopped):
        for _ in range(_EXTENDING_PASSES):
            trials = forward_pass(run.policy, whole, 4 * PATHS_A_ROUND, random).trials
            if not backward_pass(run.policy, run.graph, run.risk, trials):
                return


def _interval(run: Training, low: float, high: float | None) -> list[float | None]:
    ends = sorted([low, math.inf if high is None else high])
    stated = [run.stated(end) for end in ends]
    return stated if run.policy.program.core.sign > 0 else stated[::-1]


def _cuts(policy: Policy) -> list[Cuts]:
    core, found = policy.program.core, []
    for t, (stage, pools) in enumerate(zip(policy.stages[:-1], policy.pools, strict=False)):
        names = [core.column_names[column] for column in stage.state_columns]
        for vertex, pool in enumerate(pools):
            model = core.sign * pool.intercepts, core.sign * pool.slopes
            found.append(Cuts(t, vertex, names, *model, pool.wall_intercepts, pool.wall_slopes))
    return found
