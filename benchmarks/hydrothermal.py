"""A hydrothermal schedule in SMPS, of any size: rivers with dams in a row, and thermal plants."""

from __future__ import annotations

import calendar
from collections.abc import Sequence

import numpy as np

from solvers.core import InputFile

DAMS_A_RIVER = 3
PLANTS = {"burn_coal": (32, 0.20), "burn_gas": (68, 0.18), "burn_oil": (150, 0.12)}
"""The price of a unit of energy, and the capacity as a share of the mean load."""
UNSERVED_PRICE = 700


def schedule(dams: Sequence[str], months: int, outcomes: int, seed: int = 0) -> list[InputFile]:
    """Rain peaks in March and the load in August. The year must end with half its first stock."""
    random = np.random.default_rng(seed)
    rain = random.uniform(25, 70, len(dams)).round()
    head = random.uniform(0.5, 1.3, len(dams)).round(2)
    passing = np.array([rain[i - i % DAMS_A_RIVER : i + 1].sum() for i in range(len(dams))])
    volume = (random.uniform(3, 6, len(dams)) * rain).round()
    mean_load = 1.55 * passing @ head
    rows, columns, sides, bounds = [" N  cost"], [], [], []
    periods, blocks = [], []
    for t in range(months):
        now, last = f"{t + 1:02}", t + 1 == months
        period = calendar.month_abbr[t % 12 + 1] + (str(t // 12 + 1) if months > 12 else "")
        periods.append(f"    stored_{dams[0]}_{now}  water_{dams[0]}_{now}  {period}")
        inflow = rain * (1 + 0.6 * np.cos((t - 2) * np.pi / 6))
        for i, dam in enumerate(dams):
            water, stored = f"water_{dam}_{now}", f"stored_{dam}_{now}"
            rows.append(f" E  {water}")
            columns.append(f"    {stored}  {water}  1")
            if not last:
                columns.append(f"    {stored}  water_{dam}_{t + 2:02}  -1")
            below = dams[i + 1 : i + 2] if (i + 1) % DAMS_A_RIVER else []
            for way in ("release", "spill"):
                columns.append(f"    {way}_{dam}_{now}  {water}  1")
                columns += [f"    {way}_{dam}_{now}  water_{other}_{now}  -1" for other in below]
                if way == "release":
                    columns.append(f"    release_{dam}_{now}  load_{now}  {head[i]}")
            sides.append(f"    RHS  {water}  {inflow[i] + (0 if t else volume[i] / 2):.1f}")
            bounds.append(f" UP BND  {stored}  {volume[i]:g}")
            bounds.append(f" UP BND  release_{dam}_{now}  {1.5 * passing[i]:g}")
            if last:
                rows.append(f" G  reserve_{dam}")
                columns.insert(len(columns) - 3 - 2 * len(below), f"    {stored}  reserve_{dam}  1")
                columns.append(f"    short_{dam}  cost  {UNSERVED_PRICE}  reserve_{dam}  1")
                sides.append(f"    RHS  reserve_{dam}  {volume[i] / 4:g}")
        rows.append(f" E  load_{now}")
        for plant, (price, share) in {**PLANTS, "unserved": (UNSERVED_PRICE, 2)}.items():
            columns.append(f"    {plant}_{now}  cost  {price}  load_{now}  1")
            bounds.append(f" UP BND  {plant}_{now}  {share * mean_load:.0f}")
        load = mean_load * (1 + 0.1 * np.cos((t - 7) * np.pi / 6))
        sides.append(f"    RHS  load_{now}  {load:.0f}")
        for _ in range(outcomes if t else 0):
            luck = np.exp(random.normal(-0.1, 0.4) + random.normal(0, 0.2, len(dams)))
            blocks.append(f" BL rain_{now}  {period}  {1 / outcomes:.12g}")
            blocks += [
                f"    RHS  water_{dam}_{now}  {amount:.1f}"
                for dam, amount in zip(dams, inflow * luck, strict=True)
            ]
    texts = {
        "cor": ["NAME RIVER", "ROWS", *rows, "COLUMNS", *columns, "RHS", *sides, "BOUNDS", *bounds],
        "tim": ["TIME RIVER", "PERIODS", *periods],
        "sto": ["STOCH RIVER", "BLOCKS DISCRETE", *blocks],
    }
    return [
        InputFile(f"river.{suffix}", "\n".join([*lines, "ENDATA", ""]).encode())
        for suffix, lines in texts.items()
    ]
