"""The receiver's posterior over the K data vectors, one column per Monte Carlo sample."""

import math

import numpy as np

from ...model.checks import Array
from . import kernel

NEGLIGIBLE = -40.0
_TAYLOR = tuple(1 / math.factorial(power) for power in range(8))


@kernel
def exp_below_zero(x: float) -> float:
    """Return exp(x) for NEGLIGIBLE ≤ x ≤ 0, to an absolute 1e-13. Unlike C's, it vectorises."""
    small, c = x * (1 / 64), _TAYLOR
    square = small * small
    high = c[4] + c[5] * small + square * (c[6] + c[7] * small)
    value = 1 + small + square * (c[2] + c[3] * small + square * high)
    for _ in range(6):
        value *= value
    return value


@kernel
def posterior(scores: Array, weights: Array, total: Array, mean: Array, slopes: bool) -> None:
    """Summarise log-likelihoods `scores`, K × n, so that the entropy is ln(total) − mean, in nats.

    With `slopes`, `scores` becomes −∂ entropy / ∂ scores. `weights` is scratch space, K × n.
    """
    count, n = scores.shape
    top = scores[0].copy()
    for k in range(1, count):
        for b in range(n):
            top[b] = scores[k, b] if scores[k, b] > top[b] else top[b]
    for b in range(n):
        total[b], mean[b] = 0.0, 0.0
    for k in range(count):
        for b in range(n):
            below = scores[k, b] - top[b]
            scores[k, b] = below = below if below > NEGLIGIBLE else NEGLIGIBLE
            weights[k, b] = weight = exp_below_zero(below)
            total[b] += weight
            mean[b] += weight * below
    for b in range(n):
        mean[b] /= total[b]
    if slopes:
        share = 1 / total
        for k in range(count):
            for b in range(n):
                scores[k, b] = weights[k, b] * (scores[k, b] - mean[b]) * share[b]


@kernel
def statistics(effective: Array, received: Array) -> Array:
    """Return Re z, Im z and pack(MᴴM) with z = Mᴴy, stacked to (2 N_s + N_s²) × n.

    `effective` holds the matrices M, rows × N_s × n, and `received` the vectors y, rows × n.
    """
    rows, streams, n = effective.shape
    out = np.zeros((2 * streams + streams * streams, n))
    for r in range(rows):
        for i in range(streams):
            for b in range(n):
                z = effective[r, i, b].conjugate() * received[r, b]
                out[i, b] += z.real
                out[streams + i, b] += z.imag
            for j in range(streams):
                gram = out[2 * streams + i * streams + j]
                for b in range(n):
                    product = effective[r, i, b].conjugate() * effective[r, j, b]
                    gram[b] += product.real + product.imag
    return out


@kernel
def statistics_gradient(effective: Array, received: Array, sent: Array, slopes: Array) -> Array:
    """Carry `slopes` of the statistics back to ∂/∂M*, given y = M x + n with x = `sent`."""
    rows, streams, n = effective.shape
    out = np.empty_like(effective)
    echo = np.empty(n, np.complex128)
    for r in range(rows):
        echo[:] = 0
        for i in range(streams):
            for b in range(n):
                echo[b] += effective[r, i, b] * complex(slopes[i, b], slopes[streams + i, b])
        for j in range(streams):
            for b in range(n):
                direct = received[r, b] * complex(slopes[j, b], -slopes[streams + j, b])
                out[r, j, b] = 0.5 * (direct + echo[b] * sent[j, b].conjugate())
            for i in range(streams):
                ij, ji = slopes[(2 + i) * streams + j], slopes[(2 + j) * streams + i]
                for b in range(n):
                    hermitian = complex(0.5 * (ij[b] + ji[b]), 0.5 * (ij[b] - ji[b]))
                    out[r, j, b] += effective[r, i, b] * hermitian
    return out
