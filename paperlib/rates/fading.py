"""Draws of the effective channel M = H P/σ, and the way back from their gradients to P."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.channel import Channel
from ..model.checks import Array
from ..model.linear_algebra import adjoint
from ..model.randomness import complex_normal
from .coupling import (
    MAX_AMPLITUDE,
    path_coupling,
    path_images,
    path_images_gradient,
    receive_factor,
    separating_factor,
    within_range,
)


class Mixture(NamedTuple):
    """M as a linear function of unit gains, for one precoder.

    `effective(gains)` is rows × N_s × n. `slopes(gains, ∂/∂M*)` can be added up over blocks of
    draws, and `gradient` turns that sum into ∂/∂P*.
    """

    effective: Callable[[Array], Array]
    slopes: Callable[[Array, Array], Array]
    gradient: Callable[[Array], Array]


class Fading:
    """How M is drawn for precoders of `n_streams` columns.

    With few paths, each has a gain. With many, M is Gaussian in only rows · N_s dimensions, and is
    drawn from the root of its covariance. `separated` also neglects the correlation between rows,
    in the receive basis that has least of it. That is an approximation, for guiding a search.
    `by_path` gives each path a gain however many there are, so that all precoders meet the same H.
    """

    def __init__(
        self,
        channel: Channel,
        snr_db: float,
        n_streams: int,
        limit: float = MAX_AMPLITUDE,
        *,
        separated: bool = False,
        by_path: bool = False,
    ) -> None:
        self._channel, self._coupling, self._limit = channel, path_coupling(channel, snr_db), limit
        self._factor = separating_factor(channel) if separated else receive_factor(channel)
        self.rows, self._n_streams = len(self._factor), n_streams
        self._groups = self.rows if separated else 1
        few = not separated and channel.n_paths <= 1.5 * self.rows * n_streams
        self._by_path = by_path or few

    @property
    def gains(self) -> tuple[int, int | None]:
        """How many gains a draw has, and which of them is the line of sight's."""
        direct = self._channel.line_of_sight
        if self._by_path:
            return self._channel.n_paths, direct
        count = self.rows * self._n_streams
        return (count, None) if direct is None else (count + 1, count)

    def draw(self, rng: np.random.Generator, n: int, *, even: bool = False) -> Array:
        """Return `n` columns of gains. See `unit_gains` for `even`."""
        count, direct = self.gains
        return unit_gains(rng, count, n, direct, even)

    def at(self, precoder: Array) -> Mixture:
        paths = within_range("precoder", self._coupling @ precoder, self._limit)
        images = path_images(self._channel, self._factor, paths)
        mixture = (
            _by_path(images)
            if self._by_path
            else _by_root(images, self._groups, self._channel.line_of_sight)
        )

        def gradient(slopes: Array) -> Array:
            by_path = path_images_gradient(self._channel, self._factor, mixture.gradient(slopes))
            return adjoint(adjoint(by_path) @ self._coupling)

        shape = self.rows, self._n_streams, -1
        return Mixture(lambda g: mixture.effective(g).reshape(shape), mixture.slopes, gradient)


def unit_gains(
    rng: np.random.Generator, count: int, n: int, direct: int | None, even: bool
) -> Array:
    """Return `count` × `n` Rayleigh gains, except that row `direct` is 1.

    `even` draws have exactly the right second moments, so that a search fits less of their noise.
    """
    gains = complex_normal(rng, count, n)
    if direct is not None:
        gains[direct] = 1
    if not even or count > n // 2:
        return gains
    order = np.roll(np.arange(count), -(direct or 0))  # whitening leaves the first row as it is
    root = np.linalg.cholesky(gains[order] @ adjoint(gains[order]) / n)
    gains[order] = np.linalg.inv(root) @ gains[order]
    return gains


def _by_path(images: Array) -> Mixture:
    def slopes(gains: Array, by_effective: Array) -> Array:
        return gains.conj() @ by_effective.reshape(-1, gains.shape[1]).T

    return Mixture(lambda gains: images.T @ gains, slopes, lambda total: total)


def _by_root(images: Array, groups: int, direct: int | None) -> Mixture:
    """Mix each of `groups` parts of M on its own. The line of sight has the last gain."""
    n_paths, size = images.shape
    faded = images.reshape(n_paths, groups, -1).transpose(1, 2, 0).copy()
    if direct is not None:
        faded[:, :, direct] = 0
    # The Hermitian root is unique, so the draws do not depend on the LAPACK build.
    variances, vectors = np.linalg.eigh(faded @ adjoint(faded))
    spreads = np.sqrt(np.where(variances > 1e-13 * variances.max(), variances, 0))
    root = vectors * spreads[:, None] @ adjoint(vectors)

    def effective(gains: Array) -> Array:
        mixed = (root @ gains[:size].reshape(groups, -1, gains.shape[1])).reshape(size, -1)
        if direct is not None:
            mixed += images[direct, :, None]
        return mixed

    def slopes(gains: Array, by_effective: Array) -> Array:
        parts = by_effective.reshape(groups, -1, gains.shape[1])
        by_root = parts @ adjoint(gains[:size].reshape(parts.shape))
        return np.concatenate([by_root, parts.sum(axis=2, keepdims=True)], axis=2)

    def gradient(total: Array) -> Array:
        by_root = adjoint(vectors) @ total[:, :, :-1] @ vectors
        sums = np.maximum(spreads[:, None] + spreads[:, :, None], 1e-7 * spreads.max() + 1e-100)
        by_covariance = vectors @ ((by_root + adjoint(by_root)) / sums) @ adjoint(vectors)
        by_image = (by_covariance @ faded).reshape(size, n_paths).T
        if direct is not None:
            by_image[direct] = total[:, :, -1].ravel()
        return by_image

    return Mixture(effective, slopes, gradient)
