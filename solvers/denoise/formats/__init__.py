"""Picture files, read into pages of pixels and written back with all else that they held."""

from solvers.denoise.formats.picture import MOST_PIXELS, Page, Picture
from solvers.denoise.formats.reading import is_picture, read_picture

__all__ = ["MOST_PIXELS", "Page", "Picture", "is_picture", "read_picture"]
