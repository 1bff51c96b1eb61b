"""A grid of relief or satellite gravity, sampled along a track. Only the part that is needed is read."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..core.history import add_assumption, add_note, messages, record_step, warn_problem
from ..core.metadata import Array, Attrs, Data, append_lines, attr_lines, format_list, one_dataset, variable_attrs
from ..core.units import unit_factor
from ..errors import InputError
from .geodesy import unwrap_longitude, wrap_longitude
from .gravity.anomaly import FORMULAS, normal_gravity
from .variables import as_track, in_standard_form

RELIEF, GRAVITY = "relief", "gravity"
_TILE = 512  # nodes on a side of each piece read, so that a long track never needs its whole bounding box
_WIDEST_CELL = 2.5  # times the usual step in longitude; a wider one is the part of the globe that the grid leaves out
_LARGEST_ANOMALY = 700  # mGal; none at sea is as large, so larger values are relief
_AXES = {"lon": r"lon.*|x|.*east.*", "lat": r"lat.*|y|.*north.*"}
_NAMES = {GRAVITY: r"grav|faa|free.?air", RELIEF: r"topo|relief|bathy|elevation|height|altitude|depth|gebco|srtm"}
_NEITHER = r"geoid|bouguer|isostatic|gradient|vgg|magnetic|thickness"


class _Cells(NamedTuple):
    """Along one axis: the nodes on either side of each point, and how far it is from the first to the second."""

    before: Array
    after: Array
    fraction: Array  # NaN outside the grid


def sample_grid(track: Data, grid: xr.DataArray | Data) -> xr.Dataset:
    """Add a grid's value under each position of a track, and how far that is from the ship's own.

    Parameters
    ----------
    track
        A cruise with ``lat`` and ``lon``, in degrees.
    grid
        Relief or gravity from `open_grid`, or any array on longitude and latitude.

    Returns
    -------
    xarray.Dataset
        The track with ``grid_depth`` (m, positive down) for relief or ``grid_faa`` (mGal) for gravity, by bilinear
        interpolation. ``grid_difference`` is the grid minus the ship's ``depth`` or ``faa``. Both are empty beyond the grid.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> heights = [[-1000, -2000], [-1000, -2000]]
    >>> grid = xr.DataArray(heights, {"lat": [32, 33], "lon": [135, 136]}, attrs={"units": "m"})
    >>> track = xr.Dataset({"lat": ("time", [32.5]), "lon": ("time", [135.5]), "depth": ("time", [1480])})
    >>> sampled = sw.sample_grid(track, grid)
    >>> sampled.grid_depth.item(), sampled.grid_difference.item()
    (1500.0, 20.0)
    """
    track = in_standard_form(one_dataset(track))
    if isinstance(grid, xr.DataTree):
        grid = one_dataset(grid)
    grid = as_grid(grid)
    title = grid.attrs["name"]
    if "lat" not in track or "lon" not in track:
        raise InputError(f"These data have no positions, so {title} cannot be sampled. Give a cruise with lat and lon.")
    if not track.lat.dims:
        track = as_track(track)
    lat, lon = track.lat.values, track.lon.values
    values = grid_values(grid, lat, lon)
    if np.isnan(values).all():
        raise InputError(
            f"{title} misses the track: it covers {_extent(grid.lat.values, grid.lon.values)}, and has no value under "
            f"a track at {_extent(lat, lon)}. Give a grid of that area."
        )
    result = track.drop_vars(["grid_depth", "grid_faa"], errors="ignore").copy()
    attrs = dict(track.attrs)
    record_step(attrs, "sample_grid", grid=title)
    if not (kind := grid.attrs["kind"]):
        kind = _likely_kind(track, values)
        add_assumption(
            attrs, "grid_kind", f"{title} is taken to be {kind}, by the size of its values. If not, give its kind=."
        )
    own, units = ("depth", "m") if kind == RELIEF else ("faa", "mGal")
    if not grid.attrs["units"]:
        add_assumption(attrs, "grid_unit", f"{title} gives no unit, and is taken to be in {units}.")
    factor = grid.attrs["unit_size"]
    if kind == RELIEF and not _holds_depths(grid, values, attrs):
        factor = -factor
    what = "water depth" if kind == RELIEF else "free-air anomaly"
    sampled = track.lat.copy(data=factor * values).drop_encoding()
    sampled.attrs = variable_attrs(f"{what} from the grid", units, grid_factor=factor)
    result[f"grid_{own}"] = sampled
    result["grid_difference"] = sampled - track.get(own, np.nan)
    result.grid_difference.attrs = variable_attrs(f"{what}: the grid minus the ship", units)
    covered = f"{title} has a value under {np.isfinite(values).sum():,} of {np.isfinite(lat + lon).sum():,} positions."
    add_note(attrs, "grid_coverage", covered)
    if not result.grid_difference.count():
        add_note(attrs, "nothing_to_compare", f"The ship has no {what} there to compare with it.")
    elif kind == GRAVITY:
        _check_formula(attrs, title, lat)
    for key in ("source", "credit"):
        append_lines(attrs, key, *attr_lines(grid.attrs, key))
    for message in messages(grid.attrs, "assumption"):
        add_assumption(attrs, message.code, message.text)
    result.attrs = attrs | {"grid": title}
    return result


def _check_formula(attrs: Attrs, title: str, lat: Array) -> None:
    """Report a track whose anomaly is not on the formula of 1980, which satellite gravity grids follow closely."""
    formula = attrs.get("formula", 0)
    if formula not in FORMULAS:
        add_assumption(attrs, "formula_unknown", f"The ship's anomaly and {title} are taken to share one formula.")
    elif formula != 1980:
        offset = np.nanmedian(normal_gravity(lat, formula) - normal_gravity(lat))
        warn_problem(
            attrs,
            "formula_mismatch",
            f"The ship's anomaly is on the formula of {formula}, and {title} is taken to be on that of 1980, so "
            f"{offset:+.1f} mGal of grid_difference is due to the formulas. Convert the cruise with formula=1980.",
        )


def _holds_depths(grid: xr.DataArray, values: Array, attrs: Attrs) -> bool:
    """Test whether relief is positive down. If it does not say, its ``values`` at sea do, and This is reported in ``attrs``."""
    if positive := str(grid.attrs.get("positive", "")):
        return positive.lower() == "down"
    if np.nanmedian(values) > 0:
        title = grid.attrs["name"]
        add_assumption(
            attrs, "grid_sign", f"{title} is positive under the ship, so it is taken to hold depths, not heights."
        )
        return True
    return False


def as_grid(data: object, kind: str | None = None) -> xr.DataArray:
    """Return an array on ``lat`` and ``lon``, still unread, whose attributes say what it measures, if that is known."""
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise InputError(f"A grid is an xarray object, and this is a {type(data).__name__}. Open it with open_grid.")
    title = data.attrs.get("name", "The grid")
    if kind not in (None, RELIEF, GRAVITY):
        raise InputError(f"A grid's kind is {RELIEF!r} or {GRAVITY!r}, not {kind!r}. Choose one, or leave it out.")
    grid = _only_layer(data, title) if isinstance(data, xr.Dataset) else data
    grid = grid.squeeze(drop=True)
    if grid.ndim != 2:
        raise InputError(f"{title} has {grid.ndim} dimensions, and a grid has two. Choose one layer with xarray.")
    axes = {_axis(grid, role, title): role for role in _AXES}
    grid = grid.reset_coords(drop=True).rename(axes)
    return grid.assign_attrs(name=title, **_meaning(grid, data.attrs, kind, title))


def _only_layer(data: xr.Dataset, title: str) -> xr.DataArray:
    arrays = {str(name): array for name, array in data.items() if array.ndim > 1}
    # Cell bounds have two dimensions too, but one of them is only two long.
    wide = [name for name, array in arrays.items() if array.dtype.kind in "fiu" and sorted(array.shape)[-2] > 2]
    layers = wide or list(arrays)
    if not layers:
        raise InputError(f"{title} holds no grid. Give a NetCDF file of relief or gravity on longitude and latitude.")
    if len(layers) > 1:
        raise InputError(f"{title} holds several grids: {format_list(layers)}. Choose one with open_grid's variable=.")
    return data[layers[0]]


def _axis(grid: xr.DataArray, role: str, title: str) -> Hashable:
    """Return the dimension that is longitude, or latitude, once it is known to be in degrees."""
    remedy = "Project it to longitude and latitude first, as GMT's grdproject -I does."
    for name in set(grid.dims) & set(grid.coords):
        attrs = grid[name].attrs
        standard_name, units, axis = (str(attrs.get(key, "")).lower() for key in ("standard_name", "units", "axis"))
        if any(re.fullmatch(_AXES[role], word) for word in (str(name).lower(), standard_name, units, axis)):
            values = grid[name].values
            reach = 91 if role == "lat" else 541  # a padded grid runs a little past the pole, or round again
            if (
                units.startswith(("m", "k", "f", "rad"))
                or "projection" in standard_name
                or np.abs(values).max() > reach
            ):
                extent = f"{values.min():g} to {values.max():g} {units}".strip()
                raise InputError(f"{title} is not in degrees: its {name} runs from {extent}. {remedy}")
            return name
    raise InputError(
        f"{title} is not in degrees: it lies on {format_list(list(grid.dims))}, with no {role} axis. {remedy}"
    )


def _meaning(grid: xr.DataArray, file_attrs: Attrs, kind: str | None, title: str) -> Attrs:
    """Return what a grid measures: as the user says, or else its unit, its variable's names, or its file's."""
    own = " ".join(str(word) for word in (grid.name, grid.attrs.get("long_name"), grid.attrs.get("standard_name")))
    bracketed = re.search(r"[\[(](.+?)[\])]", own)  # as GMT writes units
    units = str(grid.attrs.get("units", "")).strip()
    units = "" if units.lower() in ("z", "user_z_unit", "unknown", "none", "1") else units
    stated = (units or (bracketed[1] if bracketed else "")).lower()
    measures, size = _unit(stated)
    kind = kind or grid.attrs.get("kind")
    if not kind and ((units and not measures) or re.search(_NEITHER, own.lower())):
        raise InputError(
            f"{title} holds {grid.attrs.get('long_name', grid.name)} ({units or 'no unit'}), which is neither relief "
            "nor free-air gravity. Give another grid, or say which it is with open_grid's kind=."
        )
    kind = kind or measures
    for words in (own, f"{file_attrs.get('title', '')} {title}"):
        named = [name for name, pattern in _NAMES.items() if re.search(pattern, words.lower())]
        if not kind and len(named) == 1:
            kind = named[0]
    if measures != kind:
        if units and kind:
            raise InputError(f"{title} is in {units!r}, which is no unit of {kind}. Correct its units attribute.")
        measures, size = "", 1.0
    return {"kind": kind, "units": stated if measures else "", "unit_size": size}


def _unit(stated: str) -> tuple[str, float]:
    """Return what a unit measures, or "" if it is unknown, and its size in m or mGal."""
    for kind, unit in ((RELIEF, "m"), (GRAVITY, "mGal")):
        if size := unit_factor(stated, unit):
            return kind, size
    return "", 1.0


def _likely_kind(track: xr.Dataset, values: Array) -> str:
    if np.nanmax(np.abs(values)) > _LARGEST_ANOMALY:
        return RELIEF
    depth = track.depth.values if "depth" in track else np.full(len(values), np.nan)
    both = np.isfinite(depth + values)
    like_depth = both.any() and np.median(np.abs(np.abs(values) - depth)[both]) < np.median(depth[both]) / 4
    return RELIEF if like_depth else GRAVITY


def _extent(lat: Array, lon: Array) -> str:
    if np.isnan(lat).all() or np.isnan(lon).all():
        return "no known position"
    east = unwrap_longitude(lon)
    ends = wrap_longitude(np.array([np.nanmin(east), np.nanmax(east)]))
    return f"{np.nanmin(lat):.1f} to {np.nanmax(lat):.1f}° N, {ends[0]:.1f} to {ends[1]:.1f}° E"


def grid_values(grid: xr.DataArray, lat: Array, lon: Array) -> Array:
    """Return a grid from `as_grid` at these points, in its own unit, and NaN beyond it."""
    rows, columns = _latitude_cells(grid.lat.values, lat), _longitude_cells(grid.lon.values, lon)
    inside = np.isfinite(rows.fraction + columns.fraction)
    south, north, up = (part[inside] for part in rows)
    west, east, along = (part[inside] for part in columns)
    corners = _read_nodes(grid, np.r_[south, south, north, north], np.r_[west, east, west, east]).reshape(4, -1)
    weights = np.array([(1 - up) * (1 - along), (1 - up) * along, up * (1 - along), up * along])
    values = np.full(len(lat), np.nan)
    values[inside] = np.where(weights > 0, weights * corners, 0).sum(axis=0)
    return values


def grid_picture(grid: xr.DataArray, lat: Array, lon: Array) -> Array:
    """Return the grid on evenly spread rows and columns. Of a finer grid, only every few nodes are read."""
    strides = {}
    for name, wanted in (("lat", lat), ("lon", lon)):
        step = np.median(np.abs(np.diff(grid[name].values)))
        stride = np.clip(np.ptp(wanted) / len(wanted) // step, 1, max(grid.sizes[name] // 8, 1))
        strides[name] = slice(None, None, int(stride))
    values = grid_values(grid.isel(strides), np.repeat(lat, len(lon)), np.tile(lon, len(lat)))
    return values.reshape(len(lat), len(lon))


def _cells(nodes: Array, order: Array, points: Array, widest: float = np.inf) -> _Cells:
    at = np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)
    width = nodes[at + 1] - nodes[at]
    fraction = (points - nodes[at]) / width
    inside = np.where(width <= widest, (fraction >= 0) & (fraction <= 1), (fraction == 0) | (fraction == 1))
    return _Cells(order[at], order[at + 1], np.where(inside, fraction, np.nan))


def _latitude_cells(axis: Array, lat: Array) -> _Cells:
    return _cells(*np.unique(axis.astype(float), return_index=True), lat)


def _longitude_cells(axis: Array, lon: Array) -> _Cells:
    """Longitude is a circle, so the grid's convention and the place of its seam do not matter."""
    nodes, order = np.unique(axis.astype(float) % 360, return_index=True)
    widest = _WIDEST_CELL * float(np.median(np.abs(np.diff(unwrap_longitude(axis)))))
    circle = np.r_[nodes[-1] - 360, nodes, nodes[0] + 360]
    return _cells(circle, np.r_[order[-1], order, order[0]], lon % 360, widest)


def _read_nodes(grid: xr.DataArray, rows: Array, columns: Array) -> Array:
    """Return the grid at these nodes, read one tile at a time."""
    values = np.empty(len(rows))
    if not len(rows):
        return values
    tiles = rows // _TILE * grid.sizes["lon"] + columns // _TILE
    order = np.argsort(tiles, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
        row, column = rows[group], columns[group]
        piece = grid.isel(lat=slice(row.min(), row.max() + 1), lon=slice(column.min(), column.max() + 1))
        try:
            block = piece.compute().transpose("lat", "lon").values
        except (OSError, RuntimeError):
            raise InputError(f"{grid.attrs['name']} is damaged, or has been moved. Copy it again.") from None
        values[group] = block[row - row.min(), column - column.min()]
    return values
