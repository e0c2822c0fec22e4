import math

import pytest

from solvers.core import InputError, Monitor, Outcome, Result
from solvers.core.probabilities import normalized


def test_children_share_records_and_the_stop_request():
    monitor = Monitor()
    monitor.child(sign=-1).report(-3, -math.inf)
    monitor.child(silent=True).report(7, 7)
    assert [(point.objective, point.bound) for point in monitor.history] == [(3, None)]
    assert monitor.child(time_limit=0).should_stop()
    assert not monitor.should_stop()
    monitor.child().stop()
    assert monitor.should_stop()


def test_the_history_ends_on_the_result():
    monitor = Monitor()
    monitor.report(5, 1)
    monitor.warn("careful")
    result = monitor.finish(Result(outcome=Outcome.FEASIBLE, method="m", objective=4, bound=3))
    assert monitor.history[-1].gap == result.gap == 0.25
    assert result.warnings == ["careful"]


def test_json_holds_no_nan():
    result = Result(outcome=Outcome.UNKNOWN, method="m", bound=-math.inf, details={"a": [math.nan]})
    assert (result.as_json()["bound"], result.as_json()["details"]) == (None, {"a": [None]})


def test_probabilities_are_rescaled_with_a_warning_or_refused():
    monitor = Monitor()
    assert normalized([0.49, 0.49], monitor, file="a").tolist() == [0.5, 0.5]
    assert "probabilities of the scenarios add up to 0.98" in monitor.warnings[0]
    with pytest.raises(InputError, match=r"add up to 0\.8,"):
        normalized([0.2] * 4, monitor, file="a")


def test_a_pause_counts_for_nobody(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monitor = Monitor(10)
    child = monitor.child(time_limit=4)
    now[0] += 1
    with child.paused():
        now[0] += 60
    assert (monitor.seconds, monitor.remaining, child.remaining) == (1, 9, 3)
