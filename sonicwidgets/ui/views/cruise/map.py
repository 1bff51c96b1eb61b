"""A Mercator map of the ship's track on shaded relief, with the whole cruise in an inset. ``map.js`` draws the track."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from bokeh import models as bk

from ....core.metadata import Array
from ....cruise.grid_sampling import grid_picture
from ....cruise.navigation.reckoning import reckoned_legs
from ....cruise.series import monotonic_seconds
from ....cruise.streams import of_kind
from ....cruise.variables import MinuteFlag, is_flagged
from ....io.coast import land
from ....plots import palette
from ....plots.relief import shaded_relief
from ...screen import Screen, source_of
from ...state.cruise_track import HALF_MINUTE, Box, format_time
from .. import style
from ..style import IMAGE_COLUMNS
from .columns import Columns, compact, continuity, label_of, share_values, unit_of

_HERE = Path(__file__).parent
_HEADING_HEIGHT = 32  # px, for two lines of text
_LEFT = 52  # px to the left of the frame, for the latitude labels
_RELIEF_PIXELS, _INSET_PIXELS = 400, 200  # the side of each square relief image
# The background's half-width, as a fraction of the map's longer side. This covers the plot at most aspect ratios.
_BACKGROUND_RADIUS = 0.85
# The ship's track is drawn as one path for each colour. The number is odd, so that one colour is centred on zero.
_TRACK_COLOURS = 41
_GRID_COLOURS = [f"#{r:02x}{g:02x}{b:02x}" for r, g, b in np.linspace((150, 170, 189), (252, 253, 255), 100, dtype=int)]


def mercator(lat: Any) -> Array:
    """Return northing in degrees of longitude, so that shapes are true when both axes have one scale."""
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -89, 89)))))


def _latitude(northing: Any) -> Array:
    """Invert `mercator`."""
    return np.degrees(np.arctan(np.sinh(np.radians(northing))))


def _project(box: Box) -> list[float]:
    """Convert a (west, east, south, north) box in degrees to Mercator coordinates."""
    return [*box[:2], *mercator(box[2:]).tolist()]


def map_view(screen: Screen, colour: xr.DataArray | None = None) -> bk.Column:
    """Draw the map. The ship's track is coloured by the user's series ``colour``, or by the state's ``colour``."""
    state, columns = screen.state, screen.singleton(Columns)
    plot, heading = _figure(), style.caption(height=_HEADING_HEIGHT, left=_LEFT, syncable=False)
    background = _Background(screen, plot)
    sources = _glyphs(screen, plot)

    def track() -> dict[str, Any]:
        result, ship = state.result, state.track
        course = result.course.values if "course" in result else np.full(len(ship.time), np.nan)
        columns.send(x=compact(ship.lon), y=compact(mercator(ship.lat)), course=compact(course))
        columns.send(reckoned=compact(is_flagged(result, MinuteFlag.DEAD_RECKONED)))
        columns.send(**{"line code": compact(ship.line_codes)})
        if state.shots:
            columns.send(shooting=compact(_shooting(state)))
        joins = continuity(ship.time, ship.lat + ship.lon)
        return {"lines": ship.lines, "shots": state.shots, "maxGap": joins["maxGap"], "whole": _project(ship.whole)}

    def colouring() -> dict[str, Any]:
        series = state.series(state.colour) if colour is None else _resample_to_records(colour, state)
        name = state.colour if colour is None else "own colour"
        columns.send(**{name: compact(series.values)})
        # Fit the colour scale to the survey area, because the transits to and from port would take up most of it.
        surveyed = series.values[state.track.inside(state.track.survey)]
        scale = palette.colour_scale(name, surveyed if np.isfinite(surveyed).any() else series.values)
        bar = _colour_bar(scale) if np.isfinite(series.values).any() else "no values"
        words = {"title": style.title(label_of(series)) + bar, "unit": unit_of(series), "background": background.key}
        colours = {"palette": style.resample(scale.palette, _TRACK_COLOURS), "low": scale.low, "high": scale.high}
        return {"name": name} | colours | words | continuity(state.coordinate, series.values)

    def default_view() -> dict[str, Any]:
        line = state.track.lines.index(state.line)
        return {"home": _project(state.default_extent), "line": line, "isZoomed": bool(state.interval)}

    models = {
        "track": share_values(screen, "map track", track, "track", "flags", "shots"),
        "colouring": share_values(screen, "map colouring", colouring, "result", "colour"),
        "defaultView": share_values(screen, "map frame", default_view, "track", "interval", "line"),
        "crossings": share_values(screen, "map crossings", lambda: _crossings(state), "crossings", "crossovers"),
        "overview": background.overview,
        "aspect": background.aspect,
    }
    colours = {
        "none": palette.NO_VALUE,
        "empty": style.MUTED,
        "faint": "#a5b1bd",
        "edge": "#46525e",
        "ink": style.INK,
        "shots": palette.GREEN,
        "reckoned": palette.PINK,
    }
    screen.run_script(
        _HERE / "map.js", plot=plot, heading=heading, colours=colours, **_link_zoom(screen), **sources, **models
    )
    return style.captioned(heading, plot)


