import csv
import io
import json

import pytest

from optsite.kinds import get_kind
from optsite.kinds.base.run import check, run
from solvers.core import InputError, InputFile, Outcome

KIND = get_kind("stochastic")
EXAMPLES = {example.slug: example for example in KIND.examples}
STALL = """{sense}
 total: {sign} order {sign} 3 late
Subject To
 shelf: order <= 25
 demand: order + late >= 25
Bounds
 late <= {late}
End
"""
TABLE = InputFile("days.csv", b"scenario,rhs:demand\ncalm,10\nmild,20\nbusy,30\n=rush,40\n")


def stall(late=99, sense="Minimize", sign="+"):
    return [InputFile("stall.lp", STALL.format(late=late, sense=sense, sign=sign).encode()), TABLE]


def solved(files, **params):
    answer = run(KIND, files, KIND.parameters.parse(params))
    stored = {artifact.name: artifact.data for artifact in answer.artifacts}
    sections = {part["title"]: part for part in json.loads(stored["report.json"])["sections"]}
    return answer, sections, stored


def lines(data):
    return list(csv.reader(io.StringIO(data.decode())))[1:]


@pytest.mark.parametrize("method", ["level", "extensive"])
def test_the_page_shows_costs_the_worst_scenario_what_binds_and_the_recourse(method):
    answer, sections, stored = solved(stall(), first_stage=["order"], method=method, analysis=True)
    assert "the expected cost is 40" in answer.verdict
    facts = [float(fact["value"]) for fact in sections["What the plan leads to"]["facts"]]
    assert facts == pytest.approx([40, 25, 70, 0, 40 - 35], abs=1e-3)
    worst = sections["Worst scenarios"]["rows"][0]
    assert worst == ["=rush", "25%", pytest.approx(70, abs=1e-3), "rhs:demand = 40"]
    assert sections["What binds in the first stage"]["rows"] == [["shelf", "row: at most", 25]]
    bought = {(day, name): float(value) for day, name, value in lines(stored["recourse.csv"])}
    assert bought == pytest.approx({("'=rush", "late"): 15, ("busy", "late"): 5}, abs=1e-3)
    costs = [float(line[2]) for line in lines(stored["scenarios.csv"])]
    assert costs == pytest.approx([25, 25, 40, 70], abs=1e-3)


def test_the_worst_of_a_maximum_is_the_lowest():
    answer, sections, _ = solved(stall(sense="Maximize", sign="-"), first_stage="order")
    assert "the expected value is -40" in answer.verdict
    assert sections["Worst scenarios"]["rows"][0][:3] == ["=rush", "25%", pytest.approx(-70)]


def test_an_infeasible_model_says_where():
    answer, sections, _ = solved(stall(late=7), first_stage=["order"])
    assert answer.result.outcome is Outcome.INFEASIBLE
    assert "scenario '=rush', rows 'shelf' and 'demand'" in answer.verdict
    assert list(sections) == ["In conflict"]


def test_a_wrong_name_in_nearest_to_shows_before_any_solve():
    params = KIND.parameters.parse({"first_stage": ["order"], "nearest_to": {"ordre": 1}})
    with pytest.raises(InputError, match="did you mean 'order'"):
        check(KIND, stall(), params)


@pytest.mark.parametrize("slug", ["island-power", "relief-depots"])
def test_an_example_has_one_optimum_by_two_methods(slug):
    example = EXAMPLES[slug]
    level, extensive = (
        solved(example.files(), **{**example.params, "method": method})[0].result
        for method in ("level", "extensive")
    )
    assert (level.outcome, extensive.outcome) == (Outcome.OPTIMAL, Outcome.OPTIMAL)
    assert level.objective == pytest.approx(extensive.objective, rel=2e-6)
