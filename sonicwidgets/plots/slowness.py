"""Live views of slowness at one depth, and the units that it is shown in."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh import models as bk
from bokeh.palettes import Viridis256

from ..metadata import Array
from ..sonic.model.borehole import Borehole, mode_slowness
from . import style

COHERENCE = list(Viridis256)


class Unit(NamedTuple):
    label: str
    from_speed: Callable[[Any], Any]  # of m/s
    to_speed: Callable[[Any], Any]
    digits: int

    def text(self, speed: float) -> str:
        return f"{self.from_speed(speed):.{self.digits}f}"


UNITS = {
    "km/s": Unit("Speed (km/s)", lambda v: v / 1000, lambda x: 1000 * x, 2),
    "µs/m": Unit("Slowness (µs/m)", lambda v: 1e6 / v, lambda x: 1e6 / x, 0),
    "µs/ft": Unit("Slowness (µs/ft)", lambda v: 304_800 / v, lambda x: 304_800 / x, 1),
}


class Curve(NamedTuple):
    label: str
    colour: str


CURVES = {"vp": Curve("P", style.BLUE), "vs": Curve("S", style.ORANGE), "vst": Curve("Stoneley", style.GREEN)}


class Arrival(NamedTuple):
    label: str
    colour: str
    time: float  # µs, at the nearest receiver
    slowness: float  # µs/m


def label_slowness(axis: Any, units: str) -> None:
    """Label an axis that is drawn in µs/m. Only its ticks change, so no data are sent again."""
    if units == "µs/m":
        axis.update(ticker=bk.BasicTicker(desired_num_ticks=4), major_label_overrides={})
    else:
        values = (6, 3, 2, 1.5, 1, 0.6, 0.4, 0.3) if units == "km/s" else (50, 100, 150, 200, 300, 500, 750, 1000)
        ticks = {round(1e6 / UNITS[units].to_speed(value)): f"{value:g}" for value in values}
        axis.update(ticker=bk.FixedTicker(ticks=list(ticks)), major_label_overrides=ticks)
    axis.update(axis_label=UNITS[units].label, major_label_policy=bk.NoOverlap(min_distance=3))


class CoherenceView:
    """The slowness-time map, with its picked peaks labelled."""

    def __init__(self, time_range: Any, title: str = "") -> None:
        self.figure = style.figure(title, style.TIME_LABEL, "Slowness (µs/m)", x_range=time_range, name="map")
        self.figure.update(background_fill_color=COHERENCE[0], min_border_left=style.LEFT)
        self.figure.grid.visible = False
        self.source, self._peaks = style.source("image", "x", "y", "dw", "dh"), style.source(*Arrival._fields)
        self.source.name, self._peaks.name = "map image", "peaks"
        colours = bk.LinearColorMapper(palette=COHERENCE, low=30, high=100)
        image = self.figure.image("image", "x", "y", "dw", "dh", source=self.source, color_mapper=colours)
        self.figure.scatter(
            "time", "slowness", source=self._peaks, size=10, fill_color="colour", line_color="white", line_width=1.5
        )
        self.figure.text(
            "time", "slowness", "label", source=self._peaks, x_offset=9, text_baseline="middle", text_color="colour",
            text_font_size="11px", text_font_style="bold", background_fill_color="white", background_fill_alpha=0.85, padding=2,
        )  # fmt: skip
        style.hover(self.figure, [image], [("Time", "$x{0} µs"), ("Slowness", "$y{0} µs/m"), ("Coherence", "@image %")])
        style.to_overlay(self.figure)
        self.caption = style.caption(self.figure, text_color="white", background_fill_color=COHERENCE[0])

    def set_units(self, units: str) -> None:
        label_slowness(self.figure.yaxis[0], units)

    def show(self, coherence: xr.DataArray) -> None:
        slowness = coherence.slowness.values
        if self.figure.y_range.reset_end != slowness[-1]:
            style.set_range(self.figure.y_range, slowness[0], slowness[-1])
        self.source.data = style.image_data(
            (100 * coherence.values + 0.5).astype(np.uint8), coherence.time.values, slowness
        )
        self.caption.text = "yellow: the receivers agree"

    def wait(self, message: str) -> None:
        self.source.data = {name: [] for name in self.source.data}
        self.caption.text = message

    def show_peaks(self, arrivals: list[Arrival]) -> None:
        self._peaks.data = {name: [getattr(arrival, name) for arrival in arrivals] for name in Arrival._fields}


class DispersionView:
    """Measured speed against frequency, over the borehole model's curves."""

    def __init__(self, title: str = "") -> None:
        self.figure = style.figure(title, "Frequency (kHz)", UNITS["km/s"].label, name="dispersion")
        self.source, self._model = style.source("frequency", "value", "size"), style.source("xs", "ys", "colour")
        self._names = style.source("x", "y", "text", "colour")
        dots = self.figure.scatter(
            "frequency", "value", source=self.source, size="size", color=style.INK, alpha=0.6, line_color=None
        )
        self.figure.multi_line("xs", "ys", source=self._model, color="colour", line_width=1.5)
        self.figure.text(
            "x", "y", "text", source=self._names, text_color="colour", text_font_size="11px", text_align="right"
        )
        style.hover(self.figure, [dots], [("Frequency", "@frequency{0.00} kHz"), ("Measured", "@value{0.00}")])
        style.caption(self.figure, text="dots: measured   lines: borehole model", text_color=style.MUTED)

    def show(self, measured: xr.Dataset, hole: Borehole, dipole: bool, highest: float, units: str = "km/s") -> None:
        """Draw up to the ``highest`` frequency, in kHz. The hole's ``vp`` and ``vs`` may be NaN."""
        unit, known = UNITS[units], np.isfinite(measured.slowness.values)
        columns = {"frequency": measured.frequency.values, "value": unit.from_speed(1e6 / measured.slowness.values)}
        columns["size"] = 2 + 4 * np.sqrt(measured.amplitude.values)
        self.source.data = {name: values[known].astype(np.float32) for name, values in columns.items()}
        frequency = np.linspace(0.02, 1, 24) * highest
        curves = _model_speeds(hole, dipole, frequency)
        lines, colours = [unit.from_speed(speed) for _, speed in curves], [curve.colour for curve, _ in curves]
        self._model.data = {"xs": [frequency] * len(lines), "ys": lines, "colour": colours}
        places = [len(frequency) - 1 - 3 * at for at in range(len(lines))]  # staggered, since lines can coincide
        self._names.data = {
            "x": frequency[places],
            "y": np.array([line[at] for line, at in zip(lines, places, strict=True)]),
            "text": [curve.label for curve, _ in curves],
            "colour": colours,
        }
        slowest = 0.7 * np.fmin(hole.vs, hole.fluid_speed)
        fastest = 1.2 * hole.vs if dipole and hole.vs > 0 else 1.25 * np.fmax(hole.vp, 1.5 * hole.fluid_speed)
        style.set_range(self.figure.x_range, 0, highest)
        style.set_range(self.figure.y_range, *sorted(unit.from_speed(np.round([slowest, fastest], -1))))
        self.figure.yaxis.axis_label = unit.label


def _model_speeds(hole: Borehole, dipole: bool, frequency: Array) -> list[tuple[Curve, Array]]:
    speeds = [(CURVES["vp"], hole.vp), (CURVES["vs"], hole.vs), (Curve("fluid", style.MUTED), hole.fluid_speed)]
    curves = [(curve, np.full(len(frequency), speed, float)) for curve, speed in speeds if speed > 0]
    if hole.vp > 1.2 * hole.vs:
        guided = Curve("flexural", style.PINK) if dipole else CURVES["vst"]
        curves.append((guided, 1e6 / mode_slowness(int(dipole), frequency, hole)))
    return curves
