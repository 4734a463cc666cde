"""Draws the test pattern that is built into a bitstream, and the test card of `ledchain sim`.

The pattern lets a user see whether the layout in the display file is right, so it looks different
under every turn and mirroring. A panel shows an F, and a string shows groups of 1, 2, 3 and more
pixels. docs/reference/pictures.md has drawings of both.

All lit LEDs have the same level, `1 << plane`, so the bitstream stores only one *bit plane*.
"""

from typing import Protocol

import numpy as np
from PIL import Image

from ...gateware.config import StartPattern
from ...gateware.transmit.plan import Plan
from ...sim.arrays import Bools, Ints
from ..layout.layout import Layout
from .levels import Budget, round_levels

__all__ = ["test_card"]


# A drawing gives each pixel one of these *strokes*. A display that has LEDs of that colour lights
# them, and any other display lights all the LEDs of the pixel.
DARK, RED, GREEN, BLUE, WHITE = range(-1, 4)
_DIM_BITS = 4  # the pattern is at 1/16 of full scale, to spare a supply that is still untested
_LETTER_SIZE = 5  # the shortest side on which an F can be read
_SLASH_SIZE = 8  # the shortest side on which a slash fits beside the F
_SHORT_STRING = 10  # groups of 1, 2 and 3 with a gap after each take 9 pixels; the last stays dark
_FOUR_GROUPS = 13  # the pixels that groups of 1, 2, 3 and 4 and the gaps between them take
# The next two are judgements. A wrong bit order makes the pattern at least this many times as
# bright, so that nobody can miss it.
_GLARE = 8
# With LEDs on a smaller share of its pixels, as on a ring, a layout cannot show a letter.
_MIN_FITTED = 0.75


class Canvas(Protocol):
    """What the test card needs of a `Display`."""

    @property
    def width(self) -> int: ...
    @property
    def height(self) -> int: ...
    @property
    def color(self) -> str: ...


