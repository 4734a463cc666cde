"""The settings with which a chain of SCT2518 is run as the backlight of an LCD.

A backlight is a grid of *zones*, each lit by one output. An LCD redraws its picture from top to
bottom and its pixels are slow, so motion looks sharper if a zone is dark while the pixels in
front of it change. There are two ways to do that:

- *Black frames* turn the whole backlight off for a part of every frame.
- *Block scanning* divides the zones into horizontal *bands*, which light one after another,
  behind the LCD's own scan. A *band time* is the time that this scan takes to cross one band.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from .errors import InputError, require_whole
from .settings import check_settings, setting

__all__ = ["Backlight"]

MAX_BANDS = 16  # each band needs a PWM period, and at most 16 (980 Hz) fit a 60 Hz frame
NO_BAND = -1  # in `band_map`, for an output that has no LED

BandMap = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, kw_only=True)
class Backlight:
    """How a chain of SCT2518 is run: the `[backlight]` table of a display file.

    The defaults give a steady backlight. Pass other settings to `Chain` as its `backlight`.

    Parameters
    ----------
    pwm_clock
        With "gclk" the controller drives GCKI and locks it to the frame, so levels are exact.
        With "oscillator" each chip uses its own clock, and dim levels come out too bright.
    pwm_hz
        About how many PWM periods GCKI makes in a second. The default is near 400.
    vsync
        Whether the video source's Vsync is wired to the controller and starts each frame.
    vsync_edge
        The edge of Vsync that starts a frame.
    vsync_margin
        The share of a frame by which Vsync may come early. The backlight is dark for that time.
    black
        The share of each frame for which the whole backlight is dark.
    black_by
        How that dark time is made: by holding OEI low ("oe"), or by loading zeros ("data").
    bands
        The number of bands. More than 1 turns block scanning on.
    bands_by
        How a band is made dark. With "data" the chain is loaded once in every band time, with
        zeros for the dark bands. With "oe" it is loaded once a frame, and each band has an OEI
        pin of its own, so a band must consist of whole chips.
    bands_lit
        How many bands are lit at a time. The default is half of them.
    band_delay
        How many band times pass from the LCD's scan entering a band until that band lights. By
        default a band lights as late as it can, and goes dark as the scan comes back.
    fbi
        Whether the controller drives FBI of the first chip, and so starts open detection.
    fbi_ms
        How long after its start the controller raises FBI, in milliseconds.
    fbo
        Whether the controller reads FBO of the last chip, and reports it to the PC.
    dimming
        How the PC reduces the pixels in front of a zone to one level.
    blend
        For `dimming = "blend"`, the weight of the brightest pixel. The mean has the rest.
    smoothing_ms
        The time constant with which the PC lets zones follow an animation, in milliseconds.
    band_map
        For each lane, the band of each LED. It is no key of the file: `with_rows` computes it.
        Without it, the bands divide the LEDs in chain order, lane after lane.

    Raises
    ------
    InputError
        If a value is out of range, or two settings exclude each other.

    Examples
    --------
    >>> Backlight(bands=4, bands_by="oe").oe_pins
    4
    """

    pwm_clock: Literal["gclk", "oscillator"] = "gclk"
    pwm_hz: float | None = setting(None, low=1, high=1e6)
    vsync: bool = False
    vsync_edge: Literal["rising", "falling"] = "rising"
    vsync_margin: float = setting(0.05, low=0.01, high=0.5)
    black: float = setting(0, low=0, high=0.95)
    black_by: Literal["oe", "data"] = "oe"
    bands: int = setting(1, low=1, high=MAX_BANDS)
    bands_by: Literal["data", "oe"] = "data"
    bands_lit: int | None = None
    band_delay: int | None = None
    fbi: bool = False
    fbi_ms: float = setting(125, low=0.1, high=10_000)
    fbo: bool = False
    dimming: Literal["maximum", "mean", "blend"] = "mean"
    blend: float = setting(0.5, low=0, high=1)
    smoothing_ms: float = setting(0, low=0, high=10_000)
    band_map: BandMap | None = field(default=None, repr=False, metadata={"key": False})

    def __post_init__(self) -> None:
        check_settings(self)
        if self.pwm_hz is not None and self.pwm_clock == "oscillator":
            raise InputError('the oscillator fixes pwm_hz: remove it or set pwm_clock = "gclk"')
        if self.bands == 1 and (self.bands_lit is not None or self.band_delay is not None):
            raise InputError("bands_lit and band_delay need block scanning: set bands to 2 or more")
        if self.bands == 1 and self.bands_by == "oe":
            raise InputError('bands_by = "oe" needs block scanning: set bands to 2 or more')
        if self.bands_lit is not None:
            require_whole("bands_lit", self.bands_lit, 1, self.bands)
        if self.band_delay is not None:
            require_whole("band_delay", self.band_delay, 0, self.bands - 1)
        if self.black and self.bands > 1:
            raise InputError("black and bands exclude each other: lower bands_lit for more dark")
        if self.band_map:
            object.__setattr__(self, "band_map", tuple(map(tuple, self.band_map)))
            lowest = NO_BAND if self.bands_by == "oe" else 0
            for band in {band for lane in self.band_map for band in lane}:
                require_whole("each band in band_map", int(band), lowest, self.bands - 1)

    @property
    def oe_pins(self) -> int:
        """How many OEI pins the controller has."""
        return self.bands if self.bands_by == "oe" else 1

    @property
    def outputs(self) -> dict[str, int]:
        """The controller's optional output ports that these settings use, with their widths."""
        used = {"gclk": self.pwm_clock == "gclk", "fbi": self.fbi}
        return {role: 1 for role, wired in used.items() if wired}

    @property
    def unwired(self) -> set[str]:
        """The controller's optional output ports that these settings leave out."""
        return {"gclk", "fbi"} - self.outputs.keys()

    @property
    def inputs(self) -> dict[str, int]:
        """The controller's input ports that these settings use, with their widths."""
        return {role: 1 for role in ("vsync", "fbo") if getattr(self, role)}

    def with_rows(self, rows: Iterable[Iterable[int]], height: int) -> Self:
        """Return these settings with bands that run down the picture, band 0 at its top.

        A picture of a single row keeps its bands in chain order.

        Parameters
        ----------
        rows
            For each lane, the picture row of each LED, or -1 for an output without an LED.
        height
            The number of rows in the picture.
        """
        if self.bands == 1 or height == 1:
            return self
        if self.bands > height:
            raise InputError(f"bands = {self.bands} is more than the {height} rows of zones")
        # With "oe", an unused output must not tie its chip to a band. With "data" it is sent
        # with band 0, which is part of the checksum that boards report.
        unused = NO_BAND if self.bands_by == "oe" else 0
        band_map = tuple(
            tuple(unused if row < 0 else int(row) * self.bands // height for row in lane)
            for lane in rows
        )
        return replace(self, band_map=band_map)


def led_bands(backlight: Backlight, lanes: int, leds: int) -> BandMap:
    """Return the band of each LED, for `lanes` lanes of `leds` LEDs."""
    bands, zones = backlight.bands, lanes * leds
    if bands > zones:
        raise InputError(f"bands = {bands} is more than the {zones} zones")
    if backlight.band_map and [len(lane) for lane in backlight.band_map] != [leds] * lanes:
        raise InputError(f"band_map must have {lanes} lanes of {leds} bands")
    return backlight.band_map or tuple(
        tuple(zone * bands // zones for zone in range(first, first + leds))
        for first in range(0, zones, leds)
    )


@functools.lru_cache(maxsize=4)  # a plan is made for each system clock of a board
def chip_bands(backlight: Backlight, lanes: int, chips: int, outputs: int) -> BandMap:
    """Return the band of each chip, for `lanes` lanes of `chips` chips with so many outputs.

    A chip without LEDs joins band 0. Raises `InputError` if a chip has LEDs in several bands.
    """

    def band_of(lane: int, chip: int) -> int:
        bands = sorted(set(band_map[lane][chip * outputs : (chip + 1) * outputs]) - {NO_BAND})
        if len(bands) > 1:
            where = f" of lane {lane}" if lanes > 1 else ""
            raise InputError(
                f'bands_by = "oe" switches whole chips, but chip {chip}{where} has zones in bands '
                f"{bands[0]} and {bands[1]}: choose bands and a layout that give each band whole "
                'chips, or use bands_by = "data"'
            )
        return bands[0] if bands else 0

    band_map = led_bands(backlight, lanes, chips * outputs)
    return tuple(tuple(band_of(lane, chip) for chip in range(chips)) for lane in range(lanes))
