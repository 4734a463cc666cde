"""How many small faults in the cores, the link and the store the quick tests notice.

Each *mutant* is a copy of the source with one random change: an operator swapped, a number changed,
an inversion dropped or an assignment deleted. The part's quick tests then run against that copy,
and a failure *kills* the mutant. The variable `SEED` draws another sample.
"""

import ast
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
PARTS = ("chips", "link", "store")  # These are folders of both gateware/ and tests/gateware/.
MUTANTS_PER_PART = 20
TIMEOUT_S = 60  # A test that hangs for this long has noticed the fault too.

_SWAPS = {
    **{ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.Lt: ast.LtE, ast.LtE: ast.Lt},
    **{ast.Gt: ast.GtE, ast.GtE: ast.Gt, ast.Add: ast.Sub, ast.Sub: ast.Add},
    **{ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.BitXor: ast.BitOr},
}


class Mutant(NamedTuple):
    path: Path
    node: ast.expr | ast.stmt
    replacement: str

    def source(self) -> bytes:
        """Return the file's text with the replacement in place of the node."""
        lines, node = self.path.read_bytes().splitlines(keepends=True), self.node
        before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
        after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(
            lines[node.end_lineno :]
        )
        return before + self.replacement.encode() + after

    def __str__(self) -> str:
        place = f"{self.path.relative_to(ROOT)}:{self.node.lineno}"
        return f"{place}: `{ast.unparse(self.node)[:70]}` to `{self.replacement[:70]}`"


def _replacement(node: ast.AST) -> str | None:
    match node:
        case ast.Compare(left, [op], right) if type(op) in _SWAPS:
            return f"({ast.unparse(ast.Compare(left, [_SWAPS[type(op)]()], right))})"
        case ast.BinOp(left, op, right) if type(op) in _SWAPS:
            return f"({ast.unparse(ast.BinOp(left, _SWAPS[type(op)](), right))})"
        case ast.UnaryOp(ast.Invert(), operand):
            return f"({ast.unparse(operand)})"
        case ast.Constant(int(number)) if not isinstance(number, bool):
            return str(0 if number == 1 else number + 1)
        case ast.AugAssign(ast.Attribute()) | ast.Assign([ast.Attribute(attr="next")]):
            return "pass"  # This is `m.d.sync += ...` or `m.next = ...`.
    return None


def _mutants(path: Path, node: ast.AST) -> Iterator[Mutant]:
    """List the possible changes below a node. Error messages and annotations are left alone."""
    if replacement := _replacement(node):
        yield Mutant(path, node, replacement)
    annotations = (getattr(node, "annotation", None), getattr(node, "returns", None))
    for child in ast.iter_child_nodes(node):
        if child not in annotations and not isinstance(child, ast.Raise | ast.Assert):
            yield from _mutants(path, child)


def _tests_pass(part: str, folder: Path, first: str = "") -> bool:
    """Run a part's quick tests on the source in `folder`, beginning with the file for `first`."""
    files = (ROOT / "tests/gateware" / part).glob("test_*.py")
    ordered = sorted(files, key=lambda path: (path.stem != f"test_{first}", path))
    options = ["-xq", "-m", "not slow and not formal", f"--timeout={TIMEOUT_S}"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "-p", "no:cacheprovider", *ordered],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
    )
    return done.returncode == 0


def run() -> Iterator[tuple[str, str]]:
    rng = random.Random(os.environ.get("SEED", "1"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for package in ("gateware", "boards", "sim", "host"):
            shutil.copytree(ROOT / package, folder / "ledchain" / package)
        for part in PARTS:
            assert _tests_pass(part, folder), f"the tests of {part} fail with no mutation"
            paths = sorted((ROOT / "gateware" / part).glob("*.py"))
            possible = [each for p in paths for each in _mutants(p, ast.parse(p.read_bytes()))]
            killed = 0
            for mutant in rng.sample(possible, MUTANTS_PER_PART):
                copy = folder / "ledchain" / mutant.path.relative_to(ROOT)
                # Python's cache would miss a change that keeps the file's size and second.
                shutil.rmtree(copy.parent / "__pycache__", ignore_errors=True)
                copy.write_bytes(mutant.source())
                if _tests_pass(part, folder, mutant.path.stem):
                    yield "survived", str(mutant).replace("|", "\\|")
                else:
                    killed += 1
                shutil.copy(mutant.path, copy)
            yield part, f"{killed} of {MUTANTS_PER_PART} killed, drawn from {len(possible)}"
