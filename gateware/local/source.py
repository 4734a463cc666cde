"""What every source of frames on the board has."""

from collections.abc import Mapping
from typing import ClassVar

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..config import ControllerConfig
from ..link.protocol import ShowState
from ..store.interface import FrameSignature

__all__: list[str] = []


class TurnSignature(wiring.Signature):
    """How a source takes its turn at the frame store.

    Members
    -------
    frame: raising `open` asks for the store. Bits may follow once it is `granted`.
    granted: if this falls before the commit, the frame is lost, and `open` must fall too.
    refused: a source of higher rank has the store, or is asking for it.
    """

    def __init__(self) -> None:
        super().__init__({"frame": Out(FrameSignature()), "granted": In(1), "refused": In(1)})


class Source(wiring.Component):
    """Makes frames with no PC. A subclass is listed in `SOURCES`, and uses the members it needs.

    Members
    -------
    turn: the way to the frame store.
    overridden: pulses when the link, or a source of higher rank, has committed a frame.
    showing: the last frame to be committed was this source's.
    button: synchronised, but it bounces.
    clear: a pulse, in its turn, brings the start picture back.
    error: lights the red LED.
    show_state: for the link's replies.

    Attributes
    ----------
    ports: its wires to the outside, which become members of the source and of the controller.
    takes_button: the button is for this source, and does not recall the test pattern.
    """

    ports: ClassVar[Mapping[str, wiring.Member]] = {}
    takes_button: ClassVar[bool] = False

    @staticmethod
    def is_wanted(config: ControllerConfig) -> bool:
        """Whether a controller has this source."""
        raise NotImplementedError

    def __init__(self, config: ControllerConfig) -> None:
        self._plan = config.plan
        super().__init__(
            {
                "turn": Out(TurnSignature()),
                "overridden": In(1),
                "showing": In(1),
                "button": In(1),
                "clear": Out(1),
                "error": Out(1),
                "show_state": Out(ShowState),
                **self.ports,
            }
        )

    def _ticks(self, ms: float) -> int:
        return max(round(ms * self._plan.sys_hz / 1e3), 1)
