"""The laws of the rows' random sides, turned so that every row reads "margin >= need"."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from solvers.copulas.marginals import Marginal
from solvers.core.arrays import Floats, Indices

_Formula: TypeAlias = Callable[[Marginal, float, Floats], Floats]


class Needs:
    """A `>=` row needs its random number; a `<=` row needs minus it, so it fails in the low tail.

    Each method takes an array whose last axis runs over the rows.
    """

    def __init__(self, marginals: Sequence[Marginal], signs: Floats) -> None:
        members: dict[tuple[type[Marginal], float], list[int]] = {}
        for row, (marginal, sign) in enumerate(zip(marginals, signs.tolist(), strict=True)):
            members.setdefault((type(marginal), sign), []).append(row)
        self.size = len(marginals)
        self._groups: list[tuple[Indices, Marginal, float]] = []
        for (law, sign), rows in members.items():
            columns = ([getattr(marginals[row], name) for row in rows] for name in law.parameters())
            self._groups.append((np.array(rows), law(*map(np.array, columns)), sign))

    def risk(self, margins: Floats) -> Floats:
        """The probability that each need is above its margin."""
        return self._each(lambda law, sign, s: law.above(s) if sign > 0 else law.below(-s), margins)

    def at_risk(self, risks: Floats | float) -> Floats:
        """The margins that leave these risks."""
        return self._each(
            lambda law, sign, q: law.upper_quantile(q) if sign > 0 else -law.lower_quantile(q),
            risks * np.ones(self.size),
        )

    def log_density(self, margins: Floats) -> Floats:
        return self._each(lambda law, sign, s: law.log_density(sign * s), margins)

    def score(self, margins: Floats) -> Floats:
        """The derivative of `log_density`."""
        return self._each(lambda law, sign, s: sign * law.score(sign * s), margins)

    def _each(self, formula: _Formula, values: Floats) -> Floats:
        results = np.empty(values.shape)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            for rows, law, sign in self._groups:
                results[..., rows] = formula(law, sign, values[..., rows])
        return results
