"""A variable in a file, known by its shape and kind before any of its data is read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ...model import checks
from ...model.checks import Array

NUMBERS = "numbers"


class Stored(NamedTuple):
    """`kind` is "numbers", or else says what the variable holds."""

    shape: tuple[int, ...]
    kind: str
    load: Callable[[], Array]
    is_complex: bool = False


@contextmanager
def readable() -> Iterator[None]:
    """Turn the dozen kinds of error that readers raise on a damaged file into one."""
    try:
        yield
    except Exception as error:
        raise ValueError(
            f"the file cannot be read ({error}). It is damaged, or of another kind than its name "
            "says: copy it again, or save the array alone with numpy.save or MATLAB's save."
        ) from None


def loaded(stored: Stored) -> Array:
    """Return a variable's values, unless they are too many or no numbers."""
    if stored.kind != NUMBERS:
        raise ValueError(f"a variable holds {stored.kind}: save a plain numeric array.")
    checks.stack_size("the array", stored.shape)
    with readable():
        return stored.load()


def unreadable(kind: str, shape: tuple[int, ...] = ()) -> Stored:
    return Stored(shape, kind, lambda: np.empty(0))


def cell_as_array(shape: tuple[int, ...], items: list[Stored], load: Callable[[], Any]) -> Stored:
    """Return a MATLAB cell of equal arrays as one, with the cell as its first axis."""
    if not items or {(item.shape, item.kind) for item in items} != {(items[0].shape, NUMBERS)}:
        return unreadable("a MATLAB cell of unequal or other things", shape)
    if max(shape) != len(items):  # one axis would merge, say, users with samples
        return unreadable("a MATLAB cell of several rows and columns, not one", shape)
    is_complex = any(item.is_complex for item in items)
    return Stored((len(items), *items[0].shape), NUMBERS, lambda: np.stack([*load()]), is_complex)
