"""The relief, coast, graticule and scale bar under a ship's track, for the screen and for print."""

from typing import Any, NamedTuple

import numpy as np
from bokeh import models as bk

from ..core.metadata import Array
from ..cruise.geodesy import metres_per_degree
from ..io.coast import land
from . import palette
from .relief import shaded_relief

Box = tuple[float, float, float, float]  # west, east, south and north, in degrees

_MAX_BAR_FRACTION = 0.25  # The scale bar is at most this fraction of the map's width.
_SCALE_TOLERANCE = 0.06  # If the scale varies across a map by more than this fraction, the bar names its latitude.
_PAN_MARGIN = 0.5  # On the screen, the background extends past each edge by this fraction of the map's size.
_DEGREE_LABEL_JS = """
const degrees = +(tick - 360 * Math.round(tick / 360)).toFixed(6), size = Math.abs(degrees)
return size + "°" + (size % 180 ? letters[+(degrees < 0)] : "")"""


def degree_label(degrees: float, letters: str) -> str:
    """Write a longitude (with the letters ``"EW"``) or a latitude (``"NS"``).

    >>> [degree_label(lon, "EW") for lon in (170.5, 180, 190, 360)]
    ['170.5°E', '180°', '170°W', '0°']
    """
    degrees = round(float(degrees) - 360 * round(degrees / 360), 6)
    return f"{abs(degrees):.9g}°{letters[degrees < 0] if degrees % 180 else ''}"


def true_aspect(south: float, north: float) -> float:
    """Return the length of a degree of latitude over that of a degree of longitude, in the middle of a map."""
    lon_metres, lat_metres = metres_per_degree(np.clip((south + north) / 2, -89, 89))
    return float(lat_metres / lon_metres)


class ScaleBar(NamedTuple):
    """The longitudes of a scale bar's ends, its latitude and its label."""

    lon: tuple[float, float]
    lat: float
    label: str


class Basemap:
    """The background of one map. It is drawn when the plot is rendered, so it follows any limits set by ``.opts``."""

    def __init__(self, lon: Array, lat: Array, relief: bool) -> None:
        self.lon, self.lat = lon, lat  # the whole track, which is grey where there is no value to colour it
        self.relief = relief

    def scale_bar(self, box: Box, shore: Array) -> ScaleBar:
        """Place a bar of a round length in the corner that has the least track and coast in it."""
        west, east, south, north = box
        middle = (south + north) / 2
        km_per_degree = float(metres_per_degree(np.array(middle))[0]) / 1000
        longest = _MAX_BAR_FRACTION * (east - west) * km_per_degree
        power = 10 ** np.floor(np.log10(longest))
        km = power * max(step for step in (1, 2, 5) if step * power <= longest)
        # From here, lengths and positions are fractions of the map, from its south-west corner.
        length = km / km_per_degree / (east - west)
        x = (np.r_[self.lon, shore[:, 0]] - west) / (east - west)
        y = (np.r_[self.lat, shore[:, 1]] - south) / (north - south)
        # One point of the ship's track outweighs the whole coast.
        weights = np.r_[np.ones(len(self.lon)), np.full(len(shore), 1 / (len(shore) + 1))]
        corners = [(left, bottom) for bottom in (0.05, 0.88) for left in (0.07, 0.93 - length)]
        overlaps = [
            weights @ ((abs(x - left - length / 2) < length / 2 + 0.05) & (abs(y - bottom - 0.03) < 0.07))
            for left, bottom in corners
        ]
        left, bottom = corners[np.argmin(overlaps)]
        label = f"{km:,.0f} km" if km >= 1 else f"{1000 * km:g} m"
        if np.ptp(np.cos(np.radians([south, middle, north]))) > _SCALE_TOLERANCE * np.cos(np.radians(middle)):
            label += f" at {degree_label(round(middle), 'NS')}"
        ends = west + (east - west) * left, west + (east - west) * (left + length)
        return ScaleBar(ends, south + (north - south) * bottom, label)

    def draw_on_screen(self, plot: Any, element: Any) -> None:
        """Draw on the Bokeh figure of a HoloViews plot, as a hook. The plot itself stays the track's points."""
        figure = plot.state
        if figure.select_one({"name": "scale bar"}):  # the background is already drawn
            return
        if figure.frame_width and figure.frame_height:  # HoloViews gives the whole figure the size of its frame
            figure.width = figure.height = None
        box = (*sorted((figure.x_range.start, figure.x_range.end)), *sorted((figure.y_range.start, figure.y_range.end)))
        lon_margin, lat_margin = _PAN_MARGIN * (box[1] - box[0]), _PAN_MARGIN * (box[3] - box[2])
        west, east = box[0] - lon_margin, box[1] + lon_margin
        south, north = max(box[2] - lat_margin, -90), min(box[3] + lat_margin, 90)
        underlay = {"level": "underlay"}
        if self.relief:
            image = shaded_relief(west, east, south, north).view("u4")[..., 0]
            figure.image_rgba([image], [west], [south], [east - west], [north - south], level="image")
        if len(shore := coastline((west, east, south, north))):
            fill = {"fill_color": None if self.relief else palette.LAND, "line_color": palette.COAST}
            figure.patch(*shore.T.astype("f4"), line_width=0.7, **fill, **underlay)
        figure.scatter(self.lon, self.lat, size=1.5, color=palette.MUTED, line_color=None, **underlay)
        if (points := plot.handles.get("glyph_renderer")) and isinstance(points.glyph, bk.Scatter):
            glyph = points.glyph
            size = glyph.size + 1.5 if isinstance(glyph.size, int | float) else 0
            outline = {"size": size, "color": palette.INK, "line_color": None}
            figure.scatter(glyph.x, glyph.y, source=points.data_source, **outline, **underlay)
        figure.grid.grid_line_color, figure.grid.grid_line_alpha = "white", 0.7
        for axis, letters in ((figure.xaxis, "EW"), (figure.yaxis, "NS")):
            axis.formatter = bk.CustomJSTickFormatter(args={"letters": letters}, code=_DEGREE_LABEL_JS)
        bar = self.scale_bar(box, shore)
        figure.line(bar.lon, [bar.lat] * 2, color=palette.INK, line_width=3, name="scale bar")
        text = {"text_font_size": "12px", "text_color": palette.INK, "text_align": "center", "y_offset": -3}
        figure.text([np.mean(bar.lon)], [bar.lat], [bar.label], background_fill_color="#ffffff99", **text)


def coastline(box: Box) -> Array:
    """Return the closed outlines of the land as rows of (lon, lat), with a row of NaN after each."""
    west, east, south, north = box
    outlines = land(west - 1, east + 1, south - 1, north + 1)  # wider, so that the cut edges are out of view
    return np.concatenate([np.empty((0, 2))] + [np.vstack([ring, ring[:1], [np.nan] * 2]) for ring in outlines])
