"""Section III-A: the design from the path angles alone, and its rivals' designs in Example 4."""

from dataclasses import replace

from numpy.typing import ArrayLike

from ..model import checks
from ..model.channel import Channel, checked_channel
from ..model.checks import Array
from ..model.design import Design
from ..model.linear_algebra import leading_vectors, unit_power
from . import algorithm_1, algorithm_2
from .algorithm_2 import Objective
from .baselines import adjacent_chains, fully_connected, steer_subarrays, unconstrained_precoder


def paper_design(
    objective: Objective, channel: Channel, architecture: str, n_rf: int, n_streams: int, seed: int
) -> Design:
    """Return the paper's design for `architecture`. `objective` is L_A, as in (41)."""
    if architecture in ("digital", "full"):
        ideal = unconstrained_precoder(objective, channel, n_streams, seed=seed)
        if architecture == "digital":
            return ideal
        hybrid = fully_connected(ideal.precoder, n_rf, seed=seed)
        return replace(hybrid, history=ideal.history, converged=ideal.converged & hybrid.converged)
    if architecture == "dynamic":
        analog = algorithm_1.dynamic_subarrays(channel.weighted_tx, n_rf, seed=seed)  # for (22)
    else:
        analog = steer_subarrays(channel.weighted_tx, adjacent_chains(channel.n_tx, n_rf))
    digital = initial_digital(channel, analog, n_streams)
    return algorithm_2.manifold_ascent(objective, analog, digital)  # for (44)


def initial_digital(channel: Channel, analog: ArrayLike, n_streams: int) -> Array:
    """Return Example 2's start for B̄: the leading right singular vectors of A_tᴴF̄, at power 1."""
    analog = checks.array("analog", analog, 2, complex)
    if len(analog) != checked_channel(channel).n_tx:
        raise ValueError(f"analog has {len(analog)} rows: give one per antenna, {channel.n_tx}.")
    _, n_streams = checks.chains_and_streams(channel.n_tx, analog.shape[1], n_streams)
    return unit_power(leading_vectors(analog.conj().T @ channel.weighted_tx, n_streams))
