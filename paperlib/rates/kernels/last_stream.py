"""The posterior's entropy for square QAM, without listing the last stream's symbols.

Given the other streams (a prefix), the last one's two axes are independent PAMs. A data vector's
score is base + Σ_axes (u l − g l²) for levels l, so a prefix takes 2√M exponentials instead of M.
"""

import numpy as np

from ...model.checks import Array
from . import kernel
from .posterior import NEGLIGIBLE, exp_below_zero


@kernel
def _axes(u: Array, g: float, levels: Array, sums: Array, slopes: bool) -> None:
    """Fill `sums` with the top score, with Σ w, Σ w s and, for `slopes`, each times l and l²."""
    top, mass, mean = sums[0], sums[1], sums[2]
    for p in range(len(u)):
        top[p], mass[p], mean[p] = -np.inf, 0.0, 0.0
    for level in levels:
        for p in range(len(u)):
            score = level * u[p] - g * level * level
            top[p] = score if score > top[p] else top[p]
    first, second, tilted_first, tilted_second = sums[3], sums[4], sums[5], sums[6]
    for p in range(len(u) * slopes):
        first[p], second[p], tilted_first[p], tilted_second[p] = 0.0, 0.0, 0.0, 0.0
    weights, tilted = sums[7], sums[8]
    for level in levels:
        for p in range(len(u)):
            below = level * u[p] - g * level * level - top[p]
            below = below if below > NEGLIGIBLE else NEGLIGIBLE
            weights[p] = weight = exp_below_zero(below)
            tilted[p] = weight * below
            mass[p] += weight
            mean[p] += weight * below
        for p in range(len(u) * slopes):
            first[p] += level * weights[p]
            second[p] += level * level * weights[p]
            tilted_first[p] += level * tilted[p]
            tilted_second[p] += level * level * tilted[p]


@kernel
def prefix_entropy(linear: Array, gains: Array, levels: Array, slopes: bool) -> Array:
    """Return the entropy (nats) for each sample. `linear` is n × 3 × prefixes: base, and each u.

    With `slopes`, minus the entropy's derivatives overwrite `linear` and `gains`, which is g.
    """
    n, _, count = linear.shape
    entropy, both = np.empty(n), np.empty((2, 9, count))
    weights, centres = np.empty(count), np.empty(count)
    for b in range(n):
        base, real, imaginary, peak = linear[b, 0], both[0], both[1], -np.inf
        for axis in range(2):
            _axes(linear[b, 1 + axis], gains[b], levels, both[axis], slopes)
        for p in range(count):
            base[p] += real[0, p] + imaginary[0, p]
            peak = base[p] if base[p] > peak else peak
        total = mean = 0.0
        for p in range(count):
            below = base[p] - peak
            below = below if below > NEGLIGIBLE else NEGLIGIBLE
            weights[p] = weight = exp_below_zero(below) * real[1, p] * imaginary[1, p]
            centres[p] = centre = (
                below + real[2, p] / real[1, p] + imaginary[2, p] / imaginary[1, p]
            )
            total += weight
            mean += weight * centre
        mean /= total
        entropy[b] = np.log(total) - mean
        if not slopes:
            continue
        by_gain = 0.0
        for p in range(count):
            base[p] = weights[p] * (centres[p] - mean) * (1 / total)
        for axis in range(2):
            sums, by_u = both[axis], linear[b, 1 + axis]
            for p in range(count):
                inverse = 1 / sums[1, p]
                share, rest = (
                    weights[p] * inverse * (1 / total),
                    centres[p] - mean - sums[2, p] * inverse,
                )
                by_u[p] = share * (rest * sums[3, p] + sums[5, p])
                by_gain -= share * (rest * sums[4, p] + sums[6, p])
        gains[b] = by_gain
    return entropy
