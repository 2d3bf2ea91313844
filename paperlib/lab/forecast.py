"""How long a notebook will take, from timing a little of its work."""

import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from joblib import cpu_count

from ..model.channel import Channel
from ..model.constellations import points_of
from ..model.linear_algebra import leading_vectors, single_threaded
from ..progress import LONG_S, in_words, say
from ..rates.bounds import Bound
from ..rates.known_channel import expected_seconds
from ..rates.monte_carlo import average_mutual_information

_EVALUATIONS = 100  # of L_A in a usual ascent, counting one with its gradient as two
_TIMED_DRAWS = 256


class Work(NamedTuple):
    """Counts of Algorithm 2's ascents, Monte Carlo draws, and calls of `digital_precoder`."""

    ascents: int = 0
    draws: int = 0
    matrices: int = 0


def announce_if_long(channel: Channel, parameters: dict[str, Any], work: Work) -> None:
    """Say how long `work` takes if that is over a minute, and which alphabet would be quick."""
    if os.environ.get("PAPERLIB_PROGRESS") == "0" or parameters.get("scheduler") is not None:
        return
    workers = min(parameters.get("workers") or cpu_count(), cpu_count())

    def seconds(modulation: str, n_streams: int) -> float:
        return processor_seconds(channel, modulation, n_streams, work) / workers

    modulation, n_streams = parameters["modulation"], parameters["n_streams"]
    expected = seconds(modulation, n_streams)
    if expected <= LONG_S:
        return
    smaller = [(f"n_streams={n}", modulation, n) for n in range(n_streams - 1, 1, -1)]
    if len(points_of(modulation)) > 4:
        smaller.insert(0, ("modulation='qpsk'", "qpsk", n_streams))
    quick: dict[str, str] = {}  # for each modulation, the most streams that are quick
    for change, name, streams in smaller:
        if name in quick:
            continue
        took = seconds(name, streams)
        if took < LONG_S / 2:
            quick[name] = f"{change} would take about {in_words(took)}"
    advice = ", and ".join(quick.values()) or "Fewer SNRs, channels or samples would be quicker"
    say(f"This will take roughly {in_words(expected)} on {workers} of the cores.", f"{advice}.")


def processor_seconds(channel: Channel, modulation: str, n_streams: int, work: Work) -> float:
    """Return the time for `work` on one core, to within a factor of about two."""
    precoder = leading_vectors(channel.weighted_tx, n_streams) / np.sqrt(n_streams)
    link = channel, precoder, modulation, 0
    with single_threaded():
        objective = Bound(channel, modulation, 0, exact=False)
        evaluation = _timed(lambda: objective.value(precoder))
        draws = _timed(lambda: average_mutual_information(*link, samples=_TIMED_DRAWS))
    return (
        work.ascents * _EVALUATIONS * evaluation
        + work.draws * draws / _TIMED_DRAWS
        + work.matrices * expected_seconds(points_of(modulation), n_streams)
    )


def _timed(call: Callable[[], object]) -> float:
    call()  # the first call may compile, or build tables
    start = time.process_time()
    call()
    return time.process_time() - start
