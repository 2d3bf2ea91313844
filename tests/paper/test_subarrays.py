import itertools

import numpy as np
import plain
import pytest
from helpers import assert_feasible, random_channel, random_matrix
from hypothesis import given
from hypothesis import strategies as st

import paperlib as pl
from paperlib.model.linear_algebra import leading_vectors, polar
from paperlib.model.randomness import complex_normal, generator


def gain(directions, analog):
    return np.linalg.norm(directions.conj().T @ analog) ** 2


def exhaustive_gain(directions):
    """The best ‖A_tᴴF̄‖² over all splits in two, with each subarray's phases on a fine grid."""
    grid, antennas = np.exp(2j * np.pi * np.arange(24) / 24), range(len(directions))

    def best(members):
        phases = np.array([(1, *p) for p in itertools.product(grid, repeat=len(members) - 1)])
        return np.max(np.sum(np.abs(phases @ directions[members].conj()) ** 2, 1)) / len(members)

    splits = (list(s) for size in (1, 2) for s in itertools.combinations(antennas, size))
    return max(best(s) + best([a for a in antennas if a not in s]) for s in splits)


def test_algorithm_1_comes_close_to_exhaustive_search():
    ratios = []
    for seed in range(8):
        directions = random_channel(seed, n_tx=5).weighted_tx
        found = gain(directions, pl.dynamic_subarrays(directions, 2))
        ratios.append(found / exhaustive_gain(directions))
    # It minimises a distance, not the gain, so it is near-optimal only. The grid costs under 1%.
    assert 0.8 < min(ratios) <= max(ratios) < 1.01
    assert np.mean(ratios) > 0.92


def test_algorithm_1_equals_its_literal_twin():
    directions = pl.example(2).channel.weighted_tx
    basis = leading_vectors(directions, 4)
    start = basis @ polar(basis.conj().T @ complex_normal(generator(3, "subarrays"), 64, 4))
    ours = pl.dynamic_subarrays(directions, 4, restarts=1, seed=3)
    np.testing.assert_allclose(ours, plain.algorithm_1(directions, start, 500), atol=2e-3)


def test_restarts_never_lose():
    directions = pl.example(1).channel.weighted_tx
    gains = [gain(directions, pl.dynamic_subarrays(directions, 4, restarts=n)) for n in (1, 5, 20)]
    assert gains == sorted(gains)
    assert gains[-1] > gains[0]


def test_the_phases_of_singular_vectors_do_not_matter():
    directions = pl.example(1).channel.weighted_tx
    mixed = directions @ polar(random_matrix(6, 6))
    np.testing.assert_allclose(
        *(pl.dynamic_subarrays(d, 4) for d in (directions, mixed)), atol=1e-8
    )


@given(
    n_tx=st.integers(1, 9),
    n_rf=st.integers(1, 9),
    n_paths=st.integers(1, 4),
    seed=st.integers(0, 99),
)
def test_no_rf_chain_is_left_empty(n_tx, n_rf, n_paths, seed):
    channel, n_rf = random_channel(seed, 3, n_tx, n_paths), min(n_rf, n_tx)
    for analog in (
        pl.dynamic_subarrays(channel.weighted_tx, n_rf, restarts=1, seed=seed),
        pl.greedy_subarrays(channel.sample(1)[0], n_rf),
    ):
        assert_feasible(pl.Design(analog, np.eye(n_rf, 1)))


@pytest.mark.parametrize("seed", range(5))
def test_greedy_partition_equals_its_literal_twin(seed):
    matrix = random_matrix(4, 15, seed)
    ours = [set(np.flatnonzero(column)) for column in pl.greedy_subarrays(matrix, 3).T]
    assert ours == plain.greedy_partition(matrix, 3)


def test_greedy_partition_finds_uncoupled_groups():
    matrix = np.array([[1, 0, 1j, 0, -1, 0], [0, 2, 0, 2j, 0, 2]])
    analog = pl.greedy_subarrays(matrix, 2)
    assert np.linalg.norm(matrix @ analog) == pytest.approx(np.linalg.norm(matrix))


@pytest.mark.parametrize("snr_db", [-200, -60, 5, 15, 60])
def test_water_filling_beats_other_precoders_for_gaussian_inputs(snr_db):
    matrix = random_matrix(3, 5)

    def capacity(precoder):
        return np.log1p(np.linalg.svd(matrix @ precoder)[1] ** 2 * 10 ** (snr_db / 10)).sum()

    best = pl.water_filling(matrix, snr_db)
    assert np.linalg.norm(best) == pytest.approx(1)
    for seed in range(20):
        other = best + 0.05 * random_matrix(5, 4, seed)
        assert capacity(other / np.linalg.norm(other)) < capacity(best)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_seed_reaches_every_random_step_of_the_papers_designs(seed):
    channel = pl.example(3).channel
    objective = pl.Bound(channel, "bpsk", -20, exact=False)
    analog = pl.dynamic_subarrays(channel.weighted_tx, 4, seed=seed)
    ideal = pl.unconstrained_precoder(objective, channel, 4, seed=seed)
    by_hand = {
        "dynamic": pl.manifold_ascent(objective, analog, pl.initial_digital(channel, analog, 4)),
        "digital": ideal,
        "full": pl.fully_connected(ideal.precoder, 4, seed=seed),
    }
    for architecture, expected in by_hand.items():
        design = pl.statistical_design(channel, "bpsk", -20, architecture=architecture, seed=seed)
        np.testing.assert_allclose(design.precoder, expected.precoder, atol=1e-6)
