"""Numeric arrays in `.npy`, `.npz` and `.mat` files. Sizes are checked before any data is read."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ...model import checks
from ...model.checks import Array

SUFFIXES = (".npy", ".npz", ".mat")
_MATLAB_NUMBERS = ("double", "single", *(f"{u}int{8 << n}" for u in ("", "u") for n in range(4)))


class Stored(NamedTuple):
    """A variable in a file. `kind` is "numbers", or else says what it holds."""

    shape: tuple[int, ...]
    kind: str
    load: Callable[[], Array]


@contextmanager
def readable() -> Iterator[None]:
    """Turn the dozen kinds of error that readers raise on a damaged file into one."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"the file cannot be read ({error}): save it again.") from None


def loaded(stored: Stored) -> Array:
    """Return a variable's values, unless they are too many or no numbers."""
    if stored.kind != "numbers":
        raise ValueError(f"a variable holds {stored.kind}: save a plain numeric array.")
    checks.stack_size("the array", stored.shape)
    with readable():
        return stored.load()


def variables_in(file: Path) -> dict[str, Stored]:
    """Return what `file` holds, by name. The one array of a `.npy` file is called ""."""
    with file.open("rb") as stream:
        start = stream.read(128)
    if start.startswith(b"\x80"):
        raise ValueError("this is a pickle, which could run code: save the array with numpy.save.")
    if start.startswith(b"# Created by Octave"):
        raise ValueError("this is Octave's text format: save it again with save -v7.")
    with readable():
        if file.suffix.lower() == ".mat":
            return _hdf5(file) if start.startswith(b"MATLAB 7.3") else _matlab(file)
        if file.suffix.lower() == ".npy":
            with file.open("rb") as stream:
                return {"": _numpy(stream, partial(np.load, file))}
        with zipfile.ZipFile(file) as archive:
            members = (name.removesuffix(".npy") for name in archive.namelist())
            return {
                name: _numpy(archive.open(f"{name}.npy", "r"), partial(_member, file, name))
                for name in members
            }


def _numpy(stream: IO[bytes], load: Callable[[], Array]) -> Stored:
    npy = np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    other = "pickled objects, which could run code" if dtype.hasobject else f"type {dtype}"
    return Stored(shape, "numbers" if dtype.kind in "iufc" else other, load)


def _member(file: Path, name: str) -> Array:
    with np.load(file) as archive:
        return archive[name]


def _matlab(file: Path) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat  # slow to import, and only needed here

    def load(name: str) -> Array:
        return loadmat(file, variable_names=[name])[name]

    return {
        name: Stored(shape, _matlab_kind(kind), partial(load, name))
        for name, shape, kind in whosmat(file)
    }


def _matlab_kind(kind: str) -> str:
    return "numbers" if kind in _MATLAB_NUMBERS else f"a MATLAB {kind}"


def _hdf5(file: Path) -> dict[str, Stored]:
    """Version 7.3 is HDF5, with the axes in reverse order and complex numbers as records."""
    import h5py

    def load(name: str) -> Array:
        with h5py.File(file) as opened:
            values = opened[name][()].T
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def stored(name: str, item: Any) -> Stored:
        kind = np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str).item()
        if not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_empty"):
            kind = "struct, sparse or empty array"
        return Stored(getattr(item, "shape", ())[::-1], _matlab_kind(kind), partial(load, name))

    with h5py.File(file) as opened:
        return {name: stored(name, item) for name, item in opened.items() if name[0] != "#"}
