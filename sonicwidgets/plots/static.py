"""One-line HoloViews plots, for notebooks and for panels of your own."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
import xarray as xr

from ..cruise.gravity.cautions import caveats
from ..cruise.series import as_time, steady_clock
from ..cruise.thinning import thinned, thinned_points
from ..cruise.variables import unwrapped
from ..errors import InputError
from ..metadata import Data, one_dataset
from ..sonic.filters import normalised
from ..sonic.images import variable_density
from ..sonic.runs import at_depth
from . import style
from .chart import colour_scale
from .notebook import show_through_link
from .slowness import COHERENCE, CURVES


def _finished(plot: Any, data: xr.Dataset | xr.DataArray, title: str, **options: Any) -> Any:
    show_through_link()
    parts = [data.attrs.get("name"), title, "SIMULATED" if data.attrs.get("simulated") else None]
    # HoloViews treats a title as a format string.
    text = " · ".join(filter(None, parts)).replace("{", "{{").replace("}", "}}")
    usual = {"title": text, "width": 760, "height": 340, "active_tools": ["box_zoom"], "hooks": [_house_style]}
    return plot.opts(backend="bokeh", **usual | options)


def _house_style(plot: Any, element: Any) -> None:
    figure = plot.state
    figure.output_backend, figure.toolbar.logo, figure.title.text_font_size = "canvas", None, "12px"
    figure.axis.axis_label_text_font_style = "normal"


def plot_traces(waveforms: Data, depth: float | None = None) -> Any:
    """Each receiver's trace at the depth nearest to ``depth``, in m."""
    waveforms = one_dataset(waveforms)
    frame = at_depth(waveforms, depth)
    heights = frame.receiver.values[:, None] + 0.6 * normalised(frame.waveform.values)
    time = np.broadcast_to(frame.time.values, heights.shape)
    curve = hv.Curve((style.joined(time), style.joined(heights)), ("time", style.TIME_LABEL), "Receiver")
    return _finished(curve, frame, f"{float(frame.depth):.2f} m", color=style.INK, line_width=1)


def plot_variable_density(waveforms: Data, **options: Any) -> Any:
    """One receiver's traces along the hole. Takes the arguments of `variable_density`."""
    waveforms = one_dataset(waveforms)
    image = variable_density(waveforms, **options)
    plot = hv.Image(image, [("time", style.TIME_LABEL), ("depth", "Depth")], rtol=0.1)
    look = {
        "cmap": style.AMPLITUDE,
        "clim": (-1, 1),
        "invert_yaxis": True,
        "colorbar": True,
        "tools": ["hover"],
    }
    return _finished(plot, waveforms, "variable density", clabel="Relative amplitude", **look)


def plot_coherence(coherence: xr.DataArray) -> Any:
    """A slowness-time map, from `coherence` of one depth."""
    plot = hv.Image(coherence, [("time", "Time"), ("slowness", "Slowness")], rtol=0.1)
    look = {"cmap": COHERENCE, "clim": (0.3, 1), "colorbar": True, "clabel": "Coherence", "tools": ["hover"]}
    return _finished(plot, coherence, "slowness-time coherence", **look)


def plot_log(log: Data, *curves: str, **others: xr.DataArray) -> Any:
    """Curves against depth (default: ``vp`` and ``vs``), with any others given as ``label=curve``."""
    log = one_dataset(log)
    chosen = {name: log[name] for name in curves or [c for c in ("vp", "vs") if c in log]} | others
    if len({curve.attrs.get("units") for curve in chosen.values()} & {"m/s", "km/s"}) > 1:
        chosen |= {k: (1000 * c).assign_attrs(units="m/s") for k, c in chosen.items() if c.attrs.get("units") == "km/s"}
    spare = iter([style.AMBER, style.INK, style.PINK, style.SKY] * len(chosen))
    units = ", ".join(dict.fromkeys(curve.attrs["units"] for curve in chosen.values() if "units" in curve.attrs))
    lines = [
        hv.Curve((curve.depth.values, curve.values), "Depth (m)", "Value", label=name).opts(
            backend="bokeh", color=CURVES[name].colour if name in CURVES else next(spare), line_width=1
        )
        for name, curve in chosen.items()
    ]
    marked = log.assign_attrs(simulated=any(item.attrs.get("simulated") for item in (log, *others.values())))
    label = f"Speed ({units})" if units in ("m/s", "km/s") else units
    return _finished(hv.Overlay(lines[::-1]), marked, "", ylabel=label, legend_position="right", show_grid=True)


def _doubts(cruise: xr.Dataset, name: str) -> str:
    return " · ".join(caveats(cruise)) if name in ("faa", "gravity") else ""


def _labelled(cruise: xr.Dataset, name: str) -> str:
    if name not in cruise:
        raise InputError(f"{cruise.attrs.get('name')} has no {name!r}. Choose from {', '.join(map(str, cruise))}.")
    attrs = cruise[name].attrs
    return f"{attrs.get('long_name', name)} ({attrs['units']})" if "units" in attrs else name


def plot_profile(cruise: Data, name: str = "faa") -> Any:
    """One quantity of a cruise against time, thinned to the screen with its spikes and gaps kept."""
    cruise = one_dataset(cruise)
    label, clock = _labelled(cruise, name), steady_clock(cruise)
    time, values = thinned(clock, cruise[name].values, clock[0], clock[-1])
    curve = hv.Curve((as_time(time), values), ("time", "Time (UTC)"), ("value", label))
    return _finished(curve, cruise, _doubts(cruise, name), color=style.INK, line_width=1, show_grid=True)


def plot_track(cruise: Data, name: str = "faa") -> Any:
    """The ship's track, coloured by one quantity. Longitude runs on past 180°."""
    cruise = one_dataset(cruise)
    label, x, y, values = _labelled(cruise, name), unwrapped(cruise.lon.values), cruise.lat.values, cruise[name].values
    rows = thinned_points(x, y, values, (np.nanmin(x), np.nanmax(x), np.nanmin(y), np.nanmax(y)))
    dots = hv.Points((x[rows], y[rows], values[rows]), ["Longitude (°E)", "Latitude (°N)"], ("value", label))
    scale = colour_scale(name, values)
    look = {"cmap": list(scale["palette"]), "clim": (scale["low"], scale["high"]), "colorbar": True, "clabel": label}
    shape = {"data_aspect": 1 / np.cos(np.radians(np.nanmean(y))), "height": 440}
    return _finished(
        dots, cruise, _doubts(cruise, name), color="value", size=4, bgcolor=style.SEA, tools=["hover"], **look, **shape
    )
