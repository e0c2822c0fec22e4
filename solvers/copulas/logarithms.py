"""Logarithms of expressions that would lose their digits, overflow or underflow if formed."""

from __future__ import annotations

import math

import numpy as np

from solvers.core.arrays import Floats

NEGLIGIBLE = -40.0
"""Below exp of this, x and log(1 + x) are the same float."""


def log_sum_exp(logs: Floats) -> Floats:
    """Over the last axis. SciPy's has too much overhead for the short arrays of a loop."""
    top = logs.max(axis=-1)
    shift = np.where(np.isfinite(top), top, 0.0)
    return shift + np.log(np.exp(logs - shift[..., None]).sum(axis=-1))


def log_one_minus_exp(x: Floats) -> Floats:
    """log(1 - exp(x)) for x <= 0."""
    return np.where(x > -math.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_abs_expm1(x: Floats | float) -> Floats:
    return np.maximum(x, 0) + np.log(-np.expm1(-np.abs(x)))


def log_hazard(log_r: Floats) -> Floats:
    """log t for t = -log(1 - r), from log r."""
    return np.where(log_r < NEGLIGIBLE, log_r, np.log(-log_one_minus_exp(np.minimum(log_r, 0))))


def log_hazard_inverse(log_t: Floats) -> Floats:
    """log r for r = 1 - exp(-t), from log t."""
    return np.where(log_t < NEGLIGIBLE, log_t, log_one_minus_exp(-np.exp(log_t)))
