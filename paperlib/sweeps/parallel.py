"""Parallel sweeps on joblib or a Dask cluster, with optional checkpoints.

A sweep returns what the plain loop would return in this process now. In doubt it runs that loop,
and says why.
"""

import random
import re
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from joblib import effective_n_jobs

from .. import loaded
from ..disk import PathLike, as_path
from ..model import checks
from ..progress import LONG_S, in_words, progress_bar, say
from .checkpoints import Checkpoints
from .cluster import run_on_cluster
from .fingerprint import Unsure, are_alike, fingerprint, users_code_by_value
from .job import CHANGES_ITS_INPUT, Outcome, Parcel, compute, compute_parcel, outcomes_in, state
from .workers import run_on_workers

Item = TypeVar("Item")
Result = TypeVar("Result")
Outcomes = Generator[tuple[int, Outcome], None, None]  # each with its position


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
    n_jobs = effective_n_jobs(-1 if workers is None else checks.integer("workers", workers))
    is_edited = loaded.warn_if_edited()
    work = _Work(function, list(items), n_jobs, scheduler, checkpoint_dir)
    name = getattr(function, "__name__", "sweep").replace("<lambda>", "sweep")
    if not work.is_here or checkpoint_dir is not None:
        shared = random.getstate()
        try:
            if is_edited:
                raise Unsure("paperlib was edited")
            if patch := loaded.patched():
                raise Unsure(f"{patch} was set from outside its file")
            with users_code_by_value():
                fingerprint([function, work.items])  # which refuses what cannot travel
                return _collect(work.outcomes(), len(work.items), name)
        except Unsure as doubt:
            if checkpoint_dir is not None:
                unused = f"checkpoint_dir='{checkpoint_dir}' is not used"
                warnings.warn(f"{unused}, and every item is computed, since {doubt}.", stacklevel=2)
            if not work.is_here:
                random.setstate(shared)  # Dask's client draws from it
                say(f"This sweep runs in this process alone, since {doubt}.")
    return _collect(work.plain_loop(), len(work.items), name)


@dataclass
class _Work:
    """The ways to get a sweep's outcomes. All but the plain loop may raise `Unsure`."""

    function: Callable[[Any], Any]
    items: list[Any]
    n_jobs: int
    scheduler: str | None
    folder: PathLike | None
    done_here: dict[int, Outcome] = field(default_factory=dict)  # a second call might draw anew

    @property
    def is_here(self) -> bool:
        return self.scheduler is None and self.n_jobs == 1

    def plain_loop(self) -> Outcomes:
        for position, item in enumerate(self.items):
            yield position, self.done_here.get(position) or compute(self.function, item)

    def outcomes(self) -> Outcomes:
        everything = range(len(self.items))
        if self.folder is None:
            yield from self._on_workers(everything)
            return
        run = self._here if self.is_here else self._on_workers
        checkpoints = Checkpoints(as_path(self.folder), self.function, self.items)
        if kept := checkpoints.load():
            # Computing one again finds changes that no digest sees.
            ((position, again),) = run([min(kept)])
            if are_alike(again.result, kept[position].result):
                say(f"Took {len(kept)} of {len(self.items)} items from {self.folder}.")
            else:
                say(f"An item kept in {self.folder} now gives another result, so none is taken.")
                checkpoints.discard()
                checkpoints.keep(position, again)
                kept = {position: again}
        yield from kept.items()
        with closing(run([position for position in everything if position not in kept])) as fresh:
            for position, outcome in fresh:
                checkpoints.keep(position, outcome)
                yield position, outcome

    def _here(self, positions: Sequence[int]) -> Outcomes:
        for position in positions:
            item = self.items[position]
            before = state(self.function, item)
            self.done_here[position] = compute(self.function, item, stamp_files=True)
            if state(self.function, item) != before:
                raise Unsure(CHANGES_ITS_INPUT)
            yield position, self.done_here[position]

    def _on_workers(self, positions: Sequence[int]) -> Outcomes:
        job = partial(compute_parcel, loaded.DIGEST, self.folder is not None)
        # Many small items travel in groups, unless each is to be kept, or named if it crashes.
        size = 1 if self.folder or self.scheduler else 1 + len(positions) // (200 * self.n_jobs)
        groups = (positions[start : start + size] for start in range(0, len(positions), size))
        parcels = {own[0]: Parcel(self.function, {p: self.items[p] for p in own}) for own in groups}
        if self.scheduler is None:
            answers = run_on_workers(self.n_jobs, job, parcels)
        else:
            answers = run_on_cluster(self.scheduler, job, parcels)
        with closing(answers):
            for answer in answers:
                yield from outcomes_in(answer).items()


def _collect(outcomes: Outcomes, total: int, name: str) -> list[Any]:
    """Gather `outcomes` under one bar, and return their results in order."""
    results: dict[int, Any] = {}
    heard: set[str] = set()
    arrivals: list[float] = []
    announced = False
    bar = progress_bar(total=total, desc=name, smoothing=0)
    with bar, closing(outcomes):
        for position, outcome in outcomes:
            for slip in outcome.slips:
                kind = re.sub("[0-9][0-9.e+-]*", "", str(slip))  # whatever its numbers
                if kind not in heard:
                    heard.add(kind)
                    warnings.warn(slip, stacklevel=3)
            results[position] = outcome.result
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
