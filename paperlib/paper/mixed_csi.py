"""Section III-B and Example 3: designs that know the matrix, or H F̄ alone."""

from contextlib import nullcontext
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks, slips
from ..model.checks import Array
from ..model.constellations import Modulation, points_of
from ..model.design import Design
from ..model.linear_algebra import first_best, polar
from ..model.randomness import complex_normal, generator
from ..progress import PATIENCE_S, progress_bar
from ..rates.kernels.climbers import climb_modes
from ..rates.kernels.fixed_channel import Draws
from ..rates.known_channel import (
    KnownChannelRate,
    channel_modes,
    expected_seconds,
    training_draws,
    useful_modes,
)
from . import algorithm_2
from .algorithm_1 import checked_subarrays

_RELATIVE_GAIN = 1e-4


@lru_cache(maxsize=8)
def _generic_starts(restarts: int, rows: int, n_streams: int, seed: int) -> Array:
    """Diagonal starts are saddle points, so every start mixes all streams into all modes."""
    return polar(complex_normal(generator(seed, "rotations"), restarts, rows, n_streams))


def digital_precoder(
    matrix: ArrayLike,
    modulation: Modulation,
    snr_db: float,
    *,
    n_streams: int = 4,
    restarts: int = 3,
    seed: int = 0,
) -> Array:
    """Return the precoder of power 1 (columns of `matrix` × N_s) that maximises I(x; y | H).

    With `matrix` = H F̄ this is problem (23), the digital stage of mixed CSI.
    With `matrix` = H it is the optimal unconstrained precoder of Xiao, Zheng and Ding (2011),
    whose left singular vectors are the channel's right ones. Power and rotation come from the best
    of `restarts` local ascents.
    """
    modes, gains = channel_modes(matrix, snr_db)
    slips.warn_of_path_loss("matrix", np.asarray(matrix), snr_db)
    points, n_streams = points_of(modulation), checks.integer("n_streams", n_streams)
    seed, restarts = checks.integer("seed", seed, 0), checks.integer("restarts", restarts, 1, 1000)
    rows = min(len(gains), useful_modes(points, n_streams))
    draws = training_draws(points, n_streams, rows, seed)
    # A quarter of the draws is enough to find the hills; all of them choose one and finish it.
    rough = Draws(draws.vectors, draws.inputs[: len(draws.inputs) // 4], draws.is_real)
    gains, starts = gains[:rows], _generic_starts(restarts, rows, n_streams, seed)
    seconds = expected_seconds(points, n_streams)
    title, slow = f"one matrix, about {seconds:.0f} s", seconds > PATIENCE_S
    with (
        progress_bar(total=restarts + 1, desc=title, leave=False) if slow else nullcontext() as bar
    ):

        def climb(start: Array, draws: Draws, gain: float) -> Array:
            top = climb_modes(gains, start, draws, gain, algorithm_2.MAX_ITERATIONS)[1]
            if bar is not None:
                bar.update()
            return top

        hills = [climb(start, rough, _RELATIVE_GAIN) for start in starts]
        best = hills[first_best([climb_modes(gains, hill, draws, 0.0, 0)[0] for hill in hills])]
        return modes[:, :rows] @ climb(best, draws, _RELATIVE_GAIN / 3)


def instantaneous_hybrid(
    matrix: ArrayLike,
    analog: ArrayLike,
    modulation: Modulation,
    snr_db: float,
    *,
    n_streams: int | None = None,
    seed: int = 0,
) -> Design:
    """Solve (64) for H = `matrix`, N_r × N_t: Algorithm 2 on I(x; y | H) of (17).

    It starts from F̄ = `analog`, in the paper `dynamic_subarrays(Hᴴ, n_rf)` for (63), and from
    the best digital precoder for that F̄.
    """
    matrix, analog = checks.array("matrix", matrix, 2, complex), checked_subarrays(analog)
    if matrix.shape[1] != len(analog):
        raise ValueError(f"analog has {len(analog)} rows: give one per antenna, {matrix.shape[1]}.")
    _, n_streams = checks.chains_and_streams(len(analog), analog.shape[1], n_streams)
    digital = digital_precoder(matrix @ analog, modulation, snr_db, n_streams=n_streams, seed=seed)
    rate = KnownChannelRate(matrix, points_of(modulation), snr_db, n_streams, seed)
    ascent = algorithm_2.manifold_ascent(rate, analog, digital)
    return Design(ascent.analog, ascent.digital)
