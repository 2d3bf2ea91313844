"""Running jobs in processes on this machine, with joblib."""

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil
from joblib import Parallel, delayed

from .. import loaded
from .fingerprint import Unsure, fingerprint

_SAFE_PATH = "PYTHONSAFEPATH"


def run_on_workers(
    workers: int, job: Callable[[int, Any], Any], items: Iterable[tuple[int, Any]]
) -> Generator[Any, None, None]:
    """Yield `job(index, item)` for all `items`, in the order in which they finish."""
    surroundings = fingerprint([loaded.DIGEST, os.getcwd(), sys.path, dict(os.environ)])
    parallel = Parallel(
        workers,
        backend="loky",
        return_as="generator_unordered",
        max_nbytes=None,
        initializer=_start,
        # joblib keeps its workers only while these stay the same.
        initargs=(surroundings, os.environ.get(_SAFE_PATH), os.getpid()),
    )
    with warnings.catch_warnings(), _safe_path():
        # joblib replaces a worker that has grown by 300 MB, as by compiling. No item is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        warnings.filterwarnings("ignore", r"\d+ tasks (which|have)")  # we stop early on purpose
        try:
            yield from parallel(delayed(job)(index, item) for index, item in items)
        except (OSError, UnicodeError, pickle.PicklingError) as error:
            raise Unsure(f"its workers cannot start ({type(error).__name__}: {error})") from None


@contextmanager
def _safe_path() -> Iterator[None]:
    """Start workers without the working folder in front, where a signal.py hides Python's own."""
    before = os.environ.get(_SAFE_PATH)
    os.environ[_SAFE_PATH] = "1"
    try:
        yield
    finally:
        _restore_safe_path(before)


def _restore_safe_path(value: str | None) -> None:
    if value is None:
        os.environ.pop(_SAFE_PATH, None)
    else:
        os.environ[_SAFE_PATH] = value


def _start(surroundings: str, safe_path: str | None, parent: int) -> None:
    """Runs in each new worker."""
    _restore_safe_path(safe_path)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and ends us
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """On Windows a worker keeps its parent's number for good, so ask about the process itself."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
