"""Draws the manual's wiring diagrams, with the pins and parts that `ledchain info` gives.

It needs the extra `plot`, and writes into docs/images unless a folder is named::

    python docs/draw/wiring.py [FOLDER]
"""

import io
import sys
from itertools import pairwise
from pathlib import Path

import schemdraw
from PIL import Image
from schemdraw import elements, logic

from ledchain.host import Display, load_display
from ledchain.host.power.report import power_report

Point = tuple[float, float]

IMAGES = Path(__file__).parents[1] / "images"
SIGNAL, SUPPLY, PART = "#1659a8", "#c0261c", "#f3f0e6"
NO_OFFSET = (-0.1, -0.1)  # cancels the offset that schemdraw adds to every label
# The converter of examples/supply_loop.py: 11.3 to 14.4 V.
DIVIDER = {"vref": 1.25, "r1_ohm": 100e3, "r2_ohm": 12.4e3, "r3_ohm": 40.2e3}


def ohms(value: float | None) -> str:
    assert value
    return f"{value / 1e3:g} kΩ" if value >= 1e3 else f"{value:g} Ω"


class Sheet:
    """A schematic on which everything is placed by its coordinates."""

    def __init__(self) -> None:
        self._drawing = schemdraw.Drawing(show=False, fontsize=11, lw=1.4, inches_per_unit=0.42)
        self.add = self._drawing.add

    def text(self, at: Point, text: str, align: str = "center", **style: object) -> None:
        self.add(elements.Label().at(at).right().label(text, halign=align, ofst=NO_OFFSET, **style))

    def box(
        self, corner: Point, far: Point, left: dict[float, str], right: dict[float, str], title: str
    ) -> None:
        """Draw a part. `left` and `right` map the height of each pin on that side to its name."""
        (x0, _), (x1, y1) = corner, far
        self.add(elements.Rect(corner, far).at((0, 0)).right().fill(PART).zorder(0))
        self.text(((x0 + x1) / 2, y1 - 0.45), title, fontsize=12)
        for pins, x, align in ((left, x0 + 0.15, "left"), (right, x1 - 0.15, "right")):
            for y, name in pins.items():
                self.text((x, y), name, align, fontsize=10)

    def wire(self, *points: Point, color: str = "black", dashed: bool = False) -> None:
        for start, end in pairwise(points):
            self.add(elements.Line(ls="--" if dashed else "-").endpoints(start, end).color(color))

    def dot(self, *points: Point, color: str = "black") -> None:
        for point in points:
            self.add(elements.Dot(radius=0.09).at(point).color(color))

    def upright(self, kind: type, x: float, top: float, bottom: float, value: str = "") -> None:
        """Draw a resistor or another part with two ends vertically, with its value beside it."""
        self.add(kind().endpoints((x, top), (x, bottom)))
        self.text((x + 0.38, (top + bottom) / 2), value, "left", fontsize=10)

    def ground(self, *points: Point) -> None:
        for point in points:
            self.add(elements.Ground().at(point).right())

    def supply(self, name: str, *points: Point) -> None:
        for x, y in points:
            self.wire((x, y), (x, y + 0.3), color=SUPPLY)
            self.wire((x - 0.25, y + 0.3), (x + 0.25, y + 0.3), color=SUPPLY)
            self.text((x, y + 0.6), name, color=SUPPLY, fontsize=10)

    def save(self, path: Path) -> None:
        picture = io.BytesIO()
        self._drawing.draw(show=False).getfig().savefig(
            picture, dpi=100, bbox_inches="tight", facecolor="white"
        )
        Image.open(picture).convert("RGB").quantize(48, dither=Image.Dither.NONE).save(
            path, optimize=True
        )


