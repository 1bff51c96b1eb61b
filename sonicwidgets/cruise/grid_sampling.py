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
from .variables import VARIABLES, as_track, in_standard_form

RELIEF, GRAVITY = "relief", "gravity"
_VARIABLE = {RELIEF: "depth", GRAVITY: "faa"}  # the variable of a track that each kind of grid is compared with
_TILE_NODES = 512  # A grid is read in tiles this wide, so that a long track never loads its whole bounding box.
_MAX_CELL_RATIO = 2.5  # A cell over this many median widths is the span of longitude that the grid omits.
_MAX_ANOMALY = 700  # mGal; no anomaly at sea is this large, so a grid with larger values is relief
_AXIS_PATTERNS = {"lon": r"lon.*|x|.*east.*", "lat": r"lat.*|y|.*north.*"}
_KIND_PATTERNS = {
    GRAVITY: r"grav|faa|free.?air",
    RELIEF: r"topo|relief|bathy|elevation|height|altitude|depth|gebco|srtm",
}
_OTHER_KINDS = r"geoid|bouguer|isostatic|gradient|vgg|magnetic|thickness"  # neither relief nor free-air gravity


class _Cells(NamedTuple):
    """The nodes on either side of each point along one axis, and the point's fractional position between them."""

    before: Array
    after: Array
    fraction: Array  # NaN outside the grid


