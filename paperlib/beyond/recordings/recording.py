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
