"""Builds the local sources that a configuration asks for, and joins them to the frame store."""

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..config import ControllerConfig
from ..link.protocol import ShowState
from ..store.interface import FrameSignature
from .arbiter import Arbiter
from .dmx_source import DmxSource
from .fade import FadeSource
from .show import ShowSource
from .source import Source

__all__: list[str] = []

# In order of priority: each source gives way to the link, and to the sources before it.
SOURCES: tuple[type[Source], ...] = (DmxSource, ShowSource, FadeSource)


class LocalSources(wiring.Component):
    """Sits between the link and the frame store, and adds the local sources behind an arbiter.

    If the configuration has no local source, this is plain wires and costs no logic.

    Parameters
    ----------
    config
        The controller's configuration.

    Members
    -------
    link : In(FrameSignature)
        From the serial link.
    frame : Out(FrameSignature)
        To the frame store.
    button : In(1)
        The board's button, synchronised.
    recall, clear : Out(1)
        To the members of `FrameStore` that have the same names.
    local : Out(1)
        High if the last frame came from a local source.
    error : Out(1)
        High while any source reports a fault.
    show_state : Out(ShowState)
        The state of the stored show.

    Attributes
    ----------
    ports
        The sources' wires to the outside, such as `dmx`. They are further members of this
        component, and the component around it should have them too: see `forward_ports`.
    """

    def __init__(self, config: ControllerConfig) -> None:
        self._sys_hz = config.plan.sys_hz
        self._sources = [kind(config) for kind in SOURCES if kind.is_wanted(config)]
        self.ports = {name: port for s in self._sources for name, port in s.ports.items()}
        super().__init__(
            {
                "link": In(FrameSignature()),
                "frame": Out(FrameSignature()),
                "button": In(1),
                "recall": Out(1),
                "clear": Out(1),
                "local": Out(1),
                "error": Out(1),
                "show_state": Out(ShowState),
                **self.ports,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sources = self._sources
        if not any(source.takes_button for source in sources):
            m.d.comb += self.recall.eq(self.button)
        if not sources:
            wiring.connect(m, wiring.flipped(self.link), wiring.flipped(self.frame))
            return m

        m.submodules.arbiter = arbiter = Arbiter(self._sys_hz, len(sources))
        wiring.connect(m, wiring.flipped(self.link), arbiter.link)
        wiring.connect(m, arbiter.frame, wiring.flipped(self.frame))
        last_writer = arbiter.last_writer

        for number, (source, turn) in enumerate(zip(sources, arbiter.turns, strict=True), 1):
            m.submodules[type(source).__name__.lower()] = source
            wiring.connect(m, source.turn, turn)
            forward_ports(m, source, self)
            m.d.sync += source.overridden.eq(arbiter.committed & last_writer[:number].any())
            m.d.comb += [source.showing.eq(last_writer[number]), source.button.eq(self.button)]
            with m.If(source.show_state != ShowState.NONE):
                m.d.comb += self.show_state.eq(source.show_state)
        m.d.comb += [
            self.local.eq(last_writer[1:].any()),
            self.clear.eq(Cat(source.clear for source in sources).any()),
            self.error.eq(Cat(source.error for source in sources).any()),
        ]
        return m


def forward_ports(m: Module, inner: Source | LocalSources, outer: wiring.Component) -> None:
    """Connect the `ports` of `inner` to the members of `outer` that have the same names."""
    signature = wiring.Signature(inner.ports)
    for (_, port, inside), (_, _, outside) in zip(
        signature.flatten(inner), signature.flatten(outer), strict=True
    ):
        m.d.comb += inside.eq(outside) if port.flow is In else outside.eq(inside)
