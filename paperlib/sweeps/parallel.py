"""Parallel sweeps on joblib or a Dask cluster, with optional checkpoints.

One rule holds for all of them: a sweep returns what the plain loop would return in this process
now, or it stops and says why. In doubt it runs that plain loop, and says so.
"""

import pickle
import re
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from joblib import effective_n_jobs

from ..disk import PathLike, as_path, atomic_write
from ..model import checks
from ..progress import LONG_S, in_words, progress_bar, say
from .cluster import run_on_cluster
from .fingerprint import DOUBTS, code_fingerprint, fingerprint
from .job import CheckedJob, Outcome, compute
from .workers import run_on_workers

Item = TypeVar("Item")
Result = TypeVar("Result")
Outcomes = Generator[Outcome, None, None]


def sweep(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint_dir: PathLike | None = None,
) -> list[Result]:
    """Return `[function(item) for item in items]`, computed in parallel with a progress bar.

    If workers or checkpoints might give anything else, it runs that very loop, and says so.

    Parameters
    ----------
    function : callable
        The work for one item. It must take all its randomness from explicit seeds.
    items : iterable
        The cases, such as SNRs or seeds.
    workers : int, optional
        How many processes. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run there instead.
    checkpoint_dir : str or Path, optional
        A folder that keeps finished items, so that a repeated sweep skips them while nothing has
        changed.

    Returns
    -------
    list
        The results, in the order of the items.

    Examples
    --------
    >>> pl.sweep(abs, [-1, 2], workers=1)
    [1, 2]
    """
    items = list(items)
    n_jobs = -1 if workers is None else checks.integer("workers", workers)
    is_here = scheduler is None and effective_n_jobs(n_jobs) == 1
    name = getattr(function, "__name__", "sweep").replace("<lambda>", "sweep")

    def plain_loop(doubt: object = None) -> list[Result]:
        if doubt and checkpoint_dir is not None:
            _warn_of_no_checkpoints(checkpoint_dir, doubt)
        if doubt and not is_here:
            say(f"This sweep runs in this process alone, since {doubt}.")
        outcomes = _run_here(partial(compute, function), dict(enumerate(items)))
        return _collect(outcomes, {}, len(items), name)

    if is_here and checkpoint_dir is None:
        return plain_loop()
    code = None if checkpoint_dir is None else code_fingerprint()
    folder = None if checkpoint_dir is None else as_path(checkpoint_dir)
    try:
        job = CheckedJob(function, items, keep=folder is not None)
    except DOUBTS as doubt:
        return plain_loop(f"a change could go unnoticed: {doubt}")

    files = []
    if folder is not None:
        inside = folder / fingerprint([code, function])
        files = [inside / f"{fingerprint(item)}.pickle" for item in items]
    results = _load(files, job.modules)
    missing = {position: item for position, item in enumerate(items) if position not in results}
    if scheduler is not None:
        outcomes = run_on_cluster(scheduler, job, missing)
    else:
        outcomes = _run_here(job, missing) if is_here else run_on_workers(n_jobs, job, missing)
    try:
        return _collect(_kept(outcomes, files, is_here), results, len(items), name)
    except _Doubt as doubt:
        return plain_loop(doubt)


class _Doubt(Exception):
    """A worker's results may not be the plain loop's."""


def _run_here(job: Callable[[int, Any], Outcome], items: dict[int, Any]) -> Outcomes:
    return (job(position, item) for position, item in items.items())


def _kept(outcomes: Outcomes, files: list[Path], is_here: bool) -> Outcomes:
    """Pass on the outcomes that are beyond doubt, and write each to its checkpoint, if any."""
    with closing(outcomes):
        for outcome in outcomes:
            if outcome.doubt and not is_here:
                raise _Doubt(outcome.doubt)
            if outcome.doubt and files:  # this is the plain loop already, so only the files go
                _warn_of_no_checkpoints(files[0].parents[1], outcome.doubt)
                files = []
            if files:
                with atomic_write(files[outcome.position]) as stream:
                    pickle.dump((outcome.evidence, outcome.result), stream)
            yield outcome


def _warn_of_no_checkpoints(folder: PathLike, doubt: object) -> None:
    message = f"checkpoint_dir='{folder}' is not used, and every item is computed, since {doubt}."
    warnings.warn(message, stacklevel=4)


def _load(files: list[Path], modules: dict[str, str]) -> dict[int, Any]:
    """Return the kept results that still hold, by position. A file may be missing or damaged."""
    results = {}
    for position, file in enumerate(files):
        try:
            evidence, result = pickle.loads(file.read_bytes())
        except (FileNotFoundError, pickle.UnpicklingError, EOFError):
            continue
        if evidence.holds(modules):
            results[position] = result
    return results


def _collect(outcomes: Outcomes, results: dict[int, Any], total: int, name: str) -> list[Any]:
    """Add `outcomes` to `results` under one bar, and return them all in order."""
    heard: set[str] = set()
    arrivals: list[float] = []
    announced = False
    bar = progress_bar(total=total, initial=len(results), desc=name, smoothing=0)
    with bar, closing(outcomes):
        for outcome in outcomes:
            for slip in outcome.slips:
                kind = re.sub("[0-9][0-9.e+-]*", "", str(slip))  # whatever its numbers
                if kind not in heard:
                    heard.add(kind)
                    warnings.warn(slip, stacklevel=3)
            results[outcome.position] = outcome.result
            bar.update()
            arrivals.append(time.monotonic())
            left = _seconds_left(arrivals, total - len(results))
            if left > LONG_S and not announced:
                announced = True
                bar.clear()
                say(
                    f"About {in_words(left)} to go. Fewer SNRs, channels or samples would be "
                    "quicker, and so would fewer streams or a smaller modulation."
                )
    return [results[position] for position in range(total)]


def _seconds_left(arrivals: list[float], to_come: int) -> float:
    """Return 0 until the pace is known. The first result does not count, as it may compile."""
    elapsed = arrivals[-1] - arrivals[0]
    if len(arrivals) < 5 or elapsed < 5:
        return 0
    return to_come * elapsed / (len(arrivals) - 1)
