"""The choices of streams and modulation that `design_link` weighs, and how one wins."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..model.channel import Channel
from ..model.constellations import NAMED
from ..model.design import Design, Settings, dead_streams
from ..model.linear_algebra import first_best, left_singular, unit_power
from ..paper.algorithm_2 import value_of
from ..rates.differences import MAX_DIFFERENCES, fitting_streams
from ..rates.estimates import Estimate
from ..rates.monte_carlo import average_mutual_information
from ..rates.receivers import MAX_STREAMS
from .arguments import stamped
from .baselines.beams import aimed_fits, eigenbeam_fits
from .joint import GUIDE_GAIN, IN_REACH
from .precoder import stages
from .search.objectives import (
    LARGE_ALPHABET,
    common_rates,
    equalised_guide,
    is_slow,
    rate_objective,
)
from .search.refine import refine
from .search.wiring import Wiring

MODULATIONS = ("qpsk", "16qam", "64qam", "256qam")
EQUAL_WITHIN = 0.003  # of the best rate; the simplest such choice wins
_JOINT_DETECTION_VECTORS = 2**16
_FINALISTS_WITHIN = 0.02
_SCATTER = 0.03  # choices are first judged on draws of their own, which can be this far off
_TIED = 1e-4  # saturated choices differ by less, and that must not pick a winner

Key = tuple[int, str]  # the number of streams, and the modulation


def _vectors(key: Key) -> int:
    return len(NAMED[key[1]]) ** key[0]


class Choice(NamedTuple):
    """One option of `design_link`, with its rate (bit/s/Hz) on fresh draws."""

    n_streams: int
    modulation: str
    rate: Estimate
    design: Design


class Menu:
    """The best design so far for each choice, and its rate on held-out draws."""

    def __init__(
        self, channel: Channel, settings: Settings, n_rf: int, tick: Callable[[], object]
    ) -> None:
        self.channel, self.settings, self.n_rf, self.tick = channel, settings, n_rf, tick
        most = min(n_rf, MAX_STREAMS)
        if settings.receiver == "lmmse":  # an equaliser separates no more streams than H's rank
            most = min(most, channel.n_rx, len(channel.powers))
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
        return receiver == "lmmse" or _vectors((n_streams, name)) <= _JOINT_DETECTION_VECTORS

    def _settings(self, key: Key) -> Settings:
        return replace(self.settings, modulation=key[1])

    def _samples(self, key: Key) -> int:
        return 1024 if self.settings.receiver != "lmmse" and _vectors(key) > 4096 else 4096

    def _offer(self, key: Key, *designs: Design) -> None:
        """Keep the best design. One with a dead stream counts as a design for fewer streams."""
        link = self.channel, self._settings(key), key[0]
        judge = value_of(rate_objective(*link, "validation", self._samples(key)))
        for design in designs:
            self.tick()
            if dead := dead_streams(self.channel, design):
                self.designs.setdefault(key, design)
                self._offer_without(dead, design, key)
            elif (rate := judge(design.precoder)) > self.rates.get(key, -np.inf):
                self.designs[key], self.rates[key] = design, rate

    def _offer_without(self, streams: list[int], design: Design, key: Key) -> None:
        if self.settings.method == "joint":  # the other methods stay as they are defined
            digital = np.delete(design.digital, streams, axis=1)
            fewer = replace(design, digital=digital / np.linalg.norm(design.analog @ digital))
            simpler = fewer.n_streams, key[1]
            self._offer(simpler, fewer, self._climb(simpler, fewer, 2))

    def choose(self) -> Key:
        method = self.settings.method
        if method == "paper":
            for key in self.keys:
                self._offer(key, self._designed(key))
            return self._simplest({})
        starts = [*self._starts()]
        for key, design in starts:
            self._offer(key, design)
        if method != "joint":
            return self._simplest({})
        simple = {key: self.designs[key] for key in self._near(_FINALISTS_WITHIN)}
        self._climb_all(starts)
        self._search_the_best()
        for key in self._near(_FINALISTS_WITHIN):
            # A stream that carries little can win by a hair, so try the design without it.
            if spare := dead_streams(self.channel, self.designs[key], 0.2):
                self._offer_without(spare, self.designs[key], key)
        return self._simplest(simple)

    def _simplest(self, simple: dict[Key, Design]) -> Key:
        """Decide among the finalists on common draws, never falling below a `simple` design."""
        ours = [(key, self.designs[key]) for key in self._near(_SCATTER)]
        entries, samples = [*ours, *simple.items()], 4096
        if self.settings.receiver != "lmmse":  # symbols cannot be shared, so more draws are needed
            samples = int(np.clip(2**27 / sum(_vectors(key) for key, _ in entries), 2048, 32768))
        links = [(design.precoder, key[1]) for key, design in entries]
        rates = common_rates(self.channel, self.settings, links, samples)
        floor = max([rates.max() - EQUAL_WITHIN * abs(rates.max()), *rates[len(ours) :]])
        good = np.flatnonzero(rates >= floor - _TIED * abs(floor))
        key, design = entries[min(good, key=lambda index: self.keys.index(entries[index][0]))]
        self.designs[key] = design
        return key

    def _near(self, share: float) -> list[Key]:
        best = max(self.rates.values())
        return [
            key for key in self.keys if self.rates.get(key, -np.inf) >= best - share * abs(best)
        ]

    def _starts(self) -> Iterator[tuple[Key, Design]]:
        """Yield the simple schemes' designs: the method's own, or all of them for ours."""
        bits = self.settings.phase_bits
        method, mixing = self.settings.method, self.settings.receiver == "ideal"
        for n_streams in range(1, self.keys[-1][0] + 1):
            problem = self.channel, replace(self.settings, modulation="64qam"), self.n_rf, n_streams
            families = [eigenbeam_fits(*problem, bits)] if method != "paths" else []
            families += [aimed_fits(*problem)] if method != "eigenbeams" else []
            for key in (key for key in self.keys if key[0] == n_streams):
                guide = value_of(equalised_guide(self.channel, self._settings(key), n_streams))
                for fits in families:
                    yield key, fits[first_best([guide(fit.precoder) for fit in fits])]
                if mixing and method != "eigenbeams" and n_streams > 1 and _vectors(key) <= 4096:
                    yield key, self._designed(key, method="paths")

    def _designed(self, key: Key, **changes: Any) -> Design:
        """Return what `design_precoder` makes of this choice."""
        settings = replace(self._settings(key), **changes)
        *_, (_, design) = stages(self.channel, settings, self.n_rf, key[0], self.tick)
        return design

    def _climb(self, key: Key, start: Design, rounds: int) -> Design:
        guide = equalised_guide(self.channel, self._settings(key), key[0])
        if self.settings.architecture != "digital":
            wiring = Wiring(self.settings.architecture, self.n_rf, self.settings.phase_bits)
            return refine(guide, start, wiring, rounds, 4 * GUIDE_GAIN)
        basis = left_singular(self.channel.weighted_tx)[0]
        inside = Design(basis, unit_power(basis.conj().T @ start.precoder))
        climbed = refine(guide, inside, None, rounds, 4 * GUIDE_GAIN)
        return replace(climbed, analog=start.analog, digital=climbed.precoder)

    def _climb_all(self, starts: list[tuple[Key, Design]]) -> None:
        """Climb each number of streams at its best modulation, and adapt that to the others."""
        for n_streams in range(1, self.keys[-1][0] + 1):
            keys = [key for key in self.keys if key[0] == n_streams]
            lead = keys[first_best([self.rates.get(key, -1e9) for key in keys])]
            climbs = [self._climb(lead, design, 8) for key, design in starts if key == lead]
            climbed = climbs[first_best([design.history[-1] for design in climbs])]
            for key in keys:
                self._offer(key, self._climb(key, climbed, 2))

    def _search_the_best(self) -> None:
        """Give the full search to the leader, and to the cheap choices that could overtake it."""
        close = self._near(_FINALISTS_WITHIN)
        quick = [key for key in close if not is_slow(self._settings(key), key[0])] or close
        leader = quick[first_best([round(self.rates[key], 4) for key in quick])]
        rivals = [key for key in self._near(IN_REACH) if key[0] > 1 and _vectors(key) <= 256]
        if self.settings.receiver == "lmmse":  # the best modulation for each number of streams
            ranked = sorted(self._near(_SCATTER), key=lambda key: round(self.rates[key], 4))
            rivals = [*{key[0]: key for key in ranked if key[0] != leader[0]}.values()]
        if self.settings.phase_bits is not None:  # a grid has many local optima
            rivals += [key for key in self.keys if key[1] == leader[1] and key[0] <= leader[0] + 1]
        for key in dict.fromkeys([leader, close[0], *rivals]):
            design = self._designed(key)
            siblings = [other for other in self._near(IN_REACH) if other[0] == key[0]]
            for sibling in dict.fromkeys([key, *siblings]):
                self._offer(sibling, design)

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
