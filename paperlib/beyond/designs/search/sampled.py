"""Rates on fixed draws of the channel: smooth objectives that are called like `Bound`."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ....model.checks import Array
from ....model.constellations import Points, square_levels
from ....rates.fading import Fading
from ....rates.gaussian_inputs import saturated
from ....rates.kernels.determinants import elimination_terms
from ....rates.kernels.posterior import statistics, statistics_gradient
from ....rates.monte_carlo import BLOCK, draw_blocks
from ....rates.receivers import Receiver, demapped
from .equaliser import equalised_rate

_PIECES = 128


class _OnFixedDraws:
    """The mean over `blocks` of draws, each a tuple that starts with its fading gains."""

    def __init__(self, fading: Fading, blocks: Iterable[tuple[Array, ...]]) -> None:
        self._fading, self._blocks = fading, list(blocks)
        self._samples = sum(block[0].shape[1] for block in self._blocks)

    def _total(self, effective: Array, others: list[Array], slopes: bool) -> tuple[float, Array]:
        """Return the sum of a block's rates, and on request ∂/∂M* for each of its draws."""
        raise NotImplementedError

    def value(self, precoder: Array) -> float:
        effective = self._fading.at(precoder).effective
        totals = (self._total(effective(gains), rest, False)[0] for gains, *rest in self._blocks)
        return float(sum(totals) / self._samples)

    def __call__(self, precoder: Array) -> tuple[float, Array]:
        mixture, total, slopes = self._fading.at(precoder), 0.0, []
        for gains, *rest in self._blocks:
            bits, by_effective = self._total(mixture.effective(gains), rest, True)
            total += bits
            slopes.append(mixture.slopes(gains, by_effective))
        return total / self._samples, mixture.gradient(np.sum(slopes, axis=0)) / self._samples


class SampledRate(_OnFixedDraws):
    """The "ideal" or "ml" rate itself, on fixed channels, symbols and noise."""

    def __init__(
        self, fading: Fading, receiver: Receiver, samples: int, rng: np.random.Generator
    ) -> None:
        shape = len(receiver.points), fading.rows, receiver.n_streams
        super().__init__(fading, draw_blocks(rng, samples, *shape, fading, even=True))
        self._receiver = receiver

    def _total(self, effective: Array, others: list[Array], slopes: bool) -> tuple[float, Array]:
        bits, by_effective = self._receiver.information(effective, others[0], others[1], slopes)
        return float(bits.sum()), by_effective


class EqualisedRate(_OnFixedDraws):
    """Σ_j E c(1/E_jj − 1), for the LMMSE receiver. Its cost does not depend on the alphabet.

    c is the bit-wise rate of the labelled `points` on a scalar Gaussian channel. It treats the
    other streams' leakage as Gaussian, which moves the result by about 0.02 bit/s/Hz.
    """

    def __init__(self, fading: Fading, points: Points, gains: Array) -> None:
        firsts = range(0, gains.shape[1], BLOCK)
        super().__init__(fading, ((gains[:, i : i + BLOCK].copy(),) for i in firsts))
        self._spline = _spline(points)

    def _total(self, effective: Array, others: list[Array], slopes: bool) -> tuple[float, Array]:
        return equalised_rate(effective, self._spline, slopes), effective


class DenseRate(_OnFixedDraws):
    """The `saturated` Gaussian rate: a quick stand-in for that of a large alphabet.

    It is blind to how the streams are mixed. A generic mixture is nearly the best, while
    L favours unmixed streams, whose rate is lower.
    """

    def __init__(self, fading: Fading, gains: Array, bits: float) -> None:
        super().__init__(fading, [(gains,)])
        self._bits = bits

    def _total(self, effective: Array, others: list[Array], slopes: bool) -> tuple[float, Array]:
        rows, n_streams, n = effective.shape
        silence = np.zeros((max(rows, n_streams), n), complex)
        summary = statistics(effective, silence[:rows])
        terms = elimination_terms(summary[2 * n_streams :], n_streams, True)
        rates, weights = saturated(-np.log2(np.maximum(terms, 1e-300)), self._bits)
        summary *= weights / np.log(2)
        by_effective = statistics_gradient(effective, silence[:rows], silence[:n_streams], summary)
        return float(rates.sum()), by_effective


def scalar_rate(points: Points, errors: Array) -> Array:
    """Return c at the SNRs 1/`errors` − 1, by Gauss–Hermite quadrature."""
    levels, side = square_levels(points), round(len(points) ** 0.5)
    is_square = levels is not None  # then it is two independent PAMs, whose noise is real
    symbols = np.array(points if levels is None else levels, complex)
    nodes, weights = np.polynomial.hermite.hermgauss(48 if is_square else 96 // max(side, 4))
    if not is_square:
        nodes, weights = np.add.outer(nodes, 1j * nodes).ravel(), np.outer(weights, weights).ravel()
    sent = np.repeat(np.arange(len(symbols)), len(nodes))
    noise, shares = np.tile(nodes, len(symbols)), np.tile(weights, len(symbols))
    rates = []
    for error in errors:
        estimates = (1 - error) * symbols[sent] + np.sqrt((1 - error) * error) * noise
        bits = demapped(tuple(symbols.tolist()), estimates, np.full(len(sent), error), sent)
        rates.append(np.average(bits, weights=shares))
    return (1 + is_square) * np.array(rates)


@lru_cache(maxsize=16)
def _spline(points: Points) -> Array:
    from scipy.interpolate import CubicSpline  # slow to import, and only needed here

    roots = np.linspace(0, 1, _PIECES + 1)
    rates = np.r_[np.log2(len(points)), scalar_rate(points, roots[1:] ** 4)]
    return np.ascontiguousarray(CubicSpline(roots, rates, bc_type=("clamped", "not-a-knot")).c.T)
