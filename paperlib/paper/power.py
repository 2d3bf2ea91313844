"""The power consumption model of Example 4."""

import numpy as np

from ..model import checks
from ..model.design import ARCHITECTURES


def consumed_power(
    architecture: str,
    *,
    n_tx: int,
    n_rf: int,
    transmit_w: float = 1.0,
    rf_chain_w: float = 0.25,
    phase_shifter_w: float = 0.001,
    switch_w: float = 0.0,
) -> float:
    """Return P + N_rf P_rf + N_ps P_ps in watts: the denominator of the efficiency η in (67).

    Subarrays need N_t phase shifters and a fully connected network N_t N_rf. A digital array
    needs none, but an RF chain per antenna. Dynamic subarrays also draw `switch_w` for each
    antenna, which the paper takes to be 0.

    >>> consumed_power("dynamic", n_tx=64, n_rf=4)
    2.064
    """
    architecture = checks.choice("architecture", architecture, ARCHITECTURES)
    n_rf, _ = checks.chains_and_streams(checks.integer("n_tx", n_tx), n_rf, 1)
    chains = n_tx if architecture == "digital" else n_rf
    shifters = {"full": n_tx * n_rf, "digital": 0}.get(architecture, n_tx)
    return (
        checks.real("transmit_w", transmit_w, 0, np.inf)
        + chains * checks.real("rf_chain_w", rf_chain_w, 0, np.inf)
        + shifters * checks.real("phase_shifter_w", phase_shifter_w, 0, np.inf)
        + n_tx * (architecture == "dynamic") * checks.real("switch_w", switch_w, 0, np.inf)
    )
