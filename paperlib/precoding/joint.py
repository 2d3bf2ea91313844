"""The joint design of partition, phases and digital precoder. It is ours, not the paper's."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..model.channel import Channel
from ..model.checks import Array
from ..model.constellations import points_of
from ..model.randomness import complex_normal, generator
from ..rates.bounds import RoughBound
from .design import Design, Settings
from .linear import first_best, leading_vectors, left_singular, unit_power
from .objectives import Watched, is_slow, objectives_for
from .refine import polish, refine
from .statistical import paper_design
from .wiring import Wiring, align_to_grid, round_phases

GUIDE_GAIN = 5e-5
_EIGENBEAM_FITS = 8


def stages(
    channel: Channel,
    settings: Settings,
    n_rf: int,
    n_streams: int,
    tick: Callable[[], object],
    with_paper: bool = False,
) -> Iterator[tuple[str, Design]]:
    """Yield the start, which is the paper's design or eigenbeams, and each improvement on it."""
    if settings.method == "paper":
        yield "paper", (paper := _paper(channel, settings, n_rf, n_streams, tick))
        if settings.phase_bits is not None:
            rounded = round_phases(paper, settings.phase_bits)
            yield "rounding", replace(paper, analog=rounded.analog, digital=rounded.digital)
        return
    # Built first, so that a channel too large for the exact bound is refused before any work.
    search = Search(channel, settings, n_rf, n_streams, tick)
    if settings.method == "eigenbeams":
        yield "eigenbeams", search.eigenbeams(settings.phase_bits)
    elif settings.receiver == "ideal":
        rough = is_slow(settings, n_streams)  # then the search does not wait for the exact L_A
        paper = _paper(channel, settings, n_rf, n_streams, tick, rough)
        if with_paper:
            yield "paper", _paper(channel, settings, n_rf, n_streams, tick) if rough else paper
        yield from search.stages(paper, "exact bound")
    else:
        yield "eigenbeams", (beams := search.eigenbeams(None))
        yield from search.stages(beams, "receiver's rate")


def _paper(
    channel: Channel,
    settings: Settings,
    n_rf: int,
    n_streams: int,
    tick: Callable[[], object],
    rough: bool = False,
) -> Design:
    link = channel, points_of(settings.modulation), settings.snr_db
    objective = Watched(RoughBound(*link, exact=False, sparse=rough), tick)
    return paper_design(objective, channel, settings.architecture, n_rf, n_streams, settings.seed)


def eigenbeam_fits(
    channel: Channel, settings: Settings, n_rf: int, n_streams: int, phase_bits: int | None
) -> list[Design]:
    """Fit the hardware to the transmit covariance's leading eigenvectors, at equal power."""
    target = unit_power(leading_vectors(channel.weighted_tx, n_streams))
    if settings.architecture == "digital":
        return [Design(np.eye(channel.n_tx), target)]
    wiring, rng = Wiring(settings.architecture, n_rf, phase_bits), generator(settings.seed, "fits")
    count = 1 if wiring.architecture == "full" else _EIGENBEAM_FITS  # its fits hardly differ
    return [wiring.nearest(target, rng) for _ in range(count)]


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
        self.effort, self.guides, self.training, self.judge, self.exact = objectives_for(
            channel, settings, n_streams, tick
        )
        self.rng = generator(settings.seed, "joint search")
        self._rates: dict[bytes, float] = {}

    def eigenbeams(self, phase_bits: int | None) -> Design:
        return self.best(
            eigenbeam_fits(self.channel, self.settings, self.n_rf, self.n_streams, phase_bits)
        )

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
        best = self.sharpened(self.best([local, *self.imitations(ideals, wiring)]), wiring)
        yield "more starts", best
        best = self.finish(best, wiring, start)
        yield "sampled rate", best
        if bits is not None:
            grid = replace(wiring, phase_bits=bits)
            # A fine grid is best reached from the finished design, a coarse one from new fits.
            near = self.finish(align_to_grid(best, bits), grid)
            far = self.best([*self.imitations([best.precoder, *ideals[1:]], grid)])
            simple = [] if self.settings.receiver == "ideal" else [self.eigenbeams(bits)]
            yield "phase grid", self.finish(far, grid, near, round_phases(best, bits), *simple)

    def digital_stages(self, start: Design, first_name: str) -> Iterator[tuple[str, Design]]:
        def on_antennas(design: Design) -> Design:
            return replace(design, analog=start.analog, digital=design.precoder)

        ideals = self.unconstrained()
        basis = ideals[0].analog
        projected = replace(
            start, analog=basis, digital=unit_power(basis.conj().T @ start.precoder)
        )
        if self.settings.receiver != "ideal":  # a random mixture of streams is a poor start there
            ideals.append(refine(self.guides[0], projected, None, self.effort.rounds, GUIDE_GAIN))
        best = self.sharpened(self.best([*ideals, projected]), None)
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

    def best(self, designs: list[Design]) -> Design:
        """A higher guide is not always a higher rate, so held-out draws choose."""
        for design in designs:
            if (key := design.precoder.tobytes()) not in self._rates:
                self._rates[key] = self.judge.value(design.precoder)
        rates = [self._rates[design.precoder.tobytes()] for design in designs]
        winner = designs[first_best(rates)]
        return winner if winner.history.size else replace(winner, history=np.array([max(rates)]))

    def sharpened(self, design: Design, wiring: Wiring | None) -> Design:
        """Make up for what rough guides neglect, with a few steps on the exact bound."""
        if self.exact is None:
            return design
        return self.best([design, refine(self.exact, design, wiring, 3, 20 * GUIDE_GAIN)])

    def finish(self, design: Design, wiring: Wiring | None, *fallbacks: Design) -> Design:
        """Climb the sampled rate, and keep the result only if held-out draws confirm it."""
        finished = refine(self.training, design, wiring, 6, self.effort.finishing_gain)
        return self.best([design, finished, *fallbacks])
