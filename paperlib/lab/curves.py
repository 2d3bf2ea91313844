"""Plotted numbers, and what is read off them: means, dB gaps and their standard errors."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from ..model import slips
from ..model.checks import Array
from ..rates.estimates import Estimate


class Curve(NamedTuple):
    """Values `y` with standard errors, at positions `x`."""

    label: str
    x: Array
    y: Array
    stderr: Array


def _warn_of_length(name: str, found: int, x: ArrayLike) -> None:
    if found != np.size(x):
        slips.warn(
            f"{name} has {found} values for {np.size(x)} positions: give one for each. Trials are "
            "trials × positions, so transpose them if they are the other way round."
        )


def _curve(label: str, x: ArrayLike, *columns: Array) -> Curve:
    _warn_of_length(f"The curve {label!r}", columns[0].size, x)
    return Curve(label, np.asarray(x), *columns)


def exact_curve(label: str, x: ArrayLike, values: ArrayLike) -> Curve:
    """Return a curve of values that carry no Monte Carlo error."""
    return _curve(label, x, np.asarray(values, float), np.zeros(np.shape(values)))


def estimated_curve(label: str, x: ArrayLike, estimates: Iterable[Estimate]) -> Curve:
    """Return a curve with one Estimate per position."""
    return _curve(label, x, *np.array(list(estimates)).T)


def mean_curve(label: str, x: ArrayLike, trials: ArrayLike) -> Curve:
    """Return the mean of independent `trials`, trials × positions."""
    return estimated_curve(label, x, map(mean, np.transpose(trials)))


def mean(trials: ArrayLike) -> Estimate:
    """Return the mean of independent trials. A single trial has no standard error: NaN."""
    values = np.asarray(trials, float)
    spread = values.std(ddof=1) if len(values) > 1 else np.nan
    return Estimate(float(values.mean()), float(spread / np.sqrt(len(values))))


def median(trials: Array) -> Estimate:
    """Return the median of independent trials, with an error from the ranks beside it."""
    step = 0.5 / np.sqrt(len(trials))  # the standard error of the median's rank, as a share
    low, middle, high = np.quantile(trials, [0.5 - step, 0.5, 0.5 + step])
    return Estimate(float(middle), float(high - low) / 2)


def jackknife(statistic: Callable[..., float], *trials: Array) -> Estimate:
    """Apply `statistic` to the means of paired `trials`, and estimate its standard error.

    The error comes from leaving out one of up to 30 groups of trials at a time.
    """
    value = float(statistic(*(each.mean(axis=0) for each in trials)))
    n = min(30, len(trials[0]))
    if n < 2:
        return Estimate(value, np.nan)
    group = np.arange(len(trials[0])) % n
    partial = [statistic(*(each[group != g].mean(axis=0) for each in trials)) for g in range(n)]
    return Estimate(value, float(np.sqrt((n - 1) * np.var(partial))))


def snr_needed(snrs_db: ArrayLike, rates: Array, targets: ArrayLike) -> Array:
    """Return the SNR (dB) at which a curve reaches each target rate, or NaN outside the curve."""
    _warn_of_length("rates", len(rates), snrs_db)
    order = np.argsort(snrs_db)
    snrs, rising = np.asarray(snrs_db, float)[order], np.maximum.accumulate(rates[order])
    snrs, first = np.unique(snrs, return_index=True)
    if len(snrs) < 2:
        return np.full(np.shape(targets), np.nan)
    fine = np.linspace(snrs[0], snrs[-1], 2001)
    smooth = PchipInterpolator(snrs, rising[first])(fine)
    return np.interp(np.asarray(targets, float), smooth, fine, left=np.nan, right=np.nan)


def gain_db(snrs_db: ArrayLike, better: Array, worse: Array, targets: ArrayLike) -> Estimate:
    """Return how many dB sooner `better` reaches the `targets` than `worse` does, on average.

    Both hold paired trials, trials × SNRs.
    """

    def gap(first: Array, second: Array) -> float:
        later, sooner = (snr_needed(snrs_db, curve, targets) for curve in (second, first))
        return float(np.mean(later - sooner))

    return jackknife(gap, better, worse)


def lead_db(curve: Curve, rival: Curve, low: float, high: float) -> tuple[Estimate, Array]:
    """Return how many dB `curve` leads `rival`, and the rates over which that is averaged.

    They run from `low` to `high`, as far as both curves reach; without any, the lead is NaN. Each
    curve's points are taken to err together and the curves independently, which is cautious.
    """
    low = max(low, *((each.y + each.stderr).min() for each in (curve, rival)))
    high = min(high, *((each.y - each.stderr).max() for each in (curve, rival)))
    targets = np.linspace(low + 1e-9, high - 1e-9, 11) if low < high else np.full(1, np.nan)

    def needed(each: Curve) -> Estimate:
        def moved(by: Array | float) -> float:
            return float(snr_needed(each.x, each.y + by, targets).mean())

        error = (moved(each.stderr) - moved(-each.stderr)) / 2 if each.stderr.any() else 0.0
        return Estimate(moved(0.0), error)

    later, sooner = needed(rival), needed(curve)
    lead = later.value - sooner.value
    error = np.nan if np.isnan(lead) else float(np.hypot(later.stderr, sooner.stderr))
    return Estimate(lead, error), targets


def leads_db(snrs_db: ArrayLike, own: Array, rival: Array, low: float, high: float) -> Array:
    """Return `lead_db` on each channel, from rates that are channels × SNRs."""
    pairs = (
        [exact_curve("", snrs_db, rates) for rates in pair] for pair in zip(own, rival, strict=True)
    )
    return np.array([lead_db(first, second, low, high)[0].value for first, second in pairs])


def print_curves(heading: str, curves: Sequence[Curve], digits: int = 3) -> None:
    """Print curves that share their positions side by side. nbval compares these numbers.

    A cell gets more than `digits` decimals if its standard error needs them.
    """
    columns = [[heading, *(x if isinstance(x, str) else f"{x:g}" for x in curves[0].x.tolist())]]
    for curve in curves:
        cells = (
            format(Estimate(y, max(error, 1e-9)) if curve.stderr.any() else y, f"z.{digits}f")
            for y, error in zip(curve.y, curve.stderr, strict=True)
        )
        columns.append([curve.label, *cells])
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
