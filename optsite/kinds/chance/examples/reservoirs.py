"""A valley of reservoirs in cascade, after section 5.5.2 of the thesis, at any size."""

from __future__ import annotations

import math
from typing import Any

PEAK_PRICE, BASE_PRICE = 38.0, 72.0


def valley(reservoirs: int, periods: int, copula: dict[str, Any], level: float) -> dict[str, Any]:
    """A "chance/1" model. Each reservoir must stay above its floor and below its crest.

    What one plant releases fills the next reservoir. A row's random number is how far the inflow
    so far falls short of its forecast, or passes it.
    """
    variables: dict[str, Any] = {}
    rows: dict[str, Any] = {}
    for dam in range(1, reservoirs + 1):
        inflow, start, room = 6.0 / dam**0.5, 14.0 + periods**0.5 * 4, 30.0 + periods**0.5 * 9
        released: dict[str, float] = {}
        for period in range(1, periods + 1):
            price = BASE_PRICE + PEAK_PRICE * math.sin(
                2 * math.pi * (period - 3) / 7 + 0.02 * period
            )
            for unit, efficiency in (("a", 1.0), ("b", 0.88)):
                revenue = round(price * efficiency * (1.3 - 0.6 * dam / reservoirs), 2)
                variables[f"plant{dam}{unit}[{period}]"] = {"cost": revenue, "upper": 5 + 3 * dam}
                released[f"plant{dam}{unit}[{period}]"] = -1
                if dam > 1:
                    released[f"plant{dam - 1}{unit}[{period}]"] = 1
            noise = {
                "distribution": "normal",
                "mean": 0,
                "sd": round(0.25 * inflow * period**0.6, 3),
            }
            volume = round(start + inflow * period, 3)
            for name, sense, limit in (("floor", ">=", 0.0), ("crest", "<=", room)):
                rows[f"{name}{dam}[{period}]"] = {
                    "terms": dict(released),
                    "constant": round(volume - limit, 3),
                    "sense": sense,
                    "random": noise,
                }
    return {
        "format": "chance/1",
        "name": f"{reservoirs} reservoirs over {periods} periods",
        "sense": "max",
        "variables": variables,
        "chance": {"level": level, "copula": copula, "rows": rows},
    }
