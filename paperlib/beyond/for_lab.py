"""The names that `lab` loads from here on first use."""

from .comparison import Comparison
from .comparison.hardware import ARCHITECTURE_WORDS, hardware_needed, richest
from .comparison.schemes import as_design, read_precoders, save_scenario
from .explorer import Explorer
from .files.matrices import axes_taken, link_taken, read_drops

__all__ = [
    "ARCHITECTURE_WORDS",
    "Comparison",
    "Explorer",
    "as_design",
    "axes_taken",
    "hardware_needed",
    "link_taken",
    "read_drops",
    "read_precoders",
    "richest",
    "save_scenario",
]
