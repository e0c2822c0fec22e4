import csv
import io
import json
from collections import Counter

import pytest

from optsite.kinds import get_kind
from optsite.kinds.base.run import check, run
from solvers.core import InputError, InputFile
from tests.solvers.stochastic.trees import RandomTree

KIND = get_kind("stochastic")


def files(tree):
    return [InputFile(f"part{i}", text.encode()) for i, text in enumerate(tree.texts())]


def solved(tree, **params):
    answer = run(KIND, files(tree), KIND.parameters.parse(params))
    stored = {artifact.name: artifact.data for artifact in answer.artifacts}
    return answer.result, json.loads(stored["report.json"]), stored


def records(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def test_the_downloads_hold_the_policy_and_its_fans():
    tree = RandomTree(5)
    result, _, stored = solved(tree, method="nested", charts="x*_3")
    fans = records(stored["fans.csv"])
    assert [row["stage"] for row in fans if row["variables"] == "x*_3"] == ["T0", "T1", "T2"]
    costs = [float(row["mean"]) for row in fans if row["variables"] == "cost of the stage"]
    heights = Counter()
    for row in records(stored["cuts.csv"]):
        if (row["stage"], row["type"]) == ("T0", "optimality"):
            amount = result.solution[row["variable"]] if row["variable"] else 1
            heights[row["cut"]] += float(row["coefficient"]) * amount
    assert max(heights.values()) == pytest.approx(sum(costs[1:]), rel=1e-5)
    assert 5 + sum(costs) == pytest.approx(tree.optimum())


def test_the_extensive_form_offers_the_cuts_it_lacks():
    result, report, stored = solved(RandomTree(5), charts=[])
    assert (result.method, "cuts.csv" in stored) == ("extensive", False)
    assert report["actions"][0]["params"] == {"method": "nested"}


def test_an_infeasible_tree_shows_its_rows():
    tree = RandomTree(5)
    tree.numbers["RHS", "r2_1"] = 10**6
    _, report, _ = solved(tree)
    assert ["r2_1", "T2"] in report["sections"][0]["rows"]


def test_a_method_for_two_stages_is_refused_before_the_job_is_queued():
    with pytest.raises(InputError, match="serves two stages"):
        check(KIND, files(RandomTree(5)), KIND.parameters.parse({"method": "level"}))
