"""Any result as a header row and data, with its units and history in a file beside it."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.history import HISTORY, TEXT_ATTRS, add_assumption, dump_history, restore_history, warn_problem
from ..core.metadata import Array
from ..errors import InputError
from .files import CSV_METADATA, FORMAT_VERSION, atomic
from .text.decoding import read_text
from .text.headings import Heading
from .text.table_cells import Table, read_table

_AXES = ("depth", "time", "gap", "crossover")  # what a result can have a row for
_DECIMALS, _DECIMALS_OF_DEGREES = 4, 7  # the seventh decimal of a degree is a centimetre


def row_axis(result: xr.Dataset) -> str:
    for axis in _AXES:
        if axis in result.dims:
            return axis
    raise InputError("This result is not a log, a cruise, or a list of gaps or crossovers. Save it with xarray.")


def decimals(values: Array) -> int:
    """Return how many decimals to write: four, or more if the largest value would keep under four digits."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    return int(np.clip(3 - np.floor(np.log10(largest)), _DECIMALS, 15))


def write_csv(result: xr.Dataset, path: Path, final: Path) -> None:
    """Write the table to ``path``, and its metadata beside ``final``. Other programs see a plain CSV file."""
    path.write_bytes(text := csv_table(result).encode())
    metadata = {
        "version": FORMAT_VERSION,
        "sha256": hashlib.sha256(text).hexdigest(),
        "attrs": {
            str(name): value for name, value in result.attrs.items() if name not in (HISTORY, *TEXT_ATTRS.values())
        },
        "history": json.loads(dump_history(result.attrs) or "null"),
        "columns": {str(_escape_formula(name)): variable.attrs for name, variable in result.variables.items()},
    }
    with atomic(f"{final}{CSV_METADATA}") as scratch:
        scratch.write_text(json.dumps(metadata, indent=1, default=_plain), encoding="ascii")


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.number | np.bool_) else str(value)


def read_csv(path: Path) -> Table:
    """Read a table, with the metadata that `write_csv` left beside it, if there is any."""
    text, beside = read_text(path), Path(f"{path}{CSV_METADATA}")
    table = read_table(path, text)
    if not beside.is_file():
        return table
    try:
        metadata = json.loads(beside.read_bytes())
        is_newer, is_changed = (
            metadata["version"] > FORMAT_VERSION,
            metadata["sha256"] != hashlib.sha256(text).hexdigest(),
        )
        attrs, stored = dict(metadata["attrs"]), {name: dict(about) for name, about in metadata["columns"].items()}
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        warn_problem(table.attrs, "damaged_history", f"{beside.name} is damaged, so units and history were not read.")
        return table
    if is_newer:
        raise InputError(f"{path.name} was written by a newer sonicwidgets. Upgrade to open it.")
    headings = table.layout.headings
    if 2 * sum(heading.text in stored for heading in headings) <= len(headings):
        warn_problem(table.attrs, "damaged_history", f"{beside.name} describes other columns, and was not used.")
        return table
    table.attrs, table.stored, table.is_export = attrs | table.attrs, stored, not is_changed
    restore_history(table.attrs, json.dumps(metadata["history"]) if metadata.get("history") else "")
    if is_changed:
        add_assumption(table.attrs, "edited_export", f"{path.name} was edited, but its units and history still hold.")
    for at, (name, *_) in enumerate(headings):
        if name in stored:
            headings[at] = Heading(name, name, str(stored[name].get("units", "")))
    return table


def csv_table(result: xr.Dataset) -> str:
    """Return a header row, and a row for each depth, time, gap or crossover."""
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
            table[name] = values.round(_DECIMALS_OF_DEGREES if name in ("lat", "lon") else decimals(values.to_numpy()))
        elif values.dtype.kind == "M":
            unit = "s" if (values.dt.floor("s") == values).sum() == values.count() else "ms"
            table[name] = np.datetime_as_string(values.to_numpy(f"datetime64[{unit}]"), timezone="UTC")
        elif values.dtype.kind == "O":
            table[name] = values.map(_escape_formula)
    return table.rename(columns=_escape_formula).to_csv(index=False, lineterminator="\n")


def _escape_formula(cell: object) -> object:
    """Stop a spreadsheet from running text as a formula.

    >>> _escape_formula("=1+1"), _escape_formula("gp1")
    ("'=1+1", 'gp1')
    """
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell) else cell
