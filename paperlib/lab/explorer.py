"""Sliders that redesign the precoder for a channel, and redraw its rate, partition and beams."""

import io
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure

from ..designs.arguments import METHODS
from ..designs.link import design_link
from ..designs.precoder import design_precoder
from ..model import checks, slips
from ..model.arrays import ArraySize
from ..model.channel import Channel
from ..model.checks import Array
from ..model.constellations import NAMED, name_of
from ..model.design import Design
from ..rates.differences import fitting_streams
from ..rates.estimates import Estimate
from ..rates.monte_carlo import average_mutual_information
from ..rates.receivers import RECEIVERS
from . import plots
from .curves import estimated_curve

AUTOMATIC = "auto"  # the modulation that leaves streams and modulation to `design_link`
_QUICK_DIFFERENCES = 10_000  # keeps a redesign near a second
_WORDS = {
    "joint": "our design",
    "paper": "paper's design",
    "eigenbeams": "eigenbeams",
    "paths": "aimed at paths",
}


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
            "method": widgets.Dropdown(options=[(_WORDS[name], name) for name in METHODS]),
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

        def scored(method: str, architecture: str) -> tuple[Design, str, Estimate]:
            options: dict[str, Any] = {"n_rf": n_rf, "receiver": receiver, "seed": self._seed}
            options |= {"method": method, "architecture": architecture}
            with slips.quietly():  # the picture shows what an unused stream costs
                design = self._designed(channel, snr_db, modulation, options)
            name = str(design.settings and design.settings.modulation)
            link = channel, design.precoder, name, snr_db
            draws: dict[str, Any] = {"samples": 10_000, "seed": self._seed, "receiver": receiver}
            return design, name, average_mutual_information(*link, **draws)

        rival = "joint" if method == "paper" else method
        bars = {
            f"fixed subarrays,\n{_WORDS[rival]}": scored(rival, "fixed"),
            "dynamic,\npaper's design": scored("paper", "dynamic"),
            f"dynamic,\n{_WORDS[rival]}": scored(rival, "dynamic"),
        }
        design, name, rate = [*bars.values()][1 if method == "paper" else 2]
        self._draw(channel, design, bars)
        ceiling = design.n_streams * np.log2(len(NAMED[name]))
        return (
            f"Rate {rate:.2f} of {ceiling:g} bit/s/Hz with the {receiver} receiver, "
            f"{design.n_streams} {name.upper()} streams at {snr_db:g} dB: {_WORDS[method]}"
        )

    def _designed(
        self, channel: Channel, snr_db: float, modulation: str, options: dict[str, Any]
    ) -> Design:
        if modulation == AUTOMATIC:
            return design_link(channel, snr_db, **options)
        n_streams = min(self._n_streams, options["n_rf"])
        if options["receiver"] != "lmmse" or options["method"] == "paper":
            n_streams = min(n_streams, fitting_streams(NAMED[modulation], _QUICK_DIFFERENCES))
        return design_precoder(channel, modulation, snr_db, n_streams=n_streams, **options)

    def _draw(
        self, channel: Channel, design: Design, bars: dict[str, tuple[Design, str, Estimate]]
    ) -> None:
        figure = Figure(figsize=(11, 3))
        figure.set_layout_engine("none")  # an automatic layout doubles the time
        places = {"left": 0.125, "right": 0.95, "bottom": 0.16, "top": 0.9, "wspace": 0.35}
        gauge, partition, beams = figure.subplots(1, 3, width_ratios=(4, 5, 5), gridspec_kw=places)
        names = [f"{key}\n{own.n_streams} × {name.upper()}" for key, (own, name, _) in bars.items()]
        rates = estimated_curve("rate", names, [rate for *_, rate in bars.values()])
        plots.draw_bars(gauge, [rates], "Rate (bit/s/Hz)")
        gauge.tick_params(axis="y", labelsize=9)
        plots.draw_partition(partition, design, self._scene[2])
        plots.draw_beams(beams, design.precoder, channel, self._scene[2])
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100)
        self.picture.value = image.getvalue()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Add the current picture, which viewers show when there is no live kernel."""
        still = {"image/png": bytes(self.picture.value), "text/plain": self.status.value}
        return super()._repr_mimebundle_(**options) | still
