"""The fast engine: a design compiled by Verilator into a shared library, cached by content."""

import ctypes
import functools
import logging
import platform
import re
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from amaranth.back import rtlil, verilog

from ...gateware.cache import cached_file
from ...gateware.errors import RunError
from ..arrays import Words
from .machine import Design, Steps
from .tools import Tool, missing_tool, toolchains

__all__: list[str] = []

_log = logging.getLogger("ledchain.sim")

_HARNESS = Path(__file__).with_name("harness.cpp")
_VERILATE = "--cc --prefix Vdesign --top-module bench -O3 --x-assign 0 -Wno-fatal -Wno-lint"
# Hidden symbols keep the copies of Verilator's runtime in several libraries apart.
_COMPILE = "-std=c++17 -O1 -w -fPIC -fvisibility=hidden -pthread -DVL_TIME_CONTEXT"
_RUNTIME = ("verilated.cpp", "verilated_threads.cpp")
# Verilator clears memories anyway, and a statement for each word would take long to compile.
_CLEARED_WORD = re.compile(r"^ +\S+ ?\[\d+\] = \d+'h0+;\n", re.MULTILINE)


@functools.cache
def _describe(verilator: Tool) -> tuple[str, Path]:
    """Verilator's version, and the folder with its runtime."""
    return verilator("--version"), Path(verilator("--getenv", "VERILATOR_ROOT")) / "include"


def _build(
    verilator: Tool,
    compiler: Tool,
    content: str,
    source: Callable[[], str],
    options: Sequence[str],
) -> ctypes.CDLL:
    version, include = _describe(verilator)
    flags = [*_COMPILE.split(), f"-I{include}", f"-I{include / 'vltstd'}"]
    machine = [platform.system(), platform.machine(), *platform.libc_ver()]
    tools = [version, *machine, *compiler.words, *flags]
    harness = _HARNESS.read_text()

    # Verilator expands `$` in file names, so the tools see only relative ones.
    def make_runtime(folder: Path) -> None:
        _log.info("the first compile also builds Verilator's runtime, and can take minutes")
        (folder / "runtime.cpp").write_text("".join(f'#include "{n}"\n' for n in _RUNTIME))
        compiler(*flags, "-c", "runtime.cpp", "-o", "runtime.o", folder=folder)

    def make_library(folder: Path) -> None:
        _log.info("compiling a simulator with Verilator; later runs reuse it")
        (folder / "bench.v").write_text(source(), encoding="utf-8")
        verilator(*_VERILATE.split(), *options, "--Mdir", ".", "bench.v", folder=folder)
        # One translation unit, because most of the time goes into Verilator's headers.
        parts = "".join(f'#include "{part.name}"\n' for part in sorted(folder.glob("V*.cpp")))
        (folder / "all.cpp").write_text(parts + harness)
        runtime = cached_file("verilator", "runtime.o", tools, make_runtime)
        compiler(*flags, "-shared", "all.cpp", str(runtime), "-o", "design.so", folder=folder)

    key = [*tools, _VERILATE, *options, harness, content]
    path = cached_file("verilator", "design.so", key, make_library)
    try:
        return ctypes.CDLL(str(path))
    except OSError:
        path.unlink(missing_ok=True)  # damaged, or made for another machine
        return ctypes.CDLL(str(cached_file("verilator", "design.so", key, make_library)))


def compile_library(
    content: str, source: Callable[[], str], options: Sequence[str] = ()
) -> ctypes.CDLL:
    """Compile Verilog whose top module `bench` has the ports of a `Design`.

    `content` stands for the source in the cache, so that `source` is called only on a miss.
    """
    failure = RunError(f"{missing_tool()} is not installed")
    # A system's Verilator may be too old, or its compiler a stub.
    for verilator, compiler in toolchains():
        try:
            return _declared(_build(verilator, compiler, content, source, options))
        except RunError as error:
            failure = error
    raise failure


def _declared(library: ctypes.CDLL) -> ctypes.CDLL:
    """The library, with the types of the functions in harness.cpp."""
    pointer, word, count = ctypes.c_void_p, ctypes.c_uint64, ctypes.c_int64
    library.light_size.restype = count
    library.create.restype, library.create.argtypes = pointer, [word]
    library.destroy.restype, library.destroy.argtypes = None, [pointer]
    library.run.restype = count
    library.run.argtypes = [pointer, ctypes.c_int, pointer, count, word, *[pointer] * 4]
    return library


def compile_design(build: Callable[[], Design]) -> Callable[[], "VerilatorMachine"]:
    """Compile the design that `build` returns. The result starts copies of it."""

    def source() -> str:
        return _CLEARED_WORD.sub("", verilog.convert(build(), name="bench", emit_src=False))

    design = build()
    library = compile_library(rtlil.convert(design, name="bench", emit_src=False), source)
    return functools.partial(VerilatorMachine, library, clocked=design.clocked, idle=design.idle)


class VerilatorMachine:
    """A `Machine` in a library from `compile_library`."""

    def __init__(self, library: ctypes.CDLL, *, clocked: bool, idle: int) -> None:
        self._library = library
        self._clocked = clocked
        self._size = library.light_size()
        self._handle = library.create(idle)
        # Not at exit, when another thread may still be running the model.
        weakref.finalize(self, library.destroy, self._handle).atexit = False

    def run(self, inputs: Words, stop: int = 0) -> Steps:
        inputs = np.ascontiguousarray(inputs, np.uint64)
        count = len(inputs)
        outputs = np.empty(count, np.uint64)
        light_at = np.empty(count, np.int64)
        light = np.empty((count, self._size), np.uint8)
        changes = ctypes.c_int64()
        done = self._library.run(
            self._handle,
            self._clocked,
            inputs.ctypes.data,
            count,
            stop,
            outputs.ctypes.data,
            light_at.ctypes.data,
            light.ctypes.data,
            ctypes.byref(changes),
        )
        return Steps(outputs[:done], light_at[: changes.value], light[: changes.value])
