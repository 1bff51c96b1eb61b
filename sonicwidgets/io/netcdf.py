"""Results as CF NetCDF."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import InputError
from . import limits
from .files import FORMAT_VERSION, NETCDF_SIGNATURES, as_input_error, check_version
from .input_file import InputFile

NETCDF_LOCK = threading.Lock()  # the netCDF4 library is not thread-safe


def read(file: InputFile) -> list[xr.Dataset]:
    """Read a log or a cruise, such as one that `export` wrote."""
    data = load(file.path)
    if "time" in data.dims:
        if data.time.dtype.kind != "M":
            raise InputError(f"{file.name} has times that are not dates. Open it with xarray.")
        data["time"] = data.time.dt.round("ms").astype("M8[ns]")
    return [data.assign_attrs(format="NetCDF", simulated=bool(data.attrs.get("simulated")))]


def load(path: Path, decode_times: bool = True) -> xr.Dataset:
    """Read a whole file into memory, unless it exceeds the size limit."""
    with opened(path, decode_times) as data:
        check_version(path.name, data.attrs.get("sonicwidgets_format", 0), FORMAT_VERSION)
        if data.nbytes > limits.MAX_TEXT_BYTES:
            raise InputError(f"{path.name} is too large for a log. Open it with xarray.")
        return data.load()


@contextmanager
def opened(path: Path, decode_times: bool = True) -> Iterator[xr.Dataset]:
    """Open a file under the lock, and turn the library's errors into an `InputError`."""
    unreadable = (
        f"{path.name} cannot be read as a NetCDF log or cruise. If it was cut off, copy it again; "
        "if it is another kind of HDF5 or NetCDF, open it with the program that wrote it."
    )
    with (
        as_input_error(unreadable, OSError, ValueError, RuntimeError, OverflowError, AttributeError, KeyError),
        NETCDF_LOCK,
        xr.open_dataset(path, engine="netcdf4", decode_times=decode_times, decode_timedelta=False) as data,
    ):
        yield data


def write(result: xr.Dataset, path: Path, final_path: Path) -> None:
    """Write any result, with the attributes and the time encoding that the CF conventions ask for."""
    result = result.drop_encoding().copy()
    attrs = {name: value for name, value in result.attrs.items() if value is not None}
    # NetCDF has no booleans, and 0 or 1 still reads as false or true.
    attrs |= {name: int(value) for name, value in attrs.items() if isinstance(value, bool | np.bool_)}
    title = f"{attrs.get('name', '')}{' (SIMULATED)' if attrs.get('simulated') else ''}"
    result.attrs = {"Conventions": "CF-1.8", "title": title, **attrs}
    encoding: dict[str, dict] = {str(name): {"_FillValue": None} for name in result.coords}
    if "time" in result.dims and result.time.dtype.kind == "M":
        result.time.attrs = {"standard_name": "time", "long_name": "time (UTC)"}
        encoding["time"] |= {"units": "milliseconds since 1970-01-01", "dtype": "float64"}
    if "depth" in result.indexes:
        result.depth.attrs = result.depth.attrs | {"standard_name": "depth", "units": "m", "positive": "down"}
    try:
        with NETCDF_LOCK:
            result.to_netcdf(path, engine="netcdf4", encoding=encoding)
    except (ValueError, TypeError, RuntimeError, OSError) as error:
        # HDF5 hides why a write failed. A plain write of the same size raises the real error if the disk is full.
        with path.open("ab") as file:
            file.write(bytes(result.nbytes + limits.MB))
        raise InputError(
            f"This result cannot be written as NetCDF ({error}). Rename the curve, or write CSV."
        ) from None


def has_axis(axis: str, file: InputFile) -> bool:
    """Test whether this is a NetCDF log on ``depth``, or a cruise on ``time``. A file with both is a log."""
    if not file.start.startswith(NETCDF_SIGNATURES):
        return False
    with opened(file.path, decode_times=False) as data:
        return axis in data.dims and (axis == "depth" or "depth" not in data.dims)
