"""`read_matrices`: whole channel matrices from a file, without their path loss."""

import math
import reprlib
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...disk import PathLike, about, as_path, existing_file
from ...model import checks, slips
from ...model.checks import Array
from ..recordings.junk import usable
from ..recordings.recording import Recording, as_recording
from .arrays.axes import STACKED, Layout, axis_names, layout_of, stack_of
from .arrays.containers import SUFFIXES, is_array_file
from .arrays.hints import RAY_TABLE, warn_of_drops
from .tables.matrix_csv import matrix_advice


def read_matrices(
    path: PathLike,
    axes: str | None = None,
    *,
    variable: str | None = None,
    where: Mapping[str, object] | None = None,
    conjugate: bool = False,
    subcarriers: int | None = None,
    keep_all: bool = False,
) -> tuple[Array, float]:
    """Read the matrices H of y = Hx from a NumPy, MATLAB or HDF5 file, without the path loss.

    Parameters
    ----------
    path : str or Path
        The file.
    axes : str
        The names of the array's axes in order, from sample, subcarrier, tap, drop, part, rx and tx,
        as in "sample,rx,tx".
    variable : str, optional
        Which array, if the file holds several.
    where : dict, optional
        An index or a range on an axis, as in {"user": 0, "sample": "900:"}.
    conjugate : bool
        True for a file whose link is y = Hᴴx.
    subcarriers : int, optional
        How many to make from a tap axis. The default is as many as there are taps.
    keep_all : bool
        Keep what looks like junk, such as a lost packet. Otherwise it is set aside, with a warning.

    Returns
    -------
    array, samples × subcarriers × N_r × N_t
        Junk is set to zero. The other matrices have a mean |H_ij|² of 1.
    float
        The file's own mean |H_ij|², in dB.

    Examples
    --------
    >>> file = lab.locate("example_matrices.npy")
    >>> pl.read_matrices(file, "sample,subcarrier,rx,tx")[0].shape
    (24, 4, 4, 16)
    """
    stack, layout = _read(path, axes, STACKED, variable, where, conjugate, subcarriers)
    count = _zero_junk(stack, layout, keep_all)
    gain_db = _remove_path_loss(stack, count)
    warn_of_drops(stack)
    return stack, gain_db


def read_drops(
    path: PathLike,
    axes: str | None,
    *,
    variable: str | None = None,
    where: Mapping[str, object] | None = None,
    conjugate: bool = False,
    subcarriers: int | None = None,
    keep_all: bool = False,
) -> tuple[dict[int, Array], float]:
    """Return `read_matrices` for all drops: channels that each have their own geometry.

    Parameters
    ----------
    path : str or Path
        The file.
    axes : str
        The names of the array's axes in order, from sample, subcarrier, tap, drop, part, rx and tx,
        as in "sample,rx,tx".
    variable : str, optional
        Which array, if the file holds several.
    where : dict, optional
        An index or a range on an axis, as in {"user": 0, "sample": "900:"}.
    conjugate : bool
        True for a file whose link is y = Hᴴx.
    subcarriers : int, optional
        How many to make from a tap axis. The default is as many as there are taps.
    keep_all : bool
        Keep what looks like junk, such as a lost packet. Otherwise it is set aside, with a warning.

    Returns
    -------
    dict
        Each drop's matrices, by its number. They share one scale.
    float
        Their mean |H_ij|² in the file, in dB.

    Examples
    --------
    >>> file = lab.locate("example_matrices.npy")
    >>> list(lab.read_drops(file, "sample,subcarrier,rx,tx")[0])
    [0]
    """
    drops, layout = _read(path, axes, ("drop", *STACKED), variable, where, conjugate, subcarriers)
    numbers = np.array(layout.kept["drop"] if len(drops) > 1 else [0])
    is_live = np.array([_has_signal(drop) for drop in drops])
    if silent := numbers[~is_live].tolist():
        slips.warn(
            f"The {len(silent)} drops {reprlib.repr(silent)} are all zero or NaN, and left out."
        )
        drops, numbers = drops[is_live], numbers[is_live]
    gain_db = _remove_path_loss(drops, _zero_junk_in_drops(drops, numbers, layout, keep_all))
    if len(drops) == 1:
        warn_of_drops(drops[0])
    return dict(zip(numbers.tolist(), drops, strict=True)), gain_db


