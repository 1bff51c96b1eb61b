"""A live Mercator chart of a ship's track."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh import models as bk
from bokeh.palettes import Greys256, Viridis256

from ..cruise.navigation.reckoning import reckoned_legs
from ..cruise.shots import line_starts
from ..cruise.thinning import thinned_points
from ..cruise.variables import unwrapped
from ..metadata import Array
from . import style

SIGNED = ("faa", "eotvos", "magnetic_anomaly", "difference")
_FAR_FROM_ZERO = 1000  # in a signed quantity's unit: a middle beyond this means a wrong bias, so zero is no guide
_LEAST_COLOUR_RANGE = 0.1  # in the quantity's unit, so that a constant has a scale
_GRID_PIXELS = 400  # on a side of the picture of a grid: about as many as the map has
_CROSSOVER = {"marker": "circle_x", "size": 9, "fill_color": "white", "line_color": style.INK, "line_width": 1.2}
_AXES = Path(__file__).with_name("chart_axes.js").read_text(encoding="utf-8")


def mercator(lat: Any) -> Any:
    """Northing in degrees of longitude, so that shapes are true when both axes have one scale."""
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -89, 89)))))


def _latitude(northing: Any) -> Any:
    return np.degrees(np.arctan(np.sinh(np.radians(northing))))


class ColourScale(NamedTuple):
    """The colours, and the values at their two ends."""

    palette: Sequence[str]
    low: float
    high: float


def colour_scale(name: str, values: Array) -> ColourScale:
    """Diverging about zero for a signed quantity, and sequential otherwise. A spike does not set the range."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [0.5, 99.5]).tolist() if len(known) else (0, 1)
    if name in SIGNED and abs(low + high) / 2 < _FAR_FROM_ZERO:
        reach = max(-low, high, _LEAST_COLOUR_RANGE)
        return ColourScale(style.DIVERGING, -reach, reach)
    palette = Viridis256[::-1] if name == "depth" else Viridis256  # deep is dark
    return ColourScale(palette, low, max(high, low + _LEAST_COLOUR_RANGE))


