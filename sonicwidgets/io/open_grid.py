"""NetCDF grids of relief or gravity, opened without reading their values."""

import re
from pathlib import Path

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..core.metadata import Array, format_list
from ..cruise.grid_sampling import as_grid
from ..errors import InputError
from .files import PathLike
from .netcdf import NETCDF_LOCK, check_classic_header

_PROJECTED = re.compile(r"(?i)project(ed|ion)|mercator|stereographic|lambert|albers|rotated|utm\b|easting|northing")


def open_grid(path: PathLike, variable: str | None = None, kind: str | None = None) -> xr.DataArray:
    """Open a NetCDF grid of relief or free-air gravity. Values are read only when they are used.

    Parameters
    ----------
    path
        The file. Its axes may be in either order and direction, with longitudes of any convention, but must be in
        degrees.
    variable
        Which to take, if the file holds several grids.
    kind
        ``"relief"`` or ``"gravity"``. Default: what its unit or names say, or else `sample_grid` assumes one.

    Returns
    -------
    xarray.DataArray
        The file's values, on ``lat`` and ``lon`` in degrees.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> axes = {"latitude": [30, 31], "longitude": [134, 135]}
    >>> xr.DataArray([[-4000, -4100], [-3000, -3100]], axes, name="z").to_netcdf("relief.nc")
    >>> int(sw.open_grid("relief.nc", kind="relief").sel(lat=31, lon=134))
    -3000
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give the path of a NetCDF grid.")
    check_classic_header(path)
    try:
        with NETCDF_LOCK:
            data = xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False)
        if {"x_range", "y_range", "dimension", "z"} <= set(data.variables):
            data = _from_old_gmt_layout(data)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"{path.name} cannot be read as a NetCDF grid. If it was cut off, copy it again; "
            "if it is in another format, convert it, as GMT's grdconvert does."
        ) from None
    if variable is not None:
        if variable not in data.data_vars:
            raise InputError(f"{path.name} has no {variable!r}. Choose from {format_list(list(data.data_vars))}.")
        data = data[[variable]]
    _check_not_projected(path, data)
    arguments = "".join(f", {name}={value!r}" for name, value in (("variable", variable), ("kind", kind)) if value)
    opening = f"sw.open_grid({str(path)!r}{arguments})"  # the call that the explorer's Code tab shows
    return as_grid(data.assign_attrs(name=path.name), kind).assign_attrs(source=str(path), opening=opening)


def _check_not_projected(path: Path, data: xr.Dataset) -> None:
    """Reject a grid that says it is projected, even if its axes have the range of degrees."""
    labels = [str(data[axis].attrs.get(label, "")) for axis in data.indexes for label in ("long_name", "standard_name")]
    labels += [str(array.attrs.get("grid_mapping_name", "")) for array in data.variables.values()]
    if projection := next((words for words in labels if _PROJECTED.search(words)), None):
        raise InputError(
            f"{path.name} is projected ({projection[:80]}), so its axes are not in degrees. "
            "Project it to longitude and latitude first, as GMT's grdproject -I does."
        )


class _FlatGrid(BackendArray):
    """Lazy two-dimensional access to a grid that is stored as one flat array, row after row."""

    def __init__(self, flat: xr.Variable, shape: tuple[int, int]) -> None:
        self._flat, self.shape, self.dtype = flat, shape, flat.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, int | slice]) -> Array:
        height, width = self.shape
        rows, columns = np.arange(height)[key[0]], np.arange(width)[key[1]]
        lines = [self._flat[row * width : (row + 1) * width].values[key[1]] for row in np.atleast_1d(rows)]
        return np.array(lines, self.dtype).reshape(np.shape(rows) + np.shape(columns))


def _from_old_gmt_layout(data: xr.Dataset) -> xr.Dataset:
    """Convert GMT's old layout, which runs from the north-west corner and gives each axis by its ends."""
    width, height = map(int, data.dimension.values)
    if width * height != data.z.size:
        raise ValueError("the size of the grid is not that of its axes")
    axes = {}
    for name, count in (("x", width), ("y", height)):
        ends = data[f"{name}_range"]
        first, last = ends.values
        inset = (last - first) / count / 2 if data.z.attrs.get("node_offset") else 0  # pixel registration
        nodes = np.linspace(first + inset, last - inset, count)
        axes[name] = (name, nodes[::-1] if name == "y" else nodes, ends.attrs)
    attrs = data.z.attrs | (data.z_range.attrs if "z_range" in data else {})
    values = indexing.LazilyIndexedArray(_FlatGrid(data.z.variable, (height, width)))
    return xr.Dataset({"z": xr.Variable(("y", "x"), values, attrs)}, axes, data.attrs)
