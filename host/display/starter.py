"""The text of the display file that `ledchain init` writes.

The file sets as little as it can, and lists the keys that people change most as comments. Each of
those shows the value that the key has anyway, so removing its `#` changes nothing until the value
is edited. Keys that do not apply to the display's chip are left out.
"""

import json
import math
from collections import defaultdict
from typing import Any

from ...gateware.chain import role_of
from .display import Display
from .keys import read_keys

__all__: list[str] = []

_HEAD = """\
# A display file for ledchain. A line that starts with # has no effect. The keys on such lines
# show their present values: to change one, remove the # and edit the value.
# The manual's page "Display files" describes every key.
"""
_WITHOUT_BASE = {"chip": "sct2024", "chips": 16}
_MEANINGS = {
    "base": "Every key that this file does not set comes from this preset.",
    "chip": "The driver chip. `ledchain presets` shows an example of each.",
    "chips": "How many chips are chained on each data pin.",
    "lanes": "How many chains there are, each on a data pin of its own.",
    "scan": "How many rows take turns on the same outputs; 1 if none do.",
    "vdd": "The chips' supply in volts, which selects the timing limits.",
    "rext_ohm": "The resistor that sets the LEDs' current.",
    "clock_mhz": "An upper limit for the clock. Lower it for long wires.",
    "depth": "Bits of grey, 1 to 16. More bits lower the refresh rate.",
    "refresh_hz": "Refresh cycles a second.",
    "color": '"mono", or the outputs of one pixel in order, such as "grb".',
    "gamma": "Light is the picture's value to this power; 1.0 is linear.",
    "board": 'Or "icesugar", "icestick", or the name of a board file.',
    "start": 'Until the first frame: a dim test "pattern", or "dark".',
    "width": "Pixels in a row. The height follows from the chain's length.",
    "serpentine": "Whether every second row is wired backwards.",
    "rotate": "The display is mounted turned clockwise: 0, 90, 180 or 270.",
    "mirror": "Whether it is mirrored left to right.",
}


def starter_text(preset: str | None) -> str:
    """A display file that is based on a preset, or without one describes a chain of SCT2024."""
    given: dict[str, Any] = {"base": preset} if preset else _WITHOUT_BASE
    display, values = Display.from_dict(given), read_keys(given).values
    layout = {"rotate": 0, "mirror": False}
    if not preset:
        layout = {"width": display.width, "serpentine": False} | layout
    layout = {key: values.get("layout", {}).get(key, value) for key, value in layout.items()}
    optional = {key: value for key, value in _top_keys(display, values).items() if key not in given}
    lines = [
        _HEAD,
        *_lines(given, ""),
        "",
        *_lines(optional, "# "),
        "\n[layout]  # Where the LEDs are in the picture.",
        *_lines(layout, "# "),
        "\n[pins]  # Each is a connector of the board, and a pin's number on it.",
        *_lines(_pins_by_role(display), "# "),
    ]
    return "\n".join(lines) + "\n"


def _top_keys(display: Display, values: dict[str, Any]) -> dict[str, Any]:
    """The present values of the keys that are offered. `values` has those that files set."""
    chain = display.chain
    # With a [panel] table, these two follow from the panels and cannot be changed alone.
    size = {} if values.get("panel") else {"chips": chain.chips, "lanes": chain.lanes}
    keys = size | {
        "scan": chain.scan if size and chain.chip.can_scan else None,
        "vdd": chain.vdd,
        "rext_ohm": display.rext_ohm,
        # Rounded up, so that the limit still allows the clock that the plan has chosen.
        "clock_mhz": values.get("clock_mhz", math.ceil(display.plan.clock_hz / 1e4) / 100),
        "depth": None if chain.chip.pwm_bits else chain.bits,
        "refresh_hz": chain.refresh_hz,
        "color": display.color,
        "gamma": display.gamma,
        "board": values.get("board", "icebreaker"),
        "start": display.start,
    }
    return {key: value for key, value in keys.items() if value is not None}


def _pins_by_role(display: Display) -> dict[str, Any]:
    """The pins of the outputs, as `[pins]` has them: the wires data0 and data1 become one list."""
    roles = defaultdict(list)
    for wire, pin in display.pins.items():
        if (role := role_of(wire)) in display.chain.outputs:
            roles[role].append(pin)
    return {role: pins[0] if role in display.pins else pins for role, pins in roles.items()}


def _lines(keys: dict[str, Any], prefix: str) -> list[str]:
    # JSON spells these numbers, words and lists just as TOML does.
    settings = {key: f"{prefix}{key} = {json.dumps(value)}" for key, value in keys.items()}
    return [
        f"{text:23}  # {_MEANINGS[key]}" if key in _MEANINGS else text
        for key, text in settings.items()
    ]
