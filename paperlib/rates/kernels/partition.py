"""The greedy partition of the Gaussian-input design, which visits every pair of antennas.

A subarray S scores Σ|R_ij| / |S|, a proxy for its largest eigenvalue. The last group is the pool
of antennas that have no RF chain yet. It counts as a subarray while a chain is unused; otherwise
the first subarrays would swallow every antenna.
"""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from . import kernel


class Partition(NamedTuple):
    coupling: Array  # |R_ij|
    groups: Array  # each antenna's
    links: Array  # Σ|R_ij| over a group's j, for each i
    totals: Array  # Σ|R_ij| within each group
    sizes: Array


@kernel
def _unused_chain(state: Partition) -> int:
    for chain in range(len(state.sizes) - 1):
        if state.sizes[chain] == 0:
            return chain
    return -1


@kernel
def _change(state: Partition, antenna: int, group: int, sign: int) -> float:
    return 2 * sign * state.links[group, antenna] + state.coupling[antenna, antenna]


@kernel
def _gain(state: Partition, antenna: int, chain: int) -> float:
    """Return how much the total score rises if `antenna` moves to `chain`."""
    source, pool, rise = state.groups[antenna], len(state.sizes) - 1, 0.0
    if chain == pool or (source != pool and state.sizes[source] == 1):
        return -np.inf
    for group, sign in ((chain, 1), (source, -1)):
        if group != pool or _unused_chain(state) >= 0:
            total, size = state.totals[group], state.sizes[group]
            rise += (total + _change(state, antenna, group, sign)) / max(size + sign, 1)
            rise -= total / size
    return rise


@kernel
def _move(state: Partition, antenna: int, chain: int) -> None:
    for group, sign in ((chain, 1), (state.groups[antenna], -1)):
        state.totals[group] += _change(state, antenna, group, sign)
        state.sizes[group] += sign
        for other in range(len(state.groups)):
            state.links[group, other] += sign * state.coupling[antenna, other]
    state.groups[antenna] = chain


@kernel
def _place(state: Partition, i: int, j: int) -> None:
    """Put antennas i and j, which may be one, on an unused chain or on the one that gains most."""
    chosen, best, pair = _unused_chain(state), -np.inf, int(i != j)
    within = state.coupling[i, i] + pair * (2 * state.coupling[i, j] + state.coupling[j, j])
    for chain in range((len(state.sizes) - 1) * (chosen < 0)):
        total, size = state.totals[chain], state.sizes[chain]
        added = 2 * (state.links[chain, i] + pair * state.links[chain, j]) + within
        rise = (total + added) / (size + 1 + pair) - total / size
        if rise > best:
            chosen, best = chain, rise
    _move(state, i, chosen)
    if pair:
        _move(state, j, chosen)


@kernel
def grow_partition(state: Partition, pairs: Array) -> None:
    """Empty the pool, taking the `pairs` of antennas in their order."""
    groups, pool = state.groups, len(state.sizes) - 1
    for index in range(len(pairs)):
        i, j = pairs[index, 0], pairs[index, 1]
        if groups[i] == pool and groups[j] == pool:
            _place(state, i, j)
        elif groups[i] != groups[j]:
            gain_i, gain_j = _gain(state, i, groups[j]), _gain(state, j, groups[i])
            if gain_i > max(gain_j, 1e-12):
                _move(state, i, groups[j])
            elif gain_j > 1e-12:
                _move(state, j, groups[i])
    for antenna in range(len(groups)):
        if groups[antenna] == pool:
            _place(state, antenna, antenna)
