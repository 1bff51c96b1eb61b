"""Writing any result as CSV with a metadata file beside it, and reading the tables in a text file or a workbook."""

import hashlib
import json
import re
from collections.abc import Callable
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.history import HISTORY, TEXT_ATTRS, add_problem, dump_history, restore_history
from ..core.metadata import Array
from ..errors import InputError
from .files import CSV_METADATA_SUFFIX, FORMAT_VERSION, ZIP_SIGNATURE, atomic, check_version
from .input_file import InputFile
from .text.decoding import read_text
from .text.headings import Heading
from .text.table_cells import Table, read_table
from .text.workbook import sheets_of

_AXES = ("depth", "time", "gap", "crossover")  # the dimensions that can be the rows of a table
_MIN_DECIMALS, _POSITION_DECIMALS = 4, 7  # the seventh decimal of a degree is a centimetre
_MAX_DECIMALS = 30  # enough for a permeability in m²


def row_axis(result: xr.Dataset) -> str:
    """Return the dimension along which a result has its rows."""
    for axis in _AXES:
        if axis in result.dims:
            return axis
    raise InputError(
        "This result is not a table on depth, time, gaps or crossovers. Save it with its to_netcdf method."
    )


def decimals(values: Array) -> int:
    """Return how many decimals to write: four, or enough to keep four digits of the largest value.

    A positive column may span decades, as permeability does, so its smallest value keeps at least two digits.
    """
    finite = values[np.isfinite(values)].astype(float)
    largest, smallest = np.abs(finite).max(initial=0) or 1, finite.min(initial=1)
    needed = max(3 - np.floor(np.log10(largest)), 1 - np.floor(np.log10(smallest)) if smallest > 0 else 0)
    return int(np.clip(needed, _MIN_DECIMALS, _MAX_DECIMALS))


def write_csv(result: xr.Dataset, path: Path, final_path: Path) -> None:
    """Write the table to ``path``, and its metadata beside ``final_path``. Other programs see a plain CSV file."""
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
    with atomic(f"{final_path}{CSV_METADATA_SUFFIX}") as scratch:
        scratch.write_text(json.dumps(metadata, indent=1, default=_to_json), encoding="ascii")


def _to_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.number | np.bool_) else str(value)


def read_tables(file: InputFile, convert: Callable[[Table], list[xr.Dataset]]) -> dict[str, list[xr.Dataset]]:
    """Apply ``convert`` to a text file's table or to each sheet of a workbook, and return the results by sheet title.

    A sheet that fails is skipped, and is reported in the attributes of the other sheets' results.
    """
    if not file.start.startswith(ZIP_SIGNATURE):
        text = read_text(file.path)
        table = read_table(file, text)
        _restore_metadata(table, text)
        return {"": convert(table)}
    found, failures = {}, []
    for title, text in sheets_of(file.path).items():
        try:
            if text.strip():
                found[title] = convert(read_table(file.part(f"{file.name} [{title}]"), text, ragged=True))
        except InputError as error:
            failures.append(str(error))
    if not found:
        raise InputError(" ".join(failures[:3]))
    for result, failure in product(chain(*found.values()), failures):
        add_problem(result.attrs, "skipped_sheet", f"Skipped: {failure}")
    return found


def _restore_metadata(table: Table, text: bytes) -> None:
    """Give a table the units, attributes and history that `write_csv` left beside it, if there are any."""
    file, headings, path = table.file, table.layout.headings, Path(f"{table.file.path}{CSV_METADATA_SUFFIX}")
    if not path.is_file():
        return
    try:
        metadata = json.loads(path.read_bytes())
        version, is_unchanged = int(metadata["version"]), metadata["sha256"] == hashlib.sha256(text).hexdigest()
        attrs = dict(metadata["attrs"])
        stored = {name: dict(column_attrs) for name, column_attrs in metadata["columns"].items()}
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
        return file.warn("damaged_history", f"{path.name} is damaged, so units and history were not read.")
    check_version(file.name, version, FORMAT_VERSION)
    if sum(heading.text in stored for heading in headings) <= len(headings) / 2:
        return file.warn("damaged_history", f"{path.name} describes other columns, and was not used.")
    file.attrs, table.stored, table.is_export = attrs | file.attrs, stored, is_unchanged
    restore_history(file.attrs, json.dumps(metadata["history"]) if metadata.get("history") else "")
    if not is_unchanged:
        file.assume("edited_export", f"{file.name} was edited, but its units and history are taken to hold.")
    for at, (name, *_) in enumerate(headings):
        if name in stored:
            headings[at] = Heading(name, name, str(stored[name].get("units", "")))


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
            table[name] = values.round(_POSITION_DECIMALS if name in ("lat", "lon") else decimals(values.to_numpy()))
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
