"""Reads text files in any common encoding: a display file, and those that it names."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ...gateware.errors import InputError
from ...sim.text.encoding import decode

__all__: list[str] = []

T = TypeVar("T")
Warn = Callable[[str], None]

MAX_FILE_MB = 4  # 64 bytes for each LED of the largest display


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


@dataclass
class Folder:
    """The folder of a display file, and a record of what was read from it.

    Parameters
    ----------
    path
        The folder, to which the names in the display file are relative.
    files
        The files that were read, each under a description such as "the correction file".
        Commands refuse to overwrite these.
    warnings
        The list to which the parsers' warnings are added.
    """

    path: Path
    files: dict[str, Path] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def read(self, key: str, name: str, parse: Callable[[str, Warn], T]) -> T:
        """Read the file `name`, which is the value of `key`, and return what `parse` makes of it.

        `parse` gets the text and a function to call with a warning. The file's name is put in
        front of its warnings and errors.
        """
        path = self.files[f"the {key} file"] = self.path / name.replace("\\", "/")
        where = f"{key} file {path}"
        try:
            text = read_text(path, MAX_FILE_MB)
            return parse(text, lambda warning: self.warnings.append(f"{where}: {warning}"))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
