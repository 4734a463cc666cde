"""What the frame store is given: frames, and the picture that it shows until it has one."""

from collections.abc import Collection
from dataclasses import dataclass

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..errors import require_instance, require_integer
from ..logic import PacedBitSignature
from ..ram import WORD_BITS

__all__: list[str] = []

# What the store must know of a frame besides its bits. All zeros describe an ordinary frame.
FrameForm = data.StructLayout({"prescaler": 12, "grouped": 1})


class FrameSignature(wiring.Signature):
    """How a source writes a frame into the store.

    The source raises `open`, sends bits until `full` rises, pulses `commit`, and lowers `open`. To
    abandon a frame, it lowers `open` without a commit::

        open     __-------------------__
        bits     ____|_|_|_|_|__________
        full     _______________-------_
        commit   ___________________-___

    Members
    -------
    ready : In(1)
        High if a frame that opens now is sure of room. It falls only after a commit, and for one
        refresh cycle at most. A frame that opens while it is low may be lost, and `full` then
        never rises.
    open : Out(1)
        High while a frame is being written. While it is low, `bits` are ignored.
    bits : Out(PacedBitSignature)
        The frame: plane 0 first; within a plane, LED 0 first; within an LED, lane 0 first. Any
        bits may follow as padding, until `full` rises. The last bit of each memory word must be
        followed by two ticks without a bit, in which the word is written.
    form : Out(FrameForm)
        `form.prescaler` is the SCT2007's prescaler for this frame, or 0 for the plan's; it is read
        with `commit`. `form.grouped` says that `bits` come in the grouped order of `Packing`; it
        must not change while `open` is high.
    full : In(1)
        Rises at most four ticks after the frame's last bit. Further bits are ignored.
    commit : Out(1)
        A pulse while `full` is high shows the frame from the next refresh cycle on. `open` must
        then fall before another frame can begin.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "ready": In(1, init=1),
                "open": Out(1),
                "bits": Out(PacedBitSignature()),
                "form": Out(FrameForm),
                "full": In(1),
                "commit": Out(1),
            }
        )


# Flashed boards hold a checksum of this class's `repr()` (see link/details.py). Do not rename the
# class or its fields, reorder them, or add one that `repr()` shows.
@dataclass(frozen=True, kw_only=True)
class StartPattern:
    """A test picture that is built into the gateware. Each LED is either dark or lit at one level.

    Parameters
    ----------
    columns
        One number for each LED of a lane, in chain order. Bit n of the number lights that LED on
        lane n. Numbers and bits that are past the end of the chain are ignored.
    plane
        The bit plane that is set, so lit LEDs have the level `1 << plane`.

    Examples
    --------
    Every other LED of one lane of eight, at level 4:

    >>> pattern = StartPattern(columns=(1, 0) * 4, plane=2)
    """

    columns: tuple[int, ...]
    plane: int

    def __post_init__(self) -> None:
        # No level is longer than a memory word.
        require_integer("plane", self.plane, range(WORD_BITS))
        require_instance("columns", self.columns, Collection)
        for column in self.columns:
            require_integer("each of columns", column)
