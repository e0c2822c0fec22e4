"""Users, their API tokens, their one-time sign-in links and their rate of requests."""

__all__: list[str] = []
