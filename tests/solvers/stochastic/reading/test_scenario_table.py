import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optsite.kinds.base.exports import workbook_bytes
from solvers.core import InputError, InputFile, Monitor
from solvers.stochastic import Options, read_program
from solvers.stochastic.extensive import solve_extensive

MODEL = b"""Minimize
 cost: 3 late + order(1)
Subject To
 c_l_demand_: late + order(1) >= 25
 shelf: order(1) <= 99
End
"""
TABLE = "scenario,probability,rhs:c_l_demand_\nlow,0.5,10\nhigh,0.5,30\n"


def read(table, first_stage=("order*",)):
    data = table.encode() if isinstance(table, str) else table
    return read_program(
        [InputFile("table", data), InputFile("model", MODEL)], first_stage=first_stage
    )


def optimum(program):
    return solve_extensive(program, Options(), Monitor()).objective


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (TABLE, 30),
        ("Minimum demand, 2027\n\nProbability;RHS: demand\n0,5;10,0\n50%;30\n;\n", 30),
        (workbook_bytes({"demand": [["rhs:demand"], [10], [30]]}), 30),
        ("scenario,rhs:demand\na,10\nb,\n", 25),
        ("rhs:demand,cost:late\n10,3\n30,1\n", 10 + 20 / 2),
        ("rhs:demand,cost:order[1]\n10,0.5\n30,2\n", 30 * 1.25),
        ("coef:demand:order[1]\n1\n0.5\n", 25 + 3 * 12.5 / 2),
        ("rhs:shelf\n20\n40\n", 20 + 3 * 5),
        ("lower:late,upper:late\n2,inf\n0,\n", 25 + 3),
        ("rhs:demand\n7\n", 7),
    ],
)
def test_each_sort_of_column(table, expected):
    assert optimum(read(table)) == pytest.approx(expected)


@given(st.lists(st.integers(0, 99), min_size=1, max_size=9))
def test_the_newsvendors_closed_form(demands):
    costs = [order + 3 * np.maximum(np.array(demands) - order, 0).mean() for order in demands]
    table = "rhs:demand\n" + "\n".join(map(str, demands))
    assert optimum(read(table)) == pytest.approx(min(costs))


@pytest.mark.parametrize("first_stage", [["order(1)"], ["order[1]"], ["ORDER[*]"], "o*r*"])
def test_a_row_is_in_the_first_stage_if_it_holds_nothing_else(first_stage):
    program = read(TABLE, first_stage)
    assert program.core.column_names[program.columns(0)] == ["order(1)"]
    assert program.core.row_names[program.rows(0)] == ["shelf"]


@pytest.mark.parametrize(
    ("table", "line", "cause"),
    [
        (TABLE.replace("demand_", "demnd_"), 1, "did you mean 'c_l_demand_'"),
        (TABLE.replace("probability", "probabilty"), 1, "did you mean 'probability'"),
        (TABLE.replace("probability", "shelf"), 1, "did you mean 'rhs:shelf'"),
        (TABLE.replace("probability", "rhs:demand"), 1, "twice"),
        (TABLE.replace("probability", "coef:shelf"), 1, "coef:ROW:VARIABLE"),
        (TABLE.replace("0.5", "0.4"), 1, "probabilities .* 0.8"),
        (TABLE.replace("30", "many"), 3, "not a number"),
        (TABLE.replace("30", "1e30"), 3, "too large"),
        (TABLE.replace("high", "low"), 3, "two scenarios"),
        ("upper:order(1)\n1\n2\n", 1, "needed in the stage 'first'"),
        ("scenario,rhs:demand\na,1\nSource: sales\nb,2\n", 3, "looks like a note"),
        ("rhs:demand\n", 1, "no scenarios"),
    ],
)
def test_errors_name_the_line_and_the_cause(table, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(table)
    assert (caught.value.file, caught.value.line) == ("table", line)


def test_a_footnote_is_no_scenario():
    assert read("scenario,rhs:demand\na,1\nb,2\nSource: sales\n").law.count == 2


@pytest.mark.parametrize(
    ("first_stage", "cause"),
    [(None, "must name"), (["ordre(1)"], "did you mean"), (["*"], "every")],
)
def test_errors_in_first_stage(first_stage, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(TABLE, first_stage)
    assert caught.value.parameter == "first_stage"
