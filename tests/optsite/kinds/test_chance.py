import json
import subprocess
import sys
from typing import get_args

import pytest

from optsite.kinds.base.run import run
from optsite.kinds.chance import KIND
from optsite.kinds.chance.parameters import CopulaName
from solvers.chance.options import CHOICES
from solvers.copulas.families import FAMILIES
from tests.solvers.chance.models import file_of, two_plants

EXAMPLES = {example.slug: example for example in KIND.examples}


def page(files, **params):
    answer = run(KIND, files, KIND.parameters.parse(params))
    artifacts = {artifact.name: artifact.data for artifact in answer.artifacts}
    report = json.loads(artifacts["report.json"])
    sections = {section["title"]: section for section in report["sections"]}
    for section in sections.values():
        assert {section.get("artifact"), section.get("download")} <= {None, *artifacts}
    return answer, sections, {action["label"]: action["params"] for action in report["actions"]}


def test_the_form_offers_every_family_and_choice():
    assert set(get_args(CopulaName)) == {*FAMILIES, "best_fit"}
    for name, choices in CHOICES.items():
        assert get_args(KIND.parameters.model_fields[name].annotation) == choices


def test_a_plan_comes_with_risks_price_simulation_and_next_steps():
    answer, sections, actions = page(EXAMPLES["bread"].files())
    details = answer.result.details
    assert answer.verdict.endswith("hold together with probability 95%.")
    assert details["simulation"]["interval"][0] < 0.95 < details["simulation"]["interval"][1]
    facts = {fact["label"]: fact["value"] for fact in sections["Reliability"]["facts"]}
    assert float(facts["One more point costs"]) == pytest.approx(
        details["next_level"]["cost"], 1e-3
    )
    assert [row[0] for row in sections["Each row's risk"]["rows"]] == [
        "station",
        "harbour",
        "market",
    ]

    _, sections, later = page(EXAMPLES["bread"].files(), **actions["Cost against level"])
    costs = [row[1] for row in sections["The plans by level"]["rows"] if row[1]]
    assert costs == sorted(costs)
    assert answer.result.objective in costs
    assert list(later) == ["Try the other copulas"]


def test_observations_are_ranked_drawn_and_compared():
    answer, sections, _ = page(EXAMPLES["heating"].files(), level=0.95, other_copulas=True)
    assert answer.result.details["copula"] == {"family": "gumbel", "theta": pytest.approx(2, 0.1)}
    assert len(sections["Which dependence fits"]["rows"]) == len(FAMILIES)
    assert sections["The observations beside each family"]["artifact"] == "copula_fit.svg"
    assert sections["The plan under other copulas"]["rows"][0][0] == "Independent"


def test_a_level_out_of_reach_offers_one_that_is_not():
    site = {"site": {"terms": {"north": 1, "south": 1}, "upper": 220}}
    files = [file_of(two_plants(constraints=site))]
    answer, _, actions = page(files)
    assert answer.verdict.startswith("Out of reach")
    assert answer.verdict.endswith("held back by site.")
    assert page(files, **next(iter(actions.values())))[0].result.outcome == "optimal"


def test_scenarios_have_a_page_too():
    answer, sections, actions = page(EXAMPLES["cash-matching"].files())
    assert answer.result.details["probability"] == pytest.approx(0.95)
    assert len(sections["Each row's risk"]["rows"]) == 12
    assert list(actions) == ["Cost against level"]


def test_an_archimedean_job_imports_nothing_heavy():
    code = (
        "import sys; from optsite.kinds.chance import KIND; from solvers import chance\n"
        "KIND.load(); chance.solve(chance.read_model(KIND.examples[0].files()))\n"
        "print(sorted({'numba', 'cvxpy', 'scipy.stats'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
