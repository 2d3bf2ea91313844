"""The front door to the statistical designs: argument checks and a progress bar."""

from ..model import checks
from ..model.channel import Channel, checked_channel
from ..model.constellations import Modulation, points_of
from ..model.energy import ARCHITECTURES
from ..model.randomness import MAX_SEED
from ..progress import progress_bar
from ..rates.differences import count_differences
from .design import Design, Settings
from .joint import LARGE_ALPHABET, stages
from .linear import single_threaded
from .wiring import MAX_PHASE_BITS

METHODS = ("joint", "paper")


def design_precoder(
    channel: Channel,
    modulation: Modulation,
    snr_db: float,
    *,
    n_rf: int = 4,
    n_streams: int = 4,
    architecture: str = "dynamic",
    method: str = "joint",
    phase_bits: int | None = None,
    seed: int = 0,
) -> Design:
    """Design a precoder of power 1 from statistical CSI.

    `architecture` is "dynamic" or "fixed" subarrays, "full" (fully connected) or "digital".
    `method="paper"` runs the published designs: for dynamic subarrays, Algorithms 1 and 2.
    `method="joint"` is ours: it climbs the exact bound, lets antennas change RF chain, and
    finishes on the sampled rate. With `phase_bits=b` all phases are multiples of 2π/2^b: the joint
    method optimises on that grid, while the paper's, which knows no grid, is rounded at the end.
    Large alphabets show a progress bar.
    """
    *_, design = design_stages(
        channel,
        modulation,
        snr_db,
        n_rf=n_rf,
        n_streams=n_streams,
        architecture=architecture,
        method=method,
        phase_bits=phase_bits,
        seed=seed,
    ).values()
    return design


def design_stages(
    channel: Channel,
    modulation: Modulation,
    snr_db: float,
    *,
    n_rf: int = 4,
    n_streams: int = 4,
    architecture: str = "dynamic",
    method: str = "joint",
    phase_bits: int | None = None,
    seed: int = 0,
) -> dict[str, Design]:
    """Return the design after each stage of `design_precoder`, from "paper" to the final one."""
    n_rf, n_streams = checks.chains_and_streams(checked_channel(channel).n_tx, n_rf, n_streams)
    checks.linear_snr(snr_db)
    points = points_of(modulation)
    if phase_bits is not None:
        phase_bits = checks.integer("phase_bits", phase_bits, 1, MAX_PHASE_BITS)
    settings = Settings(
        modulation.lower() if isinstance(modulation, str) else points,
        float(snr_db),
        checks.choice("architecture", architecture, ARCHITECTURES),
        checks.choice("method", method, METHODS),
        phase_bits,
        checks.integer("seed", seed, 0, MAX_SEED),
    )
    if settings.architecture == "digital" and phase_bits is not None:
        raise ValueError(
            f"phase_bits={phase_bits} needs phase shifters, and architecture='digital' has none: "
            "leave phase_bits out or choose another architecture."
        )
    slow = count_differences(points, n_streams) > LARGE_ALPHABET
    designs = {}
    with single_threaded(), progress_bar(slow, desc="designing", unit=" evaluations") as bar:
        for name, d in stages(channel, settings, n_rf, n_streams, bar.update):
            designs[name] = Design(d.analog + 0j, d.digital, d.history, bool(d.converged), settings)
            bar.set_postfix_str(f"finished: {name}", refresh=False)
    return designs
