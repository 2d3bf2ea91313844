"""Richer hardware and wider choices never lose, no stream is dead, and simple schemes are beaten.

The searches are local and choose on a few thousand draws, so "never" allows for SLACK.
"""

import itertools

import numpy as np
import pytest
from helpers import assert_feasible, random_channel
from hypothesis import given, settings
from hypothesis import strategies as st

import paperlib as pl
from paperlib.beyond.designs.baselines.beams import best_subsets
from paperlib.paper import mixed_csi as instantaneous

pytestmark = pytest.mark.filterwarnings("ignore:n_streams=. is more than")
SLACK = 0.015
HARDWARE = ("fixed", "dynamic", "full", "digital")  # each contains those before it

sizes = st.sampled_from([1, 2, 4]), st.sampled_from([4, 8, 16])
channels = st.one_of(
    st.builds(random_channel, st.integers(0, 99), *sizes, st.integers(2, 6)),
    st.builds(pl.cdl, st.sampled_from("ABCDE"), *sizes),
)
links = channels, st.sampled_from([-10, 0, 10]), st.integers(2, 4), st.sampled_from([None, 1, 2])


def rate(channel, design, samples=40_000):
    own = design.settings
    link = channel, design.precoder, own.modulation, own.snr_db
    return pl.average_mutual_information(*link, samples=samples, receiver=own.receiver).value


def mixed_rate(stack, snr_db, **options):
    design = pl.design_mixed(stack, "gaussian", snr_db, **options)
    return pl.spectral_efficiency(stack @ design.precoders, snr_db).mean()


def assert_rising(rates, slack):
    assert (rates >= (1 - slack) * np.maximum.accumulate(rates)).all(), rates


def assert_alive(channel, design):
    arriving = np.linalg.norm(channel.weighted_tx.conj().T @ design.precoder, axis=0) ** 2
    assert arriving.min() >= 0.02 * arriving.mean()


@settings(max_examples=8)
@given(*links)
@pytest.mark.slow
def test_richer_hardware_is_never_worse_and_no_stream_is_dead(channel, snr_db, n_rf, bits):
    rates = []
    for name in HARDWARE:
        options = {"n_rf": n_rf, "architecture": name}
        options["phase_bits"] = None if name == "digital" else bits
        link = pl.design_link(channel, snr_db, **options)
        joint = pl.design_precoder(channel, "qpsk", snr_db - 5, n_streams=2, **options)
        for design in (link, joint):
            assert_feasible(design, name, options["phase_bits"])
        assert_alive(channel, link)
        rates.append([rate(channel, link), rate(channel, joint)])
    assert_rising(np.array(rates), SLACK)


@settings(max_examples=8)
@given(*links)
def test_design_link_is_never_worse_than_a_choice_that_it_covers(channel, snr_db, n_rf, bits):
    options = {"n_rf": n_rf, "phase_bits": bits}
    ours = pl.design_link(channel, snr_db, **options)
    rivals = [pl.design_link(channel, snr_db, method=m, **options) for m in ("paths", "eigenbeams")]
    rivals += [
        pl.design_precoder(channel, name, snr_db, n_streams=n, receiver="lmmse", **options)
        for n in range(1, ours.choices[-1].n_streams + 1)
        for name in {"16qam", ours.settings.modulation}
    ]
    assert rate(channel, ours) >= (1 - SLACK) * max(rate(channel, each) for each in rivals)


@given(*links)
def test_richer_hardware_is_never_worse_for_many_matrices(channel, snr_db, n_rf, bits):
    options = {"n_rf": n_rf, "n_streams": 2, "phase_bits": bits}
    rates = [
        mixed_rate(channel.sample(20), snr_db, architecture=a, **options) for a in HARDWARE[:3]
    ]
    assert_rising(np.array(rates), 1e-9)


