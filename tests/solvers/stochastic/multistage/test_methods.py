import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.core import InputFile, Outcome
from solvers.stochastic import Options, read_program, solve
from solvers.stochastic.multistage import decomposition
from tests.solvers.stochastic.trees import RandomTree, smps

trees = st.builds(
    RandomTree,
    seed=st.integers(0, 10_000),
    stages=st.integers(3, 4),
    independent=st.booleans(),
    shortfall=st.booleans(),
    sign=st.sampled_from([1, -1]),
)
attitudes = st.sampled_from([(0.0, 0.95), (0.4, 0.7), (1.0, 0.5)])


def expect_optimum(tree, attitude, **options):
    weight, level = attitude
    result = solve(tree.program(), Options(cvar_weight=weight, cvar_level=level, **options))
    best = tree.optimum(weight, level)
    assert result.method == options["method"]
    if best is None:
        assert result.outcome is Outcome.INFEASIBLE
        assert result.details["conflict"]["rows"]
        return
    assert result.outcome is Outcome.OPTIMAL
    assert result.objective == pytest.approx(best, rel=2e-6, abs=2e-6)
    assert tree.sign * (result.bound - best) <= 1e-7 * max(1, abs(best))
    assert tree.optimum(weight, level, result.solution) == pytest.approx(best, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("method", ["extensive", "nested", "sddp"])
@settings(max_examples=15)
@given(trees, attitudes)
def test_each_method_finds_the_optimum_of_any_tree(method, tree, attitude):
    expect_optimum(tree, attitude, method=method)


@pytest.mark.parametrize("method", ["nested", "sddp"])
@settings(max_examples=5)
@given(trees, attitudes)
def test_level_steps_lead_to_the_same_optimum(method, tree, attitude):
    expect_optimum(tree, attitude, method=method, regularize=True)


@given(trees, attitudes)
def test_the_compiled_simplex_method_leads_to_the_same_optimum(tree, attitude):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decomposition, "_COMPILED_FROM_NODES", 0)
        expect_optimum(tree, attitude, method="nested")


@pytest.mark.parametrize("method", ["nested", "sddp"])
def test_two_stages_are_served_too(method):
    expect_optimum(RandomTree(3, stages=2), (0.3, 0.6), method=method)


TRADE = """NAME trade
ROWS
 N cost
 E hold1
 E hold2
 E hold3
COLUMNS
    {marks[0]}
    buy cost 2 hold1 1
    {marks[1]}
    stock1 hold1 -1 hold2 1
    stock2 hold2 -1 hold3 1
    use hold2 -1 cost -1
    sell cost -3 hold3 -1
    dump hold3 -1 cost 1
BOUNDS
 PL BND buy
 UP BND sell 5
ENDATA
"""
TIME = "TIME\nPERIODS\n buy hold1 A\n stock2 hold2 B\n sell hold3 C\nENDATA\n"
DEMAND = "STOCH\nINDEP DISCRETE\n UP BND sell 700.4 C 0.6\n UP BND sell 300 C 0.4\nENDATA\n"
PLAIN, WHOLE = ("", ""), ("M 'MARKER' 'INTORG'", "M 'MARKER' 'INTEND'")


def trade(marks=PLAIN, price=2):
    core = TRADE.format(marks=marks).replace("cost 2", f"cost {price}")
    return smps(core, TIME, DEMAND)


@pytest.mark.parametrize("method", ["nested", "sddp"])
def test_stages_that_are_unbounded_under_their_first_cuts(method):
    """A unit past 300 brings 0.6 * 3 - 0.4 = 1.4, which pays at a price of 1.2."""
    result = solve(trade(price=1.2), Options(method=method))
    assert result.outcome is Outcome.OPTIMAL
    assert result.objective == pytest.approx(-1.8 * 300 - 0.2 * 400.4)


@pytest.mark.parametrize("unit", ["e7", "e10"])
def test_the_box_grows_past_the_largest_random_number(unit):
    core = TRADE.format(marks=PLAIN).replace("cost 2", "cost 1.2")
    demand = DEMAND.replace("700.4", f"700{unit}").replace("300", f"300{unit}")
    result = solve(smps(core, TIME, demand), Options(method="nested"))
    assert (result.outcome, result.method, result.warnings) == (Outcome.OPTIMAL, "nested", [])
    assert result.objective == pytest.approx((-1.8 * 300 - 0.2 * 400) * float(f"1{unit}"))


