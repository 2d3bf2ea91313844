"""A channel's statistics from samples of H: principal components that fade on their own.

`fit_recording` has the steps of `docs/samples.md` in their order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import MAX_PATHS
from ...model.checks import Array
from ...model.linear_algebra import adjoint
from .components import components, spectrum  # noqa: F401  (released under this path too)
from .drift import warn_of_drift
from .junk import usable
from .noise import estimated_noise, stated_noise, warn_if_in_doubt
from .recording import Recording, as_recording, before_interpolation, powers_of

_NO_NOISE = 1e-4  # of the power


class Fit(NamedTuple):
    """`paths` is N_r × N_t × paths. `noise` is its power per entry, beside the signal's 1.

    `samples` are the matrices that were used.
    """

    paths: Array
    line_of_sight: int | None
    samples: Array
    noise: float


def fit_samples(matrices: ArrayLike) -> Fit:
    """Fit `matrices`, n × N_r × N_t, with the noise estimated and junk set aside."""
    return fit_recording(matrices, noise_db=None, keep_all=False)[0]


def fit_recording(
    matrices: ArrayLike | Recording, noise_db: float | None, keep_all: bool
) -> tuple[Fit, Array]:
    """Find the noise, the components and a line of sight in `matrices`.

    Also return a number for each matrix used, the same for those that were recorded together.
    """
    recording = as_recording(matrices)
    good = usable(recording, keep_all, "are set aside")
    # Interpolation makes neighbouring noise alike, so noise is judged and removed without it.
    judged, judged_good = before_interpolation(recording, good)
    if judged_good.sum() < 2:
        judged, judged_good = recording, good
    stack = _scaled(judged.grid, judged_good)
    noise = estimated_noise(stack, judged_good) if noise_db is None else stated_noise(noise_db)
    if noise > _NO_NOISE:
        good = judged_good
    elif judged is not recording:
        stack = _scaled(recording.grid, good)
    sample_of = np.nonzero(good)[0]

    inner, rx_space, tx_space = _project_each_end(stack, noise)
    vectors, powers = _components(inner, noise)
    vectors, powers, direct = _split_off_line_of_sight(inner, vectors, powers)
    cores = (vectors * np.sqrt(powers)[:, None]).reshape(-1, *inner.shape[1:])
    paths = np.moveaxis(rx_space.T @ cores @ tx_space, 0, 2)

    signal = max(1 - noise, 1e-9)
    if noise_db is None:
        warn_if_in_doubt(noise / signal)
    warn_of_drift(stack, sample_of, noise, recording.samples)
    stack /= np.sqrt(signal)
    return Fit(paths, direct, stack, noise / signal), sample_of


def _scaled(grid: Array, good: Array) -> Array:
    """Return a copy of the `good` matrices with a mean |H_ij|² of 1, if there are several."""
    stack = grid[good].astype(complex, copy=False)
    if len(stack) < 2 or not stack.any():
        raise ValueError(
            f"matrices has {len(stack)} of shape {grid.shape[2:]} that are neither all zero nor "
            "NaN: statistics need several samples of a link, n × N_r × N_t, and 20 are a fair "
            "start. For one known matrix, use design_mixed."
        )
    stack /= np.abs(stack).max()  # first, so that no square overflows
    stack /= np.sqrt(powers_of(stack).mean())
    return stack


def _project_each_end(stack: Array, noise: float) -> tuple[Array, Array, Array]:
    """Keep the directions at each end that stand out. That removes most of the noise.

    Return the samples in those directions, and the receive and transmit ones as rows.
    """
    tx_space, _ = _standing_out(stack.reshape(-1, stack.shape[2]), noise)
    by_rx = (stack @ adjoint(tx_space)).swapaxes(1, 2)
    rx_space, _ = _standing_out(by_rx.reshape(-1, by_rx.shape[2]), noise)
    return (by_rx @ adjoint(rx_space)).swapaxes(1, 2), rx_space, tx_space


def _components(inner: Array, noise: float) -> tuple[Array, Array]:
    """Return the principal components as rows, and their powers: as many as a Channel takes."""
    vectors, powers = _standing_out(inner.reshape(len(inner), -1), noise)
    most = MAX_PATHS // min(inner.shape[1:]) - 1
    return vectors[:most], powers[:most]


def _split_off_line_of_sight(
    inner: Array, vectors: Array, powers: Array
) -> tuple[Array, Array, int | None]:
    """Give the largest steady part of any component a path of its own, the first."""
    steady = np.minimum(_steady_powers(inner.reshape(len(inner), -1) @ adjoint(vectors)), powers)
    if steady.max() <= 0.05 * powers.sum():
        return vectors, powers, None
    which, faded = steady.argmax(), powers.copy()
    faded[which] -= steady[which]
    return np.vstack([vectors[which], vectors]), np.r_[steady[which], faded], 0


def _steady_powers(gains: Array) -> Array:
    """Return the unfaded power in each column of `gains`, or 0 if it could be Rayleigh's."""
    n, received = len(gains), np.abs(gains) ** 2
    # A Rayleigh gain's power varies as much as its mean. What varies less has a steady part.
    variation = received.var(axis=0, ddof=1) / received.mean(axis=0) ** 2
    steady = received.mean(axis=0) * np.sqrt(np.maximum(1 - variation, 0))
    # Neighbours, such as subcarriers, may be alike. They then count as fewer independent fades.
    change = np.mean(np.diff(received, axis=0) ** 2, axis=0) / (2 * received.var(axis=0) + 1e-20)
    fades = np.clip(n * change / np.maximum(2 - change, 1e-9), 2, n)
    return np.where(variation < np.exp(-7 / np.sqrt(fades)), steady, 0)


def _standing_out(rows: Array, noise: float) -> tuple[Array, Array]:
    vectors, powers = components(rows, noise)
    if not len(vectors):
        raise ValueError(
            "matrices look like pure noise: no direction stands out. If they are clean, and the "
            "channel scatters in all directions, set noise_db=-np.inf. If not, give more samples, "
            "or cleaner ones, and check the order of the axes and any noise_db that you gave."
        )
    return vectors, powers
