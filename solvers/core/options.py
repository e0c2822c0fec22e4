"""Checks for the fields of a solver's `Options`, so that all refuse in the same words."""

from __future__ import annotations

from collections.abc import Collection

from solvers.core.errors import InputError, quoted, unknown_name


def require(options: object, name: str, holds: bool, rule: str) -> None:
    """For example: seed cannot be '-1': it should be at least 0"""
    if not holds:
        message = f"{name} cannot be {quoted(getattr(options, name))}: it should be {rule}"
        raise InputError(message, parameter=name)


def require_choice(options: object, name: str, choices: Collection[str]) -> None:
    if (value := getattr(options, name)) not in choices:
        raise InputError(unknown_name(name, str(value), choices), parameter=name)


def require_at_least(options: object, **least: int) -> None:
    """A field that is None passes."""
    for name, limit in least.items():
        value = getattr(options, name)
        require(options, name, value is None or value >= limit, f"at least {limit}")
