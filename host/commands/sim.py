"""`ledchain sim`: runs a picture or a text through the controller and the chip cores."""

import argparse
import json
import sys
from contextlib import ExitStack

import numpy as np

from ...gateware.errors import InputError, require_number
from ...sim.arrays import Levels
from ...sim.bench import Measurement
from ...sim.engine import Engine
from ...sim.simulation import simulate
from ..display import Display
from ..output import Progress, refuse_overwriting, whole_file
from ..picture.pattern import test_card
from ..simulating import ENGINE_NAMES, add_engine_argument, heading, picture_format
from .clip_options import add_text_arguments, open_clips
from .common import open_display, warn

__all__: list[str] = []

EXAMPLES = """\
ledchain sim obegransad -o out.png           # draw what the test card would look like
ledchain sim sign.toml logo.gif --at 1.5     # one moment of an animation
ledchain sim frekvens --text Hi --vcd a.vcd  # the pins' waveforms, for a viewer
"""

MAX_AT_S = 86_400  # a day; reaching a moment means decoding everything before it
MAX_SHOWN = 10  # how many violations the summary lists; --json has the rest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("display", metavar="DISPLAY", help="a preset's name or a display file")
    parser.add_argument("picture", metavar="PICTURE", nargs="?", help="default: a test card")
    parser.add_argument("-o", "--output", metavar="OUT.png", help="draw the measured light")
    parser.add_argument("--vcd", metavar="OUT.vcd", help="write the pins from power-on")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--at",
        type=float,
        default=0,
        metavar="SECONDS",
        help="the moment of an animation, video or text to show",
    )
    add_engine_argument(parser)
    add_text_arguments(parser)


def run(args: argparse.Namespace) -> int:
    display = open_display(args.display)
    refuse_overwriting(
        display.files | {"the picture": args.picture, "the font": args.font},
        {"-o": args.output, "--vcd": args.vcd},
    )
    config = display.config  # refuses a bad display before a long video is decoded
    levels = _levels(display, args)
    engine = Engine(args.engine)

    with ExitStack() as stack:
        if args.output is not None:
            image_format = picture_format(args.output)
            rendering = stack.enter_context(whole_file(args.output))
        vcd = None
        if args.vcd is not None:
            scratch = stack.enter_context(whole_file(args.vcd))
            vcd = stack.enter_context(scratch.open("w", encoding="ascii", newline="\n"))
        progress = stack.enter_context(Progress("simulating"))
        result = simulate(config, levels, engine=engine, vcd=vcd, progress=progress)
        if args.output is not None:
            display.render(result.brightness).save(rendering, image_format)

    if args.json:
        print(json.dumps(_as_json(result)))
    else:
        print(_summary(display, levels, result))
        for path in filter(None, (args.output, args.vcd)):
            print(f"wrote {path}")
    if result.violations:
        print(f"ledchain: the pins break the datasheet {result.violations[0]}", file=sys.stderr)
    return 1 if result.violations else 0


def _levels(display: Display, args: argparse.Namespace) -> Levels:
    """The frame to simulate: that of the picture or the text at `--at`, or the test card."""
    require_number("--at", args.at, 0, MAX_AT_S)
    if args.picture is not None and args.text is not None:
        raise InputError("give either PICTURE or --text, not both")
    clips = open_clips(display, [] if args.picture is None else [args.picture], args)
    if not clips:
        return display.levels(test_card(display))
    for warning in clips[0].warnings:
        warn(warning)
    return display.quantise(clips[0].light_at(args.at))


def _as_json(result: Measurement) -> dict[str, object]:
    return {
        "duty": result.duty.tolist(),
        "refresh_hz": result.refresh_hz,
        "violations": [violation.as_dict() for violation in result.violations],
        "levels": result.levels.tolist(),
        "lit": result.lit,
        "full_duty": result.plan.full_duty,
        "engine": result.engine,
    }


def _summary(display: Display, sent: Levels, result: Measurement) -> str:
    plan, chain = result.plan, display.chain
    ticks = result.light.start + result.light.span
    violations = result.violations
    rows = {
        "simulated": f"{ticks / plan.sys_hz * 1e3:.4g} ms, {ticks:,} cycles at "
        f"{plan.sys_hz / 1e6:.5g} MHz, in {ENGINE_NAMES[result.engine]}",
        "refresh": f"{result.refresh_hz:,.1f} Hz",
        "lit": f"{result.lit:.1%} of the time for the brightest LED",
        "levels": _compare(sent, result),
        "timing": f"{len(violations)} violations" if violations else "no violations",
    }
    return "\n".join(
        [
            f"{heading(display)}, {chain.bits} bits",
            *(f"  {name:<10} {text}" for name, text in rows.items()),
            *(f"    {violation}" for violation in violations[:MAX_SHOWN]),
        ]
    )


def _compare(sent: Levels, result: Measurement) -> str:
    """Say whether the LEDs' measured on-times are those of the levels that were sent."""
    plan = result.plan
    errors = result.light.on / plan.step_ticks - sent
    wrong = np.count_nonzero(np.abs(errors) > 1e-6)
    if not wrong:
        return f"all {sent.size:,} on-times are exactly those of the levels sent"
    from ..families.table import family_report  # slow to import, and seldom needed

    cause = family_report(plan.chain.chip).why_inexact(plan)
    return (
        f"{wrong:,} of {sent.size:,} on-times differ from the levels sent, "
        f"by up to {np.abs(errors).max():.3g} levels{f': {cause}' if cause else ''}"
    )
