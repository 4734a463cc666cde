"""What a release offers to programs and to display files, in a form that can be stored.

`python tests/support/released.py COMMIT`, run on that release, writes its records into
tests/released/COMMIT/. That folder must already hold the display files to record, in displays/.
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import json
import pkgutil
import sys
import zlib
from pathlib import Path

import numpy as np

from ledchain.host import load_display
from ledchain.host.cli import COMMANDS
from ledchain.host.stored.stored_show import store_show

RECORDS = Path(__file__).parent.parent / "released"


def parameters(function):
    """As `name`, with `*` before it if it takes a keyword only and `=` after it if optional."""
    if not callable(function) or isinstance(function, enum.EnumType):
        return []
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in found
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    ]


def members(kind):
    """The public fields, properties and methods that ledchain gives a class."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("ledchain")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def surface(module_name):
    """The parameters of each of a module's public names, and of its classes' members."""
    module, found = importlib.import_module(module_name), {}
    for name in module.__all__:
        thing = getattr(module, name)
        found[name] = parameters(thing)
        for member in members(thing) if inspect.isclass(thing) else []:
            value = getattr(thing, member, None)
            found[f"{name}.{member}"] = parameters(value) if inspect.isroutine(value) else []
    return found


def flags(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"ledchain.host.commands.{command}").add_arguments(parser)
    return sorted(flag for action in parser._actions for flag in action.option_strings)


def meaning(path):
    """What a flashed board and its wiring depend on, and the levels of a fixed picture."""
    display = load_display(path)
    values = np.arange(display.height * display.width * 3) * 40_503 >> 4
    picture = values.astype(np.uint8).reshape(display.height, display.width, 3)
    return {
        "size": [display.width, display.height],
        "identity": dataclasses.asdict(display.config.identity),
        "pins": dict(display.pins),
        "levels": zlib.crc32(display.levels(picture).astype("<u2").tobytes()),
        "refresh_hz": round(display.plan.refresh_hz, 2),
    }


def checksums(path):
    """The numbers that a flashed board holds, and that the PC must compute alike for ever.

    Several are hashes of a `repr()`, so renaming a class or a field could change them.
    """
    display = load_display(path)
    ramp = np.linspace(0, 1, display.chain.lanes * display.chain.leds)
    light = ramp.reshape(display.chain.lanes, display.chain.leds)
    show = store_show(display, [[(light, 0.5), (1 - light, 0.25)]])
    return dataclasses.asdict(display.config.details) | {
        "baud": display.config.baud,
        "show_key": show.config.checksum,
        "show_address": show.config.show.address,
        "show_content": zlib.crc32(show.content),
    }


def modules():
    for part in ("gateware", "boards", "sim", "host"):
        package = importlib.import_module(f"ledchain.{part}")
        yield package.__name__
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            yield module.name


def _write(path, record):
    rows = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def display_files():
    """The display files of every release, by their path under tests/released/."""
    paths = sorted(RECORDS.glob("*/displays/*.toml"))
    return {path.relative_to(RECORDS).as_posix(): path for path in paths}


if __name__ == "__main__":
    folder = RECORDS / sys.argv[1]
    names = {f"{m}:{name}": " ".join(p) for m in modules() for name, p in surface(m).items()}
    own_files = sorted(folder.glob("displays/*.toml"))
    _write(folder / "names.json", names)
    _write(folder / "flags.json", {command: flags(command) for command in COMMANDS})
    _write(folder / "displays.json", {path.name: meaning(path) for path in own_files})
    _write(folder / "checksums.json", {name: checksums(p) for name, p in display_files().items()})