def obegransad() -> Sheet:
    display, sheet = load_display("obegransad"), Sheet()
    (pull,) = power_report(display).pulls
    # In the order of the panel's pads: the wire, its height, the pad, and the gate's two pins.
    rows = [
        ("latch", 8, "CLA", 2, 3),
        ("clk", 7, "CLK", 5, 6),
        ("data0", 6, "DI", 9, 8),
        ("oe", 3, "EN", 12, 11),
    ]
    board = {y: f"{wire}   {display.pins[wire]}" for wire, y, *_ in rows}
    sheet.box((0, -0.6), (3.2, 9.6), {}, board | {0: "GND   1A.5"}, display.board.name)
    inputs = {y: f"{pin}   {n}A" for n, (_, y, _, pin, _) in enumerate(rows, 1)}
    outputs = {y: f"{n}Y   {pin}" for n, (_, y, _, _, pin) in enumerate(rows, 1)}
    sheet.box((7.2, 1.2), (12.3, 9.6), inputs, outputs, "74AHCT125")
    pads = {y: pad for _, y, pad, *_ in rows} | {11: "VCC, 5 V", 0: "GND"}
    sheet.box((16, -0.6), (20.4, 12.4), pads, {}, "OBEGRÄNSAD")
    sheet.text((18.2, 4.5), "IN pads, with the\nmicrocontroller\nremoved", fontsize=10)
    for _, y, *_ in rows:
        sheet.wire((3.2, y), (7.2, y), color=SIGNAL)
        sheet.wire((12.3, y), (16, y), color=SIGNAL)

    sheet.wire((16, 11), (9.75, 11), (9.75, 9.6), color=SUPPLY)
    sheet.text((9.6, 10), "14", "right", fontsize=10)
    sheet.supply("VCC", (9.75, 11), (5, 4.8))
    sheet.upright(elements.Capacitor, 13, 11, 9.4, "100 nF")
    sheet.ground((13, 9.4))
    sheet.dot((9.75, 11), (13, 11), color=SUPPLY)
    sheet.wire((3.2, 0), (16, 0))
    sheet.wire((9.75, 1.2), (9.75, 0))
    sheet.text((9.75, 1.8), "ground 7, and the enables\n1, 4, 10 and 13", fontsize=10)
    sheet.upright(elements.Resistor, 5, 4.8, 3, ohms(pull.to_vdd_ohm))
    sheet.upright(elements.Resistor, 5, 3, 0, ohms(pull.to_ground_ohm))
    sheet.dot((5, 3), (5, 0), (9.75, 0))
    sheet.ground((5, 0))
    return sheet


def _chain(sheet: Sheet, display: Display) -> None:
    """Draw the FPGA, the buffer, and the first and last chip."""
    chip, report = display.chain.chip, power_report(display)
    rows = {"clk": 16, "data": 15, "sync": 14, "oe": 13, "gclk": 12}
    wires = {role: "data0" if role == "data" else role for role in rows}
    board = {y: f"{wires[role]}   {display.pins[wires[role]]}" for role, y in rows.items()}
    sheet.box((0, 10.2), (3, 17.6), {}, board | {11: "GND   1A.5"}, display.board.name)
    sheet.wire((3, 11), (3.5, 11), (3.5, 10.2))
    inputs = {y: f"A{n}" for n, y in enumerate(rows.values(), 1)}
    outputs = {y: f"Y{n}" for n, y in enumerate(rows.values(), 1)}
    sheet.box((8, 10.2), (11, 17.6), inputs, outputs, "74AHCT541")
    sheet.text((9.5, 10.85), "GND, enables,\nA6 to A8", fontsize=10)
    sheet.supply("VDD", (9.5, 17.6))
    sheet.ground((3.5, 10.2), (9.5, 10.2))
    for y in rows.values():
        sheet.wire((3, y), (8, y), color=SIGNAL)
        sheet.wire((11, y), (14, y), color=SIGNAL)
    for x, pull in zip((4.5, 6.3), report.pulls, strict=True):
        sheet.wire((x, rows[pull.role]), (x, 11.9))
        sheet.upright(elements.Resistor, x, 11.9, 10.2, ohms(pull.to_ground_ohm))
        sheet.dot((x, rows[pull.role]))
        sheet.ground((x, 10.2))

    heights = rows | {"fbi": 11}
    inputs = {y: chip.pins[role] for role, y in heights.items()}
    outputs = {heights[pin.feeds]: pin.label for pin in chip.pinout if pin.feeds}
    for x, which in ((14, "first"), (21.5, "last")):
        sheet.box((x, 10.2), (x + 4, 17.6), inputs, outputs, f"{which} {chip.name}")
        sheet.supply("VDD", (x + 0.6, 17.6))
        sheet.upright(elements.LED, x + 2.2, 19.4, 17.6)
        sheet.text((x + 3.1, 18.5), "a string on\neach OUT", "left", fontsize=10)
        sheet.supply("VLED", (x + 2.2, 19.4))
        sheet.upright(elements.Resistor, x + 2.2, 10.2, 8.6, "REXT")
        sheet.ground((x + 0.6, 10.2), (x + 2.2, 8.6))
    for y in outputs:
        sheet.wire((18, y), (21.5, y), color=SIGNAL, dashed=True)
    for role in ("oe", "gclk"):
        sheet.text((12.3, rows[role] + 0.3), chip.pins[role], color=SIGNAL, fontsize=10)
        sheet.wire((20.7, rows[role]), (21.5, rows[role]), color=SIGNAL)
        sheet.text((20.6, rows[role]), chip.pins[role], "right", color=SIGNAL, fontsize=10)


