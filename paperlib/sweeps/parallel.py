"""Parallel sweeps on joblib or a Dask cluster, with optional checkpoints."""

import pickle
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, delayed

from ..files.disk import PathLike, as_path, atomic_write
from ..model import checks
from ..model.linear_algebra import single_threaded
from ..model.slips import Slip
from ..progress import progress_bar
from .cluster import run_on_cluster
from .fingerprint import Unsure, code_fingerprint, fingerprint

Item = TypeVar("Item")
Result = TypeVar("Result")


def sweep(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint_dir: PathLike | None = None,
) -> list[Result]:
    """Return `[function(item) for item in items]`, computed in parallel with a progress bar.

    `function` must take all its randomness from explicit seeds; the results are then the same for
    any number of `workers` (default: all cores). `scheduler` is a Dask scheduler's address.
    With `checkpoint_dir`, finished items are kept there and a repeated sweep skips them, unless
    the item, the function, a value it reads, or paperlib has changed.
    """
    items = list(items)
    n_jobs = -1 if workers is None else checks.integer("workers", workers)
    files = [] if checkpoint_dir is None else _checkpoint_files(function, items, checkpoint_dir)
    results = {index: kept for index, file in enumerate(files) for kept in _load(file)}
    missing = {index: item for index, item in enumerate(items) if index not in results}
    run = partial(_run_locally, n_jobs) if scheduler is None else partial(run_on_cluster, scheduler)
    name = getattr(function, "__name__", "sweep").replace("<lambda>", "sweep")
    with progress_bar(total=len(items), initial=len(results), desc=name) as bar:
        heard: set[str] = set()
        for index, result, raised in run(partial(_compute, function), missing):
            for warning in raised:  # once for each kind, whatever its numbers
                if (kind := re.sub("[0-9][0-9.e+-]*", "", str(warning))) not in heard:
                    heard.add(kind)
                    warnings.warn(warning, stacklevel=2)
            results[index] = result
            if files:
                with atomic_write(files[index]) as stream:
                    pickle.dump(result, stream)
            bar.update()
    return [results[index] for index in range(len(items))]


def _compute(
    function: Callable[[Item], Result], index: int, item: Item
) -> tuple[int, Result, list[Warning]]:
    """Hand our own warnings back, since a worker's would repeat, or go to a log nobody reads."""
    with single_threaded(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Slip)
        result = function(item)
    for other in (each for each in caught if each.category is not Slip):
        warnings.showwarning(other.message, other.category, other.filename, other.lineno)
    return index, result, [Slip(str(each.message)) for each in caught if each.category is Slip]


def _checkpoint_files(function: object, items: list[Item], folder: PathLike) -> list[Path]:
    code, place = code_fingerprint(), as_path(folder)
    try:
        inside = place / fingerprint([code, function])
        return [inside / f"{fingerprint(item)}.pickle" for item in items]
    except (Unsure, pickle.PicklingError, TypeError, ValueError, RecursionError) as doubt:
        warnings.warn(
            f"checkpoint_dir='{folder}' is not used, and every item is computed: {doubt}, so a "
            "change could go unnoticed. Import at the top, and read plain data by name.",
            stacklevel=3,
        )
        return []


def _load(file: Path) -> list[Any]:
    """Return the kept result in a list, which is empty if the file is missing or damaged."""
    try:
        return [pickle.loads(file.read_bytes())]
    except (FileNotFoundError, pickle.UnpicklingError, EOFError):
        return []


def _run_locally(
    workers: int, job: Callable[[int, Any], Any], items: dict[int, Any]
) -> Iterator[Any]:
    parallel = Parallel(workers, return_as="generator_unordered", max_nbytes=None)
    with warnings.catch_warnings():
        # joblib replaces a worker that has grown by 300 MB, as by compiling. No item is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        yield from parallel(delayed(job)(index, item) for index, item in items.items())
