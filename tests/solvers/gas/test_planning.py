import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.core import Outcome
from solvers.gas import operate, read_network, solve
from solvers.gas.network import NodeType
from solvers.stochastic import Options
from tests.solvers.gas.plain import as_files, optimum, random_tables


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from(["extensive", "l_shaped", "level"]))
def test_the_optimum_is_that_of_the_plain_model(seed, method):
    tables = random_tables(seed)
    result = solve(read_network(as_files(tables)), Options(method=method))
    assert (result.outcome, result.method) == (Outcome.OPTIMAL, method)
    assert result.objective == pytest.approx(optimum(tables), rel=1e-5, abs=1e-5)
    assert result.objective == pytest.approx(optimum(tables, result.solution), rel=1e-6, abs=1e-5)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["extensive", "l_shaped"]))
def test_the_reported_flows_balance_and_fit(seed, method):
    network = read_network(as_files(random_tables(seed)))
    operation, nodes = operate(network, solve(network, Options(method=method))), network.nodes
    is_plant = nodes.types == NodeType.PLANT
    sent = np.where(nodes.types == NodeType.SUPPLY, operation.volume, -operation.volume)
    gas = np.where(is_plant, operation.short - nodes.heat_rate * operation.volume, sent).T
    np.add.at(gas, network.arcs.head, operation.flow.T)
    np.add.at(gas, network.arcs.tail, -operation.flow.T)
    assert gas == pytest.approx(0, abs=1e-6)
    assert (np.abs(operation.flow) <= operation.capacity + 1e-6).all()
    assert (operation.flow[:, ~network.arcs.reversible] >= -1e-6).all()


def one_pipe():
    """A plant that must burn 2 or 6, behind a pipe of 3. Gas costs 1 by pipe, and 11 otherwise."""
    return {
        "periods": [{"period": "t", "days": 10, "discount": 1}],
        "nodes": [
            {"node": "well", "type": "supply", "price": 1},
            {"node": "plant", "type": "plant", "max": 6, "penalty": 11, "heat_rate": 1},
        ],
        "arcs": [{"arc": "pipe", "from": "well", "to": "plant", "capacity": 3}],
        "projects": [{"project": "loop", "cost": 160}],
        "effects": [{"project": "loop", "target": "pipe", "max": 4}],
        "scenarios": [
            {"scenario": need, "period": "t", "plant": "plant", "dispatch": need, "price": 0}
            for need in (2, 6)
        ],
    }


def test_a_plan_worked_out_on_paper():
    result = solve(read_network(as_files(one_pipe())), Options(analysis=True))
    assert result.solution == pytest.approx({"loop[t]": 0.75})
    assert result.objective == pytest.approx(120 + 40)
    assert result.details["evpi"] == pytest.approx(60)
    assert result.details["vss"] == pytest.approx(20)


@pytest.mark.parametrize("method", ["auto", "level"])
def test_with_no_project_the_network_is_only_run(method):
    files = as_files(one_pipe())
    network = read_network([file for file in files if file.stem not in ("projects", "effects")])
    result = solve(network, Options(method=method))
    operation = operate(network, result)
    assert result.objective == pytest.approx(5 * (2 + 3 + 33))
    assert (operation.congestion.tolist(), operation.short.tolist()) == ([[0.5]], [[0, 1.5]])
