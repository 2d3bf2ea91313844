"""Users' schemes meet rivals with their own hardware and knowledge."""

import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROOT, random_matrix

import paperlib as pl
from paperlib import lab
from paperlib.beyond.comparison.hardware import hardware_of, need_of
from paperlib.lab.plotted import read_table

EXAMPLE = pl.example(4).channel
SMALL = {"n_tx": 16, "n_rf": 2, "n_streams": 2, "mixed_snrs_db": [-25, -20, -15, -10]}


@pytest.fixture
def compare(tmp_path):
    def build(schemes, own_channel=None, **changes):
        cells = json.loads((ROOT / "notebooks" / "12_your_scheme.ipynb").read_bytes())["cells"]
        (source,) = ("".join(c["source"]) for c in cells if c["metadata"].get("tags"))
        exec("from typing import Optional\n" + source, names := {})
        names |= {"snrs_db": [-15, -10, -5, 0, 5], "samples": 4000, "mixed_channels": 6}
        names |= {"workers": 1, "output_dir": str(tmp_path)} | changes
        return lab.Comparison(lab.Run("12", names), schemes, own_channel)

    yield build
    plt.close("all")


def papers(architecture, **options):
    return lambda channel, snr_db: pl.design_precoder(
        channel, "qpsk", snr_db, method="paper", architecture=architecture, **options
    )


def steered(chains):
    """Return a scheme whose antennas are wired to `chains` for good."""

    def scheme(channel, snr_db):
        wires = np.eye(chains.max() + 1)[chains]
        analog = wires * np.exp(1j * np.angle(channel.tx_steering[:, : wires.shape[1]]))
        return analog, np.eye(wires.shape[1]) / np.linalg.norm(analog)

    return scheme


def verdict(*results, changed=False, chains=4, **stated):
    return hardware_of(
        [need_of(lab.as_design(r, 64), chains) for r in results], 64, changed, stated
    )


@pytest.mark.parametrize("architecture", ["fixed", "dynamic", "full", "digital"])
def test_the_papers_own_design_is_level_with_its_rival(compare, capsys, architecture):
    scheme = papers(architecture, n_rf=2, n_streams=2)
    compare({"copy": scheme}, **SMALL | {"n_tx": 64}).on_the_channel().print_leads()
    head, paper, ours = capsys.readouterr().out.splitlines()
    words = lab.ARCHITECTURE_WORDS[architecture]
    assert head.startswith(f"copy ({words}")
    assert re.search(rf"the paper's design \({words}.*statistical CSI\) by -?0.0+ ±", paper)
    assert re.search(rf"behind this project's design \({words}.*statistical CSI\)", ours)


@pytest.mark.parametrize("decimals", [4, 5])
@pytest.mark.parametrize(("architecture", "watts"), [("dynamic", 2.064), ("full", 2.256)])
def test_rounded_matrices_keep_their_hardware(decimals, architecture, watts):
    design = papers(architecture)(EXAMPLE, -5)
    found = verdict((design.analog.round(decimals), design.digital.round(decimals)))
    assert (found.architecture, found.n_rf, found.watts) == (architecture, 4, pytest.approx(watts))
    if architecture == "dynamic":
        assert verdict(design.precoder.round(decimals)).architecture == "dynamic"


def test_any_f_needs_only_a_chain_for_each_column_and_the_verdict_says_why():
    free = random_matrix(64, 4)
    double, digital = verdict((free, np.eye(4))), verdict(free)
    assert (double.n_rf, double.watts, digital.watts) == (4, pytest.approx(2.512), 17)
    assert "differ in modulus" in double.reason
    assert "return both" in digital.reason


def test_two_chains_per_stream_make_any_precoder():
    assert verdict(random_matrix(64, 2), chains=4).architecture == "full"
    assert verdict(random_matrix(64, 2), chains=3).architecture == "digital"


def test_a_partition_that_never_changes_is_fixed():
    channels = [pl.example(4).redrawn(seed).channel for seed in range(3)]
    interleaved = [steered(np.arange(64) % 4)(channel, 0) for channel in channels]
    assert verdict(*interleaved, changed=True).architecture == "fixed"
    assert verdict(*(f @ b for f, b in interleaved), changed=True).architecture == "fixed"
    assert "One channel cannot show" in verdict(interleaved[0]).reason
    assert verdict(interleaved[0], architecture="fixed").architecture == "fixed"
    switched = [papers("dynamic")(channel, 0) for channel in channels]
    assert verdict(*switched, changed=True).architecture == "dynamic"
    for stated in ({"architecture": "fixed"}, {"n_rf": 3}):
        with pytest.raises(ValueError, match="cannot make these precoders"):
            verdict(*switched, changed=True, **stated)


