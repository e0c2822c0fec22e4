import numba
import numpy as np

from solvers.denoise import compiling, denoise, preload  # noqa: F401
from tests.solvers.denoise.pictures import noisy, squares, stored


def test_a_solve_compiles_nothing_that_the_import_has_not():
    denoise(stored(noisy(np.dstack([squares(40, 40), squares(40, 40, 9), squares(40, 40)]), 0.2)))
    assert [len(kernel.signatures) for kernel, _ in compiling.KERNELS] == [1] * len(
        compiling.KERNELS
    )


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(compiling, "KERNELS", [])
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    doubled = compiling.kernel("(i8,)")(lambda x: 2 * x)
    assert doubled(4) == 8
    assert doubled.stats.cache_path is None
