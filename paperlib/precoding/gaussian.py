"""The design for Gaussian inputs after Park, Alkhateeb and Heath (2017): our reconstruction."""

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.checks import Array
from .instantaneous import channel_modes
from .subarrays import fill_empty_chains, steer_subarrays


class _Partition:
    """Subarrays scored by Σ|R_ij| / |S|, a proxy for their largest eigenvalue.

    Group n_rf is the pool of antennas that have no RF chain yet. It counts as a subarray while a
    chain is unused; otherwise the first subarrays would swallow every antenna.
    """

    def __init__(self, coupling: Array, n_rf: int) -> None:
        self.coupling, self.pool = coupling, n_rf
        self.chains = [n_rf] * len(coupling)
        self.links = np.zeros((n_rf + 1, len(coupling)))  # Σ|R_ij| over a group's j, for each i
        self.totals, self.sizes = [0.0] * n_rf + [coupling.sum()], [0] * n_rf + [len(coupling)]
        self.links[self.pool] = coupling.sum(axis=0)

    def _change(self, antenna: int, chain: int, sign: int) -> float:
        return 2 * sign * self.links.item(chain, antenna) + self.coupling.item(antenna, antenna)

    def gain(self, antenna: int, chain: int) -> float:
        """Return how much the total score rises if `antenna` moves to `chain`."""
        source = self.chains[antenna]
        if chain == self.pool or (source != self.pool and self.sizes[source] == 1):
            return -np.inf
        rise = 0.0
        for group, sign in ((chain, 1), (source, -1)):
            if group != self.pool or not all(self.sizes[:-1]):
                total, size = self.totals[group], self.sizes[group]
                rise += (total + self._change(antenna, group, sign)) / max(size + sign, 1)
                rise -= total / size
        return rise

    def move(self, antenna: int, chain: int) -> None:
        for group, sign in ((chain, 1), (self.chains[antenna], -1)):
            self.totals[group] += self._change(antenna, group, sign)
            self.links[group] += sign * self.coupling[antenna]
            self.sizes[group] += sign
        self.chains[antenna] = chain

    def best_chain(self, *antennas: int) -> int:
        """Return an unused RF chain, or else the one that gains most from `antennas`."""
        sizes, totals = np.array(self.sizes[:-1]), np.array(self.totals[:-1])
        if not sizes.all():
            return int(sizes.argmin())
        added = 2 * self.links[:-1, antennas].sum(axis=1)
        added += self.coupling[np.ix_(antennas, antennas)].sum()
        return int(np.argmax((totals + added) / (sizes + len(antennas)) - totals / sizes))


def greedy_subarrays(matrix: ArrayLike, n_rf: int) -> Array:
    """Return F̄, N_t × N_rf, from a greedy partition for H = `matrix`, N_r × N_t.

    Antenna pairs are taken in falling order of |R_ij| with R = HᴴH. Two free antennas join an RF
    chain together; otherwise one joins the other if that raises the total score. Each subarray
    then takes the phases of its leading eigenvector.
    """
    directions = checks.array("matrix", matrix, 2, complex).conj().T
    n_rf, _ = checks.chains_and_streams(len(directions), n_rf, 1)
    coupling = np.abs(directions @ directions.conj().T)
    coupling = np.round(coupling / (coupling.max() or 1), 12)  # rounding must not break ties
    pairs = np.column_stack(np.triu_indices(len(coupling), 1))
    partition = _Partition(coupling, n_rf)
    chains = partition.chains
    for i, j in pairs[np.argsort(-coupling[tuple(pairs.T)], kind="stable")].tolist():
        if chains[i] == chains[j] == partition.pool:
            chain = partition.best_chain(i, j)
            partition.move(i, chain)
            partition.move(j, chain)
        elif chains[i] != chains[j]:
            gain_i, gain_j = partition.gain(i, chains[j]), partition.gain(j, chains[i])
            if max(gain_i, gain_j) > 1e-12:
                partition.move(*((i, chains[j]) if gain_i > gain_j else (j, chains[i])))
    for antenna in range(len(chains)):
        if chains[antenna] == partition.pool:
            partition.move(antenna, partition.best_chain(antenna))
    complete = fill_empty_chains(np.array(chains), partition.links[:-1].T)
    return steer_subarrays(directions, complete)


def water_filling(matrix: ArrayLike, snr_db: float, *, n_streams: int = 4) -> Array:
    """Return the precoder of power 1 (columns of `matrix` × N_s) that is best for Gaussian inputs.

    >>> np.abs(water_filling(np.diag([2, 1]), 0, n_streams=2)) ** 2
    array([[0.875, 0.   ],
           [0.   , 0.125]])
    """
    modes, gains = channel_modes(matrix, snr_db)
    n_streams = checks.integer("n_streams", n_streams, 1, len(modes))
    powers = water_levels(gains[:n_streams] ** 2)
    precoder = np.zeros((len(modes), n_streams), complex)
    precoder[:, : len(powers)] = modes[:, : len(powers)] * np.sqrt(powers)
    return precoder


def water_levels(gains: Array) -> Array:
    """Share power 1 among modes whose power `gains` over the noise fall along the last axis."""
    floors = 1 / np.maximum(gains, 1e-200)
    floors -= floors[
        ..., :1
    ].copy()  # at very low SNR the unit power would vanish beside the floors
    levels = (1 + np.cumsum(floors, axis=-1)) / np.arange(1, floors.shape[-1] + 1)
    return np.maximum(levels.min(axis=-1, keepdims=True) - floors, 0)