def test_stated_watts_reach_the_figure(compare, tmp_path, capsys):
    scheme = {"selection": lambda channel, snr_db: (np.eye(16, 2), np.eye(2) / np.sqrt(2))}
    stated = {"name": "antenna selection", "watts": 1.25}
    scores = compare(scheme, hardware=stated, **SMALL).on_the_channel()
    scores.print_rates()
    scores.plot()
    assert "antenna selection, 2 RF chains, which draws 1.250 W" in capsys.readouterr().out
    rate, per_watt = (read_table(tmp_path / f"12{s}.csv")[-1] for s in ("", "_efficiency"))
    assert float(per_watt["efficiency_bit_s_hz_w"]) == pytest.approx(
        float(rate["rate_bit_s_hz"]) / 1.25, 1e-5
    )
    assert plt.gcf().legends[0].texts[0].get_text() == "paper: fully connected"


@pytest.mark.parametrize(
    ("scheme", "changes", "message"),
    [
        (lambda c, snr: random_matrix(64, 6), {}, "sends 6 streams.*n_streams=6 and n_rf=6"),
        (lambda H, c, snr: random_matrix(64, 8), {}, "sends 8 streams"),
        (lambda c, snr: random_matrix(64, 8), {"n_rf": 8, "n_streams": 8}, "n_streams=8"),
        (lambda c: None, {}, "give a function of"),
        (None, {"hardware": {"wats": 2}}, "some of name, architecture"),
        (None, {"random_channels": 1}, "random_channels=1"),
    ],
)
def test_bad_schemes_are_refused_before_anything_is_scored(compare, scheme, changes, message):
    with pytest.raises(ValueError, match=message):
        compare({"mine": scheme}, **changes)


def test_random_channels_are_notebook_14s_and_the_lead_is_a_plain_one(compare, tmp_path, capsys):
    schemes = {"blocks": steered(np.arange(64) // 16), "interleaved": steered(np.arange(64) % 4)}
    scores = compare(schemes, random_channels=6).on_random_channels()
    scores.print_leads()
    scores.plot()
    output = capsys.readouterr().out
    assert "interleaved (fixed subarrays" in output
    snrs, seeds = np.array([-20, -15, -10, -5, 0, 5, 10, 15]), pl.spawn_seeds(0, 6)

    def rates(scheme, seed):
        channel = pl.example(4).redrawn(seed).channel
        links = ((lab.as_design(scheme(channel, s), 64).precoder, "qpsk", s) for s in snrs)
        return [
            pl.average_mutual_information(channel, *k, samples=1500, seed=seed)[0] for k in links
        ]

    own = np.mean([rates(schemes["blocks"], seed) for seed in seeds], axis=0)
    paper = np.mean([rates(papers("fixed", seed=seed), seed) for seed in seeds], axis=0)
    rows = read_table(tmp_path / "12_random.csv")
    plotted = [float(row["rate_bit_s_hz"]) for row in rows if row["curve"] == "fixed subarrays"]
    np.testing.assert_allclose(plotted, paper, atol=0.01)
    targets = np.linspace(3.2, 7.2, 11)
    lag = np.mean(np.interp(targets, own, snrs) - np.interp(targets, paper, snrs))
    printed = re.search(r"behind the paper's design .* by (\S+) ±.*% of 6 channels", output)
    assert float(printed[1]) == pytest.approx(lag, abs=0.15)


def test_a_known_matrix_meets_rivals_with_the_same_knowledge_on_an_own_channel(
    compare, tmp_path, capsys
):
    channel = pl.Channel.from_angles(8, (4, 4), [0.1, 0.6, -0.5], [0.3, -0.2, 0.9], [3, 2, 1])

    def mixed(H, channel, snr_db):
        analog = pl.design_precoder(channel, "bpsk", snr_db, n_rf=2, method="paper").analog
        return analog @ pl.digital_precoder(H @ analog, "bpsk", snr_db, n_streams=2)

    def phases(H, channel, snr_db):
        analog = np.eye(2)[np.arange(16) % 2] * np.exp(-1j * np.angle(H[:2].T))
        return analog, np.eye(2) / 4

    schemes = {"slow": mixed, "fast": phases}
    scores = compare(schemes, channel, gaussian_figure=True, **SMALL).with_known_matrices()
    scores.print_leads()
    scores.plot(gaussian=True)
    lines = capsys.readouterr().out.splitlines()
    assert re.search(
        r"paper's design \(dynamic subarrays, 2 RF chains, mixed CSI\) by 0.0", lines[1]
    )
    assert all("(fixed subarrays, 2 RF chains, instantaneous CSI)" in line for line in lines[3:6])
    matrices = [channel.sample(1, seed)[0] for seed in pl.spawn_seeds(0, 6)]
    links = [H @ np.matmul(*phases(H, channel, 0)) for H in matrices]
    plain = np.mean([np.log2(np.linalg.det(np.eye(2) + m.conj().T @ m / 10).real) for m in links])
    row = read_table(tmp_path / "12_mixed_gaussian.csv")[-1]
    assert float(row["rate_bit_s_hz"]) == pytest.approx(plain, 1e-5)
