"""The examples' stories. Their pictures are drawn on demand."""

from __future__ import annotations

from collections.abc import Callable

from optsite.kinds.base.kind import Example
from solvers.core import InputFile


def _drawn(name: str) -> Callable[[], list[InputFile]]:
    def files() -> list[InputFile]:
        from optsite.kinds.denoise import drawings

        return getattr(drawings, name)()

    return files


EXAMPLES = (
    Example(
        "parcel-label",
        "A parcel label in a dim depot",
        "The sorting line's camera has a millisecond for each parcel, and the label drowns in "
        "noise. The label as it was printed comes along, so the result is measured against it.",
        _drawn("parcel_label"),
    ),
    Example(
        "harbour-at-dusk",
        "A harbour at dusk",
        "A phone took this after sunset and saved it as a JPEG. Its noise is grainy, coloured "
        "and stronger in some tones than in others.",
        _drawn("harbour_at_dusk"),
    ),
    Example(
        "cell-stack",
        "Cells under a faint laser",
        "More light would bleach the dye, so each of the three slices of this 16-bit microscope "
        "stack holds only a few dozen photons a pixel.",
        _drawn("cell_stack"),
    ),
)
