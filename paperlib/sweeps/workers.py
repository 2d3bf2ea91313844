"""Running jobs in processes on this machine, with joblib."""

import os
import sys
import warnings
from collections.abc import Callable, Generator
from typing import Any

from joblib import Parallel, delayed

from .fingerprint import source_files
from .job import stamp


def run_on_workers(
    workers: int, job: Callable[[int, Any], Any], items: dict[int, Any]
) -> Generator[Any, None, None]:
    """Yield `job(index, item)` for all `items`, in the order in which they finish."""
    parallel = Parallel(
        workers,
        return_as="generator_unordered",
        max_nbytes=None,
        initializer=_start,
        initargs=(_surroundings(),),  # joblib keeps its workers only while these stay the same
    )
    with warnings.catch_warnings():
        # joblib replaces a worker that has grown by 300 MB, as by compiling. No item is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        warnings.filterwarnings("ignore", r"\d+ tasks (which|have)")  # we stop early on purpose
        yield from parallel(delayed(job)(index, item) for index, item in items.items())


def _surroundings() -> int:
    """Return a number for all that a worker takes in once, at its start."""
    stamps = tuple(stamp(file) for file in source_files())
    return hash((stamps, os.getcwd(), tuple(sys.path), tuple(os.environ.items())))


def _start(surroundings: int) -> None:
    """Runs in each new worker."""
