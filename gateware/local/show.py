"""Plays the show that is stored in the flash."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..config import ControllerConfig
from ..link.protocol import ShowState
from ..logic import reached, registered
from .flash import ADDRESS_BITS, FlashSignature, read_ticks
from .show_format import MAX_MS, record_bytes
from .show_record import RecordReader
from .source import Source

__all__: list[str] = []

# A press counts at once, and the next one only after the button has been up for about this long.
# The value is a judgement: longer than a push button bounces, and shorter than a finger's lift.
BOUNCE_MS = 20
# How often a record that failed its check is read again. It may not really be damaged: a programmer
# shares the flash's pins, and may not have let go of them yet.
RETRY_MS = 250
# A generous bound on the ticks that the state machines add to a read: from a commit to the next
# read, and from the end of that read to its commit.
_OVERHEAD_TICKS = 32


def load_ticks(config: ControllerConfig) -> int:
    """The longest time that the player needs from one frame's commit to the next one's."""
    # A store that holds only two frames has room only once the previous frame has begun to show.
    wait = config.plan.cycle_ticks if config.packing.buffers == 2 else 0
    return wait + read_ticks(config.plan.sys_hz, 8 * record_bytes(config)) + _OVERHEAD_TICKS


class FrameTimer(wiring.Component):
    """Says when the shown frame's time is over.

    The millisecond counter runs freely and is not restarted for each frame. So the few ticks
    between one frame's end and the next `start` do not add up over a long show.

    Parameters
    ----------
    ms_ticks
        The number of ticks in a millisecond.

    Members
    -------
    start : In(1)
        A pulse while `due` is high starts the timer. `due` falls two ticks later.
    extra_ms : In(range(MAX_MS))
        Read with `start`. `due` rises again when `extra_ms + 1` milliseconds have ended.
    skip : In(1)
        A pulse at any time after `start` raises `due` at once.
    due : Out(1)
        High while the timer is not running.
    ms_ends : Out(1)
        Pulses once in every millisecond.
    """

    def __init__(self, ms_ticks: int) -> None:
        self._ms_ticks = ms_ticks
        super().__init__(
            {
                "start": In(1),
                "extra_ms": In(range(MAX_MS)),
                "skip": In(1),
                "due": Out(1),
                "ms_ends": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ticks = Signal(range(self._ms_ticks))
        # `ms_ends` is a register, so the comparison is made a tick early. `reached` may still hold
        # in the tick after that, and `~ms_ends` keeps the pulse to one tick.
        m.d.sync += [
            self.ms_ends.eq(reached(ticks, self._ms_ticks - 2) & ~self.ms_ends),
            ticks.eq(Mux(self.ms_ends, 0, ticks + 1)),
        ]

        # The timer counts up and compares. A 24-bit counter that is loaded and counts down would
        # be too slow on an iCE40.
        wanted_ms = Signal(range(MAX_MS), reset_less=True)
        past_ms = Signal(range(MAX_MS), reset_less=True)
        in_last_ms = registered(m, past_ms == wanted_ms)
        started = registered(m, self.start)
        with m.If(self.start):
            m.d.sync += wanted_ms.eq(self.extra_ms)
        with m.FSM():
            with m.State("due"):
                m.d.comb += self.due.eq(1)
                m.d.sync += past_ms.eq(0)
                with m.If(started & ~self.skip):
                    m.next = "running"
            with m.State("running"):
                with m.If(self.ms_ends):
                    m.d.sync += past_ms.eq(past_ms + 1)
                with m.If(self.ms_ends & in_last_ms | self.skip):
                    m.next = "due"
        return m


def _debounced(m: Module, button: Value, ms_ends: Value) -> Value:
    """Return one pulse for each press of the button, in the tick in which it first goes down."""
    up_ms = Signal(range(BOUNCE_MS + 1), reset_less=True)
    with m.If(button):
        m.d.sync += up_ms.eq(0)
    with m.Elif(ms_ends):
        m.d.sync += up_ms.eq(up_ms + 1)
    with m.FSM(name="button") as fsm:
        with m.State("released"), m.If(button):
            m.next = "held"
        with m.State("held"), m.If(~button & ms_ends & reached(up_ms, BOUNCE_MS - 1)):
            m.next = "released"
    return button & fsm.ongoing("released")


class ShowSource(Source):
    """Plays a stored show. It loads each frame into the store while the previous one is shown.

    The flash has a *record* for each frame, with its levels, its duration and a CRC (see
    `show_format`). The records made from one picture or video are a *file* of the show. One record
    takes this path through the states::

        rewind -> ask -> load -+-> good -> commit -> advance -> rewind ...
                               `-> bad --> clear -------------> rewind ...

    A frame that fails its check is never committed. When it is due, the picture from power-on is
    shown in its place, and the same record is read again every `RETRY_MS`.

    Three things interrupt that path. If the link or DMX512 takes the store, the player goes back to
    `rewind` and loads the same record again. If they commit a frame, it goes to `paused`. The
    button leads to `rewind` and to the show's next file, also from `paused`.

    Its parameters and members are those of `Source`, and one more.

    Members
    -------
    flash : Out(FlashSignature)
        The pins of the SPI flash.
    """

    takes_button = True

    @staticmethod
    def is_wanted(config: ControllerConfig) -> bool:
        return config.show is not None

    def __init__(self, config: ControllerConfig) -> None:
        assert config.show is not None
        self._first = config.show.address
        self._record = RecordReader(config)
        super().__init__(config, flash=Out(FlashSignature()))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        turn, frame = self.turn, self.turn.frame
        m.submodules.record = record = self._record
        m.submodules.timer = timer = FrameTimer(self._ticks(1))
        wiring.connect(m, record.flash, wiring.flipped(self.flash))
        wiring.connect(m, record.bits, wiring.flipped(frame.bits))
        header = record.header

        address = Signal(ADDRESS_BITS, init=self._first)  # of the record to load
        next_file = Signal(ADDRESS_BITS, init=self._first)  # where the button leads
        # A half-written show may be followed by intact records of an older one. Those have another
        # show number than the first record that was played, and count as damaged.
        show_number = Signal.like(header.show, reset_less=True)
        show_known = Signal()
        same_show = registered(m, ~show_known | (header.show == show_number))
        is_good = registered(m, record.intact & same_show)
        damaged = Signal()
        pressed = Signal()  # the button has been pressed, and `rewind` has not yet acted on it

        def unless_interrupted(*, by: Value | int = 0) -> None:
            with m.If(by | pressed):
                m.next = "rewind"
            with m.If(self.overridden):
                m.next = "paused"

        with m.FSM() as fsm:
            with m.State("rewind"):  # closes the frame, so that the store starts afresh
                with m.If(pressed):
                    m.d.comb += timer.skip.eq(1)
                    m.d.sync += [address.eq(next_file), pressed.eq(0)]
                m.next = "ask"
                unless_interrupted()
            with m.State("ask"):  # for a turn at the store
                with m.If(turn.granted):
                    m.next = "load"
                unless_interrupted()
            with m.State("load"):
                with m.If(record.done & is_good):
                    m.next = "good"
                with m.Elif(record.done):
                    m.next = "bad"
                unless_interrupted(by=~turn.granted)
            with m.State("good"):  # the frame is in the store, and waits for its time
                with m.If(timer.due):
                    m.next = "commit"
                unless_interrupted(by=~turn.granted)
            with m.State("commit"):
                m.d.comb += frame.commit.eq(1)
                with m.If(turn.granted):
                    m.next = "advance"
                with m.Else():
                    m.next = "rewind"
            with m.State("advance"):
                m.d.comb += [timer.start.eq(1), timer.extra_ms.eq(header.extra_ms)]
                m.d.sync += [
                    address.eq(header.next_frame),
                    next_file.eq(header.next_file),
                    show_number.eq(header.show),
                    show_known.eq(1),
                    damaged.eq(0),
                ]
                m.next = "rewind"
            with m.State("bad"):
                with m.If(timer.due):
                    m.next = "clear"
                unless_interrupted(by=~turn.granted)
            with m.State("clear"):
                m.d.comb += [self.clear.eq(1), timer.start.eq(1), timer.extra_ms.eq(RETRY_MS - 1)]
                # The next file may be damaged too, so the button now restarts the show.
                m.d.sync += [next_file.eq(self._first), damaged.eq(1)]
                m.next = "rewind"
            with m.State("paused"):  # until the button is pressed
                unless_interrupted()
        with m.If(_debounced(m, self.button, timer.ms_ends)):
            m.d.sync += pressed.eq(1)

        needs_store = ("ask", "load", "good", "commit", "bad", "clear")
        m.d.comb += [
            record.address.eq(address),
            record.read.eq(fsm.ongoing("load")),
            frame.open.eq(Cat(map(fsm.ongoing, needs_store)).any()),
            frame.form.prescaler.eq(header.prescaler),
            self.error.eq(damaged),
        ]
        with m.If(damaged):
            m.d.comb += self.show_state.eq(ShowState.DAMAGED)
        with m.Elif(fsm.ongoing("paused")):
            m.d.comb += self.show_state.eq(ShowState.PAUSED)
        with m.Else():
            m.d.comb += self.show_state.eq(ShowState.PLAYING)
        return m
