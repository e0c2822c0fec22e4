"""Arithmetic on items in groups, such as the children of each node. Groups count from 0."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats, Indices


def totals(groups: Indices, amounts: Floats) -> Floats:
    """The sum for each group."""
    return np.asarray(np.bincount(groups, amounts), dtype=float)


def summing(labels: Indices, count: int, weights: Floats | None = None) -> sparse.csr_array:
    """The matrix that adds up the weighted items of each label."""
    weights = np.ones(len(labels)) if weights is None else weights
    return sparse.csr_array((weights, (labels, np.arange(len(labels)))), (count, len(labels)))


def distinct_rows(table: Floats) -> tuple[Indices, Indices]:
    """The first place of each distinct row, in order, and each row's number among those."""
    if not table.shape[1]:
        return np.zeros(min(1, len(table)), int), np.zeros(len(table), int)
    packed = np.ascontiguousarray(table + 0.0)  # Adding zero turns -0.0 into 0.0.
    keys = packed.view(f"V{packed.shape[1] * packed.itemsize}").ravel()
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[number]


def by_group(group: Indices) -> list[Indices]:
    """The positions of the members of each group that has any."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(order) else []


def group_starts(group: Indices) -> Indices:
    """Where each group begins. As in all that follows, the items must be sorted by group."""
    return np.flatnonzero(np.diff(group, prepend=-1))


def within_groups(shares: Floats, group: Indices) -> Floats:
    """Running sums that start again with each group, whose shares add up to 1."""
    starts = group_starts(group)
    steps = shares.copy()
    steps[starts[1:]] -= 1
    sums = np.cumsum(steps)
    return sums - (sums - shares)[starts][group]


def pick(shares: Floats, group: Indices, uniforms: Floats) -> Indices:
    """For each group, the member in whose share of the unit interval its number falls."""
    starts = group_starts(group)
    passed = np.bincount(group, within_groups(shares, group) <= uniforms[group]).astype(np.int64)
    return starts + np.minimum(passed, np.bincount(group) - 1)
