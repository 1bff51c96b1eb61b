"""The figures and controls of a hole's page, with empty data sources for ``hole.js`` to fill."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from bokeh import models as bk

from ....io.waveforms.ldeo_names import MODES
from ....plots import style
from ....plots.depth_tracks import CoherenceTrack, ImageTrack, Track
from ....plots.slowness import CoherenceView
from ....plots.traces import TracesView
from ....sonic.runs import is_dipole
from ...live import widgets
from .. import common_views as common
from .packing import COHERENCE_FLOOR

MORE_GAIN = 18  # dB above the saved gain; beyond it the rounding of the samples is all that grows


class Picked(NamedTuple):
    """What the views of one mode need from picking."""

    log: xr.Dataset
    scan: xr.Dataset
    window: float  # µs, of the coherence maps


class ModeViews:
    """One mode's own figures. A change of mode swaps them, so the script need know nothing of axes."""

    def __init__(self, run: xr.Dataset, depth_range: bk.Range1d, depth_label: str | None) -> None:
        image = ImageTrack(
            "Waveforms", style.TIME_LABEL, depth_range, style.AMPLITUDE, "Relative amplitude", depth_label
        )
        self._traces = traces = TracesView()
        traces.set_axes(run.time.values, run.receiver.values)
        image.figure.x_range = traces.figure.x_range
        if is_dipole(run):
            common.zoom_to_signal(traces, run)
        for hover in traces.figure.select({"type": bk.HoverTool}):  # a page does not keep the recorded amplitudes
            hover.tooltips = [(label, field) for label, field in hover.tooltips if "@amplitude" not in field]
        widgets.share(image.figure, common.WAVEFORMS_SHARE)
        self.tracks: list[Track] = [image]
        self.at_depth = [widgets.share(traces.figure, common.TRACES_SHARE)]
        self.for_script: dict[str, object] = {
            "receivers": run.receiver.values.tolist(),
            "samples": run.sizes["time"],
            "image": image.source,
            "image_title": image.figure.title,
            "image_colours": image.colours,
            "image_extent": _extent(run.time.values),
            "wiggles": traces.source,
            "chosen": traces.chosen,
            "moveouts": traces.moveouts,
            "readout": traces.readout,
        }

    def add_coherence(self, run: xr.Dataset, picked: Picked, units: str) -> None:
        from ....sonic.coherence import coherence  # Numba loads only for a hole that has maps

        slowness = picked.scan.slowness.values
        track = CoherenceTrack(self.tracks[0].figure.y_range)
        view = CoherenceView(self._traces.figure.x_range)
        for shown in (track, view):
            shown.set_units(units)
            _hover_above_floor(shown.figure)
        first = coherence(run.isel(depth=0), window=picked.window)
        view.show(first)
        common.show_picks(track, run, picked.log, slowness)
        widgets.share(track.figure, common.COHERENCE_SHARE)
        self.tracks.append(track)
        self.at_depth.append(widgets.share(view.figure, 1))
        self.for_script |= {
            "distances": (run.offset.values - run.offset.values.min()).tolist(),
            "track_image": track.source,
            "track_extent": _extent(slowness),
            "map": view.source,
            "map_shape": list(first.shape),
            "map_peaks": view.peaks,
        }


def _extent(centres: np.ndarray) -> dict[str, float]:
    columns = style.image_data(np.empty(0), centres, centres)
    return {"x": columns["x"][0], "dw": columns["dw"][0]}


def _hover_above_floor(figure: bk.Plot) -> None:
    words = bk.CustomJSHover(code=f"return value <= {COHERENCE_FLOOR} ? `at most ${{value}}` : `about ${{value}}`")
    for hover in figure.select({"type": bk.HoverTool}):
        hover.tooltips = [(label, "@image{words} %" if "@image" in field else field) for label, field in hover.tooltips]
        hover.formatters = {**hover.formatters, "@image": words}


def controls(modes: list[str], mode: str, receiver: int, gain: float) -> tuple[bk.Row, dict[str, bk.Widget]]:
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
