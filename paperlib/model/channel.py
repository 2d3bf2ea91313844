"""The multipath channel H = √(N_r N_t) Σ √p_ℓ γ_ℓ a_r,ℓ a_t,ℓᴴ with γ_ℓ ~ CN(0, 1): (11)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from . import checks, slips
from .arrays import MAX_ANTENNAS, ArraySize, panel, plane_waves, warn_of_degrees
from .checks import Array
from .linear_algebra import single_threaded
from .path_matrices import split_paths
from .paths import Directions, clean_paths, direct_path, in_array_frame, same_length
from .randomness import complex_normal, generator
from .recording import Recording
from .samples import fit_recording

MAX_SAMPLED_ENTRIES = checks.MAX_ENTRIES

LineOfSight = int | str | None


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Channel:
    """The statistical CSI of Section II-B, generalised to unequal path powers.

    `rx_steering` (A_r, N_r × L) and `tx_steering` (A_t, N_t × L) have unit-norm columns.
    `powers` (p, L) are linear and get scaled to sum to 1; the default is the paper's 1/L.
    `line_of_sight` is the path with γ = 1, given as its index or as "strongest".

    `directions` holds the path angles in the arrays' frames, if the channel was built from angles.
    A dual-polarised path takes two columns that share one γ; `path_of_column` then says which.
    `notes` say how a file was read. A channel from samples keeps them in `measured`, scaled to a
    signal power of 1 in each entry, beside which the noise has the power `measured_noise`.
    `sample_of_measured` numbers them, and gives the subcarriers of one sample the same number.

    >>> Channel.from_angles(n_rx=4, n_tx=8, aoa=[0.1, 0.5], aod=[0.2, 0.9], powers=[3, 1]).powers
    array([0.75, 0.25])
    """

    rx_steering: Array
    tx_steering: Array
    powers: Array
    directions: Directions | None = None
    line_of_sight: int | None = None
    path_of_column: Array | None = None
    notes: tuple[str, ...] = ()
    measured: Array | None = None
    measured_noise: float = 0.0
    sample_of_measured: Array | None = None

    def __init__(
        self,
        rx_steering: ArrayLike,
        tx_steering: ArrayLike,
        powers: ArrayLike | None = None,
        *,
        line_of_sight: LineOfSight = None,
    ) -> None:
        rx, tx = (
            _unit_columns("rx_steering", rx_steering),
            _unit_columns("tx_steering", tx_steering),
        )
        n_paths = same_length({"rx_steering's path axis": rx.T, "tx_steering's path axis": tx.T})
        shares = _shares(np.ones(n_paths) if powers is None else powers, n_paths)
        self._set(rx_steering=rx, tx_steering=tx, powers=shares)
        self._mark(direct_path(line_of_sight, np.ones(n_paths, bool)))

    def _set(self, **parts: object) -> Self:
        for name, value in parts.items():
            # The rate functions cache what they derive from a channel, so it must not change.
            if isinstance(value, np.ndarray):
                value = value.copy()
                value.flags.writeable = False
            object.__setattr__(self, name, value)
        return self

    def _mark(self, path: LineOfSight) -> Self:
        strongest = int(self.path_powers.argmax())
        return self._set(line_of_sight=strongest if path == "strongest" else path)

    @classmethod
    def from_angles(
        cls,
        n_rx: ArraySize,
        n_tx: ArraySize,
        aoa: ArrayLike,
        aod: ArrayLike,
        powers: ArrayLike | None = None,
        *,
        line_of_sight: LineOfSight = None,
    ) -> Self:
        """Build the paper's channel from angles of arrival θ_r and departure θ_t (rad, L each)."""
        aoa, aod = checks.angles("aoa", aoa), checks.angles("aod", aod)
        warn_of_degrees({"aoa": aoa, "aod": aod}, stacklevel=3)
        horizontal = np.full(same_length({"aoa": aoa, "aod": aod}), np.pi / 2)
        directions = Directions(aod.copy(), aoa.copy(), horizontal, horizontal)
        return cls._along(directions, n_rx, n_tx, powers, line_of_sight)

    @classmethod
    def from_rays(
        cls,
        n_rx: ArraySize,
        n_tx: ArraySize,
        *,
        aoa: ArrayLike,
        aod: ArrayLike,
        angle_unit: str,
        zoa: ArrayLike | None = None,
        zod: ArrayLike | None = None,
        powers: ArrayLike | None = None,
        powers_db: ArrayLike | None = None,
        valid: ArrayLike | None = None,
        tx_orientation: ArrayLike | None = None,
        rx_orientation: ArrayLike | None = None,
        line_of_sight: LineOfSight = None,
    ) -> Self:
        """Build a channel from a ray tracer's arrays for one link, one entry per path.

        `aoa`, `aod` are azimuths and `zoa`, `zod` zenith angles, in `angle_unit` ("deg" or "rad").
        So are the orientations, (bearing, downtilt, slant) of 3GPP TR 38.901. Paths that are NaN
        throughout, or false in `valid`, are padding and get dropped; `line_of_sight` counts them.
        """
        angles = {"aod": aod, "aoa": aoa, "zod": zod, "zoa": zoa}
        given = {**angles, "powers": powers, "powers_db": powers_db}
        world, linear, keep = clean_paths(given, angle_unit, valid)
        unit = angle_unit.lower()
        aod, zod = in_array_frame("tx_orientation", tx_orientation, unit, world.aod, world.zod)
        aoa, zoa = in_array_frame("rx_orientation", rx_orientation, unit, world.aoa, world.zoa)
        direct = direct_path(line_of_sight, keep)
        return cls._along(Directions(aod, aoa, zod, zoa), n_rx, n_tx, linear, direct)

    @classmethod
    def from_path_matrices(cls, matrices: ArrayLike, *, line_of_sight: LineOfSight = None) -> Self:
        """Build a channel from a simulator's own matrix for each path, N_r × N_t × paths.

        Orientation, element pattern, spacing, polarisation and antenna order are all in the
        matrices, so a precoder goes back to the simulator unchanged. Each path fades as a whole.
        Paths that are zero or NaN are padding and get dropped; `line_of_sight` counts them.
        """
        rx, tx, powers, paths, keep = split_paths(matrices)
        channel = cls(rx, tx, powers)._set(path_of_column=_if_shared(paths))
        return channel._mark(direct_path(line_of_sight, keep))

    @classmethod
    def from_samples(
        cls,
        matrices: ArrayLike | Recording,
        *,
        noise_db: float | None = None,
        keep_all: bool = False,
    ) -> Self:
        """Fit a channel to samples of H, n × N_r × N_t or samples × subcarriers × N_r × N_t.

        `noise_db` is the white noise over the signal in each entry: −inf for clean samples, or
        None to estimate it. Junk, such as lost packets, is set aside with a warning unless
        `keep_all`. The fit's "paths" are principal components, and `notes` says what was found. A
        design's rate on this fit is too high, since both saw the same samples: `HeldOut` gives
        one that holds.
        """
        with single_threaded():
            fit, sample_of = fit_recording(matrices, noise_db, keep_all)
            with slips.quietly():  # components may have any rank
                channel = cls.from_path_matrices(fit.paths, line_of_sight=fit.line_of_sight)
        source = "no noise found" if noise_db is None else "no noise, as stated"
        if fit.noise >= 1e-6:
            source = "noise, or weak scattering," if noise_db is None else "noise, as stated,"
            source += f" at {10 * np.log10(fit.noise):+z.0f} dB of the signal in each entry"
        notes = (
            f"{len(fit.samples)} samples give {channel.n_paths} components",
            source,
            "no line of sight found"
            if fit.line_of_sight is None
            else f"a line of sight has {channel.path_powers[0]:.0%} of the signal",
        )
        return channel._set(
            notes=notes,
            measured=fit.samples,
            measured_noise=fit.noise,
            sample_of_measured=sample_of,
        )

    @classmethod
    def _along(
        cls,
        directions: Directions,
        n_rx: ArraySize,
        n_tx: ArraySize,
        powers: ArrayLike | None,
        line_of_sight: LineOfSight,
    ) -> Self:
        rx = plane_waves(panel("n_rx", n_rx), directions.aoa, directions.zoa)
        tx = plane_waves(panel("n_tx", n_tx), directions.aod, directions.zod)
        return cls(rx, tx, powers, line_of_sight=line_of_sight)._set(directions=directions)

    @property
    def n_rx(self) -> int:
        return len(self.rx_steering)

    @property
    def n_tx(self) -> int:
        return len(self.tx_steering)

    @property
    def n_paths(self) -> int:
        return len(self.powers) if self.path_of_column is None else int(self.path_of_column[-1]) + 1

    @property
    def path_powers(self) -> Array:
        """Each path's share of the power, with its polarisations added up."""
        return self.by_path(self.powers)

    @property
    def weighted_tx(self) -> Array:
        """A_t with column ℓ scaled by √(L p_ℓ), N_t × L. It stands for A_t in every formula."""
        return self.tx_steering * np.sqrt(self.n_paths * self.powers)

    def by_path(self, values: Array) -> Array:
        """Add up `values`, which have a row per column of A_t, to a row per path."""
        if self.path_of_column is None:
            return values
        return np.add.reduceat(values, np.unique(self.path_of_column, return_index=True)[1])

    def by_column(self, values: Array) -> Array:
        """Repeat `values`, which have a row per path, to a row per column of A_t."""
        return values if self.path_of_column is None else values[self.path_of_column]

    def sample(self, n: int, seed: int = 0) -> Array:
        """Draw `n` realisations of H, n × N_r × N_t."""
        largest = MAX_SAMPLED_ENTRIES // (self.n_rx * self.n_tx + len(self.powers))
        n = checks.integer("n", n, 1, largest)
        gains = complex_normal(generator(seed, "channels"), n, self.n_paths)
        if self.line_of_sight is not None:
            gains[:, self.line_of_sight] = 1
        gains = self.by_column(gains.T).T * np.sqrt(self.n_rx * self.n_tx * self.powers)
        departure = self.tx_steering.conj().T
        matrices = np.empty((n, self.n_rx, self.n_tx), complex)
        for matrix, gain in zip(matrices, gains, strict=True):
            np.matmul(self.rx_steering * gain, departure, out=matrix)
        return matrices

    def drop_weak_paths(self, below_db: float) -> tuple[Self, float]:
        """Drop paths more than `below_db` dB under the strongest, but never the line of sight.

        Return the new channel, whose powers sum to 1 again, and the share of power lost.
        """
        powers = self.path_powers
        paths = powers >= powers.max() * 10 ** (-checks.real("below_db", below_db, 0, np.inf) / 10)
        if self.line_of_sight is not None:
            paths[self.line_of_sight] = True
        keep = self.by_column(paths)
        kept = type(self)(self.rx_steering[:, keep], self.tx_steering[:, keep], self.powers[keep])
        kept._set(
            path_of_column=_if_shared(self.by_column(np.cumsum(paths) - 1)[keep]),
            directions=self.directions and Directions(*(each[keep] for each in self.directions)),
            line_of_sight=direct_path(self.line_of_sight, paths),
            notes=self.notes,
            measured=self.measured,
            measured_noise=self.measured_noise,
            sample_of_measured=self.sample_of_measured,
        )
        return kept, float(self.powers[~keep].sum())

    def __repr__(self) -> str:
        direct = "" if self.line_of_sight is None else f", line_of_sight={self.line_of_sight}"
        return f"Channel(n_rx={self.n_rx}, n_tx={self.n_tx}, n_paths={self.n_paths}{direct})"


