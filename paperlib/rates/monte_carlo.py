"""Monte Carlo mutual information, estimated as log₂K minus the entropy of the posterior."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.channel import Channel
from ..model.checks import Array
from ..model.constellations import Modulation, Points, points_of, symbol_vectors
from ..model.randomness import complex_normal, generator
from .hermitian import pack
from .kernels.posterior import posterior, statistics, statistics_gradient
from .link import (
    checked_precoder,
    path_coupling,
    path_images,
    path_images_gradient,
    receive_factor,
    within_range,
)

MAX_VECTORS = 2**18
MAX_STREAMS = 16
_BLOCK = 512
_SCORE_ENTRIES = 2**15


class Estimate(NamedTuple):
    """A Monte Carlo mean and its standard error."""

    value: float
    stderr: float

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec or '.3f'}} ± {self.stderr:{spec or '.3f'}}"

    def __str__(self) -> str:
        return format(self)


def count_vectors(points: Points, n_streams: int) -> int:
    """Return K = M^N_s, or refuse an alphabet that is too large before any of it exists."""
    fitting = min(MAX_STREAMS, int(math.log(MAX_VECTORS, len(points)) + 1e-9))
    if n_streams > fitting:
        raise ValueError(
            f"n_streams={n_streams} (the columns) with a {len(points)}-point modulation gives "
            f"{len(points)}^{n_streams} data vectors; the limits are {MAX_VECTORS:,} vectors and "
            f"{MAX_STREAMS} streams. Use at most {fitting} streams with this modulation, "
            "or a smaller modulation."
        )
    return len(points) ** n_streams


@lru_cache(maxsize=4)
def _score_table(points: Points, n_streams: int) -> Array:
    """Row k times `statistics` is x_k's log-likelihood, 2 Re(zᴴx_k) − x_kᴴ MᴴM x_k."""
    count_vectors(points, n_streams)
    x = symbol_vectors(points, n_streams).T
    return np.hstack([2 * x.real, 2 * x.imag, -pack(x[:, :, None] * x.conj()[:, None, :])])