def _letter(width: int, height: int) -> Ints:
    """Draw an F and a slash. A small area gets two arms from the top left, and a dot opposite."""
    strokes = np.full((height, width), DARK)
    if min(width, height) < _LETTER_SIZE:
        # An arm that stops one pixel short shows which way its line runs. On a square the arms must
        # differ, or swapping rows and columns would go unnoticed.
        strokes[:-1, 0] = GREEN
        strokes[0, : width if width == height else -1] = RED
        strokes[-1, -1] = BLUE
        return strokes
    strokes[:, 0] = GREEN
    strokes[0] = RED
    strokes[(height - 1) // 2, 1 : (width + 1) // 2] = BLUE
    if min(width, height) >= _SLASH_SIZE:
        across, up = (width - 1) // 2, (height - 1) // 2
        steps = max(across, up)
        x = np.linspace(width - across, width - 1, steps).round().astype(int)
        y = np.linspace(height - 1, height - up, steps).round().astype(int)
        strokes[y, x] = WHITE
    return strokes


def _counting(count: int, *, colored: bool, brief: bool) -> Ints:
    """Draw groups of 1, 2, 3 and more pixels. The last pixel is dark, so the two ends differ.

    A `brief` drawing stops after four groups, one of each colour, and then lights only the last
    pixel, which shows that data reaches the end of the string.
    """
    strokes = np.full(count, DARK)
    if colored and count < _SHORT_STRING:
        strokes[:3] = (RED, GREEN, BLUE)[:count]
        return strokes
    start, size = 0, 1
    while start < count:
        strokes[start : start + size] = (size - 1) % (WHITE + 1)
        start, size = start + size + 1, size + 1
    strokes[max(1, count - 1) :] = DARK
    if brief and count > _FOUR_GROUPS + 2:
        strokes[_FOUR_GROUPS:] = DARK
        strokes[-1] = RED
    return strokes


def _strokes(layout: Layout, *, brief: bool) -> Ints:
    """Choose the drawing that suits a layout, and return each pixel's stroke in reading order."""
    leds = layout.channel_leds
    fitted, area = np.unique(layout.pixel[leds]), layout.width * layout.height
    string = min(layout.width, layout.height) == 1 or max(layout.width, layout.height) == 2
    if not string and len(fitted) >= _MIN_FITTED * area:
        return _letter(layout.width, layout.height).ravel()
    strokes = np.full(area, DARK)
    colored = bool((layout.color[leds] != WHITE).any())
    strokes[fitted] = _counting(len(fitted), colored=colored, brief=brief)
    return strokes


def _lit(layout: Layout, *, brief: bool) -> Bools:
    """Return for each LED whether the drawing lights it."""
    leds = layout.channel_leds
    stroke, color = _strokes(layout, brief=brief)[layout.pixel[leds]], layout.color[leds]
    lit = np.zeros(len(layout.pixel), bool)
    # A stroke in a colour that the display lacks lights all the LEDs of its pixels.
    lit[leds] = (stroke == color) | ((stroke != DARK) & ~np.isin(stroke, color))
    return lit


def _pattern_for_guessed_order(
    plane: int, layout: Layout, budget: Budget | None, plan: Plan
) -> tuple[Bools, int]:
    """Return the lit LEDs and their bit plane, for chips whose bit order is a guess.

    A chip that reads a low level in the reverse order sees a high one. The plane is chosen so that
    the pattern then glares, which tells the user to change `bit_order`. Lowering the plane would
    make that worse, so the budget is met in both orders by leaving pixels out.
    """

    def misread(plane: int) -> float:
        """Return the level that `1 << plane` looks like if the bit order is wrong."""
        return (plan.misread_duty(1 << plane) or 0) / plan.full_duty * plan.chain.full_scale

    plane = next((low for low in range(plane, -1, -1) if misread(low) >= _GLARE * 2**low), plane)
    lit = _lit(layout, brief=True)
    if budget:
        worst_ma = budget.step_ma * max(1 << plane, misread(plane))
        so_far_ma = np.cumsum(np.bincount(layout.pixel[lit], worst_ma[lit]))
        lit[lit] = so_far_ma[layout.pixel[lit]] <= budget.limit_ma
    return lit, plane


def start_pattern(plan: Plan, layout: Layout, budget: Budget | None) -> StartPattern:
    """Make the pattern that a board shows until its first frame. It keeps to the budget."""
    chain = plan.chain
    plane = max(0, chain.bits - _DIM_BITS)
    if plan.misread_duty(1 << plane) is None:
        lit = _lit(layout, brief=False)
        while budget and plane and budget.excess_ma(lit * (1 << plane)) > 0:
            plane -= 1
        # If even level 1 is over the budget, this leaves some of the LEDs out.
        lit = round_levels(lit.astype(float), 1, budget) > 0
    else:
        lit, plane = _pattern_for_guessed_order(plane, layout, budget, plan)
    lanes = lit.astype(int).reshape(chain.lanes, chain.leds)
    columns = (lanes << np.arange(chain.lanes)[:, None]).sum(axis=0)
    return StartPattern(columns=tuple(columns.tolist()), plane=plane)


def test_card(display: Canvas) -> Image.Image:
    """Draw the picture that `ledchain sim` shows when it is given none.

    It is a diagonal ramp from black to full brightness, in each of the display's colours. If there
    is room, the F of the test pattern lies on top.

    Parameters
    ----------
    display
        The `Display` whose size and colours the card is drawn for.

    Examples
    --------
    >>> from ledchain.host import load_display
    >>> test_card(load_display("obegransad")).size
    (16, 16)
    """
    width, height = display.width, display.height
    y, x = np.mgrid[:height, :width]
    ramp = (x + y) / (width + height - 2) if width * height > 1 else np.ones((1, 1))
    inks = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)], float)
    if not set(display.color) & set("rgb"):
        inks[:] = 1
    has_letter = min(width, height) >= _LETTER_SIZE
    card = ramp[..., None] * inks[y * len(inks) // height if has_letter else (x + y) % len(inks)]
    if has_letter:
        strokes = _letter(width, height)[..., None]
        card = np.where((strokes != DARK) & (strokes != WHITE), inks[strokes[..., 0]], card)
    return Image.fromarray(np.rint(255 * card).astype(np.uint8))


# Keeps pytest from collecting it wherever a test module imports it.
test_card.__test__ = False  # type: ignore[attr-defined]
