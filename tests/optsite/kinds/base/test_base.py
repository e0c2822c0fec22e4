import io
from typing import Literal
from xml.etree import ElementTree

import openpyxl
import pytest

from optsite.kinds.base import plots, wording
from optsite.kinds.base.convergence import convergence_svg
from optsite.kinds.base.exports import csv_bytes, workbook_bytes
from optsite.kinds.base.parameters import Parameters, parameter
from optsite.kinds.base.run import run
from solvers.core import InputError, InputFile, Monitor, Outcome, Result
from tests.optsite.toy_kinds.toy import KIND as TOY


class Sample(Parameters):
    method: Literal["auto", "level"] = "auto"
    keep: int = parameter(..., "Keep", "How many stay.", ge=1)


@pytest.mark.parametrize(
    ("values", "name", "cause"),
    [
        ({}, "keep", "required"),
        ({"kep": 3}, "kep", "did you mean 'keep'"),
        ({"keep": 0}, "keep", "greater than or equal to 1"),
        ({"keep": True}, "keep", "integer"),
        ({"keep": 1, "method": "levle"}, "method", "did you mean 'level'"),
        ({"keep": 1, "tolerance": float("nan")}, "tolerance", "finite"),
    ],
)
def test_a_bad_parameter_is_named(values, name, cause):
    with pytest.raises(InputError, match=cause) as caught:
        Sample.parse(values)
    assert caught.value.parameter == name


def test_whole_numbers_may_be_written_as_floats():
    assert Sample.parse({"keep": 1e3}).keep == 1000


def test_formulas_stay_text_in_exports():
    rows = [["=cmd()", -1.5], ["{=1}", 2]]
    assert csv_bytes(["@a", "b"], rows).splitlines()[:2] == [b"'@a,b", b"'=cmd(),-1.5"]
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"S": rows}))).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [("=cmd()", "s"), ("{=1}", "s")]


def test_a_workbook_does_not_depend_on_the_clock():
    assert (
        openpyxl.load_workbook(io.BytesIO(workbook_bytes({"S": []}))).properties.created.year
        == 1980
    )


def test_names_stay_text_in_plots():
    figure, axes = plots.new_figure()
    axes.set_title("<script>$\\bad$ 東京\x01")
    assert "<script>$\\bad$ 東京" in ElementTree.fromstring(plots.svg_bytes(figure)).itertext()


@pytest.mark.parametrize("points", [[], [(None, None)], [(1e9, None), (5, 1), (3, 3)]])
def test_any_history_has_a_plot(points):
    monitor = Monitor()
    for point in points:
        monitor.report(*point)
    assert "Iteration" in ElementTree.fromstring(convergence_svg(monitor.history)).itertext()


def test_a_plot_reaches_a_report_of_many_iterations():
    monitor = Monitor()
    monitor.report(3, 3, steps=44)
    assert "40" in ElementTree.fromstring(convergence_svg(monitor.history)).itertext()


def test_numbers_in_words():
    assert [wording.number(v) for v in (1234.5, 15535235.73, -0.0)] == [
        "1,234.5",
        "15,535,236",
        "0",
    ]
    assert [wording.percent(v) for v in (0.95, 0.99999, 0.00123)] == ["95%", "99.999%", "0.12%"]
    assert [wording.percent(v) for v in (5e-7, 12.5)] == ["0.00005%", "1,250%"]


def test_only_a_bound_is_called_a_proof():
    best = Result(outcome=Outcome.FEASIBLE, method="m", objective=100)
    assert "Nothing is proved" in wording.verdict(best)
    best.bound = 98
    assert "by more than 2 (a gap of 2%)" in wording.verdict(best)
    best.outcome, best.bound = Outcome.LOCAL, 100 - 1.6e-6
    assert "elsewhere. It is proved that no solution does better by more than 0.0000016" in (
        wording.verdict(best)
    )


def test_a_forms_help_names_a_choice_as_the_form_does():
    class Labelled(Parameters):
        way: Literal["dp"] = parameter("dp", "Way", "", labels={"dp": "Dynamic"})

    text = "'auto' runs 'dp' on a file with 'clean' in its name."
    assert (
        Labelled.with_labels(text)
        == "“Automatic” runs “Dynamic” on a file with 'clean' in its name."
    )


@pytest.mark.parametrize(("seconds", "warned"), [(0, False), (60, True)])
def test_an_answer_that_the_time_limit_cut_short_says_so(seconds, warned):
    params = TOY.parameters.parse({"seconds": seconds, "time_limit": 1e-6})
    result = run(TOY, [InputFile("n.txt", b"1\n")], params).result
    assert any("time limit" in text for text in result.warnings) == warned
