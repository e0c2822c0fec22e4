import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.core import InputError, Monitor
from solvers.dc import INERTIAL_METHODS, Inertia, Stopping, Trial, inertial_dca


class Kinked:
    """|x|^2 - (sum max(-x, 0) + |x|^2 / 2): each entry is critical at 0, and least at -1."""

    rho = 1.0

    def linearize(self, x):
        return x @ x / 2 - np.maximum(-x, 0).sum(), x - (x < 0)

    def trials(self, slope, x):
        yield Trial(slope / 2)


class Gradual(Kinked):
    """Halves the distance to the subproblem's solution with each trial."""

    count = 0

    def trials(self, slope, x):
        for _ in range(60):
            self.count += 1
            x = (x + slope / 2) / 2
            yield Trial(x, np.sum((x - slope / 2) ** 2))


START = np.array([2.0, 1.0])


def test_dca_stops_at_the_first_critical_point():
    descent = inertial_dca(Kinked(), START)
    assert descent.converged
    assert descent.x == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("method", ["indca", "indca_adaptive"])
@pytest.mark.parametrize("stopping", [Stopping(), Stopping(step=None, decrease=1e-14)])
def test_inertia_passes_it_and_reaches_the_minimum(method, stopping):
    descent = inertial_dca(Kinked(), START, Inertia.of(method), stopping)
    assert descent.converged
    assert descent.x == pytest.approx([-1, -1], abs=1e-5)
    assert descent.objective == pytest.approx(-1)


def test_inexact_steps_reach_the_same_point_with_fewer_trials():
    exact, inexact = Gradual(), Gradual()
    for program, inexactness in ((exact, 0), (inexact, 0.3)):
        descent = inertial_dca(program, -START, Inertia.of("indca", inexactness))
        assert descent.x == pytest.approx([-1, -1], abs=1e-5)
    assert inexact.count < exact.count / 2


@given(
    st.lists(st.floats(-50, 50), min_size=1, max_size=6),
    st.sampled_from(INERTIAL_METHODS),
    st.sampled_from([0, 0.5]),
)
def test_every_run_converges_and_reports_its_best_value(start, method, inexactness):
    monitor, program = Monitor(), Gradual()
    descent = inertial_dca(program, np.array(start), Inertia.of(method, inexactness), None, monitor)
    assert descent.converged
    assert descent.objective == program.linearize(descent.x)[0]
    assert descent.objective <= program.linearize(np.array(start))[0]
    assert len(monitor.history) == descent.iterations
    assert monitor.history[-1].objective == descent.objective


def test_a_step_cut_short_by_a_stop_is_not_convergence():
    monitor = Monitor()

    class Interrupted(Kinked):
        def trials(self, slope, x):
            monitor.stop()
            yield Trial(x, 1.0)

    assert not inertial_dca(Interrupted(), START, monitor=monitor).converged


def test_the_iteration_limit_is_not_convergence():
    descent = inertial_dca(Kinked(), START, stopping=Stopping(max_iterations=2))
    assert (descent.iterations, descent.converged) == (2, False)


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="did you mean 'indca'"):
        Inertia.of("indka")
