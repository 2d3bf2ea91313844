"""What the bounds and the Monte Carlo estimators need to know of a channel and a precoder."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.channel import Channel, checked_channel
from ..model.checks import Array

MAX_AMPLITUDE = 1e15
_STRONG_BEAMS = 6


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


@lru_cache(maxsize=8)
def separating_factor(channel: Channel) -> Array:
    """Return `receive_factor` in the basis whose rows are uncorrelated under the strong beams.

    A line of sight gets a row to itself. Rows that would get no power are left out.
    """
    factor, departures = receive_factor(channel), channel.weighted_tx
    beams = np.linalg.svd(departures, full_matrices=False)[0][:, :_STRONG_BEAMS]
    weights = np.linalg.norm(beams.conj().T @ departures, axis=0) + 0.1 * np.linalg.norm(
        departures, axis=0
    )
    if channel.line_of_sight is not None:
        weights[channel.by_column(np.arange(channel.n_paths) == channel.line_of_sight)] *= 1e3
    basis, values, _ = np.linalg.svd(factor * weights, full_matrices=False)
    return (basis.conj().T @ factor)[values > 1e-6 * values[0]]


def path_images(channel: Channel, factor: Array, paths: Array) -> Array:
    """Return each path's term of H P/σ, flattened: paths × (rows · N_s).

    `paths` is `path_coupling` times P. Rows are those of `factor`, a `receive_factor`.
    """
    terms = factor.T[:, :, None] * paths[:, None, :]
    return channel.by_path(terms.reshape(len(paths), -1))


def path_images_gradient(channel: Channel, factor: Array, slopes: Array) -> Array:
    """Carry the gradient in `path_images` back to its argument `paths`."""
    factor = factor.T.conj()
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


def within_range(name: str, amplitudes: Array, limit: float = MAX_AMPLITUDE) -> Array:
    """Return signal `amplitudes`, relative to the noise, unless they would overflow later."""
    largest = np.abs(amplitudes).max()
    if not largest < limit:
        raise ValueError(
            f"{name} puts the signal {largest:.1e} times above the noise: "
            f"scale {name} or lower snr_db to stay under {limit:.0e}."
        )
    return amplitudes
