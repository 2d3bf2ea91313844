"""The parameters at which the notebooks make `figures/`, and at which they may judge the paper."""

from typing import Any

import numpy as np

from ..model.constellations import name_of
from ..paper.examples import example

MACHINERY = ("workers", "scheduler", "checkpoint_dir")  # parameters that change no result


def _scenario(number: int, **others: Any) -> dict[str, Any]:
    paper = example(number)
    shared = {name: getattr(paper, name) for name in ("n_rx", "n_tx", "n_rf", "n_streams")}
    angles = {"aoa": list(paper.aoa), "aod": list(paper.aod)}
    return {**shared, **angles, "modulation": paper.modulation, **others}


def _grid(first: float, last: float) -> list[float]:
    return np.arange(first, last + 1, 2.5).tolist()


# What `make figures` injects in place of the notebooks' quick defaults.
FULL_SCALE: dict[str, dict[str, Any]] = {
    "01_bound_accuracy": {"snrs_db": _grid(-35, -5), "samples": 3000},
    "02_convergence": {"samples": 20_000, "repeats": 50},
    "03_initial_point_cdf": {"starts": 3000, "samples": 3000},
    "04_mixed_csi": {"snrs_db": _grid(-30, -5), "channels": 1500},
    "05_statistical_csi": {"snrs_db": _grid(-25, 10), "samples": 50_000},
    "06_energy_efficiency": {"snrs_db": _grid(-25, 10), "samples": 50_000},
    "07_beyond_the_paper": {
        "snrs_db": _grid(-25, 0),
        "samples": 50_000,
        "channels": 60,
        "qam_streams": 4,
        "qam_samples": 10_000,
        "phase_bits": [1, 2, 3, 4, 5],
    },
    "09_real_receivers": {
        "snrs_db": _grid(-25, 5)[::2],
        "subarray_snrs_db": _grid(-10, 5)[::2],
        "channels": 50,
        "profiles": list("ABCDE"),
        "samples": 20_000,
    },
    "10_wideband": {
        "narrowband_channels": 1000,
        "wideband_channels": 100,
        "subcarriers": 128,
        "compared_channels": 60,
        "compared_subcarriers": 16,
    },
    "13_imperfect_knowledge": {"draws": 20, "channels": 10},
    "14_other_channels": {
        "channels": 200,
        "other_channels": 60,
        "compared_channels": 40,
        "varied_channels": 24,
    },
}

_POWERS = {"transmit_w": 1.0, "rf_chain_w": 0.25, "phase_shifter_w": 0.001}
_SCENARIOS = {
    "01_bound_accuracy": _scenario(1, repeats=10, timed_snrs_db=_grid(-35, -5)[::2]),
    "02_convergence": _scenario(2, snr_db=-22.5),
    "03_initial_point_cdf": _scenario(2, snr_db=-22.5),
    "04_mixed_csi": _scenario(3, extra_snrs_db=_grid(-2.5, 5), samples=400),
    "05_statistical_csi": _scenario(4),
    "06_energy_efficiency": _scenario(4, **_POWERS),
}
PAPER = {name: scenario | FULL_SCALE[name] for name, scenario in _SCENARIOS.items()}


def departures(notebook: str, parameters: dict[str, Any]) -> list[str]:
    """Name the parameters that differ from the paper's. The seed and the machinery are free."""
    given = parameters | {"modulation": name_of(parameters["modulation"])}
    return [name for name, value in PAPER[notebook].items() if given[name] != value]
