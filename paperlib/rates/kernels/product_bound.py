"""L_A in one compiled call, with no table of features.

A difference e is a *head*, which holds the first streams, plus a *tail*. So each path's
β = paths · e is one addition, and the inner loops run over the tails.
"""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from . import kernel
from .small_bound import mean_logarithm, spread_over_k, sum_over_k


class Halves(NamedTuple):
    """Every difference that is needed, as heads[h] + tails[t]. Both have N_s columns."""

    heads: Array
    tails: Array
    first_incidence: Array  # as in `Differences`
    incidence: Array


@kernel
def _on_paths(paths: Array, halves: Array) -> tuple[Array, Array]:
    """Return the real and imaginary parts of each half's β, L × n."""
    signals = np.dot(paths, halves.T)
    return signals.real.copy(), signals.imag.copy()


@kernel
def product_bound(paths: Array, table: Halves, gradient: Array) -> float:
    """Return the mean over m of log₂ Σ_k t, with t = 1/Π(1 + |β_ℓ|²) of Proposition 3.

    `gradient` receives minus that value's ∂/∂paths*, unless it is empty.
    """
    (n_paths, streams), n_heads, n_tails = paths.shape, len(table.heads), len(table.tails)
    head_re, head_im = _on_paths(paths, table.heads)
    tail_re, tail_im = _on_paths(paths, table.tails)
    terms = np.ones((n_heads, n_tails))
    for h in range(n_heads):
        for path in range(n_paths):
            p, q = head_re[path, h], head_im[path, h]
            for t in range(n_tails):
                re, im = p + tail_re[path, t], q + tail_im[path, t]
                terms[h, t] *= 1 + re * re + im * im  # the product in (40)
        for t in range(n_tails):
            terms[h, t] = 1 / terms[h, t]
    by_first = terms.reshape(len(table.first_incidence), -1)
    sums = sum_over_k(by_first, table.first_incidence, table.incidence, streams)
    value = mean_logarithm(sums)
    if not len(gradient):
        return value

    by_first *= spread_over_k(sums, table.first_incidence, table.incidence, streams)
    by_head = np.empty((n_paths, n_heads), np.complex128)
    by_tail_re, by_tail_im = np.zeros((n_paths, n_tails)), np.zeros((n_paths, n_tails))
    for h in range(n_heads):
        for path in range(n_paths):
            p, q, total_re, total_im = head_re[path, h], head_im[path, h], 0.0, 0.0
            for t in range(n_tails):
                re, im = p + tail_re[path, t], q + tail_im[path, t]
                weight = terms[h, t] / (1 + re * re + im * im)  # ζ of (46), summed over pairs
                by_tail_re[path, t] += weight * re
                by_tail_im[path, t] += weight * im
                total_re += weight * re
                total_im += weight * im
            by_head[path, h] = complex(total_re, total_im)
    from_heads = np.dot(by_head.conj(), table.heads)
    from_tails = np.dot(by_tail_re - 1j * by_tail_im, table.tails)
    for path in range(n_paths):
        for j in range(streams):
            gradient[path, j] = (from_heads[path, j] + from_tails[path, j]).conjugate()
    return value
