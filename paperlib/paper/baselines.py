"""What the paper compares its method with, in Fig. 2 and in Figs. 5 and 6.

Steps and constants are looked up in `algorithm_2` at each use, so a change there reaches them.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from ..model import checks, slips
from ..model.channel import Channel, checked_channel
from ..model.checks import Array
from ..model.design import Design, from_hardware
from ..model.linear_algebra import first_best, leading_vectors, left_singular, polar, unit_power
from ..model.randomness import complex_normal, generator
from . import algorithm_2
from .algorithm_2 import Ascent, Objective, Pair


def no_precoding(n_tx: int, *, n_rf: int | None = None, n_streams: int | None = None) -> Design:
    """Return (59), Example 2's baseline: adjacent subarrays, all phases zero, and B̄ = I/√N_s."""
    n_rf, n_streams = checks.chains_and_streams(checks.integer("n_tx", n_tx), n_rf, n_streams)
    return from_hardware(
        np.eye(n_rf, dtype=complex)[adjacent_chains(n_tx, n_rf)],
        np.eye(n_rf, n_streams) / np.sqrt(np.bincount(adjacent_chains(n_tx, n_rf)))[:, None] + 0j,
    )


class Climb:
    """Algorithm 2's steps in Φ alone, in B̄ alone or in both, each with its own step size."""

    def __init__(self, objective: Objective, analog: ArrayLike, digital: ArrayLike) -> None:
        self.objective = objective
        self.history: list[float] = []
        self.precoders: list[Array] = []
        self._steps: dict[tuple[bool, bool], float] = {}
        self._arrive(*algorithm_2.checked_start(analog, digital))

    def _arrive(self, analog: Array, digital: Array) -> None:
        self.analog, self.digital = analog, digital
        value, self._gradients = algorithm_2.value_and_direction(self.objective, (analog, digital))
        self.history.append(value)
        self.precoders.append(analog @ digital)

    def _direction(self, phases: bool, digital: bool) -> Pair:
        return phases * self._gradients[0], digital * self._gradients[1]

    def slope(self, phases: bool = True, digital: bool = True) -> float:
        """Return the squared gradient norm in the chosen blocks."""
        return algorithm_2.squared_norm(self._direction(phases, digital))

    def run(
        self,
        limit: int,
        tolerance: float | None = None,
        *,
        phases: bool = True,
        digital: bool = True,
        max_step: float = np.inf,
    ) -> int:
        """Step in the chosen blocks until their slope is below `tolerance`. Count the steps."""
        tolerance = algorithm_2.TOLERANCE if tolerance is None else tolerance
        for taken in range(limit):
            point, direction = (self.analog, self.digital), self._direction(phases, digital)
            passes = algorithm_2.gains_enough(self.objective, point, self.history[-1], direction)
            previous = self._steps.get((phases, digital), min(algorithm_2.FIRST_STEP, max_step))
            flat = algorithm_2.squared_norm(direction) < tolerance
            if flat or (step := algorithm_2.line_search(passes, previous, max_step)) is None:
                return taken
            self._steps[phases, digital] = step
            self._arrive(*algorithm_2.moved(point, direction, step))
        return limit

    def result(self, converged: bool) -> Ascent:
        history, precoders = np.array(self.history), tuple(self.precoders)
        return Ascent(self.analog, self.digital, history, bool(converged), precoders=precoders)


def ascend(objective: Objective, start: Pair, limit: int, *, phases: bool) -> Ascent:
    """Take up to `limit` steps of Algorithm 2. Without `phases`, they move B̄ alone."""
    if phases:
        return algorithm_2.manifold_ascent(objective, *start, max_iterations=limit)
    climb = Climb(objective, *start)
    climb.run(limit, phases=False)
    return climb.result(climb.slope(phases=False) < algorithm_2.TOLERANCE)


def block_coordinate_ascent(
    objective: Objective,
    analog: ArrayLike,
    digital: ArrayLike,
    *,
    inner_steps: int | None = None,
    max_step: float = np.inf,
    max_iterations: int | None = None,
) -> Ascent:
    """Climb in Φ and in B̄ by turns, with Algorithm 2's line search and stopping rule.

    Each block keeps its own step size, at most `max_step`. Its turn ends when its slope is below
    ε/2 or after `inner_steps` steps. Every inner step counts as one iteration.
    """
    inner_steps = algorithm_2.iteration_limit("inner_steps", inner_steps, 1)
    max_step = checks.real("max_step", max_step, 1e-12, np.inf)
    left = algorithm_2.iteration_limit("max_iterations", max_iterations)
    climb, phases, idle_turns = Climb(objective, analog, digital), True, 0
    while idle_turns < 2 and climb.slope() >= algorithm_2.TOLERANCE:
        limit = min(inner_steps, left)
        taken = climb.run(
            limit, algorithm_2.TOLERANCE / 2, phases=phases, digital=not phases, max_step=max_step
        )
        left, phases, idle_turns = left - taken, not phases, 0 if taken else idle_turns + 1
    return climb.result(climb.slope() < algorithm_2.TOLERANCE)


def adjacent_chains(n_tx: int, n_rf: int) -> Array:
    """Return each antenna's RF chain for the fixed subarrays (66): adjacent, equal blocks.

    >>> adjacent_chains(7, 3)
    array([0, 0, 0, 1, 1, 2, 2])
    """
    return np.arange(n_tx) * n_rf // n_tx


def steer_subarrays(directions: Array, chains: Array) -> Array:
    """Return F̄ in which each subarray takes the phases of its own leading eigenvector."""
    analog = np.zeros((len(chains), chains.max() + 1), complex)
    for chain in range(analog.shape[1]):
        members = chains == chain
        phases = np.angle(leading_vectors(directions[members], 1)[:, 0])
        analog[members, chain] = np.exp(1j * phases) / np.sqrt(len(phases))
    return analog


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
        mixed = modes @ polar(complex_normal(rng, n_streams, n_streams))
        runs.append(ascend(objective, (identity, mixed), algorithm_2.MAX_ITERATIONS, phases=False))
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
    slips.warn_of_path_loss("precoder", target)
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
    options = {"ftol": 1e-5, "gtol": 1e-7, "maxiter": algorithm_2.MAX_ITERATIONS}
    result = minimize(residual, start.ravel(), jac=True, method="L-BFGS-B", options=options)
    return replace(from_hardware(*fit(result.x)), converged=result.nit < algorithm_2.MAX_ITERATIONS)
