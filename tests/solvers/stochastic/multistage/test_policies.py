import threading
import time

import numpy as np
import pytest
from scipy import stats

from benchmarks.hydrothermal import schedule
from solvers.core import InputError, LimitError, Monitor, Outcome
from solvers.stochastic import Options, read_program, solve
from solvers.stochastic.multistage import decomposition, sddp
from solvers.stochastic.multistage.cuts import CutPool
from solvers.stochastic.multistage.dense_solver import DenseSolver
from solvers.stochastic.multistage.evaluation import sweep
from solvers.stochastic.multistage.fans import Charts
from solvers.stochastic.multistage.graph import graph_of, node_count
from solvers.stochastic.multistage.nested import nested
from solvers.stochastic.multistage.policy import Policy
from solvers.stochastic.multistage.simulation import simulate
from solvers.stochastic.multistage.training import Training
from tests.solvers.stochastic.trees import RandomTree, smps


def river(months=4, outcomes=4, dams="ab"):
    return read_program(schedule(dams, months, outcomes, seed=2))


@pytest.fixture
def simulated(monkeypatch):
    """Treats a small tree as a large one, so that estimates meet a known optimum."""
    for module in (sddp, decomposition):
        monkeypatch.setattr(module, "MOST_EVALUATED_NODES", 0)
    monkeypatch.setattr(decomposition, "_COMPILED_FROM_NODES", 0)


@pytest.mark.parametrize("method", ["nested", "sddp"])
def test_level_steps_change_the_trial_states(method, monkeypatch):
    trials, add = [], CutPool.add

    def record(pool, states, values, slopes):
        trials[-1].update(map(tuple, states.round(5).tolist()))
        return add(pool, states, values, slopes)

    monkeypatch.setattr(CutPool, "add", record)
    results = []
    for regularize in (False, True):
        trials.append(set())
        results.append(solve(river(), Options(method=method, regularize=regularize)))
    assert len(trials[1] - trials[0]) > 5
    assert results[1].objective == pytest.approx(results[0].objective, rel=2e-6)


@pytest.mark.usefixtures("simulated")
@pytest.mark.parametrize("weight", [0.0, 0.5])
def test_the_interval_holds_the_optimum_and_narrows(weight):
    risk = {"cvar_weight": weight, "cvar_level": 0.7}
    best = solve(river(5), Options(method="extensive", **risk)).objective
    widths = []
    for iterations in (3, 25):
        result = solve(river(5), Options(method="sddp", iterations=iterations, **risk))
        low, high = result.details["interval"]
        assert (result.outcome, result.iterations) == (Outcome.ESTIMATE, iterations)
        assert low == result.bound <= best * (1 + 1e-9) <= high * (1 + 2e-9)
        widths.append(high - low)
    assert widths[1] < min(widths[0] / 5, 0.01 * best)


def test_simulation_agrees_with_exact_evaluation_of_a_poor_policy():
    program = river(5, 6)
    graph, monitor = graph_of(program), Monitor()
    watch = Charts(program, []).watch
    policy = Policy(program, graph, watch, compiled=False, threads=None, monitor=monitor)
    run = Training(policy, graph, Options(iterations=2), monitor)
    nested(run)
    exact = sweep(policy, graph, run.risk).evaluation.value
    estimate = simulate(policy, graph, run.risk, np.random.default_rng(0), rounds=12)
    margin = estimate.ceiling - estimate.value
    assert 0 < margin < (exact - run.bound) / 2
    assert estimate.value == pytest.approx(exact, abs=margin)


def test_a_reduced_tree_gives_a_policy_costed_on_the_whole_one():
    program = river(5, 8)
    best = solve(program, Options(method="nested")).objective
    result = solve(program, Options(reduce_to=4))
    assert result.outcome is Outcome.FEASIBLE
    assert result.bound < best * (1 - 1e-6) <= result.objective < 1.02 * best
    assert result.objective != pytest.approx(result.details["reduced_objective"], rel=1e-4)


@pytest.mark.parametrize("seed", [1, 2])
def test_with_random_costs_a_reduced_tree_bounds_nothing(seed):
    tree = RandomTree(seed)
    result = solve(tree.program(), Options(reduce_to=1))
    assert (result.outcome, result.bound) == (Outcome.FEASIBLE, None)
    assert result.objective >= tree.optimum() - 1e-6


STORE = """NAME
ROWS
 N cost
 E keep
 G demand
COLUMNS
    order cost 1 keep 1
    stock keep -1 demand 1
    late cost 3 demand 1
BOUNDS
 UP BND late {late}
ENDATA
"""
TIME = "TIME\nPERIODS\n order cost A\n stock keep B\n late demand C\nENDATA\n"


def test_a_reduced_policy_is_repaired_for_the_scenarios_that_were_dropped():
    law = "".join(f" RHS demand {value} C 0.25\n" for value in (10, 20, 21, 40))
    program = smps(STORE.format(late=5), TIME, f"STOCH\nINDEP DISCRETE\n{law}ENDATA\n")
    result = solve(program, Options(reduce_to=1))
    assert result.solution["order"] == pytest.approx(35)
    assert result.objective == pytest.approx(35 + 3 * 5 / 4)


