"""The two kinds of error that are meant for the user. Each message names cause and remedy."""

__all__ = ["InputError", "RunError"]


class InputError(ValueError):
    """A file, argument or request is wrong, or past a limit. The command exits with 2."""


class RunError(RuntimeError):
    """A check, build or link failed. The command exits with 1."""


def require_whole(name: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


def require_number(name: str, value: object, low: float, high: float) -> None:
    """Refuse anything but a number within the bounds; NaN is never within them."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
