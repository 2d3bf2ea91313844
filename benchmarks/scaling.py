"""How time and memory grow with antennas, paths, samples and subcarriers, on one thread."""

import tracemalloc
from functools import partial

import numpy as np
from timing import best_seconds, duration

import paperlib as pl
from paperlib import lab
from paperlib.model.linear_algebra import single_threaded

SIZES = [(64, 6), (640, 6), (64, 12), (64, 40), (64, 60), (64, 300)]


def link(n_tx, n_paths):
    angles = (pl.laplacian_angles(n_paths, mean=0.8, seed=seed) for seed in (0, 1))
    channel = pl.Channel.from_angles(16, n_tx, *angles)
    return channel, pl.dynamic_subarrays(channel.weighted_tx, 4) / 2, "qpsk", -15


def size_row(n_tx, n_paths):
    arguments = link(n_tx, n_paths)
    times = best_seconds(
        lambda: pl.approximate_bound(*arguments),
        lambda: pl.lower_bound(*arguments),
        lambda: pl.average_mutual_information(*arguments),
        lambda: pl.design_precoder(arguments[0], "qpsk", -15, method="paper"),
        lambda: pl.design_precoder(arguments[0], "qpsk", -15),
        lambda: pl.design_link(arguments[0], -15),
        rounds=2,
    )
    print(f"| {n_tx} | {n_paths} |", " | ".join(map(duration, times)), "|", flush=True)


def time_and_memory(job):
    (seconds,) = best_seconds(job, rounds=2)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{duration(seconds)} | {peak / 1e6:.1f} MB"


def sample_row(samples):
    arguments = link(64, 6)
    cost = time_and_memory(lambda: pl.average_mutual_information(*arguments, samples=samples))
    print(f"| {samples:,} | {cost} |")


def subcarrier_row(count):
    """Five taps of ten rays each, between square arrays of 36 and 144 antennas."""
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, (4, 5, 1)) + rng.laplace(0, 0.12, (4, 5, 10))
    rx = pl.steering((6, 6), *angles[:2].reshape(2, 50))
    tx = pl.steering((12, 12), *angles[2:].reshape(2, 50))
    gains = rng.standard_normal((50, 2)) @ [1, 1j] * np.sqrt(36 * 144 / 100)
    delays = np.exp(-2j * np.pi * np.outer(range(count), np.arange(50) // 10) / count)
    stack = (rx * (gains * delays)[:, None]) @ tx.conj().T
    jobs = (
        partial(pl.design_mixed, stack, "gaussian", 0, n_rf=5, architecture=architecture)
        for architecture in ("dynamic", "full")
    )
    print(f"| {count} |", " | ".join(map(time_and_memory, jobs)), "|", flush=True)


def other_rows():
    channel, standard = pl.example(2).channel, pl.cdl("A", 16, 64)
    wide = {"n_rf": 8, "n_streams": 8, "receiver": "lmmse"}
    explorer = lab.Explorer(
        standard, 16, 64, modulation="qpsk", snr_db=-15, n_rf=4, n_streams=4, seed=0
    )
    jobs = {
        "`design_link`, Example 2 at −10 dB": lambda: pl.design_link(channel, -10),
        "the same for `ml`": lambda: pl.design_link(channel, -10, receiver="ml"),
        "the same for `ideal`": lambda: pl.design_link(channel, -10, receiver="ideal"),
        "Eight 256QAM streams for `lmmse`, CDL-A": lambda: pl.design_precoder(
            standard, "256qam", 10, **wide
        ),
        "One answer of the explorer, CDL-A": explorer._redraw,
    }
    for work, job in jobs.items():
        print(f"| {work} | {duration(best_seconds(job, rounds=1)[0])} |", flush=True)


if __name__ == "__main__":
    with single_threaded():
        print("| Antennas | Paths | L_A | L | Monte Carlo | Paper's design | Joint design | Link |")
        print("|--:" * 8 + "|")
        for size in SIZES:
            size_row(*size)
        print("\n| Samples | Monte Carlo | Peak memory |\n|--:|--:|--:|")
        for samples in (3000, 30_000, 300_000):
            sample_row(samples)
        print("\n| Subcarriers | Dynamic | Peak memory | Fully connected | Peak memory |")
        print("|--:" * 5 + "|")
        for count in (128, 1280):
            subcarrier_row(count)
        print("\n| Work | Time |\n|:--|--:|")
        other_rows()
