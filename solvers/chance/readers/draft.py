"""A model as its files state it, which observations and parameters may still complete."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy import sparse

from solvers.chance.model import LEVEL_RANGE, Covariance, Scenarios
from solvers.copulas.elliptical import check_semidefinite, checked_symmetric
from solvers.copulas.marginals import Marginal
from solvers.core.arrays import Floats
from solvers.core.errors import InputError, LimitError
from solvers.core.lp import LinearProgram

MOST_ROWS = 20_000
MOST_RANDOM_COEFFICIENTS = 2000
LARGEST_NUMBER = 1e15
SIGNS = {">=": 1.0, "<=": -1.0}

Place: TypeAlias = Callable[[str], InputError]
"""Turns a message into an error that names a file and a line."""


@dataclass
class CopulaChoice:
    """A family, with whatever is stated of its parameters."""

    family: str
    place: Place
    theta: float | None = None
    tau: float | None = None
    correlation: Floats | None = None
    df: float | None = None


@dataclass
class Row:
    name: str
    sign: float
    place: Place
    constant: float = 0.0
    marginal: Marginal | None = None
    covariance: Covariance | None = None


@dataclass(kw_only=True)
class Draft:
    name: str
    sense: float
    variables: Sequence[str]
    constraints: Sequence[str]
    program: LinearProgram
    rows: list[Row]
    terms: sparse.csr_array
    place: Place
    """Where the level and the copula belong."""
    level: float | None = None
    copula: CopulaChoice | None = None
    scenarios: Scenarios | None = field(default=None, repr=False)


@contextmanager
def located(place: Place) -> Iterator[None]:
    """Gives a place to the errors of code that knows no file."""
    try:
        yield
    except InputError as error:
        if error.file or error.parameter:
            raise
        placed = place(error.message)
        raise type(error)(
            placed.message, file=placed.file, line=placed.line, parameter=placed.parameter
        ) from None


def checked_level(level: float, place: Place) -> float:
    """A level of 1 is left to the caller: scenarios can meet it, and a continuous law cannot."""
    if not LEVEL_RANGE[0] <= level <= 1:
        hint = f"; for {level:g}% write {level / 100:g}" if 1 < level <= 100 else ""
        raise place(f"the level must be between {LEVEL_RANGE[0]:f} and 1, but is {level:g}{hint}")
    return level


def check_row_count(count: int, place: Place) -> None:
    with located(place):
        if not count:
            raise InputError("there are no chance rows")
        if count > MOST_ROWS:
            raise LimitError(f"{count:,} chance rows are over the limit of {MOST_ROWS:,}")


def check_size(value: float, place: Place) -> float:
    if not abs(value) < LARGEST_NUMBER:
        raise place(f"{value:g} is too large to compute with; the limit is {LARGEST_NUMBER:g}")
    return value


def checked_limits(lower: float, upper: float, place: Place) -> tuple[float, float]:
    """Modelling tools write 1e20 or 1e30 for no limit."""
    if lower > upper:
        raise place(f"lower ({lower:g}) is above upper ({upper:g})")
    return (
        -np.inf if lower <= -LARGEST_NUMBER else check_size(lower, place),
        np.inf if upper >= LARGEST_NUMBER else check_size(upper, place),
    )


def check_coefficient_count(count: int, place: Place) -> None:
    with located(place):
        if count > MOST_RANDOM_COEFFICIENTS:
            limit = MOST_RANDOM_COEFFICIENTS
            raise LimitError(f"a row may have at most {limit:,} random coefficients")


def checked_covariance(columns: Sequence[int], matrix: Floats, place: Place) -> Covariance:
    with located(place):
        matrix = checked_symmetric(matrix, "covariance")
        if len(matrix) != len(columns):
            size = len(matrix)
            raise InputError(f"the matrix is {size} by {size}, but for {len(columns)} variables")
        if not matrix.any():
            raise InputError("the covariance is all zero; state this row as a plain constraint")
        check_size(abs(matrix).max(), place)
        check_semidefinite(matrix, "covariance")
    return Covariance(np.array(columns), matrix)
