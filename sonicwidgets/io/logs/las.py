"""LAS, the well-logging industry's text format, through lasio."""

import io
import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import InputError
from ...metadata import Attrs, counted, remark, remarks, report
from ..reading import Options, Sample
from ..text.decoding import read_text
from .curves import Curve, on_depth

_PROSE = ("source", "assumed", "notes", "problems", "credit")


def read_las(path: Path) -> tuple[list[Curve], Attrs]:
    import lasio

    logging.getLogger("lasio").setLevel(logging.ERROR)
    attrs: Attrs = {"format": "LAS"}
    text = _whole_rows(path, read_text(path).decode(errors="replace"), attrs)
    try:
        las = lasio.read(io.StringIO(text), mnemonic_case="preserve", engine="normal")
        curves = [Curve(c.mnemonic.replace("/", "_"), c.unit, c.descr, c.data) for c in las.curves]
        facts = {item.mnemonic.lower(): item.value for item in (*las.well, *las.params) if str(item.value)}
    except Exception:  # lasio lets many kinds through
        raise InputError(f"{path.name} is a damaged or cut-off LAS file. Copy or export it again.") from None
    if not curves or len({len(curve.values) for curve in curves}) > 1 or not len(curves[0].values):
        raise InputError(f"{path.name} has no rows of data under ~A. Check that it is complete.")
    for at, curve in enumerate(curves):
        if curve.values.dtype.kind != "f":
            numbers = pd.to_numeric(curve.values, errors="coerce").astype(float)
            if at == 0 or np.isfinite(numbers).mean() > 0.5:
                report(
                    attrs,
                    f"{path.name}: {counted(np.isnan(numbers).sum(), 'cell')} of {curve.name} left empty, not being numbers.",
                )
                curves[at] = curve._replace(values=np.where(numbers == facts.get("null"), np.nan, numbers))
    attrs |= {f"las_{name}": value for name, value in facts.items()}
    attrs |= {"hole": str(facts.get("well", "")), "simulated": str(facts.get("simulated")).lower() == "true"}
    remark(attrs, "assumed", *re.findall(r"(?m)^assumed: (.*)", las.other))
    return curves, attrs


def _whole_rows(path: Path, text: str, attrs: Attrs) -> str:
    """Drop rows of the wrong length. Left in, they would shift every later value into the wrong curve."""
    parts = re.split(r"(?im)^([ \t]*~A.*\n)", text, maxsplit=1)
    if len(parts) < 3 or re.search(r"(?im)^\s*(WRAP\s*\.\s*Y|DLM\s*\.\s*COMMA)", parts[0]):
        return text
    rows = parts[2].split("\n")
    widths = np.array(
        [
            0 if row.lstrip()[:1] == "#" else len(re.findall(r'"[^"]*"|\S+?(?:(?<=\d)(?=-\d)|(?=\s|$))', row))
            for row in rows
        ]
    )
    bad = (widths > 0) & (widths != np.bincount(widths[widths > 0], minlength=1).argmax())
    if bad.any():
        first = parts[0].count("\n") + 2 + int(bad.argmax())
        report(
            attrs,
            f"{path.name}: dropped {counted(bad.sum(), 'row')} with the wrong number of cells (first at line {first}).",
        )
    return parts[0] + parts[1] + "\n".join(row for row, dropped in zip(rows, bad, strict=True) if not dropped)


def write(log: xr.Dataset, path: Path, final: Path) -> None:
    """LAS 2.0. Settings go in the parameter section; sources and assumptions in the free text."""
    import lasio

    def word(text: object) -> str:
        return re.sub(r"[^A-Za-z0-9_]+", "_", str(text)).upper()

    def plain(text: object) -> str:
        return (
            " ".join(str(text).replace("µ", "u").replace("³", "3").replace(":", " ").split())
            .encode("ascii", "replace")
            .decode()
        )

    las, depth = lasio.LASFile(), log.depth.values
    las.well["WELL"].value, las.well["NULL"].value = plain(log.attrs.get("name", "")), -999.25
    las.append_curve("DEPT", depth, "m", "depth")
    for name, curve in log.items():
        if curve.dims == ("depth",) and curve.dtype.kind in "fiub":
            unit = plain(curve.attrs.get("units", "")).replace(" ", "")
            las.append_curve(
                word(name),
                curve.values.astype(float),
                "" if unit == "1" else unit,
                plain(curve.attrs.get("long_name", "")),
            )
    for name, value in log.attrs.items():
        if name not in _PROSE:
            las.params.append(lasio.HeaderItem(word(name), "", plain(value)))
    las.other = "\n".join(f"{kind}: {plain(line)}" for kind in _PROSE for line in remarks(log.attrs, kind))
    steps = np.diff(depth)
    step = round(float(steps.mean()), 4) if len(steps) and np.ptp(steps) < 5e-4 else 0  # zero means irregular
    with path.open("w", encoding="ascii") as file:
        las.write(
            file, version=2.0, wrap=False, fmt="%.4f", STRT=round(depth[0], 4), STOP=round(depth[-1], 4), STEP=step
        )


def recognises(sample: Sample) -> bool:
    return bool(re.search(rb"(?im)^[ \t]*~V", sample.text))


def read(path: Path, options: Options) -> list[xr.Dataset]:
    return [on_depth(path, *read_las(path))]
