"""Matrices as they were recorded: sample after sample, each with its subcarriers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import checks
from ...model.arrays import checked_antennas
from ...model.checks import Array


class Recording(NamedTuple):
    """`grid` is samples × subcarriers × N_r × N_t, and may hold junk.

    `samples` and `subcarriers` are the indices that its rows and columns have in the user's data.
    """

    grid: Array
    samples: Sequence[int]
    subcarriers: Sequence[int]


def as_recording(matrices: object) -> Recording:
    """Take n × N_r × N_t as n samples. Further axes after the first are their subcarriers."""
    if isinstance(matrices, Recording):
        return matrices
    stack = checks.matrices("matrices", matrices, finite=False)
    if stack.ndim < 3:
        stack = stack[None]
    grid = stack.reshape(len(stack), -1, *checked_antennas(stack).shape[-2:])
    return Recording(grid, range(len(grid)), range(grid.shape[1]))


def powers_of(matrices: Array) -> Array:
    """Return each matrix's mean |H_ij|², without a copy of them all."""
    parts = np.ascontiguousarray(matrices, complex).view(float)
    return 2 * np.einsum("...ij,...ij->...", parts, parts) / (parts.shape[-2] * parts.shape[-1])


def before_interpolation(recording: Recording, good: Array) -> tuple[Recording, Array]:
    """If the subcarriers were made from fewer taps, return only as many as there were taps.

    They have the same statistics, and their noise is independent. The second result is `good`.
    """
    whole = good.all(axis=1)
    count = good.shape[1]
    if count < 2 or not whole.any() or (good.any(axis=1) != whole).any():
        return recording, good
    some = recording.grid[np.flatnonzero(whole)[:: 1 + whole.sum() // 20]]
    powers = powers_of(np.fft.ifft(some / np.abs(some).max(), axis=1)).sum(axis=0)
    taps = np.flatnonzero(powers > 1e-12 * powers.max())
    if len(taps) == count:
        return recording, good
    inverse = np.exp(2j * np.pi * np.outer(taps, range(count)) / count) / count
    by_tap = np.einsum("dk,skrt->sdrt", inverse, recording.grid, optimize=True)
    fewer = Recording(np.fft.fft(by_tap, axis=1), recording.samples, range(len(taps)))
    return fewer, good[:, : len(taps)]
