"""What a careful NumPy user would write. The bounds' baselines are in paperlib.paper.formulas."""

import numpy as np
from scipy.optimize import minimize

import paperlib as pl
from paperlib.model.constellations import points_of, symbol_vectors
from paperlib.model.randomness import complex_normal


def batched_rate(channel, precoder, modulation, snr_db, samples, batch=100):
    """Average the paper's integrand with a random data vector per draw, in batches."""
    x, rng = symbol_vectors(points_of(modulation), precoder.shape[1]), np.random.default_rng(0)
    scale = np.sqrt(channel.n_rx * channel.n_tx * 10 ** (snr_db / 10) / channel.n_paths)
    paths, bits = scale * channel.weighted_tx.conj().T @ precoder, []
    for _ in range(-(-samples // batch)):
        images = channel.rx_steering @ (complex_normal(rng, batch, channel.n_paths, 1) * paths) @ x
        noise = complex_normal(rng, batch, channel.n_rx)
        received = images[np.arange(batch), :, rng.integers(x.shape[1], size=batch)] + noise
        error = (received[:, :, None] - images).view(float)
        d = np.einsum("brk,brk->bk", error, error).reshape(batch, -1, 2).sum(axis=2)
        d -= np.sum(np.abs(noise) ** 2, axis=1, keepdims=True)
        bits.extend(np.log2(x.shape[1]) - np.log2(np.exp(-d).sum(axis=1)))
    return pl.Estimate(np.mean(bits), np.std(bits, ddof=1) / np.sqrt(len(bits)))


def scipy_digital_precoder(matrix, modulation, snr_db, draws, restarts=3):
    """Run L-BFGS with an exact gradient on the paper's formula: all pairs × `draws` of noise."""
    rng, n = np.random.default_rng(0), matrix.shape[1]
    root = np.linalg.qr(matrix, mode="r") * 10 ** (snr_db / 20)
    x = symbol_vectors(points_of(modulation), n)
    count = x.shape[1]
    pairs = (x[:, :, None] - x[:, None, :]).reshape(n, -1)
    noise = complex_normal(rng, draws, n)

    def loss(vector):
        norm = np.linalg.norm(vector)
        digital = vector.view(complex).reshape(n, n) / norm
        images = root @ digital @ pairs
        d = np.sum(np.abs(images) ** 2, axis=0) + 2 * (noise.conj() @ images).real
        terms = np.exp(-d).reshape(draws, count, count)
        sums = terms.sum(axis=2, keepdims=True)
        weights = (terms / sums).reshape(draws, -1) / (draws * count * np.log(2))
        slope = root.conj().T @ (images * weights.sum(axis=0) + noise.T @ weights) @ pairs.conj().T
        slope -= np.vdot(digital, slope).real * digital
        return np.log2(sums).mean() - np.log2(count), -2 * slope.ravel().view(float) / norm

    starts = rng.standard_normal((restarts, 2 * n * n))
    runs = [
        minimize(loss, s, jac=True, method="L-BFGS-B", options={"ftol": 1e-4}) for s in starts / n
    ]
    best = min(runs, key=lambda run: run.fun).x
    return best.view(complex).reshape(n, n) / np.linalg.norm(best)
