"""Whole jobs, timed on this checkout and on release 1.0 by turns, with the same interpreter.

The rows on ray-traced channels need PAPERLIB_TEST_DATA, as CONTRIBUTING.md describes.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from timing import duration

RELEASE = "80490f3"
ROOT = Path(__file__).parents[1]
# The release's command, which later versions keep alive.
COMMAND = ["-m", "paperlib.edge.lab"]
DESIGN = """
import sys, time, paperlib as pl
source, modulation, snr_db, rounds = sys.argv[1:]
channel = pl.example(1).channel if source == "Example 1" else pl.read_channel(source)
pl.design_precoder(channel, modulation, float(snr_db), n_streams=2)  # compiles
times = []
for _ in range(int(rounds)):
    start = time.perf_counter()
    design = pl.design_precoder(channel, modulation, float(snr_db))
    times.append(time.perf_counter() - start)
link = channel, design.precoder, modulation, float(snr_db)
print(min(times), pl.average_mutual_information(*link, samples=50_000))
"""


def unpack(scratch):
    """Return copies of both versions, neither of which has compiled anything yet."""
    old, new = scratch / "release", scratch / "now"
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    tarfile.TarFile(fileobj=io.BytesIO(archive.stdout)).extractall(old)
    for folder in ("paperlib", "notebooks"):
        shutil.copytree(ROOT / folder, new / folder, ignore=shutil.ignore_patterns("__pycache__"))
    return new, old


def python(tree, *arguments):
    environment = os.environ | {"PYTHONPATH": str(tree), "PAPERLIB_PROGRESS": "0"}
    options = {"cwd": tree, "env": environment, "encoding": "utf-8", "check": True}
    return subprocess.run([sys.executable, *arguments], stdout=subprocess.PIPE, **options).stdout


def design(tree, *arguments):
    seconds, rate = python(tree, "-c", DESIGN, *arguments).strip().split(" ", 1)
    return float(seconds), rate


def command(tree, *arguments):
    start = time.perf_counter()
    printed = python(tree, *COMMAND, *arguments, "--out", "results")
    return time.perf_counter() - start, printed


def report(work, now, then):
    times = duration(now[0]), duration(then[0]), f"{then[0] / now[0]:.1f}×"
    print("|", " | ".join([work, *times, *now[1:], *then[1:]]), "|", flush=True)


def figure_rows(trees):
    runs = [command(tree, "figures") for tree in trees]
    seconds = [[*map(float, re.findall(r"done in (\d+) s", printed))] for _, printed in runs]
    report("Figs. 1–6, compiling included", *([sum(each[:6])] for each in seconds))
    report("Fig. 4 alone", *([each[3]] for each in seconds))
    report("Notebook 07", *([each[6]] for each in seconds))
    report("`make figures`, now with notebooks 09, 10 and 13", *(run[:1] for run in runs))


def ray_traced_rows(trees, folder):
    for name in ("StreetCanyon", "DataCenter"):
        link = folder / f"{name}.json", "qpsk", "-15", "3"
        report(f"Joint design, {name}", *(design(tree, *link) for tree in trees))
    runs = (command(tree, "channel", folder / "DataCenter.json") for tree in trees)
    report("`make channel` on DataCenter", *(run[:1] for run in runs))


if __name__ == "__main__":
    print("| Work | Now | Release 1.0 | Ratio | Rate now | Rate then |\n|:--" + "|--:" * 5 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        trees = unpack(Path(scratch))
        figure_rows(trees)
        link = "Example 1", "16qam", "-10", "1"
        report("Joint design, four 16QAM streams", *(design(tree, *link) for tree in trees))
        if data := os.environ.get("PAPERLIB_TEST_DATA"):
            ray_traced_rows(trees, Path(data).resolve() / "nist-qd")
        else:
            print("Set PAPERLIB_TEST_DATA for the rows on ray-traced channels.", file=sys.stderr)
