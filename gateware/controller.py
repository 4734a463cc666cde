"""The whole controller: the serial link, the frame store and the transmitter, joined together."""

from amaranth import Module, Signal, Value
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from .config import ControllerConfig
from .errors import InputError, require_instance
from .link import protocol
from .link.link import Link
from .local.local_sources import LocalSources, forward_ports
from .ram import Ram
from .store.frame_store import FrameStore
from .transmit import PinSignature, make_transmitter

__all__ = ["Controller"]


class Controller(wiring.Component):
    """Receives frames on a serial line, and keeps a chain of LED drivers refreshed with the latest.

    Frames can also come from sources on the board, if the configuration asks for them::

        rx --> link --+--> frame store --> transmitter --> pins
                      |
        DMX512, stored show or fade

    Everything runs in the `sync` domain, whose frequency must be `config.plan.sys_hz`. All inputs
    may be asynchronous.

    Parameters
    ----------
    config
        The chain, its timing, and the features to build in.
    ram
        The class of the frame store's memory: `ledchain.gateware.ram.Ram` or a subclass of it.

    Members
    -------
    rx : In(1)
        The serial line from the PC.
    tx : Out(1)
        The serial line to the PC.
    button : In(1)
        High brings the test pattern back. With a stored show, it goes to the show's next file.
    dmx : In(1)
        The DMX512 line. It exists only if `config.dmx` is set.
    flash : Out(FlashSignature)
        The SPI flash's `cs` (high selects it), `clk`, `copi` and `cipo`. It exists only if
        `config.show` is set.
    pins : Out(PinSignature)
        The wires to the LED drivers.
    cycle : Out(1)
        Pulses at the start of each refresh cycle.
    swapped : Out(1)
        High with `cycle` if that refresh cycle is the first to show a new frame.
    activity : Out(1)
        Pulses for each good packet, and for each frame from a source on the board.
    error : Out(1)
        Pulses for each fault on the serial or DMX512 line. It stays high while a stored show is
        damaged.

    Raises
    ------
    InputError
        If a frame does not fit in the memory, or the clock cannot make the baud rate.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain, ControllerConfig, make_plan
    >>> plan = make_plan(Chain(chip=DATASHEETS["sct2024"], chips=4, lanes=2), 24e6)
    >>> controller = Controller(ControllerConfig(plan=plan))
    >>> len(controller.pins.data)
    2
    """

    def __init__(self, config: ControllerConfig, *, ram: type[Ram] = Ram) -> None:
        require_instance("config", config, ControllerConfig)
        if not callable(ram):
            raise InputError(f"ram must be the class Ram or a subclass of it, not {ram!r:.60}")
        self.config = config
        chain = config.plan.chain
        self._link = Link(config)
        self._sources = LocalSources(config)
        self._store = FrameStore(
            chain,
            pattern=config.pattern,
            start_dark=config.start == "dark",
            ram=ram,
            memory_words=config.memory_words,
            groups=config.packing.groups,
            prescaler=config.details.prescaler,
        )
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "button": In(1),
                "pins": Out(PinSignature(chain)),
                "cycle": Out(1),
                "swapped": Out(1),
                "activity": Out(1),
                "error": Out(1),
            }
            | self._sources.ports
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self.config.plan
        m.submodules.link = link = self._link
        m.submodules.sources = sources = self._sources
        m.submodules.store = store = self._store
        transmitter = make_transmitter(plan, latency=store.latency, dimmable=True)
        m.submodules.transmitter = transmitter
        m.submodules.button_sync = cdc.FFSynchronizer(self.button, sources.button)
        forward_ports(m, sources, self)
        wiring.connect(m, link.frame, sources.link)
        wiring.connect(m, sources.frame, store.frame)
        wiring.connect(m, transmitter.fetch, store.fetch)
        wiring.connect(m, transmitter.pins, wiring.flipped(self.pins))
        if plan.prescalers:
            m.d.comb += transmitter.prescaler.eq(store.prescaler)

        # The flags of the link's replies, each under its mask.
        flags: dict[int, Value] = {
            protocol.FLAG_FRAME: store.has_frame,
            protocol.FLAG_LOCAL: sources.local,
        }
        if "fbo" in plan.chain.inputs:
            flags[protocol.FLAG_FBO] = fbo = Signal()
            m.submodules.fbo_sync = cdc.FFSynchronizer(self.pins.fbo, fbo)
        m.d.comb += [link.flags[mask.bit_length() - 1].eq(flag) for mask, flag in flags.items()]
        m.d.comb += [
            link.flags[protocol.SHOW_SHIFT :][:2].eq(sources.show_state),
            store.recall.eq(sources.recall),
            store.clear.eq(sources.clear),
            link.rx.eq(self.rx),
            self.tx.eq(link.tx),
            self.cycle.eq(transmitter.fetch.start),
            self.swapped.eq(store.swapped),
            self.activity.eq(link.activity | store.frame.commit),
        ]
        m.d.sync += self.error.eq(link.error | sources.error)
        return m
