"""Places for the nodes of a network that comes without a map."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from solvers.core.arrays import Floats, Indices

ROUNDS = 120


def place(count: int, tail: Indices, head: Indices) -> Floats:
    """Makes distances on the page match those along the arcs, by stress majorization.

    The method is that of Gansner, Koren and North (2004), started from classical scaling.
    """
    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)])
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), (count, count))
    hops = shortest_path(graph, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)

    centred = hops**2 - (hops**2).mean(axis=0)
    sizes, axes = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
    points = axes[:, :-3:-1] * np.sqrt(np.abs(sizes[:-3:-1]))
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)  # Twins must not coincide.
    for _ in range(ROUNDS):
        pull = weights * hops / np.maximum(cdist(points, points), 1e-9)
        points = inverse @ (pull.sum(axis=1, keepdims=True) * points - pull @ points)
    return points
