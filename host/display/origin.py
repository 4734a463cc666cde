"""Adds a note to an error about a key that the user cannot find in their own file.

A file with `base = "frekvens"` and `chip = "sct2007"` fails because of `vdd`, which only the preset
sets. The code that raises the error knows nothing of presets, so the message is searched afterwards
for the names of inherited keys, and gets the note `(vdd comes from base = "frekvens")`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ...gateware.errors import InputError

__all__: list[str] = []

# A word that may be a key. If " = " or " must " follows, the message is surely about that key.
_NAME = re.compile(r"([a-z_]+(?:\.[a-z_]+)*)( = | must )?")
# These keys are also ordinary words of the messages, so they count only in that sure form.
_COMMON_WORDS = ("chip", "chips", "lanes", "layout", "panel", "backlight", "power")


@dataclass(frozen=True)
class Origin:
    """A file's `base`, and the keys that came from it, such as "vdd" or "layout.width"."""

    base: str | None = None
    inherited: set[str] = field(default_factory=set)

    def blame(self, message: str) -> str:
        """Return the message, with a note on any inherited keys that it names."""
        # A message about a table's key may call it "width" as well as "layout.width".
        leaves = {name.rpartition(".")[2] for name in self.inherited}
        names = dict.fromkeys(
            name
            for name, subject in _NAME.findall(message)
            if (subject and name in leaves)
            or (name in self.inherited and (subject or name not in _COMMON_WORDS))
        )
        note = f' from base = "{self.base}")'
        if not names or message.endswith(note):
            return message
        *others, last = names
        subject = f"{', '.join(others)} and {last} come" if others else f"{last} comes"
        return f"{message} ({subject}{note}"

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Pass the message of any `InputError` from the block through `blame`."""
        try:
            yield
        except InputError as error:
            raise InputError(self.blame(str(error))) from None
