"""`ledchain virtual`: a simulated board that `show`, `serve` and `doctor` reach by a URL."""

import argparse
import json
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from ...boards.doctor import doctor_config
from ...gateware.doctor.config import DoctorConfig
from ...sim.doctor.bench import DoctorBench
from ...sim.doctor.faults import FORMS, parse_fault
from ...sim.engine import Engine
from ...sim.engine.tools import speed_advice
from ...sim.socket_port import PortTakenError
from ...sim.virtual import VirtualBoard
from ..display import Display
from ..output import refuse_overwriting, whole_file
from ..simulating import ENGINE_NAMES, add_engine_argument, check_writable, picture_format
from ..stored.stored_show import StoredShow
from ..terminal import Screen
from .common import open_display, warn
from .storing import add_show_arguments, input_files, open_show

__all__: list[str] = []

EXAMPLES = """\
ledchain virtual obegransad                   # then give the URL that it prints to `show --port`
ledchain virtual sign.toml -o light.png       # keep a picture of the LEDs up to date
ledchain virtual sign.toml --fault chips=12   # plant a fault for `ledchain doctor` to find
"""
DEFAULT_PORT = 7000
# While the light changes, the terminal and the output files are brought up to date this often.
DRAW_S = 1 / 20
SAVE_S = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("display", metavar="DISPLAY", help="a preset's name or a display file")
    parser.add_argument(
        "--port",
        type=int,
        metavar="N",
        help=f"the TCP port, or 0 for any; default: {DEFAULT_PORT} if it is free, else any",
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT.png", help="keep an up-to-date picture of the LEDs in a file"
    )
    parser.add_argument(
        "--duty", metavar="OUT.json", help="keep each LED's measured duty in a file"
    )
    parser.add_argument(
        "--fault", metavar="FAULT", help=f"a wiring fault that only `ledchain doctor` sees: {FORMS}"
    )
    add_engine_argument(parser)
    add_show_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with ExitStack() as stack:
        # Until the board is up, both signals raise KeyboardInterrupt, which also stops a compiler.
        # From then on they only set `stop`, so that no output file is left half written.
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        try:
            display = open_display(args.display)
            files = _Files(display, args)
            doctor = _doctor_starter(display, args)
            board = stack.enter_context(_open_board(open_show(display, args), doctor, args))
            stop = threading.Event()
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: stop.set())
        except KeyboardInterrupt:
            return 0

        engine = ENGINE_NAMES[board.bench.engine.name]
        print(f"virtual {display.name} is ready in {engine} at {board.url}", flush=True)
        title = f"{board.url} is a virtual {display.name}; Ctrl-C stops it"
        screen = stack.enter_context(Screen(sys.stdout, title))
        draw_due = 0.0
        while not stop.is_set():
            board.poll()
            files.keep(board)
            if screen.live and time.monotonic() >= draw_due:
                screen.draw(display.pixels(_brightness(board)), _status(board))
                draw_due = time.monotonic() + DRAW_S
    return 0


def _doctor_starter(display: Display, args: argparse.Namespace) -> Callable[[], DoctorBench]:
    """Check `--fault` now, and return a function that starts the doctor when a client wants it."""

    def config() -> DoctorConfig:
        real = doctor_config(display.plan, display.baud, display.pins, display.board)
        return replace(real, virtual=True)

    def start() -> DoctorBench:
        doctor = config()
        return DoctorBench.simulate(doctor, parse_fault(args.fault, doctor), Engine(args.engine))

    if args.fault is not None:
        parse_fault(args.fault, config())
        if "echo0" not in display.pins:
            warn("[pins] names no `echo`, so the doctor can find only stuck and bridged pins")
    return start


def _open_board(
    show: StoredShow, doctor: Callable[[], DoctorBench], args: argparse.Namespace
) -> VirtualBoard:
    """Start the board on the port of `--port`, or else on the default port if that is free."""
    board_on = partial(
        VirtualBoard, show.config, engine=Engine(args.engine), flash=show.image(), doctor=doctor
    )
    if show.content and (advice := speed_advice()):
        print(
            f"ledchain: the show will all but stand still; to see it move, {advice}",
            file=sys.stderr,
        )
    if args.port is not None:
        return board_on(args.port)
    try:
        return board_on(DEFAULT_PORT)
    except PortTakenError:
        print(f"ledchain: TCP port {DEFAULT_PORT} is taken; using another", file=sys.stderr)
        return board_on(0)


def _brightness(board: VirtualBoard) -> np.ndarray:
    """Return each LED's light from 0 to 1, where 1 is the duty of the highest level."""
    plan = board.bench.plan
    if board.light is None:
        return np.zeros((plan.chain.lanes, plan.chain.leds))
    return board.light.duty / plan.full_duty


def _status(board: VirtualBoard) -> str:
    """Return the line that the terminal shows under the picture."""
    bench = board.bench
    return (
        f"{'connected' if board.connected else 'no client'}, "
        f"frames {bench.counts['swapped']}, errors {bench.counts['error']}, "
        f"{bench.now / bench.plan.sys_hz:.3f} s simulated{', steady' if board.steady else ''}"
    )


class _Files:
    """The files of `-o` and `--duty`. Making one checks that they can be written."""

    def __init__(self, display: Display, args: argparse.Namespace) -> None:
        self._display, self._picture, self._duty = display, args.output, args.duty
        self._format = None if args.output is None else picture_format(args.output)
        refuse_overwriting(input_files(display, args), {"-o": args.output, "--duty": args.duty})
        for path in (args.output, args.duty):
            if path is not None:
                check_writable(path)
        self._saved: object = None
        self._due = 0.0

    def keep(self, board: VirtualBoard) -> None:
        """Rewrite the files every `SAVE_S`, and at once when the light has become steady."""
        light = board.light
        if light is None or light is self._saved:
            return
        if not board.steady and time.monotonic() < self._due:
            return
        if self._picture is not None:
            with whole_file(self._picture) as scratch:
                self._display.render(_brightness(board)).save(scratch, self._format)
        if self._duty is not None:
            report = {
                "duty": light.duty.tolist(),
                "refresh_hz": 1 / light.seconds,
                "frames": board.bench.counts["swapped"],
                "errors": board.bench.counts["error"],
                "steady": board.steady,
            }
            with whole_file(self._duty) as scratch:
                scratch.write_text(json.dumps(report) + "\n")
        self._saved, self._due = light, time.monotonic() + SAVE_S
