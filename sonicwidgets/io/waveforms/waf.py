"""WellCAD's ``.waf`` export: one receiver, with the sample times as column names."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..sample import Options, Sample
from ..text.table_cells import read_table
from .recording import Recording, metres_per

SAMPLE_TIME = re.compile(r"(-?\d+(?:[.,]\d+)?)[ _]*([uμm]?)s", re.IGNORECASE)
_MICROSECONDS = {"u": 1, "μ": 1, "m": 1e3, "": 1e6}


def read_waf(path: Path) -> Recording:
    table = read_table(path)
    depth = table.find("depth", "dept") or 0
    matches = {column: SAMPLE_TIME.fullmatch(table.name(column)) for column in table.cells}
    times = {c: float(m[1].replace(",", ".")) * _MICROSECONDS[m[2].casefold()] for c, m in matches.items() if m}
    columns = sorted(times, key=times.__getitem__)
    time = np.array([times[column] for column in columns])
    if depth in times or len(time) < 3 or time[1] == time[0] or np.ptp(np.diff(time)) > 0.1 * (time[1] - time[0]):
        raise InputError(
            f"{path.name} lacks a depth column or evenly spaced sample times. Export it again from WellCAD."
        )
    samples = np.column_stack([table.numbers(column) for column in columns])
    samples[(samples == -999.25) | (samples == -99999) | (samples == -999).all(axis=1, keepdims=True)] = np.nan
    metres = table.numbers(depth) * metres_per(table.unit(depth), path, table.attrs)
    traces = samples.astype(np.float32)[:, None]
    return Recording(path, metres, time, 1, traces.__getitem__, {**table.attrs, "format": "WellCAD waf"})


def recognises(sample: Sample) -> bool:
    return sample.layout is not None and sum(bool(SAMPLE_TIME.fullmatch(name)) for name in sample.layout.names) > 2


def read(path: Path, options: Options) -> list[Recording]:
    return [read_waf(path)]