class Chart:
    """The track over the land, with the ship on it. Longitude runs on past 180°, so nothing streaks across."""

    def __init__(self, lat: Array, lon: Array) -> None:
        self.x, self.y, self._lat, self._lon = unwrapped(lon), mercator(lat), lat, lon
        self.whole: tuple[float, ...] = self._around(slice(None)) or (-180, 180, -60, 60)
        self.box: tuple[float, ...] = self.whole
        ranges = {f"{axis}_range": bk.DataRange1d(range_padding=0) for axis in "xy"}
        self.figure = plot = style.figure("", "Longitude", "Latitude", name="chart", match_aspect=True, **ranges)
        plot.update(background_fill_color=style.SEA, min_border_left=58, min_border_right=16)
        plot.select_one(bk.BoxZoomTool).match_aspect = True
        plot.select_one(bk.WheelZoomTool).zoom_on_axis = False
        plot.grid.grid_line_color = "white"
        self._label_axes()
        self._underlay: list[Any] = []
        self._land, self._shots = style.source("x", "y"), style.source("x", "y")
        plot.patch("x", "y", source=self._land, fill_color="#e4dcc8", line_color="#b3a888")
        self.frame = style.source("x", "y")
        plot.x_range.renderers = plot.y_range.renderers = [plot.scatter("x", "y", source=self.frame, size=0)]
        self._draw_reckoning()
        self.source = style.source("x", "y", "value", "lat", "lon")
        self.source.name, self._values = "track", np.empty(0)
        self._colours = bk.LinearColorMapper(nan_color="#aab3bc", palette=Viridis256)
        plot.scatter("x", "y", source=self.source, size=6, color=style.MUTED, line_color=None)
        colour = {"field": "value", "transform": self._colours}
        dots = plot.scatter("x", "y", source=self.source, size=4.5, fill_color=colour, line_color=None)
        self.shot_lines = plot.line("x", "y", source=self._shots, color=style.GREEN, line_width=1)
        self._crossings = style.source("x", "y", "difference")
        self.crossings = plot.scatter("x", "y", source=self._crossings, **_CROSSOVER)
        style.hover(plot, [dots], [("Position", "@lat{0.0000}°, @lon{0.0000}°"), ("Value", "@value{0.0}")])
        style.hover(plot, [self.crossings], [("Crossover difference", "@difference{0.00}")], attachment="below")
        look = {"major_label_text_font_size": "10px", "title_text_font_size": "11px", "title_text_font_style": "normal"}
        self._bar = bk.ColorBar(color_mapper=self._colours, height=8, padding=2, title_standoff=2, **look)
        plot.add_layout(self._bar, "above")
        self.ship = style.source("x", "y", "angle")
        self.ship.name = "ship"
        ship = {"source": self.ship, "line_color": style.INK, "line_width": 2, "level": "overlay"}
        plot.ray("x", "y", length=18, length_units="screen", angle="angle", **ship)
        plot.scatter("x", "y", size=11, fill_color=style.AMBER, **ship)

    def _draw_reckoning(self) -> None:
        plot = self.figure
        self.legs = legs = style.source("x", "y", "track_x", "track_y", "miss_x", "miss_y")
        self.misses = misses = style.source("x", "y", "radius", "miss", "last", "next")
        legs.name, misses.name = "legs", "misses"
        plot.multi_line("track_x", "track_y", source=legs, color=style.PINK, line_width=9, alpha=0.5)
        plot.multi_line("x", "y", source=legs, color=style.INK, line_width=1.5, line_dash="dashed")
        plot.multi_line("miss_x", "miss_y", source=legs, color=style.ORANGE, line_width=3)
        # Its size is a share of the miss, so that it does not clutter a chart of the whole cruise.
        ring = plot.circle("x", "y", "radius", source=misses, fill_color="white", line_color=style.INK)
        tooltips = [("Last fix", "@last"), ("Next fix", "@next"), ("Reckoning missed by", "@miss{0,0} m")]
        style.hover(plot, [ring], tooltips)

    def show_reckoning(self, track: xr.Dataset, rows: slice = slice(None)) -> None:
        """For each dead-reckoned stretch that touches these rows, draw where speed and heading led, and the miss."""
        first, end, _ = rows.indices(len(self.x))
        legs = [leg for leg in reckoned_legs(track) if leg.rows.start < end and first < leg.rows.stop]
        x, y = [self._eastings(leg.lon) for leg in legs], [mercator(leg.lat) for leg in legs]
        track_x, track_y = ([axis[leg.rows] for leg in legs] for axis in (self.x, self.y))
        miss_x, miss_y = (
            np.array([(a[-1], b[-1]) for a, b in zip(*ends, strict=True)]).reshape(-1, 2)
            for ends in ((x, track_x), (y, track_y))
        )
        times = [track.indexes["time"][leg.rows] for leg in legs]
        self.legs.data = {
            "x": x,
            "y": y,
            "track_x": track_x,
            "track_y": track_y,
            "miss_x": list(miss_x),
            "miss_y": list(miss_y),
        }
        self.misses.data = {
            "x": miss_x[:, 0],
            "y": miss_y[:, 0],
            "radius": 0.15 * np.hypot(np.diff(miss_x), np.diff(miss_y)).ravel(),
            "miss": [leg.miss for leg in legs],
            "last": [f"{stamps[0]:%d %b %H:%M}" for stamps in times],
            "next": [f"{stamps[-1]:%d %b %H:%M}" for stamps in times],
        }

    def _around(self, rows: slice) -> tuple[float, ...] | None:
        known = np.isfinite(self.x[rows] + self.y[rows])
        if not known.any():
            return None
        x, y = self.x[rows][known], self.y[rows][known]
        margin = max(0.06 * max(np.ptp(x), np.ptp(y)), 0.01)
        return x.min() - margin, x.max() + margin, y.min() - margin, y.max() + margin

    def fit(self, rows: slice) -> None:
        """Frame this stretch of the track. A zoom that the user made on the map stays until it is reset."""
        west, east, south, north = box = self._around(rows) or self.whole
        self.frame.data = {"x": np.array(box[:2]), "y": np.array(box[2:])}
        reach = 0.4 * max(east - west, north - south)
        x, y = (west + east) / 2, (south + north) / 2
        self.box = box if box == self.whole else (x - 2 * reach, x + 2 * reach, y - 2 * reach, y + 2 * reach)

    def _label_axes(self) -> None:
        plot, metres = self.figure, bk.Range1d(0, 1)
        plot.xaxis.formatter = bk.CustomJSTickFormatter(code=_AXES, args={"part": "longitude label"})
        plot.xaxis.ticker.update(desired_num_ticks=5, mantissas=[1, 2, 3, 6])
        plot.yaxis.formatter = bk.CustomJSTickFormatter(code=_AXES, args={"part": "latitude label"})
        plot.yaxis.ticker = plot.ygrid.ticker = bk.CustomJSTicker(major_code=_AXES, args={"part": "latitude ticks"})
        ranges = {"metres": metres, "x": plot.x_range, "y": plot.y_range}
        scale = bk.CustomJS(code=_AXES, args={"part": "scale", **ranges}, module=False)
        for axis_range in (plot.x_range, plot.y_range):
            axis_range.js_on_change("end", scale)
        look = {"label_text_font_size": "10px", "border_line_color": None, "background_fill_alpha": 0.6, "padding": 4}
        plot.add_layout(
            bk.ScaleBar(
                range=metres,
                unit="m",
                location="bottom_left",
                margin=4,
                dimensional=bk.MetricLength(include=["m", "km"]),
                **look,
            )
        )

    @property
    def surroundings(self) -> tuple[float, float, float, float]:
        """West, east, south and north of the land worth drawing, in degrees."""
        west, east, south, north = self.whole
        margin = max(5, 0.7 * (east - west), 0.7 * (north - south))
        south, north = _latitude([south - margin, north + margin])
        return west - margin, east + margin, south, north

    def show_land(self, outlines: list[Array]) -> None:
        x, y = np.concatenate([np.empty((0, 2)), *(np.r_[outline, [[np.nan] * 2]] for outline in outlines)]).T
        self._land.data = {"x": x.astype(np.float32), "y": mercator(y).astype(np.float32)}

    def show_grid(self, name: str, label: str, values_at: Callable[[Array, Array], Array]) -> None:
        """Lay a grid under the track, in greys so that the track's colours stand out.

        ``values_at(lat, lon)`` gives it on those rows and columns, which are evenly spaced on the chart.
        """
        west, east, south, north = self.whole
        reach = 0.8 * max(east - west, north - south)
        across = np.linspace(-reach, reach, _GRID_PIXELS)
        x, y = (west + east) / 2 + across, (south + north) / 2 + across
        values = values_at(_latitude(y), x).astype(np.float32)
        scale = colour_scale("", values)._asdict() | {"palette": Greys256[70:][:: -1 if name == "grid_depth" else 1]}
        if not self._underlay:
            source, greys = style.source(), bk.LinearColorMapper(nan_color=(0, 0, 0, 0), palette=Greys256)
            source.update(name="grid", data=style.image_data(values, x, y))
            image = self.figure.image("image", "x", "y", "dw", "dh", source=source, color_mapper=greys, level="image")
            bar = self._bar.clone(color_mapper=greys)
            self.figure.add_layout(bar, "below")
            self._underlay = [image, bar]
        image, bar = self._underlay
        image.data_source.data, bar.title = style.image_data(values, x, y), label
        bar.color_mapper.update(**scale)
        image.visible = bar.visible = True

    def hide_grid(self) -> None:
        for part in self._underlay:
            part.visible = False

    def show(self, name: str, label: str, values: Array) -> None:
        self._values, self._bar.title = values, label
        self._colours.update(**colour_scale(name, values)._asdict())
        self.zoom(self.box)

    def zoom(self, box: tuple[float, ...]) -> None:
        """Draw the detail that shows in this box."""
        self.box = box
        rows = thinned_points(self.x, self.y, self._values, box)
        if box != self.whole:  # a coarse copy of the rest, for the moment after zooming out
            rows = np.r_[thinned_points(self.x, self.y, self._values, self.whole, 130), rows]
        self.source.data = self.points(rows)

    def points(self, rows: Array | slice) -> dict[str, Array]:
        """The columns that draw these rows of the track."""
        small = {"value": self._values, "lat": self._lat, "lon": self._lon}
        return {
            "x": self.x[rows],
            "y": self.y[rows],
            **{k: v[rows].astype(np.float32) for k, v in small.items()},
        }

    def _eastings(self, lon: Array) -> Array:
        west = sum(self.whole[:2]) / 2 - 180
        return (lon - west) % 360 + west

    def show_shots(self, shots: xr.Dataset) -> None:
        starts, rows = line_starts(shots), np.arange(shots.sizes["time"])
        rows = np.unique(np.r_[rows[:: 1 + len(rows) // 3000], starts, (starts - 1) % len(rows)])
        breaks = np.searchsorted(rows, starts)
        x, y = self._eastings(shots.lon.values[rows]), mercator(shots.lat.values[rows])
        self._shots.data = {"x": np.insert(x, breaks, np.nan), "y": np.insert(y, breaks, np.nan)}

    def show_crossovers(self, found: xr.Dataset) -> None:
        x, y, difference = self._eastings(found.lon.values), mercator(found.lat.values), found.difference.values
        rows = np.flatnonzero(np.isfinite(difference))
        self._crossings.data = {"x": x[rows], "y": y[rows], "difference": difference[rows]}
