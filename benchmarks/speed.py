"""Each fast path beside its baseline, on one thread. Fails if the two disagree."""

import subprocess
import sys

import numpy as np
from baselines import batched_rate, scipy_digital_precoder
from timing import best_seconds, duration

import paperlib as pl
from paperlib.model.linear_algebra import single_threaded, unit_power
from paperlib.paper import formulas as literal

CHANNEL = pl.example(1).channel
PRECODER = pl.dynamic_subarrays(CHANNEL.weighted_tx, 4) / 2
LINK = CHANNEL, PRECODER, "qpsk", -15
BOUNDS = (pl.approximate_bound, False), (pl.lower_bound, True)
PEAK_MEMORY = """
import resource, sys, time, paperlib as pl
channel = pl.example(1).channel
precoder = pl.dynamic_subarrays(channel.weighted_tx, 4) / 2
pl.lower_bound(channel, precoder, "qpsk", -15)
start = time.perf_counter()
pl.lower_bound(channel, precoder, "16qam", -15)
unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
print(f"first 16QAM call {time.perf_counter() - start:.2f} s, process peak {peak:.0f} MB")
"""


def report(work, ours, baseline, rounds=7):
    fast, slow = best_seconds(ours, baseline, rounds=rounds)
    ratio = f"{slow / fast:.{2 if slow < 10 * fast else 0}f}×"
    print(f"| {work} | {duration(fast)} | {duration(slow)} | {ratio} |", flush=True)


def report_gradient(with_gradient, value):
    both, alone = best_seconds(with_gradient, value)
    cost = f"{both / alone:.1f}× the time"
    print(f"| the same with its gradient | {duration(both)} | {duration(alone)} | {cost} |")


def bound_rows(function, exact):
    def ours():
        return function(*LINK, shifted=True)

    def baseline():
        return literal.bound(*LINK, exact=exact)

    def with_gradient():
        return pl.Bound(CHANNEL, "qpsk", -15, exact=exact)(PRECODER)[0]

    np.testing.assert_allclose([ours(), with_gradient()], baseline(), rtol=1e-10)
    report(f"`{function.__name__}`, four QPSK streams", ours, baseline)
    report_gradient(with_gradient, ours)


def qam_row():
    two_columns = unit_power(PRECODER[:, :2])  # the most that the baseline can check
    two_streams = CHANNEL, two_columns, "16qam", -15
    ours = pl.lower_bound(*two_streams, shifted=True)
    np.testing.assert_allclose(ours, literal.bound(*two_streams, exact=True), rtol=1e-10)
    report(
        "`lower_bound`, four 16QAM streams, against the QPSK baseline",
        lambda: pl.lower_bound(CHANNEL, PRECODER, "16qam", -15),
        lambda: literal.bound(*LINK, exact=True),
    )
    bound = pl.Bound(CHANNEL, "16qam", -15)
    report_gradient(lambda: bound(PRECODER), lambda: bound.value(PRECODER))
    child = subprocess.run([sys.executable, "-c", PEAK_MEMORY], capture_output=True, check=True)
    return child.stdout.decode().strip()


def monte_carlo_row():
    ours, pilot = pl.average_mutual_information(*LINK), batched_rate(*LINK, 3000)
    samples = round(3000 * (pilot.stderr / ours.stderr) ** 2)
    theirs = batched_rate(*LINK, samples)
    np.testing.assert_allclose(ours.value, theirs.value, atol=4 * np.sqrt(2) * ours.stderr)
    report(
        "`average_mutual_information`, at equal standard error",
        lambda: pl.average_mutual_information(*LINK),
        lambda: batched_rate(*LINK, samples),
    )
    return f"rate {ours} from 3000 draws, baseline {theirs} from {samples}"


def precoder_row(snr_db=-17.5):
    channel = pl.example(3).channel
    matrices = (
        channel.sample(30) @ pl.design_precoder(channel, "bpsk", snr_db, method="paper").analog
    )

    def ours():
        return [pl.digital_precoder(matrix, "bpsk", snr_db) for matrix in matrices]

    def baseline(draws):
        return [scipy_digital_precoder(matrix, "bpsk", snr_db, draws) for matrix in matrices]

    def rates(precoders):
        links = enumerate(matrices @ precoders)
        return [
            pl.mutual_information(m, "bpsk", snr_db, samples=20_000, seed=s)[0] for s, m in links
        ]

    # The baseline gets the fewest noise draws that bring it within 0.002 bit/s/Hz of our rate.
    notes, our_rates = [], np.array(rates(ours()))
    for draws in (32, 64, 128, 256, 512, 1024):
        lead = our_rates - rates(baseline(draws))
        error = lead.std(ddof=1) / np.sqrt(len(lead))
        seconds = best_seconds(lambda d=draws: baseline(d), rounds=1)[0]
        notes.append(
            f"{draws} draws: {duration(seconds)}, our lead {lead.mean():.4f} ± {error:.4f}"
        )
        if lead.mean() < 0.002:
            break
    assert lead.mean() > -2 * error, "the baseline found better precoders"
    report("`digital_precoder`, 30 channels of Example 3", ours, lambda: baseline(draws), 3)
    return "SciPy precoder with " + "; ".join(notes)


if __name__ == "__main__":
    print("| Work | Ours | Baseline | Ratio |\n|:--|--:|--:|--:|")
    # Once this is freed glibc reuses memory, which spares the baselines' page faults.
    np.ones(3_000_000)
    with single_threaded():
        for bound in BOUNDS:
            bound_rows(*bound)
        print("", qam_row(), monte_carlo_row(), precoder_row(), "", sep="\n")
