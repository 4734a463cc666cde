"""Chooses between the `[layout]` and `[panel]` tables, which give every LED its pixel."""

from dataclasses import replace

from ...gateware.chain import MAX_LEDS, Chain
from ...gateware.errors import InputError, require_whole
from ..files.folder import Folder
from ..layout.layout import Layout, Pixels
from ..layout.panel import PanelOrder, PanelTable
from ..layout.paths import MOUNTING_KEYS, rule_path, tile_warning
from .keys import Keys

__all__: list[str] = []


def read_geometry(
    keys: Keys, chain: Chain, color: str, by_lane: bool, folder: Folder
) -> tuple[Chain, Layout]:
    """Return the chain and its layout.

    With a `[panel]` table, the number of chips follows from the panels, and the returned chain has
    that number. Otherwise the chain comes back unchanged.
    """
    rule = keys.values.get("layout", {})
    pixels = Pixels(chain, color, by_lane)
    if keys.values.get("panel"):
        if clash := sorted(rule.keys() - MOUNTING_KEYS):
            raise InputError(
                f"[panel] gives the whole order, so remove layout.{clash[0]}, or move it to "
                f"[panel]; only {' and '.join(MOUNTING_KEYS)} go with it"
                + ("" if keys.own("panel") else f' ([panel] is in base = "{keys.origin.base}")')
            )
        order = _panels(keys, pixels, folder)
        keys.warnings += order.warnings
        pixels = replace(pixels, chain=replace(chain, chips=order.chips))
        path, reverse = order.path(), True  # the first bit shifted lands at the chain's far end
    else:
        path = rule_path(rule, folder, pixels.runs, pixels.run_length)
        reverse = rule.get("reverse", False)
        keys.warnings += tile_warning(path, chain.scan, pixels.run_length)
    mounting = {key: rule[key] for key in MOUNTING_KEYS if key in rule}
    return pixels.chain, pixels.along(path, reverse=reverse, **mounting)


def _panels(keys: Keys, pixels: Pixels, folder: Folder) -> PanelOrder:
    """The order of the panels' pixels, checked against the file's own `chips` if it has that key.

    A file that takes its whole `[panel]` from the base may give a multiple of the base's `chips`.
    A multiple of n means n panels side by side, with the nearest on the right.
    """
    order = PanelOrder(keys.table(PanelTable), pixels, folder)
    chips = keys.values.get("chips", order.chips) if keys.own("chips") else order.chips
    require_whole("chips", chips, 1, MAX_LEDS)
    if chips != order.chips and not keys.own("panel") and not chips % order.chips:
        row = tuple((column, 0) for column in reversed(range(chips // order.chips)))
        order = PanelOrder(keys.table(PanelTable, places=row), pixels, folder)
    if chips != order.chips:
        raise InputError(
            f"chips = {chips}, but the panels have {order.chips} on a lane: remove chips, "
            "which follows from [panel], and list every panel in panel.places"
        )
    return order
