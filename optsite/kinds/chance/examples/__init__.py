"""Examples of the `chance` kind, which between them show every form that a model can take."""

from __future__ import annotations

from pathlib import Path

from optsite.kinds.base.exports import json_bytes
from optsite.kinds.base.kind import Example
from optsite.kinds.chance.examples.reservoirs import valley
from optsite.kinds.chance.examples.tables import heating_files, salt_workbook
from solvers.core import InputFile

_FOLDER = Path(__file__).parent


def _valley_file() -> list[InputFile]:
    model = valley(3, 14, {"family": "gumbel", "theta": 2}, 0.9)
    return [InputFile("reservoirs.json", json_bytes(model))]


EXAMPLES = (
    Example(
        "bread",
        "Bread for three shops",
        "Two ovens bake for three shops, and a sunny day empties all of them at once. Bake as "
        "cheaply as possible, so that on 95 days in 100 no shop runs out.",
        _FOLDER / "bread",
    ),
    Example(
        "road-salt",
        "Road salt, from a workbook",
        "Three districts buy salt and rent barns before a winter that is hard for all or for none. "
        "The workbook is a template for a model of your own.",
        salt_workbook,
    ),
    Example(
        "heating",
        "District heating, from observations",
        "On the coldest days both districts need most, just when the factory has least waste heat "
        "to give. An LP file and four made-up winters: see which copula fits.",
        heating_files,
        {"level": 0.95},
    ),
    Example(
        "reservoirs",
        "Reservoirs in cascade",
        "Three dams in one valley sell power for two weeks, on uncertain inflows. Earn the most, "
        "with a 90% chance that no reservoir runs dry or overflows on any day.",
        _valley_file,
    ),
    Example(
        "feed",
        "Feed with uncertain ingredients",
        "The protein in each ingredient varies, and two deliveries may fall short. An LP file with "
        "tables of its chance rows and random coefficients.",
        _FOLDER / "feed",
    ),
    Example(
        "cash-matching",
        "Cash matching",
        "A pension fund has 1,150 thousand to put into five bonds, and twelve years of uncertain "
        "payments to make. Which mix is worth most at the end, while the cash lasts through every "
        "year in 95% of 400 scenarios?",
        _FOLDER / "cash_matching",
    ),
)
