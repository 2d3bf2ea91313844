"""From an array and the names of its axes to channel matrices. Their order is never guessed."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....model import checks, slips
from ....model.checks import Array
from .containers import chosen_variables, variables_in
from .hdf5 import is_plain_hdf5
from .hints import warn_of_layout, warn_of_taps
from .stored import Stored, loaded

STACKED = ("sample", "subcarrier")
MEANINGS = {
    "sample": "realisations or instants of one link",
    "subcarrier": "frequencies",
    "tap": "delays of an impulse response",
    "drop": "users or places, each with its own geometry",
    "path": "rays or clusters that add up to the channel",
    "part": "real and imaginary parts",
    "rx": "receive antennas",
}
_SPELLINGS = {"carrier": "subcarrier", "realisation": "sample", "realization": "sample"}
_SPELLINGS |= {"delay": "tap"}
_SWAPS = (
    "\nIn these, write tap for subcarrier if it is an impulse response, and drop for sample if "
    "each has its own geometry."
)
_EXAMPLES = {
    1: ["tx"],
    2: ["sample,tx", "tx,sample", "rx,tx", "tx,rx"],
    3: ["sample,rx,tx", "rx,tx,subcarrier", "tx,rx,sample", "sample,subcarrier,tx"],
    4: ["sample,subcarrier,rx,tx", "rx,tx,subcarrier,sample", "sample,rx,tx,subcarrier"],
}


def axis_names(axes: object) -> list[str]:
    """Return the names in "rx,tx,path" or a list of them, in their standard spelling."""
    words = re.findall(r"\w+", str(axes or "").lower())
    plain = (w[:-1] if w[:-1] in (*MEANINGS, *_SPELLINGS) and w[-1] == "s" else w for w in words)
    return [_SPELLINGS.get(word, word) for word in plain]


class Layout(NamedTuple):
    """A file's array, and for each of its axes the length and the indices that are kept.

    A panel's second and further axes are called "tx 2", "tx 3", and so on.
    """

    parts: list[Stored]
    sizes: dict[str, int]
    kept: dict[str, range]
    is_plain_hdf5: bool

    def indices(self, name: str, count: int) -> range:
        """Return the file's own indices of `count` entries. Those made from taps have none."""
        kept = self.kept.get(name, range(0))
        return kept if len(kept) == count else range(count)

    def antenna_axes(self, end: str) -> list[str]:
        return [name for name in self.sizes if name.split()[0] == end] or [end]

    def words(self) -> str:
        """Name each axis with its length, which shows at once if their order is wrong."""
        axes = []
        for name, size in self.sizes.items():
            kept = self.kept[name]
            span = f"{kept[0]} to {kept[-1]}" if len(kept) > 1 else f"{kept[0]}"
            axes.append(
                f"{name.split()[0]} {size}" + (f" (only {span})" if len(kept) < size else "")
            )
        line = f"The axes are {', '.join(axes)}."
        for end in ("rx", "tx"):
            if len(sides := [str(self.sizes.get(name)) for name in self.antenna_axes(end)]) > 1:
                line += (
                    f" The {' × '.join(sides)} {end} antennas are merged, the last axis fastest."
                )
        if self.is_plain_hdf5:
            line += " If MATLAB or Julia wrote this HDF5 file, it shows them in reverse order."
        return line


def layout_of(
    file: Path,
    variable: str | None,
    axes: object,
    where: Mapping[str, object],
    over: tuple[str, ...],
) -> Layout:
    """Match `axes` and `where` to the file's array. No data is read."""
    parts = chosen_variables(variables_in(file), variable)
    shape, names = parts[0].shape, _numbered(axis_names(axes))
    is_real = not (parts[0].is_complex or parts[1:])
    if file.suffix.lower() == ".mat":  # MATLAB drops the last axes if their length is 1
        shape += (1,) * (len(names) - len(shape))
    if len(names) != len(shape) or len(set(names)) < len(names) or "tx" not in names:
        raise ValueError(_axes_advice(axes, parts[0].shape, is_real))
    if not math.prod(shape):
        raise ValueError(f"the array has shape {shape}: give one that is not empty.")
    sizes = dict(zip(names, shape, strict=True))
    kept = _kept(sizes, ["part", "tap", *over, "rx", "tx"], where, is_real)
    if len(kept.get("part", ())) > (2 if is_real else 1):
        raise ValueError(
            f"axes={axes!r} has a part axis of length {len(kept['part'])} in a "
            f"{'real' if is_real else 'complex'} array: parts are two real numbers. Rename it."
        )
    return Layout(parts, sizes, kept, is_plain_hdf5(file))


