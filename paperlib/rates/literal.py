"""The paper's formulas over all K² pairs in vectorised NumPy: the baseline for every timing."""

import numpy as np

from ..model import checks
from ..model.channel import Channel
from ..model.checks import Array
from ..model.constellations import Modulation, points_of, symbol_vectors
from ..model.randomness import complex_normal, generator
from .monte_carlo import Estimate

MAX_VECTORS = 1024
_CHUNK_ENTRIES = 2**18


def _vectors(modulation: Modulation, n_streams: int) -> Array:
    points = points_of(modulation)
    if len(points) ** n_streams > MAX_VECTORS:
        raise ValueError(
            f"n_streams={n_streams} with a {len(points)}-point modulation exceeds {MAX_VECTORS} "
            "data vectors, too many to visit every pair: use the fast functions."
        )
    return symbol_vectors(points, n_streams)


def bound(
    channel: Channel, precoder: Array, modulation: Modulation, snr_db: float, *, exact: bool
) -> float:
    """Return the shifted L (`exact`) or L_A in bit/s/Hz, with one term for every pair (m, k)."""
    if channel.line_of_sight is not None or channel.path_of_column is not None:
        raise ValueError(f"channel={channel} is outside the paper's model: use lower_bound.")
    x = _vectors(modulation, precoder.shape[1])
    count, n_paths = x.shape[1], channel.n_paths
    scale = channel.n_rx * channel.n_tx * checks.linear_snr(snr_db) / (2 * n_paths)
    images = np.sqrt(scale) * channel.weighted_tx.conj().T @ precoder @ x
    correlation = channel.rx_steering.conj().T @ channel.rx_steering
    rows = max(1, _CHUNK_ENTRIES // (count * n_paths ** (2 if exact else 1)))
    total = 0.0
    for first in range(0, count, rows):
        beta = images[:, first : first + rows, None] - images[:, None, :]
        if exact:
            beta = np.moveaxis(beta, 0, -1)
            w = beta[..., :, None] * beta.conj()[..., None, :]
            determinants = np.linalg.det(np.eye(n_paths) + correlation.T * w).real
        else:
            determinants = np.prod(1 + beta.real**2 + beta.imag**2, axis=0)
        total += np.log2(np.sum(1 / determinants, axis=1)).sum()
    return float(np.log2(count) - total / count)


def average_mutual_information(
    channel: Channel,
    precoder: Array,
    modulation: Modulation,
    snr_db: float,
    samples: int,
    seed: int,
) -> Estimate:
    """Estimate the rate with all K² exponents d_mk for each draw of H and n (Section III-A)."""
    x = _vectors(modulation, precoder.shape[1])
    rng = generator(seed, "literal noise")
    amplitude = np.sqrt(checks.linear_snr(snr_db))
    bits = np.empty(samples)
    for index, matrix in enumerate(channel.sample(samples, seed)):
        images = amplitude * matrix @ precoder @ x
        noise = complex_normal(rng, channel.n_rx, 1)
        received = images + noise
        # −d_mk, with d_mk = ‖y_m − s_k‖² − ‖n‖², expanded into one product for all pairs.
        left, right = (np.vstack([each.real, each.imag]) for each in (received, images))
        exponents = (2 * left.T) @ right
        exponents -= np.sum(right**2, axis=0)
        exponents -= (np.sum(left**2, axis=0) - np.vdot(noise, noise).real)[:, None]
        sums = np.exp(exponents, out=exponents).sum(axis=1)
        bits[index] = np.log2(x.shape[1]) - np.log2(sums).mean()
    return Estimate(float(bits.mean()), float(bits.std(ddof=1) / np.sqrt(samples)))