def _supervisor(sheet: Sheet, display: Display) -> None:
    part = power_report(display).supervisor
    assert part
    sheet.box((6, 2.4), (10, 6.8), {4.8: "SENSE", 3.3: "CT"}, {4.8: "RESET/"}, part.part)
    sheet.supply("VDD", (8, 6.8), (11, 6.6))
    sheet.supply("VLED", (2, 6.6))
    sheet.upright(elements.Resistor, 2, 6.6, 4.8, ohms(part.upper_ohm))
    sheet.upright(elements.Resistor, 2, 4.8, 1.9, ohms(part.lower_ohm))
    sheet.wire((2, 4.8), (6, 4.8))
    sheet.wire((4.2, 3.3), (6, 3.3))
    sheet.upright(elements.Capacitor, 4.2, 3.3, 1.9, f"{part.delay_nf:g} nF")
    sheet.ground((2, 1.9), (4.2, 1.9), (8, 2.4))
    sheet.upright(elements.Resistor, 11, 6.6, 4.8, "10 kΩ")
    sheet.wire((10, 4.8), (13.2, 4.8), (13.2, 11), (14, 11), color=SIGNAL)
    sheet.dot((2, 4.8), (11, 4.8))
    note = f"FBI rises {part.delay_ms:.0f} ms after VDD is on and VLED is over {part.trip_v:.1f} V."
    sheet.text((6.5, 0.2), note)


def _converter(sheet: Sheet, display: Display) -> None:
    divider = power_report(display).divider
    assert divider
    sheet.box((14.4, 3), (17.6, 7.4), {}, {6.2: "OUT", 4.4: f"FB, {DIVIDER['vref']} V"}, "DC/DC")
    sheet.wire((17.6, 6.2), (18.8, 6.2), color=SUPPLY)
    sheet.supply("VLED", (18.8, 6.2))
    sheet.upright(elements.Resistor, 18.8, 6.2, 4.4, f"R1\n{ohms(divider.r1_ohm)}")
    sheet.upright(elements.Resistor, 18.8, 4.4, 1.9, f"R2\n{ohms(divider.r2_ohm)}")
    sheet.wire((17.6, 4.4), (21.4, 4.4))
    sheet.upright(elements.Resistor, 21.4, 4.4, 3, f"R3\n{ohms(divider.r3_ohm)}")
    switch = sheet.add(elements.NFet().right().at((21.4, 3)).anchor("drain"))
    y = switch.gate.y
    sheet.add(logic.Not().endpoints((26.2, y), switch.gate))
    sheet.text((24.9, y + 0.9), "on VDD", fontsize=10)
    sheet.wire((25.5, 11), (26.2, 11), (26.2, y), color=SIGNAL)
    sheet.ground((16, 3), (18.8, 1.9), switch.source)
    sheet.dot((18.8, 4.4))
    sheet.dot((18.8, 6.2), color=SUPPLY)
    note = f"VLED is {divider.vled_min:.1f} V with FBO high, {divider.vled_max:.1f} V with it low."
    sheet.text((20.3, 0.2), note)


def sct2518() -> Sheet:
    display, sheet = Display.from_dict({"base": "sct2518-backlight", "power": DIVIDER}), Sheet()
    for draw in (_chain, _supervisor, _converter):
        draw(sheet, display)
    return sheet


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else IMAGES
    for diagram in (obegransad, sct2518):
        diagram().save(folder / f"wiring-{diagram.__name__}.png")
