"""Profiles along the ship's track, above a strip that shows each instrument's data gaps and the quality flags.

They are subplots within one Bokeh figure, which ``profiles.js`` draws. Adding a profile therefore needs no new layout
of the page, which would be slow.
"""

from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from bokeh import models as bk

from ....core.settings import choose
from ....cruise.decimation import decimate_series
from ....cruise.series import monotonic_seconds
from ....errors import InputError
from ....plots import palette
from ...screen import Screen
from ...state.cruise import STAGES
from ...state.cruise_track import format_time
from ...widgets import basic
from .. import style
from .columns import Columns, compact, continuity, label_of, share_values, unit_of
from .strip import FLAGS, KEY, Bar, gap_bars, result_bars

Quantity = str | xr.DataArray

_COLOURS = {"depth": "#6b5d3c", "bouguer": palette.ORANGE, "eotvos": "#a8508a", "speed": "#007a59"}
_HEIGHTS = {"faa": 3, "bouguer": 3, "depth": 2.4} | dict.fromkeys(STAGES, 3)  # relative heights; the default is 1.5
_LEFT = 84  # px, for the names of instruments
# A series whose times differ from the cruise's is decimated to this many bins, each with its minimum and maximum.
# A series of up to _SAVED_BINS points is sent whole, and not again at each zoom.
_LIVE_BINS, _SAVED_BINS = 1500, 100_000
_AXIS_FORMATS = {
    **dict.fromkeys(("milliseconds", "seconds", "minsec"), "%H:%M:%S\n%d %b"),
    **dict.fromkeys(("minutes", "hourmin", "hours"), "%H:%M\n%d %b"),
    **dict.fromkeys(("days", "months", "years"), "%d %b\n%Y"),
}


class DragSelection:
    """The time interval that the user has selected for editing, by dragging across a screen's profiles."""

    def __init__(self, screen: Screen) -> None:
        # The browser writes each drag to the first source, and shades the second. Times are in ms since 1970.
        self.dragged = bk.ColumnDataSource({"start": [], "end": [], "subplot": []}, name="dragged")
        self.shown = style.source("start", "end", name="marked")
        self.plots: list[bk.Plot] = []
        self._serial = count()

    def show(self, *ends: float) -> None:
        """Shade the interval from a start to an end. With no arguments, clear the shading.

        The serial number forces an update, because the browser also writes to this source.
        """
        self.shown.data = {"start": ends[:1], "end": ends[1:], "serial": [next(self._serial)] if ends else []}

    def switch(self, is_on: bool) -> None:
        """Make a drag select an interval if ``is_on``, and zoom if not."""
        for plot in self.plots:
            plot.toolbar.active_drag = None if is_on else plot.select_one(bk.BoxZoomTool)


def checked_series(series: xr.DataArray) -> xr.DataArray:
    """Return a user's array as floats, or raise an error if it is not a time series."""
    is_on_time = series.dims == ("time",) and series["time"].dtype.kind == "M"
    if not (is_on_time and series.size and series.dtype.kind in "fiub"):
        raise InputError(f"{series.name or 'Your series'} must be numbers on one dimension, time, with dates in UTC.")
    return series.astype(float, keep_attrs=True)


def choose_quantity(state: Any, wanted: Quantity) -> Quantity:
    """Validate the name of a quantity, or a user's array."""
    if isinstance(wanted, xr.DataArray):
        return checked_series(wanted)
    return choose(wanted, dict.fromkeys([*state.quantities, *state.param.stage.objects]), "A quantity")


def profile_label(state: Any, name: str) -> str:
    """Return a profile's title. The titles of Bouguer, levelling and grid profiles include their statistics."""
    attrs, series = state.attrs, state.series(name)
    if name == "counts":
        return f"{STAGES[name]} ({unit_of(series) or 'counts'})"
    if name in STAGES:
        return STAGES[name]
    if name == "bouguer":
        correlation = attrs["bouguer_correlation"]
        found = f"r = {correlation:+.2f} with depth" if np.isfinite(correlation) else "the depth does not vary"
        return f"Bouguer anomaly (mGal), assuming {attrs['bouguer_density']:g} kg/m³: {found}"
    if name == "levelling" and "levelling_rms_before" in attrs:
        misfits = f"{attrs['levelling_rms_before']:.2f} → {attrs['levelling_rms_after']:.2f} rms"
        return f"Levelling (mGal): drift {attrs['levelling_drift_per_day']:+.3f} a day, misfit {misfits}"
    if name == "grid_difference" and series.count():
        return f"{label_of(series)}: median {np.nanmedian(series):+.1f}, sd {np.nanstd(series):.1f}"
    return label_of(series)


