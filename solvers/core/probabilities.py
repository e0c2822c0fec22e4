"""The one rule for probabilities that should add up to 1."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats
from solvers.core.errors import InputError
from solvers.core.monitor import Monitor

SILENT_MISS = 1e-9
LARGEST_MISS = 0.02


def normalized(
    probabilities: ArrayLike,
    monitor: Monitor,
    *,
    file: str,
    line: int | None = None,
    of: str = "the scenarios",
) -> Floats:
    """Rescaled to a sum of 1: with a warning if they miss it by 1e-9, an error if by 2%."""
    values = np.asarray(probabilities, dtype=float)
    if (values < 0).any():
        message = f"the probabilities of {of} include a negative one, {values.min():g}"
        raise InputError(message, file=file, line=line)
    total = math.fsum(values)
    shown = np.format_float_positional(total, precision=12, trim="0")
    message = f"the probabilities of {of} add up to {shown}"
    if not abs(total - 1) <= LARGEST_MISS + SILENT_MISS / 1000:
        hint = "; write percentages as 0.25 or 25%" if abs(total - 100) <= 2 else ""
        raise InputError(f"{message}, not 1{hint}", file=file, line=line)
    if abs(total - 1) > SILENT_MISS:
        monitor.warn(f"{file}: {message}; they were rescaled to 1")
    return values / total
