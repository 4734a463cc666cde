"""Reads a text file in whichever encoding an editor has saved it."""

from pathlib import Path

from ...gateware.errors import InputError
from ...sim.text.encoding import decode

__all__: list[str] = []


def read_text(path: Path, limit_mb: int) -> str:
    """Read a text file of at most `limit_mb` MB. The caller adds the file's name to an error."""
    limit = limit_mb << 20
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"the file is too large: the limit is {limit_mb} MB")
    text = decode(data)
    if "\0" in text:
        raise InputError("this is not a text file; check the name, or save it as plain text")
    return text