def _colour_bar(scale: palette.ColourScale) -> str:
    """Return the HTML of a colour bar, with enough decimals to tell its ends apart."""
    digits = int(np.clip(1 - np.floor(np.log10(scale.high - scale.low)), 0, 6))
    return style.colour_bar(scale.palette, *(f"{end:,.{digits}f}".replace("-", "−") for end in scale[1:]))


def _resample_to_records(series: xr.DataArray, state: Any) -> xr.DataArray:
    """Resample a user's series to the cruise's records by nearest neighbour, without filling its gaps."""
    if np.array_equal(series.time.values, state.result.time.values, equal_nan=True):
        return series
    series = series.drop_duplicates("time").sortby("time")
    median_step: Any = np.median(np.diff(series.time.values)) if series.size > 1 else np.timedelta64(1, "m")
    return series.reindex(time=state.coordinate.astype("M8[ms]"), method="nearest", tolerance=median_step)


def _shooting(state: Any) -> Array:
    """Return a mask of the records within a minute of an air-gun shot."""
    clocks = [1000 * monotonic_seconds(log) for log in of_kind(state.reduction.streams, "shots").values()]
    shots = np.sort(np.concatenate([np.empty(0), *clocks]))
    return np.searchsorted(shots, state.coordinate + 2 * HALF_MINUTE) > np.searchsorted(
        shots, state.coordinate - 2 * HALF_MINUTE
    )


def _crossings(state: Any) -> dict[str, Any]:
    """List the crossovers with the largest difference first, because the script keeps the first of any that overlap."""
    if not state.crossovers:
        return {"rows": [], "difference": [], "unit": ""}
    difference = state.crossings.difference.values
    order = np.argsort(-np.abs(difference))[: np.isfinite(difference).sum()]
    rows = state.crossings.row.values[order].ravel()
    return {"rows": rows, "difference": difference[order], "unit": unit_of(state.crossings.difference)}


def _figure() -> bk.Plot:
    """Make the empty map, with axes labelled in degrees."""
    ranges = {f"{axis}_range": bk.Range1d(0, 1, syncable=False, min_interval=0.001, max_interval=900) for axis in "xy"}
    plot = style.figure("", "", "both", name="map", background_fill_color=palette.SEA, **ranges)
    plot.update(min_border_left=_LEFT, min_border_right=18)
    plot.select_one(bk.BoxZoomTool).match_aspect = True
    plot.select_one(bk.WheelZoomTool).zoom_on_axis = False
    plot.grid.grid_line_color, plot.grid.grid_line_alpha = "white", 0.6
    code = source_of(_HERE / "map_axes.js")
    plot.xaxis.formatter = bk.CustomJSTickFormatter(code=code, args={"part": "longitude label"})
    plot.xaxis.ticker = plot.xgrid.ticker = bk.CustomJSTicker(major_code=code, args={"part": "longitude ticks"})
    plot.yaxis.formatter = bk.CustomJSTickFormatter(code=code, args={"part": "latitude label"})
    plot.yaxis.ticker = plot.ygrid.ticker = bk.CustomJSTicker(major_code=code, args={"part": "latitude ticks"})
    return plot


