"""Classes below the documented interface are still called as in release 1.2."""

import numpy as np
import pytest
import scipy.io

import paperlib as pl
from paperlib import lab
from paperlib.designs.joint import Search
from paperlib.designs.menu import Menu
from paperlib.designs.search.wiring import Wiring
from paperlib.model.samples import Fit, fit_samples

CHANNEL = pl.Channel.from_angles(3, 8, [0.1, 0.9], [0.3, -0.5])


def test_a_fit_unpacks_into_four_parts():
    paths, line_of_sight, samples, noise = fit_samples(CHANNEL.sample(200, 0))
    assert paths.shape == (3, 8, 2)
    assert Fit(paths, line_of_sight, samples, noise).samples.shape == (200, 3, 8)


def test_a_menu_chooses_a_key_and_scores_it():
    design = pl.design_link(CHANNEL, 0, n_rf=2)
    menu = Menu(CHANNEL, design.settings, 2, lambda: None)
    key = menu.choose()
    assert key == (design.n_streams, design.settings.modulation)
    np.testing.assert_allclose(menu.designs[key].precoder, design.precoder, atol=1e-6)
    assert menu.scored(key).rate.value == pytest.approx(menu.rates[key], rel=0.05)


def test_the_steps_of_a_search_can_be_called_one_by_one():
    fixed = pl.design_precoder(
        CHANNEL, "qpsk", 0, n_rf=2, n_streams=2, architecture="fixed", method="paths"
    )
    start = pl.design_precoder(CHANNEL, "qpsk", 0, n_rf=2, n_streams=2, method="paper")
    search = Search(CHANNEL, start.settings, 2, 2, lambda: None)
    aimed = search.aimed(None, architecture="fixed")
    np.testing.assert_allclose(aimed.precoder, fixed.precoder, atol=1e-6)

    names = [name for name, _ in search.hybrid_stages(start, "first")]
    assert names == ["first", "rewiring", "more starts", "sampled rate"]

    ideals, wiring = [each.precoder for each in search.unconstrained()], Wiring("dynamic", 2)
    assert next(search.imitations(ideals, wiring)).n_streams == 2
    richer = search.with_poorer_hardware(design=start, ideals=ideals, wiring=wiring)
    assert search.rate(richer) >= search.rate(start)


@pytest.mark.parametrize("name", ["mine", "05_statistical_csi"])
def test_a_users_parameters_are_free_of_our_limits(name):
    cell = "realisations: list[int] = [10, 100]\nother_channels: list[str] = ['CDL-A']\n"
    exec(cell + "output_dir: str = 'results'", names := {})
    assert lab.Run(name, names).parameters["realisations"] == [10, 100]
    with pytest.raises(ValueError, match="other_channels="):
        lab.Run("14_other_channels", names)


def test_a_scenario_may_hold_an_array_called_implied(tmp_path):
    file, array = tmp_path / "scenario.mat", np.eye(2)
    plain = lab.save_scenario(file, a=1)
    assert lab.save_scenario(file, {"b": array}, a=1) == plain
    assert lab.save_scenario(file, implied={"b": array}, a=1) == plain
    assert lab.save_scenario(file, implied=array, a=1) != plain
    np.testing.assert_array_equal(scipy.io.loadmat(file)["implied"], array)