def sample_grid(track: Data, grid: xr.DataArray | Data) -> xr.Dataset:
    """Add a grid's value under each position of a track, and its difference from the ship's measurement.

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
    grid = as_grid(one_dataset(grid) if isinstance(grid, xr.DataTree) else grid)
    title = grid.attrs["name"]
    if "lat" not in track or "lon" not in track:
        raise InputError(f"These data have no positions, so {title} cannot be sampled. Give a cruise with lat and lon.")
    if not track.lat.dims:  # A single selected record has no time dimension.
        track = as_track(track)
    lat, lon = track.lat.values, track.lon.values
    values = grid_values(grid, lat, lon)
    if np.isnan(values).all():
        raise InputError(
            f"{title} misses the track: it covers {_extent(grid.lat.values, grid.lon.values)}, and has no value under "
            f"a track at {_extent(lat, lon)}. Give a grid of that area."
        )
    result = track.drop_vars(["grid_depth", "grid_faa"], errors="ignore")
    attrs = dict(track.attrs)
    record_step(attrs, "sample_grid", grid=title)
    if not (kind := grid.attrs["kind"]):
        kind = _likely_kind(track, values)
        assumed = f"{title} is taken to be {kind}, by the size of its values. If not, pass kind= to open_grid."
        add_assumption(attrs, "grid_kind", assumed)
    name, units = _VARIABLE[kind], VARIABLES[_VARIABLE[kind]]["units"]
    if not grid.attrs["units"]:
        add_assumption(attrs, "grid_unit", f"{title} gives no unit, and is taken to be in {units}.")
    factor, positive = grid.attrs["unit_size"], str(grid.attrs.get("positive", "")).lower()
    if kind == RELIEF and not positive and np.nanmedian(values) > 0:
        add_assumption(attrs, "grid_sign", f"{title} is positive under the ship, so it is taken to hold depths.")
    elif kind == RELIEF and positive != "down":
        factor = -factor
    what = VARIABLES[name]["long_name"]
    sampled = track.lat.copy(data=factor * values).drop_encoding()
    sampled.attrs = variable_attrs(f"{what} from the grid", units, grid_factor=factor)
    result[f"grid_{name}"] = sampled
    result["grid_difference"] = sampled - track.get(name, np.nan)
    result.grid_difference.attrs = variable_attrs(f"{what}: the grid minus the ship", units)
    covered = f"{title} has a value under {np.isfinite(values).sum():,} of {np.isfinite(lat + lon).sum():,} positions."
    add_note(attrs, "grid_coverage", covered)
    if not result.grid_difference.count():
        add_note(attrs, "nothing_to_compare", f"The ship has no {what} there to compare with the grid.")
    elif kind == GRAVITY:
        _check_formula(attrs, title, lat)
    for key in ("source", "credit"):
        append_lines(attrs, key, *attr_lines(grid.attrs, key))
    for message in messages(grid.attrs, "assumption"):
        add_assumption(attrs, message.code, message.text)
    result.attrs = attrs | {"grid": title}
    return result


def _check_formula(attrs: Attrs, title: str, lat: Array) -> None:
    """Warn if the anomaly does not use the 1980 normal gravity formula, which satellite grids follow closely."""
    formula = attrs.get("formula", 0)
    if formula not in FORMULAS:
        assumed = f"The ship's anomaly and {title} are taken to use the same normal gravity formula."
        add_assumption(attrs, "formula_unknown", assumed)
    elif formula != 1980:
        offset = np.nanmedian(normal_gravity(lat, formula) - normal_gravity(lat))
        warn_problem(
            attrs,
            "formula_mismatch",
            f"The ship's anomaly uses the {formula} normal gravity formula, and {title} is taken to use that of 1980, so "
            f"{offset:+.1f} mGal of grid_difference is due to the formulas. Convert the cruise with formula=1980.",
        )


def as_grid(data: object, kind: str | None = None) -> xr.DataArray:
    """Return an array on ``lat`` and ``lon``, without reading it. Its ``kind`` and ``units`` are set if known."""
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise InputError(f"A grid is an xarray object, and this is a {type(data).__name__}. Open it with open_grid.")
    title = data.attrs.get("name", "The grid")
    if kind not in (None, RELIEF, GRAVITY):
        raise InputError(f"A grid's kind is {RELIEF!r} or {GRAVITY!r}, not {kind!r}. Choose one, or leave it out.")
    grid = _single_variable(data, title) if isinstance(data, xr.Dataset) else data
    grid = grid.squeeze(drop=True)
    if grid.ndim != 2:
        raise InputError(f"{title} has {grid.ndim} dimensions, and a grid has two. Choose one layer with xarray.")
    axes = {_axis(grid, role, title): role for role in _AXIS_PATTERNS}
    grid = grid.reset_coords(drop=True).rename(axes)
    return grid.assign_attrs(name=title, **_kind_and_unit(grid, data.attrs, kind, title))


def _single_variable(data: xr.Dataset, title: str) -> xr.DataArray:
    """Return the one gridded variable of a Dataset, or raise an `InputError`."""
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
    """Return the dimension whose ``role`` is "lon" or "lat". Raise an `InputError` if it is not in degrees."""
    remedy = "Project it to longitude and latitude first, as GMT's grdproject -I does."
    for name in set(grid.dims) & set(grid.coords):
        attrs = grid[name].attrs
        standard_name, units, axis = (str(attrs.get(key, "")).lower() for key in ("standard_name", "units", "axis"))
        if any(re.fullmatch(_AXIS_PATTERNS[role], word) for word in (str(name).lower(), standard_name, units, axis)):
            values = grid[name].values
            max_degrees = 91 if role == "lat" else 541  # A padded grid runs past a pole, or overlaps in longitude.
            is_projected = units.startswith(("m", "k", "f", "rad")) or "projection" in standard_name
            if is_projected or np.abs(values).max() > max_degrees:
                extent = f"{values.min():g} to {values.max():g} {units}".strip()
                raise InputError(f"{title} is not in degrees: its {name} runs from {extent}. {remedy}")
            return name
    raise InputError(
        f"{title} is not in degrees: it lies on {format_list(list(grid.dims))}, with no {role} axis. {remedy}"
    )


def _kind_and_unit(grid: xr.DataArray, file_attrs: Attrs, kind: str | None, title: str) -> Attrs:
    """Return a grid's ``kind``, its ``units``, and ``unit_size``, the factor that converts its values to m or mGal.

    A kind that is not given is inferred from the unit, then from the variable's names, and then from the title.
    """
    labels = " ".join(str(word) for word in (grid.name, grid.attrs.get("long_name"), grid.attrs.get("standard_name")))
    bracketed = re.search(r"[\[(](.+?)[\])]", labels)  # GMT writes the unit in brackets after the name.
    units = str(grid.attrs.get("units", "")).strip()
    units = "" if units.lower() in ("z", "user_z_unit", "unknown", "none", "1") else units
    stated = (units or (bracketed[1] if bracketed else "")).lower()
    sizes = {grid_kind: unit_factor(stated, VARIABLES[name]["units"]) for grid_kind, name in _VARIABLE.items()}
    unit_kind = next((grid_kind for grid_kind, size in sizes.items() if size), "")
    kind = kind or grid.attrs.get("kind")
    if not kind and ((units and not unit_kind) or re.search(_OTHER_KINDS, labels.lower())):
        raise InputError(
            f"{title} holds {grid.attrs.get('long_name', grid.name)} ({units or 'no unit'}), which is neither relief "
            "nor free-air gravity. Give another grid, or say which it is with open_grid's kind=."
        )
    kind = kind or unit_kind
    for words in (labels, f"{file_attrs.get('title', '')} {title}"):
        named = [name for name, pattern in _KIND_PATTERNS.items() if re.search(pattern, words.lower())]
        if not kind and len(named) == 1:
            kind = named[0]
    size = sizes.get(kind)
    if units and kind and not size:
        raise InputError(f"{title} is in {units!r}, which is not a unit of {kind}. Correct its units attribute.")
    return {"kind": kind, "units": stated if size else "", "unit_size": size or 1.0}


def _likely_kind(track: xr.Dataset, values: Array) -> str:
    """Guess whether an unlabelled grid is relief or gravity, from its size and its likeness to the soundings."""
    if np.nanmax(np.abs(values)) > _MAX_ANOMALY:
        return RELIEF
    depth = track.depth.values if "depth" in track else np.full(len(values), np.nan)
    both = np.isfinite(depth + values)
    # Relief matches the soundings to within a quarter of the depth.
    like_depth = both.any() and np.median(np.abs(np.abs(values) - depth)[both]) < np.median(depth[both]) / 4
    return RELIEF if like_depth else GRAVITY


def _extent(lat: Array, lon: Array) -> str:
    """Describe the range of these latitudes and longitudes, for a message."""
    if np.isnan(lat).all() or np.isnan(lon).all():
        return "no known position"
    east = unwrap_longitude(lon)
    ends = wrap_longitude(np.array([np.nanmin(east), np.nanmax(east)]))
    return f"{np.nanmin(lat):.1f} to {np.nanmax(lat):.1f}° N, {ends[0]:.1f} to {ends[1]:.1f}° E"


def grid_values(grid: xr.DataArray, lat: Array, lon: Array) -> Array:
    """Evaluate a grid from `as_grid` at these points, by bilinear interpolation in the grid's unit. It is NaN outside."""
    rows = _cells(*np.unique(grid.lat.values.astype(float), return_index=True), lat)
    columns = _longitude_cells(grid.lon.values, lon)
    inside = np.isfinite(rows.fraction + columns.fraction)
    south, north, north_fraction = (part[inside] for part in rows)
    west, east, east_fraction = (part[inside] for part in columns)
    corners = _read_nodes(grid, np.r_[south, south, north, north], np.r_[west, east, west, east]).reshape(4, -1)
    row_weights, column_weights = (1 - north_fraction, north_fraction), (1 - east_fraction, east_fraction)
    weights = np.array([row * column for row in row_weights for column in column_weights])
    values = np.full(len(lat), np.nan)
    values[inside] = np.where(weights > 0, weights * corners, 0).sum(axis=0)
    return values


