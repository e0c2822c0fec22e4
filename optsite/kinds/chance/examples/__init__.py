"""Examples of the `chance` kind, one for each form that a model can take."""

from __future__ import annotations

from pathlib import Path

from optsite.kinds.base.kind import Example

_FOLDER = Path(__file__).parent

EXAMPLES = (
    Example(
        "bread",
        "Bread for three shops",
        "Two ovens bake for three shops, and a sunny day empties all of them at once. Bake as "
        "cheaply as possible, so that on 95 days in 100 no shop runs out.",
        _FOLDER / "bread",
    ),
)
