"""A frame goes in over the serial link, and light comes out of the chip cores."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from typing import TextIO

from numpy.typing import ArrayLike

from ..gateware.config import ControllerConfig
from ..gateware.errors import RunError, require_instance
from ..gateware.link import codec
from .bench import Bench, Measurement
from .bench.lines import UART_BITS
from .bench.waveform import VcdRecorder
from .engine import Engine
from .engine.tools import speed_advice
from .trace import Trace

__all__ = ["simulate"]

# A run of this many ticks takes a minute or more in Amaranth's simulator.
_LONG_TICKS = 400_000

_log = logging.getLogger("ledchain.sim")


def simulate(
    config: ControllerConfig,
    levels: ArrayLike,
    *,
    prescaler: int = 0,
    engine: Engine | str | None = None,
    detail: bool = False,
    vcd: TextIO | None = None,
    progress: Callable[[float], None] | None = None,
) -> Measurement:
    """Simulate one frame from the serial link to the light, as `ledchain sim` does.

    This powers a controller and its chips on, sends the frame, and measures a refresh cycle once
    the picture is steady. For several frames, or for other inputs, use a `Bench`.

    Parameters
    ----------
    config
        The controller to simulate. Its plan names the chips.
    levels
        One whole number for each LED, in an array of shape `(lanes, leds)`.
    prescaler
        The SCT2007's prescaler PS, which multiplies every level, or 0 for the plan's.
    engine
        The simulator to use, as an `Engine` or its name. By default it is the fastest installed.
    detail
        Whether to measure each LED's longest dark stretch and count its pulses too.
    vcd
        An open text file, to which the pins of the whole run are written as VCD.
    progress
        A function that is called now and then with the share of the run that is done, 0 to 1.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain, ControllerConfig, make_plan
    >>> chain = Chain(chip=DATASHEETS["sct2168"], chips=1, depth=2, refresh_hz=50_000)
    >>> config = ControllerConfig(plan=make_plan(chain, 12e6))
    >>> result = simulate(config, [[0, 1, 2, 3, 0, 0, 0, 0]], engine="amaranth")
    >>> result.levels.tolist(), result.refresh_hz, result.violations
    ([[0, 1, 2, 3, 0, 0, 0, 0]], 50000.0, [])
    """
    require_instance("config", config, ControllerConfig)
    plan = config.plan
    # The length of the run is estimated only for the progress report and the advice below.
    packet = codec.best_packet(plan.chain, config.details, levels, 0, prescaler)
    upload_s = len(packet.rstrip(b"\0")) * UART_BITS / config.baud
    upload_cycles = int(upload_s * plan.refresh_hz) + 1
    shown_at = max(upload_cycles * plan.cycle_ticks, plan.ready_ticks)
    total_ticks = shown_at + plan.settle_ticks + 2 * plan.cycle_ticks
    total_ps = total_ticks / plan.sys_hz * 1e12
    engine = Engine.of(engine)
    if total_ticks > _LONG_TICKS and (advice := speed_advice()):
        _log.info("this takes minutes; to make it seconds, %s", advice)

    with ExitStack() as stack:
        recorder = stack.enter_context(VcdRecorder(vcd)) if vcd else None

        def on_trace(chunk: Trace) -> None:
            if recorder:
                recorder.feed(chunk)
            if progress:
                progress(min(chunk.end_ps / total_ps, 1))

        bench = Bench(config, engine=engine, detail=detail, on_trace=on_trace)
        # The line idles for one byte first, so that a decoder of the VCD can find the start bit.
        bench.drive("rx", [(1, UART_BITS * plan.sys_hz / config.baud)])
        bench.show(levels, prescaler)
        result = bench.measure()
        if recorder:
            # `check` finds the refresh rate from the pins alone, and must see the cycle recur.
            bench.run(result.light.span // 2)
    if not result.repeats:
        raise RunError(
            f"the controller's pins do not repeat at {result.refresh_hz:.6g} Hz, so no steady "
            "picture can be measured; this is a fault in the gateware"
        )
    return result
