"""The paper's designs from statistical CSI: Examples 2 and 4."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from ..model import checks
from ..model.channel import Channel, checked_channel
from ..model.checks import Array
from ..model.randomness import complex_normal, generator
from .ascent import MAX_ITERATIONS, TOLERANCE, Climb, Objective, manifold_ascent
from .design import Design, from_hardware
from .linear import first_best, leading_vectors, left_singular, polar, unit_power
from .subarrays import adjacent_chains, dynamic_subarrays, steer_subarrays


def no_precoding(n_tx: int, *, n_rf: int = 4, n_streams: int = 4) -> Design:
    """Return Example 2's baseline: adjacent subarrays, all phases zero, and B̄ = I/√N_s."""
    n_rf, n_streams = checks.chains_and_streams(checks.integer("n_tx", n_tx), n_rf, n_streams)
    return from_hardware(
        np.eye(n_rf, dtype=complex)[adjacent_chains(n_tx, n_rf)],
        np.eye(n_rf, n_streams) / np.sqrt(np.bincount(adjacent_chains(n_tx, n_rf)))[:, None] + 0j,
    )


def initial_digital(channel: Channel, analog: ArrayLike, n_streams: int) -> Array:
    """Return Example 2's start for B̄: the leading right singular vectors of A_tᴴF̄, at power 1."""
    analog = checks.array("analog", analog, 2, complex)
    if len(analog) != checked_channel(channel).n_tx:
        raise ValueError(f"analog has {len(analog)} rows: give one per antenna, {channel.n_tx}.")
    _, n_streams = checks.chains_and_streams(channel.n_tx, analog.shape[1], n_streams)
    return unit_power(leading_vectors(analog.conj().T @ channel.weighted_tx, n_streams))


def unconstrained_precoder(
    objective: Objective, channel: Channel, n_streams: int, *, restarts: int = 4, seed: int = 0
) -> Design:
    """Maximise `objective` over all precoders of power 1 by projected gradient, as in Example 4.

    Each of `restarts` runs starts from A_t's leading singular vectors, randomly mixed, and uses
    Algorithm 2's line search and stopping rule. The best run is returned.
    """
    n_tx = checked_channel(channel).n_tx
    modes = leading_vectors(channel.weighted_tx, checks.integer("n_streams", n_streams, 1, n_tx))
    rng, identity, runs = generator(seed, "unconstrained"), np.eye(n_tx), []
    for _ in range(checks.integer("restarts", restarts)):
        climb = Climb(objective, identity, modes @ polar(complex_normal(rng, n_streams, n_streams)))
        climb.run(MAX_ITERATIONS, phases=False)
        runs.append(climb.result(climb.slope(phases=False) < TOLERANCE))
    return runs[first_best([run.history[-1] for run in runs])]


def fully_connected(precoder: ArrayLike, n_rf: int, *, seed: int = 0) -> Design:
    """Factor `precoder` (N_t × N_s) as F B with unit-modulus F, N_t × N_rf, at power 1.

    This follows the outline of Jin, Zheng, Chen and Xiao (arXiv:2003.11972): least squares
    eliminates B, and a quasi-Newton method minimises what is left over the phases of F.
    """
    target = checks.array("precoder", precoder, 2, complex)
    n_rf, _ = checks.chains_and_streams(len(target), n_rf, target.shape[1])
    if not target.any():
        raise ValueError("precoder is all zeros: give a precoder that transmits something.")
    target = unit_power(target)

    def fit(phases: Array) -> tuple[Array, Array]:
        shifters = np.exp(1j * phases.reshape(-1, n_rf))
        return shifters, np.linalg.lstsq(shifters, target, rcond=1e-8)[0]

    def residual(phases: Array) -> tuple[float, Array]:
        shifters, baseband = fit(phases)
        error = shifters @ baseband - target
        slope = 2 * np.imag(error @ baseband.conj().T * shifters.conj())
        return np.vdot(error, error).real, slope.ravel()

    values = left_singular(target)[1]
    tied = (np.diff(values) > -1e-6 * values[0]).any()  # then rounding would choose the vectors
    weights = np.linspace(1, 0.5, target.shape[1]) if tied else 1
    start = np.angle(leading_vectors(target * weights, n_rf))
    start += 0.1 * generator(seed, "factorisation").standard_normal(start.shape)  # off any saddle
    # A tighter fit gains no rate, and its long crawl along flat valleys amplifies rounding.
    options = {"ftol": 1e-5, "gtol": 1e-7, "maxiter": MAX_ITERATIONS}
    result = minimize(residual, start.ravel(), jac=True, method="L-BFGS-B", options=options)
    return replace(from_hardware(*fit(result.x)), converged=result.nit < MAX_ITERATIONS)


def paper_design(
    objective: Objective, channel: Channel, architecture: str, n_rf: int, n_streams: int, seed: int
) -> Design:
    """Return the paper's design for `architecture`. `objective` is L_A."""
    if architecture in ("digital", "full"):
        ideal = unconstrained_precoder(objective, channel, n_streams, seed=seed)
        if architecture == "digital":
            return ideal
        hybrid = fully_connected(ideal.precoder, n_rf, seed=seed)
        return replace(hybrid, history=ideal.history, converged=ideal.converged & hybrid.converged)
    if architecture == "dynamic":
        analog = dynamic_subarrays(channel.weighted_tx, n_rf, seed=seed)
    else:
        analog = steer_subarrays(channel.weighted_tx, adjacent_chains(channel.n_tx, n_rf))
    return manifold_ascent(objective, analog, initial_digital(channel, analog, n_streams))
