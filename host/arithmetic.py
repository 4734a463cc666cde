"""The datasheets' design formulas."""

from ..gateware.datasheets import Datasheet

__all__ = ["output_currents_ma"]


def output_currents_ma(chip: Datasheet, rext_ohm: float | tuple[float, ...]) -> tuple[float, ...]:
    """The current of each of a chip's outputs, from its one REXT or one for each output."""
    resistors = rext_ohm if isinstance(rext_ohm, tuple) else (rext_ohm,) * chip.outputs
    return tuple(chip.current_ma_ohm / ohm for ohm in resistors)