def read_stack(
    file: Path,
    variable: str | None,
    axes: object,
    where: Mapping[str, object],
    over: tuple[str, ...],
    conjugate: bool = False,
    subcarriers: int | None = None,
) -> Array:
    """Return the complex array with the axes `over` in that order, and then rx and tx."""
    return stack_of(layout_of(file, variable, axes, where, over), over, conjugate, subcarriers)


def stack_of(
    layout: Layout, over: tuple[str, ...], conjugate: bool, subcarriers: int | None
) -> Array:
    """Read what `layout` keeps, as `read_stack` returns it.

    Parts are joined, and taps h_d become H[k] = Σ_d h_d exp(−2πj kd/`subcarriers`).
    """
    if not isinstance(conjugate, bool | np.bool_):
        raise ValueError(f"conjugate={conjugate!r} is not allowed: give True or False.")
    lengths = {name: len(kept) for name, kept in layout.kept.items()}
    count = _subcarriers(lengths, subcarriers)
    index = tuple(slice(kept.start, kept.stop, kept.step) for kept in layout.kept.values())
    real, *imaginary = (loaded(part, index).reshape(*lengths.values()) for part in layout.parts)
    values = real + 1j * imaginary[0] if imaginary else real
    warn_of_layout(values, list(lengths))
    values = _in_order(values, layout, ["part", "tap", *over])
    values = values[0] + 1j * values[1] if len(values) == 2 else values[0]
    if count:
        turns = np.exp(-2j * np.pi * np.outer(range(count), range(len(values))) / count)
        values = np.tensordot(turns, values, 1).swapaxes(0, 1 + over.index("subcarrier"))
    elif "subcarrier" in over:
        warn_of_taps(values[0], over.index("subcarrier"))
    return values[0].conj() if conjugate else values[0]


def _numbered(names: list[str]) -> list[str]:
    """Tell the axes of a panel apart: tx, tx becomes tx, tx 2."""
    counts = (names[: place + 1].count(name) for place, name in enumerate(names))
    return [
        f"{name} {count}" if count > 1 and name in ("rx", "tx") else name
        for name, count in zip(names, counts, strict=True)
    ]


def _in_order(values: Array, layout: Layout, leading: list[str]) -> Array:
    """Return `values` with the `leading` axes, present or not, and one axis for each end."""
    rx, tx = layout.antenna_axes("rx"), layout.antenna_axes("tx")
    order, names = [*leading, *rx, *tx], list(layout.sizes)
    names += [name for name in order if name not in names]
    values = values.reshape(values.shape + (1,) * (len(names) - values.ndim))
    values = np.moveaxis(values, [names.index(name) for name in order], range(len(order)))
    n_rx = math.prod(values.shape[len(leading) :][: len(rx)])
    return values.reshape(*values.shape[: len(leading)], n_rx, -1)


def _subcarriers(sizes: dict[str, int], subcarriers: int | None) -> int:
    """Return how many subcarriers the taps become, or 0 if there are none."""
    taps = sizes.get("tap", 1)
    if taps == 1:
        if subcarriers is not None:
            slips.warn(f"subcarriers={subcarriers} is unused: it needs an axis named tap.")
        return 0
    if sizes.get("subcarrier", 1) > 1:
        raise ValueError(
            "axes has both tap and subcarrier: taps become the subcarriers. Rename one."
        )
    count = taps if subcarriers is None else checks.integer("subcarriers", subcarriers)
    others = [size for name, size in sizes.items() if name not in ("tap", "part")]
    for shape in (others, [taps]):
        checks.stack_size(f"the array with subcarriers={count}", (count, *shape))
    return count


