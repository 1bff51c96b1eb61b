"""Profiles and maps of a cruise."""

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from ..core.metadata import Array, Data
from ..core.settings import choose
from ..core.units import with_units
from ..cruise.decimation import decimate_points, decimate_series
from ..cruise.geodesy import unwrap_longitude
from ..cruise.instruments import caveats
from ..cruise.lines import add_lines, along_track
from ..cruise.series import as_time, monotonic_seconds, suspect_times
from ..cruise.times import Time, parse_time
from ..errors import InputError
from . import palette
from .basemap import Basemap, Box, true_aspect
from .common import NO_VALUES, Origin, finish, make_origin, make_title
from .inputs import axis_label, check_one_dimension, checked_dataset, numeric_variable

_MAP_CELLS = 900  # A map is decimated to one point in each of this many cells across, or 0.2 mm on a printed page.
_MAP_PIXELS = 600  # The length of a map's longer side on the screen.
_MAX_LARGE_DOTS = 200  # Up to this many points, such as crossovers, do not merge into a line, and are drawn larger.
_MAP_MARGIN = 0.07  # The margin around the ship's track, as a fraction of its size.
_MIN_MAP_DEGREES = 0.02  # The size of the map of a ship that did not move.
_MIN_HEIGHT_TO_WIDTH, _MAX_HEIGHT_TO_WIDTH = 0.45, 0.85  # A map's proportions are kept between these.
_MAX_MISDATED = 0.1  # If more than this fraction of distinct times is out of order, the rows are taken to be unsorted.
_GRAVITY_VARIABLES = ("faa", "gravity", "bouguer")  # The title of a plot of these lists the reduction's caveats.


def plot_profile(
    cruise: Data,
    name: str | xr.DataArray = "faa",
    *,
    start: Time | None = None,
    end: Time | None = None,
    line: str | None = None,
    against: str = "time",
) -> hv.Curve:
    """Plot one quantity of a cruise against time or distance, decimated with its spikes and gaps kept.

    Parameters
    ----------
    cruise
        From `reduce_cruise`, or one stream or table from `read_underway`.
    name
        The variable to draw, or a DataArray of your own on ``time``. Default: ``faa``, the free-air anomaly in mGal.
    start, end
        The first and last time to draw, in UTC, as ``"1999-06-23 01:00"`` or ``"174:01:00"``. Default: the whole cruise.
    line
        The name of the one survey line to draw.
    against
        ``"time"``, or ``"distance"`` along the track in km.

    Returns
    -------
    holoviews.Curve
        The variable in its own unit, with depth downward. For gravity, the title gives any warnings.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import pandas as pd
    >>> minutes = pd.date_range("1999-06-20", periods=100_000, freq="min", name="time")
    >>> table = pd.DataFrame({"depth": 4000.0}, minutes)
    >>> table.loc["1999-07-04 12:00"] = 10  # one bad sounding
    >>> plot = sw.plot_profile(table.to_xarray(), "depth")
    >>> len(plot) < 3000, float(plot["value"].min())
    (True, 10.0)
    """
    cruise, values = _cruise_and_values(cruise, name)
    if "time" not in cruise.dims or cruise.time.dtype.kind != "M":
        raise InputError("A profile needs times, and these data have none. Use plot_track, or plot_log for a hole.")
    if "time" not in values.dims:
        raise InputError(f"{values.name!r} does not vary with time, so it has no profile. Choose another variable.")
    rows = _select_rows(cruise, start, end, line)
    first, last = np.flatnonzero(rows)[[0, -1]]
    row_seconds = monotonic_seconds(cruise)
    # A variable on a second axis, such as a streamer's compasses, is drawn as several lines.
    columns = values.transpose("time", ...).values.reshape(len(rows), -1).T
    lines = [
        decimate_series(row_seconds[rows], column[rows].astype(float), row_seconds[first], row_seconds[last])
        for column in columns
    ]
    # The lines are joined into one curve, with a NaN between each and the next.
    seconds = np.concatenate([np.append(x, x[-1]) for x, _ in lines])[:-1]
    y = np.concatenate([np.append(y, np.nan) for _, y in lines])[:-1]
    if choose(against, ("time", "distance"), "against") == "time":
        x, axis = as_time(seconds), ("time", "Time (UTC)")
    else:
        has_distance = "distance" in cruise.variables and cruise.distance.count()
        km = (
            with_units(cruise, distance="km").distance.values
            if has_distance
            else along_track(_require_positions(cruise))
        )
        known = np.isfinite(km)
        x, axis = np.interp(seconds, row_seconds[known], km[known]), ("distance", "Distance along the track (km)")
    curve = hv.Curve((x, y), axis, ("value", axis_label(values)))
    origin = _origin(cruise, values)
    style = {"color": palette.INK, "line_width": 1, "show_grid": True, "invert_yaxis": values.name == "depth"}
    return finish(curve, origin, title=_title(origin, cruise, values, line, y), **style)


