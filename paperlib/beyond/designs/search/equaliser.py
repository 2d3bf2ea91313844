"""The smooth stand-in for the rate behind an LMMSE equaliser, one column per channel draw."""

import numpy as np

from ....model.checks import Array
from ....rates.kernels import kernel
from ....rates.kernels.determinants import LANES, elimination_terms


@kernel
def equalised_rate(effective: Array, spline: Array, with_gradient: bool) -> float:
    """Return Σ_j c(1/E_jj − 1), summed over the draws, where E = (I + MᴴM)⁻¹.

    `effective` holds the matrices M, rows × N_s × n, and on request receives ∂/∂M*. `spline` has
    the cubic pieces of c as a function of E_jj^(1/4), on equal steps from 0 to 1, pieces × 4.
    """
    rows, streams, n = effective.shape
    re, im = np.zeros((rows, streams, LANES)), np.zeros((rows, streams, LANES))
    error_re, error_im = np.empty((streams, streams, LANES)), np.empty((streams, streams, LANES))
    packed, weights = np.empty((streams * streams, LANES)), np.empty((streams, LANES))
    row_re, row_im = np.empty((streams, LANES)), np.empty((streams, LANES))
    x, total = np.empty(LANES), 0.0
    for first in range(0, n, LANES):
        lanes = min(LANES, n - first)
        for r in range(rows):
            for i in range(streams):
                source = effective[r, i, first:]
                for b in range(lanes):
                    re[r, i, b], im[r, i, b] = source[b].real, source[b].imag
        for i in range(streams):
            for j in range(streams):
                for b in range(LANES):
                    x[b] = 0.0
                for r in range(rows):
                    p, q, s, t = re[r, i], im[r, i], re[r, j], im[r, j]
                    for b in range(LANES):
                        x[b] += (p[b] - q[b]) * s[b] + (p[b] + q[b]) * t[b]
                for b in range(LANES):
                    packed[i * streams + j, b] = x[b]
        elimination_terms(packed, streams, True)  # leaves pack(E)
        for j in range(streams):
            for b in range(lanes):
                error = min(max(packed[j * streams + j, b], 1e-30), 1.0)
                root = np.sqrt(np.sqrt(error))
                piece = min(int(root * len(spline)), len(spline) - 1)
                u, c3, c2 = root - piece / len(spline), spline[piece, 0], spline[piece, 1]
                total += ((c3 * u + c2) * u + spline[piece, 2]) * u + spline[piece, 3]
                weights[j, b] = -((3 * c3 * u + 2 * c2) * u + spline[piece, 2]) * root / (4 * error)
        if not with_gradient:
            continue
        for i in range(streams):
            for j in range(streams):
                ij, ji = packed[i * streams + j], packed[j * streams + i]
                for b in range(LANES):
                    error_re[i, j, b] = 0.5 * (ij[b] + ji[b])
                    error_im[i, j, b] = 0.5 * (ij[b] - ji[b])
        for r in range(rows):  # the gradient is M E diag(weights) E
            _times(re[r], im[r], error_re, error_im, row_re, row_im)
            for j in range(streams):
                for b in range(lanes):
                    row_re[j, b] *= weights[j, b]
                    row_im[j, b] *= weights[j, b]
            _times(row_re, row_im, error_re, error_im, re[r], im[r])
            for j in range(streams):
                target = effective[r, j, first:]
                for b in range(lanes):
                    target[b] = complex(re[r, j, b], im[r, j, b])
    return total


@kernel
def _times(
    row_re: Array, row_im: Array, matrix_re: Array, matrix_im: Array, out_re: Array, out_im: Array
) -> None:
    """Multiply a complex row by a complex matrix, in every lane."""
    for j in range(len(out_re)):
        for b in range(LANES):
            out_re[j, b], out_im[j, b] = 0.0, 0.0
        for i in range(len(row_re)):
            for b in range(LANES):
                p, q, s, t = row_re[i, b], row_im[i, b], matrix_re[i, j, b], matrix_im[i, j, b]
                out_re[j, b] += p * s - q * t
                out_im[j, b] += p * t + q * s
