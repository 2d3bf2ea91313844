"""Fig. 4's design for Gaussian inputs, reconstructed after Park, Alkhateeb and Heath (2017)."""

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
    """Return F̄, N_t × N_rf, from a greedy partition for H = `matrix`, N_r × N_t.

    Antenna pairs are taken in falling order of |R_ij| with R = HᴴH. Two free antennas join an RF
    chain together; otherwise one joins the other if that raises the total score. Each subarray
    then takes the phases of its leading eigenvector.
    """
    directions = checks.array("matrix", matrix, 2, complex).conj().T
    n_rf, _ = checks.chains_and_streams(len(directions), n_rf, 1)
    slips.warn_of_path_loss("matrix", directions)
    coupling = np.abs(directions @ directions.conj().T)
    coupling = np.round(coupling / (coupling.max() or 1), 12)  # rounding must not break ties
    pairs = np.column_stack(np.triu_indices(len(coupling), 1))
    in_pool = (np.arange(n_rf + 1) == n_rf).astype(int)
    links, groups = np.outer(in_pool, coupling.sum(axis=0)), np.full(len(coupling), n_rf)
    state = Partition(coupling, groups, links, in_pool * coupling.sum(), in_pool * len(coupling))
    grow_partition(state, pairs[np.argsort(-coupling[tuple(pairs.T)], kind="stable")])
    complete = fill_empty_chains(groups, links[:-1].T)
    return steer_subarrays(directions, complete)


def water_filling(matrix: ArrayLike, snr_db: float, *, n_streams: int | None = None) -> Array:
    """Return the precoder of power 1 (columns of `matrix` × N_s) that is best for Gaussian inputs.

    >>> np.abs(water_filling(np.diag([2, 1]), 0, n_streams=2)) ** 2
    array([[0.875, 0.   ],
           [0.   , 0.125]])
    """
    modes, gains = channel_modes(matrix, snr_db)
    slips.warn_of_path_loss("matrix", np.asarray(matrix), snr_db)
    n_streams = min(4, len(modes)) if n_streams is None else n_streams
    n_streams = checks.integer("n_streams", n_streams, 1, len(modes))
    return modes @ water_filled(np.diag(gains)[None], 1.0, n_streams)[1][0]
