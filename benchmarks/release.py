"""The CPU time of some commands, against the same commands of an earlier release.

The release's source comes from this clone's git history, and runs on the same interpreter and
libraries. The two take turns, so that a busy machine slows both alike.
"""

import os
import resource
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .streaming import LEDCHAIN

RELEASE = "4307ba4"
ROOT = Path(__file__).parent.parent
# Each command line is measured this many times, and the median counts.
RUNS = {"--help": 9, "sim hub75-64x64": 3, "sim 1000-sct2007.toml": 1}


def _cpu_s(arguments: list[str], folder: Path, search_path: str) -> float:
    """Run `ledchain` in `folder`, and return its user and system time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"PYTHONPATH": search_path, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run(
        [*LEDCHAIN, *arguments], cwd=folder, env=environment, check=True, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run() -> Iterator[tuple[str, str]]:
    git = ["git", "archive", "--prefix=ledchain/", RELEASE, "gateware", "boards", "sim", "host"]
    archive = subprocess.run(git, cwd=ROOT, capture_output=True)
    if archive.returncode:
        yield RELEASE, "not measured: this is no clone that has that commit"
        return
    with tempfile.TemporaryDirectory() as name:
        folder, released = Path(name), Path(name, "released")
        released.mkdir()
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=released, check=True)
        (folder / "1000-sct2007.toml").write_text('chip = "sct2007"\nchips = 1000\n')
        paths = (str(released), os.environ.get("PYTHONPATH", ""))
        for command, runs in RUNS.items():
            rounds = [
                [_cpu_s(command.split(), folder, path) for path in paths] for _ in range(1 + runs)
            ]
            # The first round only fills the caches of Python and Verilator.
            then, now = map(statistics.median, zip(*rounds[1:], strict=True))
            yield (
                f"`ledchain {command}`",
                f"{now:.2f} s, against {then:.2f} s at {RELEASE}: {then / now:.1f} times as fast",
            )
