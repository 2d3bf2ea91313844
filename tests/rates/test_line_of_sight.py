"""Rates with a path that does not fade, and with polarisations that fade together."""

import numpy as np
import plain
import pytest
from helpers import (
    assert_feasible,
    assert_gradient,
    polarised_matrices,
    random_channel,
    random_matrix,
    rate,
)

import paperlib as pl
from paperlib.beyond.designs.search.sampled import SampledRate
from paperlib.paper import formulas as literal
from paperlib.rates.fading import Fading
from paperlib.rates.receivers import Receiver


def marked(n_paths, direct):
    faded = random_channel(n_paths=n_paths)
    return pl.Channel(faded.rx_steering, faded.tx_steering, faded.powers, line_of_sight=direct)


CHANNELS = {
    "alone": marked(1, 0),
    "few paths": marked(5, 3),
    "many paths": marked(14, "strongest"),
    "polarised": pl.Channel.from_path_matrices(polarised_matrices()),
    "polarised and direct": pl.Channel.from_path_matrices(polarised_matrices(), line_of_sight=1),
}
each_channel = pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)


@each_channel
@pytest.mark.parametrize("exact", [True, False])
def test_bounds_and_gradients_equal_their_plain_twins(channel, exact):
    precoder, bound = random_matrix(8, 2), pl.Bound(channel, "qpsk", 2, exact=exact)
    link = plain.path_matrices(channel), channel.line_of_sight, precoder, "qpsk", 2
    assert bound.value(precoder) == pytest.approx(plain.general_bound(*link, exact), abs=1e-10)
    assert_gradient(bound, precoder)


@each_channel
def test_monte_carlo_agrees_with_whole_channel_matrices(channel):
    link = channel, random_matrix(8, 2), "qpsk", -2
    slow = literal.average_mutual_information(*link, 4000, 0)
    fast = pl.average_mutual_information(*link, samples=50_000)
    assert fast.value == pytest.approx(slow.value, abs=4 * np.hypot(fast.stderr, slow.stderr))
    assert pl.lower_bound(*link) < fast.value
    sampled = SampledRate(
        Fading(channel, 0, 2), Receiver("ideal", "qpsk", 2), 600, np.random.default_rng(0)
    )
    assert_gradient(sampled, link[1])


@each_channel
@pytest.mark.parametrize("snr_db", [-200, 200])
def test_extreme_snrs_stay_finite(channel, snr_db):
    value, gradient = pl.Bound(channel, "qpsk", snr_db)(random_matrix(8, 2))
    assert value == pytest.approx(4 * (snr_db > 0), abs=1e-6)
    assert np.isfinite(gradient).all()


@pytest.mark.parametrize(("direct", "by_quadrature"), [(None, 1.443), (0, 1.829)])
def test_one_path_matches_quadrature(direct, by_quadrature):
    channel = pl.Channel.from_angles(4, 16, [0.2], [0.5], line_of_sight=direct)
    value, stderr = pl.average_mutual_information(
        channel, channel.tx_steering, "qpsk", -12, samples=200_000
    )
    assert value == pytest.approx(by_quadrature, abs=4 * stderr + 5e-4)


@pytest.mark.parametrize("architecture", ["dynamic", "fixed", "full", "digital"])
def test_designs_climb_the_unfaded_bound(architecture):
    channel = CHANNELS["polarised and direct"]
    stages = pl.design_stages(channel, "qpsk", -5, n_rf=2, n_streams=2, architecture=architecture)
    paper, climbed, *_, joint = stages.values()
    assert_feasible(joint, architecture)
    if architecture in ("dynamic", "fixed"):
        for design, exact in ((paper, False), (climbed, True)):
            link = plain.path_matrices(channel), 1, design.precoder, "qpsk", -5, exact
            assert design.history[-1] == pytest.approx(plain.general_bound(*link))
    assert rate(channel, joint, "qpsk", -5).value > rate(channel, paper, "qpsk", -5).value - 0.01
