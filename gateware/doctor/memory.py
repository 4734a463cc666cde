"""The block RAM that holds the doctor's pattern and its log."""

from amaranth import Module, Signal
from amaranth.lib import data
from amaranth.lib.memory import Memory, WritePort

__all__: list[str] = []


def block_ram(m: Module, layout: data.Layout, depth: int) -> tuple[WritePort, Signal, data.View]:
    """Add a memory. Returns its write port, its read address, and the word there a tick later.

    A word that is read in the tick in which it is written is undefined, as in the iCE40's own block
    RAM. To define it, Yosys would spend two flip-flops on each bit of a word. The attribute
    `no_rw_check` spares them, but Yosys honours it only on a combinational read port that has a
    register behind it. So the port is built that way.
    """
    memory = Memory(shape=layout, depth=depth, init=[], attrs={"no_rw_check": 1})
    m.submodules.memory = memory
    reader = memory.read_port(domain="comb")
    word = Signal(layout, reset_less=True)
    m.d.sync += word.eq(reader.data)
    return memory.write_port(), reader.addr, word
