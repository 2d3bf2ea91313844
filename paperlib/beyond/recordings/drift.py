"""How a recording changes along its samples: how slowly it fades, and whether it drifts."""

from collections.abc import Sequence

import numpy as np

from ...model import slips
from ...model.checks import Array
from ...model.linear_algebra import adjoint
from .components import spectrum
from .recording import powers_of

_FEWEST_SAMPLES = 40
_CLEARLY_WORSE = 0.95  # of the power that the samples just before would catch
_AS_GOOD = 0.98


def fading_time(series: Array) -> float:
    """Return how many neighbours in `series` count as one: the integrated autocorrelation time."""
    n, centred = len(series), series - series.mean()
    if centred.std() <= 1e-9 * abs(series.mean()):
        return 1.0
    correlation = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * n)) ** 2)[:n] / (centred @ centred)
    if correlation[1] < 2.5 / np.sqrt(n):  # no more than chance
        return 1.0
    first_negative = np.argmax(correlation < 0)
    return float(2 * correlation[:first_negative].sum() - 1)


def sample_powers(stack: Array, sample_of: Array) -> Array:
    """Return each sample's mean power over its subcarriers. `sample_of` numbers the matrices."""
    which = np.unique(sample_of, return_inverse=True)[1]
    return np.bincount(which, powers_of(stack)) / np.bincount(which)


def warn_of_drift(stack: Array, sample_of: Array, noise: float, indices: Sequence[int]) -> None:
    """Warn if early samples fit late ones clearly worse than their neighbours.

    `sample_of` gives each matrix's place in `indices`, the user's numbers of the samples.
    """
    powers = sample_powers(stack, sample_of)
    if len(powers) < _FEWEST_SAMPLES or stack.shape[2] < 2:
        return
    # A block needs several fades, or fading alone would change its strong directions.
    count = int(np.clip(len(powers) / fading_time(powers) / 5, 4, 16))
    fits = _fits_between(np.array_split(stack, count), noise)
    by_lag = [np.diagonal(fits, lag) for lag in range(1, count)]
    near, far = by_lag[0], np.concatenate(by_lag[count // 2 :])
    chance = 3 * np.hypot(near.std(ddof=1), far.std()) / np.sqrt(count / 2)
    if far.mean() > min(_CLEARLY_WORSE * near.mean(), near.mean() - chance):
        return
    blocks = int(np.argmax([each.mean() < _AS_GOOD * near.mean() for each in by_lag]))
    latest = max(_FEWEST_SAMPLES // 4, len(indices) * blocks // count)
    span = f"{indices[-latest]}:{indices[-1] + 1}"
    slips.warn(
        f"The channel drifts: beams from early samples catch {1 - far.mean() / near.mean():.0%} "
        "less of the late ones' power than beams from their neighbours do. No rate from all the "
        f"samples will hold on later ones. Use the latest {latest}, by where={{'sample': "
        f"'{span}'}} for a file, or matrices[{span}], and design again after as many more."
    )


def _fits_between(blocks: list[Array], noise: float) -> Array:
    """Return the share of block j's signal that lies in block i's strong transmit directions."""
    n_tx = blocks[0].shape[2]
    rows = [block[:: 1 + len(block) // 1000].reshape(-1, n_tx) for block in blocks]
    width = min(4, n_tx // 2)  # as many beams as a hybrid array usually has
    beams = [adjoint(spectrum(own)[1][:width]) for own in rows]

    def signal(part: Array) -> float:
        return max(np.vdot(part, part).real - noise * part.size, 1e-3 * noise * part.size, 1e-300)

    shares = [[signal(later @ own) / signal(later) for later in rows] for own in beams]
    return np.minimum(shares, 1)
