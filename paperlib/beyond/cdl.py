"""3GPP's standard channels CDL-A to CDL-E, as rays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.arrays import ArraySize
from ..model.channel import Channel
from ..model.randomness import generator
from .cdl_tables import CLUSTERS, RAY_OFFSETS, SPREADS, WITH_LINE_OF_SIGHT


def cdl(
    profile: str,
    n_rx: ArraySize,
    n_tx: ArraySize,
    *,
    tx_orientation: ArrayLike | None = None,
    rx_orientation: ArrayLike | None = None,
    seed: int = 0,
) -> Channel:
    """Return profile "A" to "E" of 3GPP TR 38.901, narrowband and with one polarisation.

    The table's cross-polarisation ratio (XPR) is ignored.
    Orientations are (bearing, downtilt, slant) in degrees. `seed` pairs each cluster's 20 ray
    offsets among the four angles. In D and E, path 0 is the line of sight.

    >>> cdl("D", 4, (4, 2))
    Channel(n_rx=4, n_tx=8, n_paths=261, line_of_sight=0)
    """
    letter = profile.lower().removeprefix("cdl-") if isinstance(profile, str) else profile
    letter = checks.choice("profile", letter, CLUSTERS)
    direct = int(letter in WITH_LINE_OF_SIGHT)
    rows, offsets = np.array(CLUSTERS[letter]), np.outer(RAY_OFFSETS, (1, -1)).ravel()
    rays = np.repeat(rows[direct:, None], len(offsets), axis=1)  # clusters × rays × columns
    spread = np.tile(np.outer(offsets, SPREADS[letter]), (len(rays), 1, 1))
    rays[:, :, 0] -= 10 * np.log10(len(offsets))
    rays[:, :, 1:] += generator(seed, "ray coupling").permuted(spread, axis=1)
    powers_db, aod, aoa, zod, zoa = np.vstack([rows[:direct], *rays]).T
    return Channel.from_rays(
        n_rx,
        n_tx,
        angle_unit="deg",
        aod=aod,
        aoa=aoa,
        zod=zod,
        zoa=zoa,
        powers_db=powers_db,
        tx_orientation=tx_orientation,
        rx_orientation=rx_orientation,
        line_of_sight=0 if direct else None,
    )
