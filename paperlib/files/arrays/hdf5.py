"""HDF5 files. MATLAB's version 7.3 is one, with the axes in reverse order."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...model.checks import Array
from .stored import NUMBERS, Stored, cell_as_array, unreadable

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


def hdf5_variables(file: Path, matlab: bool) -> dict[str, Stored]:
    """Return the arrays, named as in "train/H" or, for `matlab`, "data.H". No link is followed."""
    import h5py

    def values(item: Any) -> Array:
        if item.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        array = item[()].T if matlab else np.asarray(item[()])
        if _class(item) == "char":
            return np.array(["".join(map(chr, array.ravel()))])
        parts = _parts(item)
        return array[parts[0]] + 1j * array[parts[1]] if parts else array

    def load(name: str) -> Any:
        with h5py.File(file) as opened:
            item = opened[name]
            if _class(item) == "cell":
                return [values(opened[reference]) for reference in item[()].ravel()]
            return values(item)

    def stored(name: str, item: Any) -> Stored:
        if not isinstance(item, h5py.Dataset):
            return unreadable("a MATLAB struct or sparse array")
        shape, kind = (item.shape or ())[:: -1 if matlab else 1], _class(item)
        if item.external or item.is_virtual:
            return unreadable("data from another file, which is not followed", shape)
        if item.attrs.get("MATLAB_empty"):
            return Stored((0, 0), "nothing", partial(load, name))
        if kind == "cell" and name and item.size <= _MAX_CELL:
            items = [stored("", item.file[reference]) for reference in item[()].ravel()]
            return cell_as_array(shape, items, partial(load, name))
        is_complex = item.dtype.kind == "c" or bool(_parts(item))
        if kind not in _MATLAB_NUMBERS:
            return Stored(shape, f"a MATLAB {kind}", partial(load, name))
        what = NUMBERS if is_complex or item.dtype.kind in "iuf" else f"type {item.dtype}"
        return Stored(shape, what, partial(load, name), is_complex)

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
