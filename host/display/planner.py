"""Derives a display's currents and its controller's configuration from its timing plan."""

from collections.abc import Mapping

import numpy as np

from ...boards.spec import BoardSpec
from ...gateware.config import ControllerConfig
from ...gateware.transmit.plan import Plan
from ...sim.arrays import Floats
from ..formulas import Resistors, output_currents_ma
from ..picture.pattern import start_pattern
from ..picture.pipeline import Pipeline
from .dmx import Dmx, dmx_config
from .pins import pins_checksum
from .settings import Settings

__all__: list[str] = []


def ma_per_level(plan: Plan, rext_ohm: Resistors) -> Floats:
    """How much average current each level adds, for every output, if it has an LED."""
    chain = plan.chain
    on_ma = np.array(output_currents_ma(chain.chip, rext_ohm))
    per_output = on_ma * plan.full_duty / chain.full_scale
    return np.tile(per_output, chain.lanes * chain.scan * chain.chips)


def controller_config(
    settings: Settings,
    plan: Plan,
    pipeline: Pipeline,
    *,
    board: BoardSpec,
    pins: Mapping[str, str],
    dmx: Dmx | None,
) -> ControllerConfig:
    """Collect everything that a display's controller is built from."""
    chain, layout, budget = plan.chain, pipeline.layout, pipeline.budget
    return ControllerConfig(
        plan=plan,
        baud=settings.baud,
        name=settings.name,
        wiring=layout.wiring,
        pattern=start_pattern(plan, layout, budget),
        start=settings.start,
        dmx=dmx_config(dmx, chain, layout, settings.gamma, budget) if dmx else None,
        fade=settings.loopback,
        memory_words=board.memory_words,
        pins=pins_checksum(pins),
    )
