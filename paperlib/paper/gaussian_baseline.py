"""Fig. 4's design for Gaussian inputs, reconstructed after Park, Alkhateeb and Heath (2017)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks, slips
from ..model.checks import Array
from ..rates.gaussian_inputs import water_filled
from ..rates.kernels.partition import Partition, grow_partition
from ..rates.known_channel import channel_modes
from .algorithm_1 import fill_empty_chains
from .baselines import steer_subarrays


def greedy_subarrays(matrix: ArrayLike, n_rf: int) -> Array:
    """Partition the antennas greedily: the analog stage of Fig. 4's design for Gaussian inputs.

    Antenna pairs are taken in falling order of |R_ij| with R = HᴴH. Two free antennas join an RF
    chain together; otherwise one joins the other if that raises the total score. Each subarray then
    takes the phases of its leading eigenvector. The loop over pairs is
    `rates/kernels/partition.py`.

    Parameters
    ----------
    matrix : array, N_r × N_t
        H.
    n_rf : int
        N_rf, the RF chains. At most N_t.

    Returns
    -------
    array, N_t × N_rf
        F̄.

    Examples
    --------
    >>> (pl.greedy_subarrays([[1, 0, 1, 0], [0, 2, 0, 2]], 2) != 0).astype(int).T
    array([[0, 1, 0, 1],
           [1, 0, 1, 0]])
    """
    directions = checks.array("matrix", matrix, 2, complex).conj().T
    n_rf, _ = checks.chains_and_streams(len(directions), n_rf, 1)
    slips.warn_of_path_loss("matrix", directions)
    coupling = np.abs(directions @ directions.conj().T)
    if coupling.any():
        coupling = np.round(coupling / coupling.max(), 12)  # rounding must not break ties
    pairs = np.column_stack(np.triu_indices(len(coupling), 1))
    strongest_first = np.argsort(-coupling[pairs[:, 0], pairs[:, 1]], kind="stable")

    # All antennas begin in one more group, the pool of those that have no RF chain yet.
    groups = np.full(len(coupling), n_rf)
    is_pool = (np.arange(n_rf + 1) == n_rf).astype(int)
    links = np.outer(is_pool, coupling.sum(axis=0))
    state = Partition(coupling, groups, links, is_pool * coupling.sum(), is_pool * len(coupling))
    grow_partition(state, pairs[strongest_first])  # which changes `groups` and `links`
    complete = fill_empty_chains(groups, links[:-1].T)
    return steer_subarrays(directions, complete)


def water_filling(matrix: ArrayLike, snr_db: float, *, n_streams: int | None = None) -> Array:
    """Return the precoder that is best for Gaussian inputs: the digital stage of Fig. 4's baseline.

    Parameters
    ----------
    matrix : array, N_r × inputs
        H, or H F̄ behind an analog stage.
    snr_db : float
        P/σ² in dB, with P = 1.
    n_streams : int, optional
        N_s, the data streams. The default is 4, or as many as there are inputs.

    Returns
    -------
    array, inputs × N_s
        A precoder of power 1, along the strongest right singular vectors.

    Examples
    --------
    >>> np.abs(pl.water_filling(np.diag([2, 1]), 0, n_streams=2)) ** 2
    array([[0.875, 0.   ],
           [0.   , 0.125]])
    """
    modes, gains = channel_modes(matrix, snr_db)
    slips.warn_of_path_loss("matrix", np.asarray(matrix), snr_db)
    n_streams = min(4, len(modes)) if n_streams is None else n_streams
    n_streams = checks.integer("n_streams", n_streams, 1, len(modes))
    return modes @ water_filled(np.diag(gains)[None], 1.0, n_streams)[1][0]
