"""Channel matrices in a file, with axes that the user names. Their order is never guessed."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..model import checks
from ..model.checks import Array
from .arrays.containers import SUFFIXES, Stored, readable, variables_in
from .disk import PathLike, about, as_path, existing_file

STACKED = ("sample", "subcarrier")
_SPELLINGS = {"carrier": "subcarrier", "realisation": "sample", "realization": "sample"}
_EXAMPLES = {
    2: ["rx,tx", "tx,rx"],
    3: ["sample,rx,tx", "rx,tx,subcarrier", "rx,tx,path"],
    4: ["sample,subcarrier,rx,tx", "rx,tx,subcarrier,sample", "user,rx,tx,path"],
}


def axis_names(axes: object) -> list[str]:
    """Return the names in "rx,tx,path" or a list of them, in their standard spelling."""
    words = re.findall(r"\w+", str(axes or "").lower())
    plain = (
        w[:-1] if w[:-1] in (*STACKED, *_SPELLINGS, "path") and w[-1] == "s" else w for w in words
    )
    return [_SPELLINGS.get(word, word) for word in plain]


def read_matrices(
    path: PathLike,
    axes: str | None = None,
    *,
    variable: str | None = None,
    where: Mapping[str, object] | None = None,
) -> tuple[Array, float]:
    """Read channel matrices from a `.npy`, `.npz` or `.mat` file, and scale away the path loss.

    `axes` names the array's axes in order, from sample, subcarrier, rx and tx. `where` gives an
    index on any other axis. Return samples × subcarriers × N_r × N_t with a mean |H_ij|² of 1, and
    the file's own mean |H_ij|² in dB.
    """
    file, where = existing_file(as_path(path)), checks.mapping("where", where)
    with about(file):
        if file.suffix.lower() not in SUFFIXES:
            raise ValueError(f"this is no array file: give one that ends in {', '.join(SUFFIXES)}.")
        if "path" in axis_names(axes):
            raise ValueError(f"axes={axes!r} has paths, not whole channels: use read_channel.")
        stack = read_stack(file, variable, axes, where, STACKED)
        stack = checks.array("H[sample, subcarrier, rx, tx] at ", stack, 4, complex)
        if not (largest := np.abs(stack).max()):
            raise ValueError("the matrices are all zero: choose a link that has a path.")
        stack /= largest
        stack /= (typical := np.linalg.norm(stack) / np.sqrt(stack.size))
        return stack, float(20 * np.log10(largest * typical))


def read_stack(
    file: Path,
    variable: str | None,
    axes: object,
    where: Mapping[str, object],
    over: tuple[str, ...],
) -> Array:
    """Return the array with the axes `over` in that order, and then rx and tx.

    `where` gives an index for each other axis that is longer than 1.
    """
    parts = _chosen(variables_in(file), variable)
    shape, names = parts[0].shape, axis_names(axes)
    checks.stack_size("the array", shape)
    if file.suffix.lower() == ".mat":  # MATLAB drops the last axes if their length is 1
        shape += (1,) * (len(names) - len(shape))
    if len(names) != len(shape) or len(set(names)) < len(names) or not {"rx", "tx"} <= set(names):
        raise ValueError(_axes_advice(axes, parts[0].shape))
    kept = [name for name in names if name in (*over, "rx", "tx")]
    index = _index(dict(zip(names, shape, strict=True)), kept, where, over)
    with readable():
        real, *imaginary = (part.load().reshape(shape)[index] for part in parts)
    values = real + 1j * imaginary[0] if imaginary else real
    absent = [name for name in over if name not in kept]
    values = values.reshape(values.shape + (1,) * len(absent))
    values = values.transpose([(kept + absent).index(name) for name in (*over, "rx", "tx")])
    if not values.size:
        raise ValueError(f"the array has shape {shape}: give one that is not empty.")
    return values


def _axes_advice(axes: object, shape: tuple[int, ...]) -> str:
    """Spell out what each example would mean, since a wrong order also gives a plausible rate."""

    def meaning(example: str) -> str:
        sizes = dict(zip(example.split(","), shape, strict=True))
        return f" axes={example} means {sizes['rx']} receive and {sizes['tx']} transmit antennas."

    fault = "axes is not given for" if axes is None else f"axes={axes!r} does not describe"
    return (
        f"{fault} the shape {shape}: give each axis its own name, in order, from rx, tx, sample, "
        "subcarrier, path and names of your own; rx and tx are needed."
    ) + "".join(map(meaning, _EXAMPLES.get(len(shape), ())))


def _chosen(variables: dict[str, Stored], variable: str | None) -> list[Stored]:
    listing = ", ".join(f"{name or 'one array'} {found.shape}" for name, found in variables.items())
    if variable is None and len(variables) != 1:
        raise ValueError(f"the file holds {listing or 'nothing'}: choose with variable=NAME.")
    names = list(variables) if variable is None else re.split(r",\s*", str(variable))
    if (
        not set(names) <= variables.keys()
        or len({variables[n].shape for n in names}) > 1
        or names[2:]
    ):
        raise ValueError(
            f"variable={variable!r} does not fit the file, which holds {listing}: give one name, "
            "or two of one shape for the real and imaginary parts, as in 'a_real,a_imag'."
        )
    for name in names:
        if variables[name].kind != "numbers":
            raise ValueError(
                f"{name or 'the array'} holds {variables[name].kind}: save a plain numeric array."
            )
    return [variables[name] for name in names]


def _index(
    sizes: dict[str, int], kept: list[str], where: Mapping[str, object], over: tuple[str, ...]
) -> tuple[slice | int, ...]:
    chosen = {"".join(axis_names(name)): value for name, value in where.items()}
    for name in chosen.keys() - (sizes.keys() - {"rx", "tx"}):
        raise ValueError(f"where names {name!r}: give one of {list(sizes)}, other than rx and tx.")
    index: list[slice | int] = []
    for name, size in sizes.items():
        if name in chosen:
            position = checks.integer(f"where[{name!r}]", chosen[name], 0, size - 1)
            index.append(slice(position, position + 1) if name in kept else position)
        elif name in kept or size == 1:
            index.append(slice(None) if name in kept else 0)
        else:
            raise ValueError(
                f"the axis {name!r} has {size} entries, 0 to {size - 1}. Choose one with "
                f"where={ {**where, name: 0} }, or call the axis {' or '.join(over)} to use all."
            )
    return tuple(index)
