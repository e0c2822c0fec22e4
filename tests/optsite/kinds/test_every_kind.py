"""What the service relies on from any kind, checked on each of them."""

import json
import subprocess
import sys
import threading
from xml.etree import ElementTree

import pytest

from optsite.kinds import all_kinds
from optsite.kinds.base.run import run
from solvers.core import InputError, InputFile, Outcome

KINDS = pytest.mark.parametrize("kind", all_kinds(), ids=lambda kind: kind.name)
EXAMPLES = [
    pytest.param(kind, example, id=f"{kind.name}-{example.slug}")
    for kind in all_kinds()
    for example in kind.examples
]


def artifacts_named(section):
    names = {section.get(key) for key in ("artifact", "download", "before", "after")}
    return names.union(*map(artifacts_named, section.get("figures", []))) - {None}


@pytest.mark.parametrize(("kind", "example"), EXAMPLES)
def test_an_example_gives_an_answer_and_a_whole_report(kind, example):
    answer = run(kind, example.files(), kind.parameters.parse(example.params))
    assert answer.result.objective is not None
    assert answer.result.method != "auto"
    if answer.result.outcome is Outcome.OPTIMAL:
        assert answer.result.gap is not None

    stored = {artifact.name: artifact.data for artifact in answer.artifacts}
    assert len(stored) == len(answer.artifacts)
    report = json.loads(stored["report.json"])
    for section in report["sections"]:
        assert artifacts_named(section) <= set(stored)
    for action in report["actions"]:
        kind.parameters.parse({**example.params, **action["params"]})
    for name in filter(lambda name: name.endswith(".svg"), stored):
        assert ElementTree.fromstring(stored[name]).tag.endswith("svg")


@KINDS
def test_a_stop_before_the_start_still_ends_in_a_report(kind):
    example, stop = kind.examples[0], threading.Event()
    stop.set()
    answer = run(kind, example.files(), kind.parameters.parse(example.params), stop_request=stop)
    assert answer.result.outcome not in (Outcome.INFEASIBLE, Outcome.UNBOUNDED)
    assert answer.verdict


@KINDS
@pytest.mark.parametrize("data", [b"", b"Dear all,\nsee you soon.\n", bytes(range(256))], ids=len)
def test_a_wrong_file_is_named(kind, data):
    with pytest.raises(InputError, match=r"wrong\.dat"):
        run(kind, [InputFile("wrong.dat", data)], kind.parameters.parse(kind.examples[0].params))


def test_listing_the_kinds_loads_no_solver():
    script = "import sys, optsite.kinds as k; k.all_kinds(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "highspy", "numba", "matplotlib", "cvxpy", "django"} & set(loaded)
