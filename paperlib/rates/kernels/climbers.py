"""L-BFGS for `digital_precoder`, whose optimiser the paper leaves to its references.

Fig. 4 runs it some 200,000 times, each for under a millisecond, so SciPy's does not serve.
"""

import numpy as np

from ...model.checks import Array
from . import kernel
from .fixed_channel import Draws, sampled_rate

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
