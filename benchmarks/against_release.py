"""Whole jobs, timed on this checkout and on release 1.0 by turns, with the same interpreter.

The rows on ray-traced channels need PAPERLIB_TEST_DATA, as CONTRIBUTING.md describes.
"""

import io
import os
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


def design(*arguments):
    def job(tree):
        seconds, rate = python(tree, "-c", DESIGN, *arguments).strip().split(" ", 1)
        return float(seconds), rate

    return job


def command(*arguments):
    def job(tree):
        start = time.perf_counter()
        python(tree, *COMMAND, *arguments, "--out", "results")
        return time.perf_counter() - start, ""

    return job


def jobs():
    yield "Figs. 1–6, compiling included", command("figures", *"123456")
    yield "Notebook 07", command("figures", "7")
    yield "Joint design, four 16QAM streams", design("Example 1", "16qam", "-10", "1")
    if "PAPERLIB_TEST_DATA" not in os.environ:
        print("Set PAPERLIB_TEST_DATA for the rows on ray-traced channels.", file=sys.stderr)
        return
    folder = Path(os.environ["PAPERLIB_TEST_DATA"]).resolve() / "nist-qd"
    for name in ("StreetCanyon", "DataCenter"):
        yield f"Joint design, {name}", design(str(folder / f"{name}.json"), "qpsk", "-15", "3")
    yield "`make channel` on DataCenter", command("channel", str(folder / "DataCenter.json"))


if __name__ == "__main__":
    print("| Work | Now | Release 1.0 | Ratio | Rate now | Rate then |\n|:--" + "|--:" * 5 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        trees = unpack(Path(scratch))
        for work, job in jobs():
            (now, rate), (then, old_rate) = map(job, trees)
            cells = work, duration(now), duration(then), f"{then / now:.1f}×", rate, old_rate
            print("|", " | ".join(cells), "|", flush=True)
