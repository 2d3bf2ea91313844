"""How good designs from samples are, whether their printed rates hold, and what a fit costs."""

import time
import tracemalloc

import numpy as np

import paperlib as pl
from paperlib import lab

CHANNELS = 30
CASES = (
    (20, -np.inf),
    (200, 10),
    (20, 0),
    (20, 10),
)  # samples, and their noise over the signal (dB)


def noisy(channel, n, noise_db, seed):
    noise = np.random.default_rng(seed).standard_normal((n, channel.n_rx, channel.n_tx, 2))
    return channel.sample(n, seed) + noise @ [1, 1j] * np.sqrt(10 ** (noise_db / 10) / 2)


def rate(channel, design, receiver="lmmse"):
    link = channel, design.precoder, design.settings.modulation, design.settings.snr_db
    return pl.average_mutual_information(*link, samples=20_000, receiver=receiver).value


def covariance_eigenbeams(samples, channel, snr_db):
    """The plain rival. It is even told its best streams and modulation on the true channel."""
    beams = lab.leading_vectors(np.vstack(samples).conj().T, 4)
    known = pl.Channel(np.eye(4), beams, [4, 3, 2, 1])
    choices = pl.design_link(known, snr_db, method="eigenbeams").choices
    return max(rate(channel, choice.design) for choice in choices)


def one_channel(seed):
    link_seed, sample_seed, *angle_seeds = pl.spawn_seeds(seed, 4)
    rng = np.random.default_rng(link_seed)
    antennas, paths, snr_db = rng.integers(4, 33), rng.integers(3, 13), rng.uniform(-20, 0)
    angles = (pl.laplacian_angles(paths, seed=each) for each in angle_seeds)
    channel = pl.Channel.from_angles(antennas, 64, *angles)
    best, rows = rate(channel, pl.design_link(channel, snr_db)), []
    for n, noise_db in CASES:
        samples = noisy(channel, n, noise_db, sample_seed)
        plain = covariance_eigenbeams(samples, channel, snr_db)
        try:
            fit = pl.Channel.from_samples(samples)
            held = pl.HeldOut(fit)
        except ValueError:  # too few samples for their noise
            rows.append([np.nan] * 5)
            continue
        design = pl.design_link(fit, snr_db)
        printed = held.rate([pl.design_link(half, snr_db) for half in held.halves])
        rows.append(np.array([rate(channel, design), plain, rate(fit, design), *printed]) / best)
    return rows


def quality():
    results = 100 * np.array(pl.sweep(one_channel, pl.spawn_seeds(0, CHANNELS)))
    print(f"Per cent of the rate that the true statistics give, over {CHANNELS} channels")
    for (n, noise_db), rows in zip(CASES, results.swapaxes(0, 1), strict=True):
        gets, plain, own, printed, error = rows[np.isfinite(rows[:, 0])].T
        print(f"{n} samples, noise {noise_db:g} dB; refused: {CHANNELS - len(gets)}")
        columns = {"gets": gets, "eigenbeams": plain, "says on its fit": own, "printed": printed}
        print("   ", "; ".join(f"{name} {lab.mean(v):.1f}" for name, v in columns.items()))
        over = [int(np.sum(printed > gets + k * error)) for k in (1, 2)]
        print(f"    worst {gets.min():.1f}; printed over 1 and 2 standard errors too high: {over}")


def cost():
    for n in (10_000, 100_000):
        samples = noisy(pl.example(4).channel, n, 0, 0)
        tracemalloc.start()
        start = time.perf_counter()
        pl.Channel.from_samples(samples)
        seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{n} samples of 4 × 64: {seconds:.2f} s, {peak / samples.nbytes:.1f} × their memory")


if __name__ == "__main__":
    cost()
    quality()
