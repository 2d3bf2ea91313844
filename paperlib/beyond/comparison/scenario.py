"""The channels and SNRs on which schemes are compared, and their file for MATLAB."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...lab.run import Run
from ...lab.shipped import SHIPPED
from ...model import checks
from ...model.channel import Channel, checked_channel
from ...model.checks import Array
from ...model.constellations import points_of
from ...model.randomness import spawn_seeds
from ...paper.examples import example
from ...rates.differences import count_differences
from .schemes import save_scenario

OTHER_CHANNELS = SHIPPED / "figures" / "14_other_channels"


class Link(NamedTuple):
    """A channel and what is sent over it. `seed` serves its designs and its draws."""

    channel: Channel
    modulation: str
    snrs_db: list[float]
    n_rf: int
    n_streams: int
    seed: int

    def with_chains(self, n_rf: int) -> "Link":
        """Return the link for `n_rf` chains, which may carry fewer streams."""
        return self._replace(n_rf=n_rf, n_streams=min(self.n_streams, n_rf))

    @property
    def largest_rate(self) -> float:
        return float(self.n_streams * np.log2(len(points_of(self.modulation))))


class Scenario(NamedTuple):
    """`single` is for Figs. 5 and 6, `random` is notebook 14's draws, and `mixed` is for Fig. 4.

    `matrix_seeds` give Fig. 4's realisations. `number` marks the files made for this scenario.
    """

    single: Link
    random: list[Link]
    mixed: Link
    matrix_seeds: list[int]
    is_own: bool
    number: float


def stored_settings() -> dict[str, Any]:
    """Return the parameters with which notebook 14 made its stored rates."""
    return json.loads(OTHER_CHANNELS.with_suffix(".json").read_bytes())["parameters"]


def scenario_of(run: Run, own_channel: Channel | None) -> Scenario:
    """Build the scenario from the run's parameters, and write it to `scenario.mat`."""
    single, mixed = (_link(run.parameters, prefix, own_channel) for prefix in ("", "mixed_"))
    count = checks.integer("random_channels", run.parameters["random_channels"], 0, 10_000)
    if count == 1 or (count and own_channel is not None):
        raise ValueError(
            f"random_channels={count} is not allowed: give 0, or at least 2 with own_channel=None. "
            "They are drawn from the paper's model, and not from your channel. To average over "
            "channels of your own, copy the notebook 15_your_study."
        )
    random = _random_links(single, count)
    seeds = spawn_seeds(mixed.seed, run.parameters["mixed_channels"])
    number = _save(run, single, random, mixed, seeds, own_channel is not None)
    return Scenario(single, random, mixed, seeds, own_channel is not None, number)


def _link(parameters: dict[str, Any], prefix: str, own_channel: Channel | None) -> Link:
    n_rx, modulation, aoa, aod, snrs_db = (
        parameters[prefix + name] for name in ("n_rx", "modulation", "aoa", "aod", "snrs_db")
    )
    if own_channel is None:
        own_channel = Channel.from_angles(n_rx, parameters["n_tx"], aoa, aod)
    n_rf, n_streams = checks.chains_and_streams(
        checked_channel(own_channel).n_tx, parameters["n_rf"], parameters["n_streams"]
    )
    count_differences(points_of(modulation), n_streams)  # refuses what the rivals cannot send
    return Link(own_channel, modulation, snrs_db, n_rf, n_streams, parameters["seed"])


def _random_links(single: Link, count: int) -> list[Link]:
    if not count:
        return []
    model = replace(example(4), n_rx=single.channel.n_rx, n_tx=single.channel.n_tx)
    snrs_db = stored_settings()["snrs_db"]
    return [
        single._replace(channel=model.redrawn(seed).channel, snrs_db=snrs_db, seed=seed)
        for seed in spawn_seeds(single.seed, count)
    ]


def _save(
    run: Run, single: Link, random: list[Link], mixed: Link, seeds: list[int], is_own: bool
) -> float:
    checks.stack_size(
        "Fig. 4's H", (mixed.channel.n_rx, mixed.channel.n_tx, len(seeds)), "Lower mixed_channels."
    )
    arrays: dict[str, Any] = {
        "A_r": single.channel.rx_steering,
        "A_t": single.channel.tx_steering,
        "snrs_db": single.snrs_db,
        "A_r_mixed": mixed.channel.rx_steering,
        "A_t_mixed": mixed.channel.tx_steering,
        "snrs_db_mixed": mixed.snrs_db,
        "H": np.dstack([mixed.channel.sample(1, seed)[0] for seed in seeds]),
        "n_rf": single.n_rf,
        "n_streams": single.n_streams,
    }
    if is_own:
        arrays["powers"] = single.channel.powers
    # These follow from the others, so a file made without them stays valid.
    implied: dict[str, Array] = {}
    if random:
        implied["A_r_random"] = np.dstack([link.channel.rx_steering for link in random])
        implied["A_t_random"] = np.dstack([link.channel.tx_steering for link in random])
        implied["snrs_db_random"] = np.array(random[0].snrs_db, float)
    return save_scenario(run.folder / "scenario.mat", implied, **arrays)
