"""A channel's statistics from samples of H: principal components that fade on their own."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import MAX_ANTENNAS, MAX_PATHS
from .checks import Array
from .linear_algebra import adjoint

_FLOOR = 1e-4  # components 40 dB under the strongest are dropped


class Fit(NamedTuple):
    """`paths` is N_r × N_t × paths. `noise` is its power per entry, beside the signal's 1."""

    paths: Array
    line_of_sight: int | None
    samples: Array
    noise: float


def spectrum(rows: Array) -> tuple[Array, Array]:
    """Return the squared singular values, falling, and the right singular vectors as rows."""
    wide = len(rows) < rows.shape[1]
    values, vectors = np.linalg.eigh(rows @ adjoint(rows) if wide else adjoint(rows) @ rows)
    values, vectors = np.maximum(values[::-1], 1e-300), adjoint(vectors[:, ::-1])
    return values, vectors @ rows / np.sqrt(values)[:, None] if wide else vectors


def _edge(n: ArrayLike, d: ArrayLike) -> Array:
    """Return what n × d unit noise hardly reaches: Marchenko–Pastur's edge, with Tracy–Widom's."""
    roots = np.sqrt(n) + np.sqrt(d)
    return roots**2 + roots * (1 / np.sqrt(n) + 1 / np.sqrt(d)) ** (1 / 3)


def _noise(rows: Array) -> float:
    """Set the strongest directions aside, one by one, until the rest look like white noise."""
    values = spectrum(rows)[0]
    n, d = (size - np.arange(len(values)) for size in rows.shape)
    levels = np.cumsum(values[::-1])[::-1] / (n * d)
    return float(levels[np.argmax((values <= levels * _edge(n, d)) | (values < 1e-12 * values[0]))])


def components(rows: Array, noise: float) -> tuple[Array, Array]:
    """Return the unit rows that stand out of the `noise`, and their mean powers without it."""
    (n, d), (values, vectors) = rows.shape, spectrum(rows)
    keep = values > max(noise * _edge(n, d), _FLOOR * values[0])
    # Noise lifts a power p to (p + σ²)(1 + σ²d/(np)). This solves for p.
    excess = values[keep] / n - noise * (1 + d / n)
    return vectors[keep], (excess + np.sqrt(np.maximum(excess**2 - 4 * noise**2 * d / n, 0))) / 2


def fit_samples(matrices: ArrayLike) -> Fit:
    """Find the noise, the components and a line of sight in `matrices`, n × N_r × N_t."""
    stack = checks.matrices("matrices", matrices)
    if stack.ndim < 3 or stack.size < 2 * math.prod(stack.shape[-2:]) or not stack.any():
        raise ValueError(
            f"matrices has shape {stack.shape}{'' if stack.any() else ' and is all zero'}: "
            "statistics need several samples of a link, n × N_r × N_t, and 20 are a fair start. "
            "For one known matrix, use design_mixed."
        )
    if max(shape := stack.shape[-2:]) > MAX_ANTENNAS:
        raise ValueError(
            f"matrices has shape {stack.shape}: give n × N_r × N_t, with at most {MAX_ANTENNAS} "
            "antennas at each end."
        )
    stack = stack.reshape(-1, *shape) / np.abs(stack).max()
    n, total = len(stack), np.vdot(stack, stack).real / stack.size
    # Weak paths pass for noise, so both estimates can only be too high.
    noise = min(_noise(stack.reshape(n, -1)), _noise(stack.reshape(-1, shape[1])))

    # Each end has few directions. Keeping only those removes most of the noise before the search.
    inner, spaces = stack, []
    for _ in ("tx", "rx"):
        spaces.append(_found(components(inner.reshape(-1, inner.shape[2]), noise), stack)[0])
        inner = (inner @ adjoint(spaces[-1])).swapaxes(1, 2)
    vectors, powers = _found(components(inner.reshape(n, -1), noise), stack)
    most = MAX_PATHS // min(inner.shape[1:]) - 1
    vectors, powers = vectors[:most], powers[:most]

    # A Rayleigh gain's power varies as much as its mean. What varies less has a steady part.
    received = np.abs(inner.reshape(n, -1) @ adjoint(vectors)) ** 2
    variation = received.var(axis=0, ddof=1) / received.mean(axis=0) ** 2
    steady = received.mean(axis=0) * np.sqrt(np.maximum(1 - variation, 0))
    # Neighbours, such as subcarriers, may be alike. They then count as fewer independent fades.
    change = np.mean(np.diff(received, axis=0) ** 2, axis=0) / (2 * received.var(axis=0) + 1e-20)
    fades = np.clip(n * change / np.maximum(2 - change, 1e-9), 2, n)
    steady = np.minimum(steady, powers) * (variation < np.exp(-7 / np.sqrt(fades)))
    direct = None
    if steady.max() > 0.05 * powers.sum():  # it becomes a path of its own
        which, direct = steady.argmax(), 0
        powers[which] -= steady[which]
        vectors, powers = np.vstack([vectors[which], vectors]), np.r_[steady[which], powers]
    cores = (vectors * np.sqrt(powers)[:, None]).reshape(-1, *inner.shape[1:])
    signal = max(total - noise, 1e-9 * total)
    stack /= np.sqrt(signal)
    return Fit(np.moveaxis(spaces[1].T @ cores @ spaces[0], 0, 2), direct, stack, noise / signal)


def _found(found: tuple[Array, Array], stack: Array) -> tuple[Array, Array]:
    if not len(found[0]):
        raise ValueError(
            f"matrices (shape {stack.shape}) look like pure noise: no direction stands out. Give "
            "more samples, or cleaner ones, and check the order of the axes. A channel that "
            "scatters equally in all directions has no statistics to design for."
        )
    return found
