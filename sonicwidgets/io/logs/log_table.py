"""Well logs as a table: LDEO's, or anyone's with a column of depths."""

import re
from pathlib import Path

import xarray as xr

from ...metadata import Attrs, remark
from ..reading import Options, Sample
from ..text.layout import key
from ..text.table import read_table
from .curves import Curve, on_depth


def recognises(sample: Sample) -> bool:
    return sample.layout is not None and bool(sample.layout.names)


def read(path: Path, options: Options) -> list[xr.Dataset]:
    return [on_depth(path, *_read_table(path))]


def _read_table(path: Path) -> tuple[list[Curve], Attrs]:
    table = read_table(path)
    curves = []
    for column in table.cells:
        name = table.name(column).replace("/", "_")
        if key(name) == "simulated":
            table.attrs["simulated"] = table.is_true(column)
        elif name:
            numeric = table.is_numeric(column) or not table.cells[column].count()
            curves.append(
                Curve(name, table.unit(column), "", table.numbers(column) if numeric else table.strings(column))
            )
    facts = {}
    for cells in table.layout.preamble:
        line = " ".join(filter(None, cells)).lstrip("# ")
        if found := re.fullmatch(r"([A-Za-z][A-Za-z ]{1,24}?)\s*:\s*(.+)", line):
            facts[found[1].lower().replace(" ", "_")] = found[2]
        remark(table.attrs, "notes", line[:400])
    ours = ("name", "source", "simulated", "assumed", "problems", "notes", "catalogue")
    return curves, {name: value for name, value in facts.items() if name not in ours} | table.attrs | {
        "format": "table of logs"
    }
