"""What both checks share: a traced scene, the manual's recipes, and scoring without paperlib."""

import itertools
import re
from pathlib import Path

import numpy as np

import paperlib as pl

SNR_DB = -12
PAGE = (Path(__file__).parents[2] / "docs" / "simulators.md").read_text("utf-8")
SIONNA, DEEPMIMO, SIONNA_ANGLES, DEEPMIMO_ANGLES = re.findall(r"```python\n(.*?)```", PAGE, re.S)
SOLVER = {"max_depth": 3, "samples_per_src": 100_000, "synthetic_array": True}


def traced(tx_array, rx_array, look_at=False):
    """Trace a scene that ships with Sionna RT, from a turned and tilted transmitter."""
    from sionna import rt

    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = 28e9
    scene.tx_array, scene.rx_array = rt.PlanarArray(**tx_array), rt.PlanarArray(**rx_array)
    receiver = rt.Receiver("rx", position=[10, -3, 1.5], orientation=[2.5, -0.2, 0.1])
    transmitter = rt.Transmitter("tx", position=[-25, 3, 14], orientation=[0.4, 0.2, 0.15])
    scene.add(transmitter)
    scene.add(receiver)
    if look_at:
        transmitter.look_at(receiver)
    return scene, rt.PathSolver()(scene, **SOLVER)


def rate_on(matrices, line_of_sight, precoder, samples=20_000):
    """Send QPSK through the tool's matrices, each faded except the line of sight."""
    rng = np.random.default_rng(0)
    matrices = np.nan_to_num(matrices).astype(complex)
    n_rx, n_tx, n_paths = matrices.shape
    matrices *= np.sqrt(n_rx * n_tx * 10 ** (SNR_DB / 10)) / np.linalg.norm(matrices)
    symbols = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)
    x = np.array(list(itertools.product(symbols, repeat=precoder.shape[1]))).T
    images, bits = np.einsum("rtp,ts->rsp", matrices, precoder), []
    for _ in range(samples):
        gains, noise = (rng.standard_normal((n, 2)) @ [1, 1j] / np.sqrt(2) for n in (n_paths, n_rx))
        if line_of_sight is not None:
            gains[line_of_sight] = 1
        points = images @ gains @ x
        received = points[:, rng.integers(x.shape[1])] + noise
        excess = np.sum(abs(received[:, None] - points) ** 2, axis=0) - np.sum(abs(noise) ** 2)
        bits.append(np.log2(x.shape[1] / np.exp(-excess).sum()))
    return pl.Estimate(np.mean(bits), np.std(bits) / np.sqrt(samples))


def check(title, names, precoder):
    """Fail unless the tool sees the rate that we report, and wrong phases would show."""
    link = names["channel"], names["design"].precoder, "qpsk", SNR_DB
    reported = pl.average_mutual_information(*link, samples=50_000)
    tool = names["matrices"], names["line_of_sight"]
    real = rate_on(*tool, precoder)
    ramp = np.exp(1j * np.arange(len(precoder)))[:, None]
    missteered = rate_on(*tool, ramp * precoder, samples=2000)
    print(f"{title}: {link[0]}\n    reported {reported}, real {real}, missteered {missteered}")
    assert names["line_of_sight"] is not None, "the scene has a line of sight"
    assert abs(real.value - reported.value) < 4 * np.hypot(real.stderr, reported.stderr)
    assert missteered.value < 0.7 * real.value
