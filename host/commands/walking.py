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
    "b: back, a: next row address, l: next lane, a position's number: go there, q: end"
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
    group.add_argument("--first", type=int, metavar="N", help="the position to start at, from 0")


def show_walk(display: Display, args: argparse.Namespace) -> None:
    """Light and name each output in turn. The last one stays lit."""
    walk, position = Walk(display, args.brightness), args.first or 0
    require_whole("--first", position, 0, len(walk) - 1)
    seconds = STEP_S if args.step is None else args.step
    require_number("--step", seconds, 0, MAX_STEP_S)
    by_key = args.step is None and sys.stdin is not None and sys.stdin.isatty()
    with Board(display, args.port, reconnect_s=args.reconnect) as board:
        if by_key:
            print(_KEYS, file=sys.stderr)
        while position < len(walk):
            board.send_levels(walk.levels(position))
            board.flush()
            # A terminal's echo of Enter ends the line.
            print(
                walk.name(position), end=" " if by_key and sys.stdout.isatty() else "\n", flush=True
            )
            if by_key:
                position = _asked_position(walk, position, sys.stdin.readline() or "q")
            else:
                board.wait(seconds)
                position += 1


def _asked_position(walk: Walk, position: int, line: str) -> int:
    """Return the position in the walk that a typed line asks for. An unknown key stays put."""
    chain, key = walk.display.chain, line.strip().lower()
    moves = {
        "": position + 1,
        "b": max(0, position - 1),
        "a": (position // chain.length + 1) * chain.length,
        "l": (position // chain.leds + 1) * chain.leds,
        "q": len(walk),
    }
    if key in moves:
        return moves[key]
    if key.isdecimal() and len(key) < 10 and int(key) < len(walk):
        return int(key)
    print(_KEYS, file=sys.stderr)
    return position
