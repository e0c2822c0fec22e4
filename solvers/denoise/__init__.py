"""Denoising by total variation and its non-convex relatives, with nothing to set."""

from solvers.denoise.formats.reading import read_picture
from solvers.denoise.options import Options
from solvers.denoise.quality import compare
from solvers.denoise.solve import Denoised, denoise

__all__ = ["Denoised", "Options", "compare", "denoise", "read_picture"]
