"""Which rates the serial link can have on a board.

The PC reaches the FPGA through the board's *bridge*, the chip that turns USB into a serial line.
A bridge makes its rates by dividing a clock, so it cannot make every rate.
"""

from ..gateware.errors import InputError, require_whole
from .spec import FT2232H, MAX_BAUD, MIN_BAUD, BoardSpec

__all__: list[str] = []

# The FPGA's receiver bears an error of 2%. A quarter of that is left for the two oscillators.
_TOLERANCE = 0.015


def check_baud(baud: int, board: BoardSpec) -> None:
    """Refuse a rate that is out of range, or that the board's FT2232H cannot make."""
    require_whole("baud", baud, MIN_BAUD, MAX_BAUD)
    if board.usb != FT2232H:
        return
    # The FT2232H divides 12 MHz by 1, by 1.5, or by any number of eighths from 2 up.
    wanted = MAX_BAUD / baud
    divisors = (1, 1.5, max(2, round(8 * wanted) / 8))
    nearest = min((MAX_BAUD / divisor for divisor in divisors), key=lambda rate: abs(rate - baud))
    if abs(nearest / baud - 1) > _TOLERANCE:
        raise InputError(
            f"baud = {baud} is not a rate that the board's FT2232H can make: "
            f"the nearest is {nearest:.0f}"
        )


def baud_warnings(baud: int, board: BoardSpec) -> list[str]:
    """Warn of a rate that the board's record does not list for its bridge.

    This is no error, because the bridge may have other firmware than the record assumes.
    """
    if baud > board.max_baud:
        return [
            f"baud = {baud} is too fast for the {board.name}'s USB serial port, so the board "
            f"may never answer: set baud = {board.max_baud} or less"
        ]
    if board.baud_clock_mhz:
        clock_hz = board.baud_clock_mhz * 1e6
        nearest = clock_hz / max(round(clock_hz / baud), 1)
        if abs(nearest / baud - 1) > _TOLERANCE:
            return [
                f"baud = {baud} is not a rate that the {board.name}'s USB serial port can make, "
                f"so the board may never answer: set baud = {nearest:.0f}"
            ]
    return []
