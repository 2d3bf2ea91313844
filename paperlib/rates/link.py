"""What the bounds and the Monte Carlo estimators need to know of a channel and a precoder."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.channel import Channel, checked_channel
from ..model.checks import Array

_MAX_AMPLITUDE = 1e15


def path_coupling(channel: Channel, snr_db: float) -> Array:
    """Return √(N_r N_t / σ²) diag(√p) A_tᴴ, L × N_t: what each path collects from each antenna."""
    return np.sqrt(checks.linear_snr(snr_db)) * _unit_coupling(checked_channel(channel))


@lru_cache(maxsize=8)
def _unit_coupling(channel: Channel) -> Array:
    amplitudes = np.sqrt(channel.n_rx * channel.n_tx * channel.powers)
    return np.ascontiguousarray((channel.tx_steering * amplitudes).conj().T)


@lru_cache(maxsize=8)
def receive_factor(channel: Channel) -> Array:
    """Return U, min(N_r, L) × L, with UᴴU = A_rᴴA_r. Rates depend on A_r through that alone."""
    if channel.n_rx <= len(channel.powers):
        return np.array(channel.rx_steering)
    # The Hermitian square root is unique, so seeded draws do not depend on the LAPACK build.
    _, values, right = np.linalg.svd(channel.rx_steering, full_matrices=False)
    return (right.conj().T * values) @ right


def path_images(channel: Channel, paths: Array) -> Array:
    """Return each path's term of H P/σ, flattened: paths × (rows · N_s).

    `paths` is `path_coupling` times P. Rows are those of `receive_factor`.
    """
    terms = receive_factor(channel).T[:, :, None] * paths[:, None, :]
    return channel.by_path(terms.reshape(len(paths), -1))


def path_images_gradient(channel: Channel, slopes: Array) -> Array:
    """Carry the gradient in `path_images` back to its argument `paths`."""
    factor = receive_factor(channel).T.conj()
    return (factor[:, None, :] @ channel.by_column(slopes).reshape(*factor.shape, -1))[:, 0]


def checked_precoder(precoder: ArrayLike, n_tx: int) -> Array:
    """Return `precoder` as a complex N_t × N_s array."""
    if hasattr(precoder, "precoder"):
        raise ValueError("precoder is a Design: pass its matrix, design.precoder.")
    precoder = checks.array("precoder", precoder, 2, complex)
    if len(precoder) != n_tx:
        raise ValueError(
            f"precoder has shape {precoder.shape}: give one row for each of the channel's "
            f"{n_tx} transmit antennas and one column per stream."
        )
    return precoder


def within_range(name: str, amplitudes: Array) -> Array:
    """Return signal `amplitudes`, relative to the noise, unless they would overflow later."""
    largest = np.abs(amplitudes).max()
    if not largest < _MAX_AMPLITUDE:
        raise ValueError(
            f"{name} puts the signal {largest:.1e} times above the noise: "
            f"scale {name} or lower snr_db to stay under {_MAX_AMPLITUDE:.0e}."
        )
    return amplitudes
