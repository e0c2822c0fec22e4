"""What a convergence plot shows, whether it is stored or drawn live."""

from __future__ import annotations

from collections.abc import Sequence

SMALLEST_GAP_SHOWN = 1e-12


def readable_range(series: Sequence[Sequence[float]]) -> tuple[float, float]:
    """Lets a wild first guess run off the plot, where it would flatten all that follows."""
    everything = [value for values in series for value in values]
    later = [value for values in series for value in values[len(values) // 5 :]]
    low, high = min(everything), max(everything)
    spread = max(later) - min(later)
    if 0 < 20 * spread < high - low:
        low, high = max(low, min(later) - 3 * spread), min(high, max(later) + 3 * spread)
    size = max(abs(low), abs(high))
    if high - low <= max(1e-9 * size, SMALLEST_GAP_SHOWN):
        margin = 0.01 * size if size > SMALLEST_GAP_SHOWN else 1
        return low - margin, high + margin
    return low, high