def profiles_view(
    screen: Screen, quantities: Callable[[], Sequence[Quantity]], *beside: bk.LayoutDOM, instruments: bool = True
) -> bk.Column:
    """Draw these quantities from the top down. Controls in ``beside`` go next to the legend of the strip of gaps."""
    state, selection = screen.state, screen.singleton(DragSelection)
    screen.singleton(Columns)  # its script must run before this view's
    plot = _figure()
    selection.plots.append(plot)
    gaps = gap_bars(state) if instruments else {}
    key = basic.share(basic.fixed_text("", 26, syncable=False, margin=(0, 4, 0, _LEFT)), 1, "26px")
    key.stylesheets = [*key.stylesheets, ".line { flex-wrap: wrap; line-height: 13px; }"]  # for an open drawer
    subplots = style.source(name="subplots")

    def send_subplots() -> None:
        if screen.changed & {"result", "stage", "profiles"} or any(subplots.data.get("follows zoom", ())):
            made = [_describe_subplot(screen, quantity) for quantity in quantities()]
            subplots.data = {field: [subplot[field] for subplot in made] for field in (made[0] if made else ["name"])}

    def strip() -> dict[str, Any]:
        rows = [*gaps, FLAGS]
        bars = [*(bar for row in gaps.values() for bar in row), *result_bars(state, rows)]
        used = {bar.colour for bar in bars}
        legend = style.legend({name: colour for name, colour in KEY.items() if colour in used}, "■")
        return {"rows": rows, "key": style.line(legend), **style.columns(Bar._fields, bars)}

    zooms = () if screen.saved else ("interval", "line")
    screen.watch(send_subplots, "result", "stage", "profiles", *zooms)
    models = {
        "subplots": subplots,
        "strip": share_values(screen, "strip", strip, "track", "flags"),
        "axis": _link_axis(screen, plot),
    }
    models |= {
        "dragged": selection.dragged,
        "selection": selection.shown,
        "ticker": bk.BasicTicker(),
        "legendBlock": key,
    }
    colours = {
        "muted": style.MUTED,
        "grid": style.GRID,
        "sea": palette.SEA,
        "row": "#eef3f7",
        "mark": palette.AMBER + "55",
    }
    screen.run_script(Path(__file__).with_name("profiles.js"), plot=plot, colours=colours, **_glyphs(plot), **models)
    return basic.column(basic.share(plot, 1), basic.rigid(basic.row(key, *beside)))


def _describe_subplot(screen: Screen, quantity: Quantity) -> dict[str, Any]:
    """Describe one profile for the script. Its values go in the shared table if it has the cruise's times."""
    state, name = screen.state, quantity if isinstance(quantity, str) else ""
    if name and name not in (*state.quantities, *state.param.stage.objects):  # the current settings do not produce it
        series, label = xr.full_like(state.result.lat, np.nan).drop_attrs(), name
    elif isinstance(quantity, str):
        series, label = state.series(name), profile_label(state, name)
    else:
        series, label = quantity, label_of(quantity)
    is_column = np.array_equal(series.time.values, state.result.time.values, equal_nan=True)
    is_whole = screen.saved or series.size <= _SAVED_BINS or bool(is_column and name)
    if is_column and name:
        screen.singleton(Columns).send(**{name: compact(series.values)})
        time, values, joins = np.empty(0), np.empty(0), continuity(state.coordinate, series.values)
    else:
        series = series if is_column or series.indexes["time"].is_monotonic_increasing else series.sortby("time")
        clock = state.coordinate / 1000 if is_column else monotonic_seconds(series.to_dataset(name="value"))
        start, end = np.array(state.track.span if is_whole else state.displayed_times) / 1000
        time, values = decimate_series(clock, series.values, start, end, _SAVED_BINS if is_whole else _LIVE_BINS)
        # The decimated series has NaN in its gaps, so the script must not also break it by time.
        time, values, joins = 1000 * time, compact(values), {"maxGap": 1e18, "sparse": False}
        label += ", decimated to minima and maxima" if screen.saved and len(clock) > 2 * _SAVED_BINS else ""
    return joins | {
        "name": name,
        "label": style.plain(label),
        "unit": unit_of(series),
        "empty": _why_empty(state, name, series),
        "colour": _COLOURS.get(name, style.INK if name in STAGES else palette.BLUE),
        "weight": _HEIGHTS.get(name, 1.5),
        "isSeafloor": name in ("depth", "grid_depth"),
        "time": time,
        "values": values,
        "follows zoom": not is_whole,
    }


