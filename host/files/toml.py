"""Reads TOML that people have typed, or pasted from a web page or a word processor.

Before parsing, the text is repaired where the meaning is beyond doubt: typographic quotes, minus
signs and spaces, `TRUE`, and a Markdown code fence. The text inside a string or a comment is never
changed. If the result is still not TOML, the error quotes the user's line as it was written, and
guesses at the mistake.
"""

import re
import tomllib
from pathlib import Path
from typing import Any

from ...gateware.errors import InputError
from .folder import read_text

__all__: list[str] = []

MAX_FILE_MB = 2  # room for a map of the largest display, written inside the file
_QUOTED_CHARACTERS = 60  # of a line in an error, so that the error itself stays short

_DOUBLE = '"\u201c\u201d\u201e'
_CURLY = "\u201c\u201d\u201e\u2018\u2019\u201a"
# A typographic apostrophe is the same character as a closing single quote. A quote therefore ends
# a string only if it is followed by something that may follow a string in TOML.
_STRING_ENDS = r"(?=[^\S\n]*(?:[,\]}#=.\n]|\Z))"
_TOKEN = re.compile(
    # Proper strings and comments are matched only so that the repairs pass over them.
    r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#.*'
    # A pair of double quotes is tried first, since the text between may hold any single ones.
    rf"|[{_DOUBLE}](?P<paired>[^{_DOUBLE}\n]*)[{_DOUBLE}]{_STRING_ENDS}"
    rf'|[{_CURLY}](?P<mixed>[^"\n]*?)[{_CURLY}"]{_STRING_ENDS}'
    rf"|[{_CURLY}].*"  # a string that is never closed is left for the parser to refuse
    r"|(?P<truth>(?i:\b(?:true|false)\b))"
    r"|(?P<space>[\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff])"
    r"|(?P<fence>(?m:^```\w*$))"
    r"|(?P<minus>[\u2212\u2013])"
)
# The form of a line that failed to parse, and the advice for it. The first match wins.
_HINTS = (
    (rf"=\s*\[?\s*[{_CURLY}]", 'close the text, in straight quotes as in chip = "sct2024"'),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write a decimal point, not a comma, and no thousands separator"),
    (r'"[^"]*\\', "write a path with forward slashes"),
    (r"=\s*-?\.\d", "write a digit before the decimal point"),
    (r"=\s*-?[\d._]+\s*[^\W\d_]+\s*(#|$)", "write the number without a unit"),
    (r"=\s*(?i:yes|no|on|off)\s*(#|$)", "write true or false"),
    (r"=\s*\[?\s*\d?[^\W\d]", 'put text in straight quotes, as in chip = "sct2024"'),
    (r"^\s*(;|//)", "start a comment with #"),
    (r"^[^=#\[]*(#|$)", "write key = value"),
)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any common encoding. The caller adds the file's name to an error."""
    text = read_text(path, MAX_FILE_MB)
    repaired = _TOKEN.sub(_repair, text) + "\n"
    try:
        return tomllib.loads(repaired)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(error, text, repaired)) from None
    except RecursionError:
        raise InputError("lists or tables are nested too deeply; check the brackets") from None
    except ValueError:  # Python refuses to convert an integer of thousands of digits
        key = re.search(r"(?m)^\s*(\w{1,40}).*?[\d_]{1000}", repaired)
        raise InputError(f"{key[1] if key else 'a number'} has far too many digits") from None


def _repair(token: re.Match[str]) -> str:
    match token.lastgroup:
        case "paired" | "mixed":
            return f'"{token[token.lastgroup]}"'
        case "truth":
            return token[0].lower()
        case "space" | "fence":
            return " "
        case "minus":
            return "-"
    return token[0]


def _explain(error: tomllib.TOMLDecodeError, written: str, repaired: str) -> str:
    """Word the parser's error. No repair adds or removes a line, so both texts number alike."""
    cause, _, place = str(error).partition(" (at ")
    cause = cause[:_QUOTED_CHARACTERS]
    if not (number := re.match(r"line (\d+)", place)):
        return f"not valid TOML: {cause} at the end; close every quote and bracket"
    own_line, parsed_line = (
        text.split("\n")[int(number[1]) - 1].strip()[:_QUOTED_CHARACTERS]
        for text in (written, repaired)
    )
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        hint = "it is given twice, so remove one"
    else:
        hint = next((hint for form, hint in _HINTS if re.search(form, parsed_line)), cause)
    printable = "".join(c if c.isprintable() else " " for c in own_line)
    return f"line {number[1]}, `{printable}`, is not valid TOML: {hint}"
