"""The REST API."""

__all__: list[str] = []
