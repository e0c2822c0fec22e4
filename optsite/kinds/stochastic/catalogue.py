"""The examples on the home page. Their files are in `examples/`."""

from __future__ import annotations

from pathlib import Path

from optsite.kinds.base.kind import Example

FOLDER = Path(__file__).parent / "examples"

EXAMPLES = (
    Example(
        "island-power",
        "Power for an island",
        "An island must order solar panels, turbines, batteries and diesel sets before it knows "
        "its growth, its weather or the price of fuel. Three SMPS files give 300 futures.",
        FOLDER / "island_power",
        {"analysis": True, "method": "l_shaped"},
    ),
    Example(
        "relief-depots",
        "Relief kits before the storm",
        "Four depots are stocked before the season. The storm decides who needs help and which "
        "stock is flooded; what is missing is flown in. An LP file and a table of 150 storms, "
        "with extra weight on the worst tenth.",
        FOLDER / "relief_depots",
        {"first_stage": ["stock_*"], "cvar_weight": 0.3, "cvar_level": 0.9},
    ),
    Example(
        "bakery",
        "How much to bake",
        "One oven, three products, and demand that is anyone's guess at dawn. Its laws are "
        "continuous, so samples give the best expected profit with a 95% interval.",
        FOLDER / "bakery",
    ),
    Example(
        "river-year",
        "A year on the river",
        "Three dams on one river share the load with coal, gas and oil. Each month, water is "
        "used or saved before the next month's rain is known: twelve stages, and over 8 billion "
        "ways for the year to go.",
        FOLDER / "river_year",
        {"tolerance": 0.003, "charts": ["stored_*", "burn_*", "release_*"]},
    ),
)
