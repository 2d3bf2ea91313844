"""The joint design of partition, phases and digital precoder. It is ours, not the paper's."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..model.channel import Channel
from ..model.checks import Array
from ..model.constellations import points_of
from ..model.design import Design, Settings
from ..model.linear_algebra import first_best, left_singular, unit_power
from ..model.randomness import complex_normal, generator
from .baselines.beams import aimed_ascents, aimed_fits, eigenbeam_fits
from .search.objectives import is_slow, objectives_for
from .search.refine import polish, refine
from .search.rough import RoughBound
from .search.wiring import CONTAINS, Wiring, align_to_grid, embedded, round_phases

GUIDE_GAIN = 5e-5
IN_REACH = 0.08  # about the most that the search adds to aimed beams


class Search:
    """The search for one number of streams, modulation and receiver."""

    def __init__(
        self,
        channel: Channel,
        settings: Settings,
        n_rf: int,
        n_streams: int,
        tick: Callable[[], object],
    ) -> None:
        self.channel, self.settings, self.n_rf, self.n_streams = channel, settings, n_rf, n_streams
        self.effort, self.guides, self.training, self.judge = objectives_for(
            channel, settings, n_streams, tick
        )
        self.rng = generator(settings.seed, "joint search")
        self._rates: dict[bytes, float] = {}

    def eigenbeams(self, phase_bits: int | None) -> Design:
        problem = self.channel, self.settings, self.n_rf, self.n_streams
        return self.best(eigenbeam_fits(*problem, phase_bits))

    def aimed(self, phase_bits: int | None, architecture: str = "") -> Design:
        architecture = architecture or self.settings.architecture
        settings = replace(self.settings, phase_bits=phase_bits, architecture=architecture)
        problem = self.channel, settings, self.n_rf, self.n_streams
        if settings.receiver != "ideal":
            fits = aimed_fits(*problem)
            return self.best([fits[first_best([self.guides[0].value(f.precoder) for f in fits])]])
        link = self.channel, points_of(settings.modulation), settings.snr_db
        approximation = RoughBound(*link, exact=False, sparse=is_slow(settings, self.n_streams))
        return self.best(aimed_ascents(*problem, self.guides[0], approximation))

    def stages(self, start: Design, first_name: str) -> Iterator[tuple[str, Design]]:
        """Yield each improvement on `start`, which is also the last resort."""
        if self.settings.architecture == "digital":
            return self.digital_stages(start, first_name)
        return self.hybrid_stages(start, first_name)

    def hybrid_stages(self, start: Design, first_name: str) -> Iterator[tuple[str, Design]]:
        rounds, guide, bits = self.effort.rounds, self.guides[0], self.settings.phase_bits
        wiring = Wiring(self.settings.architecture, self.n_rf)
        local = polish(guide, start, 2 * rounds, GUIDE_GAIN / 5, phases=True)
        yield first_name, local
        if wiring.architecture == "dynamic":
            local = refine(guide, local, wiring, rounds, GUIDE_GAIN)
            yield "rewiring", local
        ideals = [design.precoder for design in self.unconstrained()]
        aimed = self.aimed(None)
        starts = [refine(guide, aimed, wiring, rounds, GUIDE_GAIN), aimed]
        best = self.best([local, *self.imitations(ideals, wiring), *starts])
        yield "more starts", best
        best = self.finish(best, wiring, start)
        if wiring.architecture == "dynamic" and bits is None:  # a full network is easy to climb
            best = self.with_poorer_hardware(best, ideals, wiring)
        yield "sampled rate", best
        if bits is not None:
            grid = replace(wiring, phase_bits=bits)
            # A fine grid is best reached from the finished design, a coarse one from new fits.
            near = self.finish(align_to_grid(best, bits), grid)
            far = self.best([*self.imitations([best.precoder, *ideals[1:]], grid)])
            simple = self.eigenbeams(bits), self.aimed(bits)
            best = self.finish(far, grid, near, round_phases(best, bits), *simple)
            yield "phase grid", self.with_poorer_hardware(best, ideals, grid)

    def with_poorer_hardware(self, design: Design, ideals: list[Array], wiring: Wiring) -> Design:
        """Also search the hardware that `wiring` contains, wherever that could win."""
        for architecture in CONTAINS[wiring.architecture]:
            poorer = replace(wiring, architecture=architecture)
            aimed = self.aimed(wiring.phase_bits, architecture)
            if self.rate(aimed) < (1 - IN_REACH) * self.rate(design):
                break
            climbed = refine(self.guides[0], aimed, poorer, self.effort.rounds, GUIDE_GAIN)
            rival = self.best([aimed, climbed, *self.imitations(ideals, poorer)])
            if self.rate(rival) > (1 - IN_REACH / 4) * self.rate(design):
                design = self.finish(embedded(rival, wiring.architecture), wiring, design)
        return design

    def digital_stages(self, start: Design, first_name: str) -> Iterator[tuple[str, Design]]:
        def on_antennas(design: Design) -> Design:
            return replace(design, analog=start.analog, digital=design.precoder)

        ideals = self.unconstrained()
        basis = ideals[0].analog
        projected, aimed = (
            replace(each, analog=basis, digital=unit_power(basis.conj().T @ each.precoder))
            for each in (start, self.aimed(None))
        )
        # A random mixture of streams is a poor start for the other receivers.
        for each in [aimed] if self.settings.receiver == "ideal" else [projected, aimed]:
            ideals.append(refine(self.guides[0], each, None, self.effort.rounds, GUIDE_GAIN))
        best = self.best([*ideals, projected, aimed])
        yield first_name, on_antennas(best)
        yield "sampled rate", on_antennas(self.finish(best, None, projected))

    def unconstrained(self) -> list[Design]:
        """Climb over all precoders. Power outside A_t's span is wasted, so F̄ is its basis."""
        basis, strengths = left_singular(self.channel.weighted_tx)
        ideals = []
        for guide in self.guides:
            mixing = complex_normal(self.rng, len(strengths), self.n_streams)
            start = Design(basis, unit_power(strengths[:, None] * mixing))
            ideals.append(refine(guide, start, None, self.effort.rounds // 2, GUIDE_GAIN))
        return ideals

    def imitations(self, targets: list[Array], wiring: Wiring) -> Iterator[Design]:
        """Fit the hardware to each guide's target several times, climb, and finish the leader."""
        count = 1 if wiring.architecture == "full" else self.effort.fits  # its fits hardly differ
        for guide, target in zip(self.guides, targets, strict=True):
            fits = (wiring.nearest(target, self.rng) for _ in range(count))
            field = [refine(guide, fit, wiring, 2, GUIDE_GAIN) for fit in fits]
            leader = field[first_best([design.history[-1] for design in field])]
            if guide is not self.guides[0]:  # the first guide may lead away from the better rate
                leader = refine(guide, leader, wiring, self.effort.rounds // 4, GUIDE_GAIN)
                yield leader
            yield refine(self.guides[0], leader, wiring, self.effort.rounds, GUIDE_GAIN)

    def rate(self, design: Design) -> float:
        if (key := design.precoder.tobytes()) not in self._rates:
            self._rates[key] = self.judge.value(design.precoder)
        return self._rates[key]

    def best(self, designs: list[Design]) -> Design:
        """A higher guide is not always a higher rate, so held-out draws choose."""
        rates = [self.rate(design) for design in designs]
        winner = designs[first_best(rates)]
        return winner if winner.history.size else replace(winner, history=np.array([max(rates)]))

    def finish(self, design: Design, wiring: Wiring | None, *fallbacks: Design) -> Design:
        """Climb the sampled rate, and keep the result only if held-out draws confirm it."""
        finished = refine(self.training, design, wiring, 6, self.effort.finishing_gain)
        return self.best([design, finished, *fallbacks])
