"""A quick stand-in for the rate of a large alphabet, which behaves much like Gaussian inputs."""

import numpy as np

from ..model.checks import Array
from .fading import Fading
from .gaussian import saturated
from .kernels.determinants import elimination_terms
from .kernels.posterior import statistics, statistics_gradient


class DenseRate:
    """The `saturated` Gaussian rate on fixed `gains`, called like `Bound`.

    It is blind to how the streams are mixed. A generic mixture is nearly the best, while
    L favours unmixed streams, whose rate is lower.
    """

    def __init__(self, fading: Fading, gains: Array, bits: float) -> None:
        self._fading, self._gains, self._bits = fading, gains, bits

    def __call__(self, precoder: Array) -> tuple[float, Array]:
        mixture = self._fading.at(precoder)
        effective = mixture.effective(self._gains)
        rows, n_streams, n = effective.shape
        silence = np.zeros((max(rows, n_streams), n), complex)
        summary = statistics(effective, silence[:rows])
        terms = elimination_terms(summary[2 * n_streams :], n_streams, True)
        rates, weights = saturated(-np.log2(np.maximum(terms, 1e-300)), self._bits)
        summary *= weights / (n * np.log(2))
        slopes = statistics_gradient(effective, silence[:rows], silence[:n_streams], summary)
        return float(rates.mean()), mixture.gradient(mixture.slopes(self._gains, slopes))
