"""`read_matrices`: whole channel matrices from a file, without their path loss."""

import reprlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..model import checks, slips
from ..model.checks import Array
from .arrays.axes import STACKED, axis_names, read_stack
from .arrays.containers import SUFFIXES, is_array_file
from .arrays.hints import RAY_TABLE, warn_of_drops
from .disk import PathLike, about, as_path, existing_file
from .tables.matrix_csv import matrix_advice


def read_matrices(
    path: PathLike,
    axes: str | None = None,
    *,
    variable: str | None = None,
    where: Mapping[str, object] | None = None,
    conjugate: bool = False,
    subcarriers: int | None = None,
) -> tuple[Array, float]:
    """Read the matrices H of y = Hx from a NumPy, MATLAB or HDF5 file, and remove the path loss.

    `axes` names the array's axes in order, from sample, subcarrier, tap, drop, part, rx and tx.
    `where` gives an index on a drop axis, or any other. Taps become `subcarriers` subcarriers, by
    default as many. `conjugate` is for files with y = Hᴴx. Return samples × subcarriers × N_r × N_t
    with a mean |H_ij|² of 1, and the file's own mean |H_ij|² in dB.
    """
    stack = _read(path, axes, STACKED, variable, where, conjugate, subcarriers)
    stack, gain_db = _without_path_loss(stack)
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
) -> tuple[dict[int, Array], float]:
    """Return `read_matrices` for all drops, by number. They share one scale and one gain."""
    drops = _read(path, axes, ("drop", *STACKED), variable, where, conjugate, subcarriers)
    if silent := [number for number, drop in enumerate(drops) if not drop.any()]:
        slips.warn(f"The {len(silent)} drops {reprlib.repr(silent)} are all zero, and left out.")
    numbers = np.setdiff1d(range(len(drops)), silent).tolist()
    drops, gain_db = _without_path_loss(drops[numbers] if silent else drops)
    if len(drops) == 1:
        warn_of_drops(drops[0])
    return dict(zip(numbers, drops, strict=True)), gain_db


def link_taken(conjugate: bool) -> str:
    """Say which link a file's matrices were taken for, since no program can tell."""
    if conjugate:
        return (
            "The link is taken as y = Hᴴx: the file is conjugated. For y = Hx, set conjugate=false."
        )
    return "The link is taken as y = Hx. If your source has y = Hᴴx, set conjugate=true."


def _read(
    path: PathLike,
    axes: str | None,
    over: tuple[str, ...],
    variable: str | None,
    where: Mapping[str, object] | None,
    conjugate: bool,
    subcarriers: int | None,
) -> Array:
    file, where = existing_file(as_path(path)), checks.mapping("where", where)
    with about(file):
        if not is_array_file(file):
            raise ValueError(no_array(file))
        if "path" in axis_names(axes):
            raise ValueError(f"axes={axes!r} has paths, not whole channels: use read_channel.")
        stack = read_stack(file, variable, axes, where, over, conjugate, subcarriers)
        if stack.dtype.kind == "f" and np.isnan(stack).any():
            raise ValueError(RAY_TABLE)
        stack = checks.array(f"H[{', '.join(over)}, rx, tx] at ", stack, len(over) + 2, complex)
        if not stack.any():
            raise ValueError("the matrices are all zero: choose a link that has a path.")
        return stack


def no_array(file: Path) -> str:
    """Return the refusal of a file that is given as an array, and is none."""
    with file.open("rb") as stream:
        start = stream.read(2**20).decode("utf-8-sig", "replace")
    return matrix_advice(start, file) or (
        f"this is no array file: give one that ends in {', '.join(SUFFIXES)}. "
        "A table of paths takes no axes."
    )


def _without_path_loss(stack: Array) -> tuple[Array, float]:
    stack /= (largest := np.abs(stack).max())
    stack /= (typical := np.linalg.norm(stack) / np.sqrt(stack.size))
    return stack, float(20 * np.log10(largest * typical))
