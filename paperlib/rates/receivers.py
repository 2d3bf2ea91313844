"""What each receiver gets from one use of y = M x + n, with unit noise and M known to it.

"ideal" decodes all streams and bits jointly. "ml" forms exact bit posteriors for a binary decoder.
"lmmse" equalises first, and demaps each stream alone. Arrays have the samples on the last axis.
"""

import math
from functools import lru_cache

import numpy as np

from ..model import checks
from ..model.checks import Array
from ..model.constellations import (
    Modulation,
    Points,
    labelled_points,
    points_of,
    square_levels,
    symbol_vectors,
)
from .coupling import MAX_AMPLITUDE
from .hermitian import pack, unpack
from .kernels.determinants import elimination_terms
from .kernels.last_stream import prefix_entropy
from .kernels.posterior import posterior, statistics, statistics_gradient

RECEIVERS = ("ideal", "ml", "lmmse")
MAX_VECTORS = 2**18
MAX_STREAMS = 16
LMMSE_AMPLITUDE = 1e6  # further above the noise, I + MᴴM loses its I to rounding
_BY_PREFIX = 4096  # data vectors
_SCORE_ENTRIES = 2**15
_TINY = 1e-18  # below what `posterior` resolves


def count_vectors(points: Points, n_streams: int) -> int:
    """Return K = M^N_s, or refuse an alphabet that is too large before any of it exists."""
    fitting = min(MAX_STREAMS, int(math.log(MAX_VECTORS, len(points)) + 1e-9))
    if n_streams > fitting:
        raise ValueError(
            f"n_streams={n_streams} (the columns) with a {len(points)}-point modulation gives "
            f"{len(points)}^{n_streams} data vectors; the limits are {MAX_VECTORS:,} vectors and "
            f"{MAX_STREAMS} streams. Use at most {fitting} streams with this modulation, or a "
            "smaller modulation. Calls that take receiver='lmmse' allow more with it."
        )
    return len(points) ** n_streams


