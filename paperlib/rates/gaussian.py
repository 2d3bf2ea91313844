"""Rates for Gaussian inputs."""

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.checks import Array


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose of a matrix, or of each in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def spectral_efficiency(matrix: ArrayLike, snr_db: float) -> Array | float:
    """Return log₂ det(I + MᴴM/σ²) in bit/s/Hz: Gaussian inputs and an ideal receiver.

    `matrix` is M = H P, N_r × N_s, or a stack of them; there is one value for each.

    >>> spectral_efficiency(np.eye(2), 0)
    2.0
    """
    stack = checks.matrices("matrix", matrix)
    gains = np.linalg.svd(stack, compute_uv=False) ** 2 * checks.linear_snr(snr_db)
    rates = np.log1p(gains).sum(axis=-1) / np.log(2)
    return float(rates) if stack.ndim == 2 else rates
