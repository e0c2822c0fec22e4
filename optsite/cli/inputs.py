"""The arguments that name a model: its kind, its files and its parameters."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from solvers.core import InputError
from solvers.core.errors import quoted
from solvers.core.files import is_clutter


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", metavar="KIND", help="the kind of problem, such as stochastic")
    parser.add_argument(
        "files", metavar="FILE", type=Path, nargs="+", help="files, a zip, or a folder of files"
    )
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        dest="assignments",
        action="append",
        default=[],
        help="a parameter; VALUE is JSON, or else text",
    )


def parameter_values(assignments: Iterable[str]) -> dict[str, Any]:
    values = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, but was given {quoted(assignment)}")
        try:
            values[name.strip()] = json.loads(text)
        except (ValueError, RecursionError):
            values[name.strip()] = text
    return values


def input_paths(named: Iterable[Path]) -> list[Path]:
    """The paths, each folder replaced by the visible files directly in it."""
    paths = []
    for path in named:
        if path.is_dir():
            paths += sorted(f for f in path.glob("*") if f.is_file() and not is_clutter(f.name))
        else:
            paths.append(path)
    return paths
