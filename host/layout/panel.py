"""Makes the path that a `[panel]` table describes: a scanned display of equal panels.

A panel has one *part* for each group of lanes, such as the upper and lower halves of a HUB75 panel.
A part is divided from the top into *stripes* of `scan` rows each. One address lights the same row
in every stripe, and the shift registers hold all those rows as one *run* of pixels. On a panel with
several stripes the run is *folded*: it covers a block of `fold` pixels in each stripe in turn, and
then moves on to the right. The key `bands` gives the order of the stripes.

For example, a part of 4x4 pixels with `scan = 2` has two stripes. With `fold = 2`,
`bands = [1, 0]` and `backwards = [0]`, the pixels of address 0 are shifted in this order::

    stripe 0, row 0    3 2 7 6
              row 1    . . . .
    stripe 1, row 2    0 1 4 5
              row 3    . . . .

Address 1 has the same order, one row lower. Where panels are chained, each run passes through all
of them, and the bits that are shifted first end up in the panel farthest from the controller.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...gateware.chain import MAX_LANES, MAX_LEDS
from ...gateware.errors import InputError
from ...gateware.settings import check_settings, setting
from ...sim.arrays import Ints
from ..files.folder import Folder
from ..files.table import shown
from .layout import Pixels
from .maps import read_map
from .places import UNUSED, PixelPath, check_size, moved

__all__: list[str] = []

FOLD_KEYS = ("fold", "bands", "backwards")  # the keys that `map` replaces
_TURNS = ((), (0,), (90,), (180,), (270,))  # what may follow the column and row in `places`


@dataclass(frozen=True, kw_only=True)
class PanelTable:
    """The `[panel]` table of a display file.

    Parameters
    ----------
    width, height
        The size of one upright panel in pixels. With a `map`, they may be left out.
    fold
        How many pixels are shifted from one stripe before the next. The default is the width.
    bands
        The stripes in the order in which they are shifted. The top one is 0, and comes first by
        default.
    backwards
        The stripes whose blocks run from right to left.
    map
        The place of each pixel in the order of shifting. It replaces the three keys above.
    places
        The column, row and clockwise turn of each panel, starting nearest to the controller.
    parallel
        The number of chains of panels, each on lanes of its own. `places` lists one chain after
        another.
    """

    width: int | None = setting(None, low=1, high=MAX_LEDS)
    height: int | None = setting(None, low=1, high=MAX_LEDS)
    fold: int | None = setting(None, low=1, high=MAX_LEDS)
    bands: tuple[int, ...] = ()
    backwards: tuple[int, ...] = ()
    map: Any = None
    places: tuple[tuple[int, ...], ...] = ((0, 0, 0),)
    parallel: int = setting(1, low=1, high=MAX_LANES)

    def __post_init__(self) -> None:
        check_settings(self)
        if self.map is None and not (self.width and self.height):
            raise InputError("[panel] needs both width and height, those of one panel")
        for key in FOLD_KEYS:
            if self.map is not None and getattr(self, key):
                raise InputError(f"panel.map gives the whole order, so remove panel.{key}")
        if self.width and self.fold and self.width % self.fold:
            raise InputError(
                f"panel.fold = {self.fold} does not divide panel.width = {self.width}: "
                "give the pixels of one block, which `ledchain show --walk` reveals"
            )
        self._check_places()

    def _check_places(self) -> None:
        if not self.places or len(self.places) % self.parallel:
            raise InputError(
                f"panel.places lists {len(self.places)} panels: give each of the "
                f"parallel = {self.parallel} chains as many, and at least one"
            )
        taken: dict[tuple[int, ...], int] = {}
        for number, place in enumerate(self.places, 1):
            if len(place) < 2 or min(place) < 0 or place[2:] not in _TURNS:
                raise InputError(
                    f"entry {number} of panel.places must be [column, row, turn], counted from 0 "
                    f"and turned by 0, 90, 180 or 270, not {shown(place)}"
                )
            if (first := taken.setdefault(place[:2], number)) != number:
                raise InputError(
                    f"panel.places puts panels {first} and {number} both in column {place[0]}, "
                    f"row {place[1]}: give each a place of its own"
                )


class PanelOrder:
    """The order in which the pixels of a `[panel]` table are shifted.

    `pixels` supplies the lanes, the scan and the colours. Its number of chips is not used, since
    that number follows from the panels: see `chips`.
    """

    def __init__(self, panel: PanelTable, pixels: Pixels, folder: Folder) -> None:
        self.warnings: list[str] = []
        self._panel, self._pixels, self._scan = panel, pixels, pixels.chain.scan
        self._parts, spare = divmod(pixels.groups, panel.parallel)
        if spare:
            raise InputError(
                f"panel.parallel = {panel.parallel} chains cannot share lanes = "
                f"{pixels.chain.lanes}: give each chain as many lanes"
            )
        self._runs = self._parts * self._scan
        self._one_panel = self._folded() if panel.map is None else self._mapped(folder)

    @property
    def chips(self) -> int:
        """How many chips the panels have on each lane."""
        chain, count = self._pixels.chain, len(self._panel.places) // self._panel.parallel
        outputs = count * self._run_length * self._pixels.outputs_per_pixel
        chips, spare = divmod(outputs, chain.chip.outputs)
        if spare:
            raise InputError(
                f"[panel] has {outputs} outputs on a lane, which do not fill chips of "
                f"{chain.chip.outputs}: check panel.width, panel.height, scan and chip"
            )
        if outputs * chain.scan * chain.lanes > MAX_LEDS:
            raise InputError(
                f"[panel] has {outputs * chain.scan * chain.lanes} LEDs and the limit is "
                f"{MAX_LEDS}: use fewer or smaller panels"
            )
        return chips

    def path(self) -> PixelPath:
        """The path through all panels. It lists run after run, each in the order of shifting."""
        places = np.array([(*place, 0)[:3] for place in self._panel.places])
        turned = {turn: self._one_panel.mounted(turn) for turn in set(places[:, 2].tolist())}
        (width, height), *others = {(one.width, one.height) for one in turned.values()}
        if others:
            raise InputError(
                "panel.places mixes upright and sideways panels, so they must be square"
            )
        columns, rows = (places[:, :2].max(axis=0) + 1).tolist()
        check_size("panel", columns * width, rows * height)
        panels = np.stack([turned[turn].places for turn in places[:, 2]])
        panels = moved(panels, places[:, None, :2] * (width, height))
        # The axes are chain, panel, run, pixel and coordinate. Reverse the panels, since the
        # farthest is shifted first, and then swap them with the runs, since a run crosses them all.
        chains = panels.reshape(self._panel.parallel, -1, self._runs, self._run_length, 2)[:, ::-1]
        return PixelPath(chains.swapaxes(1, 2).reshape(-1, 2), columns * width, rows * height)

    @property
    def _run_length(self) -> int:
        """How many pixels of a run lie in one panel."""
        return len(self._one_panel.places) // self._runs

    def _stripe_count(self, height: int) -> int:
        """How many stripes each part of a panel has."""
        stripes, spare = divmod(height, self._runs)
        if spare:
            raise InputError(
                f"panel.height = {height} must be a multiple of {self._runs}, for scan = "
                f"{self._scan} on {self._parts} {'groups' if self._parts > 1 else 'group'} of "
                "lanes: check scan, lanes and panel.parallel"
            )
        return stripes

    def _repeated(self, first: Ints, width: int, height: int) -> PixelPath:
        """One panel's path, from its first run: every other run is the same, but lower down."""
        part, address = np.divmod(np.arange(self._runs), self._scan)
        down = part * (height // self._parts) + address
        places = moved(first, down[:, None, None] * (0, 1))
        return PixelPath(places.reshape(-1, 2), width, height)

    def _folded(self) -> PixelPath:
        """One panel's path, from the keys `fold`, `bands` and `backwards`."""
        panel = self._panel
        assert panel.width and panel.height
        check_size("panel", panel.width, panel.height)
        count, fold = self._stripe_count(panel.height), panel.fold or panel.width
        have = f"panel.height = {panel.height} at scan = {self._scan} has " + (
            f"stripes 0 to {count - 1}" if count > 1 else "only stripe 0"
        )
        if panel.bands and sorted(panel.bands) != list(range(count)):
            raise InputError(
                f"panel.bands = {shown(panel.bands)} must list each stripe once: {have}"
            )
        if not set(panel.backwards) <= set(range(count)):
            raise InputError(
                f"panel.backwards = {shown(panel.backwards)} must list stripes: {have}"
            )
        block, nth_stripe, along = np.indices((panel.width // fold, count, fold)).reshape(3, -1)
        stripe = np.array(panel.bands or range(count))[nth_stripe]
        x = block * fold + np.where(np.isin(stripe, panel.backwards), fold - 1 - along, along)
        return self._repeated(np.stack([x, stripe * self._scan], 1), panel.width, panel.height)

    def _mapped(self, folder: Folder) -> PixelPath:
        """One panel's path, from a map of either its first run or all its runs.

        The map is taken as the first run if the table gives `height`, and the map names only rows
        that address 0 lights in the top part. The other runs then repeat it lower down.
        """
        panel = self._panel
        listed = read_map(panel.map, "panel", folder, width=panel.width, height=panel.height)
        width, height = panel.width or listed.width, panel.height or listed.height
        check_size("panel", width, height, len(listed.places))
        rows = listed.places[listed.places[:, 1] != UNUSED, 1]
        # The first run lies wholly in the first part, and there in the top row of each stripe.
        beyond_first_run = (rows % self._scan).any() or rows.max() >= height // self._parts
        if panel.height and not beyond_first_run:
            self._stripe_count(height)
            check_size("panel", width, height, len(listed.places) * self._runs)
            return self._repeated(self._padded(listed.places[None])[0], width, height)
        # A map with no more pixels than one run has cannot have been meant for all the runs.
        one_run = self._runs > 1 and len(rows) <= width * height // self._runs
        if one_run or len(listed.places) % self._runs:
            raise InputError(
                f"panel.map has {len(listed.places)} entries: give panel.height and list the rows "
                f"of the first address only, or list as many entries for each of the {self._runs} "
                "lanes and addresses"
            )
        runs = self._padded(listed.places.reshape(self._runs, -1, 2))
        return PixelPath(runs.reshape(-1, 2), width, height)

    def _padded(self, runs: Ints) -> Ints:
        """Extend runs to a whole chip with unused pixels. Other programs' maps end at an LED."""
        outputs, listed = self._pixels.chain.chip.outputs, runs.shape[1]
        missing = -listed % (outputs // np.gcd(outputs, self._pixels.outputs_per_pixel))
        if missing:
            self.warnings.append(
                f"panel.map lists {listed} of the {listed + missing} pixels that a panel's chips "
                "take for an address, so the last stay dark: write [-1, -1] for each unused one"
            )
        return np.pad(runs, ((0, 0), (0, missing), (0, 0)), constant_values=UNUSED)
