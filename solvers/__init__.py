"""The mathematics of Optsite: a library in its own right, which imports no Django."""

__all__: list[str] = []
