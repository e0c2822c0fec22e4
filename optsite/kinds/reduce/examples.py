"""An example that is made when it is asked for, from a fixed seed."""

from __future__ import annotations

from optsite.kinds.base.exports import csv_bytes
from optsite.kinds.base.kind import Example
from solvers.core import InputFile

DAYS, HOURS = 1000, 24


def _solar_town() -> list[InputFile]:
    """A town's load in MW, less what its roofs make, on days of varying cloud and cold."""
    import numpy as np

    rng = np.random.default_rng(7)
    hours = np.arange(HOURS)
    morning, evening = np.exp(-((hours - 8) ** 2) / 6), np.exp(-((hours - 19) ** 2) / 8)
    daylight = np.maximum(0, np.cos((hours - 12.5) * np.pi / 14)) ** 2
    cold = rng.gamma(2.0, 0.07, (DAYS, 1))
    drift = np.cumsum(rng.normal(0, 0.3, (DAYS, HOURS)), axis=1)
    clear_sky = 1 / (1 + np.exp(-rng.normal(0.3, 1.3, (DAYS, 1)) - drift))
    load = (38 + 14 * morning + 24 * evening) * (1 + cold) - 48 * daylight * clear_sky
    header = ["scenario", *(f"{hour:02}:00" for hour in hours)]
    rows = ([f"day {day}", *values] for day, values in enumerate(load.round(1).tolist(), 1))
    return [InputFile("net_load.csv", csv_bytes(header, rows))]


EXAMPLES = (
    Example(
        slug="solar-town",
        title="Twelve days for a thousand",
        story=(
            "A town with solar roofs is sizing a battery. It has 1000 simulated days of hourly "
            "load, from bright and mild to dark and cold, but its planning model can afford "
            "twelve. Which twelve, and how much should each count?"
        ),
        source=_solar_town,
        params={"keep": 12},
    ),
)