def read_recording(
    path: PathLike,
    axes: str | None,
    *,
    variable: str | None = None,
    where: Mapping[str, object] | None = None,
    conjugate: bool = False,
    subcarriers: int | None = None,
) -> Recording | None:
    """Return a file's matrices as they are, junk and all, for `draw_recording`.

    Parameters
    ----------
    path, axes, variable, where, conjugate, subcarriers : any
        As for `read_matrices`. Paths are summed, and of several drops the first is taken.

    Returns
    -------
    Recording or None
        None for anything but several whole matrices. The other readers explain a faulty file.

    Examples
    --------
    >>> file = lab.locate("example_matrices.npy")
    >>> lab.read_recording(file, "sample,subcarrier,rx,tx").grid.shape
    (24, 4, 4, 16)
    """
    file, over = as_path(path), ("drop", *STACKED, "path")
    if not file.is_file() or not is_array_file(file):
        return None
    with suppress(ValueError), slips.quietly():
        layout = layout_of(file, variable, axes, checks.mapping("where", where), over)
        drops = stack_of(layout, over, conjugate, subcarriers)
        for drop in drops:
            grid = np.nansum(drop, axis=2) if drop.shape[2] > 1 else drop[:, :, 0]
            if grid.shape[:2] != (1, 1) and _has_signal(grid):
                return recording_of(grid, layout)
    return None


def axes_taken(
    path: PathLike,
    axes: str | None,
    *,
    variable: str | None = None,
    where: Mapping[str, object] | None = None,
) -> str:
    """Return the line that names each of a file's axes with its length.

    Examples
    --------
    >>> lab.axes_taken(lab.locate("example_matrices.npy"), "sample,subcarrier,rx,tx")
    'The axes are sample 24, subcarrier 4, rx 4, tx 16.'
    """
    chosen = checks.mapping("where", where)
    return layout_of(as_path(path), variable, axes, chosen, ("drop", *STACKED)).words()


def recording_of(grid: Array, layout: Layout) -> Recording:
    """Give samples × subcarriers × N_r × N_t the indices that they have in the file."""
    indices = (layout.indices(name, size) for name, size in zip(STACKED, grid.shape, strict=False))
    return Recording(as_recording(grid).grid, *indices)


def link_taken(conjugate: bool) -> str:
    """Say which link a file's matrices were taken for, since no program can tell.

    Examples
    --------
    >>> lab.link_taken(False)[:24]
    'The link is taken as y ='
    """
    if conjugate:
        return (
            "The link is taken as y = Hᴴx: the file is conjugated. For y = Hx, set conjugate=False."
        )
    return "The link is taken as y = Hx. If your source has y = Hᴴx, set conjugate=True."


def _read(
    path: PathLike,
    axes: str | None,
    over: tuple[str, ...],
    variable: str | None,
    where: Mapping[str, object] | None,
    conjugate: bool,
    subcarriers: int | None,
) -> tuple[Array, Layout]:
    file, where = existing_file(as_path(path)), checks.mapping("where", where)
    with about(file):
        if not is_array_file(file):
            raise ValueError(no_array(file))
        if "path" in axis_names(axes):
            raise ValueError(f"axes={axes!r} has paths, not whole channels: use read_channel.")
        layout = layout_of(file, variable, axes, where, over)
        stack = stack_of(layout, over, conjugate, subcarriers)
        if stack.dtype.kind == "f" and np.isnan(stack).any():
            raise ValueError(RAY_TABLE)
        if not _has_signal(stack):
            raise ValueError("the matrices are all zero or NaN: choose a link that has a path.")
        return np.ascontiguousarray(stack, complex), layout


def _has_signal(stack: Array) -> bool:
    return bool((np.isfinite(stack).all(axis=(-2, -1)) & stack.any(axis=(-2, -1))).any())


def _zero_junk(grid: Array, layout: Layout, keep_all: bool) -> int:
    """Set junk to zero, so that the rest keep their places. Return how many matrices are left."""
    good = usable(recording_of(grid, layout), keep_all, "are set to zero, to be left out of means")
    grid[~good] = 0
    return int(good.sum())


def _zero_junk_in_drops(drops: Array, numbers: Array, layout: Layout, keep_all: bool) -> int:
    """Do that in each drop. A warning names all drops that have the same junk."""
    if len(drops) == 1:
        return _zero_junk(drops[0], layout, keep_all)
    count, alike = 0, defaultdict(list)
    for number, drop in zip(numbers.tolist(), drops, strict=True):
        with warnings.catch_warnings(record=True, action="always") as caught:
            count += _zero_junk(drop, layout, keep_all)
        for warning in caught:
            alike[str(warning.message)].append(number)
    for message, own in alike.items():
        slips.warn(f"In drops {reprlib.repr(own)}: {message}")
    return count


def no_array(file: Path) -> str:
    """Return the refusal of a file that is given as an array, and is none."""
    with file.open("rb") as stream:
        start = stream.read(2**20).decode("utf-8-sig", "replace")
    return matrix_advice(start, file) or (
        f"this is no array file: give one that ends in {', '.join(SUFFIXES)}. "
        "A table of paths takes no axes."
    )


def _remove_path_loss(stack: Array, count: int) -> float:
    """Scale `stack` so that `count` matrices have a mean |H_ij|² of 1. Return the gain in dB."""
    stack /= (largest := np.abs(stack).max())
    stack /= (typical := np.linalg.norm(stack) / np.sqrt(count * math.prod(stack.shape[-2:])))
    return float(20 * np.log10(largest * typical))
