"""What earlier solves tell of Q for free: each case's own cuts, and duals that cases share."""

from __future__ import annotations

from typing import Any

import numpy as np

from solvers.core.arrays import Floats, Indices
from solvers.stochastic.groups import distinct_rows
from solvers.stochastic.two_stage.block import NO_LIMIT, Block, Role

MOST_DUALS = 2000
POOL_NUMBERS = 2_000_000
SCORES_AT_ONCE = 250_000


class CutTable:
    """Up to `depth` cuts for each case: Q(x, case) >= constant + slope x."""

    def __init__(self, cases: int, links: int, depth: int) -> None:
        self._constants = np.full((depth, cases), -np.inf)
        self._slopes = np.zeros((depth, cases, links))
        self._last_used = np.zeros((depth, cases), np.int32)
        self._cases = np.arange(cases)
        self._filled = 1
        self._clock = 0

    def highest(self, x: Floats) -> tuple[Floats, Floats]:
        """Each case's best cut at x, as value and slope. The value is -inf where there is none."""
        slopes = self._slopes[: self._filled]
        values = slopes.reshape(self._filled * len(self._cases), len(x)) @ x
        values = values.reshape(self._filled, -1) + self._constants[: self._filled]
        best = values.argmax(axis=0), self._cases
        self._clock += 1
        self._last_used[best] = np.where(values[best] > -np.inf, self._clock, 0)
        return values[best], slopes[best]

    def add(self, cases: Indices, x: Floats, values: Floats, slopes: Floats) -> None:
        """Each new cut takes the place of the one that its case has not used for longest."""
        self._clock += 1
        places = self._last_used[:, cases].argmin(axis=0)
        self._constants[places, cases] = values - slopes @ x
        self._slopes[places, cases] = slopes
        self._last_used[places, cases] = self._clock
        self._filled = max(self._filled, int(places.max(initial=0)) + 1)


class DualPool:
    """The set D of Algorithm 1: Q(x, case) >= constant + fixed slope x + prices (factors * case).

    A dual is feasible only for the costs and recourse matrix that it came from. Cases that agree
    in those are a family, and duals pass within a family alone.
    """

    def __init__(self, block: Block) -> None:
        self._block = block
        self._span = block.slots.of(Role.RHS, Role.UPPER)
        width = len(block.link_columns) + self._span.stop
        size = int(np.clip(POOL_NUMBERS // (width + 1), 50, MOST_DUALS))
        self._constants = np.zeros(size)
        self._slopes = np.zeros((size, len(block.link_columns)))
        self._prices = np.zeros((size, self._span.stop))
        self._families = np.zeros(size, int)
        self._bases = np.full(size, None)
        self._last_used = np.zeros(size, int)
        self._family_numbers: dict[bytes, int] = {}
        self._count = 0
        self._clock = 0

    def __len__(self) -> int:
        return self._count

    def families(self, cases: Floats) -> Indices | None:
        """Each case's family, or None where too few cases could learn from each other."""
        keys = cases[:, self._span.stop :]
        first, number = distinct_rows(keys)
        if 4 * len(first) > len(cases) or np.abs(cases).max(initial=0) >= NO_LIMIT:
            return None
        known = self._family_numbers
        return np.array([known.setdefault(keys[i].tobytes(), len(known)) for i in first])[number]

    def add(
        self,
        x: Floats,
        cases: Floats,
        families: Indices,
        values: Floats,
        slopes: Floats,
        prices: Floats,
        bases: Any,
    ) -> None:
        """Takes in the distinct duals, in place of those not used for longest."""
        fresh = distinct_rows(np.column_stack([families, slopes, prices]).round(9))[0]
        fresh = fresh[: len(self._constants) // 2]
        places = np.argsort(self._last_used, kind="stable")[: len(fresh)]
        varying = (prices[fresh] * cases[fresh, self._span]) @ self._block.factors(x)
        self._constants[places] = values[fresh] - slopes[fresh] @ x - varying
        self._slopes[places], self._prices[places] = slopes[fresh], prices[fresh]
        self._families[places], self._bases[places] = families[fresh], bases[fresh]
        self._clock += 1
        self._last_used[places] = self._clock
        self._count = max(self._count, int(places.max(initial=-1)) + 1)

    def best(self, x: Floats, cases: Floats, families: Indices) -> tuple[Floats, Floats, Any]:
        """For each case, the value, slope and basis of its family's best dual at x."""
        count = self._count
        data = cases[:, self._span] * self._block.factors(x)
        levels = self._constants[:count] + self._slopes[:count] @ x
        chosen = self._choose(data, families, levels)
        prices = self._prices[chosen]
        values = levels[chosen] + np.einsum("ij,ij->i", prices, data)
        related = self._families[chosen] == families
        self._clock += 1
        self._last_used[chosen] = self._clock
        slopes = self._block.slopes(self._slopes[chosen], prices, cases)
        return np.where(related, values, -np.inf), slopes, self._bases[chosen]

    def _choose(self, data: Floats, families: Indices, levels: Floats) -> Indices:
        """Single precision is enough to pick a dual, once the common part is taken out."""
        centre, prices = data.mean(axis=0), self._prices[: len(levels)]
        levels = levels + prices @ centre
        duals = np.column_stack([prices, levels - levels.max()]).astype(np.float32)
        points = np.column_stack([data - centre, np.ones(len(data))]).astype(np.float32)
        chosen = np.empty(len(data), int)
        step = max(1, SCORES_AT_ONCE // len(levels))
        for start in range(0, len(data), step):
            part = slice(start, start + step)
            scores = points[part] @ duals.T
            if len(self._family_numbers) > 1:
                scores[families[part, None] != self._families[: len(levels)]] = -np.inf
            chosen[part] = scores.argmax(axis=1)
        return chosen
