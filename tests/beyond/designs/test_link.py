"""Designs for practical receivers, and the ceiling above them all."""

import numpy as np
import pytest
from helpers import assert_feasible, random_channel
from scipy.optimize import minimize
from scipy.special import exp1

import paperlib as pl


def rate(channel, design, receiver=None, samples=20_000):
    settings = design.settings
    link = channel, design.precoder, settings.modulation, settings.snr_db
    return pl.average_mutual_information(
        *link, samples=samples, receiver=receiver or settings.receiver
    )


@pytest.mark.parametrize(
    ("number", "snr_db", "floor"),
    [(1, -15, 5.58), (2, -15, 3.34), (2, -10, 5.50), (4, -10, 2.91), (4, 0, 7.12)],
)
def test_design_link_reaches_its_documented_rates(number, snr_db, floor):
    channel = pl.example(number).channel
    design = pl.design_link(channel, snr_db)
    assert_feasible(design)
    assert floor <= rate(channel, design, samples=400_000).value
    assert np.linalg.norm(design.precoder, axis=0).min() ** 2 > 0.1  # no spare stream
    best = max(choice.rate for choice in design.choices)
    (chosen,) = (choice for choice in design.choices if choice.design == design)
    assert (len(design.choices), chosen.n_streams) == (16, design.n_streams)
    assert chosen.rate.value > best.value - 4 * best.stderr


@pytest.mark.parametrize("receiver", ["ml", "lmmse"])
@pytest.mark.parametrize(
    ("architecture", "bits"),
    [("dynamic", None), ("dynamic", 1), ("fixed", 2), ("full", 2), ("digital", None)],
)
def test_a_design_for_a_receiver_beats_the_others_behind_it(receiver, architecture, bits):
    channel = pl.Channel.from_angles(
        4, 12, [0, 0.3, 0.9], [0.5, 0.6, -0.4], [3, 2, 1], line_of_sight=0
    )
    options = {"n_rf": 3, "n_streams": 2, "architecture": architecture, "phase_bits": bits}
    own, beams, ideal = (
        pl.design_precoder(channel, "qpsk", -8, **options, **more)
        for more in ({"receiver": receiver}, {"receiver": receiver, "method": "eigenbeams"}, {})
    )
    for design in (own, beams):
        assert_feasible(design, architecture, bits)
    ours, *others = (rate(channel, design, receiver) for design in (own, beams, ideal))
    assert ours.value > max(others).value - 2 * ours.stderr


@pytest.mark.parametrize(
    ("seed", "snr_db", "options"),
    [
        (0, -15, {"architecture": "fixed"}),
        (1, 0, {"phase_bits": 1}),
        (2, 15, {"architecture": "full", "phase_bits": 2}),
        (3, 5, {"architecture": "digital"}),
        (4, -5, {"receiver": "ml"}),
        (5, -5, {"receiver": "ideal"}),
    ],
)
def test_design_link_lies_between_eigenbeams_and_capacity(seed, snr_db, options):
    channel = random_channel(seed, n_paths=4)
    ours, simple = (
        pl.design_link(channel, snr_db, n_rf=2, method=m, **options)
        for m in ("joint", "eigenbeams")
    )
    for choice in ours.choices:
        assert_feasible(
            choice.design, options.get("architecture", "dynamic"), options.get("phase_bits")
        )
    value, stderr = rate(channel, ours)
    assert (
        rate(channel, simple).value - 3 * stderr
        < value
        < pl.capacity(channel, snr_db).value + 3 * stderr
    )


@pytest.mark.parametrize(("snr_db", "choice"), [(-45, (1, "qpsk")), (60, (3, "256qam"))])
def test_the_simplest_among_equals_wins(snr_db, choice):
    design = pl.design_link(random_channel(), snr_db)
    assert (design.n_streams, design.settings.modulation) == choice


@pytest.mark.parametrize(("receiver", "n_rf"), [("ideal", 8), ("ml", 4)])
@pytest.mark.slow
def test_saturated_choices_tie_and_stay_within_the_limits(receiver, n_rf):
    angles = np.linspace(-1, 1, 9)
    channel = pl.Channel.from_angles(16, 32, angles, angles)
    design = pl.design_link(channel, 30, n_rf=n_rf, receiver=receiver)
    assert (design.n_streams, design.settings.modulation) == (2, "256qam")


def test_the_papers_method_can_choose_too():
    design = pl.design_link(random_channel(), 0, n_rf=2, method="paper")
    options = {"n_rf": 2, "n_streams": design.n_streams, "method": "paper"}
    published = pl.design_precoder(random_channel(), design.settings.modulation, 0, **options)
    np.testing.assert_array_equal(design.precoder, published.precoder)


def test_eight_256qam_streams_design_and_score():
    channel = random_channel(n_rx=16, n_tx=32, n_paths=16)
    design = pl.design_precoder(channel, "256qam", 20, n_rf=8, n_streams=8, receiver="lmmse")
    assert 40 < rate(channel, design, samples=3000).value < 64


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_saved_link_records_its_receiver(tmp_path, suffix):
    design = pl.design_link(random_channel(), 0, n_rf=2)
    pl.save_design(design, tmp_path / f"link{suffix}")
    loaded = pl.load_design(tmp_path / f"link{suffix}")
    assert (loaded, loaded.settings.receiver) == (design, "lmmse")


@pytest.mark.parametrize("snr_db", [-60, -10, 30])
def test_capacity_of_one_path_has_its_closed_forms(snr_db):
    gain = 4 * 16 * 10 ** (snr_db / 10)
    faded = np.exp(1 / gain) * exp1(1 / gain) if gain > 0.01 else gain
    for direct, nats in ((None, faded), (0, np.log1p(gain))):
        value, stderr = pl.capacity(
            pl.Channel.from_angles(4, 16, [1], [0.3], line_of_sight=direct), snr_db
        )
        assert value == pytest.approx(nats / np.log(2), rel=1e-9, abs=4 * stderr)


def test_capacity_equals_a_plain_search_over_all_covariances():
    channel = random_channel(n_rx=3, n_tx=6, n_paths=12)

    def rates(x, matrices):
        images = matrices @ x.view(complex).reshape(6, 6) * np.sqrt(10) / np.linalg.norm(x)
        return np.log2(np.linalg.det(np.eye(3) + images @ images.conj().swapaxes(1, 2)).real)

    training, start = channel.sample(400, 1), np.eye(6, dtype=complex).view(float).ravel()
    best = minimize(lambda x: -rates(x, training).mean(), start, method="L-BFGS-B", tol=1e-5).x
    value, stderr = pl.capacity(channel, 10, samples=50_000)
    assert value == pytest.approx(rates(best, channel.sample(50_000, 2)).mean(), abs=6 * stderr)
