"""The `[dmx]` table of a display file, and the receiver's configuration that follows from it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...gateware.chain import Chain
from ...gateware.config import DmxConfig
from ...gateware.dmx import SLOTS
from ...gateware.errors import InputError, require_whole
from ...gateware.settings import check_settings, setting
from ..layout.layout import Layout
from ..picture.fit import gamma_curve
from ..picture.levels import Budget, round_levels

__all__: list[str] = []

MAX_WAIT_MS = 60_000  # a judgement: a longer wait is more likely a mistake than a wish


@dataclass(frozen=True, kw_only=True)
class Dmx:
    """The `[dmx]` table of a display file.

    Parameters
    ----------
    address
        The slot of the first LED, from 1 to 512.
    bits
        The size of an LED's channel: 8 for one slot, or 16 for a coarse and a fine slot.
    on_loss
        What the LEDs do when the signal is lost: "hold" the picture, or go "dark".
    loss_ms
        How long the signal must be absent to count as lost, in milliseconds.
    yield_ms
        How long DMX512 is ignored after each frame from the serial link, in milliseconds.
    """

    address: int = DmxConfig.address
    bits: Literal[8, 16] = 8
    on_loss: Literal["hold", "dark"] = DmxConfig.on_loss
    loss_ms: float = setting(DmxConfig.loss_ms, low=1, high=MAX_WAIT_MS)
    yield_ms: float = setting(DmxConfig.yield_ms, low=0, high=MAX_WAIT_MS)

    def __post_init__(self) -> None:
        check_settings(self)
        require_whole("address", self.address, 1, SLOTS + 1 - self.bits // 8)


def dmx_config(
    dmx: Dmx, chain: Chain, layout: Layout, gamma: float, budget: Budget | None
) -> DmxConfig:
    """Work out which LED each channel sets, and which level each value of a slot gives.

    Channels follow the picture in reading order, for as far as the universe goes.

    Raises
    ------
    InputError
        If the current budget is too small for the channels.
    """
    wide = dmx.bits == 16
    leds = layout.channel_leds[: (SLOTS + 1 - dmx.address) // (dmx.bits // 8)]
    top_level = chain.full_scale
    if budget:
        # The gateware cannot add up a frame's current. So the curve ends at the highest level that
        # all channels can have at once. 16-bit channels have no curve, and must fit at full scale.
        step_ma = float(budget.step_ma[leds].sum())
        top_level = min(top_level, int(np.floor(budget.limit_ma / step_ma + 1e-9)))
        needed_level = chain.full_scale if wide else 1
        if top_level < needed_level:
            needed_ma = step_ma * needed_level
            raise InputError(
                f"budget_ma = {budget.limit_ma:g} cannot hold for DMX512 with bits = {dmx.bits}: "
                f"raise it to {np.ceil(needed_ma):.0f}{', or set bits = 8' if wide else ''}"
            )
    exact = gamma_curve(gamma, 0xFF) * chain.full_scale
    curve = round_levels(exact, top_level / chain.full_scale, None)
    return DmxConfig(
        targets=tuple(divmod(led, chain.leds) for led in leds.tolist()),
        address=dmx.address,
        wide=wide,
        curve=() if wide else tuple(curve.tolist()),
        on_loss=dmx.on_loss,
        loss_ms=dmx.loss_ms,
        yield_ms=dmx.yield_ms,
    )
