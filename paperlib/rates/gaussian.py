"""Rates for Gaussian inputs."""

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.checks import Array


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose of a matrix, or of each in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def spectral_efficiency(
    matrix: ArrayLike, snr_db: float, *, combiner: ArrayLike | None = None
) -> Array | float:
    """Return log₂ det(I + MᴴM/σ²) in bit/s/Hz: Gaussian inputs and an ideal receiver.

    `matrix` is M = H P, N_r × N_s, or a stack of them; there is one value for each. Behind a
    `combiner` W (N_r × outputs, or one for each matrix), M is (WᴴW)^(−1/2) WᴴH P.

    >>> spectral_efficiency(np.eye(2), 0)
    2.0
    """
    stack = checks.matrices("matrix", matrix)
    if combiner is not None:
        weights = checks.matrices("combiner", combiner)
        if weights.shape[:-1] not in (stack.shape[:-1], stack.shape[-2:-1]):
            raise ValueError(
                f"combiner has shape {weights.shape}, and matrix {stack.shape}: give a combiner "
                f"with {stack.shape[-2]} rows, or one for each matrix."
            )
        basis, values, _ = np.linalg.svd(weights, full_matrices=False)
        stack = (values > 1e-8 * values[..., :1])[..., None] * (adjoint(basis) @ stack)
    gains = np.linalg.svd(stack, compute_uv=False) ** 2 * checks.linear_snr(snr_db)
    rates = np.log1p(gains).sum(axis=-1) / np.log(2)
    return float(rates) if stack.ndim == 2 else rates


def saturated(rates: Array, bits: float) -> tuple[Array, Array]:
    """Bend Gaussian `rates` towards an alphabet's ceiling of `bits`. Also return the slopes.

    This only guides searches, so the sharpness of the bend is a rough fit.
    """
    sharpness = 0.8
    floor = 2 ** (-sharpness * bits)
    rest = (1 - floor) * np.exp2(-sharpness * rates)
    return -np.log2(floor + rest) / sharpness, rest / (floor + rest)
