"""A plant model and wire-level instruments. Shares no code with the drivers or the service."""

__all__: list[str] = []
