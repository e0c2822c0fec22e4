"""Readers for linear models in the MPS and LP file formats."""

from __future__ import annotations

from itertools import islice

from solvers.core.files import InputFile
from solvers.core.formats.cards import keywords_of, model_text
from solvers.core.formats.linear_model import LinearModel
from solvers.core.formats.lp_file import parse_lp
from solvers.core.formats.lp_tokens import opens_like_lp
from solvers.core.formats.mps import parse_mps
from solvers.core.monitor import Monitor

__all__ = ["LinearModel", "model_format", "read_linear_model"]

_MPS_OPENINGS = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS"}


def model_format(text: str) -> str | None:
    """By how the text opens: "lp", "mps", or None if it is neither."""
    if opens_like_lp(text):
        return "lp"
    keywords = list(islice(keywords_of(text[: 2**20]), 4))
    return "mps" if "ROWS" in keywords and keywords[0] in _MPS_OPENINGS else None


def read_linear_model(file: InputFile, monitor: Monitor | None = None) -> LinearModel:
    """An LP or MPS file, whatever its name. What is doubtful goes to the monitor's warnings."""
    text = model_text(file)
    form = model_format(text)
    if form is None:
        raise file.error(
            "expected an LP file, which opens with Minimize or Maximize, "
            "or an MPS file, which opens with NAME and ROWS"
        )
    return (parse_lp if form == "lp" else parse_mps)(file, text, monitor or Monitor())
