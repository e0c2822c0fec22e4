"""Finds a model's rows and columns under the names that their author knows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property

_PYOMO_ROW = re.compile(r"c_[elu]_(.+)_")


def loose(name: str) -> str:
    """The same for ship[a,b] in a script, and ship(a_b) or ship_('a',_'b') in its file."""
    return re.sub(r"[\s_,()\[\]'\"]+", "_", name.casefold()).rstrip("_")


class Names:
    """An exact name wins. Else one is found if it alone matches up to case and brackets."""

    def __init__(self, index: Mapping[str, int]) -> None:
        self.index = index

    def find(self, name: str) -> int | None:
        found = self.index.get(name)
        return self._by_loose_name.get(loose(name)) if found is None else found

    @cached_property
    def _by_loose_name(self) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        for name, position in self.index.items():
            wrapped = _PYOMO_ROW.fullmatch(name)
            for key in {loose(name), loose(wrapped[1] if wrapped else name)}:
                found[key] = None if key in found else position
        return found
