"""A linear program with the names and the sense that its author gave it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram


@dataclass(frozen=True, kw_only=True)
class LinearModel:
    """`program` always minimizes: the author's objective is `sign` times its objective."""

    program: LinearProgram = field(repr=False)
    column_names: Sequence[str] = field(repr=False)
    row_names: Sequence[str] = field(repr=False)
    sign: float = 1.0
    name: str = ""
    objective_name: str = ""
    stated_rhs: Floats | None = field(default=None, repr=False)
    """Needed only to tell which limit of a ranged row is its right-hand side."""
    set_names: Mapping[str, str] = field(default_factory=dict)
    """What an MPS file calls the set in its sections RHS, RANGES and BOUNDS."""

    @cached_property
    def rhs(self) -> Floats:
        """Each row's right-hand side: as stated, else its lower limit, else its upper one."""
        if self.stated_rhs is not None:
            return self.stated_rhs
        lower, upper = self.program.row_lower, self.program.row_upper
        return np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0.0))

    @cached_property
    def column_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.column_names)}

    @cached_property
    def row_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.row_names)}
