"""Denoising by total variation and its non-convex relatives, with nothing to set."""

from solvers.denoise.formats import Page, Picture, read_picture
from solvers.denoise.quality import Quality, compare
from solvers.denoise.settings import Settings
from solvers.denoise.solve import Denoised, denoise

__all__ = [
    "Denoised",
    "Page",
    "Picture",
    "Quality",
    "Settings",
    "compare",
    "denoise",
    "read_picture",
]
