"""The ceiling for every design from statistical CSI."""

import numpy as np

from ....model import checks, slips
from ....model.channel import Channel, checked_channel
from ....model.checks import Array
from ....model.design import Design
from ....model.linear_algebra import adjoint, left_singular, single_threaded, unit_power
from ....model.randomness import generator
from ....rates.coupling import path_coupling, receive_factor, within_range
from ....rates.estimates import Estimate, estimate
from ....rates.fading import Fading, unit_gains
from ....rates.gaussian_inputs import spectral_efficiency
from ....rates.monte_carlo import block_sizes
from ....rates.receivers import LMMSE_AMPLITUDE
from ..search.refine import polish

_TRAINING_DRAWS = 2048
_GAP = 1e-3  # of the rate: what the solver may leave on its own draws


def capacity(channel: Channel, snr_db: float, *, samples: int = 20_000, seed: int = 0) -> Estimate:
    """Estimate the largest E log₂ det(I + H Q Hᴴ/σ²) over tr Q = 1, in bit/s/Hz.

    No hardware, alphabet or receiver gets more while the transmitter knows only the statistics.
    The best Q on one set of draws is scored on `samples` fresh ones.

    Examples
    --------
    >>> print(f"{pl.capacity(pl.example(4).channel, -20).value:.1f}")
    0.9
    """
    sizes, rng = block_sizes(samples), generator(seed, "scoring")
    with single_threaded(), slips.quietly():
        root = _best_root(checked_channel(channel), snr_db, generator(seed, "training"))
        fading = Fading(channel, snr_db, root.shape[1])
        effective = fading.at(root).effective
        draws = (effective(fading.draw(rng, n)) for n in sizes)
        return estimate(np.asarray(spectral_efficiency(np.moveaxis(m, 2, 0), 0)) for m in draws)


def _best_root(channel: Channel, snr_db: float, rng: np.random.Generator) -> Array:
    """Return P with P Pᴴ = Q. The problem is concave in Q, so λ_max(∇) − tr(Q∇) bounds the rest."""
    basis, factor = left_singular(channel.weighted_tx)[0], receive_factor(channel)
    coupling = within_range("channel", path_coupling(channel, snr_db) @ basis, LMMSE_AMPLITUDE)
    shape = _TRAINING_DRAWS, len(factor), basis.shape[1]
    checks.stack_size("channel, drawn for its capacity,", shape)
    gains = channel.by_column(
        unit_gains(rng, channel.n_paths, _TRAINING_DRAWS, channel.line_of_sight, True)
    )
    matrices = np.stack([(gains.T * row) @ coupling for row in factor], axis=1)
    rows = matrices.reshape(-1, shape[2])

    def effective(root: Array) -> tuple[Array, Array]:
        product = (rows @ root).reshape(*shape[:2], -1)
        return product, np.eye(root.shape[1]) + adjoint(product) @ product

    def objective(root: Array) -> tuple[float, Array]:
        product, gram = effective(root)
        slopes = (product @ np.linalg.inv(gram)).reshape(len(rows), -1)
        nats = np.linalg.slogdet(gram)[1].mean()
        return nats, adjoint(adjoint(slopes) @ rows) / shape[0]

    total = adjoint(rows) @ rows
    root = unit_power(np.eye(shape[2], min(4, shape[2]), dtype=complex))
    for _ in range(16):
        start = Design(np.eye(shape[2], dtype=complex), root)
        design = polish(objective, start, 200, _GAP**2 / 100, phases=False)
        product, gram = effective(root := design.digital)
        seen = np.linalg.solve(np.linalg.cholesky(gram), adjoint(product) @ matrices)
        seen = seen.reshape(-1, shape[2])
        slope = (total - adjoint(seen) @ seen) / shape[0]  # ∇ = E Hᴴ(I + H Q Hᴴ)⁻¹H
        values, vectors = np.linalg.eigh(slope)
        wanting = values - np.vdot(root, slope @ root).real > _GAP * design.history[-1] + 1e-12
        if not wanting.any():
            break
        widened = np.hstack([root, 0.1 * vectors[:, wanting][:, -root.shape[1] :]])
        directions, amplitudes = left_singular(widened)
        root = unit_power(directions * amplitudes)
    else:
        raise RuntimeError(f"capacity did not converge at snr_db={snr_db}: try another seed.")
    return basis @ root
