"""The cutting-plane model: the cuts, how long each has lain idle, and their compression."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from solvers.bundle.oracle import CONSTRAINT, Cuts, stacked
from solvers.bundle.problem import Weight
from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.errors import SolverError
from solvers.core.lp import LinearProgram
from solvers.core.qp import SMALL, dense

Origin = list[tuple[Any, float]]
"""The labelled cuts that a row of the model is made of, each with its share."""


class Model:
    """cost @ x + offset + the sum over components of their highest cut at x.

    `serials` never repeat and rise along the rows, so a master problem can tell what changed.
    """

    def __init__(self, domain: LinearProgram, components: int) -> None:
        self.domain = domain
        self.size = len(domain.cost)
        self.components = max(components, 1)
        self.slopes: Any = np.zeros((0, self.size))
        self.intercepts: Floats = np.zeros(0)
        self.owners: Indices = np.zeros(0, dtype=int)
        self.serials: Indices = np.zeros(0, dtype=int)
        self.ages: Indices = np.zeros(0, dtype=int)
        self.origins: list[Origin] = []
        self.step_weights: Floats = np.zeros(0)
        self._keys: list[tuple[int, float]] = []
        self._highest: dict[tuple[int, float], float] = {}
        self._probe = np.random.default_rng(0).uniform(1, 2, self.size)
        self._issued = 0
        self.steepest = float(np.abs(domain.cost).max(initial=0.0))
        if components == 0:
            self.add(Cuts.at(np.zeros(self.size), 0.0, np.zeros(self.size)))

    def __len__(self) -> int:
        return len(self.intercepts)

    @property
    def is_constraint(self) -> Mask:
        return self.owners == CONSTRAINT

    @property
    def is_complete(self) -> bool:
        """Whether every component has a cut."""
        return bool(np.bincount(self.owners + 1, minlength=self.components + 1)[1:].all())

    def linear(self, x: Floats) -> float:
        return float(self.domain.cost @ x) + self.domain.offset

    def heights(self, x: Floats) -> Floats:
        """Each cut at x."""
        return self.intercepts + self.slopes @ x

    def tops(self, heights: Floats) -> Floats:
        """The greatest height for each component. Indexed by `CONSTRAINT` it gives zero."""
        tops = np.full(self.components + 1, -math.inf)
        np.maximum.at(tops, self.owners, heights)
        tops[CONSTRAINT] = 0.0
        return tops

    def value(self, x: Floats) -> float:
        return self.linear(x) + float(self.tops(self.heights(x)).sum())

    def add(self, cuts: Cuts | None, origins: list[Origin] | None = None) -> int:
        """Adds the cuts that the model does not hold already, and says how many those were."""
        if cuts is None or not len(cuts):
            return 0
        slopes = dense(cuts.slopes) if self.size + self.components <= SMALL else cuts.slopes
        slopes = sparse.csr_array(slopes) if sparse.issparse(slopes) else np.asarray(slopes, float)
        intercepts, owners = np.asarray(cuts.intercepts, float), np.asarray(cuts.components, int)
        self._check(slopes, intercepts, owners)
        keys = self._keys_of(slopes, owners)
        new = [i for i, key in enumerate(keys) if self._is_news(key, intercepts[i])]
        if not new:
            return 0
        if origins is None:
            origins = [[] if label is None else [(label, 1.0)] for label in cuts.all_labels()]
        self.slopes = stacked([self.slopes, slopes[new]])
        self.intercepts = np.concatenate([self.intercepts, intercepts[new]])
        self.owners = np.concatenate([self.owners, owners[new]])
        self.serials = np.concatenate([self.serials, self._issued + np.arange(len(new))])
        self.ages = np.concatenate([self.ages, np.zeros(len(new), dtype=int)])
        self.step_weights = np.concatenate([self.step_weights, np.zeros(len(new))])
        self.origins += [origins[i] for i in new]
        self._keys += [keys[i] for i in new]
        self._issued += len(new)
        if self.size and (of_components := np.flatnonzero(owners != CONSTRAINT)).size:
            self.steepest = max(self.steepest, float(abs(slopes[of_components]).max()))
        return len(new)

    def shift(self, slopes: Floats, intercepts: Floats) -> None:
        """Adds an affine function to each cut, so that all count as new to a master."""
        self.slopes, self.intercepts = dense(self.slopes) + slopes, self.intercepts + intercepts
        self.serials = self._issued + np.arange(len(self))
        self._issued += len(self)
        self._keys = self._keys_of(self.slopes, self.owners)
        self._highest = dict(zip(self._keys, self.intercepts.tolist(), strict=True))

    def note_use(self, weights: Floats, *, step: bool) -> None:
        """Marks the cuts with a multiplier in a master. A step's multipliers guide compression."""
        self.ages[weights > 1e-9 * weights.max(initial=0.0)] = 0
        if step:
            self.step_weights = weights

    def drop_idle(self) -> None:
        """Past a few times the cuts that fix a vertex, drops those out of use for longest."""
        room = 100 + 5 * (self.size + self.components)
        if len(self) <= room:
            return
        kept = self.ages <= 2
        kept[np.argsort(self.ages, kind="stable")[: room * 4 // 5]] = True
        kept |= ~np.isin(self.owners, self.owners[kept])
        self._keep(kept)

    def compress(self, room: int) -> None:
        """Leaves each component at most `room` cuts (Remark 4.4.2).

        The cuts that go are replaced by their aggregate under the last step's multipliers, so
        that step stays optimal in its master problem, which is all that convergence needs.
        """
        kept = np.ones(len(self), dtype=bool)
        aggregates = []
        for owner in np.flatnonzero(np.bincount(self.owners + 1) > room) - 1:
            rows = np.flatnonzero(self.owners == owner)
            rows = rows[
                np.lexsort((-self.serials[rows], -self.step_weights[rows], self.ages[rows]))
            ]
            must_merge = self.step_weights[rows[room:]].any()
            gone = rows[room - must_merge :]
            kept[gone] = False
            if must_merge:
                aggregates.append(self._aggregate(gone))
        self._keep(kept)
        for cut, origin, weight in aggregates:
            if self.add(cut, [origin]):
                self.step_weights[-1] = weight

    def labelled(self, weights: Floats) -> list[Weight]:
        """Multipliers of the model's rows, handed on to the labelled cuts behind them."""
        return [
            Weight(int(self.owners[row]), label, float(weights[row]) * share)
            for row in np.flatnonzero(weights > 0)
            for label, share in self.origins[row]
        ]

    def cuts(self) -> Cuts:
        labels = [origin[0][0] if len(origin) == 1 else None for origin in self.origins]
        return Cuts(self.slopes, self.intercepts, self.owners, labels)

    def slope(self, x: Floats) -> Floats:
        """A subgradient of the model at x."""
        heights = self.heights(x)
        on_top = np.flatnonzero((heights == self.tops(heights)[self.owners]) & ~self.is_constraint)
        rows = on_top[np.unique(self.owners[on_top], return_index=True)[1]]
        return self.domain.cost + np.ones(len(rows)) @ self.slopes[rows]

    def _aggregate(self, rows: Indices) -> tuple[Cuts, Origin, float]:
        total = float(self.step_weights[rows].sum())
        shares = self.step_weights[rows] / total
        merged: dict[int, tuple[Any, float]] = {}
        for row, share in zip(rows, shares, strict=True):
            for label, part in self.origins[row] if share else ():
                merged[id(label)] = label, merged.get(id(label), (label, 0.0))[1] + share * part
        slope, intercept = shares @ self.slopes[rows], shares @ self.intercepts[rows]
        cut = Cuts(slope[None, :], np.array([intercept]), self.owners[rows[:1]])
        return cut, list(merged.values()), total

    def _keep(self, kept: Mask) -> None:
        if kept.all():
            return
        rows = np.flatnonzero(kept)
        self.slopes, self.intercepts = self.slopes[rows], self.intercepts[rows]
        self.owners, self.serials = self.owners[rows], self.serials[rows]
        self.ages, self.step_weights = self.ages[rows], self.step_weights[rows]
        self.origins = [self.origins[row] for row in rows]
        self._keys = [self._keys[row] for row in rows]
        self._highest = dict(zip(self._keys, self.intercepts.tolist(), strict=True))

    def _keys_of(self, slopes: Any, owners: Indices) -> list[tuple[int, float]]:
        return list(zip(owners.tolist(), _rounded(slopes @ self._probe).tolist(), strict=True))

    def _is_news(self, key: tuple[int, float], intercept: float) -> bool:
        if intercept - 1e-14 * abs(intercept) <= self._highest.get(key, -math.inf):
            return False
        self._highest[key] = intercept
        return True

    def _check(self, slopes: Any, intercepts: Floats, owners: Indices) -> None:
        if slopes.shape != (len(intercepts), self.size) or len(owners) != len(intercepts):
            raise ValueError(
                f"{len(intercepts)} cuts in {self.size} variables have slopes of shape "
                f"{slopes.shape}"
            )
        if owners.min() < CONSTRAINT or owners.max() >= self.components:
            raise ValueError(f"a cut is for none of the {self.components} components")
        entries = slopes.data if sparse.issparse(slopes) else slopes
        if not (np.isfinite(entries).all() and np.isfinite(intercepts).all()):
            raise SolverError("the oracle returned a cut that is not finite")


def _rounded(values: Floats) -> Floats:
    """To 44 bits, so that slopes which differ by rounding alone mostly get one key."""
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.round(mantissas * 2.0**44), exponents - 44)
