"""The experiments that live in notebooks 15 and 16, against plain twins."""

from itertools import product

import nbformat
import numpy as np
import pytest
from helpers import ROOT, random_matrix
from scipy.optimize import approx_fprime

import paperlib as pl
from paperlib.lab.plotted import read_table


def run(number, folder, until=None, **changes):
    (file,) = ROOT.glob(f"notebooks/{number}_*.ipynb")
    names = {"__name__": "__main__"}
    for cell in (cell for cell in nbformat.read(file, 4).cells if cell.cell_type == "code"):
        exec(cell.source, names)
        if cell.metadata.get("tags"):
            names |= {"channels": 2, "samples": 40, "workers": 1, "output_dir": str(folder)}
            names |= changes
        if until and until in cell.source:
            break
    return names


@pytest.mark.parametrize(
    ("vary", "values"),
    [
        ("n_tx", [8, 16]),
        ("n_rx", [1, 8]),
        ("n_rf", [2, 6]),
        ("n_paths", [4, 8]),
        ("spread_deg", [2.5, 20]),
        ("phase_bits", [1, 3]),
        ("snr_db", [-7.5, 0]),
    ],
)
def test_each_axis_gives_the_papers_designs_and_paired_differences(tmp_path, vary, values):
    rates = run(15, tmp_path, "differences = ", vary=vary, values=values)["rates"]
    own = {"n_tx": 64, "n_rx": 4, "n_paths": 5, "n_rf": 4, "snr_db": -5, vary: values[1]}
    seed, sizes = pl.spawn_seeds(0, 2)[1], {k: own[k] for k in ("n_tx", "n_rx", "n_paths")}
    scene = pl.example(4).redrawn(seed, spread=np.radians(own.get("spread_deg", 10)), **sizes)
    for wiring in ("dynamic", "fixed"):
        options = {"n_rf": own["n_rf"], "phase_bits": own.get("phase_bits"), "seed": seed}
        design = pl.design_precoder(
            scene.channel, "qpsk", own["snr_db"], method="paper", architecture=wiring, **options
        )
        link = scene.channel, design.precoder, "qpsk", own["snr_db"]
        rate = pl.average_mutual_information(*link, samples=40, seed=seed)
        assert rates[f"{wiring} subarrays"][1, 1] == pytest.approx(rate.value, abs=1e-3)
    saved = [row["rate_bit_s_hz"] for row in read_table(tmp_path / "15_your_study_rates.csv")]
    dynamic, fixed, _ = np.array(saved, float).reshape(3, 2, 2)
    table = np.genfromtxt(tmp_path / "15_your_study_difference.dat", names=True)
    errors = (dynamic - fixed).std(axis=0, ddof=1) / np.sqrt(2)
    np.testing.assert_allclose(table["dynamic_subarrays"], (dynamic - fixed).mean(0), atol=1e-4)
    np.testing.assert_allclose(table["dynamic_subarrays_stderr"], errors, atol=1e-4)


@pytest.mark.parametrize(
    ("vary", "value"),
    [("ntx", 8), ("n_rf", 65), ("n_tx", 2), ("n_tx", 8.5), ("n_paths", 0), ("phase_bits", 0)]
    + [("spread_deg", -1), ("n_rx", 10**6)],
)
def test_an_impossible_axis_is_refused_before_any_design(tmp_path, monkeypatch, vary, value):
    monkeypatch.setattr(pl, "manifold_ascent", lambda *_: pytest.fail("work was done"))
    with pytest.raises(ValueError, match=f"vary='ntx' is unknown|which {vary} cannot be"):
        run(15, tmp_path, vary=vary, values=[4, value])


def test_l_bfgs_gets_the_true_gradient(tmp_path):
    names = run(15, tmp_path, "def l_bfgs", values=[8])
    channel = pl.example(4).redrawn(0, n_tx=8).channel
    names["minimize"] = lambda loss, start, **_: (loss, start)
    start = pl.dynamic_subarrays(channel.weighted_tx, 2), random_matrix(2, 2)
    loss, x = names["l_bfgs"](pl.Bound(channel, "qpsk", 0, exact=False), *start)
    x = 1.5 * x + 0.1
    np.testing.assert_allclose(loss(x)[1], approx_fprime(x, lambda y: loss(y)[0]), atol=1e-5)


def test_the_exhaustive_gain_is_that_of_a_plain_loop_and_the_search_is_feasible(tmp_path):
    names, a_t = run(16, tmp_path, "def searched"), random_matrix(5, 3)
    turns, best = np.exp(2j * np.pi * np.arange(720) / 720), 0
    for chains in map(np.array, product(range(4), repeat=5)):
        if len(set(chains)) == 4:  # so one subarray is a pair, with one phase to choose
            pair, alone = (a_t[np.bincount(chains)[chains] == size] for size in (2, 1))
            paired = np.sum(np.abs(pair[0] + turns[:, None] * pair[1]) ** 2, axis=1).max() / 2
            best = max(best, paired + np.linalg.norm(alone) ** 2)
    assert names["exhaustive_gain"](a_t) == pytest.approx(best, 1e-4)
    found = names["searched"](a_t, pl.dynamic_subarrays(a_t, 4), 0)
    assert names["gain"](a_t, found) == pytest.approx(best, 1e-4)
    pl.paper.algorithm_1.checked_subarrays(found)
