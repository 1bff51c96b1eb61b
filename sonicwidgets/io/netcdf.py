"""Results as CF NetCDF."""

import math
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
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # by classic NetCDF's code for a data type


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
    check_classic_header(path)
    with (
        as_input_error(unreadable, OSError, ValueError, RuntimeError, OverflowError, AttributeError, KeyError),
        NETCDF_LOCK,
        xr.open_dataset(path, engine="netcdf4", decode_times=decode_times, decode_timedelta=False) as data,
    ):
        yield data


def check_classic_header(path: Path) -> None:
    """Refuse a classic (not HDF5) file whose header describes more than the file holds.

    The netCDF library reads the missing end of a cut file as zeros, and allocates gigabytes for a damaged count.
    """
    damaged = f"{path.name} is a damaged or cut-off NetCDF file. Copy or download it again."
    with as_input_error(damaged, OSError, ValueError, LookupError), path.open("rb") as file:
        if (signature := file.read(4)) not in NETCDF_SIGNATURES[1:]:
            return
        size, version = path.stat().st_size, signature[3]
        count_bytes, offset_bytes = {1: (4, 4), 2: (4, 8), 5: (8, 8)}[version]

        def integer(width: int = count_bytes) -> int:
            if file.tell() + width > size:
                raise InputError(damaged)
            return int.from_bytes(file.read(width))

        def skip_array(item_bytes: int = 1) -> None:
            file.seek(4 * math.ceil(integer() * item_bytes / 4), 1)  # arrays are padded to four bytes

        def named_items() -> Iterator[None]:
            integer(4)  # says whether the list is of dimensions, attributes or variables
            for _ in range(integer()):
                skip_array()  # the item's name
                yield

        def skip_attributes() -> None:
            for _ in named_items():
                skip_array(_TYPE_BYTES[integer(4)])

        records, lengths = integer(), [integer() for _ in named_items()]  # the record dimension has length 0
        skip_attributes()
        fixed_end = first_record_end = record_bytes = 0
        for _ in named_items():
            shape = [lengths[integer()] for _ in range(integer())]
            skip_attributes()
            item_bytes, _padded_bytes, start = _TYPE_BYTES[integer(4)], integer(), integer(offset_bytes)
            data_bytes = item_bytes * math.prod(filter(None, shape))
            if 0 not in shape:
                fixed_end = max(fixed_end, start + data_bytes)
            elif records:
                first_record_end, record_bytes = max(first_record_end, start + data_bytes), record_bytes + data_bytes
        if max(fixed_end, first_record_end + (records - 1) * record_bytes) > size:
            raise InputError(damaged)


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
