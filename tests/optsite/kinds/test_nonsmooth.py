import json
from typing import get_args

import numpy as np
import pytest

from optsite.kinds.base.run import check, run
from optsite.kinds.nonsmooth import KIND
from optsite.kinds.nonsmooth.parameters import Method
from solvers.core import InputError, InputFile
from solvers.nonsmooth.options import METHODS


def typed(**changes):
    document = {**json.loads(KIND.typed_input.template), **changes}
    return [InputFile("model.json", json.dumps(document).encode())]


def answered(files, **params):
    answer = run(KIND, files, KIND.parameters.parse(params))
    report = json.loads(next(a.data for a in answer.artifacts if a.name == "report.json"))
    return answer, {section["title"]: section.get("rows") for section in report["sections"]}


def test_the_form_offers_every_method():
    assert set(get_args(Method)) == set(METHODS)


def test_the_turbine_stands_where_a_fine_grid_puts_it():
    example = next(example for example in KIND.examples if example.slug == "turbine-site")
    answer, tables = answered(example.files(), **example.params)
    data = json.loads(example.files()[0].data)["data"]
    east, north = np.ogrid[0:5:1000j, 0:5:1000j]

    def km_to(place):
        return np.hypot(east - place[0], north - place[1])

    cost = 180 * km_to(data["substation"]) + 95 * km_to(data["gate"])
    least = cost[np.all([km_to(farm) >= 0.9 for farm in data["farms"]], axis=0)].min()
    assert least - 2 <= answer.result.objective <= least
    assert [row[2] for row in tables["Constraints"]] == ["Yes", "Yes", "No"]
    assert sum(count for _, count in tables["Where the starts ended"]) == 8


def test_the_page_names_a_conflict_and_a_ray():
    clash = ["sum_squares(x) <= 9", "sum(x) >= 5"]
    assert answered(typed(subject_to=clash))[1]["Constraints in conflict"] == [[t] for t in clash]
    endless = typed(variables={"t": {"upper": 1}}, minimize="t", subject_to=[])
    assert answered(endless)[1]["The endless direction"] == [["t", -1]]


def test_a_method_of_another_class_is_refused_before_the_job_starts():
    with pytest.raises(InputError, match="cannot serve a difference-of-convex model"):
        check(KIND, typed(minimize="-norm(x)"), KIND.parameters.parse({"method": "level"}))
