"""The arguments that all front doors share, checked and recorded in the design."""

from ...model import checks
from ...model.constellations import Modulation, name_of, points_of
from ...model.design import ARCHITECTURES, Design, Settings
from ...model.randomness import MAX_SEED
from ...rates.receivers import RECEIVERS
from .search.wiring import MAX_PHASE_BITS

METHODS = ("joint", "paper", "eigenbeams", "paths")


def checked_settings(
    modulation: Modulation,
    snr_db: float,
    architecture: str,
    method: str,
    phase_bits: int | None,
    seed: int,
    receiver: str,
) -> Settings:
    """Return a design's arguments in their standard spelling."""
    checks.linear_snr(snr_db)
    if phase_bits is not None:
        phase_bits = checks.integer("phase_bits", phase_bits, 1, MAX_PHASE_BITS)
    settings = Settings(
        name_of(modulation) if isinstance(modulation, str) else points_of(modulation),
        float(snr_db),
        checks.choice("architecture", architecture, ARCHITECTURES),
        checks.choice("method", method, METHODS),
        phase_bits,
        checks.integer("seed", seed, 0, MAX_SEED),
        checks.choice("receiver", receiver, RECEIVERS),
    )
    if settings.architecture == "digital" and phase_bits is not None:
        raise ValueError(
            f"phase_bits={phase_bits} needs phase shifters, and architecture='digital' has none: "
            "leave phase_bits out or choose another architecture."
        )
    return settings


def stamped(design: Design, settings: Settings) -> Design:
    """Return `design` as a plain Design that records its `settings`."""
    return Design(
        design.analog + 0j, design.digital, design.history, bool(design.converged), settings
    )
