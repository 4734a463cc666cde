"""The board's built-in test pattern, and the test card of `ledchain sim`."""

from typing import Protocol

import numpy as np
from PIL import Image

from ...gateware.config import StartPattern
from ...gateware.transmit.plan import Plan
from ...sim.arrays import Bools, Ints
from ..layout.layout import Layout
from .levels import Budget, round_levels

__all__ = ["test_card"]


# A drawing gives each pixel a stroke, which is lit in that colour on a display that has it.
DARK, RED, GREEN, BLUE, WHITE = range(-1, 4)
_DIM_BITS = 4  # the pattern is at 1/16 of full scale
_LETTER_SIZE, _SLASH_SIZE = 5, 8
_SHORT_STRING = 10  # pixels that three groups and their gaps need, and one more
_FOUR_GROUPS = 13  # pixels, with their gaps
_GLARE = 8  # times as bright
_MIN_FITTED = 0.75  # with fewer of its pixels fitted, a display cannot show a letter


class Canvas(Protocol):
    """What the test card needs of a `Display`."""

    @property
    def width(self) -> int: ...
    @property
    def height(self) -> int: ...
    @property
    def color(self) -> str: ...


def _letter(width: int, height: int) -> Ints:
    """An F and a slash; in a small area, two arms from the top left and a dot at bottom right."""
    strokes = np.full((height, width), DARK)
    if min(width, height) < _LETTER_SIZE:
        # An arm that stops short shows its line's direction. A square needs unequal arms.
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
    """Groups of 1, 2, 3 and more pixels, and a dark last pixel, so the two ends always differ.

    A `brief` count ends after one group of each colour, and lights the last pixel alone.
    """
    strokes = np.full(count, DARK)
    if colored and count < _SHORT_STRING:
        strokes[:WHITE] = (RED, GREEN, BLUE)[:count]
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
    """The stroke of each pixel, in reading order."""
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
    leds = layout.channel_leds
    stroke, color = _strokes(layout, brief=brief)[layout.pixel[leds]], layout.color[leds]
    lit = np.zeros(len(layout.pixel), bool)
    # A stroke in a colour that the display lacks lights all the LEDs of its pixels.
    lit[leds] = (stroke == color) | ((stroke != DARK) & ~np.isin(stroke, color))
    return lit


def _dimmed(plane: int, layout: Layout, budget: Budget | None) -> tuple[Bools, int]:
    """The whole drawing, as far below `plane` as the budget needs."""
    lit = _lit(layout, brief=False)
    while budget and plane and budget.excess_ma(lit * (1 << plane)) > 0:
        plane -= 1
    return round_levels(lit.astype(float), 1, budget) > 0, plane


def _telling(plane: int, layout: Layout, budget: Budget | None, plan: Plan) -> tuple[Bools, int]:
    """For chips whose bit order is a guess: few LEDs, at a level that glares if it is wrong.

    A lower level would only glare more, so the budget takes pixels away instead.
    """

    def misread(plane: int) -> float:
        return (plan.misread_duty(1 << plane) or 0) / plan.full_duty * plan.chain.full_scale

    plane = next((low for low in range(plane, -1, -1) if misread(low) >= _GLARE << low), plane)
    lit = _lit(layout, brief=True)
    if budget:
        worst_ma = budget.step_ma * max(1 << plane, misread(plane))
        so_far_ma = np.cumsum(np.bincount(layout.pixel[lit], worst_ma[lit]))
        lit[lit] = so_far_ma[layout.pixel[lit]] <= budget.limit_ma
    return lit, plane


def start_pattern(plan: Plan, layout: Layout, budget: Budget | None) -> StartPattern:
    """The dim pattern, upright when the layout is right, and within the budget."""
    chain = plan.chain
    plane = max(0, chain.bits - _DIM_BITS)
    if plan.misread_duty(1 << plane) is None:
        lit, plane = _dimmed(plane, layout, budget)
    else:
        lit, plane = _telling(plane, layout, budget, plan)
    lanes = lit.astype(int).reshape(chain.lanes, chain.leds)
    columns = (lanes << np.arange(chain.lanes)[:, None]).sum(axis=0)
    return StartPattern(columns=tuple(columns.tolist()), plane=plane)


def test_card(display: Canvas) -> Image.Image:
    """A ramp from black to full, in bands of each colour, under the test pattern's letter."""
    width, height = display.width, display.height
    y, x = np.mgrid[:height, :width]
    ramp = (x + y) / (width + height - 2) if width * height > 1 else np.ones((1, 1))
    inks = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)], float)
    if not set(display.color) & set("rgb"):
        inks[:] = 1
    flat = min(width, height) >= _LETTER_SIZE
    card = ramp[..., None] * inks[y * len(inks) // height if flat else (x + y) % len(inks)]
    if flat:
        strokes = _letter(width, height)[..., None]
        card = np.where((strokes != DARK) & (strokes != WHITE), inks[strokes[..., 0]], card)
    return Image.fromarray(np.rint(255 * card).astype(np.uint8))


# Keeps pytest from collecting it wherever a test module imports it.
test_card.__test__ = False  # type: ignore[attr-defined]
