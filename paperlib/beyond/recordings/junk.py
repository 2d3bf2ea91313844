"""What real cards leave in a recording beside the channel, and how it is told from fading."""

from collections.abc import Sequence

import numpy as np

from ...model import slips
from ...model.checks import Array
from ...model.linear_algebra import adjoint
from .components import spectrum
from .recording import Recording, powers_of

_FAR = 100  # 20 dB. Fading and gain steps together do not lift a matrix that far.
_SUSPECT = 10  # from 10 dB up, it is junk if its directions are foreign too
_FEWEST = 8  # matrices, to tell what is usual among them
_MOST_NAMED = 12


def usable(recording: Recording, keep_all: bool, fate: str) -> Array:
    """Return which matrices to use, samples × subcarriers, and warn once of the others.

    `keep_all` keeps all that are numbers. `fate` says what becomes of the others.
    """
    if not isinstance(keep_all, bool | np.bool_):
        raise ValueError(f"keep_all={keep_all!r} is not allowed: give True or False.")
    good = np.asarray(np.isfinite(recording.grid).all(axis=(2, 3)))
    junk = {"not finite": ~good}
    steps = {
        "all zero": _zeros,
        "the same in every sample": _stuck_subcarriers,
        "far too strong": _loud,
        "noise alone": _empty_subcarriers,
    }
    for reason, step in steps.items():
        if good.any() and not keep_all:
            junk[reason] = good & step(recording.grid, good)
            good = good & ~junk[reason]
    if good.any() and not good.all():
        kinds = (f"{why}: {_named(recording, at, good)}" for why, at in junk.items() if at.any())
        found = "; ".join(kinds)
        can_be_kept = (~good & ~junk["not finite"]).any()
        remedy = "To keep those that are finite, set keep_all=True."
        slips.warn(
            f"{np.sum(~good)} of {good.size} matrices are junk, and {fate}. Counted from 0, they "
            f"are {found}. {remedy if can_be_kept else 'To keep them, give them finite values.'}"
        )
    return good


def _zeros(grid: Array, good: Array) -> Array:
    """Lost packets, and null and guard subcarriers."""
    return np.logical_not(grid.any(axis=(2, 3)))


def _stuck_subcarriers(grid: Array, good: Array) -> Array:
    """A few subcarriers that never change, while the others do."""
    stuck = np.zeros(grid.shape[1], bool)
    for subcarrier in np.flatnonzero(good.sum(axis=0) >= _FEWEST):
        own = grid[good[:, subcarrier], subcarrier]
        stuck[subcarrier] = (own == own[0]).all()
    return stuck & (stuck.sum() < good.any(axis=0).sum() / 2)


def _loud(grid: Array, good: Array) -> Array:
    """Matrices far stronger than their neighbours. A route may change its level slowly."""
    if good.sum() < _FEWEST:
        return ~good
    powers = _relative_powers(grid, good)
    lifts = powers / _usual_level(powers, good)
    suspect = lifts > _SUSPECT
    return (lifts > _FAR) | _foreign(grid, suspect, good & ~suspect)


def _empty_subcarriers(grid: Array, good: Array) -> Array:
    """Guard subcarriers that hold noise and not zeros. A fade keeps the channel's directions."""
    counts = good.sum(axis=0)
    levels = _relative_powers(grid, good).sum(axis=0) / np.maximum(counts, 1)
    faint = (levels < np.median(levels[counts > 0]) / _FAR) & (counts >= _FEWEST)
    foreign = _foreign(grid, good & faint, good & ~faint)
    return foreign.sum(axis=0) > counts / 2


def _relative_powers(grid: Array, good: Array) -> Array:
    """Return the powers, with 0 where a matrix is not `good`. Garbage may be huge, but finite."""
    powers = np.where(good, powers_of(grid), 0)
    return np.minimum(powers, 1e300 / powers.size).clip(1e-300) * good


def _usual_level(powers: Array, good: Array) -> Array:
    """Return the median power about each sample, over a tenth of the recording."""
    from scipy.ndimage import median_filter  # slow to import, and only needed here

    live = good.any(axis=1)
    levels = np.ones(len(powers))
    medians = np.nanmedian(np.where(good, powers, np.nan)[live], axis=1)
    width = 2 * max(5, len(medians) // 20) + 1
    levels[live] = median_filter(medians, width, mode="mirror")
    return levels[:, None]


def _foreign(grid: Array, suspects: Array, others: Array) -> Array:
    """Tell which `suspects` have under half the `others`' share in those's strong directions."""
    foreign = np.zeros(suspects.shape, bool)
    if not suspects.any() or not others.any():
        return foreign
    some = np.argwhere(others)[:: 1 + others.sum() // 500]
    reference = grid[tuple(some.T)]
    n_tx = grid.shape[3]
    strong = adjoint(spectrum(_unit(reference).reshape(-1, n_tx))[1][: max(1, n_tx // 4)])

    def share(matrices: Array) -> Array:
        return np.linalg.norm(_unit(matrices) @ strong, axis=(1, 2)) ** 2

    foreign[suspects] = share(grid[suspects]) < np.median(share(reference)) / 2
    return foreign


def _unit(matrices: Array) -> Array:
    scaled = matrices / np.abs(matrices).max(axis=(1, 2), keepdims=True)
    return scaled / np.linalg.norm(scaled, axis=(1, 2), keepdims=True)


def _named(recording: Recording, junk: Array, good: Array) -> str:
    """Name whole samples and whole subcarriers as such, and then what is left."""
    samples, subcarriers = np.array(recording.samples), np.array(recording.subcarriers)
    live_rows = np.asarray(good.any(axis=1))
    columns = np.asarray(~good.any(axis=0) & junk[live_rows].all(axis=0))
    rows = ~live_rows & junk[:, ~columns].any(axis=1)
    rest = np.argwhere(junk & ~rows[:, None] & ~columns)
    parts = {
        "sample": _spans(samples[rows]),
        "subcarrier": _spans(subcarriers[columns]),
        "(sample, subcarrier)": [f"({samples[i]}, {subcarriers[k]})" for i, k in rest],
    }
    return " and ".join(f"{axis} {_some(names)}" for axis, names in parts.items() if names)


def _spans(indices: Array) -> list[str]:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
    return [f"{run[0]} to {run[-1]}" if run[1:].size else f"{run[0]}" for run in runs if run.size]


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
