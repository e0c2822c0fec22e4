"""Gas networks of any size, as tables: a ring of junctions with chords, and users along it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from optsite.kinds.base.exports import csv_bytes
from solvers.core import InputFile

Rows = list[tuple[Any, ...]]


@dataclass(frozen=True)
class Size:
    supplies: int
    demands: int
    plants: int
    junctions: int
    chords: int
    periods: int
    scenarios: int


NATIONAL = Size(65, 305, 33, 62, 6, 76, 200)
"""The counts of the Brazilian network in chapter 4 of the thesis."""
REGIONAL = Size(8, 24, 6, 10, 2, 8, 200)


def grid_files(size: Size, seed: int = 0) -> list[InputFile]:
    rng = np.random.default_rng(seed)
    periods = [f"q{t + 1}" for t in range(size.periods)]
    ratings = {f"plant{k}": rng.uniform(100, 300) / size.plants for k in range(size.plants)}
    nodes = _nodes(size, periods, ratings, rng)
    users = list(dict.fromkeys(row[0] for row in nodes[1:] if row[1] != "junction"))
    tables = {
        "periods": [("period", "days", "discount")]
        + [(period, 91, 0.98**t) for t, period in enumerate(periods)],
        "nodes": nodes,
        "arcs": _arcs(size, users, rng),
        **_projects(size, periods, rng),
        "scenarios": _scenarios(size, periods, ratings, rng),
    }
    return [InputFile(f"{name}.csv", csv_bytes(t[0], t[1:])) for name, t in tables.items()]


def _nodes(size: Size, periods: list[str], ratings: dict[str, float], rng: Any) -> Rows:
    rows: Rows = [("node", "type", "period", "min", "max", "price", "penalty", "heat_rate")]
    rows += [(f"hub{j}", "junction", *[None] * 6) for j in range(size.junctions)]
    rows += [(name, "plant", None, None, most, None, 24, 0.25) for name, most in ratings.items()]
    markets = ("supply", size.supplies, 100, -0.2, 5), ("demand", size.demands, 60, 0.5, 11)
    for sort, count, total, trend, price in markets:
        for index in range(count):
            name, base, firm = (
                f"{sort}{index}",
                rng.gamma(6, total / count / 6),
                rng.uniform(0.3, 0.8),
            )
            rows.append((name, sort, None, None, None, price + rng.normal(), price / 2, None))
            for t, period in enumerate(periods):
                most = round(base * (1 + trend * t / size.periods), 4)
                rows.append((name, sort, period, round(firm * most, 4), most, None, None, None))
    return rows


def _arcs(size: Size, users: list[str], rng: Any) -> Rows:
    rows: Rows = [("arc", "from", "to", "capacity", "reversible")]
    ring, count = np.arange(size.junctions), size.junctions
    starts = rng.choice(ring, size.chords, replace=False)
    pairs = [*zip(ring, ring + 1, strict=True), *((a, a + count // 3) for a in starts)]
    for index, (a, b) in enumerate(pairs):
        capacity = rng.uniform(4, 24) / count**0.5
        rows.append((f"pipe{index}", f"hub{a}", f"hub{b % count}", capacity, "yes"))
    for user in users:
        ends = user, f"hub{rng.integers(count)}"
        rows.append((f"to {user}", *(ends if "supply" in user else ends[::-1]), None, "no"))
    return rows


def _projects(size: Size, periods: list[str], rng: Any) -> dict[str, Rows]:
    projects: Rows = [("project", "cost", "earliest")]
    effects: Rows = [("project", "target", "min", "max")]
    worth = 91 * sum(0.98**t for t in range(size.periods))
    for index in range(9):
        name = f"project{index}"
        projects.append((name, round(rng.uniform(1, 7) * worth), periods[index % 3]))
        if index < 5:
            first = rng.integers(size.junctions - 1)
            effects += [(name, f"pipe{first + step}", None, 5) for step in range(2)]
        else:
            effects.append((name, f"supply{rng.integers(size.supplies)}", 3, 7))
    return {"projects": projects, "effects": effects}


def _scenarios(size: Size, periods: list[str], ratings: dict[str, float], rng: Any) -> Rows:
    """Plants are called on in turn as the reservoirs, which remember dry spells, run low."""
    rows: Rows = [("scenario", "period", "plant", "dispatch", "price")]
    turns = np.linspace(-1.2, 1.2, size.plants)
    for scenario in range(size.scenarios):
        lack = rng.normal()
        for period in periods:
            lack = 0.85 * lack + 0.5 * rng.normal()
            loads = 1 / (1 + np.exp(-2 * (lack - turns) + 0.6 * rng.normal(size=size.plants)))
            price = round(1.5 * 1.4**lack, 2)
            rows += [
                (scenario, period, plant, int(100 * load * most) / 100, price)
                for (plant, most), load in zip(ratings.items(), loads, strict=True)
            ]
    return rows
