"""The examples on the home page, whose files are in `examples/`, and the form's template."""

from __future__ import annotations

from pathlib import Path

from optsite.kinds.base.kind import Example

FOLDER = Path(__file__).parent / "examples"

TEMPLATE = """{
  "format": "nonsmooth/1",
  "data": {"A": [[1, 2], [3, 4], [5, 7]], "b": [1, 0, 4]},
  "variables": {"x": {"size": 2, "lower": -10, "upper": 10}},
  "minimize": "norm(A @ x - b, 1)",
  "subject_to": ["sum_squares(x) <= 9"]
}
"""

EXAMPLES = (
    Example(
        "rescue-base",
        "Where the helicopter waits",
        "Six mountain villages share one rescue helicopter. Its base must lie within 25 km of "
        "the hospital. Which place makes the longest wait as short as it can be?",
        FOLDER / "rescue_base",
    ),
    Example(
        "feed-recipe",
        "The least change to a recipe",
        "A feed mill has a new specification, and many blends of its six ingredients meet it. "
        "Of all those, it wants the one nearest to today's recipe.",
        FOLDER / "feed_recipe",
    ),
    Example(
        "repair-crews",
        "Crews after a storm",
        "Five districts are without power, and 21 crews are free. Whole crews and some overtime "
        "are shared out so that homes wait least, and none for over three days.",
        FOLDER / "repair_crews",
    ),
    Example(
        "turbine-site",
        "A turbine clear of the farms",
        "Cable and road are cheapest among three farms, but a turbine must stay 900 m from each. "
        "Keeping away is not convex, so the search runs from several starts.",
        FOLDER / "turbine_site",
        {"starts": 8},
    ),
)
