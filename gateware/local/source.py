"""The base class of the local sources, and the signature by which they reach the frame store."""

from typing import ClassVar

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..config import ControllerConfig
from ..link.protocol import ShowState
from ..store.interface import FrameSignature

__all__: list[str] = []


class TurnSignature(wiring.Signature):
    """How a source asks the arbiter for a *turn*: the use of the frame store for one frame.

    Members
    -------
    frame : Out(FrameSignature)
        Raising `frame.open` asks for a turn. Bits may follow once it is granted.
    granted : In(1)
        High while the source has the store. If it falls before the commit, the frame is lost, and
        the source must lower `frame.open`.
    refused : In(1)
        High while the link or a source of higher priority has the store, or is asking for it.
    """

    def __init__(self) -> None:
        super().__init__({"frame": Out(FrameSignature()), "granted": In(1), "refused": In(1)})


class Source(wiring.Component):
    """A component that makes frames without a PC.

    To add one, write a subclass with `is_wanted` and `elaborate`, and list it in
    `local_sources.SOURCES`. It may leave alone the members that it has no use for.

    Parameters
    ----------
    config
        The controller's configuration.
    **ports
        The source's own wires to the outside. They become members of both it and the controller.

    Members
    -------
    turn : Out(TurnSignature)
        The way to the frame store.
    overridden : In(1)
        Pulses when the link, or a source of higher priority, has committed a frame.
    showing : In(1)
        High if the last frame that was committed came from this source.
    button : In(1)
        The board's button, synchronised but not debounced.
    clear : Out(1)
        A pulse during this source's turn brings the start picture back.
    error : Out(1)
        High reports a fault, which lights the board's red LED.
    show_state : Out(ShowState)
        The state of the stored show, for the link's replies.

    Attributes
    ----------
    takes_button
        Whether the source uses the button, which then no longer recalls the test pattern.
    """

    takes_button: ClassVar[bool] = False

    @staticmethod
    def is_wanted(config: ControllerConfig) -> bool:
        """Whether a controller with this configuration has this source."""
        raise NotImplementedError

    def __init__(self, config: ControllerConfig, **ports: wiring.Member) -> None:
        self._plan, self.ports = config.plan, ports
        super().__init__(
            {
                "turn": Out(TurnSignature()),
                "overridden": In(1),
                "showing": In(1),
                "button": In(1),
                "clear": Out(1),
                "error": Out(1),
                "show_state": Out(ShowState),
                **ports,
            }
        )

    def _ticks(self, ms: float) -> int:
        """Convert milliseconds into ticks, of which there is at least one."""
        return max(round(ms * self._plan.sys_hz / 1e3), 1)
