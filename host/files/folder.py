"""Opens the further files that a display file names, such as a map."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ...gateware.errors import InputError
from .text import read_text

__all__: list[str] = []

T = TypeVar("T")
Warn = Callable[[str], None]

MAX_FILE_MB = 4  # 64 bytes for each LED of the largest display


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
