"""Any result as a header row and data."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError

_AXES = ("depth", "time", "gap", "crossover")  # what a result can have a row for
_DECIMALS, _DECIMALS_OF_DEGREES = 4, 7  # the seventh decimal of a degree is a centimetre


def row_axis(result: xr.Dataset) -> str:
    for axis in _AXES:
        if axis in result.dims:
            return axis
    raise InputError("This result is not a log, a cruise, or a list of gaps or crossovers. Save it with xarray.")


def write_csv(result: xr.Dataset, path: Path, final: Path) -> None:
    path.write_bytes(csv_table(result).encode())


def csv_table(result: xr.Dataset) -> str:
    """A header row, and a row for each depth, time, gap or crossover."""
    axis = row_axis(result)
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
            table[name] = values.round(_DECIMALS_OF_DEGREES if name in ("lat", "lon") else _DECIMALS)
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
