"""Drawing from the covariance's root, and the rough objectives that guide a search."""

import numpy as np
import plain
import pytest
from helpers import assert_gradient, polarised_matrices, random_channel, random_matrix

import paperlib as pl
from paperlib.beyond.designs.search.rough import RoughBound, thinned
from paperlib.beyond.designs.search.sampled import DenseRate, SampledRate
from paperlib.model.constellations import points_of
from paperlib.paper import formulas as literal
from paperlib.rates.coupling import separating_factor
from paperlib.rates.differences import differences
from paperlib.rates.fading import Fading, unit_gains
from paperlib.rates.receivers import Receiver

CHANNELS = {
    "faded": random_channel(n_paths=30),
    "direct": pl.cdl("D", 4, 8),
    "polarised": pl.Channel.from_path_matrices(polarised_matrices(20), line_of_sight=3),
    "of low rank": pl.Channel.from_angles(4, 8, [0.3] * 30, np.linspace(0, 1, 30)),
}
each_channel = pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)


@each_channel
def test_the_root_gives_the_paths_own_mean_and_covariance(channel):
    precoder, fading = random_matrix(8, 2), Fading(channel, 0, 2)
    draws = fading.at(precoder).effective(fading.draw(np.random.default_rng(0), 64, even=True))
    draws, images = draws.reshape(8, -1), (plain.path_matrices(channel) @ precoder).reshape(-1, 8)
    np.testing.assert_allclose(draws @ draws.conj().T / 64, images.T @ images.conj(), atol=1e-7)
    if channel.line_of_sight is not None:
        np.testing.assert_allclose(draws.mean(axis=1), images[channel.line_of_sight], atol=1e-9)


@each_channel
def test_the_rate_agrees_with_fading_each_path(channel):
    link = channel, random_matrix(8, 2), "qpsk", 0
    slow = literal.average_mutual_information(*link, 4000, 0)
    fast = pl.average_mutual_information(*link, samples=50_000)
    assert fast.value == pytest.approx(slow.value, abs=4 * np.hypot(fast.stderr, slow.stderr))


@each_channel
@pytest.mark.parametrize("separated", [False, True])
def test_gradients_pass_through_the_root(channel, separated):
    link = Fading(channel, 0, 2, separated=separated), Receiver("ideal", "qpsk", 2)
    assert_gradient(SampledRate(*link, 600, np.random.default_rng(0)), random_matrix(8, 2))


def test_even_gains_keep_the_line_of_sight():
    gains = unit_gains(np.random.default_rng(0), 5, 40, 2, True)
    np.testing.assert_allclose(gains[2], 1)
    np.testing.assert_allclose(gains @ gains.conj().T / 40, np.eye(5), atol=1e-12)


def test_the_separated_bound_is_the_bound_of_independent_rows():
    channel, precoder = CHANNELS["faded"], random_matrix(8, 2)
    factor = separating_factor(channel)
    turned = plain.path_matrices(pl.Channel(factor, channel.tx_steering, channel.powers))
    rows = np.concatenate([turned * only[:, None] for only in np.eye(len(factor))])
    rough = RoughBound(channel, points_of("qpsk"), 0, separated=True, sparse=False)
    assert rough.value(precoder) == pytest.approx(
        plain.general_bound(rows, None, precoder, "qpsk", 0, True)
    )


@each_channel
def test_rough_gradients_match_finite_differences(channel):
    rough = RoughBound(channel, points_of("8psk"), 0, separated=True, sparse=True)
    assert_gradient(rough, random_matrix(8, 4))


def test_thinned_differences_estimate_the_whole_sum():
    tables = differences(points_of("8psk"), 4), thinned(points_of("8psk"), 4)
    form = 20 * np.diag([4, 2, 1, 0.1]).ravel()
    whole, sample = (
        t.sum_over_k(1 / (1 + form @ t.features(slice(0, t.count))) ** 2) for t in tables
    )
    assert tables[1].count < tables[0].count / 5
    assert sample.mean() == pytest.approx(whole.mean(), rel=0.02)


def test_the_guide_for_large_alphabets_equals_its_plain_twin():
    channel, precoder = random_channel(), random_matrix(8, 2)
    fading = Fading(channel, 8, 2)
    gains = fading.draw(np.random.default_rng(0), 50)
    gaussian = pl.spectral_efficiency(np.moveaxis(fading.at(precoder).effective(gains), 2, 0), 0)
    bent = -np.log2(2**-6.4 + (1 - 2**-6.4) * 2 ** (-0.8 * gaussian)) / 0.8
    guide = DenseRate(fading, gains, 8)
    assert guide(precoder)[0] == pytest.approx(bent.mean())
    assert_gradient(guide, precoder)
