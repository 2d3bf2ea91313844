import numpy as np
import pytest

import paperlib as pl


@pytest.mark.parametrize(
    ("name", "size", "closest"),
    [
        ("BPSK", 2, 2),
        ("qpsk", 4, np.sqrt(2)),
        ("8Psk", 8, 2 * np.sin(np.pi / 8)),
        ("16QAM", 16, 2 / np.sqrt(10)),
        ("64qam", 64, 2 / np.sqrt(42)),
    ],
)
def test_named_constellations(name, size, closest):
    points = pl.constellation(name)
    assert len(points) == size
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    assert np.sort(np.abs(points - points[:, None]).ravel())[size] == pytest.approx(closest)


def test_given_points_are_scaled_to_unit_energy():
    np.testing.assert_allclose(pl.constellation([0, 5]), [0, np.sqrt(2)])


@pytest.mark.parametrize("modulation", ["32qam", [1], [1, 1, -1], [1, np.nan], None, 4])
def test_bad_modulations_are_named(modulation):
    with pytest.raises(ValueError, match="modulation"):
        pl.constellation(modulation)


def test_power_counts_phase_shifters_and_chains():
    expected = {"dynamic": 2.064, "fixed": 2.064, "full": 2.256, "digital": 17}
    assert {a: pl.consumed_power(a, n_tx=64, n_rf=4) for a in expected} == pytest.approx(expected)


def test_a_column_of_points_is_taken_as_it_is():
    points = pl.constellation("8psk")
    np.testing.assert_allclose(pl.constellation(points[:, None]), points)
    design = pl.statistical_design(pl.example(4).channel, points[:, None], -5, n_streams=1)
    assert len(design.settings.modulation) == 8
