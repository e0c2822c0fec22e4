"""Columns of names, references, answers and amounts, each checked with its row."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from solvers.core.arrays import Floats, Indices, Mask
from solvers.core.errors import LimitError, quoted, unknown_name
from solvers.core.tables import Table

BLANK = -1
LARGEST_NUMBER = 1e15
MOST_FIGURES = 5_000_000
"""Of periods times nodes, periods times arcs, and projects times periods, nodes or arcs."""
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]00?")
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "sim", "si", "sí", "oui", "ja"), True),
    **dict.fromkeys(("no", "n", "false", "0", "", "não", "nao", "non", "nein"), False),
}


def refuse(table: Table, faulty: Mask, message: str) -> None:
    """Raises at the first faulty row, if there is one."""
    if faulty.any():
        raise table.error(message, int(faulty.argmax()))


def check_size(table: Table, figures: int, what: str) -> None:
    if figures > MOST_FIGURES:
        raise LimitError(f"{what} is over the limit of {MOST_FIGURES:,}", file=table.file)


def filled(table: Table, column: str) -> list[str]:
    texts = table.texts(column)
    if "" in texts:
        raise table.error(f"column {quoted(column)} is blank, but needs a name", texts.index(""))
    return texts


def distinct_names(table: Table, column: str) -> list[str]:
    names = filled(table, column)
    if (row := first_repeat(np.unique(names, return_inverse=True)[1])) is not None:
        raise table.error(f"the {column} {quoted(names[row])} is listed twice", row)
    return names


def first_repeat(keys: Indices) -> int | None:
    repeated = np.ones(len(keys), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return int(repeated.argmax()) if repeated.any() else None


def references(
    table: Table, column: str, what: str, names: Sequence[str], *, optional: bool = False
) -> Indices:
    """Each cell's place among `names`, in any spelling that leaves no doubt."""
    texts = table.texts(column) if optional else filled(table, column)
    spellings = Counter(map(_plain, names))
    exact = {name: index for index, name in enumerate(names)} | {"": BLANK}
    loose = {_plain(n): index for index, n in enumerate(names) if spellings[_plain(n)] == 1}
    places = {text: exact.get(text, loose.get(_plain(text))) for text in dict.fromkeys(texts)}
    for text, place in places.items():
        if place is None:
            raise table.error(unknown_name(what, text, names), texts.index(text))
    return np.array([places[text] for text in texts], dtype=np.int64)


def _plain(name: str) -> str:
    """Without what tools change: case, the form of spaces and accents, and 2030 to 2030.0."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(text)) else text


def answers(table: Table, column: str) -> Mask:
    """A blank is no."""
    texts = table.texts(column)
    for row, text in enumerate(texts):
        if text.casefold() not in _ANSWERS:
            raise table.error(f"column {quoted(column)}: {quoted(text)} is not yes or no", row)
    return np.array([_ANSWERS[text.casefold()] for text in texts], dtype=bool)


def amounts(
    table: Table,
    column: str,
    *,
    blank: float | None = None,
    signed: bool = False,
    infinite: bool = False,
) -> Floats:
    values = table.numbers(column, blank=blank, infinite=infinite)
    if not signed:
        refuse(table, values < 0, f"column {quoted(column)} cannot be negative")
    huge = np.abs(values) > LARGEST_NUMBER
    if infinite:  # Modelling tools write 1e30 for no limit.
        return np.where(huge, np.inf, values)
    refuse(table, huge, f"column {quoted(column)} is over {LARGEST_NUMBER:g}; use larger units")
    return values
