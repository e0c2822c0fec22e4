"""Picture files, read into pages of pixels and written back with all else that they held."""
