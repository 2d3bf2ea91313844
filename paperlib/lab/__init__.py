"""What a notebook calls, as `from paperlib import lab`: the run, curves, plots and the explorer."""

from ..files.matrices import axes_taken, link_taken, read_drops
from ..model.checks import chains_and_streams
from ..model.linear_algebra import leading_vectors
from ..paper import formulas as literal
from .claims import CLAIMS
from .comparison import Comparison
from .curves import (
    Curve,
    estimated_curve,
    exact_curve,
    gain_db,
    jackknife,
    lead_db,
    leads_db,
    mean,
    mean_curve,
    median,
    print_curves,
    snr_needed,
)
from .drawing import draw_architectures
from .explorer import Explorer
from .hardware import ARCHITECTURE_WORDS, hardware_needed, richest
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
from .schemes import as_design, read_precoders, save_scenario
from .scorecard import as_markdown
from .styles import COLOURS, looks, style

__all__ = [
    "ARCHITECTURE_WORDS",
    "CLAIMS",
    "COLOURS",
    "RATE",
    "SNR",
    "Comparison",
    "Curve",
    "Explorer",
    "Run",
    "as_design",
    "as_markdown",
    "axes_taken",
    "chains_and_streams",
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
    "leads_db",
    "leading_vectors",
    "link_taken",
    "literal",
    "locate",
    "looks",
    "mean",
    "mean_curve",
    "median",
    "one_legend",
    "print_curves",
    "read_drops",
    "read_precoders",
    "richest",
    "save_scenario",
    "snr_needed",
    "stored_curves",
    "style",
]
