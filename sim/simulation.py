"""A frame goes in over the serial link, and light comes out of the chip cores."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TextIO

from numpy.typing import ArrayLike

from ..gateware.config import ControllerConfig
from ..gateware.errors import RunError
from ..gateware.link import codec
from .bench import Bench, Measurement, ready_ticks
from .engine import Engine
from .lines import UART_BITS
from .trace import Trace
from .waveform import VcdRecorder

__all__ = ["simulate"]


def simulate(
    config: ControllerConfig,
    levels: ArrayLike,
    *,
    engine: Engine | str | None = None,
    detail: bool = False,
    vcd: TextIO | None = None,
    progress: Callable[[float], None] | None = None,
) -> Measurement:
    """Power a controller and its chips on, send one frame, and measure a steady cycle of it.

    Parameters
    ----------
    levels: whole numbers, of shape `(lanes, leds)`.
    engine: an `Engine` or its name.
    detail: also measure dark stretches and count pulses.
    vcd: receives the pins of the whole run.
    progress: called with the share done.
    """
    plan = config.plan
    upload_s = len(codec.frame_packet(plan.chain, levels, 0)) * UART_BITS / config.baud
    swap = max((upload_s * plan.refresh_hz // 1 + 1) * plan.cycle_ticks, ready_ticks(plan))
    total_ps = (swap + plan.settle_ticks + 2 * plan.cycle_ticks) / plan.sys_hz * 1e12

    with ExitStack() as stack:
        recorder = stack.enter_context(VcdRecorder(vcd)) if vcd else None

        def on_trace(chunk: Trace) -> None:
            if recorder:
                recorder.feed(chunk)
            if progress:
                progress(min(chunk.end_ps / total_ps, 1))

        bench = Bench(config, engine=engine, detail=detail, on_trace=on_trace)
        bench.show(levels)
        result = bench.measure()
        if recorder:
            # Whoever finds the refresh from the pins alone must see the cycle repeat.
            bench.run(result.light.span // 2)
    if not result.repeats:
        raise RunError(
            f"the controller's pins do not repeat at {result.refresh_hz:.6g} Hz, so no steady "
            "picture can be measured; this is a fault in the gateware"
        )
    return result
