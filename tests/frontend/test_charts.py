import pytest
from hypothesis import given
from hypothesis import strategies as st

from frontend.charts import MOST_POINTS, Line, compared_charts, convergence_charts, value_chart
from solvers.core.result import finite, relative_gap


def history(pairs):
    return [
        {"iteration": step, "objective": up, "bound": low, "gap": finite(relative_gap(up, low))}
        for step, (up, low) in enumerate(pairs, 1)
    ]


def test_a_point_lies_at_the_height_of_its_tick():
    values, gaps = convergence_charts(history([(100, 0), (80, 60), (80, 79.92)]))
    ticks = {label: float(place[:-1]) for place, label in values.y_ticks}
    best, bound = values.lines
    assert [y for _, y in best.points] == [ticks["100"], ticks["80"], ticks["80"]]
    assert [y for _, y in bound.points[:2]] == [ticks["0"], ticks["60"]]
    powers = {label: float(place[:-1]) for place, label in gaps.y_ticks}
    assert gaps.lines[0].points[-1][1] == pytest.approx(powers["0.1%"], abs=0.01)


def test_a_wild_first_guess_does_not_flatten_the_rest():
    values, _ = convergence_charts(history([(1e9, 0)] + [(20 - k, k) for k in range(10)]))
    heights = [y for _, y in values.lines[0].points]
    assert heights[0] < 0
    assert heights[-1] - heights[1] > 5


def test_without_a_bound_there_is_no_gap_chart():
    assert [chart.title for chart in convergence_charts(history([(3, None)]))] == ["Objective"]
    assert convergence_charts(history([(None, None)])) == []


def test_a_long_history_is_thinned_but_keeps_its_end():
    (chart,) = convergence_charts(history([(k, None) for k in range(50_000)]))
    assert len(chart.lines[0].points) <= MOST_POINTS + 1
    assert chart.lines[0].points[-1][0] == pytest.approx(98.5)


VALUES = st.none() | st.floats(allow_nan=False, allow_infinity=False)
HISTORIES = st.lists(st.tuples(VALUES, VALUES), max_size=8).map(history)


@given(HISTORIES, HISTORIES)
def test_any_history_gets_distinct_ticks_and_a_visible_end(first, second):
    for chart in compared_charts(first, second):
        labels = [label for _, label in chart.y_ticks]
        assert 2 <= len(set(labels)) == len(labels) <= 8
        assert all(-0.01 <= line.points[-1][1] <= 100.01 for line in chart.lines)


def test_a_value_chart_shows_every_point_and_takes_a_single_one():
    wild = Line("cost", "blue", [(0.9, 1e9)] + [(1 + k, k) for k in range(10)])
    assert all(0 <= y <= 100 for _, y in value_chart("", [wild], [], "").lines[0].points)
    single = value_chart("", [Line("cost", "blue", [(7, 5)])], [(7, "Monday")], "Day")
    assert single.x_ticks == [("50.00%", "Monday")]
    assert single.lines[0].points[0][0] == 50
