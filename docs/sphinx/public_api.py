"""A Sphinx directive that documents every public name of a package, once.

A name is public when it is in a module's `__all__`. Some names are public under several import
paths, and the reference teaches only the shortest.
"""

import importlib
import inspect
import pkgutil
import re
from collections.abc import Iterator
from functools import cache

from amaranth import Elaboratable
from docutils.nodes import Node
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

PACKAGES = ("ledchain.gateware", "ledchain.boards", "ledchain.sim", "ledchain.host")
# These bases are not ours, so their members do not belong in this reference.
FOREIGN_BASES = "object, Component, Elaboratable, Signature, tuple, int, Enum, BaseException"
# Readers look for these first. The other names follow in the order of their `__all__`.
FIRST = (
    *("SCT2024", "SCT2168", "CS8818", "SCT2007", "SCT2518"),
    *("Chain", "make_plan", "make_transmitter", "Probe", "simulate", "load_display", "Display"),
)


def _module_names() -> Iterator[str]:
    for name in PACKAGES:
        yield name
        package = importlib.import_module(name)
        yield from (module.name for module in pkgutil.walk_packages(package.__path__, f"{name}."))


@cache
def shortest_paths() -> dict[object, tuple[str, str]]:
    """Return the module and the name to import for each public class and function."""
    paths: dict[object, tuple[str, str]] = {}
    for module_name in sorted(_module_names(), key=lambda name: name.count(".")):
        module = importlib.import_module(module_name)
        for name in sorted(module.__all__, key=lambda name: [*FIRST, name].index(name)):
            thing = getattr(module, name)
            if inspect.isclass(thing) or inspect.isroutine(thing):
                paths.setdefault(thing, (module_name, name))
    return paths


def _page_of(module: str) -> str:
    """Return the package whose page has a module. The chip cores have a page of their own."""
    return next(page for page in ("ledchain.gateware.chips", *PACKAGES) if module.startswith(page))


class PublicApi(SphinxDirective):
    """`.. public-api:: PACKAGE` makes a section for each module that has public names."""

    required_arguments = 1

    def run(self) -> list[Node]:
        lines, section = [], None
        for thing, (module, name) in shortest_paths().items():
            if _page_of(module) != self.arguments[0]:
                continue
            if module != section:
                section = module
                lines += [module, "-" * len(module), "", f".. py:module:: {module}", ""]
            if inspect.isclass(thing):
                lines += [f".. autoclass:: {name}", "   :members:"]
                lines += [f"   :inherited-members: {FOREIGN_BASES}"]
                lines += ["   :exclude-members: elaborate", ""]
            else:
                lines += [f".. autofunction:: {name}", ""]
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


def _own_signature(app: Sphinx, what: str, name: str, thing: type, *_: object) -> tuple | None:
    """Show a component's `__init__`. Sphinx would show the `*args` of Amaranth's `__new__`."""
    if what != "class" or not issubclass(thing, Elaboratable):
        return None
    _self, *parameters = inspect.signature(thing.__init__).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters]
    return re.sub(r"<class '[\w.]*\.(\w+)'>", r"\1", str(inspect.Signature(plain))), None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", _own_signature)
    app.add_directive("public-api", PublicApi)
