"""A user's own precoders: their power, the hardware that they need, and their MATLAB files."""

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..files.arrays.containers import variables_in
from ..files.arrays.stored import loaded
from ..files.disk import PathLike, about, as_path, atomic_write, existing_file
from ..model import checks, slips
from ..model.checks import Array
from ..model.design import Design
from ..paper.baselines import adjacent_chains

_CLOSE = 1e-5  # single precision must pass
# Each contains those before it.
ARCHITECTURE_WORDS = {
    "fixed": "fixed subarrays",
    "dynamic": "dynamic subarrays",
    "full": "fully connected",
    "digital": "fully digital",
}


def as_design(result: Any, n_tx: int) -> Design:
    """Return a scheme's (F, B), P or Design as a Design of power 1. Another power is named."""
    if isinstance(result, Design):
        result = result.analog, result.digital
    pair = result if isinstance(result, tuple) and len(result) == 2 else (np.eye(n_tx), result)
    analog, digital = (
        checks.array("F", pair[0], 2, complex),
        checks.array("B or P", pair[1], 2, complex),
    )
    if analog.shape != (n_tx, len(digital)) or not (analog @ digital).any():
        shapes = f"{analog.shape} and {digital.shape}" if pair is result else digital.shape
        raise ValueError(
            f"The scheme returned the shape {shapes}, or only zeros: return F ({n_tx} × chains) "
            f"and B (chains × streams), or P ({n_tx} × streams)."
        )
    if abs((power := np.linalg.norm(analog @ digital) ** 2) - 1) > 0.01:
        slips.warn(
            f"The scheme's precoder has power ‖FB‖² = {power:.2g}, so it is scaled to 1 like all "
            "others. Divide B by the Frobenius norm of FB to do that yourself."
        )
    return Design(analog, digital / np.sqrt(power))


def hardware_needed(design: Design, n_rf: int) -> tuple[str, int]:
    """Return the simplest architecture that we can show to make this precoder, and its RF chains.

    The chains are those of F if it is a network of phase shifters, and otherwise at most `n_rf`.
    """
    precoder, moduli = design.precoder, np.abs(design.analog)
    n_tx, n_streams = precoder.shape
    is_network = moduli.shape[1] < n_tx and _flat(moduli)
    chains = moduli.shape[1] if is_network else n_rf
    if n_streams <= chains:
        blocks = adjacent_chains(n_tx, chains)
        if all(_kinds_of_row(precoder[blocks == chain]) == 1 for chain in range(chains)):
            return "fixed", chains
        if _kinds_of_row(precoder[precoder.any(axis=1)]) <= chains:  # a switch can also be open
            return "dynamic", chains
        # Two phase shifters can make any entry, so 2 N_s chains can make any precoder.
        if is_network or _flat(np.abs(precoder)) or 2 * n_streams <= chains:
            return "full", chains
    return "digital", n_tx


def richest(needs: Iterable[tuple[str, int]]) -> tuple[str, int]:
    """Return the hardware that covers all `needs`."""
    architectures, chains = zip(*needs, strict=True)
    return max(architectures, key=list(ARCHITECTURE_WORDS).index), max(chains)


def _flat(moduli: Array) -> bool:
    """Tell whether each column's entries are zero or of one modulus."""
    largest = moduli.max(axis=0)
    return bool((np.minimum(moduli, largest - moduli) <= _CLOSE * largest).all())


def _kinds_of_row(rows: Array) -> int:
    """Count the rows that differ by more than a phase. Those of one subarray do not."""
    count, scale = 0, np.linalg.norm(rows, axis=1).max()
    while len(rows):
        turned = np.exp(1j * np.angle(rows @ rows[0].conj()))[:, None] * rows[0]
        rows, count = rows[np.linalg.norm(rows - turned, axis=1) > _CLOSE * scale], count + 1
    return count


def save_scenario(path: PathLike, **arrays: Any) -> float:
    """Write `arrays` to a MATLAB file, with a `scenario` number that stands for them. Return it."""
    from scipy.io import savemat  # slow to import, and only needed here

    values = {name: np.asarray(value) * 1.0 for name, value in arrays.items()}
    # Four digits of a weighted sum, so that another processor's rounding gives the same number.
    sums = [
        (k, v.shape, f"{abs(v.ravel() @ np.sqrt(np.arange(v.size) + 2)):.4g}")
        for k, v in values.items()
    ]
    number = float(zlib.crc32(repr(sums).encode()))
    with atomic_write(as_path(path)) as file:
        savemat(file, values | {"scenario": number})
    return number


def read_precoders(path: PathLike, scenario: float, suffix: str, *counts: int) -> list[Any] | None:
    """Return the file's (F, B) or P in nested lists, or None if it has neither.

    The names end in `suffix`. After its two matrix axes, each array has axes of the lengths
    `counts`. A last one of length 1 serves every index.
    """
    with about(file := existing_file(as_path(path))):
        stored = variables_in(file)
        if "scenario" not in stored or loaded(stored["scenario"]).item() != scenario:
            raise ValueError(
                "its variable scenario is missing, or is not this run's. Make the precoders from "
                "the scenario.mat that this run wrote, and save its variable scenario with them."
            )
        names = [name + suffix for name in "FBP" if name + suffix in stored]
        if not names and not stored.keys() & {n + s for n in "FP" for s in ("", "_mixed")}:
            raise ValueError(f"it holds {', '.join(stored)}: save F and B, or P.")
        if not names:
            return None
        if [name[0] for name in names] not in (["F", "B"], ["P"]):
            raise ValueError(
                f"it holds {', '.join(names)}: save F{suffix} and B{suffix}, or P{suffix}."
            )
        arrays = []
        for name in names:
            shape = stored[name].shape
            shape += (1,) * (2 + len(counts) - len(shape))  # MATLAB drops last axes of length 1
            if shape[2:] not in (counts, (*counts[:-1], 1)):
                raise ValueError(f"{name} has shape {shape}: give rows × columns × {counts}.")
            values = np.moveaxis(loaded(stored[name]).reshape(shape), (0, 1), (-2, -1))
            arrays.append(np.broadcast_to(values, counts + shape[:2]))

    def nested(parts: list[Array]) -> Any:
        if parts[0].ndim > 2:
            return [nested(list(each)) for each in zip(*parts, strict=True)]
        return tuple(parts) if parts[1:] else parts[0]

    return nested(arrays)
