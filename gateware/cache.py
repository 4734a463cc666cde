"""Where compiled simulators and bitstreams are kept between runs."""

import os
from pathlib import Path

import platformdirs

__all__: list[str] = []


def cache_dir(kind: str) -> Path:
    """The folder for one kind of product. `LEDCHAIN_CACHE` moves them all."""
    root = os.environ.get("LEDCHAIN_CACHE") or platformdirs.user_cache_dir("ledchain")
    folder = Path(root) / kind
    folder.mkdir(parents=True, exist_ok=True)
    return folder
