"""The examples that serve as templates of the table forms."""

from __future__ import annotations

from datetime import date, timedelta
from typing import Any

from optsite.kinds.base.exports import csv_bytes, workbook_bytes
from solvers.core import InputFile

_SALT_SHEETS: dict[str, list[list[Any]]] = {
    "settings": [
        ["setting", "value"],
        ["name", "Road salt for three districts"],
        ["sense", "min"],
        ["level", 0.9],
        ["copula", "gumbel"],
        ["tau", 0.5],
    ],
    "variables": [
        ["variable", "cost", "lower", "upper", "integer"],
        ["salt_coast", 62, 0, None, "no"],
        ["salt_hills", 85, 0, None, "no"],
        ["salt_town", 70, 0, 900, "no"],
        ["barns", 4000, 0, 8, "yes"],
    ],
    "constraints": [["constraint", "lower", "upper"], ["storage", None, 500]],
    "chance rows": [
        ["row", "sense", "constant", "distribution", "mean", "sd", "shape", "scale"],
        ["coast", ">=", 40, "weibull", None, None, 1.8, 210],
        ["hills", ">=", 0, "gamma", None, None, 9, 70],
        ["town", ">=", 60, "normal", 480, 110, None, None],
    ],
    "terms": [
        ["row", "salt_coast", "salt_hills", "salt_town", "barns"],
        ["storage", 1, 1, 1, -300],
        ["coast", 1, None, None, None],
        ["hills", None, 0.95, None, None],
        ["town", None, None, 1, None],
    ],
}

_HEATING_MODEL = """\
\\ Heat for a winter day, in MWh. The table of observations replaces the right-hand
\\ sides of the rows north, south and waste_heat.
Minimize
 cost: 58 boiler_north + 66 boiler_south + 21 waste_north + 24 waste_south
Subject To
 north: boiler_north + 0.9 waste_north >= 300
 south: boiler_south + 0.95 waste_south >= 200
 waste_heat: waste_north + waste_south <= 150
 fuel: boiler_north + boiler_south <= 900
Bounds
 waste_north <= 70
End
"""


def salt_workbook() -> list[InputFile]:
    return [InputFile("road_salt.xlsx", workbook_bytes(_SALT_SHEETS))]


def heating_files() -> list[InputFile]:
    """The observations are made up: drawn from a Gumbel copula, which the fit should find."""
    import numpy as np

    from solvers.copulas import make_copula
    from solvers.copulas.marginals import Gamma, Lognormal, Weibull

    risks = make_copula("gumbel", 3, theta=2.0).sample(360, 3, np.random.default_rng(7))
    north = Gamma(14, 21).upper_quantile(risks[:, 0])
    south = Lognormal(5.25, 0.3).upper_quantile(risks[:, 1])
    waste = Weibull(9, 160).lower_quantile(risks[:, 2])
    days = (date(2022 + day // 90, 12, 1) + timedelta(day % 90) for day in range(len(risks)))
    values = np.round([north, south, waste], 1).T.tolist()
    lines = ([day.isoformat(), *row] for day, row in zip(days, values, strict=True))
    return [
        InputFile("heating.lp", _HEATING_MODEL.encode()),
        InputFile("observations.csv", csv_bytes(("date", "north", "south", "waste_heat"), lines)),
    ]