@pytest.mark.parametrize(
    ("stack", "snr_db", "options", "floor"),
    [
        (pl.cdl("B", 4, 16).sample(60), -10, {"n_rf": 2, "n_streams": 2}, 1.012),
        (pl.cdl("A", 4, 4).sample(60), 10, {"phase_bits": 1}, 10.44),
        (np.eye(4), 10, {"phase_bits": 1}, 4 * np.log2(1 + 10 / 4) - 1e-9),
    ],
)
@pytest.mark.parametrize("architecture", HARDWARE[:3])
def test_mixed_designs_reach_what_fixed_subarrays_do(stack, snr_db, options, floor, architecture):
    assert mixed_rate(stack, snr_db, architecture=architecture, **options) >= floor


def test_many_paths_do_not_leave_design_link_with_dead_streams():
    assert pl.design_link(pl.cdl("A", 4, 16), -10).n_streams == 1


def test_a_dead_stream_that_was_asked_for_is_named():
    with pytest.warns(UserWarning, match="arrives. Set n_streams=1") as caught:
        design = pl.design_precoder(pl.cdl("A", 4, 16), "16qam", -15, n_streams=2, receiver="lmmse")
    assert f"columns [{np.linalg.norm(design.precoder, axis=0).argmin()}]" in str(caught[0].message)


@pytest.mark.slow
def test_joint_detection_takes_more_streams_than_receive_antennas():
    channel = pl.Channel.from_angles(1, 16, [0.1, 0.4, -0.3, 0.7], [0.2, -0.5, 0.6, 0.9])
    link, covered = (
        pl.design_link(channel, 0, receiver="ideal"),
        pl.design_precoder(channel, "qpsk", 0),
    )
    assert link.n_streams > 1
    assert rate(channel, link, 200_000) > (1 - SLACK / 2) * rate(channel, covered, 200_000)


@pytest.mark.parametrize(
    ("number", "snr_db", "floor"), [(1, -15, 5.53), (2, -15, 3.31), (2, -10, 5.48), (4, 0, 7.12)]
)
def test_aimed_beams_come_close_to_design_link(number, snr_db, floor):
    channel = pl.example(number).channel
    aimed, ours = (pl.design_link(channel, snr_db, method=m) for m in ("paths", "joint"))
    assert floor < rate(channel, aimed, 200_000) < rate(channel, ours, 200_000)


@pytest.mark.parametrize("architecture", HARDWARE)
@pytest.mark.parametrize("receiver", ["ideal", "lmmse"])
def test_the_joint_design_is_never_behind_aimed_beams(architecture, receiver):
    channel, bits = random_channel(n_paths=5), 2 if architecture in ("fixed", "full") else None
    options = {"n_rf": 3, "n_streams": 2, "architecture": architecture, "phase_bits": bits}
    aimed, ours = (
        pl.design_precoder(channel, "qpsk", -5, method=m, receiver=receiver, **options)
        for m in ("paths", "joint")
    )
    assert_feasible(aimed, architecture, bits)
    assert rate(channel, ours) > (1 - SLACK / 3) * rate(channel, aimed)


def test_aiming_at_two_paths_mends_most_of_algorithm_1s_loss():
    channel = pl.example(2).channel
    assert rate(channel, pl.design_precoder(channel, "qpsk", -15, method="paths")) > 3.57


@pytest.mark.parametrize("count", [6, 14])  # all subsets, and the greedy choice
def test_the_best_subset_is_that_of_a_plain_search(count):
    beams = np.random.default_rng(0).random((1, count))
    best = max(itertools.combinations(beams[0], 3), key=sum)
    assert set(best_subsets(beams, 3, np.sum)[0][0]) == set(best)


def test_progress_shows_by_expected_time_and_not_by_count(monkeypatch, capsys):
    monkeypatch.delenv("PAPERLIB_PROGRESS")
    stack = random_channel().sample(30)
    pl.design_mixed(stack, "bpsk", -5, n_rf=2, n_streams=2)
    assert "digital stages" not in capsys.readouterr().err
    monkeypatch.setattr(instantaneous, "climb_modes", lambda gains, start, *_: (0.0, start))
    pl.design_mixed(pl.example(2).channel.sample(1), "16qam", -5)
    assert "one matrix, about 38 s" in capsys.readouterr().err
