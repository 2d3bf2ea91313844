"""Principal components, and which of them stand out of white noise."""

import numpy as np
from numpy.typing import ArrayLike

from ...model.checks import Array
from ...model.linear_algebra import adjoint

_FLOOR = 1e-4  # components 40 dB under the strongest are dropped


def spectrum(rows: Array) -> tuple[Array, Array]:
    """Return the squared singular values, falling, and the right singular vectors as rows."""
    wide = len(rows) < rows.shape[1]
    values, vectors = np.linalg.eigh(rows @ adjoint(rows) if wide else adjoint(rows) @ rows)
    values, vectors = np.maximum(values[::-1], 1e-300), adjoint(vectors[:, ::-1])
    return values, vectors @ rows / np.sqrt(values)[:, None] if wide else vectors


def noise_edge(n: ArrayLike, d: ArrayLike) -> Array:
    """Return what n × d unit noise hardly reaches: Marchenko–Pastur's edge, with Tracy–Widom's."""
    roots = np.sqrt(n) + np.sqrt(d)
    return roots**2 + roots * (1 / np.sqrt(n) + 1 / np.sqrt(d)) ** (1 / 3)


def components(rows: Array, noise: float) -> tuple[Array, Array]:
    """Return the unit rows that stand out of the `noise`, and their mean powers without it."""
    (n, d), (values, vectors) = rows.shape, spectrum(rows)
    keep = values > max(noise * noise_edge(n, d), _FLOOR * values[0])
    # Noise lifts a power p to (p + σ²)(1 + σ²d/(np)). This solves for p.
    excess = values[keep] / n - noise * (1 + d / n)
    return vectors[keep], (excess + np.sqrt(np.maximum(excess**2 - 4 * noise**2 * d / n, 0))) / 2
