"""A sweep: for each of some parameters a list of values. A run solves every combination."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from itertools import product
from typing import Any

from solvers.core.errors import InputError, LimitError, quoted

MOST_CASES = 100


def cases(sweep: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Every combination; with nothing swept, the one empty case."""
    names = sorted(sweep)  # PostgreSQL does not keep the order of a JSON object's keys.
    combinations = product(*(sweep[name] for name in names))
    return [dict(zip(names, values, strict=True)) for values in combinations]


def label(case: Mapping[str, Any]) -> str:
    """For example "level=0.9, method=cuts". It tells a case from the others, run after run."""
    return ", ".join(f"{name}={value_text(case[name])}" for name in sorted(case))


def value_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, sort_keys=True, ensure_ascii=False).removesuffix(".0")


def check_shape(sweep: Any) -> None:
    if not isinstance(sweep, dict):
        raise _error('the sweep must be a JSON object, such as {"level": [0.9, 0.95]}')
    for name, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise _error(f"the sweep needs a list of values for {quoted(name)}")
        if len(set(map(value_text, values))) < len(values):
            raise _error(f"the sweep lists a value of {quoted(name)} twice")
    if math.prod(map(len, sweep.values())) > MOST_CASES:
        message = f"the sweep is over the limit of {MOST_CASES} combinations"
        raise LimitError(message, parameter="sweep")


def _error(message: str) -> InputError:
    return InputError(message, parameter="sweep")
