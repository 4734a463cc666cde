"""Makes a whole frame from the levels of a few LEDs."""

from collections.abc import Sequence

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..chain import Chain
from ..logic import registered, rom
from .source import TurnSignature

__all__: list[str] = []


class SparseFrame(wiring.Component):
    """Holds a level for each of some LEDs, and writes frames in which all other LEDs are dark.

    The LEDs that have a level are numbered as *channels*, in the order of `targets`.

    An LED's *place* is its position within a bit plane: `index * lanes + lane`. Each plane is
    written by counting through all places. To need no table as large as the display, the levels
    are kept sorted by place; a level's position in that order is its *rank*. One pointer then walks
    through the ranks, and moves on whenever the count meets the place that it points to.

    For example, if channels 0, 1 and 2 have the places 6, 0 and 2, their ranks are 2, 0 and 1.
    Counting from 0 meets rank 0 at place 0, rank 1 at place 2, and rank 2 at place 6.

    A frame takes three ticks for each bit.

    Parameters
    ----------
    chain
        The chain that the frames are for.
    targets
        The `(lane, index)` of each channel's LED. They must be on the chain, and all different.

    Members
    -------
    channel : In(range(len(targets)))
        The channel whose level is to be set.
    level : In(chain.bits)
        The channel's new level.
    write : In(1)
        High sets the level. It must be low while `busy` is high.
    go : In(1)
        A pulse sends a frame. It must come two ticks or more after the last `write`. The frame is
        dropped if the turn is refused or taken away.
    busy : Out(1)
        High while a frame is being sent.
    muted : In(1)
        While this is high, `go` is ignored.
    turn : Out(TurnSignature)
        Asks the arbiter for the use of the frame store (a *turn*), and carries the frame.
    """

    def __init__(self, chain: Chain, targets: Sequence[tuple[int, int]]) -> None:
        self._chain = chain
        self._places = [index * chain.lanes + lane for lane, index in targets]
        super().__init__(
            {
                "channel": In(range(len(targets))),
                "level": In(chain.bits),
                "write": In(1),
                "go": In(1),
                "busy": Out(1),
                "muted": In(1),
                "turn": Out(TurnSignature()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain, turn, frame = self._chain, self.turn, self.turn.frame
        place_count = chain.lanes * chain.leds

        in_order = sorted(self._places)
        rank_of = {place: rank for rank, place in enumerate(in_order)}
        ranks = rom(m, "ranks", range(len(in_order)), (rank_of[p] for p in self._places))
        places = rom(m, "places", range(place_count), in_order)
        m.submodules.levels = levels = Memory(shape=chain.bits, depth=len(in_order), init=[])
        writer, reader = levels.write_port(), levels.read_port()

        rank = Signal(range(len(in_order)))
        place = Signal(range(place_count))
        plane = Signal(range(chain.bits))
        m.d.comb += [
            ranks.addr.eq(self.channel),
            writer.addr.eq(ranks.data),
            writer.data.eq(registered(m, self.level)),
            writer.en.eq(registered(m, self.write)),
            places.addr.eq(rank),
            reader.addr.eq(rank),
        ]
        is_target = registered(m, places.data == place)
        bit = registered(m, reader.data.bit_select(plane, 1))
        last_rank = registered(m, rank == len(in_order) - 1)
        last_place = registered(m, place == place_count - 1)

        def unless_lost() -> None:
            with m.If(~turn.granted):
                m.next = "idle"

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += [rank.eq(0), place.eq(0), plane.eq(0)]
                with m.If(self.go & ~self.muted):
                    m.next = "ask"
            with m.State("ask"):
                with m.If(turn.granted):
                    m.next = "read"
                with m.Elif(turn.refused):
                    m.next = "idle"
            with m.State("read"):  # the memories answer for `rank`
                m.next = "compare"
                unless_lost()
            with m.State("compare"):  # their answers pass into `is_target` and `bit`
                m.next = "send"
                with m.If(frame.full):
                    m.next = "commit"
                unless_lost()
            with m.State("send"):
                m.d.sync += place.eq(place + 1)
                with m.If(is_target & ~last_rank):
                    m.d.sync += rank.eq(rank + 1)
                with m.If(last_place):
                    m.d.sync += [rank.eq(0), place.eq(0), plane.eq(plane + 1)]
                m.next = "read"
                unless_lost()
            with m.State("commit"):
                m.next = "idle"
        # The bits leave through registers, because the arbiter's multiplexer lengthens their path.
        m.d.sync += [
            frame.bits.valid.eq(fsm.ongoing("send")),
            frame.bits.payload.eq(is_target & bit),
        ]
        m.d.comb += [
            self.busy.eq(~fsm.ongoing("idle")),
            frame.open.eq(self.busy),
            frame.commit.eq(fsm.ongoing("commit")),
        ]
        return m
