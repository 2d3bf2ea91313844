"""The distinct differences x_m − x_k, on which every term of the bounds depends."""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from ..model.checks import Array
from ..model.constellations import Points
from .kernels.determinants import outer_products
from .kernels.product_bound import Halves
from .kernels.small_bound import SmallTable

MAX_DIFFERENCES = 12_000_000
_DECIMALS = 11


@lru_cache(maxsize=16)
def _alphabet(points: Points) -> tuple[Array, Array]:
    """Return one stream's D distinct differences, and the index of each pair's, M × M."""
    pairs = np.subtract.outer(points, points).ravel()
    _, first, index = np.unique(pairs.round(_DECIMALS), return_index=True, return_inverse=True)
    return pairs[first], index.reshape(len(points), -1)


def fitting_streams(points: Points, limit: int) -> int:
    """Return the most streams that have no more than `limit` differences."""
    return int(math.log(limit, len(_alphabet(points)[0])))


def count_differences(points: Points, n_streams: int) -> int:
    """Return D^N_s, or refuse a table that is too large before any of it exists."""
    size, fitting = len(_alphabet(points)[0]), fitting_streams(points, MAX_DIFFERENCES)
    if n_streams > fitting:
        raise ValueError(
            f"n_streams={n_streams} (the precoder's columns) with a {len(points)}-point modulation "
            f"gives {size}^{n_streams} symbol differences; the limit is {MAX_DIFFERENCES:,}. "
            f"Use at most {fitting} streams with this modulation, or a smaller modulation."
        )
    return size**n_streams


def _rotations(alphabet: Array) -> list[Array]:
    """Return, as permutations, the turns by multiples of 45° that map `alphabet` to itself."""
    position = {value: index for index, value in enumerate(alphabet.round(_DECIMALS))}
    turned = ((alphabet * np.exp(0.25j * np.pi * k)).round(_DECIMALS) for k in range(1, 8))
    images = [[position.get(value, -1) for value in values] for values in turned]
    permutations = [np.array(image, np.int32) for image in images if -1 not in image]
    # Keeping one vector per orbit is valid only if the turns form a group. Rounding could hide one.
    known = {tuple(range(len(alphabet))), *map(tuple, permutations)}
    closed = all(tuple(a[b]) in known for a in permutations for b in permutations)
    return permutations if closed else []


def _first_symbols(points: Points) -> Array:
    """Return which symbols of the first stream stand for all the others.

    A turn that maps the constellation to itself leaves Σ_k t(x_m − x_k) as it is, so one sector
    of the plane is enough. A point at the origin would belong to every sector.
    """
    symbols = np.array(points)
    sectors = len(_rotations(symbols)) + 1 if np.abs(symbols).min() > 1e-6 else 1
    inside = (np.angle(symbols) + 1e-3) % (2 * np.pi) < 2 * np.pi / sectors
    return inside if inside.sum() * sectors == len(symbols) else np.ones(len(symbols), bool)


def _orbits(alphabet: Array, n_streams: int) -> tuple[Array, Array]:
    """Return the representatives' digits, N_s × n, and each table entry's representative."""
    size, own = len(alphabet), np.arange(len(alphabet) ** n_streams, dtype=np.int32)
    smallest = own.copy()
    for permutation in _rotations(alphabet):
        image = permutation
        for _ in range(n_streams - 1):
            image = np.add.outer(image * size, permutation).ravel()
        np.minimum(smallest, image, out=smallest)
    digits = np.unravel_index(np.flatnonzero(smallest == own), (size,) * n_streams)
    return np.array(digits, np.uint16), np.cumsum(smallest == own)[smallest] - 1


def _incidences(points: Points) -> tuple[Array, Array, Array]:
    """Return which differences the first stream needs, its incidence, and any other stream's.

    Entry (d, m) of an incidence counts the symbols k with x_m − x_k = difference d.
    """
    alphabet, pair_index = _alphabet(points)
    incidence = np.zeros((len(alphabet), len(points)))
    np.add.at(incidence, (pair_index, np.arange(len(points))[:, None]), 1)
    first = incidence[:, _first_symbols(points)]
    needed = first.sum(axis=1) > 0
    return needed, np.ascontiguousarray(first[needed]), incidence


@lru_cache(maxsize=8)
def halves(points: Points, n_streams: int) -> Halves:
    """Return the differences as sums of a head and a tail, which is all that L_A needs."""
    count_differences(points, n_streams)
    alphabet, (needed, *incidences) = _alphabet(points)[0], _incidences(points)
    n_tail = n_streams // 2
    n_head, silent = n_streams - n_tail, np.zeros(1)
    heads = product(alphabet[needed], *[alphabet] * (n_head - 1), *[silent] * n_tail)
    tails = product(*[silent] * n_head, *[alphabet] * n_tail)
    return Halves(np.array(list(heads), complex), np.array(list(tails), complex), *incidences)


class Differences:
    """One representative per set of difference vectors that differ only by a common rotation."""

    def __init__(self, points: Points, n_streams: int) -> None:
        count_differences(points, n_streams)
        self.n_streams, self.bits = n_streams, n_streams * math.log2(len(points))
        self._alphabet = _alphabet(points)[0]
        self._digits, orbit = _orbits(self._alphabet, n_streams)
        self.count = self._digits.shape[1]
        small = self.count * n_streams**2 <= 2**25  # 256 MiB, enough for four 16QAM streams
        self._features = (
            outer_products(self._alphabet, self._digits, 0, self.count) if small else None
        )

        needed, self._first_incidence, self._incidence = _incidences(points)
        # Blocks that fit the processor's cache: the whole table of terms is never in memory.
        orbit = orbit.reshape(len(needed), -1)
        self._length, width = orbit.shape[1], max(1, 2**15 // needed.sum())
        parts = (slice(start, start + width) for start in range(0, self._length, width))
        self._blocks = [(part, orbit[needed, part]) for part in parts]
        self.small = None
        if self._features is not None and len(self._blocks) == 1:
            orbits = np.ascontiguousarray(orbit[needed], np.uint32)
            self.small = SmallTable(self._features, orbits, self._first_incidence, self._incidence)

    def features(self, part: slice) -> Array:
        """Return pack(e eᴴ) for a `part` of the representatives e, N_s² × n."""
        if self._features is not None:
            return self._features[:, part]
        width = min(part.stop, self.count) - part.start
        return outer_products(self._alphabet, self._digits, part.start, width)

    def sum_over_k(self, terms: Array) -> Array:
        """Return Σ_k t(x_m − x_k) for every m of one sector, summing one stream at a time."""
        table = np.empty((self._length, self._first_incidence.shape[1]))
        for part, block in self._blocks:
            np.matmul(terms.take(block).T, self._first_incidence, out=table[part])
        for _ in range(self.n_streams - 1):
            table = table.reshape(len(self._incidence), -1).T @ self._incidence
        return table.ravel()

    def spread_over_k(self, weights: Array) -> Array:
        """Apply the adjoint of `sum_over_k`: a weight per m in, one per representative out."""
        for _ in range(self.n_streams - 1):
            weights = self._incidence @ weights.reshape(-1, self._incidence.shape[1]).T
        weights, totals = weights.reshape(self._length, -1), np.zeros(self.count)
        for part, block in self._blocks:
            np.add.at(totals, block.ravel(), (self._first_incidence @ weights[part].T).ravel())
        return totals


differences = lru_cache(maxsize=2)(Differences)
