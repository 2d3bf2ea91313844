"""The scenario, as a line above a figure."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .styles import figure_style


def put_title(figure: Figure, scenario: dict[str, Any], details: Sequence[str]) -> None:
    """Name the antennas, chains, streams and modulation that `scenario` has, and the `details`."""
    sides = [(scenario.get("n_tx"), "Tx"), (scenario.get("n_rx"), "Rx")]
    antennas = " and ".join(f"{count} {side}" for count, side in sides if count)
    parts = [f"{antennas} antennas"] if antennas else []
    if scenario.get("n_rf"):
        parts.append(f"{scenario['n_rf']} RF chains")
    alphabet = scenario.get("modulation", "")
    inputs = f"{np.size(alphabet)}-point" if np.ndim(alphabet) else str(alphabet or "").upper()
    inputs = inputs.replace("GAUSSIAN", "Gaussian")
    if scenario.get("n_streams"):
        inputs = f"{scenario['n_streams']} {inputs}".strip() + " streams"
    line = ", ".join(part for part in (*parts, inputs, *details) if part).replace(" -", " −")
    colour = figure.axes[0].xaxis.label.get_color() if figure.axes else "black"  # it may be dark
    with figure_style():
        title = textwrap.fill(line, int(16.5 * figure.get_figwidth()))
        figure.suptitle(title, fontsize=8, color=colour)
