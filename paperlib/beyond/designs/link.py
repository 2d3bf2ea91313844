"""`design_link`: the precoder together with its number of streams and its modulation."""

from dataclasses import dataclass, field

from ..model import checks
from ..model.channel import Channel, checked_channel
from ..model.design import Design
from ..model.linear_algebra import single_threaded
from ..progress import progress_bar
from .arguments import checked_settings
from .menu import Choice, Menu


@dataclass(frozen=True, eq=False, repr=False)
class LinkDesign(Design):
    """The chosen design. `choices` holds every option that was tried, the simplest first."""

    choices: tuple[Choice, ...] = field(default=(), compare=False)


def design_link(
    channel: Channel,
    snr_db: float,
    *,
    n_rf: int | None = None,
    receiver: str = "lmmse",
    architecture: str = "dynamic",
    method: str = "joint",
    phase_bits: int | None = None,
    seed: int = 0,
) -> LinkDesign:
    """Design a precoder from statistical CSI, and choose its streams and QAM for `receiver`.

    The options are those of `design_precoder`. Of choices within 0.3% of the best rate, the one
    with the fewest streams and then the smallest modulation wins. `design.settings.modulation` and
    `design.n_streams` say which it is, and `design.choices` what the others would give.
    """
    n_rf, _ = checks.chains_and_streams(checked_channel(channel).n_tx, n_rf, 1)
    settings = checked_settings("qpsk", snr_db, architecture, method, phase_bits, seed, receiver)
    slow = settings.receiver != "lmmse"
    with single_threaded(), progress_bar(slow, desc="designing", unit=" evaluations") as bar:
        menu = Menu(channel, settings, n_rf, bar.update)
        chosen = menu.choose()
        choices = {key: menu.scored(key) for key in menu.keys}
    return LinkDesign(**vars(choices[chosen].design), choices=tuple(choices.values()))
