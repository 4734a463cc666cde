"""Reads sigrok sessions (.sr files).

A session is a zip archive. Its `metadata` names the channels and the sample rate. The samples
follow in numbered *chunks*. Each sample is `unitsize` bytes, with one bit for each channel.
"""

import configparser
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ...gateware.errors import InputError
from ..arrays import Ints, Words
from .capture import Capture, Channel, Recorder, Request
from .rates import parse_rate
from .text import FORMATS

__all__: list[str] = []

# These limits bound the time and the memory that a small but highly compressed file can take.
MAX_UNPACKED = 2 << 30  # Equal chunks, as in a long idle stretch, are unpacked and counted once.
MAX_METADATA = 1 << 20
MAX_UNIT = 64  # Bytes in one sample.
_BLOCK = 1 << 20  # Samples that are unpacked at a time.

Changes = tuple[Ints, Words]


def _identity(chunk: zipfile.ZipInfo) -> tuple[int, int, int]:
    """A key that is equal for chunks with equal content, and needs no unpacking."""
    return chunk.CRC, chunk.file_size, chunk.compress_size


class SigrokCapture(Capture):
    """A sigrok session. A channel's source is the index of its bit in a sample."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._archive() as archive:
            if "metadata" not in archive.namelist():
                raise InputError(f"{path} is a zip but no sigrok session; export it as {FORMATS}")
            with archive.open("metadata") as file:
                metadata = file.read(MAX_METADATA).decode("utf-8-sig", "replace")
            parser = configparser.ConfigParser(interpolation=None, strict=False)
            parser.read_string(metadata)
            device = dict(parser["device 1"]) if "device 1" in parser else {}
            self.channels = [
                Channel(name, int(match[1]) - 1)
                for key, name in device.items()
                if (match := re.fullmatch(r"probe(\d+)", key))
            ]
            if not self.channels:
                raise InputError(f"{path} has no logic channels; capture the pins as digital")
            self._rate = parse_rate(device.get("samplerate", ""))
            self._unit = int(device.get("unitsize", "1"))
            # A session may name all of an analyser's probes, and store only the first bytes.
            self.channels = [c for c in self.channels if c.source in range(8 * self._unit)]
            if not self.channels or self._unit > MAX_UNIT:
                raise ValueError(f"its channels do not fit a unit size of {self._unit}")
            self._chunks = self._find_chunks(archive, device.get("capturefile", "logic-1"))

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        """Open the zip, and turn any error while it is open into a message about a damaged file."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except InputError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            configparser.Error,
            EOFError,
            OSError,
            RuntimeError,
            ValueError,
        ) as error:
            cause = (str(error).splitlines() or ["cut short"])[0][:100]
            raise InputError(f"{self.path} is damaged ({cause}); save it again") from None

    def _find_chunks(self, archive: zipfile.ZipFile, stem: str) -> list[zipfile.ZipInfo]:
        """The chunks in order. Raises `ValueError`, which `_archive` reports, for a bad one."""
        # The first version of the format has one chunk, with no number.
        pattern = re.compile(re.escape(stem) + r"(?:-(\d+))?")
        found = {
            int(match[1] or 1): chunk
            for chunk in archive.infolist()
            if (match := pattern.fullmatch(chunk.filename))
        }
        for number in range(1, len(found) + 1):
            if number not in found:
                raise ValueError(f"chunk {number} is missing")
            if found[number].file_size % self._unit:
                raise ValueError(f"chunk {number} ends within a sample")
            # Other methods cannot be unpacked a block at a time.
            if found[number].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("sigrok does not compress this way")
        if sum(size for _, size, _ in set(map(_identity, found.values()))) > MAX_UNPACKED:
            raise InputError(
                f"{self.path} unpacks to more than the limit of {MAX_UNPACKED >> 30} GiB; "
                "save a shorter part, or export it as VCD"
            )
        return [found[number] for number in sorted(found)]

    def _read(self, request: Request, recorder: Recorder) -> tuple[float, str]:
        rate = self._rate or request.finite_hz
        if rate is None:
            raise InputError(f"{self.path} does not state its sample rate; give --sample-rate")
        period = 1e12 / rate
        total = sum(chunk.file_size for chunk in self._chunks) // self._unit
        recorder.require_time(total * period)
        probes = {bit: int(str(channel.source)) for bit, channel in request.wired.items()}
        seen: dict[tuple[int, int, int], list[Changes]] = {}
        start = 0
        with self._archive() as archive:
            for chunk in self._chunks:
                blocks, new = seen.setdefault(_identity(chunk), []), []
                with archive.open(chunk) as file:
                    for samples, words in blocks or self._changes(file, probes):
                        recorder.add(np.rint((start + samples) * period), words)
                        request.progress((start + int(samples[-1])) / total)
                        new.append((samples, words))
                blocks[:] = new
                start += chunk.file_size // self._unit
        recorder.end_ps = round(total * period)
        return period, "stated in the file"

    def _changes(self, file: IO[bytes], probes: dict[int, int]) -> Iterator[Changes]:
        """For each block of a chunk, yield the samples at which a pin changes, and their words."""
        start = 0
        while block := file.read(_BLOCK * self._unit):
            samples = np.frombuffer(block, np.uint8).reshape(-1, self._unit)
            changed = np.zeros(len(samples), bool)
            changed[0] = True
            for byte in {probe // 8 for probe in probes.values()}:
                mask = sum({1 << probe % 8 for probe in probes.values() if probe // 8 == byte})
                column = samples[:, byte] & mask
                changed[1:] |= column[1:] != column[:-1]
            at = np.flatnonzero(changed)
            words = np.zeros(len(at), np.uint64)
            for bit, probe in probes.items():
                level = samples[at, probe // 8] >> probe % 8 & 1
                words |= level.astype(np.uint64) << np.uint64(bit)
            yield start + at, words
            start += len(samples)
