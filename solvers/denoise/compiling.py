"""How kernels are compiled: once, into numba's cache, and free of the interpreter's lock."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

Planes: TypeAlias = NDArray[np.float32]
"""A picture as (channel, row, column), contiguous."""
PLANES = "f4[:, :, ::1]"
"""The same in a kernel's signature."""

# Not all of fastmath: an approximate square root would void the dual bound.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "nnan", "arcp"},
    "no_cfunc_wrapper": True,
}
KERNELS: list[tuple[Any, str]] = []

_INLINED: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
inlined: Callable[[Callable[..., Any]], Any] = numba.njit(**_INLINED, **_OPTIONS)
"""For a step of a kernel. It cannot allocate, and so counts no references in the inner loops."""


def kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compiles on the first call, or in `load_kernels`.

    Beside a read-only installation, numba keeps its cache in the user's cache folder, or in
    NUMBA_CACHE_DIR. Where it can write nowhere, each process compiles for itself.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            compiled = numba.njit(cache=True, **_OPTIONS)(function)
        except RuntimeError:
            compiled = numba.njit(**_OPTIONS)(function)
        KERNELS.append((compiled, signature))
        return compiled

    return decorate


def load_kernels() -> None:
    for compiled, signature in KERNELS:
        compiled.compile(numba.core.sigutils.normalize_signature(signature)[0])
