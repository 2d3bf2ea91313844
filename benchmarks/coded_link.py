"""Real bits through Sionna's 5G LDPC code and detectors, beside our predicted rates.

`make bench-ldpc` runs this in an environment of its own, and rewrites notebooks/coded_link.csv.
"""

from pathlib import Path

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import Mapper
from sionna.phy.mimo import LinearDetector, MaximumLikelihoodDetector

import paperlib as pl
from paperlib.lab.plotted import write_table

CODE_BITS, ITERATIONS, BLOCKS, FAILURES_ALLOWED, REPEATS = 8640, 40, 12, 1, 4
PAYLOADS = range(CODE_BITS // 5 + 24, int(0.94 * CODE_BITS), 24)  # the code rates that 5G has
LINKS = ((2, -10), (4, 0))  # the paper's example, and the SNR in dB
OUTPUT = Path(__file__).parents[1] / "notebooks" / "coded_link.csv"


def failures(channel, design, receiver, payload, seed):
    """Count failed blocks. Each is one codeword, interleaved over all streams and many channels."""
    rng, streams = np.random.default_rng(seed), design.n_streams
    bits_per_symbol = int(np.log2(len(pl.constellation(design.settings.modulation))))
    uses = BLOCKS * CODE_BITS // (streams * bits_per_symbol)
    matrices = channel.sample(uses, seed) @ design.precoder * 10 ** (design.settings.snr_db / 20)
    noise = rng.standard_normal((uses, channel.n_rx, 2)) @ [1, 1j] / np.sqrt(2)
    matrices, noise = (torch.from_numpy(each).to(torch.complex64) for each in (matrices, noise))
    order = torch.from_numpy(rng.permutation(CODE_BITS))

    encoder = LDPC5GEncoder(payload, CODE_BITS)
    message = torch.from_numpy(rng.integers(2, size=(BLOCKS, payload))).float()
    sent = Mapper("qam", bits_per_symbol)(encoder(message)[:, order]).reshape(uses, streams, 1)
    qam = {"constellation_type": "qam", "num_bits_per_symbol": bits_per_symbol}
    if receiver == "lmmse":
        detector = LinearDetector("lmmse", "bit", "app", **qam)
    else:
        detector = MaximumLikelihoodDetector("bit", "app", streams, **qam)
    covariance = torch.eye(channel.n_rx, dtype=torch.complex64).expand(uses, -1, -1)
    ratios = detector((matrices @ sent)[..., 0] + noise, matrices, covariance)
    decoder = LDPC5GDecoder(encoder, num_iter=ITERATIONS)
    decoded = decoder(ratios.reshape(BLOCKS, CODE_BITS)[:, torch.argsort(order)])
    return int((decoded != message).any(dim=1).sum())


def highest_rate(channel, design, receiver, predicted, seed):
    """Bisect on the payload, between 65% and 105% of the `predicted` rate."""
    full = design.n_streams * np.log2(len(pl.constellation(design.settings.modulation)))
    payloads = [k for k in PAYLOADS if 0.65 < full * k / CODE_BITS / predicted < 1.05]
    works, fails = -1, len(payloads)
    while fails - works > 1:
        middle = (works + fails) // 2
        if failures(channel, design, receiver, payloads[middle], seed) <= FAILURES_ALLOWED:
            works = middle
        else:
            fails = middle
    assert 0 <= works < len(payloads) - 1, "the coded rate lies outside the range searched"
    return full * payloads[works] / CODE_BITS


def rows():
    for number, snr_db in LINKS:
        channel = pl.example(number).channel
        joint = pl.design_precoder(channel, "qpsk", snr_db)
        schemes = [
            ("paper", "lmmse", pl.design_precoder(channel, "qpsk", snr_db, method="paper")),
            ("joint", "lmmse", joint),
            ("joint", "ml", joint),
            ("eigenbeams", "lmmse", pl.design_link(channel, snr_db, method="eigenbeams")),
            ("paths", "lmmse", pl.design_link(channel, snr_db, method="paths")),
            ("design_link", "lmmse", pl.design_link(channel, snr_db)),
        ]
        for name, receiver, design in schemes:
            link = channel, design.precoder, design.settings.modulation, snr_db
            predicted = pl.average_mutual_information(*link, samples=100_000, receiver=receiver)
            seeds = pl.spawn_seeds(0, REPEATS)
            rates = [highest_rate(channel, design, receiver, predicted.value, s) for s in seeds]
            coded = pl.Estimate(float(np.mean(rates)), float(np.std(rates, ddof=1) / REPEATS**0.5))
            print(f"Example {number}, {name}, {receiver}: {predicted}, coded {coded}", flush=True)
            yield number, snr_db, name, receiver, *predicted, *coded


if __name__ == "__main__":
    config.device = "cpu"
    columns = ["example", "snr_db", "design", "receiver"]
    columns += ["predicted", "predicted_stderr", "coded", "coded_stderr"]
    with torch.no_grad():
        write_table(OUTPUT, columns, list(rows()))
