"""Small pieces of logic that several components use."""

from collections.abc import Iterable

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.hdl import Shape, ShapeLike
from amaranth.lib.memory import Memory, ReadPort

__all__: list[str] = []


def is_power_of_two(number: int) -> bool:
    return number & (number - 1) == 0


def registered(m: Module, value: Value, *, init: int = 0) -> Signal:
    """`value` one clock late. A comparison behind a register is off the critical path."""
    stage = Signal(value.shape(), init=init)
    m.d.sync += stage.eq(value)
    return stage


def delayed(m: Module, value: Value, clocks: int) -> Value:
    """`value` as it was some clocks ago."""
    for _ in range(clocks):
        value = registered(m, value)
    return value


def reached(counter: Value, number: int) -> Value:
    """Whether a counter that rises from 0 and goes no further is at `number`.

    No smaller value has all of its ones, so the other bits need no gates.
    """
    return Cat(bit for place, bit in enumerate(counter) if number >> place & 1).all()


def one_less(counter: Signal, modulus: int, at_zero: Value) -> Value:
    """The next value of a counter that runs from `modulus - 1` down to 0, round and round."""
    if modulus == 1 << len(counter):
        return counter - 1
    return Mux(at_zero, modulus - 1, counter - 1)


def rom(m: Module, name: str, shape: ShapeLike, contents: Iterable[object]) -> ReadPort:
    """A table in block RAM, which costs no logic cells. Data follows the address by one clock."""
    rows = list(contents)
    # Yosys crashes on a memory that has no bits, as a table of numbers under 1 would.
    shape = shape if Shape.cast(shape).width else 1
    memory = Memory(shape=shape, depth=max(len(rows), 2), init=rows, attrs={"ram_style": "block"})
    m.submodules[name] = memory
    return memory.read_port()


def expired(m: Module, ticks: int, restart: Value, *, at_first: bool = False) -> Value:
    """High from `ticks` clocks after the last `restart` until the next."""
    # Counting up from 0 keeps an iCE40's carry chain whole; other start values break it up.
    count = Signal(range(ticks))
    done = Signal(init=at_first)
    with m.If(restart):
        m.d.sync += [count.eq(0), done.eq(0)]
    with m.Elif(~done):
        m.d.sync += [count.eq(count + 1), done.eq(reached(count, ticks - 1))]
    return done
