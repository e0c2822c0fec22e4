"""Linear maps, each kept in its cheapest form: a diagonal, a dense matrix or a sparse one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats, Indices
from solvers.core.qp import dense, scaled_rows
from solvers.nonsmooth.language.syntax import ExpressionError

Map: TypeAlias = Any
"""A one-dimensional array stands for the diagonal matrix; the others are arrays or CSR arrays."""

MOST_ENTRIES = 50_000_000
_SMALL = 4096


def check_size(entries: float) -> None:
    if entries > MOST_ENTRIES:
        raise ExpressionError(f"it has more than {MOST_ENTRIES:,} numbers", too_large=True)


def from_entries(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Map:
    """No place may come twice."""
    if shape[0] * shape[1] > _SMALL:
        return sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix = np.zeros(shape)
    matrix[rows, columns] = values
    return matrix


def as_matrix(linear: Map) -> Map:
    if linear.ndim == 2:
        return linear
    places = np.arange(len(linear))
    return from_entries(linear, places, places, (len(linear), len(linear)))


def applied(linear: Map, vector: Floats) -> Floats:
    return linear * vector if linear.ndim == 1 else linear @ vector


def composed(left: Map, right: Map) -> Map:
    if left.ndim == 1:
        return left * right if right.ndim == 1 else scaled_rows(right, left)
    if right.ndim == 2:
        return left @ right
    if sparse.issparse(left):
        return sparse.csr_array(
            (left.data * right[left.indices], left.indices, left.indptr), left.shape
        )
    return left if (right == 1).all() else left * right


def added(first: Map, second: Map) -> Map:
    return first + second if first.ndim == second.ndim else as_matrix(first) + as_matrix(second)


def chosen_rows(linear: Map, rows: Indices) -> Map:
    if linear.ndim == 1:
        return from_entries(linear[rows], np.arange(len(rows)), rows, (len(rows), len(linear)))
    check_size(len(rows) * linear.size / linear.shape[0])
    return linear[rows]


def positive_part(linear: Map) -> Map:
    return linear.maximum(0) if sparse.issparse(linear) else np.maximum(linear, 0)


def entries(linear: Map) -> Floats:
    return linear.data if sparse.issparse(linear) else linear


def reach(weights: Map, values: Floats) -> Floats:
    """weights @ values for weights >= 0, where a zero weight hides an infinite value."""
    finite = np.isfinite(values)
    total = applied(weights, np.where(finite, values, 0.0))
    if not finite.all():
        for infinity in (-np.inf, np.inf):
            total = np.where(applied(weights, 1.0 * (values == infinity)) > 0, infinity, total)
    return total


def placed(blocks: Sequence[tuple[int, int, Map]], shape: tuple[int, int]) -> Map:
    """A matrix with each block at its first row and column, and zeros elsewhere."""
    matrices = [(row, column, as_matrix(block)) for row, column, block in blocks]
    if len(matrices) == 1 and matrices[0][2].shape == shape:
        return matrices[0][2]
    if shape[0] * shape[1] <= max(_SMALL, 2 * sum(block.size for _, _, block in matrices)):
        whole = np.zeros(shape)
        for row, column, block in matrices:
            whole[row : row + block.shape[0], column : column + block.shape[1]] = dense(block)
        return whole
    if not matrices:
        return sparse.csr_array(shape)
    parts = [(row, column, sparse.coo_array(block)) for row, column, block in matrices]
    return from_entries(
        np.concatenate([block.data for _, _, block in parts]),
        np.concatenate([row + block.row for row, _, block in parts]),
        np.concatenate([column + block.col for _, column, block in parts]),
        shape,
    )


def flattened(linear: Map) -> Floats:
    matrix = as_matrix(linear)
    check_size(matrix.shape[0] * matrix.shape[1])
    return dense(matrix).ravel()
