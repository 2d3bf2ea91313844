"""What the numbers themselves give away about a layout that was named wrongly."""

import numpy as np

from ....model import slips
from ....model.checks import Array
from ...recordings.recording import powers_of

RAY_TABLE = (
    "The array is real-valued with NaN padding, like a table of ray parameters (as in Raymobtime) "
    "and unlike channel matrices. Give one link's columns of angles and powers to "
    "Channel.from_rays, or save them as a CSV table."
)


def warn_of_layout(values: Array, names: list[str]) -> None:
    """Warn if `values`, with axes called `names`, do not look like channel coefficients."""
    is_real = values.dtype.kind != "c"
    joined = "part" in names and values.shape[names.index("part")] == 2
    pairs = [name for name, size in zip(names, values.shape, strict=True) if size == 2]
    some = values.ravel()[:: 1 + values.size // 10**6 * 2] * 1.0
    if is_real and not joined and np.isnan(some).any():
        slips.warn(RAY_TABLE)
    elif _has_offset(some := some[np.isfinite(some)]):
        offset = f"{some.mean():.2g}".strip("()")
        slips.warn(
            f"The entries lie about a common offset of {offset}. Unless that is a line of sight at "
            "broadside, the rates are far too high. CsiNet's files, for one, add 0.5 and flatten "
            "the axes: undo both, as in numpy.save('H.npy', (x - 0.5).reshape(len(x), 2, n_rx, "
            "n_tx)), with your data's own offset and sizes, and give axes='sample,part,rx,tx'. If "
            "the data set is in the angular domain, undo its DFT over the antennas too."
        )
    elif is_real and not joined:
        remedy = (
            "If it has magnitudes only, or both parts side by side on one axis, rebuild the "
            "complex array, as docs/matrix-files.md shows."
        )
        if pairs:
            remedy = f"If the axis {' or '.join(pairs)} of length 2 holds the real and imaginary "
            remedy += "parts, call it part."
        slips.warn(f"The array is real-valued, and channel matrices are complex. {remedy}")


def warn_of_taps(stack: Array, axis: int) -> None:
    """Warn if a few of the "subcarriers" along `axis` hold nearly all the power."""
    if (count := stack.shape[axis]) < 4:
        return
    powers = np.sort([_usual_power(each) for each in np.moveaxis(stack, axis, 0)])
    if powers[: count // 2].sum() < 0.02 * powers.sum():
        slips.warn(
            f"Half of the {count} subcarriers are almost empty. If that axis runs over the delays "
            "of an impulse response, call it tap instead of subcarrier."
        )


def _usual_power(matrices: Array) -> float:
    """Return the median power, which a lost or garbled packet does not move."""
    powers = powers_of(matrices)
    live = powers[np.isfinite(powers) & (powers > 0)]
    return float(np.median(live)) if live.size else 0.0


def _has_offset(entries: Array) -> bool:
    """A line of sight at broadside gives complex entries a mean too, so those need a larger one."""
    squeezed = (
        entries.dtype.kind != "c"
        or min(entries.real.min(initial=0), entries.imag.min(initial=0)) == 0
    )
    entries = entries / np.abs(entries).max(initial=1e-300)  # garbage may be huge
    return len(entries) >= 32 and abs(entries.mean()) > (1.5 if squeezed else 5) * entries.std()


def _purity(stack: Array) -> float:
    """Return 1 for matrices of rank 1, and less the more directions each has."""
    powers = np.linalg.svd(stack, compute_uv=False) ** 2 + 1e-100
    return float(np.mean(np.sum(powers**2, axis=1) / np.sum(powers, axis=1) ** 2))


def warn_of_drops(stack: Array) -> None:
    """Warn if the strong transmit directions of half the samples miss the other half."""
    n_tx = stack.shape[-1]
    if len(stack) < 8 or n_tx < 8 or n_tx > 1024:
        return
    some = stack[:: 1 + len(stack) // 400, :: 1 + stack.shape[1] // 16]
    some = np.where(np.isfinite(some), some, 0)
    some = some / max(np.abs(some).max(), 1e-300)
    sizes = np.linalg.norm(some.reshape(len(some), -1), axis=1).clip(1e-100)
    some = (some.T / sizes).T.reshape(len(some), -1, n_tx)
    first, second = (half.reshape(-1, n_tx) for half in np.array_split(some, 2))
    quarter = np.linalg.svd(first, full_matrices=False)[2][: n_tx // 4]
    if not second.any() or len(quarter) < n_tx // 4:
        return
    caught = np.linalg.norm(second @ quarter.conj().T) ** 2 / np.linalg.norm(second) ** 2
    # Chance gives a quarter, and so do a few samples of one link that scatters widely.
    by_chance = caught < 0.3 and len(first) >= 4 * n_tx
    # Mixtures of one link's samples look like them, unlike drops.
    if by_chance or (caught < 0.6 and _purity(some) > 1.2 * _purity(np.fft.fft(some, axis=0))):
        slips.warn(
            "The samples share no directions: the strongest quarter of those in the first half "
            f"carries {caught:.0%} of the second half's power. If each has its own geometry, call "
            "that axis drop instead of sample, and each gets its own analog stage. If they are "
            "one link that scatters in all directions, sample is right."
        )
