"""Finds a capture's sample rate, from its comments or from the times of its edges.

The rate matters because a sampled interval is known only to one sample. If a file does not state
it, the edges still lie on the analyser's grid: edges at 0, 30 and 50 ns mean a sample period of 10
ns at most. At a rate such as 24 MHz the times are rounded (0, 42, 83, 125 ns), and their common
divisor is useless. Those rates are tried one by one.
"""

import re

import numpy as np

from ..arrays import Ints

__all__: list[str] = []

_RATE = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\s*([kmg]?)(?:hz|sa?/s|sps)?"
_STATED = re.compile(rf"(?:sample[ _]?rate\s*[:=]?|channels at)\s*{_RATE}", re.I)
_LENGTH = re.compile(r"(?:sample count|#samples)\s*:\s*(\d{1,15}(?:[.,]\d+)?) ?([kmg]?)", re.I)
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}

# Analysers' rates whose period is no whole number of nanoseconds, so that exports round it.
_ROUNDED_MHZ = (3, 6, 12, 16, 24, 32, 48, 80, 96, 120)
_ROUNDING_PS = 1000
# A judgement: edges must fall on this many different samples of a microsecond, or some rate would
# fit by chance.
_PLACES = 6


def _scaled(match: re.Match[str]) -> float:
    return float(match[1].replace(",", ".")) * _PREFIXES[match[2].lower()]


def _hertz(match: re.Match[str] | None) -> float | None:
    hertz = _scaled(match) if match else 0
    return hertz if 1 <= hertz <= 1e15 else None


def parse_rate(text: str) -> float | None:
    """The hertz in "24 MHz", "24M" or "24e6", or None if the text is no rate."""
    return _hertz(re.fullmatch(_RATE, text.strip().replace("_", ""), re.I))


def stated_rate(comments: str) -> float | None:
    """The sample rate that a file's comments give."""
    return _hertz(_STATED.search(comments))


def stated_samples(comments: str) -> int | None:
    """The length that a file's comments give, as in "Sample count: 2.5 M Samples"."""
    match = _LENGTH.search(comments)
    return round(_scaled(match)) if match else None


def rounded_grid_ps(times_ps: Ints) -> float | None:
    """The sample period of the first rate in `_ROUNDED_MHZ` that explains these times, if any."""
    offsets = times_ps - times_ps[:1]
    if len(offsets) < _PLACES or np.gcd.reduce(offsets) > _ROUNDING_PS:
        return None
    # At a whole number of MHz the grid repeats every microsecond, so only the remainders matter.
    within = np.unique(offsets % 1_000_000)
    for mhz in _ROUNDED_MHZ:
        period = 1e6 / mhz
        samples = np.rint(within / period)
        errors = np.unique(np.rint(within - samples * period))
        # Rounding errors span less than 1 ns. They span exactly 1 ns if halves were rounded both
        # ways, but then there are other errors between those two.
        fits = np.ptp(errors) < _ROUNDING_PS + (len(errors) > 2)
        if fits and len(np.unique(samples % mhz)) >= min(mhz, _PLACES):
            return period
    return None


def grid_ps(times_ps: Ints) -> float:
    """The coarsest grid that the times lie on. The analyser's sample period is no longer."""
    return rounded_grid_ps(times_ps) or float(np.gcd.reduce(times_ps - times_ps[:1]))
