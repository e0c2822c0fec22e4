"""Chooses the model and its refinements by their estimated risk on a sample of the picture."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.threads import thread_budget
from solvers.denoise.canvas import Canvas
from solvers.denoise.collaborative import BRISK, QUICK, THOROUGH
from solvers.denoise.model import Model
from solvers.denoise.noise import Noise
from solvers.denoise.options import Options
from solvers.denoise.recipe import Recipe
from solvers.denoise.risk import Risk, sample_of

_AUTOMATIC_PENALTY = "rat"
_TRIAL_TOLERANCE = 2e-3
_GUIDE_TOLERANCE = 1e-2
"""In a large photograph, a closer solve takes twice as long and hardly changes the result."""
_MU_RATIO, _A_RATIO = 1.3, 2.0
_MOST_MU_STEPS, _MOST_A_STEPS = 9, 5
_COLOUR_FIDELITY = 0.55
_WORTHWHILE = 0.015
_MIRROR_BELOW, _LEAST_SHARE = 0.7, 0.05
_SEARCHES = ((1_500_000, THOROUGH), (8_000_000, BRISK), (math.inf, QUICK))
"""The effort for pictures of up to so many values."""


class _Point(NamedTuple):
    """A place on the grid of models: mu and a in steps from their first guess; None is `tv`."""

    mu: int
    a: int | None


def choose_recipe(
    canvas: Canvas, noise: Noise | None, options: Options, monitor: Monitor
) -> Recipe:
    """Takes at most half of the time that is left. `noise` may be None only if mu is given."""
    if noise is None or leave_no_choice(options):
        return _as_stated(options)
    budget = monitor.child(silent=True, time_limit=monitor.remaining / 2)
    with ThreadPoolExecutor(min(2, thread_budget())) as pool:
        tuner = _Tuner(canvas, noise, options, budget, pool)
        recipe = tuner.refine(tuner.search())
    if budget.should_stop():
        monitor.warn("the search for the best parameters was cut short; the result may be poorer")
    model = replace(recipe.model, mu=recipe.model.mu / options.strength)
    method, tolerance = _method(options, model.convex), _tolerance(options, model.convex)
    if recipe.search == QUICK and options.refine and model.convex:
        tolerance = options.tolerance or _GUIDE_TOLERANCE
    return replace(
        recipe, model=model, method=method, tolerance=tolerance, strength=options.strength
    )


def leave_no_choice(options: Options) -> bool:
    """Whether the result does not depend on what the noise is found to be."""
    return not options.refine and bool(options.mu and (options.a or _only_convex(options)))


def _only_convex(options: Options) -> bool:
    return options.penalty == "tv" or options.method == "primal_dual"


def _method(options: Options, convex: bool) -> str:
    return options.method if options.method != "auto" else "primal_dual" if convex else "indca"


def _tolerance(options: Options, convex: bool) -> float:
    return options.tolerance or (1e-3 if options.refine else 1e-4 if convex else 1e-5)


def _penalty(options: Options) -> str:
    return _AUTOMATIC_PENALTY if options.penalty == "auto" else options.penalty


def _as_stated(options: Options) -> Recipe:
    """With no noise to go by, a missing penalty is `tv`, and a missing a is mu."""
    assert options.mu is not None
    convex = _only_convex(options) or (options.penalty == "auto" and not options.a)
    penalty, a = ("tv", 0.0) if convex else (_penalty(options), options.a or options.mu)
    model = Model(penalty, options.mu / options.strength, a, options.colour_fidelity or 1.0)
    return Recipe(model, _method(options, convex), _tolerance(options, convex))


class _Tuner:
    def __init__(
        self, canvas: Canvas, noise: Noise, options: Options, monitor: Monitor, pool: Executor
    ) -> None:
        self._noise, self._options, self._monitor, self._pool = noise, options, monitor, pool
        values = canvas.height * canvas.width * canvas.channels
        self._search = next(search for most, search in _SEARCHES if values <= most)
        sample, first = sample_of(canvas), self._recipe(_Point(0, None), guess=True)
        rough = first.restored(first.minimum(first.data(sample), monitor).x)
        self._risk = Risk(sample, rough, noise, options.seed)
        self._data = [first.data(planes) for planes in self._risk.inputs]
        self._tried: dict[_Point, tuple[float, Floats]] = {}

    def search(self) -> _Point:
        """Finds the best mu for `tv`, then for ever less convex models while they do better."""
        options = self._options
        if _only_convex(options):
            return self._best_mu(_Point(0, None))
        if options.a:
            return self._best_mu(_Point(0, 0))
        best = self._best_mu(_Point(0, None if options.penalty == "auto" else 0))
        for a in range(1, _MOST_A_STEPS):
            following = self._best_mu(_Point(best.mu - (0 if options.mu else 1), a))
            # In a large photograph, the little that a non-convex model gains is not worth its time.
            worth = _WORTHWHILE * self._noise.sigma**2 * (best.a is None and self._search == QUICK)
            if self._risk_at(following) >= self._risk_at(best) - worth:
                break
            best = following
        return best

    def refine(self, point: _Point) -> Recipe:
        recipe = self._recipe(point)
        if not self._options.refine or self._monitor.should_stop():
            return recipe
        self._risk_at(point)
        x = self._tried[point][1]
        share = self._patch_share(recipe, x)
        if share < _MIRROR_BELOW and self._search != QUICK:
            x = self._both(lambda i: recipe.mirror_mean(self._data[i], x[i], self._monitor))
            recipe, share = replace(recipe, mirrored=True), self._patch_share(recipe, x)
        return replace(recipe, patch_share=round(share, 2) if share >= _LEAST_SHARE else 0.0)

    def _patch_share(self, recipe: Recipe, x: Floats) -> float:
        filtered = self._both(lambda i: recipe.restored(recipe.filtered(self._data[i], x[i])))
        return self._risk.best_share(self._both(lambda i: recipe.restored(x[i])), filtered)

    def _best_mu(self, point: _Point) -> _Point:
        for direction in () if self._options.mu else (-1, 1):
            start = point
            while abs(point.mu) < _MOST_MU_STEPS and not self._monitor.should_stop():
                following = point._replace(mu=point.mu + direction)
                if self._risk_at(following) >= self._risk_at(point):
                    break
                point = following
            if point != start:
                break
        return point

    def _risk_at(self, point: _Point) -> float:
        if point not in self._tried:
            recipe = self._recipe(point)
            x = self._both(lambda i: recipe.minimum(self._data[i], self._monitor).x)
            self._tried[point] = self._risk.of(self._both(lambda i: recipe.restored(x[i]))), x
        return self._tried[point][0]

    def _both(self, apply: Callable[[int], Floats]) -> Floats:
        """For the sample and for its probed twin."""
        return np.array(list(self._pool.map(apply, range(2))))

    def _recipe(self, point: _Point, guess: bool = False) -> Recipe:
        options, felt = self._options, self._noise.felt
        unit = float(felt[0] * np.sqrt(len(felt)))
        mu, colour = 1.2 / unit * _MU_RATIO**point.mu, 1.0
        if len(felt) > 1:
            colour = round(float(np.clip(_COLOUR_FIDELITY * felt[0] / felt[1:].mean(), 0.2, 2)), 2)
            mu /= _COLOUR_FIDELITY**0.5
        if options.mu and not guess:
            mu, colour = options.mu, 1.0
        colour = options.colour_fidelity or colour
        if point.a is None:
            model, method = Model("tv", _rounded(mu, options.mu), 0.0, colour), "primal_dual"
        else:
            a = options.a or _rounded(0.1 / unit * _A_RATIO**point.a)
            model, method = Model(_penalty(options), _rounded(mu, options.mu), a, colour), "dca"
        noise = self._noise if options.refine else None
        return Recipe(model, method, _TRIAL_TOLERANCE, noise, search=self._search)


def _rounded(value: float, stated: float | None = None) -> float:
    """To three digits, so that the value that is shown is the value that was used."""
    return value if value == stated else float(f"{value:.3g}")
