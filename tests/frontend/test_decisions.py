import pytest

from frontend.decisions import MOST_ROWS, compare_decisions, find_decisions

PLAN = {"P1[t1]": 0.0, "P1[t2]": 1.0, "P2[t1]": 0.5, "why?": 1e-12}


@pytest.mark.parametrize(
    ("text", "nonzero", "names"),
    [
        ("", True, ["P1[t2]", "P2[t1]"]),
        ("p1[", False, ["P1[t1]", "P1[t2]"]),
        ("P*[t1]", True, ["P2[t1]"]),
        ("?", False, ["why?"]),
    ],
)
def test_finds_by_name(text, nonzero, names):
    assert [name for name, _ in find_decisions(PLAN, text, nonzero=nonzero).rows] == names


def test_says_when_rows_are_left_out():
    decisions = find_decisions({f"x{index}": 1.0 for index in range(1500)})
    assert len(decisions.rows) == MOST_ROWS
    assert "of 1,500" in decisions.note


def test_a_comparison_leads_with_the_largest_change():
    decisions = compare_decisions({"a": 1, "b": 2, "c": 3}, {"a": 1, "b": -3, "d": 4})
    assert decisions.rows == [
        ("b", 2, -3, -5),
        ("c", 3, None, None),
        ("d", None, 4, None),
        ("a", 1, 1, 0),
    ]
    assert "3 of 4" in decisions.note


def test_round_off_shows_as_zero():
    assert find_decisions({"a": 9e-14, "b": 1e-7}).rows == [("a", 0), ("b", 1e-7)]
