"""Readers for the captures of logic analysers, oscilloscopes and simulators."""

__all__: list[str] = []
