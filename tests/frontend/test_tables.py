import pytest
from hypothesis import given
from hypothesis import strategies as st

from frontend.tables import bars, column_cells


def texts(values):
    return [cell.text for cell in column_cells(values, first=False)]


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([32.3633001, 5.0, -0.0], ["32.3633", "5.0000", "0.0000"]),
        ([1200.0, 0.5], ["1,200.0", "0.5"]),
        ([2e6, 0.4], ["2,000,000", "0.4"]),
        ([2031, 12345], ["2031", "12,345"]),
    ],
)
def test_a_column_shares_its_decimals(values, shown):
    assert texts(values) == shown


@given(st.lists(st.floats(-1e300, 1e300), max_size=5))
def test_no_figure_is_rounded_out_of_recognition(values):
    read = [float(text.replace(",", "")) for text in texts(values)]
    assert read == pytest.approx(values, rel=0.00501, abs=0)


def test_only_columns_of_figures_go_to_the_right():
    assert column_cells(["12.5%", None, 3.0], first=False)[0].numeric
    assert not column_cells(["12 scenarios", 3.0], first=False)[0].numeric
    assert not column_cells([1, 2], first=True)[0].numeric


def test_bars_start_from_a_common_zero():
    assert bars([3.0, -1.0, None]) == [("25.0%", "75.0%"), ("0.0%", "25.0%"), ("25.0%", "0.0%")]
