"""From a matrix for each path to steering vectors and powers."""

import numpy as np
from numpy.typing import ArrayLike

from . import checks, slips
from .arrays import MAX_ANTENNAS, MAX_PATHS
from .checks import Array

# Ray tracers compute in single precision, whose rounding must not count as a polarisation.
_ROUNDING = 1e-4
_BEYOND_RANK_2 = 1e-4  # of the power


def split_paths(matrices: ArrayLike) -> tuple[Array, Array, Array, Array, Array]:
    """Write each path's matrix (N_r × N_t × paths) as a sum of terms √p a_r a_tᴴ.

    Return A_r, A_t and p with a column for each term, each term's path, and which of the given
    paths are no padding.
    """
    shape = getattr(matrices, "shape", ())
    if len(shape) == 3 and max(shape[:2]) > MAX_ANTENNAS:
        raise ValueError(
            f"matrices has shape {shape}: give N_r × N_t × paths, with at most {MAX_ANTENNAS} "
            "antennas at each end."
        )
    checks.stack_size("matrices", shape)
    stack = np.moveaxis(checks.array("matrices", matrices, 3, complex, allow_nan=True), 2, 0)
    missing = np.isnan(stack)
    keep = (~missing & (stack != 0)).any(axis=(1, 2))
    for path in np.flatnonzero(keep & missing.any(axis=(1, 2))):
        raise ValueError(
            f"matrices[:, :, {path}] is NaN in part: give the whole matrix, or make it all NaN or "
            "all zero to leave that path out."
        )
    if not 1 <= keep.sum() <= MAX_PATHS:
        raise ValueError(
            f"matrices has {keep.sum()} paths that are not zero or NaN: choose a link with 1 to "
            f"{MAX_PATHS} paths, and put the paths on the last axis."
        )
    stack = stack[keep]
    left, values, right = np.linalg.svd(stack / np.abs(stack).max(), full_matrices=False)
    beyond = np.sum(values[:, 2:] ** 2) / np.sum(values**2)
    if beyond > _BEYOND_RANK_2:
        slips.warn(
            f"matrices have {beyond:.1%} of their power beyond rank 2, which no path has. They are "
            "sums of rays, or whole channels with their axes in another order, and the rate "
            "would come out too high. Check the axes. For clusters or whole channels, give many "
            "samples: Channel.from_samples, or for a file an axis named sample."
        )
    paths, terms = np.nonzero(values >= _ROUNDING * values[:, :1])
    if len(paths) > MAX_PATHS:
        raise ValueError(
            f"The ranks of matrices add up to {len(paths)}; the limit is {MAX_PATHS}. A path has "
            "rank 1 or 2, so check the order of the axes. For whole channels, use from_samples."
        )
    rx, tx = left[paths, :, terms].T, right[paths, terms].conj().T
    return rx, tx, values[paths, terms] ** 2, paths, keep
