"""The times and positions of a cruise's records, as its cursor, its zooms and its map need them."""

import re
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.metadata import Array
from ...cruise.geodesy import unwrap_longitude
from ...cruise.series import monotonic_seconds
from ...cruise.times import Time, parse_time
from ...errors import InputError

Box = tuple[float, float, float, float]  # west, east, south and north, in degrees

HALF_MINUTE = 30_000  # ms; each record represents the minute centred on its time
_MAX_MAP_WIDTH = 3600  # degrees; a map that is zoomed far out can span the globe several times
_WORLD = (-180.0, 180.0, -60.0, 60.0)  # the extent of the map when no record has a position
# The map's margin around the ship's track as a fraction of its size, and the smallest margin in degrees.
_MARGIN, _MIN_MARGIN = 0.07, 0.01
_MIN_ASPECT = 0.6  # the smallest ratio of a map's height to its width
# The survey area is found from the circle about the median position that holds 70 % of the distance sailed. That radius
# is multiplied by 1.8, and the area is used only if it is under half as wide as the whole cruise.
_SURVEY_QUANTILE, _SURVEY_RADIUS_FACTOR, _MAX_SURVEY_WIDTH = 0.7, 1.8, 0.5


def format_time(milliseconds: float) -> str:
    """Format a time in ms since 1970 as UTC text, to the second.

    >>> format_time(86_460_000), format_time(1500)
    ('1970-01-02 00:01', '1970-01-01 00:00:02')
    """
    return str(np.datetime64(int(np.floor(milliseconds / 1000 + 0.5)), "s")).replace("T", " ").removesuffix(":00")


def milliseconds(time: Array | np.datetime64) -> Any:
    """Convert times to ms since 1970, which is how the browser counts."""
    return (time - np.datetime64(0, "ms")) / np.timedelta64(1, "ms")


class ShipTrack:
    """The times, positions and lines of a reduced cruise. It is rebuilt only when a setting changes them."""

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result
        self.time = 1000 * monotonic_seconds(result)  # ms since 1970, never running backward
        self.lat, self.lon = result.lat.values, unwrap_longitude(result.lon.values)
        self.has_position = np.isfinite(self.lat + self.lon)
        self.span = float(self.time[0] - HALF_MINUTE), float(self.time[-1] + HALF_MINUTE)
        codes, names = pd.factorize(np.append("", result.line.values))
        self.line_codes: Array = codes[1:]  # each row's position in `lines`
        self.lines: list[str] = list(map(str, names))  # the first is "", for the rows between lines

    def describes(self, result: xr.Dataset) -> bool:
        """Test whether another result has the same times and positions."""
        return all(
            np.array_equal(result.variables[name].values, self._result.variables[name].values, equal_nan=True)
            for name in ("time", "lat", "lon")
        )

    def parse(self, time: Time, now: str = "") -> float:
        """Read a time as ms since 1970. A bare 22:30 is on the day of ``now``."""
        if isinstance(time, str) and re.fullmatch(r"\d:\d\d|\d\d:[^:]*(:[^:]*)?", time.strip()):
            time = f"{(now or format_time(self.time[0]))[:10]} {time.strip()}"
        return float(milliseconds(parse_time(time, self._result)))

    def nearest(self, time: float) -> int:
        """Return the index of the record nearest to a time in ms since 1970."""
        return int(np.abs(self.time - time).argmin())

    def between(self, start: float, end: float) -> Array:
        """Return a mask of the records between two times."""
        return (start <= self.time) & (self.time <= end)

    def on_line(self, line: str) -> Array:
        """Return a mask of the records on a survey line."""
        return self.line_codes == self.lines.index(line)

    def span_of(self, line: str) -> tuple[float, float]:
        """Return the first and last time of a line or, for ``""``, of the cruise."""
        if not line:
            return self.span
        times = self.time[self.on_line(line)]
        return float(times[0] - HALF_MINUTE), float(times[-1] + HALF_MINUTE)

    @cached_property
    def distance(self) -> Array | None:
        """Each row's km along the track, or None if the ship did not move or the distances run backward."""
        km = self._result.distance.values
        known = np.isfinite(km)
        if known.sum() < 2 or not np.ptp(km[known]) or (np.diff(km[known]) < 0).any():
            return None
        return np.interp(self.time, self.time[known], km[known])

    def box_around(self, rows: Array) -> Box | None:
        """Return a map extent around the records in a mask, or None if they have no position."""
        lon, lat = self.lon[rows & self.has_position], self.lat[rows & self.has_position]
        if not len(lon):
            return None
        x, y = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
        stretch = 1 / max(np.cos(np.radians(y)), 0.02)  # limited to its value at about 89°
        width, height = np.ptp(lon), stretch * np.ptp(lat)  # both in degrees of longitude
        margin = max(_MARGIN * max(width, height), _MIN_MARGIN)
        half_width, half_height = (
            max(width, height) / 2 + margin,
            (max(height, _MIN_ASPECT * width) / 2 + margin) / stretch,
        )
        return (
            float(x - half_width),
            float(x + half_width),
            float(max(y - half_height, -89)),
            float(min(y + half_height, 89)),
        )

    @cached_property
    def whole(self) -> Box:
        """The map extent of the whole cruise."""
        return self.box_around(self.has_position) or _WORLD

    @cached_property
    def survey(self) -> Box:
        """The map extent of the survey area, without the transits to and from port."""
        if self.distance is None or not self.has_position.any():
            return self.whole
        rows = np.flatnonzero(self.has_position)
        first, last = self.distance[rows[[0, -1]]]
        evenly = np.linspace(first, last, 1000)  # sample by distance, so that days in port carry no weight
        sample = rows[np.searchsorted(self.distance[rows], evenly).clip(max=len(rows) - 1)]
        lon, lat = np.median(self.lon[sample]), np.median(self.lat[sample])
        range_from_centre = np.hypot((self.lon - lon) * np.cos(np.radians(lat)), self.lat - lat)
        box = (
            self.box_around(
                range_from_centre <= _SURVEY_RADIUS_FACTOR * np.quantile(range_from_centre[sample], _SURVEY_QUANTILE)
            )
            or self.whole
        )
        return box if box[1] - box[0] < _MAX_SURVEY_WIDTH * (self.whole[1] - self.whole[0]) else self.whole

    def inside(self, box: Box) -> Array:
        """Return a mask of the records inside a map extent."""
        west, east, south, north = box
        return (west <= self.lon) & (self.lon <= east) & (south <= self.lat) & (self.lat <= north)

    def checked_box(self, extent: object) -> Box:
        """Validate a map extent. If it misses the ship's track, shift it by a multiple of 360° toward the track."""
        try:
            west, east, south, north = map(float, extent)  # type: ignore[call-overload]
        except (TypeError, ValueError):
            west = east = south = north = np.nan
        east += 360 * (east < west)
        if not (0 < east - west <= _MAX_MAP_WIDTH and -90 <= south < north <= 90):
            raise InputError(f"extent cannot be {extent!r}. Give the map's (west, east, south, north) in degrees.")
        shift = 0
        if east < self.whole[0] or west > self.whole[1]:
            shift = 360 * round((self.whole[0] + self.whole[1] - west - east) / 720)
        return round(west + shift, 5), round(east + shift, 5), round(south, 5), round(north, 5)
