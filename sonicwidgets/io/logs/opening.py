"""Standard well logs: LDEO's tables, LAS, and plain tables."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from ...errors import InputError
from ...metadata import Array, Attrs, counted, described, inherited, listed, remark, report
from ..files import Paths, as_paths, files_in
from ..formats import LOGS, identify
from ..netcdf import read_netcdf
from ..text.layout import key
from ..text.table import read_table
from ..waveforms.recording import metres_per
from .las import Curve, read_las


def read_logs(path: Paths) -> xr.Dataset:
    """Read well logs into a Dataset on ``depth`` (m, rising), under the file's own curve names and units.

    Null values become NaN, and the header's facts become attributes. Several files, or a folder, are laid on the
    union of their depths.
    """
    named = as_paths(path)
    files = [file for file in files_in(named) if file in named or identify(file) in LOGS]
    if not files:
        raise InputError(f"There are no well logs in {listed(named) or 'the list'}. Name the folder that holds them.")
    logs = [_read(file) for file in files]
    if len(logs) == 1:
        return logs[0]
    if len(holes := {str(log.attrs["hole"]).upper() for log in logs if log.attrs.get("hole")}) > 1:
        raise InputError(
            f"{listed([file.name for file in files])} are from different holes ({listed(sorted(holes))}). Open one hole at a time."
        )
    attrs, curves = inherited(log.attrs for log in logs), dict[str, xr.DataArray]()
    for file, log in zip(files, logs, strict=True):
        single = log.assign_coords(depth=log.depth.round(3)).drop_duplicates("depth")
        if lost := log.sizes["depth"] - single.sizes["depth"]:
            report(attrs, f"{file.name}: dropped {counted(lost, 'repeated depth')} to join it with the others.")
        curves |= {f"{name} ({file.stem})" if name in curves else str(name): curve for name, curve in single.items()}
    return xr.Dataset(dict(zip(curves, xr.align(*curves.values(), join="outer"), strict=True)), attrs=attrs)


def _read(path: Path) -> xr.Dataset:
    kind = identify(path)
    if kind == "netcdf_log":
        return read_netcdf(path).assign_attrs(source=str(path.resolve()))
    if kind not in (*LOGS, None):
        raise InputError(f"{path.name} is not a table of well logs. Give LAS, or a table with a column named depth.")
    curves, attrs = read_las(path) if kind == "las" else _read_table(path)
    at = next(
        (at for at, curve in enumerate(curves) if re.match("depth|dept$|md$|mbsf|mbrf|mcd", key(curve.name))), None
    )
    if at is None or len(curves) < 2:
        raise InputError(f"{path.name} needs a column named depth, and at least one curve. Name its columns.")
    if len({curve.name for curve in curves} | {"depth"}) < len(curves) + (curves[at].name != "depth"):
        raise InputError(f"{path.name} has two columns of one name. Remove or rename one.")
    index = curves.pop(at)
    spelled = re.search(r"[_ ](m|ft|feet)$|^(mbsf|mbrf|mcd)$", index.name.lower())
    depth = _nulled(index.values) * metres_per(index.unit or (spelled[0].strip("_ ") if spelled else ""), path, attrs)
    if (lost := np.isnan(depth)).all():
        raise InputError(f"{path.name} has no number in its {index.name} column. Check that it is undamaged.")
    if lost.any():
        report(
            attrs,
            f"{path.name}: dropped {counted(lost.sum(), 'row')} with no depth (row {listed(np.flatnonzero(lost) + 1)}).",
        )
    rows = np.argsort(depth, kind="stable")[: (~lost).sum()]
    variables = {c.name: ("depth", _nulled(c.values)[rows], described(c.description or c.name, c.unit)) for c in curves}
    attrs = {"name": attrs.get("hole") or path.stem, "simulated": False, **attrs, "source": str(path.resolve())}
    if index.name.lower() not in ("depth", "dept"):
        remark(attrs, "notes", f"Depth is the file's {index.name}.")
    return xr.Dataset(variables, {"depth": ("depth", depth[rows], described("depth", "m", positive="down"))}, attrs)


def _nulled(values: Array) -> Array:
    """-999.25 is the null, and some files have stray digits after it."""
    if values.dtype.kind != "f":
        return values
    return np.where(
        ((values <= -999.249) & (values > -999.26)) | np.isin(values, (-999, -9999, -99999)), np.nan, values
    )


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
