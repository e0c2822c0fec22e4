"""Jobs: their rows and files, the queue, the worker and the solver's process."""

__all__: list[str] = []
