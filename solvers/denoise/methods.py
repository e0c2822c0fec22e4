"""The methods that minimize the model on one picture or tile."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.result import relative_gap
from solvers.dc import INERTIAL_METHODS, Inertia, Stopping, Trial, inertial_dca
from solvers.denoise.compiling import Planes
from solvers.denoise.convex import ROUNDING, ConvexSolver
from solvers.denoise.kernels import add_diffusion, gradient_sizes
from solvers.denoise.model import Model
from solvers.denoise.penalties import NON_CONVEX

METHODS = (*INERTIAL_METHODS, "ipiano", "primal_dual")

_RHO = 0.3
"""As a share of mu, so that the iterates do not depend on the scale of the picture."""
_INEXACTNESS = 0.1
_START_GAP = 1e-2
_START_WEIGHT = 1.5
_IPIANO_INERTIA = 0.8
_MOST_ITERATIONS = 5000


@dataclass(frozen=True)
class Minimum:
    """`dual` is the field that proves `bound`; only the convex model has them."""

    x: Planes
    objective: float
    iterations: int
    converged: bool
    bound: float | None = None
    dual: Floats | None = None


def minimize(
    model: Model, data: Planes, method: str, tolerance: float, monitor: Monitor, threads: int = 1
) -> Minimum:
    """The convex model ends at a relative duality gap of `tolerance`. The others start from a
    convex solution, and end when an iteration changes the merit by less than that share."""
    solver = ConvexSolver(data, threads)
    if method == "primal_dual":
        return _primal_dual(solver, model, data, tolerance, monitor)
    if model.convex:
        stopping = Stopping(None, None, tolerance / 4, _MOST_ITERATIONS)
    else:
        # At the model's own mu, the convex solution has lost thin lines that nothing brings back.
        gentler = replace(model, mu=max(model.mu, _START_WEIGHT * math.sqrt(model.mu * model.a)))
        _primal_dual(solver, gentler, data, _START_GAP, monitor.child(silent=True))
        stopping = Stopping(None, tolerance, tolerance, _MOST_ITERATIONS)

    rho, inertia = _proximal_terms(model, method)
    if method == "ipiano" and not model.convex:
        # Its steps are shorter by about mu / rho, and so is what each can gain.
        share = tolerance * min(1.0, model.mu / rho)
        stopping = Stopping(None, share, max(share, 4 * ROUNDING), _MOST_ITERATIONS)
    split = _Split(model, data, rho, solver, tolerance, monitor)
    descent = inertial_dca(split, solver.x.copy(), inertia, stopping, monitor)
    if not model.convex:
        return Minimum(descent.x, descent.objective, descent.iterations, descent.converged)
    bound = solver.bound(data, model.weights(len(data)))
    proved = is_proved(descent.objective, bound, tolerance)
    return Minimum(descent.x, descent.objective, descent.iterations, proved, bound, solver.dual)


def _primal_dual(
    solver: ConvexSolver, model: Model, data: Planes, tolerance: float, monitor: Monitor
) -> Minimum:
    for value, bound in solver.rounds(data, model.weights(len(data)), tolerance):
        monitor.report(value, bound)
        if _is_close(value, bound, max(tolerance, 2 * ROUNDING)) or monitor.should_stop():
            break
    proved = is_proved(value, bound, tolerance)
    return Minimum(solver.x, value, solver.steps, proved, bound, solver.dual)


def is_proved(value: float, bound: float, tolerance: float) -> bool:
    gap = relative_gap(value, bound)
    return gap is not None and gap <= tolerance


def _is_close(value: float, bound: float, tolerance: float) -> bool:
    """Stricter than `is_proved` for values below 1, which a faint picture has."""
    return value - bound <= tolerance * value


def _proximal_terms(model: Model, method: str) -> tuple[float, Inertia]:
    """rho and the inertia of a method.

    iPiano (Ochs, Chen, Brox and Pock) is x+ = prox(x - alpha g + beta (x - x-)), where g is the
    gradient of the smooth part, sum phi(|grad x|) - |grad x|. That is the inertial DC step with
    rho = 1/alpha and gamma = beta/alpha. Its own theory admits any beta below 1, for
    alpha < 2 (1 - beta) / L, and g has the Lipschitz constant L = 8a.
    """
    if method != "ipiano":
        return _RHO * model.mu, Inertia.of(method, _INEXACTNESS)
    rho = max(model.mu, 8 * model.a / (1.99 * (1 - _IPIANO_INERTIA)))
    return rho, Inertia(_IPIANO_INERTIA, _IPIANO_INERTIA)


@dataclass
class _Split:
    """The model as f1 - f2, with TV the total variation:

    f1 = (mu + rho)/2 |x - data|^2 + TV(x),   f2 = rho/2 |x - data|^2 + TV(x) - sum phi(|grad x|).
    """

    model: Model
    data: Planes
    rho: float
    solver: ConvexSolver
    tolerance: float
    monitor: Monitor
    least: float = math.inf

    def linearize(self, x: Floats) -> tuple[float, Floats]:
        model, sizes = self.model, gradient_sizes(x)
        slope = x - self.data
        slope *= self.rho
        if not model.convex:
            add_diffusion(x, model.a * NON_CONVEX[model.penalty].relief(model.a * sizes), slope)
        value = float(model.value_by_row(x, self.data, sizes).sum())
        self.least = min(self.least, value)
        return value, slope

    def trials(self, slope: Floats, x: Floats) -> Iterator[Trial]:
        """The subproblem is convex denoising of data + slope / (mu + rho).

        The trials end with one that has gained more on x than is left to gain. The gains shrink
        as the iterates settle, and the errors with them.
        """
        mu = self.model.weights(len(x))
        if self.model.convex and self._is_solved(mu):
            return
        weights = mu + self.rho
        target = self.data + slope / weights[:, None, None]
        start = self.solver.value(target, weights)
        for value, bound in self.solver.rounds(target, weights):
            yield Trial(self.solver.x.copy(), value - bound - 2 * ROUNDING * value)
            if value - bound <= start - value or self.monitor.should_stop():
                return

    def _is_solved(self, mu: Floats) -> bool:
        tolerance = max(self.tolerance, 4 * ROUNDING)
        return _is_close(self.least, self.solver.bound(self.data, mu), tolerance)
