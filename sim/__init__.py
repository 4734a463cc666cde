"""Test benches as a library."""

__all__: list[str] = []
