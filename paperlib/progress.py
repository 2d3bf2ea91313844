"""Progress on stderr. PAPERLIB_PROGRESS=0 turns it off, and =lines prints lines, not a bar."""

import os
import sys
from typing import Any

from tqdm import tqdm

PATIENCE_S = 2  # work that is expected to take longer shows progress


class _Lines:
    """Takes a bar's redrawings, and prints each on a line of its own."""

    def write(self, text: str) -> None:
        if text.strip():
            say(text.strip())


def say(text: str) -> None:
    if os.environ.get("PAPERLIB_PROGRESS") != "0":
        sys.stderr.write(text + "\n")
        sys.stderr.flush()


def progress_bar(wanted: bool = True, **options: Any) -> tqdm:
    """Return a text bar. Notebook checks turn it off, since its timings never repeat."""
    mode = os.environ.get("PAPERLIB_PROGRESS")
    look: dict[str, Any] = {"mininterval": 1, "ncols": 88}
    if mode == "lines" or not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        look = {"mininterval": 15, "maxinterval": 15, "ncols": 0, "position": 0, "file": _Lines()}
    return tqdm(disable=not wanted or mode == "0", **look, **options)