def _glyphs(screen: Screen, plot: bk.Plot) -> dict[str, Any]:
    """Add the glyphs above the background, and return the sources that the script fills."""
    sources = {
        "paths": style.source("x", "y", "colour", "width", name="track"),
        "points": style.source("x", "y", "row"),
        "markers": style.source("x", "y", "text", name="crossover markers"),
        "inset": style.source(*IMAGE_COLUMNS, name="inset"),
        "outlines": style.source("x", "y", "colour", "width"),
        "label": style.source("x", "y", "text"),
        "ship": style.source("x", "y", "angle", "size", name="ship"),
    }
    paths, points, markers, inset, outlines, label, ship = sources.values()
    look = {"color": "colour", "line_width": "width", "line_join": "round", "line_cap": "round"}
    plot.multi_line("x", "y", source=paths, **look)
    _draw_reckoning(screen, plot)
    unseen = plot.scatter("x", "y", source=points, size=8, fill_color=None, line_color=None)
    describe = bk.CustomJSHover(args={"points": points}, code="return points.describe(value)")
    style.hover(plot, [unseen], "@row{custom}", formatters={"@row": describe})  # type: ignore[arg-type]
    rings = plot.scatter("x", "y", source=markers, marker="circle_x", size=9, fill_color="white", line_color=style.INK)
    style.hover(plot, [rings], [("Crossover", "@text")], attachment="below")
    plot.image_rgba(*IMAGE_COLUMNS, source=inset)
    plot.multi_line("x", "y", source=outlines, **look)
    style.labels(plot, label, text_align="center", y_offset=-3)
    hull = {"fill_color": palette.AMBER, "line_color": style.INK, "line_width": 1.5, "level": "overlay"}
    plot.ray("x", "y", 18, "angle", source=ship, length_units="screen", color=style.INK, line_width=2, level="overlay")
    plot.scatter("x", "y", source=ship, size="size", **hull)
    return sources


def _draw_reckoning(screen: Screen, plot: bk.Plot) -> None:
    """For each dead-reckoned stretch, draw where speed and heading alone led, and how far that was from the next fix."""
    legs = style.source("x", "y", "miss_x", "miss_y", name="legs")
    misses = style.source("x", "y", "radius", "miss", "last", "next", name="misses")
    plot.multi_line("x", "y", source=legs, color=style.INK, line_width=1.5, line_dash="dashed")
    plot.multi_line("miss_x", "miss_y", source=legs, color=palette.ORANGE, line_width=3)
    # The ring's radius is 15 % of the error, so that it vanishes on a map of the whole cruise.
    rings = plot.circle("x", "y", "radius", source=misses, fill_color="white", line_color=style.INK)
    tooltips = [("Last fix", "@last UTC"), ("Next fix", "@next UTC"), ("Reckoning missed by", "@miss{0,0} m")]
    style.hover(plot, [rings], tooltips, attachment="above")

    def draw() -> None:
        track, found = screen.state.track, reckoned_legs(screen.state.result)
        x = [(leg.lon - track.lon[leg.rows] + 180) % 360 - 180 + track.lon[leg.rows] for leg in found]
        y = [mercator(leg.lat) for leg in found]
        fixes = [leg.rows.stop - 1 for leg in found]
        miss_x = np.column_stack([[leg[-1] for leg in x], track.lon[fixes]])
        miss_y = np.column_stack([[leg[-1] for leg in y], mercator(track.lat[fixes])])
        legs.data = {"x": x, "y": y, "miss_x": list(miss_x), "miss_y": list(miss_y)}
        misses.data = {
            "x": miss_x[:, 0],
            "y": miss_y[:, 0],
            "radius": 0.15 * np.hypot(np.diff(miss_x), np.diff(miss_y)).ravel(),
            "miss": [leg.miss for leg in found],
            "last": [format_time(track.time[leg.rows.start]) for leg in found],
            "next": [format_time(track.time[fix]) for fix in fixes],
        }

    screen.watch(draw, "track")


def _link_zoom(screen: Screen) -> dict[str, bk.ColumnDataSource]:
    """Link the user's zoom to the state's ``extent``. The script sets the axes, since only it knows the frame's shape."""
    state, from_python = screen.state, style.source("box", "serial", name="map zoom")
    to_python = bk.ColumnDataSource({"box": [[]], "serial": [0]}, name="map zoomed")
    received: list[Box | None] = []

    def receive(data: dict[str, list[Any]]) -> None:
        box = list(data["box"][0])
        state.extent = (*box[:2], *_latitude(box[2:])) if box else None
        received[:] = [state.extent]

    def send() -> None:
        if received != [state.extent]:  # do not echo the user's zoom, which may already be out of date
            box = _project(state.extent) if state.extent else []
            from_python.data = {"box": [box], "serial": [sum(from_python.data["serial"]) + 1]}
            received.clear()

    screen.on_change(to_python, "data", receive)
    screen.watch(send, "extent")
    return {"zoomFromPython": from_python, "zoomToPython": to_python}


