"""Compiled optimisers. The notebooks run them some 100,000 times, each for about a millisecond,
which is why SciPy and the interpreted Algorithm 2 do not serve there."""

import numpy as np

from ...model.checks import Array
from . import kernel
from .fixed_channel import Draws, sampled_rate
from .product_bound import Halves, product_bound

_MEMORY = 8


@kernel
def _inner(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(left.shape[0]):
        for j in range(left.shape[1]):
            total += left[i, j].real * right[i, j].real + left[i, j].imag * right[i, j].imag
    return total


@kernel
def _add(target: Array, factor: float, addend: Array) -> None:
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] += factor * addend[i, j]


@kernel
def _step_on_sphere(point: Array, step: float, direction: Array) -> Array:
    moved, scaled = point.copy(), np.zeros_like(point)
    _add(moved, step, direction)
    _add(scaled, 1 / np.sqrt(_inner(moved, moved)), moved)
    return scaled


@kernel
def _rate_of_modes(gains: Array, point: Array, draws: Draws) -> tuple[float, Array]:
    """Return the rate of diag(gains) · point and its gradient along the unit sphere."""
    matrix, gradient = point.copy(), np.empty_like(point)
    for r in range(point.shape[0]):
        for j in range(point.shape[1]):
            matrix[r, j] *= gains[r]
    rate = sampled_rate(matrix, draws, gradient)
    for r in range(point.shape[0]):
        for j in range(point.shape[1]):
            gradient[r, j] *= 2 * gains[r]
    _add(gradient, -_inner(gradient, point), point)
    return rate, gradient


@kernel
def climb_modes(
    gains: Array, start: Array, draws: Draws, tolerance: float, max_iterations: int
) -> tuple[float, Array]:
    """Maximise the rate of diag(gains) · X over ‖X‖ = 1 by L-BFGS. Return the rate and X.

    It stops when an iteration gains less than `tolerance` times the rate.
    """
    point = _step_on_sphere(start, 0.0, start)
    rate, gradient = _rate_of_modes(gains, point, draws)
    moves = np.zeros((_MEMORY, *point.shape), np.complex128)
    changes, curvature, alpha = moves.copy(), np.ones(_MEMORY), np.zeros(_MEMORY)
    stored, scale = 0, 0.3 / (np.sqrt(_inner(gradient, gradient)) + 1e-100)
    for _ in range(max_iterations):
        residual, direction = gradient.copy(), np.zeros_like(point)
        for age in range(stored - 1, max(stored - _MEMORY, 0) - 1, -1):
            i = age % _MEMORY
            alpha[i] = _inner(moves[i], residual) / curvature[i]
            _add(residual, -alpha[i], changes[i])
        _add(direction, scale, residual)
        for age in range(max(stored - _MEMORY, 0), stored):
            i = age % _MEMORY
            _add(direction, alpha[i] - _inner(changes[i], direction) / curvature[i], moves[i])
        promised = _inner(direction, gradient)
        if not promised > 1e-14:
            break
        step = min(1.0, 1 / np.sqrt(_inner(direction, direction)))
        for _ in range(20):
            trial = _step_on_sphere(point, step, direction)
            trial_rate, trial_gradient = _rate_of_modes(gains, trial, draws)
            if trial_rate >= rate + 1e-4 * step * promised:
                break
            step *= 0.3
        else:
            break
        move, change = trial.copy(), gradient
        _add(move, -1.0, point)
        _add(change, -1.0, trial_gradient)
        bend, gained = _inner(move, change), trial_rate - rate
        point, rate, gradient = trial, trial_rate, trial_gradient
        if bend > 1e-16:
            i, stored, scale = stored % _MEMORY, stored + 1, bend / _inner(change, change)
            moves[i][:], changes[i][:], curvature[i] = 0, 0, bend
            _add(moves[i], 1.0, move)
            _add(changes[i], 1.0, change)
            if gained < tolerance * rate:
                break
        else:  # a convex stretch, as near a saddle: lengthen the stride
            stored, scale = 0, 2 * step * np.sqrt(_inner(direction, direction))
            scale /= np.sqrt(_inner(gradient, gradient)) + 1e-100
    return rate, point