def _why_empty(state: Any, name: str, series: xr.DataArray) -> str:
    """Return the message for a profile that has no values in view."""
    if np.isfinite(series.values).any():
        return "No values in this interval."
    if name in STAGES and state.reduction.meter is not None and not state.result.raw_gravity.count():
        return "The meter's record is too short for the filters. Shorten them under Tools."
    return "No values with these settings. The Notes say why."


def _figure() -> bk.Plot:
    """Make the empty figure, with both a distance axis and a time axis. One of the two is shown."""
    plot = style.figure("Distance along the track (km)", None, y_range=(1, 0), name="profiles")
    plot.update(min_border_left=_LEFT, min_border_right=20, min_border_top=0, outline_line_color=None)
    plot.grid.visible = False

    look = plot.xaxis[0].properties_with_values(include_defaults=False)
    look = {name: value for name, value in look.items() if name not in ("ticker", "formatter", "axis_label")}
    dates = bk.DatetimeAxis(axis_label="Time (UTC)", formatter=bk.DatetimeTickFormatter(**_AXIS_FORMATS), **look)
    dates.formatter.update(boundary_scaling=False, strip_leading_zeros=False)
    plot.add_layout(dates, "below")
    return plot


def _glyphs(plot: bk.Plot) -> dict[str, Any]:
    """Add the empty glyphs that the script fills, and return their sources."""
    boxes, bars = (style.source("left", "right", "top", "bottom", "colour") for _ in range(2))
    floor, lines = style.source("x", "y"), style.source("x", "y", "colour", "width", name="profile lines")
    texts = style.source("x", "y", "text", "colour", "align", "style", "offset", name="profile texts")
    cursor = style.source("x", "top", "bottom", name="profile cursor")
    backs = plot.quad("left", "right", "top", "bottom", source=boxes, fill_color="colour", line_color=None)
    plot.patch("x", "y", source=floor, fill_color=palette.LAND, line_color=None)
    plot.multi_line("x", "y", source=lines, color="colour", line_width="width", line_join="round", line_cap="round")
    plot.quad("left", "right", "top", "bottom", source=bars, fill_color="colour", line_color=None)
    look = {"text_color": "colour", "text_align": "align", "text_font_style": {"field": "style"}}
    style.labels(plot, texts, text_baseline="middle", x_offset="offset", level="annotation", **look)
    plot.segment("x", "top", "x", "bottom", source=cursor, color=palette.AMBER, line_width=2, level="overlay")
    describe = bk.CustomJSHover(args={"boxes": boxes}, code="return boxes.describe(special_vars.x, special_vars.y)")
    style.hover(plot, [backs], "@left{custom}", formatters={"@left": describe}, point_policy="follow_mouse")  # type: ignore[arg-type]
    return {"boxes": boxes, "bars": bars, "floor": floor, "lines": lines, "texts": texts, "cursorLines": cursor}


def _link_axis(screen: Screen, plot: bk.Plot) -> bk.ColumnDataSource:
    """Keep the zoom in the state's ``interval``, whether the axis is time or distance."""
    state = screen.state

    def to_axis(time: float) -> float:
        return time if state.against == "time" else float(np.interp(time, state.coordinate, state.track.distance))

    def to_state(place: float) -> str:
        return format_time(
            place if state.against == "time" else np.interp(place, state.track.distance, state.coordinate)
        )

    def fit() -> None:
        (first, last), (start, end) = (
            map(to_axis, times) for times in (state.track.span_of(state.line), state.displayed_times)
        )
        min_width = 30_000 if state.against == "time" else 0.05  # ms for time, or km for distance
        last, end = max(last, first + min_width), max(end, start + min_width)  # a ship on station covers no distance
        plot.x_range.update(reset_start=first, reset_end=last, start=start, end=end, min_interval=min_width)
        lowest, highest = map(to_axis, state.track.span)
        plot.x_range.bounds = min(lowest, start), max(highest, last, end)

    def axis() -> dict[str, Any]:
        plot.below[0].visible, plot.below[1].visible = state.against != "time", state.against == "time"
        if state.against == "distance":
            screen.singleton(Columns).send(along=state.track.distance)
        return {"against": state.against}

    screen.watch(fit, "line", "against", "track")
    screen.link_zoom(plot, "x", "interval", to_state, lambda time: to_axis(state.track.parse(time)))
    return share_values(screen, "axis", axis, "against", "track")
