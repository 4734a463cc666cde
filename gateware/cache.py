"""Where compiled simulators and bitstreams are kept between runs."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import platformdirs

__all__: list[str] = []

_log = logging.getLogger(__name__)


def cache_dir(kind: str) -> Path:
    """Return the cache's folder for one kind of file, and create it if need be.

    The environment variable `LEDCHAIN_CACHE` moves the whole cache.
    """
    root = os.environ.get("LEDCHAIN_CACHE") or platformdirs.user_cache_dir("ledchain")
    folder = Path(root) / kind
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def cached_file(
    kind: str, name: str, content: Sequence[str], make: Callable[[Path], object]
) -> Path:
    """Return the path of a cached file, and make the file first if the cache lacks it.

    `content` is every text that the file depends on, and its hash is the key. `make` gets an empty
    folder, in which it must leave a file called `name`. That file is then moved into the cache in
    one step, so neither a crash nor a second process can see it half-written.
    """
    digest = hashlib.sha256("\0".join(content).encode()).hexdigest()[:32]
    target = cache_dir(kind) / f"{digest}-{name}"
    found = target.exists()
    _log.debug("%s is %s", target, "in the cache" if found else "not in the cache yet")
    if not found:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix="work-") as folder:
            make(Path(folder))
            (Path(folder) / name).replace(target)
    return target.resolve()
