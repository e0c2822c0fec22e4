"""The steps from noisy planes to clean ones, once all choices are made."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.core import Monitor
from solvers.denoise.canvas import from_opponent, to_opponent
from solvers.denoise.collaborative import THOROUGH, Search, filter_together
from solvers.denoise.compiling import Planes
from solvers.denoise.methods import Minimum, minimize
from solvers.denoise.model import Model
from solvers.denoise.noise import Noise

_MIRRORS = ((1,), (2,), (1, 2))


@dataclass(frozen=True)
class Recipe:
    """Attributes:
    noise: None leaves the model's own point as it is.
    mirrored: Whether to average the model's points for the four mirror images, which evens
        out the slant of forward differences.
    patch_share: The weight of collaborative filtering in the result; the model has the rest.
    """

    model: Model
    method: str
    tolerance: float
    noise: Noise | None = None
    mirrored: bool = False
    patch_share: float = 0.0
    search: Search = THOROUGH
    strength: float = 1.0

    def data(self, planes: Planes) -> Planes:
        """The picture as the model sees it."""
        return to_opponent(self.noise.tones.even(planes) if self.noise else planes)

    def minimum(self, data: Planes, monitor: Monitor, threads: int = 1) -> Minimum:
        return minimize(self.model, data, self.method, self.tolerance, monitor, threads)

    def refined(self, data: Planes, x: Planes, monitor: Monitor) -> Planes:
        """The finished picture, from the model's point x. A stop skips the steps that are left."""
        if self.mirrored:
            x = self.mirror_mean(data, x, monitor)
        if self.patch_share and not monitor.should_stop():
            x = x + np.float32(self.patch_share) * (self.filtered(data, x) - x)
        return self.restored(x)

    def mirror_mean(self, data: Planes, x: Planes, monitor: Monitor) -> Planes:
        total = x.copy()
        for axes in _MIRRORS:
            found = self.minimum(np.flip(data, axes).copy(), monitor.child(silent=True))
            if monitor.should_stop():
                return x
            total += np.flip(found.x, axes)
        return total / np.float32(1 + len(_MIRRORS))

    def filtered(self, data: Planes, guide: Planes) -> Planes:
        assert self.noise is not None
        return filter_together(data, guide, self.noise.variances * self.strength**2, self.search)

    def restored(self, x: Planes) -> Planes:
        """Back in the picture's own channels and tones."""
        return self.noise.tones.restore(from_opponent(x)) if self.noise else from_opponent(x)

    def steps(self) -> list[str]:
        """What is done beyond solving the model, in words."""
        tones = self.noise.tones if self.noise else None
        done = {
            "evened out the noise over the tones": tones and tones.varies,
            "averaged four mirror images": self.mirrored,
            "filtered similar patches together": self.patch_share,
            "undid the bias of clipping": tones and np.isfinite([tones.low, tones.high]).any(),
        }
        return [step for step, taken in done.items() if taken]
