"""The Optsite service. Programs use it through its commands, its REST API and `optsite.client`."""

__all__: list[str] = []
