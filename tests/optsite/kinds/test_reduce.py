import csv
import json

import pytest

from optsite.kinds import get_kind
from optsite.kinds.base.run import check, run
from solvers.core import InputError, InputFile

KIND = get_kind("reduce")


def solve(files, **params):
    answer = run(KIND, files, KIND.parameters.parse(params))
    return answer, {artifact.name: artifact.data for artifact in answer.artifacts}


def table(text):
    return [InputFile("s.csv", text.encode())]


def rows(data):
    return list(csv.reader(data.decode("utf-8-sig").splitlines()))


def test_the_example_gives_a_table_that_can_be_reduced_again():
    (example,) = KIND.examples
    answer, files = solve(example.files(), **example.params)
    assert answer.verdict.startswith("Kept 12 of 1,000 scenarios")
    sections = json.loads(files["report.json"])["sections"]
    plotted = [section["artifact"] for section in sections if section["type"] == "figure"]
    assert [b"<svg" in files[name] for name in plotted] == [True, True]
    again = check(KIND, [InputFile("r.csv", files["reduced.csv"])], KIND.parameters(keep=3))
    assert again == {"size": {"scenarios": 12, "values": 24}, "warnings": []}


def test_probability_moves_to_the_nearest_kept():
    answer, files = solve(table("load\n0\n1\n2\n10\n"), keep=2)
    assert rows(files["reduced.csv"]) == [
        ["load", "probability"],
        ["1.0", "0.75"],
        ["10.0", "0.25"],
    ]
    assert [row[2] for row in rows(files["assignment.csv"])[1:]] == ["2", "2", "2", "4"]
    assert answer.result.objective == 0.5


def test_standardizing_lets_a_small_unit_count():
    text = "scenario,load,price\na,0,0\nb,1000,0\nc,2100,0\nd,1001,1\n"
    for standardize, kept in ((False, False), (True, True)):
        _, files = solve(table(text), keep=2, standardize=standardize)
        own = [row for row in rows(files["reduced.csv"]) if row[0] == "d" and row[3] == "0.25"]
        assert bool(own) is kept


def test_keep_is_required_unless_a_share_is_given():
    with pytest.raises(InputError, match="keep is required") as caught:
        KIND.parameters.parse({})
    assert caught.value.parameter == "keep"
    answer, _ = solve(table("a,b,c\n1,2,3\n1,2,3\n5,5,5\n"), distance_share=0)
    assert (answer.result.details["kept"], answer.result.outcome) == (2, "optimal")


def test_keeping_more_than_there_are_keeps_all():
    answer, files = solve(table("a,b\n1,2\n3,5\n"), keep=5)
    assert [row[2] for row in rows(files["reduced.csv"])] == ["probability", "0.5", "0.5"]
    assert answer.result.warnings == ["keep is 5, but there are only 2 scenarios"]
    assert "lost nothing" in answer.verdict
