"""Readers for linear models in the MPS and LP file formats."""

from solvers.core.formats.linear_model import LinearModel

__all__ = ["LinearModel"]
