"""What every copula offers.

All methods take risks q = 1 - u, the probabilities that rows fail. A level of 0.9999 is then a
risk of 1e-4, which has all its digits.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor


class Estimate(NamedTuple):
    """A value, and three standard errors of its integration: zero for a closed form."""

    value: float
    error: float = 0.0


class Copula(ABC):
    family: ClassVar[str]

    @abstractmethod
    def risk(self, risks: ArrayLike, *, monitor: Monitor | None = None) -> Estimate:
        """1 - C(1 - risks): the probability that at least one row fails.

        After the monitor's stop, an integral is refined no further.
        """

    @abstractmethod
    def gradient(self, risks: Floats) -> Floats:
        """The derivatives of `risk`, which are also those of C in u."""

    @abstractmethod
    def sample(self, count: int, size: int, rng: np.random.Generator) -> Floats:
        """`count` draws of 1 - U, for `size` rows."""

    @abstractmethod
    def log_density(self, risks: Floats) -> Floats:
        """log c(1 - risks), for each row of a matrix."""

    @property
    @abstractmethod
    def tau(self) -> float:
        """Kendall's tau; where the pairs of rows differ, their mean."""

    @abstractmethod
    def as_json(self) -> dict[str, Any]:
        """As in a model file."""

    def check_size(self, size: int) -> None:  # noqa: B027
        """Raises InputError unless this is a copula of `size` rows."""


def summary(copula: Copula) -> dict[str, Any]:
    """For a list of copulas, in which Kendall's tau stands for a whole matrix."""
    stated = {key: value for key, value in copula.as_json().items() if key != "correlation"}
    return {**stated, "kendall_tau": copula.tau}
