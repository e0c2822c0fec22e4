"""The mathematics of Optsite: a library in its own right, which imports no Django."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solvers.bundle import KullbackLeibler, Noise, Quadratic
    from solvers.nonsmooth.library import minimize

__all__ = ["KullbackLeibler", "Noise", "Quadratic", "minimize"]


def __getattr__(name: str) -> Any:
    # On first use only, so that importing one subpackage does not pay for the others.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = "solvers.nonsmooth.library" if name == "minimize" else "solvers.bundle"
    return getattr(import_module(home), name)
