"""The choice of engine, and Verilator's cache."""

import os
import subprocess
import sys

import pytest

from ledchain.gateware.errors import InputError, RunError
from ledchain.sim.engine import Engine
from ledchain.sim.replay import Replay
from support.controller import chain_of
from support.tools import needs
from support.waves import shift_wave


@pytest.fixture
def broken_tools(tmp_path, monkeypatch):
    """A Verilator and a compiler that are installed, and fail."""
    for name in ("verilator", "c++"):
        tool = tmp_path / name
        tool.write_text("#!/bin/sh\necho '%Error: out of order' >&2\nexit 1\n")
        tool.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.delenv("LEDCHAIN_ENGINE", raising=False)
    return tmp_path


def test_the_argument_comes_before_the_environment(broken_tools, monkeypatch):
    assert Engine().name == "verilator"
    monkeypatch.setenv("LEDCHAIN_ENGINE", "Amaranth")
    assert Engine().name == "amaranth"
    assert Engine("auto").name == "verilator"
    monkeypatch.setenv("LEDCHAIN_ENGINE", "icarus")
    with pytest.raises(InputError, match=r"LEDCHAIN_ENGINE must be .* not 'icarus'"):
        Engine()


@pytest.mark.parametrize(("tool", "named"), [("verilator", "Verilator"), ("c++", "compiler")])
def test_a_missing_tool(broken_tools, tool, named):
    (broken_tools / tool).unlink()
    assert Engine().name == "amaranth"
    with pytest.raises(RunError, match=f"{named} is not installed"):
        Engine("verilator")


def test_a_failed_compile_falls_back_only_when_automatic(broken_tools, caplog):
    chips = Replay(chain_of("sct2168"))
    assert chips.engine.name == "amaranth"
    assert "out of order; using Amaranth's" in caplog.text
    chips.feed(shift_wave().shift([1]).pulse("latch").set(7, oe=0).trace())
    assert chips.cut().on[0, 0] == 7000
    with pytest.raises(RunError, match="verilator failed: %Error: out of order"):
        Replay(chain_of("sct2168"), engine="verilator")


@pytest.mark.slow
@needs("verilator")
def test_the_cache_takes_odd_paths_concurrent_processes_and_damage(tmp_path):
    cache = tmp_path / "my cache $HOME 'é'"
    program = (
        "import logging; logging.basicConfig(level='INFO')\n"
        "from ledchain.gateware.chain import Chain\n"
        "from ledchain.gateware.datasheets import DATASHEETS\n"
        "from ledchain.sim.replay import Replay\n"
        "Replay(Chain(chip=DATASHEETS['cs8818'], chips=CHIPS), engine='verilator')"
    )

    def start(chips):
        return subprocess.Popen(
            [sys.executable, "-c", program.replace("CHIPS", str(chips))],
            env=os.environ | {"LEDCHAIN_CACHE": str(cache)},
            stderr=subprocess.PIPE,
            text=True,
        )

    def compiled(process):
        log = process.communicate()[1]
        assert process.returncode == 0, log
        return "compiling" in log

    assert any([compiled(process) for process in (start(1), start(1))])
    assert not compiled(start(40))
    library, runtime = sorted((cache / "verilator").iterdir(), key=lambda path: path.name[33:])
    assert (library.suffix, runtime.suffix) == (".so", ".o")
    library.write_bytes(b"")
    assert compiled(start(1))
