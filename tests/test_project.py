"""The project as a whole: its example, its layering and its wheel."""

import ast
import re
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "gateware": set(),
    "boards": {"gateware"},
    "sim": {"gateware"},
    "host": {"gateware", "boards", "sim"},
}
# Each part of host/ may import only the parts before it.
HOST_LAYERS = (
    *("files", "formulas", "output", "terminal", "presets", "layout", "picture", "text", "display"),
    *("board", "power", "families", "content", "network", "stored", "simulating", "doctor"),
    *("commands", "cli"),
)


def test_the_example_of_a_design_of_ones_own():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/own_design.py"], text=True)
    assert printed.split() == [str(level) for level in range(32)]


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way_and_every_module_declares_its_names(part):
    for path in (ROOT / part).rglob("*.py"):
        text, depth = path.read_text(encoding="utf-8"), len(path.relative_to(ROOT).parts)
        assert "\n__all__" in text, path
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom):
                assert node.level or not node.module.startswith("ledchain"), path
                if node.level == depth:
                    assert node.module.split(".")[0] in MAY_IMPORT[part], path


def test_imports_run_one_way_inside_host():
    for path in (ROOT / "host").rglob("*.py"):
        parts = path.relative_to(ROOT / "host").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.ImportFrom)
                and node.level == len(parts)
                and parts != ("__init__",)
            ):
                for module in [node.module] if node.module else [each.name for each in node.names]:
                    used = module.split(".")[0]
                    assert HOST_LAYERS.index(used) <= HOST_LAYERS.index(parts[0]), f"{path}: {used}"


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_package_s_init_only_describes_it_and_exports_names(part):
    for path in (ROOT / part).rglob("__init__.py"):
        text = path.read_text(encoding="utf-8")
        tree = ast.parse(text)
        assert ast.get_docstring(tree) and len(text.splitlines()) <= 80, path
        assert not any(isinstance(node, ast.ClassDef | ast.FunctionDef) for node in tree.body), path


def test_no_two_classes_share_a_name():
    texts = [
        p.read_text(encoding="utf-8") for part in MAY_IMPORT for p in (ROOT / part).rglob("*.py")
    ]
    names = Counter(name for text in texts for name in re.findall(r"^class (\w+)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.slow
def test_the_wheel_holds_everything_and_only_ledchain(tmp_path):
    source = tmp_path / "source"
    for part in MAY_IMPORT:
        shutil.copytree(ROOT / part, source / part, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {f"ledchain/{p.relative_to(source).as_posix()}" for p in source.rglob("*.*")}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "-w", tmp_path, source], check=True)
    [wheel] = tmp_path.glob("*.whl")
    assert {n for n in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in n} == wanted
