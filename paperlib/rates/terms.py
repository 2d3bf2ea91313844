"""The bounds' term t(e) = E exp(−‖H P e‖²/2σ²) for a difference e, in several ways.

Each way has `forms`, a real matrix whose product with pack(e eᴴ) gives the entries that t depends
on. `evaluate` turns those into t and, on request, overwrites them with ∂(−ln t)/∂entries.
`gradient` carries slopes of the forms back to `paths`, which is `path_coupling` times P/√2.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Protocol

import numpy as np

from ..model.channel import Channel
from ..model.checks import Array
from .coupling import path_images, path_images_gradient, receive_factor
from .hermitian import pack, unpack
from .kernels.determinants import elimination_terms, polynomial_terms, product_terms

MAX_DETERMINANT_SIZE = 128
MAX_POLYNOMIAL_PATHS = 11  # beyond this, 2^L coefficients cost more than elimination


class FadedTerms(Protocol):
    def forms(self, paths: Array) -> Array: ...
    def evaluate(self, entries: Array, slopes: bool) -> Array: ...
    def gradient(self, paths: Array, by_form: Array) -> Array: ...


@dataclass(frozen=True)
class PathTerms:
    """t from each path's w_ℓ: 1/det(I + R diag w) with `minors`, and 1/Π(1 + w_ℓ) without."""

    channel: Channel
    minors: Array

    @property
    def is_plain(self) -> bool:
        return self.channel.path_of_column is None

    def forms(self, paths: Array) -> Array:
        return self.channel.by_path(path_forms(paths))

    def evaluate(self, entries: Array, slopes: bool) -> Array:
        if not len(self.minors):
            return product_terms(entries, slopes)
        return polynomial_terms(entries, self.minors, slopes)

    def gradient(self, paths: Array, by_form: Array) -> Array:
        # unpack(by_form)[ℓ] is Proposition 4's E_ℓ, up to the scale that the coupling carries.
        return (paths[:, None, :] @ unpack(self.channel.by_column(by_form)))[:, 0]


@dataclass(frozen=True)
class CovarianceTerms:
    """t = 1/det(I + X), with X the covariance of H P e/√2σ. It takes any number of paths."""

    channel: Channel
    factor: Array

    @property
    def size(self) -> int:
        return len(self.factor)

    def forms(self, paths: Array) -> Array:
        images, n_streams = path_images(self.channel, self.factor, paths), paths.shape[1]
        # X_ab = Σ_ij covariance[a, i, b, j] e_i e_j*
        covariance = (images.T @ images.conj()).reshape(self.size, n_streams, self.size, n_streams)
        packed = covariance.real.transpose(0, 2, 1, 3) + covariance.imag.transpose(0, 2, 3, 1)
        return packed.reshape(self.size**2, -1)

    def evaluate(self, entries: Array, slopes: bool) -> Array:
        return elimination_terms(entries, self.size, slopes)

    def gradient(self, paths: Array, by_form: Array) -> Array:
        images, n_streams = path_images(self.channel, self.factor, paths), paths.shape[1]
        by_form = by_form.reshape(self.size, self.size, n_streams, n_streams)
        slopes = by_form.transpose(0, 2, 1, 3) + 1j * by_form.transpose(0, 3, 1, 2)
        slopes = slopes.reshape(images.shape[1], -1)
        return path_images_gradient(
            self.channel, self.factor, images @ (slopes.T + slopes.conj()) / 2
        )


def path_forms(paths: Array) -> Array:
    """Return the rows whose products with pack(e eᴴ) are each path's w_ℓ."""
    return pack(paths.conj()[:, :, None] * paths[:, None, :])


@dataclass(frozen=True)
class LineOfSightTerms:
    """t = exp(1 − D₁/D₀)/D₀, from the determinants with and without the line of sight."""

    faded: FadedTerms
    scattered: Array  # a column: 0 for the line of sight, and 1 for the other paths

    def forms(self, paths: Array) -> Array:
        return np.vstack([self.faded.forms(paths), self.faded.forms(self.scattered * paths)])

    def evaluate(self, entries: Array, slopes: bool) -> Array:
        with_it, without = np.split(entries, 2)
        first, second = (self.faded.evaluate(half, slopes) for half in (with_it, without))
        ratio = np.maximum(second / np.maximum(first, 1e-300), 1)
        if slopes:
            with_it *= ratio
            without *= 1 - ratio
        return second * np.exp(1 - ratio)

    def gradient(self, paths: Array, by_form: Array) -> Array:
        with_it, without = np.split(by_form, 2)
        rest = self.scattered * self.faded.gradient(self.scattered * paths, without)
        return self.faded.gradient(paths, with_it) + rest


def terms_for(channel: Channel, exact: bool) -> FadedTerms:
    """Return the quickest way to the terms of L (`exact`) or of L_A."""
    terms: FadedTerms
    if not exact:
        terms = PathTerms(channel, np.empty(0))
    elif channel.n_paths <= MAX_POLYNOMIAL_PATHS and channel.path_of_column is None:
        terms = PathTerms(channel, _principal_minors(channel))
    elif min(channel.n_rx, len(channel.powers)) <= MAX_DETERMINANT_SIZE:
        terms = CovarianceTerms(channel, receive_factor(channel))
    else:
        raise ValueError(
            f"channel has {channel.n_rx} receive antennas and {len(channel.powers)} paths: the "
            f"exact bound needs at most {MAX_DETERMINANT_SIZE} of one or the other. "
            "Drop weak paths, or use approximate_bound."
        )
    return with_line_of_sight(terms, channel)


def with_line_of_sight(terms: FadedTerms, channel: Channel) -> FadedTerms:
    """Return `terms`, which fade every path, corrected for the channel's line of sight if any."""
    if channel.line_of_sight is None:
        return terms
    scattered = channel.by_column(np.arange(channel.n_paths) != channel.line_of_sight)
    return LineOfSightTerms(terms, scattered[:, None])


@lru_cache(maxsize=8)
def _principal_minors(channel: Channel) -> Array:
    """Return det R[S, S] for R = A_rᴴA_r and every subset S of paths, indexed by its bit mask."""
    factor = receive_factor(channel)
    minors = np.zeros(2 ** max(channel.n_paths, 3))
    minors[0] = 1
    for size in range(1, len(factor) + 1):
        subsets = np.array(list(combinations(range(channel.n_paths), size)))
        # Squared singular values keep tiny minors accurate, and high SNR magnifies those.
        values = np.linalg.svd(factor.T[subsets], compute_uv=False)
        minors[np.sum(1 << subsets, axis=1)] = np.prod(values**2, axis=1)
    return minors
