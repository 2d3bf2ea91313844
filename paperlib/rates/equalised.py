"""An objective for the LMMSE receiver whose cost does not depend on the alphabet."""

from functools import lru_cache

import numpy as np

from ..model.checks import Array
from ..model.constellations import Points, square_levels
from .fading import Fading
from .kernels.equaliser import equalised_rate
from .monte_carlo import BLOCK
from .receivers import demapped

_PIECES = 128


class EqualisedRate:
    """Σ_j E c(1/E_jj − 1) on fixed `gains`, called like `Bound`.

    c is the bit-wise rate of the labelled `points` on a scalar Gaussian channel. It treats the
    other streams' leakage as Gaussian, which moves the result by about 0.02 bit/s/Hz.
    """

    def __init__(self, fading: Fading, points: Points, gains: Array) -> None:
        self._fading, self._samples, self._spline = fading, gains.shape[1], _spline(points)
        self._blocks = [gains[:, i : i + BLOCK].copy() for i in range(0, self._samples, BLOCK)]

    def value(self, precoder: Array) -> float:
        effective = self._fading.at(precoder).effective
        return (
            sum(equalised_rate(effective(g), self._spline, False) for g in self._blocks)
            / self._samples
        )

    def __call__(self, precoder: Array) -> tuple[float, Array]:
        mixture, total, slopes = self._fading.at(precoder), 0.0, []
        for gains in self._blocks:
            effective = mixture.effective(gains)
            total += equalised_rate(effective, self._spline, True)
            slopes.append(mixture.slopes(gains, effective))
        return total / self._samples, mixture.gradient(np.sum(slopes, axis=0)) / self._samples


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
