"""Directions of the domain along which the objective may fall without end."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.bundle.linear_master import LinearMaster, epigraph
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram


class RayMaster(LinearMaster):
    """The model's slopes alone. They give a bounded LP; HiGHS often fails on unbounded ones."""

    def steepest_ray(self, unit: float) -> Floats | None:
        """The direction in the unit cube along which the model falls fastest, if any."""
        cube = _cube(self._model.domain)
        if not (cube[0].any() or cube[1].any()):
            return None
        lowest = self.solve(unit, cube)
        return lowest.x if lowest.value < -1e-9 * self._unit else None

    def _program(self, unit: float) -> LinearProgram:
        program = epigraph(self._model, unit)
        lower = _homogeneous(program.row_lower, -math.inf)
        upper = _homogeneous(program.row_upper, math.inf)
        return replace(program, row_lower=lower, row_upper=upper, offset=0.0)

    def _limits(self, upper: Floats) -> Floats:
        return np.zeros(len(upper))


def ray_towards(domain: LinearProgram, far: Floats) -> Floats | None:
    """The direction of a far point, if the domain goes on that way for ever."""
    ray = np.clip(far / np.abs(far).max(), *_cube(domain))
    ray[np.abs(ray) < 1e-9] = 0.0
    change, rounding = domain.matrix @ ray, 1e-12 * (abs(domain.matrix) @ np.abs(ray))
    above = change + rounding >= _homogeneous(domain.row_lower, -math.inf)
    below = change - rounding <= _homogeneous(domain.row_upper, math.inf)
    return ray if ray.any() and above.all() and below.all() else None


def _cube(domain: LinearProgram) -> tuple[Floats, Floats]:
    return _homogeneous(domain.lower, -1.0), _homogeneous(domain.upper, 1.0)


def _homogeneous(limits: Floats, otherwise: float) -> Floats:
    return np.where(np.isfinite(limits), 0.0, otherwise)
