"""Hybrid precoding with dynamic subarrays, after Jin, Xiao, Chen and Wu (arXiv:1902.04677).

Angles are in radians unless a name says otherwise, and rates in bit/s/Hz. A precoder is an
N_t × N_s array. Symbols have unit mean energy and the noise variance is 10^(−snr_db / 10).
"""

__version__ = "1.1.0"

from .files.channels import read_channel
from .files.designs import load_design, save_design
from .files.matrices import read_matrices
from .model.arrays import beam_pattern, laplacian_angles, steering
from .model.cdl import cdl
from .model.channel import Channel
from .model.constellations import constellation
from .model.energy import consumed_power
from .model.examples import example
from .model.randomness import spawn_seeds
from .precoding.ascent import block_coordinate_ascent, manifold_ascent
from .precoding.capacity import capacity
from .precoding.classic import hybrid_combiner, omp, pe_altmin
from .precoding.design import Design
from .precoding.designer import design_precoder, design_stages
from .precoding.gaussian import greedy_subarrays, water_filling
from .precoding.instantaneous import digital_precoder, instantaneous_hybrid
from .precoding.link import design_link
from .precoding.mixed import design_mixed, digital_stages
from .precoding.statistical import (
    fully_connected,
    initial_digital,
    no_precoding,
    unconstrained_precoder,
)
from .precoding.subarrays import dynamic_subarrays
from .precoding.wiring import round_phases
from .rates.bounds import Bound, approximate_bound, lower_bound
from .rates.gaussian import spectral_efficiency
from .rates.monte_carlo import Estimate, average_mutual_information, mutual_information
from .sweeps.parallel import sweep

__all__ = [
    "Bound",
    "Channel",
    "Design",
    "Estimate",
    "approximate_bound",
    "average_mutual_information",
    "beam_pattern",
    "block_coordinate_ascent",
    "capacity",
    "cdl",
    "constellation",
    "consumed_power",
    "design_link",
    "design_mixed",
    "design_precoder",
    "design_stages",
    "digital_precoder",
    "digital_stages",
    "dynamic_subarrays",
    "example",
    "fully_connected",
    "greedy_subarrays",
    "hybrid_combiner",
    "initial_digital",
    "instantaneous_hybrid",
    "laplacian_angles",
    "load_design",
    "lower_bound",
    "manifold_ascent",
    "mutual_information",
    "no_precoding",
    "omp",
    "pe_altmin",
    "read_channel",
    "read_matrices",
    "round_phases",
    "save_design",
    "spawn_seeds",
    "spectral_efficiency",
    "steering",
    "sweep",
    "unconstrained_precoder",
    "water_filling",
]
