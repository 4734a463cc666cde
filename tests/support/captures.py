"""Reading a capture from its content, and random damage to it."""

import random

from ledchain.gateware.errors import InputError
from ledchain.sim.captures.formats import open_capture


def read(folder, content, names=None, **options):
    """With no content, the file `capture` that is already there."""
    path = folder / "capture"
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    capture = open_capture(path)
    channels = {channel.name: channel for channel in capture.channels}
    return capture.read({name: channels[name] for name in names or channels}, **options)


def changes(trace):
    return (trace.times_ps - trace.times_ps[0]).tolist(), trace.values.tolist()


def refusals(good, attempt, tries):
    """How many damaged copies of `good` are refused. Anything but a short message fails."""
    rng, refused = random.Random(len(good)), 0
    for _ in range(tries):
        place = rng.randrange(len(good))
        try:
            attempt(good[:place] + rng.randbytes(1) + good[place + rng.choice([1, 9]) :])
        except InputError as error:
            refused += 1
            assert "\n" not in str(error)
    return refused
