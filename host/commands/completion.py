"""`ledchain completion`: prints a script with which a shell completes ledchain's command lines.

The shtab library writes the script from the parsers. The script holds all commands, flags and
preset names itself, so pressing Tab does not start Python.
"""

import argparse
from typing import Any

from ..presets.lookup import preset_names
from .parsing import main_parser

__all__: list[str] = []

EXAMPLES = """\
ledchain completion bash > ~/.ledchain.bash   # then source that file in ~/.bashrc
ledchain completion zsh > ~/.zfunc/_ledchain  # into a folder of your fpath
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shells = ("bash", "zsh", "fish")
    parser.add_argument("shell", metavar="SHELL", choices=shells, help=", ".join(shells))


def run(args: argparse.Namespace) -> int:
    import shtab

    from ...gateware.datasheets import DATASHEETS

    presets = preset_names()
    by_metavar: dict[object, Any] = {
        "DISPLAY": _words_or_display_files("displays", presets),
        "CHIP_OR_DISPLAY": _words_or_display_files("chips", [*DATASHEETS, *presets]),
        "DIR": shtab.DIRECTORY,
        **dict.fromkeys(("FILE", "PICTURE", "CAPTURE", "OUT"), shtab.FILE),
    }
    parser = main_parser(with_arguments=True)
    [commands] = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    for command in commands.choices.values():
        for action in command._actions:
            # The name that the help shows, such as OUT.png, tells what kind of value is wanted.
            metavar = (action.metavar or action.dest.upper()).split(".")[0]
            if metavar == "PRESET":
                action.choices = presets
            elif metavar in by_metavar:
                action.complete = by_metavar[metavar]
    print(shtab.complete(parser, args.shell))
    return 0


def _words_or_display_files(name: str, words: list[str]) -> dict[str, Any]:
    """A completer, in shtab's form, that offers some words, the `.toml` files and the folders."""
    # shtab has bash treat the results as file names if the function's name contains "_file".
    function, listed = f"_ledchain_files_or_{name}", " ".join(words)
    return {
        "bash": function,
        "zsh": function,
        "fish": f"({function})",
        "preamble": {
            "bash": f"""{function}() {{
  compgen -W "{listed}" -- "$1"
  compgen -f -X '!*.toml' -- "$1"
  compgen -d -- "$1"
}}""",
            "zsh": f"""{function}() {{
  _alternative 'names:name:({listed})' 'files:display file:_files -g "*.toml"'
}}""",
            "fish": f"""function {function}
  string join \\n {listed}
  __fish_complete_suffix .toml
end""",
        },
    }
