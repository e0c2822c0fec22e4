import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from optsite.kinds.base.exports import csv_bytes, workbook_bytes
from solvers.core import InputError, InputFile, Monitor
from solvers.scenarios import read_scenarios


def read(text, monitor=None):
    return read_scenarios(InputFile("s.csv", text.encode()), monitor)


@given(
    arrays(float, st.tuples(st.integers(1, 6), st.just(2)), elements=st.floats(-1e9, 1e9)),
    st.permutations(["Scenario", "PROBABILITY", "wind", "sun"]),
    st.booleans(),
)
def test_what_is_written_reads_back(values, header, as_workbook):
    cells = [
        {"Scenario": f"s{row}", "PROBABILITY": 1 / len(values), "wind": wind, "sun": sun}
        for row, (wind, sun) in enumerate(values.tolist())
    ]
    rows = [[cell[name] for name in header] for cell in cells]
    data = workbook_bytes({"days": [header, *rows]}) if as_workbook else csv_bytes(header, rows)
    table = read_scenarios(InputFile("s", data))
    written_header, written = table.rows(np.arange(len(values)), table.probabilities)
    assert written_header == header
    assert list(written) == [pytest.approx(row) for row in rows]


def test_a_regional_file_with_a_title():
    table = read("Wind study\n\nScenario;Probability;a;b\nlow;25%;1,5;2\nhigh;75%;3;4,25\n")
    assert (table.names, table.columns) == (["low", "high"], ["a", "b"])
    assert table.values.tolist() == [[1.5, 2], [3, 4.25]]
    assert table.probabilities.tolist() == [0.25, 0.75]


def test_probabilities_under_another_name_are_pointed_out():
    monitor = Monitor()
    read("weight,a\n0.3,5\n0.7,6\n", monitor)
    assert "'weight' adds up to 1" in monitor.warnings[0]


def test_a_column_of_text_is_carried_along():
    monitor = Monitor()
    table = read("date,a\n2026-01-05,5\n2026-01-06,6\n", monitor)
    header, rows = table.rows(np.array([1]), np.ones(1))
    assert [header, *rows] == [["date", "a", "probability"], ["2026-01-06", 6, 1]]
    assert "left out of the distance: 'date'" in monitor.warnings[0]


def test_a_constant_column_stays_out_of_a_standardized_distance():
    table = read("a,b\n0.1,2\n0.1,4\n0.1,9\n")
    assert table.standardized().std(axis=0) == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("scenario,a\n", 1, "no scenarios"),
        ("scenario,probability\nx,1\n", 1, "no column of values"),
        ("scenario,probabilty,a\nx,1,2\n", 1, "did you mean 'probability'"),
        ("Prob,a\n1,2\n", 1, "did you mean 'probability'"),
        ("hour,scenario 1,scenario 2\n1,2,3\n", 1, "seem to be columns"),
        ("probability,Probability,a\n1,1,2\n", 1, "appears twice"),
        ("scenario,a\nx,1\nx,2\n", 3, "on line 2 too"),
        ("scenario,a\nx,1\n,2\n", 3, "no name"),
        ("scenario,a,b\nx,1,2\ny,,2\n", 3, "blank"),
        ("scenario,a\nx,1\ny,1e200\n", 3, "too large"),
        ("probability,a\n1.5,1\n-0.5,2\n", 3, "negative"),
        ("probability,a\n0.5,1\n0.4,2\n", None, "add up to 0.9"),
    ],
)
def test_a_fault_is_named_with_its_line(text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert (caught.value.file, caught.value.line) == ("s.csv", line)
