import numpy as np
import plain
import pytest
from helpers import assert_feasible, random_channel, random_matrix
from hypothesis import given
from hypothesis import strategies as st

import paperlib as pl
from paperlib.paper import formulas
from paperlib.paper.algorithm_2 import checked_start, compiled_ascent, hybrid_gradients
from paperlib.paper.baselines import ascend


@pytest.fixture(scope="module")
def start():
    channel = pl.example(2).channel
    analog = pl.dynamic_subarrays(channel.weighted_tx, 4)
    objective = pl.Bound(channel, "qpsk", -22.5, exact=False)
    return objective, analog, pl.initial_digital(channel, analog, 4)


def interpreted(objective):
    return lambda precoder: objective(precoder)


@pytest.mark.parametrize("form", [interpreted, lambda bound: bound], ids=["Python", "compiled"])
def test_algorithm_2_equals_its_literal_twin(start, form):
    ascent = pl.manifold_ascent(form(start[0]), *start[1:])
    np.testing.assert_allclose(ascent.history, plain.algorithm_2(*start))


@given(
    alphabet=st.sampled_from([("bpsk", 3), ("qpsk", 2), ("8psk", 2), ("16qam", 1)]),
    snr_db=st.floats(-20, 10),
    phases=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_the_compiled_ascent_takes_the_interpreted_steps(alphabet, snr_db, phases, seed):
    (modulation, n_streams), channel = alphabet, random_channel(seed)
    objective = pl.Bound(channel, modulation, snr_db, exact=False)
    start = pl.dynamic_subarrays(channel.weighted_tx, 3), random_matrix(3, n_streams, seed)
    fast = compiled_ascent(objective, checked_start(*start), 10, phases=phases)
    slow = ascend(interpreted(objective), start, 10, phases=phases)
    assert fast.converged == slow.converged
    for name in ("history", "precoders", "analog", "digital"):
        np.testing.assert_allclose(getattr(fast, name), getattr(slow, name), atol=1e-8)


def test_a_users_subclass_of_the_bound_is_never_bypassed(start):
    class Doubled(pl.Bound):
        def value(self, precoder):
            return 2 * super().value(precoder)

        def __call__(self, precoder):
            return tuple(2 * each for each in super().__call__(precoder))

    objective = Doubled(pl.example(2).channel, "qpsk", -22.5, exact=False)
    assert pl.manifold_ascent(objective, *start[1:]).history[-1] > 2 * 1.34


@pytest.mark.parametrize("ascent", [pl.manifold_ascent, pl.block_coordinate_ascent])
def test_ascents_are_monotone_feasible_and_keep_the_partition(start, ascent):
    result = ascent(*start)
    assert result.converged
    assert (np.diff(result.history) > 0).all()
    assert 1.34 < result.history[-1] < 1.351  # an independent implementation's range
    np.testing.assert_allclose([start[0].value(p) for p in result.precoders], result.history)
    np.testing.assert_array_equal(result.analog != 0, start[1] != 0)
    assert_feasible(result)


@pytest.mark.parametrize("ascent", [pl.manifold_ascent, pl.block_coordinate_ascent])
def test_running_out_of_iterations_is_reported(start, ascent):
    result = ascent(*start, max_iterations=3)
    assert (len(result.history), result.converged) == (4, False)


def test_proposition_4_matches_finite_differences(start):
    objective, analog, digital = start
    by_phase, by_digital = hybrid_gradients(objective(analog @ digital)[1], analog, digital)
    turn, shift = 1e-6 * random_matrix(64, 4).real, 1e-6 * random_matrix(4, 4)
    turned = [objective.value(analog * np.exp(1j * s * turn) @ digital) for s in (1, -1)]
    moved = [digital + s * shift for s in (1, -1)]
    shifted = [objective.value(analog @ m / np.linalg.norm(m)) for m in moved]
    assert (turned[0] - turned[1]) / 2 == pytest.approx(np.sum(by_phase * turn), rel=1e-4)
    # ∇B̄ is a Wirtinger derivative, so the real gradient is twice as long.
    assert (shifted[0] - shifted[1]) / 2 == pytest.approx(2 * np.vdot(by_digital, shift).real, 1e-4)


def test_algorithm_2_takes_any_objective():
    beam = pl.steering(8, [0.4])

    def beam_gain(precoder):
        return np.linalg.norm(beam.conj().T @ precoder) ** 2, beam @ (beam.conj().T @ precoder)

    flat = pl.no_precoding(8, n_rf=2, n_streams=1)
    result = pl.manifold_ascent(beam_gain, flat.analog, flat.digital)
    assert result.history[-1] == pytest.approx(1, abs=2e-3)


def test_bad_starts_and_objectives_are_named(start):
    objective, analog, digital = start
    with pytest.raises(ValueError, match="no subarray precoder"):
        pl.manifold_ascent(objective, np.ones((64, 4)), digital)
    with pytest.raises(ValueError, match="digital has shape"):
        pl.manifold_ascent(objective, analog, np.eye(3))
    with pytest.raises(ValueError, match="objective returned nan"):
        pl.manifold_ascent(lambda precoder: (np.nan, precoder), analog, digital)


def test_no_precoding_is_the_papers_block_matrix():
    design = pl.no_precoding(8, n_rf=2, n_streams=2)
    np.testing.assert_allclose(design.analog, np.repeat(np.eye(2), 4, axis=0) / 2)
    np.testing.assert_allclose(design.digital, np.eye(2) / np.sqrt(2))


def test_the_factorisation_recovers_a_fully_connected_precoder():
    target = np.exp(30j * random_matrix(16, 2).real) @ random_matrix(2, 1)
    design = pl.fully_connected(target, 2)
    assert_feasible(design, "full")
    assert np.linalg.norm(design.precoder - target / np.linalg.norm(target)) ** 2 < 1e-3


def test_the_unconstrained_precoder_beats_subarrays():
    channel = random_channel(n_tx=16, n_paths=4)
    objective = pl.Bound(channel, "qpsk", -10, exact=False)
    hybrid = pl.design_precoder(channel, "qpsk", -10, n_rf=2, n_streams=2, method="paper")
    assert pl.unconstrained_precoder(objective, channel, 2).history[-1] > hybrid.history[-1]


def test_proposition_4_as_printed_equals_the_fast_gradient(start):
    objective, analog, digital = start
    by_phase, by_digital = formulas.gradients(pl.example(2).channel, analog, digital, "qpsk", -22.5)
    gradient = objective(analog @ digital)[1]
    np.testing.assert_allclose(by_phase, hybrid_gradients(gradient, analog, digital)[0], atol=1e-12)
    np.testing.assert_allclose(by_digital, analog.conj().T @ gradient, atol=1e-12)