@pytest.mark.usefixtures("simulated")
def test_a_continuous_law_is_sampled_and_the_interval_holds_the_closed_form():
    law = "STOCH\nINDEP NORMAL\n RHS demand 50 C 100\nENDATA\n"
    result = solve(smps(STORE.format(late=1e6), TIME, law), Options(replications=4, iterations=12))
    low, high = result.details["interval"]
    assert (result.outcome, result.bound) == (Outcome.ESTIMATE, None)
    assert low <= 50 + 3 * 10 * stats.norm.pdf(stats.norm.ppf(2 / 3)) <= high < 1.02 * low


def test_threads_do_not_change_the_answer(monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("OPTSITE_SOLVER_THREADS", threads)
        results.append(solve(river(4, 20), Options(method="nested", iterations=3)))
    assert results[0].objective == results[1].objective
    assert results[0].bound == results[1].bound


@pytest.mark.parametrize(("method", "months"), [("nested", 4), ("sddp", 4), ("sddp", 12)])
def test_a_stop_keeps_the_best_policy_and_claims_no_more(method, months):
    monitor = Monitor(on_progress=lambda progress: progress.iteration == 3 and monitor.stop())
    result = solve(river(months), Options(method=method), monitor)
    assert (result.outcome, result.iterations) == (Outcome.FEASIBLE, 3)
    assert result.bound < result.objective
    assert result.solution


@pytest.mark.parametrize("options", [{}, {"method": "nested"}, {"reduce_to": 2}, {"sample": 2}])
def test_a_stop_before_the_start_gives_no_answer(options):
    monitor = Monitor()
    monitor.stop()
    result = solve(river(), Options(**options), monitor)
    assert (result.outcome, result.objective, result.bound) == (Outcome.UNKNOWN, None, None)


@pytest.mark.parametrize("method", ["extensive", "nested"])
def test_fans_add_up_to_the_objective(method):
    result = solve(river(), Options(method=method))
    assert [fan.name for fan in result.fans[:2]] == ["stored_a_*", "stored_b_*"]
    assert result.fans[0].quantiles[0] == pytest.approx(result.solution["stored_a_01"])
    assert result.fans[-1].mean.sum() == pytest.approx(result.objective)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_first_stages_cuts_reproduce_the_bound(sign):
    result = solve(RandomTree(5, sign=sign).program(), Options(method="nested"))
    cuts = result.cuts[0]
    heights = cuts.intercepts + cuts.slopes @ [result.solution[name] for name in cuts.variables]
    remainder = sign * (sign * heights).max()
    assert 5 * sign + result.fans[-1].mean[0] + remainder == pytest.approx(result.bound)


def test_a_listed_tree_with_independent_stages_shares_its_cuts():
    tree = RandomTree(1, stages=4)
    shared = graph_of(tree.program())
    tree.independent = False
    merged = graph_of(tree.program())
    assert [layer.vertices for layer in merged] == [1, 1, 1, 1]
    assert node_count(merged) == node_count(shared)


def test_selection_drops_only_cuts_that_are_highest_at_no_trial_state():
    pool = CutPool(1)
    for state, value, slope in ((0, 0, 0), (1, 1, 2), (0, 0.5, 0), (1, 1, 2)):
        pool.add(np.array([[state]], float), np.array([value], float), np.array([[slope]], float))
    assert (pool.made, pool.intercepts.tolist()) == (3, [-1, 0.5])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "level"}, "serves two stages"),
        ({"analysis": True}, "two stages"),
        ({"method": "extensive", "reduce_to": 2}, "nested or sddp"),
        ({"reduce_to": 2}, "independent"),
        ({"sample": 2}, "independent"),
        ({"charts": ["y*"]}, "unknown variable"),
    ],
)
def test_what_cannot_be_served_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(RandomTree(1, independent=False).program(), Options(**options))


@pytest.mark.parametrize("method", ["extensive", "nested"])
def test_a_huge_tree_is_never_listed(method):
    with pytest.raises(LimitError, match="limit"):
        solve(river(24, 20), Options(method=method))


@pytest.mark.usefixtures("simulated")
def test_the_compiler_is_off_the_clock_and_runs_once(monkeypatch):
    from solvers.stochastic.multistage import dense_simplex

    kernel, clock, waited = dense_simplex.solve_all, time.perf_counter, []

    def slow_at_first(*arguments):
        waited[:] = [3600]
        kernel(*arguments)

    monkeypatch.setattr(dense_simplex, "solve_all", slow_at_first)
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + sum(waited))
    result = solve(river(), Options(method="sddp", iterations=3), Monitor(600))
    assert (result.outcome, waited) == (Outcome.ESTIMATE, [3600])
    assert result.seconds < 600
    assert len(kernel.signatures) == 1


@pytest.mark.usefixtures("simulated")
def test_a_cancel_does_not_wait_for_the_compiler(monkeypatch):
    monitor, returned, ended = Monitor(), threading.Event(), []

    def compile_for_long(*_):
        monitor.stop()
        ended.append(returned.wait(30))

    monkeypatch.setattr(DenseSolver, "solve", compile_for_long)
    result = solve(river(), Options(method="sddp"), monitor)
    assert (result.outcome, ended) == (Outcome.UNKNOWN, [])
    returned.set()
