"""Small pieces of logic that several components use.

The functions that take a module `m` add registers to it. Call them outside any `m.If` or `m.State`
unless the register should only load under that condition.
"""

from collections.abc import Iterable

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.hdl import Shape, ShapeLike
from amaranth.lib import wiring
from amaranth.lib.memory import Memory, ReadPort
from amaranth.lib.wiring import Out

__all__: list[str] = []


class PacedBitSignature(wiring.Signature):
    """Single bits, which the producer sends no faster than an agreed pace.

    This is deliberately not a `lib.stream`. A stream's producer may send in every tick unless the
    consumer lowers `ready`. Here the consumer has no `ready` and still needs pauses. The signature
    that contains this one says how long they must be.

    Members
    -------
    valid : Out(1)
        High for one tick for each bit.
    payload : Out(1)
        The bit, while `valid` is high.
    """

    def __init__(self) -> None:
        super().__init__({"valid": Out(1), "payload": Out(1)})


def is_power_of_two(number: int) -> bool:
    return number & (number - 1) == 0


def _register(value: Value, name: str | None, init: int = 0) -> Signal:
    """Make a register of the shape of `value`, with a name that is useful in a waveform.

    Amaranth names a signal after the variable that it is assigned to. `src_loc_at=2` makes it look
    two calls up, at the line that called `registered`, `delayed` or `expired`.
    """
    register = Signal(value.shape(), name=name, init=init, src_loc_at=2)
    if register.name.startswith("$"):  # that line assigns to no variable
        register.name = f"{_first_name(value) or 'constant'}_late"
    return register


def _first_name(value: Value) -> str | None:
    """Return the name of the first signal in an expression, or None if it has no signal."""
    if isinstance(value, Signal):
        return value.name
    parts = [*getattr(value, "operands", ()), *getattr(value, "parts", ())]
    parts += [getattr(value, name) for name in ("value", "test") if hasattr(value, name)]
    return next(filter(None, (_first_name(p) for p in parts if isinstance(p, Value))), None)


def registered(m: Module, value: Value, *, init: int = 0, name: str | None = None) -> Signal:
    """Return `value` as it was one tick ago.

    The usual purpose is speed: a wide comparison behind a register is off the critical path.
    In a waveform, `end = registered(m, a == b)` appears as `end`. If the result is not assigned to
    a variable, it appears as `a_late`.
    """
    register = _register(value, name, init)
    m.d.sync += register.eq(value)
    return register


def delayed(m: Module, value: Value, clocks: int, *, name: str | None = None) -> Value:
    """Return `value` as it was `clocks` ticks ago. With 0 ticks, that is `value` itself.

    In a waveform, `x = delayed(m, a, 3)` appears as the stages `x_1`, `x_2` and `x`.
    """
    if not clocks:
        return value
    last = _register(value, name)
    for stage in range(1, clocks):
        value = registered(m, value, name=f"{last.name}_{stage}")
    m.d.sync += last.eq(value)
    return last


def reached(counter: Value, number: int) -> Value:
    """A cheaper `counter == number`, for a counter that counts up from 0 and stops at `number`.

    Only the bits that are 1 in `number` are tested, because no smaller value has all of them set.
    For example, 9 is 0b1001, and none of 0 to 8 has both bit 3 and bit 0. Past `number` the result
    is meaningless: it is low at 10 and high again at 11.
    """
    return Cat(bit for place, bit in enumerate(counter) if number >> place & 1).all()


def one_less(counter: Signal, modulus: int, at_zero: Value) -> Value:
    """Return the next value of a counter that counts down to 0 and then restarts at `modulus - 1`.

    `at_zero` must be high when the counter is 0. Callers usually have it in a register already.
    """
    if modulus == 1 << len(counter):
        return counter - 1
    return Mux(at_zero, modulus - 1, counter - 1)


def rom(m: Module, name: str, shape: ShapeLike, contents: Iterable[object]) -> ReadPort:
    """Put a constant table in block RAM, where it costs no logic cells, and return its read port.

    The port's `data` follows its `addr` by one tick.
    """
    rows = list(contents)
    # Yosys crashes on a memory whose words have no bits, which the shape `range(1)` would give.
    shape = shape if Shape.cast(shape).width else 1
    memory = Memory(shape=shape, depth=max(len(rows), 2), init=rows, attrs={"ram_style": "block"})
    m.submodules[name] = memory
    return memory.read_port()


def expired(m: Module, ticks: int, restart: Value, *, at_first: bool = False) -> Value:
    """A timeout: the result rises once `restart` has been low for `ticks` ticks in a row.

    It falls in the tick after `restart` is high. With `at_first`, it is also high after reset.
    """
    # The counter runs up from 0. On an iCE40, loading any other value breaks up the carry chain.
    done = _register(restart.any(), None, at_first)
    count = Signal(range(ticks), name=f"{done.name}_count")
    with m.If(restart):
        m.d.sync += [count.eq(0), done.eq(0)]
    with m.Elif(~done):
        m.d.sync += [count.eq(count + 1), done.eq(reached(count, ticks - 1))]
    return done
