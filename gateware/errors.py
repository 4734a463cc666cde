"""The two kinds of error that are meant for the user. Each message names cause and remedy."""

__all__ = ["InputError", "RunError"]


class InputError(ValueError):
    """A file, argument or request is wrong, or past a limit. The command exits with 2."""


class RunError(RuntimeError):
    """A check, build or link failed. The command exits with 1."""