def grid_picture(grid: xr.DataArray, lat: Array, lon: Array) -> Array:
    """Resample the grid to these latitudes and longitudes, for a map. A finer grid is decimated before it is read."""
    strides = {}
    for name, wanted in (("lat", lat), ("lon", lon)):
        step = np.median(np.abs(np.diff(grid[name].values)))
        # Read about one node for each pixel, but at least eight along each axis.
        stride = np.clip(np.ptp(wanted) / len(wanted) // step, 1, max(grid.sizes[name] // 8, 1))
        strides[name] = slice(None, None, int(stride))
    values = grid_values(grid.isel(strides), np.repeat(lat, len(lon)), np.tile(lon, len(lat)))
    return values.reshape(len(lat), len(lon))


def _cells(nodes: Array, order: Array, points: Array, max_width: float = np.inf) -> _Cells:
    """Locate points among sorted ``nodes``, whose grid indices are ``order``. Cells over ``max_width`` are outside."""
    cell = np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)
    width = nodes[cell + 1] - nodes[cell]
    fraction = (points - nodes[cell]) / width
    inside = np.where(width <= max_width, (fraction >= 0) & (fraction <= 1), (fraction == 0) | (fraction == 1))
    return _Cells(order[cell], order[cell + 1], np.where(inside, fraction, np.nan))


def _longitude_cells(axis: Array, lon: Array) -> _Cells:
    """Locate longitudes on a circle, so that it does not matter whether the grid starts at 0° or at -180°."""
    nodes, order = np.unique(axis.astype(float) % 360, return_index=True)
    max_width = _MAX_CELL_RATIO * float(np.median(np.abs(np.diff(unwrap_longitude(axis)))))
    circle = np.r_[nodes[-1] - 360, nodes, nodes[0] + 360]
    return _cells(circle, np.r_[order[-1], order, order[0]], lon % 360, max_width)


def _read_nodes(grid: xr.DataArray, rows: Array, columns: Array) -> Array:
    """Return the grid at these nodes, read one tile at a time."""
    values = np.empty(len(rows))
    if not len(rows):
        return values
    tiles = rows // _TILE_NODES * grid.sizes["lon"] + columns // _TILE_NODES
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
