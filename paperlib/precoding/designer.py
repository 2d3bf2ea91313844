"""The front door to the statistical designs: argument checks and a progress bar."""

import warnings

from ..model import checks
from ..model.channel import Channel, checked_channel
from ..model.constellations import Modulation, name_of, points_of
from ..model.energy import ARCHITECTURES
from ..model.randomness import MAX_SEED
from ..progress import progress_bar
from ..rates.receivers import RECEIVERS
from .design import Design, Settings, dead_streams
from .joint import stages
from .linear import single_threaded
from .objectives import is_slow
from .wiring import MAX_PHASE_BITS

METHODS = ("joint", "paper", "eigenbeams", "paths")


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
    receiver: str = "ideal",
) -> Design:
    """Design a precoder of power 1 from statistical CSI.

    `architecture` is "dynamic" or "fixed" subarrays, "full" (fully connected) or "digital".
    `method="paper"` runs the published designs: for dynamic subarrays, Algorithms 1 and 2.
    `method="joint"` is ours: it climbs the exact bound, lets antennas change RF chain, and
    finishes on the sampled rate. With `phase_bits=b` all phases are multiples of 2π/2^b: the joint
    method optimises on that grid, while the paper's, which knows no grid, is rounded at the end.
    `method="eigenbeams"` fits the hardware to the covariance's leading eigenvectors.
    `method="paths"` aims equal-power beams at the best subset of the paths. For the ideal receiver
    it then mixes the streams and runs Algorithm 2.

    `receiver` ("ideal", "ml" or "lmmse") is what the joint method optimises for; `design_link` also
    chooses streams and modulation. If the digital stage may follow each channel matrix (mixed CSI),
    use `design_mixed`: this design's `.analog` suits one fixed B̄, and is a poor slow stage.
    Large alphabets show a progress bar.
    """
    settings = checked_settings(
        modulation, snr_db, architecture, method, phase_bits, seed, receiver
    )
    *_, design = _stages(channel, settings, n_rf, n_streams, with_paper=False).values()
    if settings.method == "joint" and (dead := dead_streams(channel, design)):
        warnings.warn(
            f"n_streams={design.n_streams} is more than this link uses at snr_db={snr_db:g}: "
            f"almost nothing of columns {dead} arrives. Set n_streams="
            f"{design.n_streams - len(dead)}, or let design_link choose.",
            stacklevel=2,
        )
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
    receiver: str = "ideal",
) -> dict[str, Design]:
    """Return the design after each stage of `design_precoder`, from its start to its end."""
    settings = checked_settings(
        modulation, snr_db, architecture, method, phase_bits, seed, receiver
    )
    return _stages(channel, settings, n_rf, n_streams, with_paper=True)


def _stages(
    channel: Channel, settings: Settings, n_rf: int, n_streams: int, with_paper: bool
) -> dict[str, Design]:
    n_rf, n_streams = checks.chains_and_streams(checked_channel(channel).n_tx, n_rf, n_streams)
    slow, designs = is_slow(settings, n_streams), {}
    with single_threaded(), progress_bar(slow, desc="designing", unit=" evaluations") as bar:
        for name, design in stages(channel, settings, n_rf, n_streams, bar.update, with_paper):
            designs[name] = stamped(design, settings)
            bar.set_postfix_str(f"finished: {name}", refresh=False)
    return designs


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
