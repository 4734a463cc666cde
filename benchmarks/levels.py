"""How long a frame of 16,384 LEDs takes to become levels."""

import timeit
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ledchain.host.display import Display

LARGE = {"chip": "sct2024", "chips": 64, "lanes": 16, "depth": 16, "layout": {"width": 128}}


def _time(job: Callable[[], object], number: int) -> str:
    return f"{min(timeit.repeat(job, number=number, repeat=5)) / number * 1e3:.2f} ms"


def run() -> Iterator[tuple[str, str]]:
    rng = np.random.default_rng(1)
    channels = rng.integers(0, 256, 16_384, np.uint8)
    video = rng.integers(0, 256, (1080, 1920, 3), np.uint8)
    plain, limited = Display.from_dict(LARGE), Display.from_dict(LARGE | {"budget_ma": 5000})
    yield "16,384 channels to levels", _time(partial(plain.levels_from_channels, channels), 100)
    yield (
        "16,384 channels to levels, held to a budget",
        _time(partial(limited.levels_from_channels, channels), 100),
    )
    yield "128x128 picture to levels", _time(partial(plain.levels, channels.reshape(128, 128)), 50)
    yield "1920x1080 RGB picture to 128x128 levels", _time(partial(plain.levels, video), 2)
