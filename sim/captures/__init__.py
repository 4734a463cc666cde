"""Readers for logic-analyser and simulator captures."""

__all__: list[str] = []
