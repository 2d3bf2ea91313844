"""HDF5 files. MATLAB's version 7.3 is one, with the axes in reverse order."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....model.checks import Array
from .stored import NUMBERS, Index, Stored, cell_as_array, unreadable

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = ("double", "single", *(f"{u}int{8 << n}" for u in ("", "u") for n in range(4)))
_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"))
_MAX_CELL = 10**6


def is_hdf5(file: Path) -> bool:
    """Look for the signature, which a header of 512, 1024, … bytes may precede."""
    with file.open("rb") as stream:
        offsets = (0, *(512 << n for n in range(12)))
        return any(
            stream.seek(offset) == offset and stream.read(8) == _SIGNATURE for offset in offsets
        )


def is_plain_hdf5(file: Path) -> bool:
    """Tell HDF5 files from MATLAB's own, whose header shows that their axes are reversed."""
    with file.open("rb") as stream:
        return stream.read(10) != b"MATLAB 7.3" and is_hdf5(file)


def hdf5_variables(file: Path, matlab: bool) -> dict[str, Stored]:
    """Return the arrays, named as in "train/H" or, for `matlab`, "data.H". No link is followed."""
    import h5py

    def values(item: Any, index: Index = ()) -> Array:
        if item.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        array = item[index[::-1]].T if matlab else np.asarray(item[index])
        if _class(item) == "char":
            return np.array(["".join(map(chr, array.ravel()))])
        parts = _parts(item)
        return array[parts[0]] + 1j * array[parts[1]] if parts else array

    def load(name: str, index: Index = ()) -> Any:
        with h5py.File(file) as opened:
            item = opened[name]
            if _class(item) == "cell":
                return [values(opened[reference]) for reference in item[()].ravel()]
            return values(item, index)

    def stored(name: str, item: Any) -> Stored:
        if not isinstance(item, h5py.Dataset):
            return unreadable("a MATLAB struct or sparse array")
        shape, kind = (item.shape or ())[:: -1 if matlab else 1], _class(item)
        if item.external or item.is_virtual:
            return unreadable("data from another file, which is not followed", shape)
        if item.attrs.get("MATLAB_empty"):
            return Stored((0, 0), "nothing", partial(load, name))
        chunk_bytes = math.prod(item.chunks or ()) * item.dtype.itemsize
        sizes: dict[str, Any] = {"entry_bytes": item.dtype.itemsize, "extra_bytes": chunk_bytes}
        if kind == "cell":
            is_small = item.size <= _MAX_CELL and chunk_bytes <= 16 * _MAX_CELL
            if not name or not is_small or not h5py.check_ref_dtype(item.dtype):
                return unreadable("a MATLAB cell that is nested or too long", shape)
            items = [stored("", item.file[reference]) for reference in item[()].ravel()]
            return cell_as_array(shape, items, partial(load, name))
        is_complex = item.dtype.kind == "c" or bool(_parts(item))
        if kind not in _MATLAB_NUMBERS:
            return Stored(shape, f"a MATLAB {kind}", partial(load, name), **sizes)
        what = NUMBERS if is_complex or item.dtype.kind in "iuf" else f"type {item.dtype}"
        read = partial(load, name)
        if parts := _parts(item):
            real, imaginary = (item.dtype[part] for part in parts)
            if real != imaginary or real.base.kind not in "iuf" or (real.shape and matlab):
                what = f"type {item.dtype}"
            elif real.shape:  # each field is an array, whose axes come last
                sizes["entry_bytes"] //= math.prod(real.shape)
                return Stored(shape + real.shape, what, read, is_complex, **sizes)
        return Stored(shape, what, read, is_complex, load_part=read, **sizes)

    found: dict[str, Stored] = {}
    links: dict[str, Any] = {}
    with h5py.File(file) as opened:
        opened.visititems_links(links.__setitem__)
        for name, link in links.items():
            key = name.replace("/", ".") if matlab else name
            if not isinstance(link, h5py.HardLink):
                found[key] = unreadable("a link, which is not followed")
            elif name[0] != "#" and isinstance(item := opened[name], h5py.Dataset):
                sparse = "MATLAB_sparse" in item.parent.attrs
                found[key] = unreadable("a MATLAB sparse array") if sparse else stored(name, item)
    return found


def _class(item: Any) -> str:
    return np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str).item()


def _parts(item: Any) -> tuple[str, str] | None:
    return next((pair for pair in _PARTS if set(item.dtype.names or ()) == set(pair)), None)
