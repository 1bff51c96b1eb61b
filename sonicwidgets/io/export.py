"""Writing results for other tools, in the format that the file's ending names."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePath

import numpy as np
import pandas as pd
import xarray as xr

from .. import __version__
from ..errors import InputError
from ..metadata import remarks, takes_one
from .files import PathLike, atomic, check_output
from .logs.las import write_las
from .netcdf import FORMAT_VERSION, write_netcdf
from .underway.mgd77t import write_mgd77t

Writer = Callable[[xr.Dataset, Path], None]
_AXES = ("depth", "time", "gap", "crossover")  # what a result can have a row for


@takes_one
def export(result: xr.Dataset, path: PathLike) -> Path:
    """Write a velocity log (``.csv``, ``.nc``, ``.las``) or a cruise (``.csv``, ``.nc``, ``.m77t``).

    Gaps and crossovers are written as tables (``.csv``, ``.nc``).
    The file appears only once it is whole, and never replaces one of the result's own inputs.
    """
    write = writer_for(path, _axis(result))
    sources = remarks(result.attrs, "source")
    portable = result.assign_attrs(
        source="\n".join(PurePath(source).name for source in sources),
        history=f"sonicwidgets {__version__}",
        sonicwidgets_format=FORMAT_VERSION,
    )
    with atomic(path, sources) as scratch:
        write(portable, scratch)
    return Path(path)


def writer_for(path: PathLike, axis: str) -> Writer:
    """The writer for a result on ``axis``. Asking early saves a long run from ending in a bad file name."""
    check_output(path)
    writers: dict[str, Writer] = {".csv": _write_csv, ".nc": write_netcdf}
    if axis == "time":
        writers[".m77t"] = partial(write_mgd77t, beside=Path(path).expanduser())
    elif axis == "depth":
        writers[".las"] = write_las
    if (suffix := Path(path).suffix.lower()) not in writers:
        raise InputError(f"{Path(path).name} names no format for this result. End it in {' or '.join(writers)}.")
    return writers[suffix]


def _axis(result: xr.Dataset) -> str:
    for axis in _AXES:
        if axis in result.dims:
            return axis
    raise InputError("This result is not a log, a cruise, or a list of gaps or crossovers. Save it with xarray.")


def _write_csv(result: xr.Dataset, path: Path) -> None:
    path.write_bytes(csv_table(result).encode())


def csv_table(result: xr.Dataset) -> str:
    """A header row, and a row for each depth, time, gap or crossover."""
    axis = _axis(result)
    columns = {} if axis in ("gap", "crossover") else {axis: result[axis].values}
    columns |= {str(name): values.values for name, values in result.data_vars.items() if values.dims == (axis,)}
    for name, visits in result.data_vars.items():
        if visits.dims == (axis, "visit"):
            columns[f"{name}_earlier"], columns[f"{name}_later"] = visits.values.T
    if result.attrs.get("simulated"):
        columns["simulated"] = np.full(result.sizes[axis], "true")
    table = pd.DataFrame(columns)
    for name, values in table.items():
        if values.dtype.kind == "f":
            table[name] = values.round(7 if name in ("lat", "lon") else 4)
        elif values.dtype.kind == "M":
            unit = "s" if (values.dt.floor("s") == values).all() else "ms"
            table[name] = np.datetime_as_string(values.to_numpy(f"datetime64[{unit}]"), timezone="UTC")
        elif values.dtype.kind == "O":
            table[name] = values.map(_inert)
    return table.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def _inert(cell: object) -> object:
    """Stop a spreadsheet from running text as a formula.

    >>> _inert("=1+1"), _inert("gp1")
    ("'=1+1", 'gp1')
    """
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell) else cell
