import numpy as np
import plain
import pytest
from helpers import assert_feasible, assert_gradient, random_channel, random_matrix
from scipy.optimize import minimize

import paperlib as pl
from paperlib.model.constellations import points_of
from paperlib.rates.kernels.fixed_channel import sampled_rate
from paperlib.rates.known_channel import channel_modes, training_draws


def training_objective(matrix, modulation, n_streams):
    draws = training_draws(points_of(modulation), n_streams, len(matrix), 0)

    def objective(precoder):
        gradient = np.empty((len(matrix), n_streams), complex)
        return sampled_rate(matrix @ precoder, draws, gradient), matrix.conj().T @ gradient

    return objective, draws


def fresh_rate(matrix, modulation, snr_db):
    return pl.mutual_information(matrix, modulation, snr_db, samples=20_000).value


@pytest.mark.parametrize(("modulation", "n_streams"), [("bpsk", 5), ("qpsk", 2), ([1, 2j, -3], 3)])
def test_the_compiled_rate_equals_the_plain_one_and_has_its_gradient(modulation, n_streams):
    matrix, precoder = 5 * random_matrix(3, 6), random_matrix(6, n_streams, 1)
    objective, draws = training_objective(matrix, modulation, n_streams)
    sent, noise = np.split(np.hstack(draws.inputs), [draws.vectors.shape[1]])
    sent, noise = sent[: n_streams * (1 if modulation == "bpsk" else 2)], noise[: 2 * len(matrix)]
    sent = sent if modulation == "bpsk" else sent[:n_streams] + 1j * sent[n_streams:]
    vectors = plain.data_vectors(modulation, n_streams)
    pairs = zip(sent.T, (noise[::2] + 1j * noise[1::2]).T, strict=True)
    expected = np.mean([plain.information(matrix @ precoder, vectors, *pair) for pair in pairs])
    assert objective(precoder)[0] == pytest.approx(expected, abs=1e-10)
    assert_gradient(objective, precoder)


@pytest.mark.parametrize(("modulation", "n_streams"), [("bpsk", 4), ("qpsk", 2)])
def test_the_compiled_search_is_as_good_as_scipy_over_all_precoders(modulation, n_streams):
    matrix = random_matrix(4, 4, 2)
    objective, _ = training_objective(np.sqrt(10) * matrix, modulation, n_streams)

    def precoder(x):
        return x.view(complex).reshape(4, -1) / np.linalg.norm(x)

    starts = (random_matrix(4, n_streams, seed).ravel().view(float) for seed in range(3))
    runs = [minimize(lambda x: -objective(precoder(x))[0], x, method="L-BFGS-B") for x in starts]
    theirs = precoder(min(runs, key=lambda run: run.fun).x)
    ours = pl.digital_precoder(matrix, modulation, 10, n_streams=n_streams)
    assert np.linalg.norm(ours) == pytest.approx(1)
    scores = [fresh_rate(matrix @ p, modulation, 10) for p in (ours, theirs)]
    assert scores[0] > scores[1] - 0.015


def test_two_bpsk_streams_on_one_antenna_become_qpsk():
    precoder = pl.digital_precoder([[1]], "bpsk", 3, n_streams=2)
    assert fresh_rate(precoder, "bpsk", 3) == pytest.approx(fresh_rate([[1]], "qpsk", 3), abs=0.02)


def test_the_instantaneous_design_is_algorithm_2_on_the_sampled_rate():
    matrix = random_channel(n_tx=12).sample(1)[0]
    analog = pl.dynamic_subarrays(matrix.conj().T, 3)
    design = pl.instantaneous_hybrid(matrix, analog, "bpsk", -12, n_streams=3)
    modes, gains = channel_modes(matrix, -12)
    objective, _ = training_objective((modes * gains).conj().T, "bpsk", 3)
    digital = pl.digital_precoder(matrix @ analog, "bpsk", -12, n_streams=3)
    ascent = pl.manifold_ascent(objective, analog, digital)
    assert len(ascent.history) > 5
    np.testing.assert_allclose(design.precoder, ascent.precoder, atol=1e-6)
    assert_feasible(design)


def test_more_knowledge_and_more_hardware_give_more_rate():
    channel, rates = pl.example(3).channel, []
    slow = pl.design_precoder(channel, "bpsk", -20, method="paper")
    for h in channel.sample(15):
        precoders = (
            slow.precoder,
            slow.analog @ pl.digital_precoder(h @ slow.analog, "bpsk", -20),
            pl.instantaneous_hybrid(h, pl.dynamic_subarrays(h.conj().T, 4), "bpsk", -20).precoder,
            pl.digital_precoder(h, "bpsk", -20),
        )
        rates.append([fresh_rate(h @ precoder, "bpsk", -20) for precoder in precoders])
    assert (np.diff(np.mean(rates, axis=0)) > 0.03).all()


@pytest.mark.parametrize("snr_db", [-60, 60])
@pytest.mark.parametrize("matrix", [np.zeros((2, 4)), np.ones((3, 4)), random_matrix(1, 4)])
def test_awkward_matrices_give_feasible_designs(matrix, snr_db):
    analog = pl.dynamic_subarrays(matrix.conj().T, 2)
    assert_feasible(pl.instantaneous_hybrid(matrix, analog, "qpsk", snr_db, n_streams=2))
    assert np.linalg.norm(pl.digital_precoder(matrix, "qpsk", snr_db)) == pytest.approx(1)
    assert np.linalg.norm(pl.water_filling(matrix, snr_db)) == pytest.approx(1)
