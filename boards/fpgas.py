"""The iCE40 devices that a board may carry."""

from dataclasses import dataclass

__all__: list[str] = []

# The highest system clock. It is the PLL's first step above 50 MHz, at which two ticks make the
# chips' fastest clock of 25 MHz.
MAX_SYS_HZ = 50.25e6
# The 16-bit words in one single-port RAM (SPRAM) and in one embedded block RAM (EBR).
SPRAM_WORDS = 16_384
EBR_WORDS = 256
# A device with no SPRAM keeps frames in EBR, but leaves this many blocks for the test pattern,
# the schedule and the link's tables.
TABLE_EBRS = 6


@dataclass(frozen=True)
class Fpga:
    """One iCE40 device: what it has, and what the tools call it.

    Parameters
    ----------
    option
        The device's name in nextpnr.
    series
        The name of its series in Yosys.
    wire_ps
        The delay of a wire between two cells that synthesis should assume, in picoseconds.
    logic_cells, ebr, spram
        How many logic cells, block RAMs and single-port RAMs it has.
    bitstream_bytes
        The length of its bitstream, which does not depend on the design.
    """

    option: str
    series: str
    wire_ps: int
    logic_cells: int
    ebr: int
    spram: int
    bitstream_bytes: int

    @property
    def has_oscillator(self) -> bool:
        """Whether the device has a 10 kHz oscillator of its own, as the UltraPlus series does."""
        return self.series == "u"

    @property
    def memory_words(self) -> int:
        """The 16-bit words for frames: the SPRAM, or else the block RAM that the tables leave."""
        return self.spram * SPRAM_WORDS or (self.ebr - TABLE_EBRS) * EBR_WORDS


FPGAS = {
    "iCE40UP5K": Fpga("up5k", "u", 2000, 5280, 30, 4, 104_090),
    "iCE40HX1K": Fpga("hx1k", "hx", 700, 1280, 16, 0, 32_220),
    "iCE40HX4K": Fpga("hx4k", "hx", 700, 7680, 32, 0, 135_100),  # the same die as the 8K
    "iCE40HX8K": Fpga("hx8k", "hx", 700, 7680, 32, 0, 135_100),
    "iCE40LP1K": Fpga("lp1k", "lp", 1000, 1280, 16, 0, 32_220),
    "iCE40LP8K": Fpga("lp8k", "lp", 1000, 7680, 32, 0, 135_100),
}