def test_an_option_that_has_no_effect_is_named():
    result = solve(trade(), Options(replications=4))
    assert result.warnings == ["replications is not used, as no stage's outcomes are sampled"]
    result = solve(RandomTree(1, stages=2).program(), Options(iterations=3, charts=["x*"]))
    assert [text.split()[0] for text in result.warnings] == ["iterations", "charts"]


@pytest.mark.parametrize("method", ["nested", "sddp", "extensive"])
def test_an_integer_first_stage(method):
    result = solve(trade(WHOLE, price=1.2), Options(method=method))
    assert result.outcome is Outcome.OPTIMAL
    assert result.solution["buy"] == pytest.approx(700)
    assert result.objective == pytest.approx(-1.8 * 300 - 0.2 * 400)


@pytest.mark.parametrize("method", ["nested", "sddp", "extensive"])
def test_an_unbounded_model_is_proved_so(method):
    result = solve(trade(price=0.5), Options(method=method))
    assert (result.outcome, result.method) == (Outcome.UNBOUNDED, "extensive")
    assert any("extensive form" in text for text in result.warnings) == (method != "extensive")


@pytest.mark.parametrize("method", ["nested", "sddp", "extensive"])
def test_a_conflict_is_traced_through_the_stages(method):
    core = TRADE.format(marks=PLAIN).replace("PL BND buy", "UP BND buy 500")
    result = solve(smps(core, TIME, DEMAND.replace("UP", "FX")), Options(method=method))
    assert result.outcome is Outcome.INFEASIBLE
    named = [(row["name"], row["stage"]) for row in result.details["conflict"]["rows"]]
    assert named == [("hold1", "A"), ("hold2", "B"), ("hold3", "C")]


@pytest.mark.parametrize(
    "name", ["lands_3stage_indep", "lands_3stage_dep", "pltexpa4_6", "sgpf3y5", "watc_10_16"]
)
def test_public_trees_by_nested(cases, name):
    folder = cases / "stochastic"
    entries = json.loads((folder / "manifest.json").read_text())
    entry = next(entry for entry in entries if entry["name"] == name)
    program = read_program([folder / file for file in entry["files"]])
    result = solve(program, Options(method="nested"))
    assert result.outcome is Outcome.OPTIMAL
    assert result.objective == pytest.approx(entry["objective"], rel=2e-6)


WHOLE_PLAN = b"""Minimize
 - x0 - 2 x1 + 5 y0 + 3 y1 + y2 + 7
Subject To
 r0: 3 >= x0 + x1 + y0 - y1 + y2 >= -3
 r1: x0 + 2 x1 + y0 + 2 y1 + y2 = 1
 r2: -2 <= 2 x0 - 2 x1 - 2 y0 + y1 - y2 <= 4
Bounds
 x0 <= 8
 x1 free
 y0 <= 20
 -inf <= y2 <= 20
General
 x0
End
"""


def test_an_integer_plan_meets_its_feasibility_cuts_closely_enough():
    table = b"probability,rhs:r0,rhs:r1,coef:r1:y2,upper:y1\n"
    table += b"0.2,-3,3,0,inf\n0.2,-2,5,0,inf\n0.4,3,4,0,9\n0.2,5,-1,2,9\n"
    program = read_program(
        [InputFile("m.lp", WHOLE_PLAN), InputFile("s.csv", table)], first_stage=["x*"]
    )
    result = solve(program, Options(method="nested", cvar_weight=1, cvar_level=0.9))
    assert (result.outcome, result.objective) == (Outcome.OPTIMAL, pytest.approx(44))


def test_a_method_that_gives_up_says_so(monkeypatch):
    monkeypatch.setattr("solvers.stochastic.multistage.nested.backward_pass", lambda *_: 0)
    result = solve(RandomTree(1).program(), Options(method="nested"))
    assert result.outcome is Outcome.FEASIBLE
    assert "gap is still open" in result.warnings[0]
