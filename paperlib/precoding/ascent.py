"""Algorithm 2, and the block coordinate ascent that the paper compares it with."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.checks import Array
from .design import Design
from .linear import unit_power

# An objective maps a precoder P to its value and the Wirtinger gradient ∂/∂P*, like `Bound`.
Objective = Callable[[Array], tuple[float, Array]]

FIRST_STEP = 2.0  # ρ₀
SLOPE_SHARE = 0.4  # β_ga
TOLERANCE = 1e-4  # ε
MAX_ITERATIONS = 2000
_MAX_HALVINGS = 200


@dataclass(frozen=True, eq=False, repr=False)
class Ascent(Design):
    """A design together with its path: `precoders[k]` is F̄B̄ after k iterations."""

    precoders: tuple[Array, ...] = ()


def value_of(objective: Objective) -> Callable[[Array], float]:
    """Return the objective's cheaper `value` method, if it has one."""
    return getattr(objective, "value", lambda precoder: objective(precoder)[0])


def hybrid_gradients(gradient: Array, analog: Array, digital: Array) -> tuple[Array, Array]:
    """Turn G = ∂/∂P* into ∇Φ and grad B̄ (Proposition 4, with ∇Φ as its proof has it)."""
    by_phase = 2 * np.imag(gradient @ digital.conj().T * analog.conj())
    by_digital = analog.conj().T @ gradient
    return by_phase, by_digital - np.vdot(by_digital, digital).real * digital


def line_search(passes: Callable[[float], bool], step: float, max_step: float) -> float | None:
    """Return ρ_k from ρ_(k−1): double it while that passes, or else halve it until it does."""
    if passes(step):
        while 2 * step <= max_step and passes(2 * step):
            step *= 2
        return step
    return next((step / 2**k for k in range(1, _MAX_HALVINGS) if passes(step / 2**k)), None)


class Climb:
    """A point (F̄, B̄) that takes gradient steps in Φ, in B̄ or in both, and records its path."""

    def __init__(self, objective: Objective, analog: ArrayLike, digital: ArrayLike) -> None:
        self.objective = objective
        self.history: list[float] = []
        self.precoders: list[Array] = []
        self._steps: dict[tuple[bool, bool], float] = {}
        self._arrive(*checked_start(analog, digital))

    def _arrive(self, analog: Array, digital: Array) -> None:
        self.analog, self.digital = analog, digital
        self.precoders.append(analog @ digital)
        value, gradient = self.objective(self.precoders[-1])
        if not np.isfinite(value) or np.shape(gradient) != self.precoders[-1].shape:
            raise ValueError(
                f"objective returned {value} and a gradient of shape {np.shape(gradient)}: "
                f"return a finite value and a gradient of shape {self.precoders[-1].shape}."
            )
        self.history.append(float(value))
        self._by_phase, self._by_digital = hybrid_gradients(gradient, analog, digital)

    def slope(self, phases: bool = True, digital: bool = True) -> float:
        """Return the squared gradient norm in the chosen blocks."""
        blocks = ((phases, self._by_phase), (digital, self._by_digital))
        return sum(float(np.vdot(block, block).real) for chosen, block in blocks if chosen)

    def run(
        self,
        limit: int,
        tolerance: float = TOLERANCE,
        *,
        phases: bool = True,
        digital: bool = True,
        max_step: float = np.inf,
    ) -> int:
        """Step in the chosen blocks until their slope is below `tolerance`. Count the steps."""
        value = value_of(self.objective)

        # Each antenna has one phase shifter, so a row's sum is its one slope.
        def moved(step: float) -> tuple[Array, Array]:
            return (
                self.analog * np.exp(1j * step * self._by_phase.sum(axis=1, keepdims=True))
                if phases
                else self.analog,
                unit_power(self.digital + step * self._by_digital) if digital else self.digital,
            )

        def passes(step: float) -> bool:
            gain = value(np.matmul(*moved(step))) - self.history[-1]
            return gain >= step * SLOPE_SHARE * slope

        for taken in range(limit):
            slope = self.slope(phases, digital)
            previous = self._steps.get((phases, digital), min(FIRST_STEP, max_step))
            if slope < tolerance or (step := line_search(passes, previous, max_step)) is None:
                return taken
            self._steps[phases, digital] = step
            self._arrive(*moved(step))
        return limit

    def result(self, converged: bool) -> Ascent:
        history, precoders = np.array(self.history), tuple(self.precoders)
        return Ascent(self.analog, self.digital, history, bool(converged), precoders=precoders)


def checked_start(analog: ArrayLike, digital: ArrayLike) -> tuple[Array, Array]:
    """Return a subarray F̄ and a B̄ scaled to power 1."""
    analog = checked_subarrays(analog)
    digital = checks.array("digital", digital, 2, complex)
    if len(digital) != analog.shape[1] or not digital.any():
        raise ValueError(
            f"digital has shape {digital.shape} and norm {np.linalg.norm(digital):g}: give a "
            f"non-zero matrix with a row for each of the {analog.shape[1]} RF chains."
        )
    return analog, unit_power(digital)


def checked_subarrays(analog: ArrayLike) -> Array:
    """Return `analog`, if it lies in the paper's feasible set for F̄."""
    analog = checks.array("analog", analog, 2, complex)
    connected = analog != 0
    sizes = connected.sum(axis=0)
    is_partition = (connected.sum(axis=1) == 1).all() and sizes.all()
    if not is_partition or np.abs(np.abs(analog) ** 2 * sizes - connected).max() > 1e-6:
        raise ValueError(
            f"analog (shape {analog.shape}) is no subarray precoder: each row needs one non-zero "
            "entry, of modulus 1/√(antennas in its column), and no column may be empty. "
            "dynamic_subarrays returns such a matrix."
        )
    return analog


def manifold_ascent(
    objective: Objective,
    analog: ArrayLike,
    digital: ArrayLike,
    *,
    max_iterations: int = MAX_ITERATIONS,
) -> Ascent:
    """Run Algorithm 2 from F̄ = `analog` (N_t × N_rf) and B̄ = `digital` (N_rf × N_s).

    `objective(P)` returns a value and its gradient ∂/∂P*; the paper's is
    `Bound(channel, modulation, snr_db, exact=False)`. The partition stays as it is.
    """
    climb = Climb(objective, analog, digital)
    climb.run(checks.integer("max_iterations", max_iterations, 0))
    return climb.result(climb.slope() < TOLERANCE)


def block_coordinate_ascent(
    objective: Objective,
    analog: ArrayLike,
    digital: ArrayLike,
    *,
    inner_steps: int = MAX_ITERATIONS,
    max_step: float = np.inf,
    max_iterations: int = MAX_ITERATIONS,
) -> Ascent:
    """Climb in Φ and in B̄ by turns, with Algorithm 2's line search and stopping rule.

    Each block keeps its own step size, at most `max_step`. Its turn ends when its slope is below
    ε/2 or after `inner_steps` steps. Every inner step counts as one iteration.
    """
    inner_steps = checks.integer("inner_steps", inner_steps)
    max_step = checks.real("max_step", max_step, 1e-12, np.inf)
    left = checks.integer("max_iterations", max_iterations, 0)
    climb, phases, idle_turns = Climb(objective, analog, digital), True, 0
    while idle_turns < 2 and climb.slope() >= TOLERANCE:
        limit = min(inner_steps, left)
        taken = climb.run(
            limit, TOLERANCE / 2, phases=phases, digital=not phases, max_step=max_step
        )
        left, phases, idle_turns = left - taken, not phases, 0 if taken else idle_turns + 1
    return climb.result(climb.slope() < TOLERANCE)
