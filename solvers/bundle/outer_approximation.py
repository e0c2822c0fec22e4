"""Outer approximation for nonsmooth functions, after Delfino and de Oliveira (1.2.1.2)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solvers.bundle.ending import Ended
from solvers.bundle.integer import IntegerMaster
from solvers.bundle.proximal import proximal
from solvers.bundle.run import Run
from solvers.bundle.start import find_feasible
from solvers.core.arrays import Floats
from solvers.core.result import Outcome


def outer_approximation(run: Run) -> None:
    """The master picks the integers, and a bundle method finds the best of the other variables.

    An arbitrary subgradient at that point could let the master pick the same integers again.
    So it gets the cuts that carry the subproblem's multipliers: their combination is a
    subgradient that meets the optimality conditions, or proves the subproblem infeasible.
    """
    master, seen = IntegerMaster(run), set()
    while run.is_open:
        x = master.minimizers()[0]
        if not run.is_open:
            return
        choice = x[run.domain.integer].tobytes()
        if choice in seen:
            run.evaluate(x)
        else:
            seen.add(choice)
            _solve_with_integers_fixed(run, x)
            run.report()


def _solve_with_integers_fixed(run: Run, x: Floats) -> None:
    domain = run.domain
    assert domain.integer is not None
    lower, upper = (np.where(domain.integer, x, limits) for limits in (domain.lower, domain.upper))
    fixed = replace(domain, lower=lower, upper=upper, integer=None)
    left = run.options.max_iterations - run.calls
    inner = Run(
        replace(run.problem, domain=fixed, start=x, cuts=run.model.cuts()),
        replace(run.options, tolerance=run.tolerance / 2, max_iterations=left),
        run.monitor.child(silent=True),
    )
    inner.cutoff = run.upper
    try:
        find_feasible(inner)
        proximal(inner)
    except Ended as end:
        if end.outcome is Outcome.UNBOUNDED:
            run.ray = inner.ray
            raise
    finally:
        run.calls += inner.calls
        run.exact_calls += inner.exact_calls
        run.offer(inner.best)
    model = inner.model
    run.model.add(model.cuts().chosen(np.isin(model.serials, inner.proof) | (model.ages == 0)))
    run.check_limits()