def plot_track(
    cruise: Data,
    name: str | xr.DataArray = "faa",
    *,
    start: Time | None = None,
    end: Time | None = None,
    line: str | None = None,
    extent: Box | None = None,
    relief: bool = True,
) -> hv.Points:
    """Map the ship's track, coloured by one quantity, with the coast, relief, a graticule and a scale bar.

    Parameters
    ----------
    cruise
        From `reduce_cruise`, or a table from `read_underway`, with ``lat`` and ``lon`` in degrees.
    name
        The variable that gives the colour, or a DataArray of your own on ``time``. Default: ``faa``, the free-air
        anomaly in mGal.
    start, end
        The first and last time to colour, in UTC, as ``"1999-06-23 01:00"`` or ``"174:01:00"``. Default: the whole cruise.
    line
        The name of the one survey line to colour.
    extent
        The map's (west, east, south, north) in degrees. ``(170, -170, -50, -40)`` crosses 180°. Default: around the
        chosen times or line.
    relief
        Whether to draw shaded relief. Without it the sea is plain, as a background for a grid of your own.

    Returns
    -------
    holoviews.Points
        Longitude in °E, which runs on past 180°, and latitude in °N. Shapes are true at the middle latitude.
        The rest of the ship's track is a thin grey line.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import pandas as pd
    >>> table = pd.DataFrame({"lat": [-60.0, -61.0], "lon": [179.0, -179.0], "depth": [4000.0, 4100.0]})
    >>> plot = sw.plot_track(table.to_xarray(), "depth")
    >>> [float(end) for end in plot.range("Longitude (°E)")]
    [179.0, 181.0]
    """
    cruise, values = _cruise_and_values(cruise, name)
    cruise = _require_positions(cruise)
    lon, lat = unwrap_longitude(cruise.lon.values), cruise.lat.values
    check_one_dimension(values, *cruise.lat.dims)
    rows = _select_rows(cruise, start, end, line) & np.isfinite(lon + lat)
    if not rows.any():
        raise InputError("The ship has no position in that interval or on that line. Choose another.")
    box = _box_around(lon[rows], lat[rows]) if extent is None else _checked_box(extent, lon[rows])
    west, east, south, north = box
    if extent is not None:  # Wrap longitudes to the map's, since a cruise round the world may pass it twice.
        lon = (lon - (west + east) / 2 + 180) % 360 + (west + east) / 2 - 180
    numbers = np.where(rows, values.values, np.nan)
    shown = decimate_points(lon, lat, numbers, box, _MAP_CELLS)
    origin = _origin(cruise, values, Basemap(lon[shown], lat[shown], relief))
    shown = shown[np.isfinite(numbers[shown])]
    label, scale = axis_label(values), palette.colour_scale(str(values.name), numbers[shown])
    dots = hv.Points((lon[shown], lat[shown], numbers[shown]), ["Longitude (°E)", "Latitude (°N)"], ("value", label))
    colours = {"color": "value", "cmap": list(scale.palette), "clim": (scale.low, scale.high), "clabel": label}
    aspect = true_aspect(south, north)
    frame = {"xlim": box[:2], "ylim": box[2:], "data_aspect": aspect, "xlabel": "", "ylabel": "", "show_grid": True}
    sides = np.array([east - west, aspect * (north - south)])
    frame["width"], frame["height"] = np.ceil(_MAP_PIXELS * sides / sides.max()).astype(int).tolist()
    size = 4 if len(shown) > _MAX_LARGE_DOTS else 7
    style = {"colorbar": len(shown) > 0, "size": size, "line_color": None, "bgcolor": palette.SEA, "tools": ["hover"]}
    return finish(dots, origin, title=_title(origin, cruise, values, line, numbers[shown]), **colours, **frame, **style)


