"""`design_link`: the precoder together with its number of streams and its modulation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..model import checks
from ..model.channel import Channel, checked_channel
from ..model.constellations import NAMED
from ..progress import progress_bar
from ..rates.differences import MAX_DIFFERENCES, fitting_streams
from ..rates.monte_carlo import Estimate, average_mutual_information
from ..rates.receivers import MAX_STREAMS
from .ascent import value_of
from .design import Design, Settings
from .designer import checked_settings, stamped
from .joint import GUIDE_GAIN, Search, eigenbeam_fits, stages
from .linear import first_best, left_singular, single_threaded, unit_power
from .objectives import LARGE_ALPHABET, equalised_guide, is_slow, rate_objective
from .refine import refine
from .wiring import Wiring

MODULATIONS = ("qpsk", "16qam", "64qam", "256qam")
EQUAL_WITHIN = 0.003  # of the best rate; the simplest such choice wins
_JOINT_DETECTION_VECTORS = 2**16
_FINALISTS_WITHIN = 0.02
_TIED = 1e-4  # saturated choices differ by less, and that must not pick a winner

Key = tuple[int, str]  # the number of streams, and the modulation


class Choice(NamedTuple):
    """One option of `design_link`, with its rate (bit/s/Hz) on fresh draws."""

    n_streams: int
    modulation: str
    rate: Estimate
    design: Design


@dataclass(frozen=True, eq=False, repr=False)
class LinkDesign(Design):
    """The chosen design. `choices` holds every option that was tried, the simplest first."""

    choices: tuple[Choice, ...] = field(default=(), compare=False)


def design_link(
    channel: Channel,
    snr_db: float,
    *,
    n_rf: int = 4,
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
        menu = _Menu(channel, settings, n_rf, bar.update)
        chosen = menu.choose()
        choices = tuple(menu.scored(key) for key in menu.keys)
    design = choices[menu.keys.index(chosen)].design
    return LinkDesign(**vars(design), choices=choices)


class _Menu:
    """The best design so far for each choice, and its rate on held-out draws."""

    def __init__(
        self, channel: Channel, settings: Settings, n_rf: int, tick: Callable[[], object]
    ) -> None:
        self.channel, self.settings, self.n_rf, self.tick = channel, settings, n_rf, tick
        most = min(n_rf, channel.n_rx, len(channel.powers), MAX_STREAMS)
        self.keys = [
            (n, name) for n in range(1, most + 1) for name in MODULATIONS if self._fits(n, name)
        ]
        self.designs: dict[Key, Design] = {}
        self.rates: dict[Key, float] = {}

    def _fits(self, n_streams: int, name: str) -> bool:
        points, method, receiver = NAMED[name], self.settings.method, self.settings.receiver
        if method == "paper" and n_streams > fitting_streams(points, LARGE_ALPHABET):
            return False
        if receiver == "ideal" and n_streams > fitting_streams(points, MAX_DIFFERENCES):
            return False
        return receiver == "lmmse" or len(points) ** n_streams <= _JOINT_DETECTION_VECTORS

    def _settings(self, key: Key) -> Settings:
        return replace(self.settings, modulation=key[1])

    def _samples(self, key: Key) -> int:
        vectors = 1 if self.settings.receiver == "lmmse" else len(NAMED[key[1]]) ** key[0]
        return 1024 if vectors > 4096 else 4096

    def _offer(self, key: Key, *designs: Design) -> None:
        link = self.channel, self._settings(key), key[0]
        judge = value_of(rate_objective(*link, "validation", self._samples(key)))
        for design in designs:
            self.tick()
            if (rate := judge(design.precoder)) > self.rates.get(key, -np.inf):
                self.designs[key], self.rates[key] = design, rate

    def choose(self) -> Key:
        floor = -np.inf
        if self.settings.method == "paper":
            for key in self.keys:
                *_, (_, design) = stages(
                    self.channel, self._settings(key), self.n_rf, key[0], self.tick
                )
                self._offer(key, design)
        else:
            for key, design in self._eigenbeams():
                self._offer(key, design)
        if self.settings.method == "joint":
            # Simplicity must not cost us our lead on eigenbeams.
            floor = self.rates[self._leader(self.keys)]
            self._climb_all()
            self._search_the_best()
        return next(key for key in self._near(self.keys, EQUAL_WITHIN) if self.rates[key] >= floor)

    def _near(self, keys: list[Key], share: float) -> list[Key]:
        best = max(self.rates[key] for key in keys)
        return [key for key in keys if self.rates[key] >= best - share * abs(best)]

    def _leader(self, keys: list[Key]) -> Key:
        return self._near(keys, _TIED)[0]

    def _eigenbeams(self) -> Iterator[tuple[Key, Design]]:
        for n_streams in range(1, self.keys[-1][0] + 1):
            bits = self.settings.phase_bits
            fits = eigenbeam_fits(self.channel, self.settings, self.n_rf, n_streams, bits)
            for key in (key for key in self.keys if key[0] == n_streams):
                guide = equalised_guide(self.channel, self._settings(key), key[0])
                yield key, fits[first_best([value_of(guide)(fit.precoder) for fit in fits])]

    def _climb(self, key: Key, start: Design, rounds: int) -> Design:
        guide = equalised_guide(self.channel, self._settings(key), key[0])
        if self.settings.architecture != "digital":
            wiring = Wiring(self.settings.architecture, self.n_rf, self.settings.phase_bits)
            return refine(guide, start, wiring, rounds, 4 * GUIDE_GAIN)
        basis = left_singular(self.channel.weighted_tx)[0]
        inside = Design(basis, unit_power(basis.conj().T @ start.precoder))
        climbed = refine(guide, inside, None, rounds, 4 * GUIDE_GAIN)
        return replace(climbed, analog=start.analog, digital=climbed.precoder)

    def _climb_all(self) -> None:
        """Climb each number of streams at its best modulation, and adapt that to the others."""
        for n_streams in range(1, self.keys[-1][0] + 1):
            keys = [key for key in self.keys if key[0] == n_streams]
            lead = keys[first_best([self.rates[key] for key in keys])]
            climbed = self._climb(lead, self.designs[lead], 6)
            for key in keys:
                self._offer(key, self._climb(key, climbed, 2))

    def _search_the_best(self) -> None:
        """Give the full search to the leader, and to the simplest choice that is close to it."""
        close = self._near(self.keys, _FINALISTS_WITHIN)
        quick = [key for key in close if not is_slow(self._settings(key), key[0])]
        for key in dict.fromkeys([self._leader(quick or close), close[0]]):
            search = Search(self.channel, self._settings(key), self.n_rf, key[0], self.tick)
            *_, (_, design) = search.stages(self.designs[key], "")
            self._offer(key, design)
            self._drop_spare_streams(key)

    def _drop_spare_streams(self, key: Key) -> None:
        """A stream that carries almost nothing can win by a hair, so try the design without it."""
        design = self.designs[key]
        for fewer in range(key[0] - 1, 0, -1):
            powers = np.linalg.norm(design.precoder, axis=0) ** 2
            if powers.min() > 0.2 / len(powers):
                return
            digital = np.delete(design.digital, powers.argmin(), axis=1)
            design = replace(design, digital=digital / np.linalg.norm(design.analog @ digital))
            for simpler in (other for other in self.keys if other[0] == fewer):
                self._offer(simpler, design, self._climb(simpler, design, 2))

    def scored(self, key: Key) -> Choice:
        design, settings = self.designs[key], self._settings(key)
        rate = average_mutual_information(
            self.channel,
            design.precoder,
            key[1],
            settings.snr_db,
            samples=self._samples(key),
            seed=settings.seed,
            receiver=settings.receiver,
        )
        return Choice(*key, rate, stamped(design, settings))
