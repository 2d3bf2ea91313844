"""Sliders that redesign the precoder for a channel, and redraw its rate, partition and beams."""

import io
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure

from ..designs.arguments import METHODS
from ..designs.link import design_link
from ..designs.precoder import design_precoder
from ..model import checks
from ..model.arrays import ArraySize
from ..model.channel import Channel
from ..model.checks import Array
from ..model.constellations import NAMED, name_of
from ..model.design import Design
from ..rates.differences import fitting_streams
from ..rates.monte_carlo import Estimate, average_mutual_information
from ..rates.receivers import RECEIVERS
from . import plots

AUTOMATIC = "auto"  # the modulation that leaves streams and modulation to `design_link`
_QUICK_DIFFERENCES = 10_000  # keeps a redesign near a second


def stretched(channel: Channel, n_rx: ArraySize, n_tx: ArraySize, factor: float) -> Channel:
    """Return `channel` with each azimuth `factor` times as far from the power-weighted mean."""
    if channel.directions is None or factor == 1:
        return channel
    aod, aoa, zod, zoa = channel.directions

    def stretch(angles: Array) -> Array:
        centre = np.angle(channel.powers @ np.exp(1j * angles))
        return np.angle(np.exp(1j * (centre + factor * np.angle(np.exp(1j * (angles - centre))))))

    angles = {"aod": stretch(aod), "aoa": stretch(aoa), "zod": zod, "zoa": zoa}
    return Channel.from_rays(
        n_rx,
        n_tx,
        angle_unit="rad",
        powers=channel.powers,
        line_of_sight=channel.line_of_sight,
        **angles,
    )


class Explorer(widgets.VBox):
    """The controls, a line of text and a picture. Large alphabets get fewer streams, for speed."""

    def __init__(
        self,
        channel: Channel,
        n_rx: ArraySize,
        n_tx: ArraySize,
        *,
        modulation: str,
        snr_db: float,
        n_rf: int,
        n_streams: int,
        seed: int,
        receiver: str = "ideal",
    ) -> None:
        self._scene, self._n_streams, self._seed = (channel, n_rx, n_tx), n_streams, seed
        look = {"continuous_update": False, "style": {"description_width": "120px"}}
        most_chains = min(max(8, n_rf), channel.n_tx)
        low, high = min(-35, snr_db), max(10, snr_db)
        first = modulation if modulation == AUTOMATIC else name_of(modulation)
        self.controls = {
            "snr_db": widgets.FloatSlider(snr_db, min=low, max=high, step=0.5, **look),
            "n_rf": widgets.IntSlider(n_rf, min=1, max=most_chains, **look),
            "spread": widgets.FloatSlider(1, min=0, max=2, step=0.25, **look),
            "modulation": widgets.Dropdown(options=[*NAMED, AUTOMATIC], value=first),
            "method": widgets.Dropdown(options=METHODS),
            "receiver": widgets.Dropdown(
                options=RECEIVERS, value=checks.choice("receiver", receiver, RECEIVERS)
            ),
        }
        labels = ("SNR (dB)", "RF chains", "Angular spread ×", "Modulation", "Method", "Receiver")
        for control, label in zip(self.controls.values(), labels, strict=True):
            control.description = label
            control.observe(self._redraw, "value")
        self.controls["spread"].disabled = channel.directions is None
        self.status = widgets.Label()
        self.picture = widgets.Image(format="png", layout={"max_width": "100%"})
        row = widgets.HBox(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([row, self.status, self.picture])
        self._redraw()

    def _redraw(self, _change: object = None) -> None:
        self.status.value = "Designing…"
        try:
            self.status.value = self._design(**{k: c.value for k, c in self.controls.items()})
        except ValueError as error:  # a callback's traceback would go to a log that nobody reads
            self.status.value = str(error)

    def _design(
        self, snr_db: float, n_rf: int, spread: float, modulation: str, method: str, receiver: str
    ) -> str:
        channel = stretched(*self._scene, spread)
        options: dict[str, Any] = {
            "n_rf": n_rf,
            "method": method,
            "receiver": receiver,
            "seed": self._seed,
        }
        design: Design
        if modulation == AUTOMATIC:
            design = design_link(channel, snr_db, **options)
            modulation = str(design.settings and design.settings.modulation)
        else:
            n_streams = min(self._n_streams, n_rf)
            if receiver != "lmmse" or method == "paper":
                n_streams = min(n_streams, fitting_streams(NAMED[modulation], _QUICK_DIFFERENCES))
            design = design_precoder(channel, modulation, snr_db, n_streams=n_streams, **options)
        link = channel, design.precoder, modulation, snr_db
        rate = average_mutual_information(*link, samples=10_000, seed=self._seed, receiver=receiver)
        ceiling = design.n_streams * np.log2(len(NAMED[modulation]))
        self._draw(channel, design, method, rate, ceiling)
        return (
            f"Rate {rate:.2f} of {ceiling:g} bit/s/Hz with the {receiver} receiver, "
            f"{design.n_streams} {modulation.upper()} streams at {snr_db:g} dB"
        )

    def _draw(
        self, channel: Channel, design: Design, method: str, rate: Estimate, ceiling: float
    ) -> None:
        figure = Figure(figsize=(10, 3))
        figure.set_layout_engine("none")  # an automatic layout doubles the time
        places = {
            "width_ratios": (1, 6, 6),
            "left": 0.06,
            "right": 0.97,
            "bottom": 0.16,
            "top": 0.96,
            "wspace": 0.45,
        }
        gauge, partition, beams = figure.subplots(1, 3, gridspec_kw=places)
        gauge.bar(method, rate.value, yerr=2 * rate.stderr, color=plots.COLOURS[0], capsize=4)
        gauge.set(ylim=(0, ceiling), ylabel="Rate (bit/s/Hz)")
        plots.draw_partition(partition, design, self._scene[2])
        plots.draw_beams(beams, design.precoder, channel, self._scene[2])
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100)
        self.picture.value = image.getvalue()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Add the current picture, which viewers show when there is no live kernel."""
        still = {"image/png": bytes(self.picture.value), "text/plain": self.status.value}
        return super()._repr_mimebundle_(**options) | still
