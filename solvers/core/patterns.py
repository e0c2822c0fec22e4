"""Name patterns, in which `*` matches any text and nothing else is special."""

from __future__ import annotations

from fnmatch import fnmatchcase

_LITERAL = str.maketrans({"[": "[[]", "?": "[?]"})


def matches(pattern: str, name: str) -> bool:
    """Brackets stand for themselves, since names such as `build[north]` are full of them."""
    return fnmatchcase(name, pattern.translate(_LITERAL))