class Receiver:
    """One of `RECEIVERS`, for `n_streams` streams of `modulation`."""

    def __init__(self, name: str, modulation: Modulation, n_streams: int) -> None:
        self.name, self.n_streams = checks.choice("receiver", name, RECEIVERS), n_streams
        self.points = points_of(modulation) if self.name == "ideal" else labelled_points(modulation)
        if self.name == "lmmse":
            checks.integer("n_streams", n_streams, 1, MAX_STREAMS)
        else:
            count_vectors(self.points, n_streams)
        self.largest_amplitude = LMMSE_AMPLITUDE if self.name == "lmmse" else MAX_AMPLITUDE

    def information(
        self, effective: Array, symbols: Array, noise: Array, with_gradient: bool = False
    ) -> tuple[Array, Array]:
        """Return bits per sample, and on request their gradients ∂/∂M* (not for "lmmse").

        `effective` is M, rows × N_s × n, and `symbols` are the indices of those sent, N_s × n.
        """
        sent = np.array(self.points)[symbols]
        received = np.einsum("rjb,jb->rb", effective, sent) + noise
        summary = statistics(effective, received)
        bits = self._from_statistics(summary, symbols, with_gradient)
        if not with_gradient:
            return bits, np.empty(0)
        return bits, statistics_gradient(effective, received, sent, summary)

    def fixed_information(self, matrix: Array, symbols: Array, noise: Array) -> Array:
        """Return bits per sample, for one M in all of them."""
        gram, streams = matrix.conj().T @ matrix, self.n_streams
        matched = gram @ np.array(self.points)[symbols] + matrix.conj().T @ noise
        summary = np.empty(((2 + streams) * streams, noise.shape[1]))
        summary[:streams], summary[streams : 2 * streams] = matched.real, matched.imag
        summary[2 * streams :] = pack(gram[None]).T
        return self._from_statistics(summary, symbols, False)

    def _from_statistics(self, summary: Array, symbols: Array, with_gradient: bool) -> Array:
        if self.name == "lmmse":
            return self._equalised(summary, symbols)
        large = self.name == "ideal" and len(self.points) ** self.n_streams >= _BY_PREFIX
        by_prefix = large and square_levels(self.points) is not None
        return (self._by_prefix if by_prefix else self._joint)(summary, with_gradient)

    def _joint(self, summary: Array, with_gradient: bool) -> Array:
        """Subtract the posterior's entropy from the bits sent. Slopes replace the `summary`."""
        table = _score_table(self.points, self.n_streams)
        bits = np.empty(summary.shape[1])
        width = min(len(bits), max(16, _SCORE_ENTRIES // len(table)))
        scores = weights = np.empty((0, 0))
        for first in range(0, len(bits), width):
            part = slice(first, first + width)
            if scores.shape[1] != len(bits[part]):
                scores, weights = np.empty((2, len(table), len(bits[part])))
                total, mean = np.empty((2, len(bits[part])))
            np.matmul(table, summary[:, part], out=scores)
            posterior(scores, weights, total, mean, with_gradient and self.name == "ideal")
            if self.name == "ideal":
                bits[part] = np.log2(len(table) / total) + mean / np.log(2)
            else:
                bits[part] = _bit_by_bit(weights, total, scores if with_gradient else None)
            if with_gradient:
                summary[:, part] = table.T @ scores / np.log(2)
        return bits

    def _by_prefix(self, summary: Array, with_gradient: bool) -> Array:
        """Do what `_joint` does, several times faster, for a large alphabet of square QAM."""
        table, levels = _prefix_table(self.points, self.n_streams), square_levels(self.points)
        assert levels is not None
        entropy, width = np.empty(summary.shape[1]), max(8, 4 * _SCORE_ENTRIES // table.shape[1])
        for first in range(0, len(entropy), width):
            part = slice(first, first + width)
            linear, gains = summary[:, part].T @ table, summary[-1, part].copy()
            entropy[part] = prefix_entropy(
                linear.reshape(len(gains), 3, -1), gains, levels, with_gradient
            )
            if with_gradient:
                summary[:, part] = table @ linear.T / np.log(2)
                summary[-1, part] = gains / np.log(2)
        return self.n_streams * np.log2(len(self.points)) - entropy / np.log(2)

    def _equalised(self, summary: Array, symbols: Array) -> Array:
        real, imaginary, packed = np.split(summary, (self.n_streams, 2 * self.n_streams))
        elimination_terms(packed, self.n_streams, True)  # leaves pack(E)
        estimates = np.einsum("bij,jb->ib", unpack(packed.T), real + 1j * imaginary)
        errors = np.clip(packed[:: self.n_streams + 1], 1e-30, 1)
        streams = zip(estimates, errors, symbols, strict=True)
        return np.sum([demapped(self.points, *stream) for stream in streams], axis=0)


def demapped(points: Points, estimates: Array, errors: Array, symbols: Array) -> Array:
    """Return Σ_bits 1 + log₂ q(sent bit), taking each estimate as μx + CN(0, μE) with μ = 1 − E."""
    if len(points) > 16 and (levels := square_levels(points)) is not None:
        # Half of the bits choose the real part and half the imaginary: far fewer scores.
        axis, (first, second) = tuple(levels.astype(complex)), np.divmod(symbols, len(levels))
        real = _demapped(axis, estimates, errors, first)
        return real + _demapped(axis, -1j * estimates, errors, second)
    return _demapped(points, estimates, errors, symbols)


def _demapped(points: Points, estimates: Array, errors: Array, symbols: Array) -> Array:
    summary = np.array([estimates.real, estimates.imag, 1 - errors]) / errors
    scores = _score_table(points, 1) @ summary
    weights, (total, mean) = np.empty_like(scores), np.empty((2, len(errors)))
    posterior(scores, weights, total, mean, False)
    labels = _labels(len(points))
    right = np.sum((labels @ weights * labels[:, symbols]).reshape(2, -1, len(errors)), axis=0)
    return np.sum(np.log2(2 * np.maximum(right / total, _TINY)), axis=0)


def _bit_by_bit(weights: Array, total: Array, slopes: Array | None) -> Array:
    """Return Σ_bits 1 − H(b | y). `slopes` receives its derivative by the scores, in nats."""
    # A bit lies in the first or in the second half of the index, so the other half sums out.
    rows = 1 << len(weights).bit_length() // 2
    grid = weights.reshape(rows, -1, len(total))
    bits, negentropy, by_half = 0.0, np.zeros(len(total)), []
    for marginal in (grid.sum(axis=1), grid.sum(axis=0)):
        labels = _labels(len(marginal))
        chances = labels @ marginal / total
        logs = np.log(np.maximum(chances, _TINY))
        bits += len(labels) / 2
        negentropy += np.sum(chances * logs, axis=0)
        by_half.append(labels.T @ logs / total)
    if slopes is not None:
        np.add(
            (by_half[0] - negentropy / total)[:, None], by_half[1], out=slopes.reshape(grid.shape)
        )
        slopes *= weights
    return bits + negentropy / np.log(2)


@lru_cache(maxsize=8)
def _labels(count: int) -> Array:
    """For each bit a row that marks the indices where it is 1, and then likewise for 0."""
    ones = np.arange(count) >> np.arange(count.bit_length() - 1)[:, None] & 1
    return np.vstack([ones, 1 - ones]).astype(float)


@lru_cache(maxsize=8)
def _score_table(points: Points, n_streams: int) -> Array:
    """Row k times `statistics` is x_k's log-likelihood, 2 Re(zᴴx_k) − x_kᴴ MᴴM x_k."""
    return _features(symbol_vectors(points, n_streams).T)


@lru_cache(maxsize=4)
def _prefix_table(points: Points, n_streams: int) -> Array:
    """`statistics` times this gives, for each prefix, what `prefix_entropy` calls base and u."""
    prefixes = symbol_vectors(points, n_streams - 1).T

    def with_last(symbol: complex) -> Array:
        return _features(np.c_[prefixes, np.full(len(prefixes), symbol)])

    slopes = ((with_last(axis) - with_last(-axis)) / 2 for axis in (1, 1j))
    return np.ascontiguousarray(np.vstack([with_last(0), *slopes]).T)


def _features(x: Array) -> Array:
    return np.hstack([2 * x.real, 2 * x.imag, -pack(x[:, :, None] * x.conj()[:, None, :])])
