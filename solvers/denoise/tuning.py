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
from solvers.denoise.recipe import Recipe
from solvers.denoise.risk import Risk, sample_of
from solvers.denoise.settings import Settings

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
    canvas: Canvas, noise: Noise | None, settings: Settings, monitor: Monitor
) -> Recipe:
    """Takes at most half of the time that is left. `noise` may be None only if mu is given."""
    if noise is None or settings.leave_no_choice:
        return _as_stated(settings)
    budget = monitor.child(silent=True, time_limit=monitor.remaining / 2)
    with ThreadPoolExecutor(min(2, thread_budget())) as pool:
        tuner = _Tuner(canvas, noise, settings, budget, pool)
        recipe = tuner.refine(tuner.search())
    model = replace(recipe.model, mu=recipe.model.mu / settings.strength)
    method, tolerance = settings.method_for(model.convex), settings.tolerance_for(model.convex)
    if recipe.search == QUICK and settings.refine and model.convex:
        tolerance = settings.tolerance or _GUIDE_TOLERANCE
    return replace(
        recipe, model=model, method=method, tolerance=tolerance, strength=settings.strength
    )


def _penalty(settings: Settings) -> str:
    return _AUTOMATIC_PENALTY if settings.penalty == "auto" else settings.penalty


def _as_stated(settings: Settings) -> Recipe:
    """With no noise to go by, a missing penalty is `tv`, and a missing a is mu."""
    assert settings.mu is not None
    convex = settings.only_convex or (settings.penalty == "auto" and not settings.a)
    penalty, a = ("tv", 0.0) if convex else (_penalty(settings), settings.a or settings.mu)
    model = Model(penalty, settings.mu / settings.strength, a, settings.colour_fidelity or 1.0)
    return Recipe(model, settings.method_for(convex), settings.tolerance_for(convex))


class _Tuner:
    def __init__(
        self, canvas: Canvas, noise: Noise, settings: Settings, monitor: Monitor, pool: Executor
    ) -> None:
        self._noise, self._settings, self._monitor, self._pool = noise, settings, monitor, pool
        values = canvas.height * canvas.width * canvas.channels
        self._search = next(search for most, search in _SEARCHES if values <= most)
        sample, first = sample_of(canvas), self._recipe(_Point(0, None), guess=True)
        rough = first.restored(first.minimum(first.data(sample), monitor).x)
        self._risk = Risk(sample, rough, noise, settings.seed)
        self._data = [first.data(planes) for planes in self._risk.inputs]
        self._tried: dict[_Point, tuple[float, Floats]] = {}

    def search(self) -> _Point:
        """Finds the best mu for `tv`, then for ever less convex models while they do better."""
        settings = self._settings
        if settings.only_convex:
            return self._best_mu(_Point(0, None))
        if settings.a:
            return self._best_mu(_Point(0, 0))
        best = self._best_mu(_Point(0, None if settings.penalty == "auto" else 0))
        for a in range(1, _MOST_A_STEPS):
            following = self._best_mu(_Point(best.mu - (0 if settings.mu else 1), a))
            # In a large photograph, the little that a non-convex model gains is not worth its time.
            worth = _WORTHWHILE * self._noise.sigma**2 * (best.a is None and self._search == QUICK)
            if self._risk_at(following) >= self._risk_at(best) - worth:
                break
            best = following
        return best

    def refine(self, point: _Point) -> Recipe:
        recipe = self._recipe(point)
        if not self._settings.refine or self._monitor.should_stop():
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
        for direction in () if self._settings.mu else (-1, 1):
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
        settings, felt = self._settings, self._noise.felt
        unit = float(felt[0] * np.sqrt(len(felt)))
        mu, colour = 1.2 / unit * _MU_RATIO**point.mu, 1.0
        if len(felt) > 1:
            colour = round(float(np.clip(_COLOUR_FIDELITY * felt[0] / felt[1:].mean(), 0.2, 2)), 2)
            mu /= _COLOUR_FIDELITY**0.5
        if settings.mu and not guess:
            mu, colour = settings.mu, 1.0
        colour = settings.colour_fidelity or colour
        if point.a is None:
            model, method = Model("tv", _rounded(mu, settings.mu), 0.0, colour), "primal_dual"
        else:
            a = settings.a or _rounded(0.1 / unit * _A_RATIO**point.a)
            model, method = Model(_penalty(settings), _rounded(mu, settings.mu), a, colour), "dca"
        noise = self._noise if settings.refine else None
        return Recipe(model, method, _TRIAL_TOLERANCE, noise, search=self._search)


def _rounded(value: float, stated: float | None = None) -> float:
    """To three digits, so that the value that is shown is the value that was used."""
    return value if value == stated else float(f"{value:.3g}")