def _readings(size: int | None, is_real: bool, taken: Iterable[str] = ()) -> str:
    """List every name that an axis of this size could have. A wrong one gives a plausible rate."""
    unfit = {*taken, *["part"] * (size not in (2, None) or not is_real)}
    return "; ".join(f"{name} for {what}" for name, what in MEANINGS.items() if name not in unfit)


def _axes_advice(axes: object, shape: tuple[int, ...], is_real: bool) -> str:
    examples = [each.split(",") for each in _EXAMPLES.get(len(shape), ())]
    if is_real and 2 in shape:  # then parts are the likeliest reading
        places = [place for place, size in enumerate(shape) if size == 2]
        shorter = [each.split(",") for each in _EXAMPLES.get(len(shape) - 1, ())]
        examples = [[*each[:p], "part", *each[p:]] for p in places for each in shorter]

    def meaning(names: list[str]) -> str:
        sizes = dict(zip(names, shape, strict=True))
        antennas = f"{sizes.get('rx', 1)} receive and {sizes['tx']} transmit antennas"
        return f"\n  axes={','.join(names)} means {antennas}."

    fault = "axes is not given for" if axes is None else f"axes={axes!r} does not describe"
    names = (
        f"{fault} the shape {shape} of {'real' if is_real else 'complex'} numbers: give each axis "
        "its own name, in order; only rx and tx may repeat, for a panel. The transmit antennas, "
        "tx, are needed. The other names are "
        f"{_readings(2 if 2 in shape else 0, is_real)}; or one of your own, with where=. Without "
        "rx there is one receive antenna. Only the data's own description can tell samples, "
        "subcarriers, taps, drops and paths apart, and the rate depends on it."
    )
    return names + "".join(map(meaning, examples)) + _SWAPS * bool(examples)


def _kept(
    sizes: dict[str, int], known: list[str], where: Mapping[str, object], is_real: bool
) -> dict[str, range]:
    """Return each axis's indices. Of one that is not `known`, `where` must choose one."""
    chosen = {"".join(axis_names(name)): value for name, value in where.items()}
    for name in chosen.keys() - (sizes.keys() - {"rx", "tx"}):
        raise ValueError(f"where names {name!r}: give one of {list(sizes)}, other than rx and tx.")
    kept = {}
    for name, size in sizes.items():
        kept[name] = _chosen(name, chosen[name], size) if name in chosen else range(size)
        if name.split()[0] in known or len(kept[name]) == 1:
            continue
        if name == "drop":
            raise ValueError(
                f"the axis 'drop' has {size} entries, 0 to {size - 1}, and each needs its own "
                f"design. Take one at a time with where={ {**where, name: 0} }."
            )
        raise ValueError(
            f"the axis {name!r} has {size} entries, 0 to {size - 1}. To use all, name it by "
            f"what they are: {_readings(size, is_real, sizes)}. If they are separate links, "
            f"you can also choose one with where={ {**where, name: 0} }."
        )
    return kept


def _chosen(name: str, value: object, size: int) -> range:
    """Return the indices that one index, a slice, or its text such as "900:" stands for."""
    span = slice(value.start, value.stop, value.step) if isinstance(value, range) else value
    if isinstance(value, str) and re.fullmatch(r"(-?\d+)?(:(-?\d+)?){1,2}", value.replace(" ", "")):
        span = slice(*(int(part) if part.strip() else None for part in value.split(":")))
    if not isinstance(span, slice):
        position = checks.integer(f"where[{name!r}]", value, 0, size - 1)
        return range(position, position + 1)
    with suppress(TypeError, ValueError):
        if (kept := range(size)[span]) and kept.step > 0:
            return kept
    raise ValueError(
        f"where[{name!r}]={value!r} is not allowed: give a rising range within 0 to {size - 1}, "
        f"such as '{size // 2}:'."
    )
