"""The engine that needs nothing installed: Amaranth's own simulator."""

import functools

import numpy as np
from amaranth import Const
from amaranth.sim import Simulator, SimulatorContext

from ..arrays import Words
from .machine import Design, Response

__all__: list[str] = []

# Making a `Const` takes as long as simulating one input word of a small design.
_constant = functools.lru_cache(maxsize=1024)(Const)


class AmaranthMachine:
    """A `Machine` that runs in Amaranth's simulator.

    Only a test bench may touch signals there. So `run` leaves its arguments as a job, and advances
    the simulator until an endless test bench has done that job.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._inputs = design.idle
        self._light = 0
        self._job: tuple[Words, int] | None = None
        self._simulator = Simulator(design)
        self._simulator.add_testbench(self._testbench, background=True)
        self._simulator.advance()  # A test bench that never started would warn at exit.

    def run(self, inputs: Words, stop: int = 0) -> Response:
        self._job = inputs, stop
        while self._job is not None:
            self._simulator.advance()
        return self._response

    async def _testbench(self, context: SimulatorContext) -> None:
        while True:
            if self._job is not None:
                self._response = self._apply(context, *self._job)
                self._job = None
            await context.delay(1e-15)

    def _apply(self, context: SimulatorContext, words: Words, stop: int) -> Response:
        # Setting the clock by hand is much faster than awaiting one, and no design reads the time.
        design, get, put = self._design, context.get, context.set
        tick, clocked, size = design.tick, design.clocked, -(-len(design.light) // 8)
        outputs, light_at, light = [], [], []
        output = None
        for step, word in enumerate(words.tolist()):
            changed = word != self._inputs
            if changed:
                put(design.inputs, _constant(word))
                self._inputs = word
            if changed or clocked or output is None:
                output = get(design.outputs)
                if size and (value := get(design.light)) != self._light:
                    self._light = value
                    light_at.append(step)
                    light.append(value.to_bytes(size, "little"))
            outputs.append(output)
            if clocked:
                put(tick, _constant(1))
                put(tick, _constant(0))
            if output & stop:
                break
        return Response(
            np.array(outputs, np.uint64),
            np.array(light_at, np.int64),
            np.frombuffer(b"".join(light), np.uint8).reshape(len(light), size),
        )
