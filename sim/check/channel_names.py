"""Looks up the channels of a capture by name, however the name is decorated.

One pin may be called "OE", "#OE", "pins__oe" or "top/leds/oe_OBUF", depending on who made the
capture. All of these have the same *plain name*, "oe", and look-ups compare plain names.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...gateware.errors import InputError
from ..captures.capture import Channel

__all__: list[str] = []

_MAX_LISTED = 40  # A simulation may have thousands of channels, and a message lists only so many.


def plain(name: str) -> str:
    """A name without case, punctuation, and the prefixes and suffixes that tools add.

    >>> [plain(name) for name in ("#OE", "pins__oe", "oe_0__io", "oe_OBUF", "oePin", "data[1]")]
    ['oe', 'oe', 'oe', 'oe', 'oe', 'data1']
    """
    name = re.sub(r"^pins?_+|_0__i?o$|_(o|[io]buf)$|(?<=.)pin$", "", name.casefold())
    return re.sub(r"[\W_]", "", name)


def _leaves(name: str) -> set[str]:
    """The plain names for the end of a path such as "top/leds/clk[0]", with and without the [0].

    Vivado's logic analyser names its channels in this way. The slash in "OE/" makes no path.
    """
    path, _, leaf = name.rstrip("/").rpartition("/")
    return {plain(leaf), plain(leaf.removesuffix("[0]"))} if path else set()


def listing(channels: Iterable[Channel]) -> str:
    """The channels as text for a message, with their scopes unless they all have the same."""
    channels = list(channels)
    short = len({channel.scope for channel in channels}) == 1
    names = [channel.name if short else channel.path for channel in channels]
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(name[:60] for name in names[:_MAX_LISTED]) + more


def distinct(channels: Sequence[Channel]) -> list[Channel]:
    """Keep one channel for each wire. If a name is in several scopes, the outermost counts."""
    depth: dict[str, int] = {}
    for channel in channels:
        depth[channel.name] = min(len(channel.scope), depth.get(channel.name, 1 << 30))
    return list({c.source: c for c in channels if len(c.scope) == depth[c.name]}.values())


class ChannelIndex:
    """The channels of a capture, indexed by their plain names."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.all = channels
        self._by_name: dict[str, list[Channel]] = defaultdict(list)
        self._by_leaf: dict[str, list[Channel]] = defaultdict(list)
        for channel in channels:
            self._by_name[plain(channel.name)].append(channel)
            for leaf in _leaves(channel.name):
                self._by_leaf[leaf].append(channel)

    def refuse(self, cause: str) -> InputError:
        """An error that gives the cause, and lists the channels that the user can choose from."""
        return InputError(f"{cause}\nchannels found: {listing(self.all)}")

    def with_plain_name(self, names: Iterable[str]) -> list[Channel]:
        """The channels with any of these plain names, or else those whose path ends in one."""
        names = list(names)
        found = [channel for name in names for channel in self._by_name.get(name, [])]
        return found or [channel for name in names for channel in self._by_leaf.get(name, [])]

    def meant_by(self, text: str) -> list[Channel]:
        """The channels that a user may mean by `text`.

        An exact name is preferred to the end of a path, and the end of a path to a plain name.
        """
        endings = (f".{text}".casefold(), f"/{text}".casefold())
        for found in (
            [c for c in self.all if text in (c.name, c.path)],
            [c for c in self.all if f".{c.path}".casefold().endswith(endings)],
            self.with_plain_name([plain(text)] if plain(text) else []),
        ):
            if found:
                return distinct(found)
        return []
