"""The rate of one known matrix as an objective, with its modes and its fixed draws."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..model import checks
from ..model.checks import Array
from ..model.constellations import Points, symbol_vectors
from ..model.linear_algebra import left_singular
from ..model.randomness import generator
from .coupling import within_range
from .kernels.fixed_channel import LANES, Draws, sampled_rate
from .receivers import count_vectors

_NO_GRADIENT = np.empty((0, 0), complex)


def _is_real(points: Points) -> bool:
    return not any(point.imag for point in points)


def useful_modes(points: Points, n_streams: int) -> int:
    """Two real streams fit into one complex mode, so they never need the weaker half."""
    return (n_streams + 1) // 2 if _is_real(points) else n_streams


def expected_seconds(points: Points, n_streams: int) -> float:
    """Return roughly how long `digital_precoder` takes, by a fit to measured times."""
    return count_vectors(points, n_streams) ** 1.2 / 16_000


@lru_cache(maxsize=8)
def training_draws(points: Points, n_streams: int, rows: int, seed: int) -> Draws:
    """Return the data and noise that stay fixed during an optimisation.

    They are scrambled Sobol points, which cover the noise far more evenly than random ones.
    """
    from scipy.stats import qmc  # slow to import, and only needed here

    samples = 512 if count_vectors(points, n_streams) <= 16 else 2048
    sobol = qmc.Sobol(n_streams + 2 * rows, rng=generator(seed, "training"))
    uniform = sobol.random(samples).T + 2.0**-31  # keeps clear of 0, where ndtri is infinite
    sent = np.array(points)[(uniform[:n_streams] * len(points)).astype(int)]

    def real_form(vectors: Array) -> Array:
        return vectors.real if _is_real(points) else np.vstack([vectors.real, vectors.imag])

    def padded(rows: Array) -> Array:
        return np.vstack([rows, np.zeros((-len(rows) % 4, rows.shape[1]))])

    noise = ndtri(uniform[n_streams:]) * np.sqrt(0.5)
    inputs = np.vstack([padded(real_form(sent)), padded(noise)])
    return Draws(
        np.ascontiguousarray(padded(real_form(symbol_vectors(points, n_streams))).T),
        np.ascontiguousarray(inputs.reshape(len(inputs), -1, LANES).transpose(1, 0, 2)),
        _is_real(points),
    )


@lru_cache(maxsize=8)
def _right_singular(entries: bytes, rows: int) -> tuple[Array, Array]:
    """Cached, because a sweep over SNRs asks for the same matrix again and again."""
    return left_singular(np.frombuffer(entries, complex).reshape(rows, -1).conj().T)


def channel_modes(matrix: ArrayLike, snr_db: float) -> tuple[Array, Array]:
    """Return the right singular vectors of `matrix`, and its singular values over σ."""
    matrix = checks.array("matrix", matrix, 2, complex)
    modes, values = _right_singular(matrix.tobytes(), len(matrix))
    return modes, within_range("matrix", values * np.sqrt(checks.linear_snr(snr_db)))


class KnownChannelRate:
    """I(x; y | H) of (17) on `training_draws`, as a function of the precoder, like `Bound`."""

    def __init__(
        self, matrix: Array, points: Points, snr_db: float, n_streams: int, seed: int
    ) -> None:
        modes, gains = channel_modes(matrix, snr_db)
        self._adjoint = np.ascontiguousarray(modes * gains)
        self._matrix = self._adjoint.conj().T  # H/σ, less a rotation that changes no rate
        self._draws = training_draws(points, n_streams, len(gains), seed)

    def value(self, precoder: Array) -> float:
        return sampled_rate(self._matrix.dot(precoder), self._draws, _NO_GRADIENT)

    def __call__(self, precoder: Array) -> tuple[float, Array]:
        effective = self._matrix.dot(precoder)
        slopes = np.empty_like(effective)
        return sampled_rate(effective, self._draws, slopes), self._adjoint.dot(slopes)
