"""The manual: its links lead somewhere, and its examples run."""

import re
import shlex
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest

from ledchain.host import load_display
from ledchain.host.board import board
from ledchain.host.cli import main
from support.fake_board import FakeBoard

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").rglob("*.md")) - {ROOT / "docs/index.md"})]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def test_every_link_leads_somewhere_and_every_page_and_picture_is_linked():
    linked = set()
    for page in PAGES:
        text = page.read_text("utf-8")
        for target, anchor in re.findall(r"(?:\]\(|src=\")(?!http)([^)#\"]*)#?([^)\"]*)", text):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
                slugs = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
            linked.add(path)
    assert {path.resolve() for path in [*PAGES[1:], *ROOT.glob("docs/images/*")]} <= linked


def test_every_file_that_the_manual_or_the_source_names_exists():
    folders = "gateware|boards|sim|host|tests|examples|benchmarks|docs"
    sources = [
        path
        for part in ("gateware", "boards", "sim", "host")
        for path in (ROOT / part).rglob("*.py")
    ]
    for path in PAGES + sources:
        pattern = rf"(?<![\w./-])(?:{folders})/[\w/-]+\.(?:py|md|toml|c|png)\b"
        for name in re.findall(pattern, path.read_text("utf-8")):
            assert (ROOT / name).exists() or (ROOT / "tests" / name).exists(), f"{path}: {name}"


def test_the_readme_s_rates_are_those_that_info_prints(capsys):
    claims = re.search(
        r"refreshes at (\S+ Hz).*?panel at (\S+ Hz)", PAGES[0].read_text("utf-8"), re.S
    )
    for preset, claim in zip(("obegransad", "hub75-64x64"), claims.groups(), strict=True):
        assert main(["info", preset]) == 0
        assert re.search(rf"^ *refresh +{claim}", capsys.readouterr().out, re.M)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the examples in it, and on USB a board for whichever display asks."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        plugged_in = lambda display: stack.enter_context(FakeBoard(display)).port  # noqa: E731
        monkeypatch.setattr(board, "port_of", plugged_in)
        monkeypatch.setattr(board.Board, "wait", lambda self, seconds=0: self.flush())
        yield tmp_path


@pytest.mark.examples
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_examples_run(desk, page):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)
    for name, test in names.items():
        if name.startswith("test_") and test.__code__.co_filename == str(page):
            test()


@pytest.mark.examples
@pytest.mark.parametrize(("name", "file"), [("panel", "matrix.toml"), ("firmware", "chain.toml")])
def test_the_commands_of_a_readers_path_succeed(desk, name, file):
    page = ROOT / "docs" / f"{name}.md"
    [settings] = blocks(page, "toml")
    Path(file).write_text(settings)
    assert not load_display(file).warnings
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    # The others need a programmer, or run until they are stopped.
    finite = [line for line in lines if not re.search(r"ledchain (flash|serve)|--clock", line)]
    assert len(finite) >= 2
    for line in finite:
        assert main(shlex.split(line, comments=True)[1:]) == 0, line
