"""What a notebook calls, as `from paperlib import lab`: the run, curves, plots and the explorer."""

from ..paper import formulas as literal
from .curves import (
    Curve,
    estimated_curve,
    exact_curve,
    gain_db,
    jackknife,
    mean,
    mean_curve,
    median,
    print_curves,
    snr_needed,
)
from .drawing import draw_architectures
from .explorer import Explorer
from .plots import COLOURS, RATE, SNR, draw, draw_bars, draw_beams, draw_partition, figure_of, style
from .run import Run, locate
from .scorecard import as_markdown

__all__ = [
    "COLOURS",
    "RATE",
    "SNR",
    "Curve",
    "Explorer",
    "Run",
    "as_markdown",
    "draw",
    "draw_architectures",
    "draw_bars",
    "draw_beams",
    "draw_partition",
    "estimated_curve",
    "exact_curve",
    "figure_of",
    "gain_db",
    "jackknife",
    "literal",
    "locate",
    "mean",
    "mean_curve",
    "median",
    "print_curves",
    "snr_needed",
    "style",
]
