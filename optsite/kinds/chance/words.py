"""Copulas and distributions in a reader's words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from optsite.kinds.base.wording import number
from optsite.kinds.chance.parameters import FAMILY_NAMES
from solvers.chance import ChanceModel


def quantity(model: ChanceModel) -> str:
    return "cost" if model.sense > 0 else "value"


def copula_name(copula: Mapping[str, Any]) -> str:
    """For example: Gumbel, theta 1.5."""
    values = (f"{key} {number(copula[key], 3)}" for key in ("theta", "df") if key in copula)
    return ", ".join([FAMILY_NAMES[copula["family"]], *values])


def law_name(law: Mapping[str, Any]) -> str:
    """For example: normal (mean 420, sd 45)."""
    values = (f"{key} {number(value, 4)}" for key, value in law.items() if key != "distribution")
    return f"{law['distribution'].replace('_', ' ')} ({', '.join(values)})"
