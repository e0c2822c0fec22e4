"""The mathematics of Optsite: a library in its own right, which imports no Django."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solvers.nonsmooth.library import minimize

__all__ = ["minimize"]


def __getattr__(name: str) -> Any:
    # On first use only, so that importing one subpackage does not pay for the others.
    if name == "minimize":
        from solvers.nonsmooth.library import minimize

        return minimize
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
