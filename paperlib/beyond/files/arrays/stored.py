"""A variable in a file, known by its shape and kind before any of its data is read."""

import errno
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ....model import checks
from ....model.checks import Array

NUMBERS = "numbers"
MAX_BYTES = 17 * checks.MAX_ENTRIES  # of complex numbers, with room for headers
_IN_USE = ("unable to lock file", "already open for write")  # HDF5's words

Index = tuple[slice, ...]


class Stored(NamedTuple):
    """`kind` is "numbers", or else says what the variable holds.

    `load_part` reads a slice alone, in formats that allow it. `extra_bytes` is what any load may
    take whatever its shape: a chunk, or the struct around a field.
    """

    shape: tuple[int, ...]
    kind: str
    load: Callable[[], Array]
    is_complex: bool = False
    load_part: Callable[[Index], Array] | None = None
    entry_bytes: int = 16
    extra_bytes: int = 0


@contextmanager
def readable() -> Iterator[None]:
    """Turn the dozen kinds of error that readers raise on a damaged file into one.

    Those that a healthy file can cause get their own words.
    """
    try:
        yield
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            raise ValueError(
                "the array does not fit into the free memory. Free some, or read a part of it: "
                "where={'sample': '0:1000'} does that for .npy, HDF5 and MATLAB's -v7.3."
            ) from None
        if any(words in str(error) for words in _IN_USE):
            raise ValueError(
                "another program has this HDF5 file open for writing. Let it finish or close the "
                "file, and try again."
            ) from None
        raise ValueError(
            f"the file cannot be read ({error}). It is damaged, or of another kind than its name "
            "says: copy it again, or save the array alone with numpy.save or MATLAB's save."
        ) from None


def bytes_needed(stored: Stored, shape: tuple[int, ...]) -> int:
    """Return about how much memory it takes to load `shape` entries of `stored`."""
    return max(math.prod(shape) * max(16, stored.entry_bytes), stored.extra_bytes)


def loaded(stored: Stored, index: Index = ()) -> Array:
    """Return a variable's values at `index`, unless they are too many or no numbers."""
    if stored.kind != NUMBERS:
        raise ValueError(f"a variable holds {stored.kind}: save a plain numeric array.")
    index = index[: len(stored.shape)] or (slice(None),) * len(stored.shape)
    shape = stored.shape
    remedy = "This format is read whole: save less, or save it as .npy, HDF5 or MATLAB's -v7.3."
    if stored.load_part:
        shape = tuple(len(range(size)[at]) for size, at in zip(shape, index, strict=True))
        remedy = "Choose less with where=, by an index or a range such as {'sample': '0:1000'}."
    checks.stack_size("the array", shape, remedy)
    if (size := bytes_needed(stored, shape)) > MAX_BYTES:
        raise ValueError(
            f"reading the array takes {size:,} bytes; the limit is {MAX_BYTES:,}. Save it alone, "
            "as plain complex numbers."
        )
    with readable():
        return stored.load_part(index) if stored.load_part else stored.load()[index]


def unreadable(kind: str, shape: tuple[int, ...] = ()) -> Stored:
    return Stored(shape, kind, lambda: np.empty(0))


def cell_as_array(shape: tuple[int, ...], items: list[Stored], load: Callable[[], Any]) -> Stored:
    """Return a MATLAB cell of equal arrays as one, with the cell as its first axis."""
    if not items or {(item.shape, item.kind) for item in items} != {(items[0].shape, NUMBERS)}:
        return unreadable("a MATLAB cell of unequal or other things", shape)
    if max(shape) != len(items):  # one axis would merge, say, users with samples
        return unreadable("a MATLAB cell of several rows and columns, not one", shape)
    is_complex = any(item.is_complex for item in items)
    return Stored(
        (len(items), *items[0].shape),
        NUMBERS,
        lambda: np.stack([*load()]),
        is_complex,
        entry_bytes=max(item.entry_bytes for item in items),
        extra_bytes=max(item.extra_bytes for item in items),
    )
