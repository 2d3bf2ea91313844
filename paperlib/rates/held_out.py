"""The rate of a design from samples, on samples that it never saw."""

from collections.abc import Sequence

import numpy as np

from ..model import checks
from ..model.channel import Channel, checked_channel
from ..model.checks import Array
from ..model.design import Design, checked_design
from ..model.linear_algebra import adjoint, left_singular, single_threaded
from ..model.randomness import complex_normal, generator
from ..model.samples import components, spectrum
from .coupling import checked_precoder, within_range
from .estimates import Estimate, estimate
from .monte_carlo import BLOCK
from .receivers import Receiver

_BLOCKS = 10


class HeldOut:
    """Splits the samples behind a `Channel.from_samples` into a first and a second half.

    Make the same design for each of `halves`, which are channels, and pass both to `rate`.
    Neighbouring samples of a track are alike, so the split is not at random.
    """

    def __init__(self, channel: Channel) -> None:
        stack = checked_channel(channel).measured
        if stack is None or len(stack) < 4:
            raise ValueError(
                f"channel={channel} has {0 if stack is None else len(stack)} samples: give one "
                "from Channel.from_samples, with at least 4."
            )
        self._stack, self._noise = stack, channel.measured_noise
        try:
            halves = [Channel.from_samples(half) for half in np.array_split(stack, 2)]
        except ValueError as error:
            raise ValueError(
                f"Half of the samples are too few to check a design: {error}"
            ) from None
        self.halves = [half._set(measured=None) for half in halves]

    def rate(
        self,
        designs: Sequence[Design],
        *,
        receiver: str | None = None,
        samples: int = 4000,
        seed: int = 0,
    ) -> Estimate:
        """Return the mean rate (bit/s/Hz) of the two `designs`, each on the other half's samples.

        The noise is taken out of those first. `receiver` defaults to the designs' own. The error
        comes from leaving out one block of samples at a time, so it includes their scatter.
        """
        settings = [checked_design(design).settings for design in designs]
        if len(designs) != 2 or None in settings:
            raise ValueError(
                f"designs={designs} is not allowed: give one design from design_link or "
                "design_precoder for each of the two halves, in their order."
            )
        n, rng = len(self._stack), generator(seed, "scoring")
        repeats = -(-checks.integer("samples", samples, 2) // n)
        powers = np.linalg.norm(self._stack.reshape(n, -1), axis=1) ** 2 / self._stack[0].size
        unseen = np.array_split(np.arange(n), 2)[::-1]
        folds = [
            _Fold(self._stack[rows], self._noise, design, receiver, repeats, rng)
            for rows, design in zip(unseen, designs, strict=True)
        ]

        def mean_rate(kept: Array) -> float:
            signal = max(powers[kept].mean() - self._noise, 1e-3)
            pairs = zip(folds, unseen, strict=True)
            return float(np.mean([fold.rate(kept[rows], signal) for fold, rows in pairs]))

        count = min(_BLOCKS, n)
        blocks = np.arange(n) * count // n
        with single_threaded():
            partial = [mean_rate(blocks != block) for block in range(count)]
            return Estimate(mean_rate(blocks >= 0), float(np.sqrt((count - 1) * np.var(partial))))


class _Fold:
    """One design on its unseen samples, each with symbols and receiver noise that stay fixed."""

    def __init__(
        self,
        stack: Array,
        noise: float,
        design: Design,
        receiver: str | None,
        repeats: int,
        rng: np.random.Generator,
    ) -> None:
        assert design.settings is not None
        own, precoder = design.settings, checked_precoder(design.precoder, stack.shape[2])
        self._detector = Receiver(receiver or own.receiver, own.modulation, design.n_streams)
        basis = left_singular(precoder)[0]  # behind it the samples' noise is still white, and small
        self._seen, self._noise = stack @ basis, noise
        self._mixing = adjoint(basis) @ precoder * np.sqrt(checks.linear_snr(own.snr_db))
        shape = len(stack), repeats
        self._symbols = rng.integers(len(self._detector.points), size=(design.n_streams, *shape))
        self._draws = complex_normal(rng, stack.shape[1], *shape)

    def rate(self, kept: Array, signal: float) -> float:
        rows = self._seen[kept].reshape(kept.sum(), -1)
        vectors, powers = components(rows, self._noise)
        if not len(powers):
            vectors, powers = spectrum(rows)[1][:1], np.ones(1)
        # What is too weak to stand out still arrives, so the components share all the signal.
        arriving = np.vdot(rows, rows).real / len(rows) - self._noise * rows.shape[1]
        if arriving <= 0:
            return 0.0
        powers *= arriving / powers.sum()
        gains = rows @ adjoint(vectors)
        gains *= np.sqrt(powers / signal / np.mean(np.abs(gains) ** 2, axis=0))
        effective = (gains @ vectors).reshape(len(rows), *self._seen.shape[1:]) @ self._mixing
        effective = np.repeat(np.moveaxis(effective, 0, 2), self._draws.shape[2], axis=2)
        within_range("precoder", effective, self._detector.largest_amplitude)
        symbols, draws = (a[:, kept].reshape(len(a), -1) for a in (self._symbols, self._draws))
        parts = (slice(first, first + BLOCK) for first in range(0, draws.shape[1], BLOCK))
        blocks = ([a[..., part].copy() for a in (effective, symbols, draws)] for part in parts)
        return estimate(self._detector.information(m, x, n)[0] for m, x, n in blocks).value
