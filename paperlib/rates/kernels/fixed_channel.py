"""Sampled mutual information of one known channel, in real arithmetic, for compiled optimisers.

Real dimensions are padded to a multiple of 4, so that each pass over the samples handles four.
"""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from . import kernel
from .posterior import NEGLIGIBLE, exp_below_zero

LANES = 128


class Draws(NamedTuple):
    """Fixed samples in d real dimensions: N_s for a real constellation, 2 N_s otherwise."""

    vectors: Array  # K × d, every data vector
    inputs: Array  # blocks × (d + 2 rows) × LANES: the data sent, then noise of variance 1/2
    is_real: bool


@kernel
def _combine(weights: Array, rows: Array, out: Array) -> None:
    """Add weights @ rows to `out`."""
    for j in range(0, len(weights), 4):
        p, q, r, s = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        for b in range(LANES):
            out[b] += p * rows[j, b] + q * rows[j + 1, b] + r * rows[j + 2, b] + s * rows[j + 3, b]


@kernel
def _correlate(row: Array, rows: Array, out: Array) -> None:
    """Add rows @ row to `out`."""
    for j in range(0, len(out), 4):
        p = q = r = s = 0.0
        for b in range(LANES):
            p += row[b] * rows[j, b]
            q += row[b] * rows[j + 1, b]
            r += row[b] * rows[j + 2, b]
            s += row[b] * rows[j + 3, b]
        out[j] += p
        out[j + 1] += q
        out[j + 2] += r
        out[j + 3] += s


@kernel
def _entropy(vectors: Array, energy: Array, z: Array, scratch: Array, by_energy: Array) -> float:
    """Return the summed entropy of one block's posteriors, whose scores are zᵀx_k − energy[k].

    Unless `by_energy` is empty, minus its slopes are added to that and overwrite `z`.
    """
    count, dim = vectors.shape
    scores, weights = scratch[:count], scratch[count : 2 * count]
    top, total, mean = scratch[-1], scratch[-2], scratch[-3]
    for b in range(LANES):
        top[b], total[b], mean[b] = -np.inf, 0.0, 0.0
    for k in range(count):
        row, x, own = scores[k], vectors[k], energy[k]
        p, q, r, s = x[0], x[1], x[2], x[3]
        for b in range(LANES):
            row[b] = p * z[0, b] + q * z[1, b] + r * z[2, b] + s * z[3, b] - own
        if dim > 4:
            _combine(x[4:], z[4:], row)
        for b in range(LANES):
            top[b] = row[b] if row[b] > top[b] else top[b]
    for k in range(count):
        row, weight = scores[k], weights[k]
        for b in range(LANES):
            below = row[b] - top[b]
            row[b] = below = below if below > NEGLIGIBLE else NEGLIGIBLE
            weight[b] = share = exp_below_zero(below)
            total[b] += share
            mean[b] += share * below
    entropy = 0.0
    for first in range(0, LANES, 32):  # one logarithm serves 32 totals, each at most K
        product = 1.0
        for b in range(32):
            product *= total[first + b]
        entropy += np.log(product)
    for b in range(LANES):
        total[b] = 1 / total[b]
        entropy -= mean[b] * total[b]
        mean[b] *= total[b]
    if not len(by_energy):
        return entropy
    for k in range(count):
        row, weight, row_sum = scores[k], weights[k], 0.0
        for b in range(LANES):
            row[b] = slope = weight[b] * (row[b] - mean[b]) * total[b]
            row_sum += slope
        by_energy[k] -= row_sum
    column = np.zeros(-(-count // 4) * 4)  # the spare entries meet rows of `weights`
    for i in range(dim):
        for k in range(count):
            column[k] = vectors[k, i]
        for b in range(LANES):
            z[i, b] = 0.0
        _combine(column, scratch, z[i])
    return entropy


@kernel
def sampled_rate(matrix: Array, draws: Draws, gradient: Array) -> float:
    """Return log₂K minus the mean posterior entropy for y = M x + n with unit noise.

    `matrix` is M, rows × N_s. `gradient` receives that value's exact ∂/∂M*, unless it is empty.
    """
    (rows, streams), vectors = matrix.shape, draws.vectors
    (count, dim), width = vectors.shape, draws.inputs.shape[1]
    # z = 2 W x + 2 Mᵀn with W = MᵀM, so `mixing` is 2 [W, Mᵀ].
    mixing, by_mixing = np.zeros((dim, width)), np.zeros((dim, width))
    for r in range(rows):
        for j in range(streams):
            entry, place = 2 * matrix[r, j], dim + 2 * r
            mixing[j, place], mixing[j, place + 1] = entry.real, entry.imag
            if not draws.is_real:
                mixing[streams + j, place], mixing[streams + j, place + 1] = -entry.imag, entry.real
    energy, by_energy = np.zeros(count), np.zeros(count if len(gradient) else 0)
    for i in range(dim):
        for j in range(dim):
            for r in range(dim, width):
                mixing[i, j] += 0.5 * mixing[i, r] * mixing[j, r]
            for k in range(count):
                energy[k] += 0.5 * vectors[k, i] * mixing[i, j] * vectors[k, j]

    scratch, z, entropy = np.empty((2 * count + 3, LANES)), np.empty((dim, LANES)), 0.0
    for block in range(len(draws.inputs)):
        for i in range(dim):
            for b in range(LANES):
                z[i, b] = 0.0
            _combine(mixing[i], draws.inputs[block], z[i])
        entropy += _entropy(vectors, energy, z, scratch, by_energy)
        for i in range(dim if len(gradient) else 0):
            _correlate(z[i], draws.inputs[block], by_mixing[i])

    bits_per_sample = 1 / (len(draws.inputs) * LANES * np.log(2))
    if len(gradient):
        for i in range(dim):
            for j in range(dim):
                slope = 0.5 * by_mixing[i, j]
                for k in range(count):
                    slope += 0.25 * by_energy[k] * vectors[k, i] * vectors[k, j]
                for r in range(dim, width):
                    by_mixing[i, r] += slope * mixing[j, r]
                    by_mixing[j, r] += slope * mixing[i, r]
        for r in range(rows):
            for j in range(streams):
                place = dim + 2 * r
                entry = complex(by_mixing[j, place], by_mixing[j, place + 1])
                if not draws.is_real:
                    entry += complex(
                        by_mixing[streams + j, place + 1], -by_mixing[streams + j, place]
                    )
                gradient[r, j] = bits_per_sample * entry
    return np.log2(count) - entropy * bits_per_sample
