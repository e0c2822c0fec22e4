"""Numbers and outcomes in words, the same on a page, in a terminal and in an e-mail."""

from __future__ import annotations

import math
from decimal import Decimal

from optsite.kinds.base.ranges import SMALLEST_GAP_SHOWN
from solvers.core import Outcome, Result

MISSING = "–"  # noqa: RUF001
OUTCOME_LABELS: dict[str, str] = {
    Outcome.OPTIMAL: "Optimal",
    Outcome.LOCAL: "Locally best",
    Outcome.ESTIMATE: "Estimate",
    Outcome.FEASIBLE: "Best found",
    Outcome.INFEASIBLE: "Infeasible",
    Outcome.UNBOUNDED: "Unbounded",
    Outcome.UNKNOWN: "No answer",
}


def number(value: float | None, digits: int = 7) -> str:
    """With thousands separators, and an exponent only where plain digits would be unreadable."""
    if value is None or math.isnan(value):
        return MISSING
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def percent(share: float | None, digits: int = 2) -> str:
    """Keeps the digits that tell 99.99% from 100%."""
    if share is None or not math.isfinite(share):
        return MISSING
    if 0.9 < share < 1:
        digits = min(15, max(digits, digits - math.floor(math.log10(1 - share))))
    elif share >= 0.1:
        digits = max(digits, 3)
    if abs(share) < SMALLEST_GAP_SHOWN:
        return "0%"
    return f"{_plain(100 * share, digits)}%"


def gap_tick(power: float) -> str:
    """The label of a gap of 10**power, in percent like every other gap."""
    return f"{_plain(100 * 10.0**power, 1)}%" if -8 <= power <= 2 else f"1e{round(power) + 2}%"


def signed_percent(change: float) -> str:
    return ("+" if change > 0 else "-" if change < 0 else "") + percent(abs(change))


def verdict(result: Result, quantity: str = "objective") -> str:
    """The answer and what is proved of it. `quantity` names the objective: "expected cost"."""
    value = f"the {quantity} is {number(result.objective)}"
    match result.outcome:
        case Outcome.OPTIMAL:
            return f"Optimal: {value}. It is proved that {_proof(result)}."
        case Outcome.LOCAL:
            proved = "" if result.gap is None else f" It is proved that {_proof(result)}."
            return (
                f"Locally best: {value}. The model is not known to be convex, "
                f"so a better solution may exist elsewhere.{proved}"
            )
        case Outcome.ESTIMATE:
            low, high = result.details["interval"]
            return (
                f"Estimated from samples: the {quantity} is about {number(result.objective)}. "
                f"With 95% confidence the true optimum lies between {number(low)} and "
                f"{number(high)}."
            )
        case Outcome.FEASIBLE if result.gap is not None:
            return f"Best found: {value}. It is proved only that {_proof(result)}."
        case Outcome.FEASIBLE:
            return f"Best found: {value}. Nothing is proved about how much better one could do."
        case Outcome.INFEASIBLE:
            return "Infeasible: it is proved that no solution meets all the constraints."
        case Outcome.UNBOUNDED:
            return f"Unbounded: it is proved that the {quantity} can be improved without limit."
    return "No answer: the solve stopped before it found a feasible solution."


def _plain(value: float, digits: int) -> str:
    """Never with an exponent."""
    return f"{Decimal(f'{value:.{digits}g}'):,f}"


def _proof(result: Result) -> str:
    if result.objective is None or result.bound is None or (result.gap or 0) < SMALLEST_GAP_SHOWN:
        return "no solution does better"
    distance = abs(result.objective - result.bound)
    margin = _plain(distance, 2) if distance < 1 else number(distance, 2)
    return f"no solution does better by more than {margin} (a gap of {percent(result.gap)})"
