"""The completion scripts. The one for bash is run by a real bash."""

import io
import shutil
import subprocess
from contextlib import redirect_stdout
from functools import cache

import pytest

from ledchain.host.cli import main

# Reads the script, and prints what Tab would offer after the line in $1.
ASK = r"""source ./script; read -ra COMP_WORDS <<<"$1"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
spec=($(complete -p ledchain)); "${spec[-2]}"; printf '%s\n' "${COMPREPLY[@]}"
"""


@cache
def script(shell):
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["completion", shell]) == 0
    return printed.getvalue()


def run(shell, folder, *arguments):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    (folder / "script").write_text(script(shell))
    done = subprocess.run([shell, *arguments], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("ledchain ver", {"verilog"}),
        ("ledchain -v pre", {"presets"}),
        ("ledchain sim obe", {"obegransad", "obe lisk.toml"}),
        ("ledchain sim -v --json fre", {"frekvens"}),
        ("ledchain sim frekvens obe", {"obe lisk.toml", "obey.png"}),
        ("ledchain sim frekvens -o obey", {"obey.png"}),
        ("ledchain sim frekvens --eng", {"--engine"}),
        ("ledchain sim frekvens --engine v", {"verilator"}),
        ("ledchain flash frekvens --play obey", {"obey.png"}),
        ("ledchain init a.toml --base obe", {"obegransad"}),
        ("ledchain verilog cs", {"cs8818", "cs8818-sign"}),
    ],
)
def test_bash_offers(tmp_path, line, offered):
    (tmp_path / "obe lisk.toml").touch()
    (tmp_path / "obey.png").touch()
    assert set(run("bash", tmp_path, "-c", ASK, "bash", line).splitlines()) == offered


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_the_other_shells_get_a_script_with_the_presets(shell):
    assert script(shell) != script("bash")
    assert "obegransad" in script(shell) and "_ledchain_files_or_displays" in script(shell)
