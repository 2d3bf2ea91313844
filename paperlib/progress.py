"""Progress bars, which the environment variable PAPERLIB_PROGRESS=0 turns off."""

import os
from typing import Any

from tqdm import tqdm

PATIENCE_S = 2  # work that is expected to take longer shows progress


def progress_bar(wanted: bool = True, **options: Any) -> tqdm:
    """Return a text bar on stderr. Notebook checks turn it off, since its timings never repeat."""
    hidden = not wanted or os.environ.get("PAPERLIB_PROGRESS") == "0"
    return tqdm(disable=hidden, mininterval=1, ncols=88, **options)
