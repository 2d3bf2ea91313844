"""One item of a sweep, with the evidence that its result is the plain loop's."""

import os
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..model.linear_algebra import single_threaded
from ..model.slips import Slip
from ..progress import muted
from .fingerprint import DOUBTS, _is_local, fingerprint, followed
from .loaded import first_difference, module_digests

_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)


class Evidence(NamedTuple):
    """What a result came from: the digests of the modules, and the stamps of the files read."""

    modules: dict[str, str]
    files: dict[str, tuple[int, int] | None]

    def holds(self, modules_now: dict[str, str]) -> bool:
        same_files = all(stamp(file) == then for file, then in self.files.items())
        return same_files and first_difference(modules_now, self.modules) is None


class Outcome(NamedTuple):
    """`doubt` says why the result may not be the plain loop's."""

    position: int
    result: Any = None
    slips: tuple[Slip, ...] = ()
    evidence: Evidence | None = None
    doubt: str | None = None


def compute(function: Callable[[Any], Any], position: int, item: Any) -> Outcome:
    """Hand our own warnings back, since a worker's would repeat, or go to a log nobody reads."""
    with single_threaded(), muted(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Slip)
        result = function(item)
    for other in (each for each in caught if each.category is not Slip):
        warnings.showwarning(other.message, other.category, other.filename, other.lineno)
    slips = tuple(Slip(str(each.message)) for each in caught if each.category is Slip)
    return Outcome(position, result, slips)


class CheckedJob:
    """`compute`, in a process that must hold the same code as the one that made this job.

    A process checks its first item of the sweep, and any later one that imports something.
    """

    # For this process's latest sweep: its name, how many modules were loaded, and their digests.
    _checked: tuple[str, int, dict[str, str]] = ("", 0, {})
    _files: set[str]  # read during that sweep, since a cache may serve later items from them

    def __init__(self, function: Callable[[Any], Any], items: list[Any], keep: bool) -> None:
        self._users_modules = followed([function, items])[1]
        self._function, self._keep, self._name = function, keep, uuid.uuid4().hex
        self._maker = os.getpid()
        self.modules = module_digests(self._users_modules)

    def __call__(self, position: int, item: Any) -> Outcome:
        is_first = CheckedJob._checked[0] != self._name
        if is_first:
            CheckedJob._files = set()
            if os.getpid() != self._maker and (doubt := self._check_modules()):
                return Outcome(position, doubt=doubt)
            functions = [self._function, *followed(item)[0]]
            before = _state(functions)
        with _reads_into(CheckedJob._files if self._keep else None):
            outcome = compute(self._function, position, item)
        doubt = None
        if is_first and _state(functions) not in (before, None):
            doubt = (
                "the function changes something that it reads, such as a shared random generator. "
                "Give each item a seed, for np.random.default_rng(seed)"
            )
        elif CheckedJob._checked[:2] != (self._name, len(sys.modules)):
            doubt = self._check_modules()
        if not self._keep:
            return outcome._replace(doubt=doubt)
        files = {file: stamp(file) for file in CheckedJob._files}
        return outcome._replace(evidence=Evidence(CheckedJob._checked[2], files), doubt=doubt)

    def _check_modules(self) -> str | None:
        own = module_digests(self._users_modules)
        module = first_difference(self.modules, own)
        if module is None:
            CheckedJob._checked = self._name, len(sys.modules), own
            return None
        return (
            f"{module} is not the same here as on the workers. It was changed from a cell, or its "
            "file was edited. An edit takes effect after a restart, or under %autoreload 2"
        )


def _state(functions: list[Any]) -> str | None:
    """Return a digest of what `functions` read, and of NumPy's shared generator."""
    shared = np.random.get_state()  # noqa: NPY002
    with suppress(*DOUBTS):
        return fingerprint([functions, shared])
    return None


def stamp(file: str | os.PathLike[str]) -> tuple[int, int] | None:
    """Return the time and size that change when a file is written, or None if it is missing."""
    try:
        status = os.stat(file)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


@contextmanager
def _reads_into(files: set[str] | None) -> Iterator[None]:
    """Add the data files that Python opens for reading to `files`."""
    if files is not None:
        _listen()
    token = _opened.set(files)
    try:
        yield
    finally:
        _opened.reset(token)


@cache  # a hook stays for good
def _listen() -> None:
    def heard(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or (files := _opened.get()) is None:
            return
        path, mode, _ = arguments
        if isinstance(path, str | os.PathLike) and "r" in (mode or ""):
            file = os.path.abspath(path)
            is_system = file.startswith(("/proc/", "/sys/", "/dev/"))
            is_code = file.endswith((".py", ".pyc", ".nbi", ".nbc"))  # the last two are numba's
            if _is_local(file) and not is_system and not is_code:
                files.add(os.fspath(path))  # as given: another working folder has another file

    sys.addaudithook(heard)
