"""Names the formats that cannot be read, and tells the user which export to make instead."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...gateware.errors import InputError

__all__: list[str] = []


class _Format(NamedTuple):
    """A format, which any one of `suffixes`, `start` and `member` is enough to recognise."""

    name: str
    remedy: str
    suffixes: str  # Separated by spaces.
    start: bytes | None = None  # A regular expression for the file's first bytes.
    member: str | None = None  # The name of a file that a zip archive of this kind contains.


_AS_VCD = "have the simulator write VCD or FST"
_FORMATS = (
    _Format(
        "a Saleae Logic 2 session",
        "use File > Export Data there, and choose CSV",
        ".sal",
        member="meta.json",
    ),
    _Format(
        "a Saleae Logic 1 session",
        "use Options > Export Data there, and choose CSV or VCD",
        ".logicdata",
        rb"\x7f..Data save",
    ),
    _Format("a binary export of Saleae Logic", "export the data as CSV", "", rb"<SALEAE>"),
    _Format(
        "a DSView session", "use File > Export there, and choose CSV or VCD", ".dsl", None, "header"
    ),
    _Format("a GHW waveform", "run GHDL with --vcd=FILE or --fst=FILE", ".ghw", rb"GHDLwave"),
    _Format(
        "a Vivado ILA archive",
        "export the ILA data there as VCD or CSV",
        ".ila",
        member="waveform.dmp",
    ),
    _Format("a ScanaStudio workspace", "export the samples there as CSV", ".scana"),
    _Format("a KingstVIS session", "export the data there as CSV", ".kvdat"),
    _Format("a WaveForms workspace", "export the acquisition there as CSV", ".dwf3work .dwf3logic"),
    _Format(
        "a simulator's own waveform", _AS_VCD, ".wdb .wlf .fsdb .vpd .trn .lxt .lxt2 .lx2 .vzt"
    ),
    _Format("an oscilloscope's own waveform", "save it there as CSV", ".wfm .isf .trc .psdata"),
    _Format("a spreadsheet", "save it as CSV", ".xlsx .xls .ods", member="xl/workbook.xml"),
    _Format("a viewer's settings file", "name the capture that it shows", ".gtkw .pvs"),
    _Format("compressed with gzip", "unpack it first", "", rb"\x1f\x8b"),
)


def refuse_foreign(path: Path, start: bytes) -> None:
    """Raise an `InputError` that names the format, if it is known. `start` is the first bytes."""
    members: list[str] = []
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    for known in _FORMATS:
        if (
            path.suffix.lower() in known.suffixes.split()
            or known.member in members
            or (known.start and re.match(known.start, start, re.S))
        ):
            raise InputError(f"{path} is {known.name}, which ledchain cannot read; {known.remedy}")
