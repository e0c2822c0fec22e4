"""Denoises one picture: estimate the noise, choose a recipe, and apply it whole or in tiles."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.core import InputError, Monitor, Outcome, Result
from solvers.core.result import finite
from solvers.core.threads import thread_budget
from solvers.denoise.canvas import Canvas
from solvers.denoise.compiling import Planes
from solvers.denoise.estimation import estimate_noise
from solvers.denoise.formats.picture import MOST_CHANNELS, Pixels
from solvers.denoise.ledger import Ledger
from solvers.denoise.methods import Minimum, is_proved
from solvers.denoise.noise import Noise
from solvers.denoise.options import Options
from solvers.denoise.recipe import Recipe
from solvers.denoise.tiles import Tiling
from solvers.denoise.tuning import choose_recipe, leave_no_choice

TILE_SIDE = 480
MOST_WHOLE_VALUES = 2**22
"""Without `refine`, a picture of up to this many values is solved in one piece."""


@dataclass(kw_only=True)
class Denoised(Result):
    """`pixels` has the shape and type of the input.

    The objective, bound and outcome are those of the model's point for the whole picture, before
    it is refined and before it is rounded to the pixels' type.
    """

    pixels: Pixels = field(repr=False)


def denoise(
    pixels: ArrayLike, options: Options | None = None, monitor: Monitor | None = None
) -> Denoised:
    """Takes an array of (row, column) or (row, column, channel), without transparency.

    NaN, infinities and the masked values of a masked array count as missing, and stay as they are.
    """
    options, monitor = options or Options(), monitor or Monitor()
    given = pixels if isinstance(pixels, np.ma.MaskedArray) else np.asarray(pixels)
    if given.ndim not in (2, 3) or not given.size or given.dtype.kind not in "uif":
        raise InputError("a picture is an array of numbers by row, column and, if any, channel")
    if given.ndim == 3 and given.shape[2] > MOST_CHANNELS:
        raise InputError(f"a picture has at most {MOST_CHANNELS} channels, on its last axis")
    canvas = Canvas(np.atleast_3d(given))
    noise = estimate_noise(canvas, options.sigma, rough=leave_no_choice(options))
    monitor.log(
        f"the noise is {noise.sigma:.3g} on a scale of 0 to 1" if noise else "no noise found"
    )
    if noise is None and options.mu is None:
        result = _untouched(canvas)
    else:
        result = _apply(choose_recipe(canvas, noise, options, monitor), canvas, options, monitor)
    result.pixels = result.pixels.reshape(given.shape)
    if isinstance(given, np.ma.MaskedArray):
        result.pixels = np.ma.MaskedArray(result.pixels, np.ma.getmaskarray(given).copy())
    result.details = {**_describe(noise), **result.details}
    result.seconds, result.warnings = monitor.seconds, list(monitor.warnings)
    return result


def _untouched(canvas: Canvas) -> Denoised:
    """With no noise, mu is infinite. Over mu, the model is |x - data|^2 / 2, least at the data."""
    return Denoised(
        outcome=Outcome.OPTIMAL,
        method="none",
        objective=0.0,
        bound=0.0,
        details={"penalty": None, "refinements": []},
        pixels=canvas.original.copy(),
    )


def _apply(recipe: Recipe, canvas: Canvas, options: Options, monitor: Monitor) -> Denoised:
    model, tiling = recipe.model, Tiling.of(canvas.height, canvas.width, TILE_SIDE)
    small = canvas.height * canvas.width * canvas.channels <= MOST_WHOLE_VALUES
    tiles = 1 if small and not options.refine else len(tiling)
    shape = "" if model.convex else f", a {model.a:g}"
    monitor.log(
        f"penalty {model.penalty}, mu {model.mu:g}{shape}, by {recipe.method}; tiles: {tiles}"
    )
    pixels = canvas.original.copy()
    if tiles == 1:
        found = _whole(recipe, canvas, pixels, monitor)
    else:
        found = _tiled(recipe, canvas, pixels, tiling, monitor)

    outcome = Outcome.OPTIMAL if model.convex else Outcome.LOCAL
    if not (found.converged or monitor.should_stop()):
        cause = (
            "tiling" if tiles > 1 and model.convex else "single precision or the iteration limit"
        )
        monitor.warn(f"the tolerance of {recipe.tolerance:g} was not met, because of {cause}")
    elif monitor.should_stop() and recipe.steps():
        monitor.warn("stopped early: the refinements may not all have been made")
    details = {
        "penalty": model.penalty,
        "mu": model.mu,
        "a": None if model.convex else model.a,
        "colour_fidelity": model.colour_fidelity if canvas.channels > 1 else None,
        "refinements": recipe.steps(),
        "patch_share": recipe.patch_share,
        "tiles": tiles,
        "scale": [canvas.offset, canvas.offset + canvas.span],
    }
    return Denoised(
        outcome=outcome if found.converged else Outcome.FEASIBLE,
        method=recipe.method,
        objective=finite(found.objective),
        bound=finite(found.bound),
        iterations=found.iterations,
        details=details,
        pixels=pixels,
    )


def _whole(recipe: Recipe, canvas: Canvas, out: Pixels, monitor: Monitor) -> Minimum:
    data = recipe.data(canvas.planes())
    found = recipe.minimum(data, monitor, thread_budget())
    canvas.paint(out, 0, recipe.refined(data, found.x, monitor))
    return found


def _tiled(
    recipe: Recipe, canvas: Canvas, out: Pixels, tiling: Tiling, monitor: Monitor
) -> Minimum:
    """After a stop, the rows that no tile has reached stay noisy."""
    model, quiet = recipe.model, monitor.child(silent=True)
    ledger = Ledger(
        model, lambda rows: recipe.data(canvas.planes(rows)), canvas.height, canvas.width
    )
    ends: list[tuple[int, bool]] = []
    # Half of the gap is left for what the tiles miss of each other.
    tile_recipe = replace(recipe, tolerance=recipe.tolerance / (2 if model.convex else 1))

    def work(rows: slice, columns: slice) -> Planes:
        data = recipe.data(canvas.planes(rows, columns))
        if monitor.should_stop():
            found = Minimum(data, 0.0, 0, False, dual=np.zeros((2, *data.shape), np.float32))
        else:
            found = tile_recipe.minimum(data, quiet)
        ends.append((found.iterations, found.converged))
        dual = found.dual if model.convex and found.dual is not None else ()
        return np.concatenate([recipe.refined(data, found.x, quiet), found.x, *dual])

    ledger.open(monitor.should_stop)
    monitor.report(ledger.objective)
    for rows, band in tiling.blend(work, thread_budget()):
        layers = band.reshape(-1, canvas.channels, *band.shape[1:])
        canvas.paint(out, rows.start, layers[0])
        ledger.enter(rows, layers[1:])
        monitor.report(ledger.objective, ledger.bound)
        if monitor.should_stop() and rows.stop < canvas.height:
            monitor.warn(f"stopped early: the rows from {rows.stop} down are still noisy")
            break
    iterations, converged = zip(*ends, strict=True)
    if model.convex:
        solved = is_proved(ledger.objective, ledger.bound, recipe.tolerance)
    else:
        solved = all(converged) and not monitor.should_stop()
    return Minimum(np.empty(0, np.float32), ledger.objective, max(iterations), solved, ledger.bound)


def _describe(noise: Noise | None) -> dict[str, Any]:
    return {
        "sigma": noise.sigma if noise else 0.0,
        "grainy": bool(noise and noise.grainy),
        "varies_with_brightness": bool(noise and noise.tones.varies),
    }
