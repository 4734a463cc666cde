"""The iCE40 devices that a board may carry."""

from dataclasses import dataclass

__all__: list[str] = []

# Two ticks of this are the chips' fastest clock, and every design closes timing at it.
MAX_SYS_HZ = 50.25e6
SPRAM_WORDS = 16_384
EBR_WORDS = 256
# Block RAMs kept for the test pattern, the schedule and the link's tables.
TABLE_EBRS = 6


@dataclass(frozen=True)
class Fpga:
    """One device.

    Attributes
    ----------
    option: its name in nextpnr.
    series, wire_ps: its name in Yosys, and the delay of a wire that synthesis should assume.
    logic_cells, ebr, spram: what it has.
    bitstream_bytes: the length of its bitstream, which does not depend on the design.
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
    "iCE40HX4K": Fpga("hx4k", "hx", 700, 7680, 32, 0, 135_100),  # an 8K inside, to these tools
    "iCE40HX8K": Fpga("hx8k", "hx", 700, 7680, 32, 0, 135_100),
    "iCE40LP1K": Fpga("lp1k", "lp", 1000, 1280, 16, 0, 32_220),
    "iCE40LP8K": Fpga("lp8k", "lp", 1000, 7680, 32, 0, 135_100),
}
