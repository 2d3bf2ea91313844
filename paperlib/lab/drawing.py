"""The sketch of the three hybrid architectures."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .styles import figure_style, style

_WIRINGS = {
    "Fully connected\nevery RF chain feeds every antenna": [[0, 1, 2, 3, 4, 5]] * 2,
    "Fixed subarrays\neach RF chain feeds one block": [[0, 1, 2], [3, 4, 5]],
    "Dynamic subarrays\nswitches choose each antenna's RF chain": [[0, 2, 3, 5], [1, 4]],
}


@figure_style()
def draw_architectures() -> Figure:
    """Sketch two RF chains feeding six antennas in each of the three ways of Section II-A.

    Returns
    -------
    Figure
        With a panel for each way.

    Examples
    --------
    >>> len(lab.draw_architectures().axes)
    3
    """
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.4))
    for axes, (title, subarrays) in zip(panels, _WIRINGS.items(), strict=True):
        _draw_wiring(axes, subarrays)
        axes.set_title(title)
    return figure


def _draw_wiring(axes: Axes, subarrays: list[list[int]]) -> None:
    box = {"boxstyle": "round", "facecolor": "white"}
    shifters = sum(map(len, subarrays))
    axes.text(0, 2.5, "digital precoder B", rotation=90, ha="center", va="center", bbox=box)
    for chain, antennas in enumerate(subarrays):
        height, look = 1.5 + 2 * chain, style(chain)
        line = {"color": look["color"], "linestyle": look["linestyle"], "linewidth": 1.2}
        axes.plot([0, 1.3], [height, height], **line)
        axes.text(0.9, height, "RF", ha="center", va="center", bbox=box)
        for antenna in antennas:
            level = float(antenna)
            if shifters > 6:  # then each antenna has two, side by side
                level += 0.4 * chain - 0.2
            axes.plot([1.3, 2.8, 3.3, 3.8], [height, level, level, antenna], **line)
            axes.plot(3.05, level, "o", color=look["color"], markerfacecolor="white", markersize=8)
    axes.plot([3.9] * 6, range(6), "k<", markersize=10)
    axes.text(2.3, 5.9, f"○ {shifters} phase shifters    ◀ antennas", ha="center", fontsize=9)
    axes.set(xlim=(-0.4, 4.3), ylim=(6.2, -0.6))
    axes.axis("off")
