"""Every public class and function explains itself, its parameters and its members, truthfully."""

import doctest
import importlib
import inspect
import re
from functools import cached_property
from types import FunctionType

import pytest

from support.released import members, modules, parameters

CODE = FunctionType | classmethod | staticmethod | property | cached_property
MODULES = [importlib.import_module(name) for name in modules()]
PUBLIC = {
    f"{thing.__module__}.{thing.__qualname__}": thing
    for module in MODULES
    for thing in (getattr(module, name) for name in module.__all__)
    if inspect.isclass(thing) or inspect.isroutine(thing)
}


def entries(*things):
    """The names in the lists of these docstrings: a line of names, and an indented one below."""
    text = "\n".join(inspect.cleandoc(thing.__doc__ or "") for thing in things)
    lines = re.findall(r"^(\w+(?:, \w+)*)(?: : .+)?\n +\S", text, re.M)
    return {name for line in lines for name in line.split(", ")}


def undescribed(function, *docstrings):
    names = {word.strip("*=") for word in parameters(function)} - {"self", "cls"}
    return sorted(name for name in names - entries(*docstrings) if not name.startswith("_"))


def gaps_of_class(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("ledchain")]
    gaps = undescribed(kind, *ours)
    for name in set(members(kind)) - entries(*ours) - {"elaborate"}:
        versions = [vars(base)[name] for base in ours if name in vars(base)]
        code = [each for each in versions if isinstance(each, CODE)]
        if not any(each.__doc__ for each in code):
            gaps.append(name)
        elif inspect.isfunction(method := getattr(kind, name)) or inspect.ismethod(method):
            gaps += [f"{name}({each})" for each in undescribed(method, *code)]
    return gaps


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_all_that_it_takes_and_has(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    gaps = gaps_of_class(thing) if inspect.isclass(thing) else undescribed(thing, thing)
    assert not gaps, " ".join(gaps)


@pytest.mark.examples
@pytest.mark.parametrize(
    "module", [m for m in MODULES if ">>> " in inspect.getsource(m)], ids=lambda m: m.__name__
)
def test_the_examples_in_a_module_s_docstrings_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
