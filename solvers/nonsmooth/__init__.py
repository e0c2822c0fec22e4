"""Nonsmooth convex, mixed-integer convex and difference-of-convex models, from expressions."""

from solvers.nonsmooth.model import Model
from solvers.nonsmooth.options import Options
from solvers.nonsmooth.reading import read_model
from solvers.nonsmooth.solve import NonsmoothResult, solve

__all__ = ["Model", "NonsmoothResult", "Options", "read_model", "solve"]
