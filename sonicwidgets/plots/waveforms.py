"""Plots of sonic waveforms and of their coherence."""

import holoviews as hv
import numpy as np
import xarray as xr

from ..core.metadata import Data
from ..core.settings import Setting
from ..core.units import with_units
from ..errors import InputError
from ..sonic.filters import Band, normalised
from ..sonic.images import variable_density
from ..sonic.runs import at_depth, one_run
from . import palette
from .common import finish_one
from .inputs import checked_dataset, checked_depth, depth_interval

TIME, DEPTH = ("time", "Time (µs)"), ("depth", "Depth (m)")
SLOWNESS_LABEL = "Slowness (µs/m)"
AMPLITUDE_COLOURS = {"cmap": palette.AMPLITUDE, "clim": (-1, 1), "colorbar": True, "clabel": "Relative amplitude"}
COHERENCE_COLOURS = {
    "cmap": palette.COHERENCE,
    "clim": palette.COHERENCE_RANGE,
    "colorbar": True,
    "clabel": "Coherence",
}
_STEP_TOLERANCE = 0.01  # An axis is uneven if its steps differ by more than this fraction of their mean.
_MIN_RESAMPLED_PIXELS = 1000  # An uneven axis is resampled to at least this many pixels.
_ROWS = Setting("rows", "rows", "The height of the image.", unit="pixels", bounds=(2, 100_000), default=600)


def plot_traces(waveforms: Data, depth: float | None = None) -> hv.Curve:
    """Plot each receiver's trace at one depth, scaled to its own peak.

    Parameters
    ----------
    waveforms
        From `open_waveforms` or `load`: one depth or many.
    depth
        In m. The nearest record is drawn, and its depth is in the title. Default: the middle record.

    Returns
    -------
    holoviews.Curve
        Time in µs across, and the receivers upward from the one nearest the source.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> plot = sw.plot_traces(sw.load("U1499B", pass_="main", mode="mono"), depth=800)
    >>> plot.opts.get().kwargs["title"]
    'U1499B · 799.92 m · SIMULATED'
    """
    record = at_depth(checked_run(waveforms), checked_depth(depth, "depth"))
    receivers = np.atleast_1d(record.get("receiver", 1))
    traces = np.atleast_2d(record.waveform.values)
    heights = receivers[:, None] + palette.WIGGLE * normalised(traces)
    # One line with breaks in it is far cheaper to paint than many lines.
    times = np.broadcast_to(record.time.values, heights.shape)
    x, y = (np.column_stack([rows, np.full(len(rows), np.nan)]).ravel().astype("f4") for rows in (times, heights))
    curve = hv.Curve((x, y), TIME, "Receiver")
    subject = f"{float(record.depth):.2f} m" if "depth" in record.coords else ""
    return finish_one(curve, record, subject, color=palette.INK, line_width=1, yticks=receivers.tolist())


def plot_variable_density(
    waveforms: Data,
    *,
    receiver: int = 1,
    top: float | None = None,
    bottom: float | None = None,
    rows: int = 600,
    band: Band | None = None,
    normalise: str = "trace",
) -> hv.Image:
    """Plot one receiver's traces along the hole, as the image that `variable_density` makes.

    Parameters
    ----------
    waveforms
        From `open_waveforms` or `load`.
    receiver
        Its number, from 1, the nearest to the source and the default.
    top, bottom
        In m. Default: the whole hole.
    rows
        The image's height in pixels, which also limits how many records are read. Default: 600.
    band
        The lowest and highest frequency to keep, in kHz. Default: all.
    normalise
        Scale to the peak of each ``"trace"`` (the default), of each ``"depth"``, or of the ``"hole"``.

    Returns
    -------
    holoviews.Image
        Relative amplitude, with time in µs across and depth in m downward. Gaps are grey.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> hole = sw.load("U1499B", pass_="main", mode="mono")
    >>> plot = sw.plot_variable_density(hole, top=800, bottom=810, rows=20)
    >>> [round(float(end), 2) for end in plot.range("depth")]
    [800.0, 810.0]
    """
    waveforms = checked_run(waveforms)
    plot = waveform_image(waveforms, receiver, top, bottom, rows, band, normalise)
    subject = f"variable density, receiver {receiver}"
    style = {"invert_yaxis": True, "tools": ["hover"], "bgcolor": palette.BLANK}
    return finish_one(plot, waveforms, subject, **style, **AMPLITUDE_COLOURS)


def plot_coherence(coherence: xr.DataArray) -> hv.Image:
    """Plot a slowness-time map. Each yellow patch is a line along which the receivers agree.

    Parameters
    ----------
    coherence
        What `coherence` gives for one depth, on (slowness, time).

    Returns
    -------
    holoviews.Image
        Coherence, coloured from 0.3 to 1, with time in µs across and slowness in µs/m upward.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> axes = {"slowness": [200, 300], "time": [1000, 1100, 1200]}
    >>> plot = sw.plot_coherence(xr.DataArray([[0.1, 0.9, 0.2], [0.1, 0.3, 0.2]], axes, name="coherence"))
    >>> float(plot[1100, 200])
    0.9
    """
    if not isinstance(coherence, xr.DataArray) or set(coherence.squeeze().dims) != {"slowness", "time"}:
        raise InputError("plot_coherence draws one depth. Give it sw.coherence(sw.at_depth(waveforms, depth)).")
    values = with_units(coherence.squeeze(), slowness="µs/m", time="µs").rename("coherence")
    plot = hv.Image(on_even_axes(values), [("time", "Time"), ("slowness", "Slowness")], rtol=0.1)
    style = {"tools": ["hover"], "xlabel": TIME[1], "ylabel": SLOWNESS_LABEL}
    return finish_one(plot, coherence, "slowness-time coherence", **style, **COHERENCE_COLOURS)


def on_even_axes(values: xr.DataArray) -> xr.DataArray:
    """Repeat the nearest values along any unevenly spaced axis, since the pixels of an image are all one size."""
    for name, index in values.indexes.items():
        steps = np.abs(np.diff(index))
        if len(steps) and np.ptp(steps) > _STEP_TOLERANCE * steps.mean():
            even = {name: np.linspace(index.min(), index.max(), max(len(index), _MIN_RESAMPLED_PIXELS))}
            values = values.sortby(name).sel(even, method="nearest").assign_coords(even)
    return values


def checked_run(data: Data) -> xr.Dataset:
    """Check that the data are the waveforms of one run, and put them in metres and microseconds."""
    return one_run(checked_dataset(data, "waveforms"))


def waveform_image(
    waveforms: xr.Dataset,
    receiver: int,
    top: float | None,
    bottom: float | None,
    rows: int,
    band: Band | None,
    normalise: str,
) -> hv.Image:
    """Check the depth interval and the number of rows, and return the `variable_density` log as an image."""
    if "depth" not in waveforms.dims:
        raise InputError("A variable density log needs many depths, and these data have one. Use plot_traces.")
    upper, lower = depth_interval(top, bottom, waveforms.depth.values)
    top, bottom = (None if top is None else upper), (None if bottom is None else lower)
    image = variable_density(waveforms, receiver, top, bottom, int(_ROWS.validate(rows)), band, normalise)
    return hv.Image((image.time.values, image.depth.values, image.values), [TIME, DEPTH], "amplitude", rtol=0.1)
