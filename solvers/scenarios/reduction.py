"""The scenarios to keep, and where the probability of the others goes."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from solvers.core import Monitor, Outcome, Result
from solvers.core.arrays import Floats, Indices
from solvers.core.monitor import Stopped
from solvers.core.threads import thread_budget
from solvers.scenarios.distances import Distances
from solvers.scenarios.exchange import improve_by_exchanges
from solvers.scenarios.forward import guess_first, select_forward
from solvers.scenarios.options import Options
from solvers.scenarios.selection import Selection
from solvers.scenarios.table import ScenarioTable


@dataclass(kw_only=True)
class Reduction(Result):
    """`objective` is the Kantorovich distance between all scenarios and the kept ones."""

    kept: Indices = field(repr=False)
    """The kept scenarios, in ascending order."""
    probabilities: Floats = field(repr=False)
    """Of each kept scenario, with those that it stands for."""
    assignment: Indices = field(repr=False)
    """For each scenario, the position in `kept` of the one that stands for it."""
    distances: Floats = field(repr=False)
    """For each scenario, how far that one is."""
    curve: Floats = field(repr=False)
    """The distance after 1, 2, ... steps of forward selection."""


def solve(table: ScenarioTable, options: Options, monitor: Monitor | None = None) -> Reduction:
    """Chooses scenarios that are close to all of them in the Kantorovich distance.

    It stops at `keep` scenarios, or once the distance is at most `distance_share` of that of the
    best single scenario, whichever comes first. `fast_forward` adds one scenario at a time.
    `exchange`, which `auto` runs, then swaps scenarios while a round of that gains more than
    `tolerance` of the distance. If the monitor stops it early, fewer are kept, but at least one.
    """
    monitor = monitor or Monitor()
    points = table.standardized() if options.standardize else table.values
    distance_share, method, tolerance = options.distance_share, options.method, options.tolerance
    limit = min(options.keep or len(points), len(points))
    curve: list[float] = []
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(thread_budget()) as pool:
        selection = Selection(Distances(points, table.probabilities, pool, monitor))
        with suppress(Stopped):
            if limit == len(points) and distance_share is None:
                selection.keep_all()
            else:
                _grow(selection, limit, distance_share, curve, monitor)
            if method != "fast_forward" and len(curve) > 1 and selection.distance > 0:
                monitor.log(f"forward selection reached {curve[-1]:.7g}; now trying exchanges")
                exchanges = improve_by_exchanges(selection, tolerance, monitor)
                if distance_share is not None:
                    _shrink(selection, distance_share * curve[0], tolerance, monitor)
                monitor.log(f"{exchanges} exchanges reached {selection.distance:.7g}")
        if not selection.is_kept.any():
            central = guess_first(selection)
            selection.add(central, selection.distances.to(central))
    if distance_share is None and selection.distance == 0:
        _fill(selection, limit)
    reached = distance_share is not None and bool(curve) and curve[-1] <= distance_share * curve[0]
    if not reached and len(selection.kept) < limit:
        monitor.warn(f"stopped early, with {len(selection.kept)} scenarios kept")
    elif not reached and distance_share is not None:
        _warn_if_short(selection, curve, distance_share, monitor)
    name = "fast_forward" if method == "fast_forward" else "exchange"
    proved = selection.distance == 0 or (len(curve) == 1 and (limit == 1 or reached))
    return monitor.finish(_result(selection, np.array(curve), name, proved, monitor))


def _grow(
    selection: Selection, limit: int, share: float | None, curve: list[float], monitor: Monitor
) -> None:
    for _ in select_forward(selection):
        curve.append(selection.distance)
        monitor.report(curve[-1])
        if len(curve) == limit or curve[-1] <= (share or 0) * curve[0]:
            return


def _shrink(selection: Selection, target: float, tolerance: float, monitor: Monitor) -> None:
    """Spends what the exchanges gained on keeping fewer scenarios."""
    while True:
        dropped = 0
        while len(selection.kept) > 2 and not monitor.should_stop():
            leaving, after = selection.cheapest_removal()
            if after > target:
                break
            selection.remove(leaving)
            dropped += 1
        if not dropped:
            return
        improve_by_exchanges(selection, tolerance, monitor)


def _fill(selection: Selection, limit: int) -> None:
    """Where fewer scenarios differ than were asked for, the likeliest copies make up the number."""
    spare = np.flatnonzero(~selection.is_kept)
    spare = spare[np.argsort(-selection.weights[spare], kind="stable")]
    selection.is_kept[spare[: limit - len(selection.kept)]] = True


def _warn_if_short(
    selection: Selection, curve: list[float], share: float, monitor: Monitor
) -> None:
    if curve and selection.distance > share * curve[0]:
        monitor.warn(
            f"keep was reached first: the distance is {selection.distance / curve[0]:.3g} of that "
            f"of one scenario, above the distance_share of {share:g}"
        )


def _result(
    selection: Selection,
    curve: Floats,
    method: str,
    proved: bool,
    monitor: Monitor,
) -> Reduction:
    kept, distance, weights = selection.kept, selection.distance, selection.weights
    assignment = np.searchsorted(kept, selection.owner)
    assignment[kept] = np.arange(len(kept))
    details: dict[str, float] = {"scenarios": len(weights), "kept": len(kept)}
    if len(curve):
        details["distance_share"] = distance / curve[0] if curve[0] else 0.0
        details["fast_forward_distance"] = curve[-1]
    return Reduction(
        outcome=Outcome.OPTIMAL if proved else Outcome.FEASIBLE,
        method=method,
        objective=distance,
        bound=distance if proved else None,
        iterations=len(monitor.history),
        details=details,
        kept=kept,
        probabilities=np.bincount(assignment, weights, len(kept)).astype(float),
        assignment=assignment,
        distances=np.where(selection.is_kept, 0.0, selection.first),
        curve=curve,
    )
