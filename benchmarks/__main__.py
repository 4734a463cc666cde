"""Runs every benchmark, or those named, and prints Markdown tables. `make bench` calls this."""

import importlib
import pkgutil
import sys
from pathlib import Path


def main() -> None:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name for module in modules if not module.name.startswith("_")]
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"there is no benchmark {name!r}, only {', '.join(known)}")
        print(f"\n## {name}\n\n| what | measured |\n|---|---|", flush=True)
        for what, figure in importlib.import_module(f"benchmarks.{name}").run():
            print(f"| {what} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
