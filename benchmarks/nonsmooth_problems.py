"""The classic convex nonsmooth test problems, as oracles with known optima.

MAXQUAD is Lemaréchal and Mifflin's; the others follow Haarala, Miettinen and Mäkelä's scalable
set, and Goffin.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from solvers.core.arrays import Floats

Oracle = Callable[[Floats], tuple[float, Floats]]


class Case(NamedTuple):
    name: str
    oracle: Oracle
    start: Floats
    optimum: float


def maxquad() -> Case:
    i, j = np.ogrid[1:11, 1:11]
    k = np.arange(1, 6)[:, None]
    upper = np.triu(np.exp(i / j) * np.cos(i * j), 1) * np.sin(k)[:, :, None]
    matrices = upper + upper.transpose(0, 2, 1)
    matrices += np.eye(10) * (j / 10 * abs(np.sin(k)) + abs(matrices).sum(axis=2))[:, :, None]
    vectors = np.exp(j / k) * np.sin(j * k)

    def oracle(x: Floats) -> tuple[float, Floats]:
        values = (matrices @ x - vectors) @ x
        top = values.argmax()
        return values[top], 2 * matrices[top] @ x - vectors[top]

    return Case("MAXQUAD", oracle, np.ones(10), -0.8414083345964)


def maxq(size: int) -> Case:
    def oracle(x: Floats) -> tuple[float, Floats]:
        top = np.abs(x).argmax()
        return x[top] ** 2, 2 * x * (np.arange(size) == top)

    places = np.arange(1.0, size + 1)
    return Case("MAXQ", oracle, np.where(places <= size / 2, places, -places), 0.0)


def mxhilb(size: int) -> Case:
    matrix = linalg.hilbert(size)

    def oracle(x: Floats) -> tuple[float, Floats]:
        values = matrix @ x
        top = np.abs(values).argmax()
        return abs(values[top]), np.sign(values[top]) * matrix[top]

    return Case("MXHILB", oracle, np.ones(size), 0.0)


def goffin(size: int) -> Case:
    def oracle(x: Floats) -> tuple[float, Floats]:
        return size * x.max() - x.sum(), size * (np.arange(size) == x.argmax()) - 1.0

    return Case("Goffin", oracle, np.arange(size) - (size - 1) / 2, 0.0)


def _chained(links: Callable[[Floats, Floats], Floats], *, one_piece: bool = False) -> Oracle:
    """The sum over neighbours of the largest piece, or the largest of the pieces' sums.

    `links` gives each piece's value and its two partial derivatives, for each pair.
    """

    def oracle(x: Floats) -> tuple[float, Floats]:
        pieces = links(x[:-1], x[1:])
        top = pieces[:, 0].sum(axis=1).argmax() if one_piece else pieces[:, 0].argmax(axis=0)
        values, left, right = pieces[top, :, np.arange(len(x) - 1)].T
        return values.sum(), np.append(left, 0) + np.append(0, right)

    return oracle


def chained_lq(size: int) -> Case:
    def links(a: Floats, b: Floats) -> Floats:
        down = -np.ones_like(a)
        return np.array([[-a - b, down, down], [a * a + b * b - a - b - 1, 2 * a - 1, 2 * b - 1]])

    return Case("Chained LQ", _chained(links), np.full(size, -0.5), -(size - 1) * math.sqrt(2))


def chained_cb3(size: int, version: str) -> Case:
    def links(a: Floats, b: Floats) -> Floats:
        growth = 2 * np.exp(b - a)
        return np.array(
            [
                [a**4 + b * b, 4 * a**3, 2 * b],
                [(2 - a) ** 2 + (2 - b) ** 2, 2 * a - 4, 2 * b - 4],
                [growth, -growth, growth],
            ]
        )

    oracle = _chained(links, one_piece=version == "II")
    return Case(f"Chained CB3 {version}", oracle, np.full(size, 2.0), 2.0 * (size - 1))


def fit_data(rows: int, size: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(rows, size))
    return matrix, matrix @ rng.normal(size=size) + rng.standard_t(2, rows)


def fit_oracle(matrix: Floats, observed: Floats) -> Oracle:
    def oracle(x: Floats) -> tuple[float, Floats]:
        residual = matrix @ x - observed
        return np.abs(residual).sum(), np.sign(residual) @ matrix

    return oracle


def l1_fit(size: int) -> Case:
    matrix, observed = fit_data(6 * size, size)
    dual = optimize.linprog(observed, A_eq=matrix.T, b_eq=np.zeros(size), bounds=(-1, 1))
    return Case("L1 fit", fit_oracle(matrix, observed), np.zeros(size), -dual.fun)


def classic_cases() -> list[Case]:
    chained = [chained_lq(30), chained_cb3(30, "I"), chained_cb3(30, "II")]
    return [maxquad(), maxq(30), *chained, l1_fit(30), l1_fit(50), mxhilb(50), goffin(50)]
