"""`Bound` in one compiled call, for tables so small that NumPy's overhead would be most of it."""

from typing import NamedTuple

import numpy as np

from ...model.checks import Array
from . import kernel
from .determinants import polynomial_terms, product_terms


class SmallTable(NamedTuple):
    """What `Differences` holds, in one piece."""

    features: Array  # pack(e eᴴ) for each representative, N_s² × n
    orbits: Array  # each entry's representative, the first stream's differences × the others'
    first_incidence: Array
    incidence: Array


@kernel
def sum_over_k(terms: Array, first_incidence: Array, incidence: Array, streams: int) -> Array:
    """Return Σ_k t for each m, from `terms` with a row per difference of the first stream."""
    sums = np.dot(terms.T, first_incidence).reshape(-1)
    for _ in range(streams - 1):
        sums = np.dot(sums.reshape(len(incidence), -1).T, incidence).reshape(-1)
    return sums


@kernel
def mean_logarithm(sums: Array) -> float:
    """Return the mean of log₂ `sums`, and overwrite them with its slopes."""
    total, share = 0.0, 1 / (len(sums) * np.log(2))
    for m in range(len(sums)):
        total += np.log(sums[m])
        sums[m] = share / sums[m]
    return total * share


@kernel
def spread_over_k(slopes: Array, first_incidence: Array, incidence: Array, streams: int) -> Array:
    """Apply the adjoint of `sum_over_k`: a weight per m in, one per term out."""
    for _ in range(streams - 1):
        slopes = np.dot(incidence, slopes.reshape(-1, incidence.shape[1]).T).reshape(-1)
    return np.dot(first_incidence, slopes.reshape(-1, first_incidence.shape[1]).T)


@kernel
def small_bound(paths: Array, table: SmallTable, minors: Array, gradient: Array) -> float:
    """Return the mean over m of log₂ Σ_k t. Empty `minors` mean L_A.

    `gradient` receives minus that value's ∂/∂paths*, unless it is empty.
    """
    (n_paths, streams), slopes = paths.shape, len(gradient) > 0
    forms = np.empty((n_paths, streams * streams))
    for path in range(n_paths):
        for i in range(streams):
            for j in range(streams):
                product = paths[path, i].conjugate() * paths[path, j]
                forms[path, i * streams + j] = product.real + product.imag
    entries = np.dot(forms, table.features)
    terms = (
        polynomial_terms(entries, minors, slopes) if len(minors) else product_terms(entries, slopes)
    )
    orbits = table.orbits.reshape(-1)
    gathered = np.empty(len(orbits))
    for index in range(len(orbits)):
        gathered[index] = terms[orbits[index]]
    by_first = gathered.reshape(table.orbits.shape)
    sums = sum_over_k(by_first, table.first_incidence, table.incidence, streams)
    value = mean_logarithm(sums)
    if not slopes:
        return value

    spread = spread_over_k(sums, table.first_incidence, table.incidence, streams).reshape(-1)
    weights = np.zeros(len(terms))
    for index in range(len(orbits)):
        weights[orbits[index]] += spread[index]
    for path in range(n_paths):
        for b in range(len(terms)):
            entries[path, b] *= weights[b] * terms[b]
    by_form = np.dot(entries, table.features.T)
    for path in range(n_paths):
        for j in range(streams):
            slope = 0j
            for i in range(streams):
                ij, ji = by_form[path, i * streams + j], by_form[path, j * streams + i]
                slope += paths[path, i] * complex(0.5 * (ij + ji), 0.5 * (ij - ji))
            gradient[path, j] = slope
    return value
