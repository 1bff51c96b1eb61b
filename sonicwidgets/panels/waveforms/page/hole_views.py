"""The figures and controls of a hole's page, with empty data sources for ``hole.js`` to fill."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh import models as bk

from ....io.waveforms.ldeo_names import MODES
from ....plots import style
from ....plots.depth_tracks import CoherenceTrack, ImageTrack, Track
from ....plots.slowness import CURVES, CoherenceView
from ....plots.traces import TracesView
from ....sonic.runs import is_dipole
from ...live import widgets
from .packing import COHERENCE_FLOOR

SAMPLE = 48  # records looked at, to find when a dipole's signal ends
MORE_GAIN = 18  # dB above the saved gain; beyond it the rounding of the samples is all that grows


class Picked(NamedTuple):
    """What the views of one mode need from picking."""

    log: xr.Dataset
    scan: xr.Dataset
    window: float  # µs, of the coherence maps


class ModeViews:
    """One mode's own figures. A change of mode swaps them, so the script need know nothing of axes."""

    def __init__(self, run: xr.Dataset, depth_range: Any, depth_label: str | None) -> None:
        image = ImageTrack(
            "Waveforms", style.TIME_LABEL, depth_range, style.AMPLITUDE, "Relative amplitude", depth_label
        )
        self._traces = traces = TracesView()
        traces.set_axes(run.time.values, run.receiver.values)
        image.figure.x_range = traces.figure.x_range
        if is_dipole(run):
            traces.zoom_to_signal(run.waveform[:: max(1, run.sizes["depth"] // SAMPLE)].values)
        for hover in traces.figure.select({"type": bk.HoverTool}):  # a page does not keep the recorded amplitudes
            hover.tooltips = [tip for tip in hover.tooltips if "@amplitude" not in tip[1]]
        widgets.share(image.figure, 2.1)
        self.tracks: list[Track] = [image]
        self.at_depth = [widgets.share(traces.figure, 1.1)]
        self.for_script: dict[str, Any] = {
            "receivers": run.receiver.values.tolist(),
            "samples": run.sizes["time"],
            "image": image.source,
            "image_title": image.figure.title,
            "image_colours": image.colours,
            "image_extent": _extent(run.time.values),
            "wiggles": traces.source,
            "chosen": traces._chosen,
            "moveouts": traces._moveouts,
            "readout": traces.readout,
        }

    def add_coherence(self, run: xr.Dataset, picked: Picked, units: str) -> None:
        from ....sonic.coherence import coherence  # Numba loads only for a hole that has maps

        log, slowness = picked.log, picked.scan.slowness.values
        track, view = CoherenceTrack(self.tracks[0].figure.y_range), CoherenceView(self._traces.figure.x_range)
        for shown in (track, view):
            shown.set_units(units)
            _hover_above_floor(shown.figure)
        first = coherence(run.isel(depth=0), window=picked.window)
        view.show(first)
        curves = ("vs",) if is_dipole(run) else tuple(CURVES)
        track.show_picks(log.depth.values, {curve: log[curve].values for curve in curves})
        slowest = np.nanmax(np.r_[800, 1.3e6 / log[curves[0]].values])
        track.set_span(slowness[0], min(slowness[-1], slowest))
        widgets.share(track.figure, 1.15)
        self.tracks.append(track)
        self.at_depth.append(widgets.share(view.figure, 1))
        self.for_script |= {
            "distances": (run.offset.values - run.offset.values.min()).tolist(),
            "track_image": track.source,
            "track_extent": _extent(slowness),
            "map": view.source,
            "map_shape": list(first.shape),
            "map_peaks": view._peaks,
        }


def _extent(centres: np.ndarray) -> dict[str, float]:
    columns = style.image_data(np.empty(0), centres, centres)
    return {"x": columns["x"][0], "dw": columns["dw"][0]}


def _hover_above_floor(figure: Any) -> None:
    words = bk.CustomJSHover(code=f"return value <= {COHERENCE_FLOOR} ? `at most ${{value}}` : `about ${{value}}`")
    for hover in figure.select({"type": bk.HoverTool}):
        hover.tooltips = [(label, "@image{words} %" if "@image" in field else field) for label, field in hover.tooltips]
        hover.formatters = {**hover.formatters, "@image": words}


def controls(modes: list[str], mode: str, receiver: int, gain: float) -> tuple[Any, dict[str, Any]]:
    """The row of controls, and each by its name."""
    named = {
        "box": widgets.control(bk.TextInput, width=80, html_attributes={"title": "Type a depth"}),
        "back": widgets.button("◀", html_attributes={"title": "Back"}),
        "slider": widgets.slider("", 0, 1, 1, show_value=False, sizing_mode="stretch_width", width=None, min_width=80),
        "forward": widgets.button("▶", html_attributes={"title": "On"}),
        "play": widgets.control(bk.Toggle, label="Play"),
        "modes": widgets.select("", {name: MODES.get(name, name) for name in modes}, 125),
        "receivers": widgets.select("", {str(receiver): f"receiver {receiver}"}, 100),
        "gain": widgets.slider("Gain (dB)", -12, max(gain, 0) + MORE_GAIN, 3, width=100),
    }
    named["modes"].update(value=mode, visible=len(modes) > 1)
    named["receivers"].value, named["gain"].value = str(receiver), gain
    for name, control in named.items():
        control.update(name=name, align="center")
    label = widgets.text("<b>Depth (m)</b>", align="center", styles={"white-space": "nowrap", "overflow": "visible"})
    return widgets.wrapping(widgets.row(label, *named.values())), named
