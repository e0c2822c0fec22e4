"""The kinds of problem. Each module here that defines `KIND` is one, with no list to add it to."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache

from optsite.kinds.base.kind import AnyKind
from solvers.core.errors import InputError, unknown_name

__all__ = ["all_kinds", "get_kind"]


@cache
def kind_names() -> tuple[str, ...]:
    return tuple(module.name for module in pkgutil.iter_modules(__path__) if module.name != "base")


def get_kind(name: str) -> AnyKind:
    if name not in kind_names():
        raise InputError(unknown_name("kind", name, kind_names()), parameter="kind")
    kind: AnyKind = importlib.import_module(f"{__name__}.{name}").KIND
    return kind


def all_kinds() -> list[AnyKind]:
    """In the order of the home page."""
    return sorted(map(get_kind, kind_names()), key=lambda kind: (kind.position, kind.name))