def _cruise_and_values(data: Data, name: str | xr.DataArray) -> tuple[xr.Dataset, xr.DataArray]:
    """Return the cruise, and the quantity to draw, interpolated to the cruise's times if it has others."""
    cruise = checked_dataset(data, "cruise")
    if not all(cruise.sizes.values()):
        raise InputError("These data have no rows, so there is nothing to plot. Check how they were selected.")
    if isinstance(times := cruise.indexes.get("time"), pd.DatetimeIndex) and times.is_unique and not times.hasnans:
        cruise = cruise.sortby("time") if suspect_times(times.values).mean() > _MAX_MISDATED else cruise
    if not isinstance(name, xr.DataArray):
        name = str(next(iter(cruise))) if isinstance(data, xr.DataArray) else name
        return cruise, numeric_variable(cruise, name)
    if name.dtype.kind not in "fiub" or name.ndim != 1 or name.dims[0] not in cruise.dims:
        raise InputError(f"{name.name or 'Your series'} must be numbers on the cruise's time, but is on {name.dims}.")
    (axis,) = name.dims
    if np.array_equal(name[axis].values, cruise[axis].values, equal_nan=True):
        return cruise, name
    if axis != "time" or name[axis].dtype.kind != "M" or name.size < 2:
        raise InputError(f"{name.name or 'Your series'} does not match the cruise's rows. Give it a time coordinate.")
    series = name.sortby("time")
    series_times, cruise_times = monotonic_seconds(series.to_dataset(name="value")), monotonic_seconds(cruise)
    after = np.searchsorted(series_times, cruise_times).clip(1, len(series_times) - 1)
    steps = np.diff(series_times)  # A step of over twice the median is a gap, which is not interpolated across.
    is_covered = (steps[after - 1] <= 2 * np.median(steps)) | np.isin(cruise_times, series_times)
    numbers = np.where(is_covered, np.interp(cruise_times, series_times, series.values, np.nan, np.nan), np.nan)
    return cruise, xr.DataArray(numbers, {"time": cruise.time}, name=name.name, attrs=name.attrs)


def _select_rows(cruise: xr.Dataset, start: Time | None, end: Time | None, line: str | None) -> Array:
    """Mark the rows in an interval and on a line."""
    if "time" not in cruise.dims:
        if (start, end, line) != (None, None, None):
            raise InputError("These data have no times, so start, end and line cannot be used.")
        return np.ones(cruise.lat.size, bool)
    time = as_time(monotonic_seconds(cruise))
    rows = time >= (time[0] if start is None else parse_time(start, cruise))
    rows &= time <= (time[-1] if end is None else parse_time(end, cruise))
    if line is not None:
        lines = cruise.line if "line" in cruise.variables else add_lines(_require_positions(cruise), {}).line
        names = lines.fillna("").values.astype(str)
        rows &= names == choose(str(line), filter(None, pd.unique(names).tolist()), "line")
    if not rows.any():
        first, last = time[[0, -1]].astype("M8[m]")
        where = "" if line is None else f" of line {line}"
        raise InputError(f"No record{where} lies between that start and end. The data run from {first} to {last}.")
    return rows


def _require_positions(cruise: xr.Dataset) -> xr.Dataset:
    """Check that there are positions, and put them in degrees."""
    is_track = {"lat", "lon"} <= set(cruise.variables) and len({*cruise.lat.dims, *cruise.lon.dims}) == 1
    if not is_track or not np.isfinite(cruise.lat.values + cruise.lon.values).any():
        raise InputError("These data have no positions along a ship's track. Use reduce_cruise to add the navigation.")
    return with_units(cruise, lat="degrees_north", lon="degrees_east")


def _box_around(lon: Array, lat: Array) -> Box:
    """Choose map limits that hold these positions, and are neither very wide nor very tall."""
    aspect = true_aspect(lat.min(), lat.max())
    width, height = np.ptp(lon), aspect * np.ptp(lat)  # both in degrees of longitude
    margin = max(2 * _MAP_MARGIN * max(width, height), _MIN_MAP_DEGREES)
    width, height = width + margin, height + margin
    width, height = max(width, height / _MAX_HEIGHT_TO_WIDTH), max(height, width * _MIN_HEIGHT_TO_WIDTH) / aspect
    x, y = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    return float(x - width / 2), float(x + width / 2), float(max(y - height / 2, -90)), float(min(y + height / 2, 90))


def _checked_box(extent: Box, lon: Array) -> Box:
    """Check an extent, and shift it by multiples of 360° to the longitudes of the ship's track."""
    try:
        west, east, south, north = map(float, extent)
    except (TypeError, ValueError):
        west = east = south = north = np.nan
    east += 360 * (east < west)
    if not (0 < east - west <= 720 and -90 <= south < north <= 90):
        raise InputError(f"extent cannot be {extent!r}. Give (west, east, south, north) in degrees.")
    shift = 360 * round((np.median(lon) - (west + east) / 2) / 360)
    return west + shift, east + shift, south, north


def _origin(cruise: xr.Dataset, values: xr.DataArray, basemap: Basemap | None = None) -> Origin:
    return make_origin([(cruise.attrs.get("name", "cruise"), cruise.attrs), (str(values.name), values.attrs)], basemap)


def _title(origin: Origin, cruise: xr.Dataset, values: xr.DataArray, line: str | None, drawn: Array) -> str:
    warnings = caveats(cruise) if values.name in _GRAVITY_VARIABLES else []
    if not np.isfinite(drawn).any():
        warnings = [NO_VALUES]
    return make_title(origin, cruise.attrs.get("name"), line is not None and f"line {line}", *warnings)
