"""Stored plots: SVG in one style, readable on a light page and on a dark one.

Importing this takes most of a second, so import it where a plot is drawn.
"""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

INK, MUTED, GRID = "#1f2933", "#616e7c", "#e1e5ea"
BLUE, ORANGE, GREEN, PURPLE, RED = "#2563c9", "#c2570c", "#16835b", "#8347c9", "#c92a3a"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, MUTED)

_IN_THE_DARK = {
    INK: "#e4e8ee",
    MUTED: "#9aa7b6",
    GRID: "#2f3946",
    BLUE: "#6ea8ff",
    ORANGE: "#f6a356",
    GREEN: "#4cc99a",
    PURPLE: "#bb93f2",
    RED: "#ff8590",
}
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FONTS = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"

matplotlib.rcParams.update(
    {
        "svg.fonttype": "none",
        "svg.hashsalt": "optsite",
        "text.parse_math": False,  # A "$" in a user's name is not a formula.
        "font.family": "DejaVu Sans",
        "font.size": 10.5,
        "text.color": INK,
        "text.hinting": "none",
        "axes.edgecolor": MUTED,
        "axes.labelcolor": INK,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.grid": True,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "axes.titley": 1.0,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-5, 9),
        "axes.prop_cycle": cycler(color=PALETTE),
        "grid.color": GRID,
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "legend.frameon": False,
        "lines.linewidth": 1.8,
    }
)


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    size: tuple[float, float] = (7.2, 3.8),
    margins: tuple[float, float, float, float] | None = None,
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`, but with no global state.

    `margins` fix the left, right, bottom and top of the axes as shares of the figure, which halves
    the time to draw it. Use the colours named here: only they change on a dark page. Log axes need
    a formatter of their own, because the default one writes formulas, and those are turned off.
    """
    figure = Figure(figsize=size, layout=None if margins else "constrained")
    if margins:
        figure.subplots_adjust(
            **dict(zip(("left", "right", "bottom", "top"), margins, strict=True)), hspace=0.35
        )
    return figure, figure.subplots(rows, columns, **options)


def svg_bytes(figure: Figure) -> bytes:
    stream = io.StringIO()
    FigureCanvasSVG(figure)
    with warnings.catch_warnings():
        # The browser draws the text, with fonts that have the glyph.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure.savefig(
            stream, format="svg", transparent=True, metadata={"Date": None, "Creator": None}
        )
    return _NOT_XML.sub("", _with_dark_colours(stream.getvalue())).encode()


def _with_dark_colours(svg: str) -> str:
    rules = "".join(
        f'[style*="{paint}: {light}"]{{{paint}:{dark}!important}}'
        for light, dark in _IN_THE_DARK.items()
        for paint in ("fill", "stroke")
    )
    style = f"text{{font-family:{_FONTS}!important}}@media (prefers-color-scheme:dark){{{rules}}}"
    return svg.replace("</style>", f"{style}</style>", 1)