@kernel
def _hybrid_matrix(columns: Array, chain: Array, phasors: Array, digital: Array) -> Array:
    rows, (n_rf, streams) = columns.shape[1], digital.shape
    combined = np.zeros((n_rf, rows), np.complex128)
    matrix = np.zeros((rows, streams), np.complex128)
    for i in range(len(chain)):
        for r in range(rows):
            combined[chain[i], r] += phasors[i] * columns[i, r]
    for r in range(rows):
        for c in range(n_rf):
            for j in range(streams):
                matrix[r, j] += combined[c, r] * digital[c, j]
    return matrix


@kernel
def _turned(phasors: Array, step: float, by_phase: Array) -> Array:
    turned = phasors.copy()
    for i in range(len(phasors)):
        angle = step * by_phase[i]
        if angle != 0:
            turned[i] *= complex(np.cos(angle), np.sin(angle))
    return turned


@kernel
def _rate(matrix: Array, draws: Draws | None, table: Halves | None, gradient: Array) -> float:
    """Return the rate on `draws`, or shifted L_A less log₂K on `table`. The other is None."""
    if draws is not None:
        return sampled_rate(matrix, draws, gradient)
    if table is not None:
        return -product_bound(matrix, table, gradient)
    return np.nan


@kernel
def hybrid_path(
    columns: Array,
    chain: Array,
    phasors: Array,
    digital: Array,
    draws: Draws | None,
    table: Halves | None,
    constants: tuple[float, float, float, int],
    turn: bool,
) -> tuple[list[float], list[Array], list[Array], bool]:
    """Run Algorithm 2 on `_rate`. Return each point's value, phasors and B̄, and if it converged.

    Row i of `columns` is what antenna i adds to the rate's matrix at phase 0, and `chain[i]` its
    RF chain. `constants` are ρ₀, β_ga, ε and the iteration limit. Without `turn` the phases stay.
    """
    step, slope_share, tolerance, max_iterations = constants
    by_matrix = np.empty((columns.shape[1], digital.shape[1]), np.complex128)
    no_gradient = np.empty((0, 0), np.complex128)
    rate = _rate(_hybrid_matrix(columns, chain, phasors, digital), draws, table, by_matrix)
    rates, all_phasors, digitals = [rate], [phasors], [digital]
    while True:
        by_phase, by_digital, norm = np.zeros(len(chain)), np.zeros_like(digital), 0.0
        for i in range(len(chain)):  # Proposition 4
            for j in range(digital.shape[1]):
                entry = 0j
                for r in range(columns.shape[1]):
                    entry += columns[i, r].conjugate() * by_matrix[r, j]
                entry *= phasors[i].conjugate()
                by_digital[chain[i], j] += entry
                by_phase[i] += 2 * (entry * digital[chain[i], j].conjugate()).imag if turn else 0.0
            norm += by_phase[i] ** 2
        _add(by_digital, -_inner(by_digital, digital), digital)
        norm += _inner(by_digital, by_digital)
        if norm < tolerance or len(rates) > max_iterations:
            break
        # A doubled step usually fails, so it alone is tried without its gradient.
        accepted, trial_step, growing = (0.0, rate, phasors, digital), step, True
        for trial in range(200):
            turned = _turned(phasors, trial_step, by_phase)
            moved = _step_on_sphere(digital, trial_step, by_digital)
            matrix = _hybrid_matrix(columns, chain, turned, moved)
            reached = _rate(matrix, draws, table, no_gradient if trial and growing else by_matrix)
            passes = reached - rate >= trial_step * slope_share * norm
            if passes:
                accepted = (trial_step, reached, turned, moved)
            if trial == 0:
                growing = passes
            elif passes != growing:
                break
            trial_step *= 2.0 if growing else 0.5
        if accepted[0] > step:
            _rate(_hybrid_matrix(columns, chain, accepted[2], accepted[3]), draws, table, by_matrix)
        step, rate, phasors, digital = accepted
        if step == 0:  # rounding hides any further gain
            break
        rates.append(rate)
        all_phasors.append(phasors)
        digitals.append(digital)
    return rates, all_phasors, digitals, norm < tolerance


def climb_hybrid(
    columns: Array,
    chain: Array,
    phases: Array,
    digital: Array,
    draws: Draws,
    constants: tuple[float, float, float, int],
) -> tuple[Array, Array]:
    """Return the phase per antenna and the B̄ at the end of `hybrid_path` on `draws`."""
    start = np.exp(1j * phases), digital
    _, phasors, digitals, _ = hybrid_path(columns, chain, *start, draws, None, constants, True)
    return np.angle(phasors[-1]), digitals[-1]
