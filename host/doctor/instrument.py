"""Plays patterns on a board, and keeps faulty pins out of them."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import replace

from ...gateware.doctor.config import DoctorConfig
from ...gateware.doctor.protocol import COUNT_OFFSET, LATENCY_TICKS, TIME_BITS
from ...gateware.errors import InputError, RunError
from ...gateware.transmit.plan import ticks
from .link import DoctorLink
from .pattern import Pattern, PinLog, rising_tick

__all__: list[str] = []

_log = logging.getLogger(__name__)

REST_NS = 3000  # longer than any pulse that a chip needs; GCKI's 2 us is the longest


class Instrument:
    """A doctor's board, seen as a pattern generator and a logic analyser with named wires.

    Parameters
    ----------
    link
        The connection to the board.
    config
        The doctor that the display file asks for. Raises `RunError` if the board has another.
    pins
        The connector pin of each wire, for messages.

    Attributes
    ----------
    config
        As given, but with the system clock that the board really has.
    parked
        The level of each faulty output. No pattern moves it from there, so no short is driven.
    board_s
        How long all patterns so far have lasted.
    """

    def __init__(self, link: DoctorLink, config: DoctorConfig, pins: Mapping[str, str]) -> None:
        hello = link.greet()
        if hello.checksum != config.checksum:
            raise RunError(
                f"the doctor on {link.port} was built for other pins than the file names: "
                + (
                    "start `ledchain virtual` with this display"
                    if hello.virtual
                    else "run `ledchain doctor` without --no-flash"
                )
            )
        self._link, self._pins = link, pins
        self.config = replace(config, sys_hz=hello.sys_hz, virtual=bool(hello.virtual))
        self.parked: dict[str, int] = {}
        self.board_s = 0.0

    def name(self, wire: str) -> str:
        """Return a wire's name with its pin, as in "clk (1A.1)"."""
        return f"{wire} ({self._pins[wire]})"

    def ticks(self, ns: float) -> int:
        """Return the fewest ticks that last `ns`, and at least the two of a period."""
        return max(ticks(ns, self.config.sys_hz), 2)

    def rest_level(self, wire: str) -> int:
        """Return the level of an output between patterns."""
        return self.parked.get(wire, self.config.rest >> self.config.wires.index(wire) & 1)

    def hold(self, wires: Collection[str] = ()) -> None:
        """Bring all outputs to rest for a moment, and then keep `wires` active."""
        pattern = Pattern(self.ticks(REST_NS))
        pattern.hold(1)
        self.play(pattern, then=wires)

    def play(
        self, pattern: Pattern, *, swap: Collection[str] = (), then: Collection[str] = ()
    ) -> PinLog:
        """Play a pattern, and return what the watched wires did.

        Parameters
        ----------
        pattern
            What to play.
        swap
            Two outputs that change places, which undoes a swap in the wiring. They also keep
            each other's rest levels until the next pattern.
        then
            The outputs that stay active after the pattern. All others return to rest.
        """
        config = self.config
        if pattern.ticks >= 1 << TIME_BITS:
            raise InputError("the test would take minutes at this clock: raise clock_mhz")
        rest = config.mask(wire for wire in config.outputs if self.rest_level(wire))
        movable, pair = ~config.mask(self.parked), config.mask(swap)

        def swapped(mask: int) -> int:
            return mask if mask & pair in (0, pair) else mask ^ pair

        entries = [
            {
                "levels": swapped(rest ^ config.mask(entry.active) & movable),
                "periods": entry.periods - COUNT_OFFSET,
                "clocked": entry.clocked,
                "loop_end": number in pattern.loop[-1:],
            }
            for number, entry in enumerate(pattern.entries)
        ]
        # The board records until this entry ends, so it must outlast the board's latency.
        periods = LATENCY_TICKS // pattern.period + 1
        levels = swapped(rest ^ config.mask(then) & movable)
        entries.append({"levels": levels, "periods": periods - COUNT_OFFSET, "last": 1})
        settings = {
            "first_ticks": rising_tick(pattern.period) - COUNT_OFFSET,
            "second_ticks": pattern.period // 2 - COUNT_OFFSET,
            "loop_start": pattern.loop.start,
            "repeats": pattern.repeats - COUNT_OFFSET,
            "clock": swapped(config.mask(pattern.clock) & movable),
            "released": config.mask(pattern.released),
            "watched": config.mask(pattern.watched),
        }
        events = self._link.play(config, entries, settings, pattern.ticks)
        self.board_s += pattern.ticks / config.sys_hz
        events = [(time - LATENCY_TICKS, levels) for time, levels in events]
        _log.debug(
            "played %d ticks in periods of %d; %d events, which begin %s",
            *(pattern.ticks, pattern.period, len(events), events[:12]),
        )
        return PinLog(config.wires, events)
