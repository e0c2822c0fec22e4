"""A small coastal network, invented for the purpose."""

from __future__ import annotations

import random
from typing import Any

from optsite.kinds.base.exports import csv_bytes, workbook_bytes
from optsite.kinds.base.kind import Example
from solvers.core import InputFile

YEARS = [str(year) for year in range(2030, 2040)]
SCENARIOS = 20
_PLANTS = {"Bay plant": 30, "Hill plant": 36}
_TOWNS = {"Port town": (4.0, 0.03, 6, 0), "Capital": (7.0, 0.05, 0, 5), "Mills": (3.0, 0.08, 1, 1)}
"""Demand in the first year, its growth, and the place on the map."""


def _nodes() -> list[tuple[Any, ...]]:
    blank = (None,) * 6
    rows: list[tuple[Any, ...]] = [
        ("node", "type", "period", "min", "max", "price", "penalty", "heat_rate", "x", "y"),
        ("Offshore field", "supply", None, 8, None, 4.0, 2, None, 10, 2),
        ("Border", "supply", None, 2, 7, 5.5, 2, None, 0, 9),
        ("Terminal", "supply", None, 0, 0, 8.0, 2, None, 10, 7),
        ("Coast", "junction", *blank, 7, 3),
        ("Valley", "junction", *blank, 3, 3),
        ("Pass", "junction", *blank, 3, 7),
        ("Cape", "junction", *blank, 7, 7),
        ("Bay plant", "plant", None, None, _PLANTS["Bay plant"], None, 19, 0.2, 6, 9.5),
        ("Hill plant", "plant", None, None, _PLANTS["Hill plant"], None, 21, 0.22, 4.5, 5),
    ]
    rows += [
        (town, "demand", None, None, None, 10, 7, None, *at[2:]) for town, at in _TOWNS.items()
    ]
    for age, year in enumerate(YEARS):
        rows.append(("Offshore field", None, year, None, round(18 * 0.97**age, 1)))
        for town, (first, growth, *_) in _TOWNS.items():
            most = first * (1 + growth) ** age
            rows.append((town, None, year, round(0.8 * most, 1), round(most, 1)))
    return [row + (None,) * (len(rows[0]) - len(row)) for row in rows]


def _scenarios() -> list[tuple[Any, ...]]:
    """Dry years come in spells. In them the plants run harder, and energy is dearer."""
    chance = random.Random(2030)
    rows: list[tuple[Any, ...]] = [("scenario", "period", "plant", "dispatch", "price")]
    for scenario in range(1, SCENARIOS + 1):
        dryness = chance.random()
        for year in YEARS:
            dryness = 0.55 * dryness + 0.45 * chance.random()
            for plant, rating in _PLANTS.items():
                load = min(1.0, max(0.0, 1.8 * dryness - 0.4 + chance.uniform(-0.1, 0.1)))
                price = round(0.4 + 1.4 * dryness, 2)
                rows.append((f"rain {scenario}", year, plant, round(load * rating, 1), price))
    return rows


def tables() -> dict[str, list[tuple[Any, ...]]]:
    return {
        "periods": [
            ("period", "days", "discount"),
            *((year, 365, round(1.07**-age, 4)) for age, year in enumerate(YEARS)),
        ],
        "nodes": _nodes(),
        "arcs": [
            ("arc", "from", "to", "capacity", "reversible"),
            ("Sea line", "Offshore field", "Coast", None, "no"),
            ("Trunk", "Coast", "Valley", 8, "yes"),
            ("Shore line", "Coast", "Cape", 5, "yes"),
            ("Ridge line", "Cape", "Pass", 2, "yes"),
            ("Mountain line", "Pass", "Valley", 6, "yes"),
            ("Import line", "Border", "Pass", 9, "no"),
            ("Jetty", "Terminal", "Cape", None, "no"),
            ("Port spur", "Coast", "Port town", None, "no"),
            ("Capital spur", "Valley", "Capital", None, "no"),
            ("Mills spur", "Valley", "Mills", None, "no"),
            ("Bay spur", "Cape", "Bay plant", None, "no"),
            ("Hill spur", "Pass", "Hill plant", None, "no"),
        ],
        "projects": [
            ("project", "cost", "earliest", "all_or_nothing"),
            ("Loop the trunk", 5000, "2031", "no"),
            ("Import terminal", 16000, "2032", "yes"),
            ("Border contract", 9000, "2030", "no"),
            ("Ridge compressor", 900, "2030", "no"),
        ],
        "effects": [
            ("project", "target", "min", "max"),
            ("Loop the trunk", "Trunk", None, 6),
            ("Import terminal", "Terminal", 1, 9),
            ("Border contract", "Border", 1.5, 3),
            ("Border contract", "Import line", None, 1),
            ("Ridge compressor", "Ridge line", None, 5),
        ],
        "scenarios": _scenarios(),
    }


EXAMPLES = (
    Example(
        "dry-coast",
        "A coast that runs on rain",
        "The offshore field is fading, the towns are growing, and in dry years two power plants "
        "need all the gas they can get. Four projects over ten years, in one workbook.",
        lambda: [InputFile("dry-coast.xlsx", workbook_bytes(tables()))],
    ),
    Example(
        "dry-coast-cautious",
        "The same coast, fearing drought",
        "What changes if the driest tenth of the futures counts for most? The same network as six "
        "CSV files.",
        lambda: [
            InputFile(f"{name}.csv", csv_bytes(rows[0], rows[1:]))
            for name, rows in tables().items()
        ],
        {"cvar_weight": 0.8, "cvar_level": 0.9},
    ),
)
