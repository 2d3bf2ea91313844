"""What a notebook calls, as `from paperlib import lab`: the run, curves, plots and the explorer."""

from ..model.linear_algebra import leading_vectors
from ..paper import formulas as literal
from .curves import (
    Curve,
    estimated_curve,
    exact_curve,
    gain_db,
    jackknife,
    lead_db,
    mean,
    mean_curve,
    median,
    print_curves,
    snr_needed,
)
from .drawing import draw_architectures
from .explorer import Explorer
from .looks import COLOURS, style
from .notebooks import stored_curves
from .plots import (
    RATE,
    SNR,
    column_figure,
    draw,
    draw_bars,
    draw_beams,
    draw_partition,
    figure_of,
    one_legend,
)
from .run import Run, locate
from .schemes import as_design, hardware_needed, read_precoders, richest, save_scenario
from .scorecard import as_markdown

__all__ = [
    "COLOURS",
    "RATE",
    "SNR",
    "Curve",
    "Explorer",
    "Run",
    "as_design",
    "as_markdown",
    "column_figure",
    "draw",
    "draw_architectures",
    "draw_bars",
    "draw_beams",
    "draw_partition",
    "estimated_curve",
    "exact_curve",
    "figure_of",
    "gain_db",
    "hardware_needed",
    "jackknife",
    "lead_db",
    "leading_vectors",
    "literal",
    "locate",
    "mean",
    "mean_curve",
    "median",
    "one_legend",
    "print_curves",
    "read_precoders",
    "richest",
    "save_scenario",
    "snr_needed",
    "stored_curves",
    "style",
]
