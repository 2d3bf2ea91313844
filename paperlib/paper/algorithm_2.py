"""Section V-B: the ascent in the phases Φ and the digital precoder B̄, for a given partition."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.checks import Array
from ..model.design import Design
from ..model.linear_algebra import unit_power
from ..rates.bounds import Bound
from ..rates.kernels.climbers import hybrid_path
from .algorithm_1 import checked_subarrays

# An objective maps a precoder P to its value and the Wirtinger gradient ∂/∂P*, like `Bound`.
Objective = Callable[[Array], tuple[float, Array]]
Pair = tuple[Array, Array]  # (F̄, B̄), or a direction (∇Φ, grad B̄)

FIRST_STEP = 2.0  # ρ₀
SLOPE_SHARE = 0.4  # β_ga
TOLERANCE = 1e-4  # ε
MAX_ITERATIONS = 2000
_MAX_HALVINGS = 200
_COMPILED_FACTORS = 1_000_000  # a longer ascent stays in Python, where Ctrl-C can stop it


@dataclass(frozen=True, eq=False, repr=False)
class Ascent(Design):
    """A design together with its path: `precoders[k]` is F̄B̄ after k iterations."""

    precoders: tuple[Array, ...] = ()


def manifold_ascent(
    objective: Objective,
    analog: ArrayLike,
    digital: ArrayLike,
    *,
    max_iterations: int = MAX_ITERATIONS,
) -> Ascent:
    """Run Algorithm 2 from F̄ = `analog` (N_t × N_rf) and B̄ = `digital` (N_rf × N_s).

    `objective(P)` returns a value and its gradient ∂/∂P*; the paper's is L_A, which is
    `Bound(channel, modulation, snr_db, exact=False)`. The partition stays as it is.
    """
    max_iterations = checks.integer("max_iterations", max_iterations, 0)
    point, step = checked_start(analog, digital), FIRST_STEP  # step 1
    if finished := compiled_ascent(objective, point, max_iterations):  # the same steps, faster
        return finished
    history, precoders = [], []
    for k in range(max_iterations + 1):  # step 2
        value, direction = value_and_direction(objective, point)  # (45) and (51)
        history.append(value)
        precoders.append(point[0] @ point[1])
        if (slope := squared_norm(direction)) < TOLERANCE or k == max_iterations:
            break
        found = line_search(gains_enough(objective, point, value, direction), step)  # (52)
        if found is None:  # rounding hides any further gain
            break
        step = found
        point = moved(point, direction, step)  # (47)
    return Ascent(*point, np.array(history), slope < TOLERANCE, precoders=tuple(precoders))


def hybrid_gradients(gradient: Array, analog: Array, digital: Array) -> Pair:
    """Turn G = ∂/∂P* at P = F̄B̄ into ∇Φ and grad B̄."""
    by_phase = 2 * np.imag(gradient @ digital.conj().T * analog.conj())  # (45), as in its proof
    by_digital = analog.conj().T @ gradient  # (45)
    return by_phase, by_digital - np.vdot(by_digital, digital).real * digital  # (51)


def moved(point: Pair, direction: Pair, step: float) -> Pair:
    """Return (47). Adding to Φ turns the entries of F̄, by (43); a row of ∇Φ has one entry."""
    (analog, digital), (by_phase, by_digital) = point, direction
    turns = np.exp(1j * step * by_phase.sum(axis=1, keepdims=True))
    return analog * turns, unit_power(digital + step * by_digital)


def gains_enough(
    objective: Objective, point: Pair, value: float, direction: Pair
) -> Callable[[float], bool]:
    """Return the test f(ρ) ≥ 0 of (52): a step must gain β_ga of what the slope promises."""
    rate, slope = value_of(objective), squared_norm(direction)
    return lambda step: (
        rate(np.matmul(*moved(point, direction, step))) - value >= step * SLOPE_SHARE * slope
    )


def line_search(
    passes: Callable[[float], bool], step: float, max_step: float = np.inf
) -> float | None:
    """Return ρ_k of (52) from ρ_(k−1): double it while that passes, or halve it until it does."""
    if passes(step):
        while 2 * step <= max_step and passes(2 * step):
            step *= 2
        return step
    return next((step / 2**k for k in range(1, _MAX_HALVINGS) if passes(step / 2**k)), None)


def squared_norm(direction: Pair) -> float:
    return sum(float(np.vdot(block, block).real) for block in direction)


def value_of(objective: Objective) -> Callable[[Array], float]:
    """Return the objective's cheaper `value` method, if it has one."""
    return getattr(objective, "value", lambda precoder: objective(precoder)[0])


def value_and_direction(objective: Objective, point: Pair) -> tuple[float, Pair]:
    """Return R(Φ, B̄) and `hybrid_gradients` there, if the objective's answer makes sense."""
    precoder = point[0] @ point[1]
    value, gradient = objective(precoder)
    if not np.isfinite(value) or np.shape(gradient) != precoder.shape:
        raise ValueError(
            f"objective returned {value} and a gradient of shape {np.shape(gradient)}: "
            f"return a finite value and a gradient of shape {precoder.shape}."
        )
    return float(value), hybrid_gradients(gradient, *point)


def checked_start(analog: ArrayLike, digital: ArrayLike) -> Pair:
    """Return a subarray F̄ and a B̄ scaled to power 1."""
    analog = checked_subarrays(analog)
    digital = checks.array("digital", digital, 2, complex)
    if len(digital) != analog.shape[1] or not digital.any():
        raise ValueError(
            f"digital has shape {digital.shape} and norm {np.linalg.norm(digital):g}: give a "
            f"non-zero matrix with a row for each of the {analog.shape[1]} RF chains."
        )
    return analog, unit_power(digital)


def compiled_ascent(
    objective: Objective, start: Pair, max_iterations: int, *, phases: bool = True
) -> Ascent | None:
    """Run Algorithm 2 in one compiled call if `objective` is a small L_A, and else return None."""
    analog, digital = start
    if type(objective) is not Bound or not (product := objective.as_product(digital.shape[1])):
        return None
    coupling, table = product
    if len(coupling) * len(table.heads) * len(table.tails) > _COMPILED_FACTORS:
        return None
    first = objective.value(analog @ digital)  # which also checks the shapes and the range
    chains, entries = np.abs(analog).argmax(axis=1), analog.sum(axis=1)
    columns = np.ascontiguousarray(coupling.T * entries[:, None])
    constants = FIRST_STEP, SLOPE_SHARE, TOLERANCE, max_iterations
    values, turns, digitals, converged = hybrid_path(
        columns, chains, np.ones_like(entries), digital, None, table, constants, phases
    )
    precoders = (entries * np.array(turns))[:, :, None] * np.array(digitals)[:, chains]
    history = first + (np.array(values) - values[0])
    end = analog * turns[-1][:, None], digitals[-1]
    return Ascent(*end, history, converged, precoders=tuple(precoders))