class _Background:
    """The map's background: relief, coast and any grid. It has a coarse image of the whole cruise and a fine one of the view."""

    def __init__(self, screen: Screen, plot: bk.Plot) -> None:
        self._state = screen.state
        self._drawn_box: tuple[float, ...] = ()
        self._drawn_for: tuple[Any, Any] = None, None
        self._zooms = () if screen.saved else ("extent", "interval", "line")
        self.overview, self._detail = style.source(*IMAGE_COLUMNS), style.source(*IMAGE_COLUMNS, name="relief")
        self._grid, self._coast = style.source(*IMAGE_COLUMNS, name="grid"), style.source("x", "y")
        self._shades = bk.LinearColorMapper(palette=_GRID_COLOURS, nan_color=(0, 0, 0, 0))
        self.key = ""
        # The script reports a wide frame's ratio of width to height here.
        self.aspect = bk.ColumnDataSource({"ratio": [1]})
        screen.on_change(self.aspect, "data", lambda _: self._draw_detail())
        for source in (self.overview, self._detail):
            plot.image_rgba(*IMAGE_COLUMNS, source=source, level="image")
        plot.image(*IMAGE_COLUMNS, source=self._grid, color_mapper=self._shades, level="image")
        land_style = {"fill_color": palette.LAND, "fill_alpha": 0.5, "line_color": palette.COAST}
        plot.patch("x", "y", source=self._coast, level="image", **land_style)
        if screen.state.track.has_position.any():
            screen.watch(self._draw_whole, "track", "grid")
            screen.watch(self._draw_detail, "track", "grid", *self._zooms)

    def _draw_whole(self) -> None:
        state = self._state
        # Setting the same grid again also calls this.
        if self._drawn_for[0] is state.track and self._drawn_for[1] is state.grid:
            return
        self._drawn_for, self._drawn_box, self.key = (state.track, state.grid), (), ""
        self.overview.data = _relief(_background_box(state.track.whole), _INSET_PIXELS)
        if state.grid is not None:
            sampled = state.result[self._grid_variable]
            scale = palette.colour_scale("", sampled.values)._replace(
                palette=_GRID_COLOURS[:: -1 if "depth" in self._grid_variable else 1]
            )
            self._shades.update(**scale._asdict())
            self.key = f"<span>Grid {'depth' if 'depth' in self._grid_variable else 'anomaly'} ({escape(unit_of(sampled))})</span>{_colour_bar(scale)}"

    @property
    def _grid_variable(self) -> str:
        return "grid_depth" if "grid_depth" in self._state.result else "grid_faa"

    def _draw_detail(self) -> None:
        state = self._state
        if (
            box := _background_box(state.extent or state.default_extent, self.aspect.data["ratio"][0])
        ) == self._drawn_box:
            return
        west, east, south, north = self._drawn_box = box
        self._detail.data = _relief(box, _RELIEF_PIXELS)
        coast = box if self._zooms else _background_box(state.track.whole)  # a saved page cannot ask for more
        shores = land(*coast[:2], *_latitude(coast[2:]))
        lon, lat = np.vstack([np.empty((0, 2)), *(np.vstack([shore, [np.nan, np.nan]]) for shore in shores)]).T
        self._coast.data = {"x": lon.astype(np.float32), "y": mercator(lat).astype(np.float32)}
        if state.grid is None:
            self._grid.data = {name: [] for name in IMAGE_COLUMNS}
        else:
            x, y = np.linspace(west, east, _RELIEF_PIXELS), np.linspace(south, north, _RELIEF_PIXELS)
            values = state.result[self._grid_variable].attrs["grid_factor"] * grid_picture(state.grid, _latitude(y), x)
            self._grid.data = style.image_data(values.astype(np.float32), x, y)


def _background_box(box: Box, aspect_ratio: float = 1) -> tuple[float, ...]:
    """Return the Mercator box that the background covers: a square around the map, widened for a wide frame."""
    west, east, south, north = _project(box)
    x, y, reach = (west + east) / 2, (south + north) / 2, _BACKGROUND_RADIUS * max(east - west, north - south)
    across = max(reach, aspect_ratio * (north - south) / 2)
    return x - across, x + across, max(y - reach, float(mercator(-89))), min(y + reach, float(mercator(89)))


def _relief(box: tuple[float, ...], pixels: int) -> dict[str, list[Any]]:
    """Return the image columns of shaded relief over a Mercator box."""
    west, east, south, north = box
    lowest, highest = _latitude([south, north])
    image = shaded_relief(west, east, lowest, highest, pixels, mercator=True).view(np.uint32)[..., 0]
    return {"image": [image], "x": [west], "y": [south], "dw": [east - west], "dh": [north - south]}
