"""Keeps the import paths of earlier releases working after their modules have moved.

`from ledchain.host.pictures import frames` finds no file of that name. Python then asks the finder
below, which builds the module from the table. Each package that has lost a module calls `install`.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

__all__: list[str] = []

# A released module, the module that has its names today, and those names.
MOVED = {
    "host.dimming": ("host.picture.dimming", ["Smoother", "smooth"]),
    "host.network.settings": ("host.display.network", ["Network"]),
    "host.pattern": ("host.picture.pattern", ["test_card"]),
    "host.pictures": ("host.picture.files", ["frames", "open_picture"]),
    "host.power.settings": ("host.display.power", ["Power"]),
    "host.power_settings": ("host.display.power", ["Power"]),
    "sim.check_window": ("sim.check.window", ["Window"]),
    "sim.families.slots": ("sim.families.load_periods", ["Window"]),
    "sim.supply_parts": ("sim.supply.parts", ["Converter", "LedString"]),
}
_BY_FULL_NAME = {f"ledchain.{old}": new for old, new in MOVED.items()}


class _MovedModules:
    """A finder and loader, as `importlib` defines them, for the modules in `MOVED`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        # Inheriting from `importlib.abc.Loader` would satisfy mypy, but that module loads slowly.
        return ModuleSpec(name, self) if name in _BY_FULL_NAME else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make the empty module."""

    def exec_module(self, module: ModuleType) -> None:
        home, names = _BY_FULL_NAME[module.__name__]
        today = import_module(f"ledchain.{home}")
        vars(module).update({name: getattr(today, name) for name in names}, __all__=list(names))


_FINDER = _MovedModules()


def install() -> None:
    """Let Python find the moved modules. A second call changes nothing."""
    if _FINDER not in sys.meta_path:
        sys.meta_path.append(_FINDER)
