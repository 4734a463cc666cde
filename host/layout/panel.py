"""The `[panel]` table: a scanned display of equal panels, each folded by a rule or a map.

A panel has one part for each group of lanes, such as the two halves of a HUB75 panel. An address
lights every `scan`-th row of a part, and each of these rows lies in another *band*.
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
from .places import UNUSED, Path, check_size, moved

__all__: list[str] = []

FOLD_KEYS = ("fold", "bands", "backwards")  # a map replaces them
_TURNS = ((), (0,), (90,), (180,), (270,))  # what may follow a column and a row


@dataclass(frozen=True, kw_only=True)
class Panel:
    """The `[panel]` table of a display file.

    Parameters
    ----------
    width, height: of one upright panel. Only a map's may be left out.
    fold: pixels shifted from one band before the next; by default the width.
    bands: the order in which the bands are shifted; by default from the top, which is 0.
    backwards: bands whose blocks run from right to left.
    map: in place of those three, the place of each pixel in the order of shifting.
    places: column, row and clockwise turn of each panel, the nearest first.
    parallel: chains of panels on lanes of their own. `places` lists one after another.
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
    """The order in which a `Panel` table's pixels are shifted. The chain's length plays no part."""

    def __init__(self, panel: Panel, pixels: Pixels, folder: Folder) -> None:
        self.warnings: list[str] = []
        self._panel, self._pixels, self._scan = panel, pixels, pixels.chain.scan
        self._parts, spare = divmod(pixels.groups, panel.parallel)
        if spare:
            raise InputError(
                f"panel.parallel = {panel.parallel} chains cannot share lanes = "
                f"{pixels.chain.lanes}: give each chain as many lanes"
            )
        self._runs = self._parts * self._scan
        self._one = self._folded() if panel.map is None else self._mapped(folder)

    @property
    def chips(self) -> int:
        """On each lane."""
        chain, count = self._pixels.chain, len(self._panel.places) // self._panel.parallel
        outputs = count * self._run * self._pixels.pitch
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

    def path(self) -> Path:
        """Run after run, each from its first bit shifted, which goes to the farthest panel."""
        places = np.array([(*place, 0)[:3] for place in self._panel.places])
        turned = {turn: self._one.mounted(turn) for turn in set(places[:, 2].tolist())}
        (width, height), *others = {(one.width, one.height) for one in turned.values()}
        if others:
            raise InputError(
                "panel.places mixes upright and sideways panels, so they must be square"
            )
        columns, rows = (places[:, :2].max(axis=0) + 1).tolist()
        check_size("panel", columns * width, rows * height)
        panels = np.stack([turned[turn].places for turn in places[:, 2]])
        panels = moved(panels, places[:, None, :2] * (width, height))
        chains = panels.reshape(self._panel.parallel, -1, self._runs, self._run, 2)[:, ::-1]
        return Path(chains.swapaxes(1, 2).reshape(-1, 2), columns * width, rows * height)

    @property
    def _run(self) -> int:
        return len(self._one.places) // self._runs

    def _band_count(self, height: int) -> int:
        bands, spare = divmod(height, self._runs)
        if spare:
            raise InputError(
                f"panel.height = {height} must be a multiple of {self._runs}, for scan = "
                f"{self._scan} on {self._parts} {'groups' if self._parts > 1 else 'group'} of "
                "lanes: check scan, lanes and panel.parallel"
            )
        return bands

    def _repeated(self, first: Ints, width: int, height: int) -> Path:
        """A panel from the places of its first run. Each later address is one row lower."""
        part, address = np.divmod(np.arange(self._runs), self._scan)
        down = part * (height // self._parts) + address
        places = moved(first, down[:, None, None] * (0, 1))
        return Path(places.reshape(-1, 2), width, height)

    def _folded(self) -> Path:
        panel = self._panel
        assert panel.width and panel.height
        check_size("panel", panel.width, panel.height)
        count, fold = self._band_count(panel.height), panel.fold or panel.width
        have = f"panel.height = {panel.height} at scan = {self._scan} has " + (
            f"bands 0 to {count - 1}" if count > 1 else "only band 0"
        )
        if panel.bands and sorted(panel.bands) != list(range(count)):
            raise InputError(f"panel.bands = {shown(panel.bands)} must list each band once: {have}")
        if not set(panel.backwards) <= set(range(count)):
            raise InputError(f"panel.backwards = {shown(panel.backwards)} must list bands: {have}")
        block, turn, step = np.indices((panel.width // fold, count, fold)).reshape(3, -1)
        band = np.array(panel.bands or range(count))[turn]
        x = block * fold + np.where(np.isin(band, panel.backwards), fold - 1 - step, step)
        return self._repeated(np.stack([x, band * self._scan], 1), panel.width, panel.height)

    def _mapped(self, folder: Folder) -> Path:
        """A map lists the first run, or every run one after another."""
        panel = self._panel
        listed = read_map(panel.map, "panel", folder, width=panel.width, height=panel.height)
        width, height = panel.width or listed.width, panel.height or listed.height
        check_size("panel", width, height, len(listed.places))
        rows = listed.places[listed.places[:, 1] != UNUSED, 1]
        if panel.height and not ((rows % self._scan).any() or rows.max() >= height // self._parts):
            self._band_count(height)
            check_size("panel", width, height, len(listed.places) * self._runs)
            return self._repeated(self._padded(listed.places[None])[0], width, height)
        one_run = self._runs > 1 and len(rows) <= width * height // self._runs
        if one_run or len(listed.places) % self._runs:
            raise InputError(
                f"panel.map has {len(listed.places)} entries: give panel.height and list the rows "
                f"of the first address only, or list as many entries for each of the {self._runs} "
                "lanes and addresses"
            )
        runs = self._padded(listed.places.reshape(self._runs, -1, 2))
        return Path(runs.reshape(-1, 2), width, height)

    def _padded(self, runs: Ints) -> Ints:
        """Runs that end on a whole chip, since the files of other programs end at the last LED."""
        outputs, listed = self._pixels.chain.chip.outputs, runs.shape[1]
        missing = -listed % (outputs // np.gcd(outputs, self._pixels.pitch))
        if missing:
            self.warnings.append(
                f"panel.map lists {listed} of the {listed + missing} pixels that a panel's chips "
                "take for an address, so the last stay dark: write [-1, -1] for each unused one"
            )
        return np.pad(runs, ((0, 0), (0, missing), (0, 0)), constant_values=UNUSED)
