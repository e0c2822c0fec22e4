"""Total variation, row by row, in float32.

The gradient takes forward differences that are zero past the edge, and div is minus its adjoint.
A dual field is two arrays, `across` and `down`, whose last column and last row stay zero.
"""

from __future__ import annotations

import numpy as np

from solvers.core.arrays import Floats
from solvers.denoise.compiling import PLANES, Planes, inlined, kernel

_ZERO, _ONE = np.float32(0), np.float32(1)


@inlined
def _ascend(
    ahead: Planes, across: Planes, down: Planes, i: int, sigma: float, norm: Floats
) -> None:
    """Row i of: p = projection of p + sigma grad(ahead) on the unit ball of each pixel."""
    channels, height, width = ahead.shape
    below, last = min(i + 1, height - 1), width - 1
    for c in range(channels):
        here, under, px, py = ahead[c, i], ahead[c, below], across[c, i], down[c, i]
        for j in range(last):
            u = px[j] + sigma * (here[j + 1] - here[j])
            v = py[j] + sigma * (under[j] - here[j])
            px[j], py[j] = u, v
            norm[j] = u * u + v * v + (norm[j] if c else _ZERO)
        py[last] += sigma * (under[last] - here[last])
        norm[last] = py[last] * py[last] + (norm[last] if c else _ZERO)
    for j in range(width):
        norm[j] = _ONE / np.sqrt(max(norm[j], _ONE))
    for c in range(channels):
        px, py = across[c, i], down[c, i]
        for j in range(width):
            px[j] *= norm[j]
            py[j] *= norm[j]


@inlined
def _ascend_grey(ahead: Planes, across: Planes, down: Planes, i: int, sigma: float) -> None:
    """The same for one channel, where it fits in one loop."""
    here, under = ahead[0, i], ahead[0, min(i + 1, ahead.shape[1] - 1)]
    px, py, last = across[0, i], down[0, i], ahead.shape[2] - 1
    for j in range(last):
        u = px[j] + sigma * (here[j + 1] - here[j])
        v = py[j] + sigma * (under[j] - here[j])
        shrink = _ONE / np.sqrt(max(u * u + v * v, _ONE))
        px[j], py[j] = u * shrink, v * shrink
    py[last] = min(max(py[last] + sigma * (under[last] - here[last]), -_ONE), _ONE)


@kernel(f"({PLANES}, f4[::1], {PLANES}, {PLANES}, {PLANES}, {PLANES}, f4[:, ::1])")
def primal_dual_steps(
    data: Planes,
    mu: Floats,
    x: Planes,
    ahead: Planes,
    across: Planes,
    down: Planes,
    steps: Floats,
) -> None:
    """Chambolle and Pock's iteration, in place, once for each (sigma, tau, theta) in `steps`.

    The iterations cross the picture together, each one row behind the one before, so that all
    of them cost one pass over the memory.
    """
    channels, height, width = x.shape
    norm = np.empty(width, np.float32)
    for front in range(height + len(steps) - 1):
        for k in range(max(0, front - height + 1), min(len(steps), front + 1)):
            i, tau, theta = front - k, steps[k, 1], steps[k, 2]
            if channels == 1:
                _ascend_grey(ahead, across, down, i, steps[k, 0])
            else:
                _ascend(ahead, across, down, i, steps[k, 0], norm)
            inside, reach = _ONE if i else _ZERO, _ONE + theta
            for c in range(channels):
                # x moves along div p + mu (data - x), and `ahead` a little further.
                b, row, beyond, weight = data[c, i], x[c, i], ahead[c, i], mu[c]
                px, py, over = across[c, i], down[c, i], down[c, max(i - 1, 0)]
                rate = tau / (_ONE + tau * weight)
                change = rate * (px[0] + py[0] - inside * over[0] + weight * (b[0] - row[0]))
                row[0], beyond[0] = row[0] + change, row[0] + reach * change
                for j in range(width - 1):
                    old = row[j + 1]
                    div = px[j + 1] - px[j] + py[j + 1] - inside * over[j + 1]
                    change = rate * (div + weight * (b[j + 1] - old))
                    row[j + 1], beyond[j + 1] = old + change, old + reach * change


@kernel(f"({PLANES},)")
def gradient_sizes(x: Planes) -> Floats:
    """|grad x| at each pixel, over all channels."""
    channels, height, width = x.shape
    sizes = np.empty((height, width), np.float32)
    for i in range(height):
        out, last = sizes[i], width - 1
        for c in range(channels):
            here, under = x[c, i], x[c, min(i + 1, height - 1)]
            for j in range(last):
                u, v = here[j + 1] - here[j], under[j] - here[j]
                out[j] = u * u + v * v + (out[j] if c else _ZERO)
            v = under[last] - here[last]
            out[last] = v * v + (out[last] if c else _ZERO)
        for j in range(width):
            out[j] = np.sqrt(out[j])
    return sizes


@kernel(f"({PLANES}, f4[:, ::1], {PLANES})")
def add_diffusion(x: Planes, weights: Floats, out: Planes) -> None:
    """out -= div(weights grad x)."""
    channels, height, width = x.shape
    for c in range(channels):
        for i in range(height):
            above = max(i - 1, 0)
            here, over, under = x[c, i], x[c, above], x[c, min(i + 1, height - 1)]
            w, w_over, row = weights[i], weights[above], out[c, i]
            for j in range(width):
                row[j] += w[j] * (here[j] - under[j]) + w_over[j] * (here[j] - over[j])
            for j in range(width - 1):
                row[j] += w[j] * (here[j] - here[j + 1])
            for j in range(width - 1):
                row[j + 1] += w[j] * (here[j + 1] - here[j])


@kernel(f"({PLANES}, f4[::1], {PLANES})")
def misfit_by_row(data: Planes, mu: Floats, x: Planes) -> Floats:
    """mu/2 |x - data|^2 for each row."""
    channels, height, width = x.shape
    rows = np.empty(height)
    for i in range(height):
        rows[i] = 0.0
        for c in range(channels):
            total = 0.0
            for j in range(width):
                miss = x[c, i, j] - data[c, i, j]
                total += miss * miss
            rows[i] += mu[c] / 2 * total
    return rows


@kernel(f"({PLANES}, f4[::1], {PLANES}, {PLANES})")
def dual_by_row(data: Planes, mu: Floats, across: Planes, down: Planes) -> Floats:
    """-<data, div p> - |div p|^2 / (2 mu) for each row. Their sum bounds the convex model."""
    channels, height, width = data.shape
    rows = np.empty(height)
    for i in range(height):
        rows[i] = 0.0
        inside = 1.0 if i else 0.0
        for c in range(channels):
            b, px, py, over = data[c, i], across[c, i], down[c, i], down[c, max(i - 1, 0)]
            half = 0.5 / mu[c]
            # In float64, since the terms cancel: div p sums to zero.
            div = np.float64(px[0]) + py[0] - inside * over[0]
            total = div * (b[0] + half * div)
            for j in range(width - 1):
                div = np.float64(px[j + 1]) - px[j] + py[j + 1] - inside * over[j + 1]
                total += div * (b[j + 1] + half * div)
            rows[i] -= total
    return rows
