"""Finite-alphabet designs for one known channel matrix: Example 3."""

from contextlib import nullcontext
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..model import checks
from ..model.checks import Array
from ..model.constellations import Modulation, Points, points_of, symbol_vectors
from ..model.randomness import complex_normal, generator
from ..progress import PATIENCE_S, progress_bar
from ..rates.kernels.climbers import climb_hybrid, climb_modes
from ..rates.kernels.fixed_channel import LANES, Draws
from ..rates.link import within_range
from ..rates.receivers import count_vectors
from .ascent import FIRST_STEP, MAX_ITERATIONS, SLOPE_SHARE, TOLERANCE, checked_subarrays
from .design import Design
from .linear import first_best, left_singular, polar

_RELATIVE_GAIN = 1e-4


def _is_real(points: Points) -> bool:
    return not any(point.imag for point in points)


def useful_modes(points: Points, n_streams: int) -> int:
    """Two real streams fit into one complex mode, so they never need the weaker half."""
    return (n_streams + 1) // 2 if _is_real(points) else n_streams


def expected_seconds(points: Points, n_streams: int) -> float:
    """Return roughly how long `digital_precoder` takes, by a fit to measured times."""
    return count_vectors(points, n_streams) ** 1.2 / 16_000


@lru_cache(maxsize=8)
def training_draws(points: Points, n_streams: int, rows: int, seed: int) -> Draws:
    """Return the data and noise that stay fixed during an optimisation.

    They are scrambled Sobol points, which cover the noise far more evenly than random ones.
    """
    from scipy.stats import qmc  # slow to import, and only needed here

    samples = 512 if count_vectors(points, n_streams) <= 16 else 2048
    sobol = qmc.Sobol(n_streams + 2 * rows, rng=generator(seed, "training"))
    uniform = sobol.random(samples).T + 2.0**-31  # keeps clear of 0, where ndtri is infinite
    sent = np.array(points)[(uniform[:n_streams] * len(points)).astype(int)]

    def real_form(vectors: Array) -> Array:
        return vectors.real if _is_real(points) else np.vstack([vectors.real, vectors.imag])

    def padded(rows: Array) -> Array:
        return np.vstack([rows, np.zeros((-len(rows) % 4, rows.shape[1]))])

    noise = ndtri(uniform[n_streams:]) * np.sqrt(0.5)
    inputs = np.vstack([padded(real_form(sent)), padded(noise)])
    return Draws(
        np.ascontiguousarray(padded(real_form(symbol_vectors(points, n_streams))).T),
        np.ascontiguousarray(inputs.reshape(len(inputs), -1, LANES).transpose(1, 0, 2)),
        _is_real(points),
    )


@lru_cache(maxsize=8)
def _generic_starts(restarts: int, rows: int, n_streams: int, seed: int) -> Array:
    """Diagonal starts are saddle points, so every start mixes all streams into all modes."""
    return polar(complex_normal(generator(seed, "rotations"), restarts, rows, n_streams))


@lru_cache(maxsize=8)
def _right_singular(entries: bytes, rows: int) -> tuple[Array, Array]:
    """Cached, because a sweep over SNRs asks for the same matrix again and again."""
    return left_singular(np.frombuffer(entries, complex).reshape(rows, -1).conj().T)


def channel_modes(matrix: ArrayLike, snr_db: float) -> tuple[Array, Array]:
    """Return the right singular vectors of `matrix`, and its singular values over σ."""
    matrix = checks.array("matrix", matrix, 2, complex)
    modes, values = _right_singular(matrix.tobytes(), len(matrix))
    return modes, within_range("matrix", values * np.sqrt(checks.linear_snr(snr_db)))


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

    With `matrix` = H F̄ this is the digital stage of mixed CSI. With `matrix` = H it is the optimal
    unconstrained precoder of Xiao, Zheng and Ding (2011), whose left singular vectors are the
    channel's right ones. Power and rotation come from the best of `restarts` local ascents.
    """
    modes, gains = channel_modes(matrix, snr_db)
    points, n_streams = points_of(modulation), checks.integer("n_streams", n_streams)
    seed, restarts = checks.integer("seed", seed, 0), checks.integer("restarts", restarts, 1, 1000)
    rows = min(len(gains), useful_modes(points, n_streams))
    draws = training_draws(points, n_streams, rows, seed)
    # A quarter of the draws is enough to find the hills; all of them choose one and finish it.
    rough = Draws(draws.vectors, draws.inputs[: len(draws.inputs) // 4], draws.is_real)
    gains, starts = gains[:rows], _generic_starts(restarts, rows, n_streams, seed)
    seconds = expected_seconds(points, n_streams)
    look = {"total": restarts + 1, "desc": f"one matrix, about {seconds:.0f} s", "leave": False}
    with progress_bar(**look) if seconds > PATIENCE_S else nullcontext() as bar:

        def climb(start: Array, draws: Draws, gain: float) -> Array:
            top = climb_modes(gains, start, draws, gain, MAX_ITERATIONS)[1]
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
    n_streams: int = 4,
    seed: int = 0,
) -> Design:
    """Run Algorithm 2 on I(x; y | H) for H = `matrix`, N_r × N_t.

    It starts from F̄ = `analog`, in the paper `dynamic_subarrays(Hᴴ, n_rf)`, and from the best
    digital precoder for that F̄.
    """
    matrix, analog = checks.array("matrix", matrix, 2, complex), checked_subarrays(analog)
    if matrix.shape[1] != len(analog):
        raise ValueError(f"analog has {len(analog)} rows: give one per antenna, {matrix.shape[1]}.")
    checks.chains_and_streams(len(analog), analog.shape[1], n_streams)
    digital = digital_precoder(matrix @ analog, modulation, snr_db, n_streams=n_streams, seed=seed)
    modes, gains = channel_modes(matrix, snr_db)
    entries = analog.sum(axis=1)
    phases, digital = climb_hybrid(
        np.ascontiguousarray(modes.conj() * gains * np.abs(entries)[:, None]),
        np.abs(analog).argmax(axis=1),
        np.angle(entries),
        digital,
        training_draws(points_of(modulation), n_streams, len(gains), seed),
        (FIRST_STEP, SLOPE_SHARE, TOLERANCE, MAX_ITERATIONS),
    )
    return Design(np.abs(analog) * np.exp(1j * phases)[:, None], digital)
