"""`ledchain show --walk`: lights one output after another, at a set pace or by key presses.

The user notes which LED lights for each output, and so learns how an unknown panel is wired.
"""

import argparse
import sys

from ...gateware.errors import require_number, require_whole
from ..board import Board
from ..display import Display
from ..display.walk import Walk

__all__: list[str] = []

STEP_S = 0.5
MAX_STEP_S = 3600
_KEYS = (
    "Enter: next output. Or type one of these, and then Enter:\n"
    "b: back, a: next row address, l: next lane, a step's number: go there, q: end"
)


def add_walk_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("finding a panel's order")
    group.add_argument(
        "--walk", action="store_true", help="light and name one output after another in shift order"
    )
    group.add_argument(
        "--step",
        type=float,
        metavar="SECONDS",
        help=f"how long each output is lit (default: until Enter, or {STEP_S} with no terminal)",
    )
    group.add_argument("--first", type=int, metavar="N", help="the step that the walk starts at")


def show_walk(display: Display, args: argparse.Namespace) -> None:
    """Light and name each output in turn. The last one stays lit."""
    walk, step = Walk(display, args.brightness), args.first or 0
    require_whole("--first", step, 0, len(walk) - 1)
    seconds = STEP_S if args.step is None else args.step
    require_number("--step", seconds, 0, MAX_STEP_S)
    by_key = args.step is None and sys.stdin is not None and sys.stdin.isatty()
    with Board(display, args.port, reconnect_s=args.reconnect) as board:
        if by_key:
            print(_KEYS, file=sys.stderr)
        while step < len(walk):
            board.send_levels(walk.levels(step))
            board.flush()
            # A terminal's echo of Enter ends the line.
            print(walk.name(step), end=" " if by_key and sys.stdout.isatty() else "\n", flush=True)
            if by_key:
                step = _asked_step(walk, step, sys.stdin.readline() or "q")
            else:
                board.wait(seconds)
                step += 1


def _asked_step(walk: Walk, step: int, line: str) -> int:
    """Return the step of the walk that a typed line asks for. An unknown key stays put."""
    chain, key = walk.display.chain, line.strip().lower()
    moves = {
        "": step + 1,
        "b": max(0, step - 1),
        "a": (step // chain.length + 1) * chain.length,
        "l": (step // chain.leds + 1) * chain.leds,
        "q": len(walk),
    }
    if key in moves:
        return moves[key]
    if key.isdecimal() and len(key) < 10 and int(key) < len(walk):
        return int(key)
    print(_KEYS, file=sys.stderr)
    return step
