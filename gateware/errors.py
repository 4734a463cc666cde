"""The two kinds of error that are meant for the user, and checks of arguments that raise one.

The command line prints these errors without a traceback, so each message must name both the cause
and the remedy. Every `require_...` function takes the argument's name, to put it in the message.
"""

from collections.abc import Collection
from numbers import Integral, Real

__all__ = ["InputError", "RunError"]


class InputError(ValueError):
    """A file, argument or request is wrong, or past a limit. The command exits with status 2."""


class RunError(RuntimeError):
    """A check, a build or the serial link failed. The command exits with status 1."""


def require_whole(name: str, value: object, low: int, high: int) -> None:
    """Refuse anything but an `int` from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


def require_integer(name: str, value: object, bounds: range | None = None) -> None:
    """Refuse anything but an integer, within `bounds` if they are given.

    Unlike `require_whole`, this accepts NumPy's integers and `bool`. Use it for numbers that
    callers take out of arrays.
    """
    if bounds is not None:
        number = int(value) if isinstance(value, Integral) else value
        require_whole(name, number, bounds.start, bounds.stop - 1)
    elif not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")


def require_number(name: str, value: object, low: float, high: float) -> None:
    """Refuse anything but a number from `low` to `high`, both included. NaN is refused too."""
    if isinstance(value, bool) or not isinstance(value, Real) or value < low or not value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse anything but one of `choices`."""
    if value not in tuple(choices):
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


def require_instance(name: str, value: object, kind: type) -> None:
    """Refuse anything but an instance of `kind`. The message quotes the start of a long value."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, not {value!r:.60}")