def _if_shared(path_of_column: Array) -> Array | None:
    return path_of_column if path_of_column[-1] + 1 < len(path_of_column) else None


def checked_channel(channel: object) -> Channel:
    """Return `channel`, if it is a Channel."""
    if not isinstance(channel, Channel):
        raise ValueError(
            f"channel is a {type(channel).__name__}: give a paperlib.Channel, "
            "such as Channel.from_angles(...) or example(1).channel."
        )
    return channel


def _unit_columns(name: str, vectors: ArrayLike) -> Array:
    vectors = checks.array(name, vectors, 2, complex)
    if len(vectors) > MAX_ANTENNAS:
        raise ValueError(f"{name} has {len(vectors)} antennas: use {MAX_ANTENNAS} or fewer.")
    norms = np.linalg.norm(vectors, axis=0)
    for column in np.flatnonzero(np.abs(norms - 1) > 1e-5):
        raise ValueError(
            f"{name} column {column} has norm {norms[column]:.6g}: "
            "divide each column by its norm and put path strength into powers."
        )
    return vectors


def _shares(powers: ArrayLike, n_paths: int) -> Array:
    powers = checks.array("powers", powers, 1, float)
    if len(powers) != n_paths:
        raise ValueError(f"powers has {len(powers)} entries: give one for each of {n_paths} paths.")
    if powers.min() < 0 or powers.max() == 0:
        raise ValueError(
            f"powers run from {powers.min():g} to {powers.max():g}: "
            "give linear powers (not dB), none negative and at least one positive."
        )
    relative = powers / powers.max()
    return relative / relative.sum()