def _information(
    effective: Array, sent: Array, noise: Array, table: Array, with_gradient: bool = False
) -> tuple[Array, Array]:
    """Return bits per sample for y = M x + n, and on request their gradients ∂/∂M*."""
    received = np.einsum("rjb,jb->rb", effective, sent) + noise
    summary = statistics(effective, received)
    total, mean = np.empty((2, summary.shape[1]))
    width = min(summary.shape[1], max(16, _SCORE_ENTRIES // len(table)))
    scores = weights = np.empty((0, 0))
    for first in range(0, summary.shape[1], width):
        part = slice(first, first + width)
        if scores.shape[1] != len(total[part]):
            scores, weights = np.empty((2, len(table), len(total[part])))
        np.matmul(table, summary[:, part], out=scores)
        posterior(scores, weights, total[part], mean[part], with_gradient)
        if with_gradient:
            summary[:, part] = table.T @ scores / np.log(2)
    bits = np.log2(len(table) / total) + mean / np.log(2)
    if not with_gradient:
        return bits, np.empty(0)
    return bits, statistics_gradient(effective, received, sent, summary)


def _draw(
    rng: np.random.Generator, samples: int, points: Points, n_streams: int, rows: int, n_paths: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield path gains, data and noise in blocks, so memory does not grow with `samples`."""
    for first in range(0, samples, _BLOCK):
        n = min(_BLOCK, samples - first)
        sent = np.array(points)[rng.integers(len(points), size=(n_streams, n))]
        yield complex_normal(rng, n_paths, n), sent, complex_normal(rng, rows, n)


def _fade(channel: Channel, images: Array, gains: Array, rows: int) -> Array:
    """Return H P/σ for each column γ of `gains`, rows × N_s × n. A line of sight gets γ = 1."""
    if channel.line_of_sight is not None:
        gains[channel.line_of_sight] = 1
    return (images.T @ gains).reshape(rows, -1, gains.shape[1])


def _estimate(
    effective: Callable[[Array], Array],
    shape: tuple[int, int, int],
    points: Points,
    samples: int,
    seed: int,
) -> Estimate:
    table = _score_table(points, shape[0])
    rng = generator(seed, "scoring")
    count, mean, squares = 0, 0.0, 0.0
    for gains, sent, noise in _draw(rng, checks.integer("samples", samples, 2), points, *shape):
        bits, _ = _information(effective(gains), sent, noise, table)
        drift, share = bits.mean() - mean, len(bits) / (count + len(bits))
        squares += len(bits) * bits.var() + drift**2 * count * share
        count, mean = count + len(bits), mean + drift * share
    return Estimate(float(mean), math.sqrt(squares / (count * (count - 1))))


def mutual_information(
    matrix: ArrayLike, modulation: Modulation, snr_db: float, *, samples: int = 3000, seed: int = 0
) -> Estimate:
    """Estimate I(x; y | H) in bit/s/Hz for y = `matrix` · x + n. `matrix` is H F̄ B̄, N_r × N_s.

    >>> print(f"{mutual_information([[1]], 'bpsk', 0, samples=100_000):.2f}")
    0.72 ± 0.00
    """
    matrix = checks.array("matrix", matrix, 2, complex)
    matrix = within_range("matrix", matrix * np.sqrt(checks.linear_snr(snr_db)))
    points = points_of(modulation)
    rows, n_streams = matrix.shape
    count_vectors(points, n_streams)
    if rows > n_streams:  # only the Gram matrix counts, so its square root will do
        _, values, right = np.linalg.svd(matrix, full_matrices=False)
        matrix = (right.conj().T * values) @ right

    def effective(gains: Array) -> Array:
        return np.repeat(matrix[:, :, None], gains.shape[1], axis=2)

    return _estimate(effective, (n_streams, len(matrix), 0), points, samples, seed)


def average_mutual_information(
    channel: Channel,
    precoder: ArrayLike,
    modulation: Modulation,
    snr_db: float,
    *,
    samples: int = 3000,
    seed: int = 0,
) -> Estimate:
    """Estimate E_H I(x; y | H) in bit/s/Hz, for a `precoder` F̄B̄ (N_t × N_s) used as given.

    Each sample is a new channel, data vector and noise vector. No design ever sees these draws,
    whatever its seed. Calls with the same seed share them, which steadies comparisons.
    """
    coupling = path_coupling(channel, snr_db)
    paths = within_range("precoder", coupling @ checked_precoder(precoder, channel.n_tx))
    rows = len(receive_factor(channel))
    fade = partial(_fade, channel, path_images(channel, paths), rows=rows)
    shape = (paths.shape[1], rows, channel.n_paths)
    return _estimate(fade, shape, points_of(modulation), samples, seed)


class SampledRate:
    """The average mutual information on fixed draws: a smooth objective, called like `Bound`."""

    def __init__(
        self,
        channel: Channel,
        points: Points,
        snr_db: float,
        n_streams: int,
        samples: int,
        rng: np.random.Generator,
    ) -> None:
        self._channel, self._coupling = channel, path_coupling(channel, snr_db)
        self._table, self._samples = _score_table(points, n_streams), samples
        rows = len(receive_factor(channel))
        self._blocks = list(_draw(rng, samples, points, n_streams, rows, channel.n_paths))

    def value(self, precoder: Array) -> float:
        return self._evaluate(precoder, with_gradient=False)[0]

    def __call__(self, precoder: Array) -> tuple[float, Array]:
        return self._evaluate(precoder, with_gradient=True)

    def _evaluate(self, precoder: Array, with_gradient: bool) -> tuple[float, Array]:
        images = path_images(self._channel, self._coupling @ precoder)
        total, by_image = 0.0, np.zeros_like(images)
        for gains, sent, noise in self._blocks:
            effective = _fade(self._channel, images, gains, len(noise))
            bits, slopes = _information(effective, sent, noise, self._table, with_gradient)
            total += bits.sum()
            if with_gradient:
                by_image += gains.conj() @ slopes.reshape(-1, len(bits)).T
        gradient = self._coupling.conj().T @ path_images_gradient(self._channel, by_image)
        return float(total / self._samples), gradient / self._samples
