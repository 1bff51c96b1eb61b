"""Well logs in a table: from LDEO, IODP's LIMS database or PANGAEA, or any other table with a column of depths."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import HISTORY
from ...core.metadata import Array, Attrs, variable_attrs
from ...errors import InputError
from ...sonic.curves import BOTTOM_DEPTH
from .. import limits
from ..input_file import InputFile
from ..table_files import read_tables
from ..text.headings import Heading, distinct_names, key
from ..text.table_cells import Table

# Attributes that a file's header must not overwrite.
_RESERVED_ATTRS = ("name", "source", "simulated", "assumed", "problems", "notes", "catalogue", HISTORY)
# The names of an interval's ends, as `key` spells them.
_TOP = r"(top|upper|from)depth\w*|depth(\w*top\w*|upper\w*|from(m|ft)?)"
_BOTTOM = r"(bot(tom)?|base|lower|to)depth\w*|depth(\w*bot\w*|lower\w*|(base|to)(m|ft)?)"
_SAMPLE_LABEL = r"^\d{1,3}\w?-([UCM]?\d{3,4}[A-Z])-"  # as in 367-U1499B-2R-1-A


class Column(NamedTuple):
    """One column of a file, with the attributes that its variable will have."""

    name: str
    values: Array
    attrs: Attrs


def is_depth(name: str) -> bool:
    return bool(re.match(r"depth|(dept|tdep|md)\d*$|mbsf|mbrf|mcd", key(name)))


def to_log(file: InputFile, heading: Heading, depth: Array, columns: list[Column]) -> xr.Dataset:
    """Build a Dataset sorted by increasing depth, in m. ``heading`` is the depth column's, and gives its unit."""
    names = [column.name for column in columns]
    if len({*names, "depth"}) <= len(names):
        raise InputError(f"{file.name} has two columns with the same name. Remove or rename one.")
    if not columns:
        raise InputError(f"{file.name} has depths but no curve. Check that it is the right file, and complete.")
    if (no_depth := np.isnan(depth)).all():
        raise InputError(f"{file.name} has no number in its {heading.name} column. Check that it is undamaged.")
    depth = depth * file.metres_per(heading)
    file.report_dropped(np.flatnonzero(no_depth) + 1, "with no depth", unit="row")
    rows = np.argsort(depth, kind="stable")[: (~no_depth).sum()]  # NaN sorts last
    variables = {column.name: ("depth", column.values[rows], column.attrs) for column in columns}
    if heading.name.lower() not in ("depth", "dept"):
        file.note("depth_column", f"Depth is the file's {heading.name}.")
    coords = {"depth": ("depth", depth[rows], variable_attrs("depth", "m", positive="down"))}
    defaults = {"name": file.attrs.get("hole") or file.path.stem, "simulated": False}
    return xr.Dataset(variables, coords, defaults | file.attrs)


def recognises(file: InputFile) -> bool:
    return any(layout.headings for layout in file.layouts)


def read(file: InputFile) -> list[xr.Dataset]:
    """Read the logs in a table, or in each sheet. A curve whose name an earlier sheet took gets its sheet's title added."""
    found: list[xr.Dataset] = []
    for title, logs in read_tables(file, _logs).items():
        taken = {name for log in found for name in log}
        found += [log.rename({name: f"{name} ({title})" for name in log if name in taken}) for log in logs]
    return found


def _logs(table: Table) -> list[xr.Dataset]:
    """Read a log for each hole that the table's rows name."""
    top, bottom = _depth_columns(table)
    columns = []
    for column, name in enumerate(distinct_names(table.layout.headings)):
        if column == table.find("simulated"):
            table.file.attrs["simulated"] = table.is_true(column)
        elif column == bottom:
            metres = table.numbers(column) * table.file.metres_per(table.heading(column))
            columns.append(Column(BOTTOM_DEPTH, metres, variable_attrs("depth of the interval's bottom", "m")))
        elif name and column != top:
            numeric = table.is_numeric(column) or not table.cells[column].count()
            columns.append(Column(name, (table.numbers if numeric else table.strings)(column), table.describe(column)))
    depth, holes = table.numbers(top), _holes(table)
    table.file.attrs = _header_metadata(table) | table.file.attrs | {"format": "table of logs"}
    names = [name for name in pd.unique(holes[np.isfinite(depth)]) if name]
    if len(names) > limits.MAX_SURVEYS:
        raise InputError(
            f"{table.file.name} has {len(names):,} hole names, too many to be real. Check its column of holes."
        )
    logs = []
    for name in names or [""]:
        rows = holes == name if len(names) > 1 else slice(None)
        curves = [column._replace(values=column.values[rows]) for column in columns]
        part = table.file.part()
        if name:
            part.attrs["hole"] = name
        logs.append(to_log(part, table.heading(top), depth[rows], curves))
    return logs


def _depth_columns(table: Table) -> tuple[int, int | None]:
    """Find the column of depths; or, if the rows are intervals, the columns of their tops and bottoms."""
    keys = table.layout.keys
    top, bottom = (
        next((at for at, name in enumerate(keys) if re.fullmatch(end, name)), None) for end in (_TOP, _BOTTOM)
    )
    plain = [at for at, name in enumerate(keys) if is_depth(name) and not re.fullmatch(f"{_TOP}|{_BOTTOM}", name)]
    if plain:
        has_exported_bottom = bottom is not None and table.heading(bottom).text == BOTTOM_DEPTH
        return plain[0], bottom if has_exported_bottom else None
    if top is None:
        top, bottom = table.find("top", "from"), table.find("bottom", "base", "to")
    if top is None:
        raise InputError(f"{table.file.name} needs a column named depth, and at least one curve. Name its columns.")
    return top, bottom


def _holes(table: Table) -> Array:
    """Name each row's hole, or give "" if the table does not. A row that names none goes with the row before."""
    is_pangaea = any("DATA DESCRIPTION" in cells[0] for cells in table.layout.preamble[:1])
    site = table.find("site")
    hole = table.find("hole", "holeid", "well", "wellname", *(["event"] if is_pangaea else []))
    names = pd.Series("", range(len(table.cells)), object)
    if site is None and hole is None and (label := table.find("sample", "labelid", "sampleid")) is not None:
        names = pd.Series(table.strings(label)).str.extract(_SAMPLE_LABEL)[0].fillna("")
    for column in (site, hole):
        if column is not None:
            part = pd.Series(table.strings(column)).replace("", None).ffill().bfill().fillna("").str.upper()
            # The name is the site and then the hole, unless the hole's cell already starts with the site.
            names = part.where([own.startswith(start) for own, start in zip(part, names, strict=True)], names + part)
    return names.replace("", None).ffill().bfill().fillna("").to_numpy(object)


def _header_metadata(table: Table) -> Attrs:
    """Keep the lines above the table as notes, and return those of the form ``name: value``."""
    metadata = {}
    for cells in table.layout.preamble:
        line = " ".join(filter(None, cells)).lstrip("# ")
        if found := re.fullmatch(r"([A-Za-z][A-Za-z ]{1,24}?)\s*:\s*(.+)", line):
            metadata[found[1].lower().replace(" ", "_")] = found[2]
        table.file.note("file_header", line[: limits.MAX_NOTE_LENGTH])
    return {name: value for name, value in metadata.items() if name not in _RESERVED_ATTRS}
