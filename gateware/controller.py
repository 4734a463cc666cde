"""The whole controller: link, frame store and transmitter."""

from amaranth import Module, Signal, Value
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from .config import ControllerConfig
from .link import protocol
from .link.link import Link
from .local.local_sources import LocalSources
from .ram import Ram
from .store.frame_store import FrameStore
from .transmit import PinSignature, make_transmitter

__all__ = ["Controller"]


class Controller(wiring.Component):
    """Shows the frames that arrive on a UART. The `sync` domain runs at `config.plan.sys_hz`.

    Parameters
    ----------
    ram: the class of the frame store's memory.

    Members
    -------
    rx, tx: the serial link.
    button: high brings the test pattern back, or with a stored show goes to its next file.
    dmx: the DMX512 line, if `config.dmx` is set.
    flash: the SPI flash's `cs` (high selects), `clk`, `copi` and `cipo`, if `config.show` is set.
    pins: to the chips.
    cycle: pulses at the start of each refresh cycle.
    swapped: high with `cycle` when that cycle is the first of a new frame.
    activity, error: pulse for each good packet or frame, and for each fault on an input line.
        `error` stays high while a stored show is damaged.

    All inputs may be asynchronous.
    """

    def __init__(self, config: ControllerConfig, *, ram: type[Ram] = Ram) -> None:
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
        sources.expose(m, self)
        wiring.connect(m, link.frame, sources.link)
        wiring.connect(m, sources.frame, store.frame)
        wiring.connect(m, transmitter.fetch, store.fetch)
        wiring.connect(m, transmitter.pins, wiring.flipped(self.pins))
        if plan.prescalers:
            m.d.comb += transmitter.prescaler.eq(store.prescaler)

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
