"""The DC methods on oracles, against answers that geometry gives."""

from dataclasses import replace

import numpy as np
import pytest

from solvers.bundle import Answer, Cuts, box
from solvers.core import InputError, Monitor, Outcome
from solvers.dc import DC_METHODS, DcOptions, DcProblem, Pieces, Tangents, minimize_dc

every_method = pytest.mark.parametrize("method", DC_METHODS)


def half_square(centre):
    def oracle(x, target):
        value = (x - centre) @ (x - centre) / 2
        return Answer(value, Cuts.at(x, value, x - centre))

    return oracle


def trap():
    """x^2 / 2 - max(-x, 0): 0 is critical, and only -1 is d-stationary."""

    def pieces(x):
        others = [Tangents(-x, -np.ones((1, 1)))] if abs(x[0]) < 1e-3 else []
        return Pieces(others, complete=True)

    def subtracted(x):
        return Tangents(np.maximum(-x, 0), -1.0 * (x < -1e-9)[None, :])

    return DcProblem(box(1), half_square(0), subtracted, pieces=pieces)


def outside_the_ball(centre, radius=2):
    size = len(centre)
    return DcProblem(
        box(size),
        half_square(centre),
        lambda x: Tangents(np.array([0, x @ x]), np.array([0 * x, 2 * x])),
        constraints=lambda x: Tangents(np.array([radius**2]), np.zeros((1, size))),
    )


@every_method
def test_a_critical_point_is_left_only_if_asked(method):
    stays = minimize_dc(trap(), np.zeros(1), method, DcOptions(escape=False))
    assert (stays.outcome, stays.objective, stays.d_stationary) == (Outcome.LOCAL, 0, False)
    leaves = minimize_dc(trap(), np.zeros(1), method)
    assert (leaves.objective, leaves.d_stationary) == (pytest.approx(-0.5, abs=1e-6), True)


def test_inertia_passes_the_point_that_traps_dca():
    start, options = np.array([2.0]), DcOptions(escape=False)
    assert minimize_dc(trap(), start, "dca", options).objective == pytest.approx(0, abs=1e-6)
    assert minimize_dc(trap(), start, "indca", options).objective == pytest.approx(-0.5, abs=1e-6)


@every_method
@pytest.mark.parametrize("start", [[3.0, 3, 3], [0.1, 0.1, 0], [0.0, 0, 0]])
def test_a_dc_constraint_from_feasible_and_infeasible_starts(method, start):
    found = minimize_dc(outside_the_ball(np.array([0.3, 0.4, 0])), np.array(start), method)
    assert found.outcome is Outcome.LOCAL
    assert found.objective == pytest.approx(1.5**2 / 2, abs=2e-5)
    assert found.x @ found.x >= 4 - 1e-7


def test_several_starts_find_the_farther_end():
    problem = DcProblem(box(1, -1, 3), lambda x, _: Answer(0.0), lambda x: Tangents(x**2, 2 * x), 0)
    assert minimize_dc(problem, np.array([-0.5])).objective == pytest.approx(-1)
    several = minimize_dc(problem, np.array([-0.5]), options=DcOptions(starts=5))
    assert (several.objective, len(several.values)) == (pytest.approx(-9), 5)


def test_a_constraint_that_no_start_meets_is_not_called_infeasible():
    problem = replace(outside_the_ball(np.zeros(2)), domain=box(2, -1, 1))
    assert minimize_dc(problem, np.zeros(2)).outcome is Outcome.UNKNOWN


@every_method
def test_unbounded_needs_a_ray(method):
    problem = DcProblem(box(1), lambda x, _: Answer(0.0), lambda x: Tangents(x**2, 2 * x), 0)
    assert minimize_dc(problem, np.ones(1), method).outcome is Outcome.FEASIBLE
    proved = minimize_dc(replace(problem, recession=lambda ray: np.zeros(1)), np.ones(1), method)
    assert proved.outcome is Outcome.UNBOUNDED


@every_method
def test_a_stop_keeps_the_best_feasible_point(method):
    monitor = Monitor(on_progress=lambda progress: progress.iteration == 3 and monitor.stop())
    found = minimize_dc(outside_the_ball(np.ones(2)), np.full(2, 9.0), method, monitor=monitor)
    assert (found.outcome, found.iterations) == (Outcome.FEASIBLE, 3)
    assert found.objective <= 64


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="did you mean 'dc_bundle'"):
        minimize_dc(trap(), np.zeros(1), "dcbundle")


@every_method
def test_a_point_is_not_local_unless_its_subproblem_is_solved(method):
    def loose(x, target):
        return Answer(abs(x[0]), Cuts.at(x, abs(x[0]) - 1, np.sign(x)))

    found = minimize_dc(replace(trap(), convex=loose, pieces=None), np.ones(1), method)
    assert found.outcome is Outcome.FEASIBLE
    assert "nothing shows" in found.reason
