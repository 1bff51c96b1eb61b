"""From a file's columns to a log on depth."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...errors import InputError
from ...metadata import Array, Attrs, counted, described, listed, remark, report
from ..text.layout import key
from ..waveforms.recording import metres_per


class Curve(NamedTuple):
    name: str
    unit: str
    description: str
    values: Array


def on_depth(path: Path, curves: list[Curve], attrs: Attrs) -> xr.Dataset:
    """The curves on rising depth in m, with their nulls empty."""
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
