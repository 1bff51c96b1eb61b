"""WellCAD's ``.waf`` export: one receiver, with the sample times as column names."""

import re

import numpy as np

from ...core.units import unit_factor
from ...errors import InputError
from ..input_file import InputFile
from ..text.missing import NULL
from ..text.table_cells import read_table
from .recording import Recording

_SAMPLE_TIME = re.compile(r"(-?\d+(?:[.,]\d+)?)[ _]*([uμm]?s)", re.IGNORECASE)
_INTERVAL_TOLERANCE = 0.1  # intervals may differ by this fraction, since the times in the names have few decimals


def read(file: InputFile) -> list[Recording]:
    """Read the one receiver's traces."""
    table = read_table(file)
    depth = table.find("depth", "dept") or 0
    times = {}
    for column in table.cells:
        if found := _SAMPLE_TIME.fullmatch(table.heading(column).name):
            number, unit = found.groups()
            times[column] = float(number.replace(",", ".")) * (unit_factor(unit, "µs") or np.nan)
    columns = sorted(times, key=lambda column: times[column])
    time = np.array([times[column] for column in columns])
    steps = np.diff(time)
    if depth in times or len(steps) < 2 or not steps[0] or np.ptp(steps) > _INTERVAL_TOLERANCE * steps[0]:
        raise InputError(
            f"{file.name} lacks a depth column or evenly spaced sample times. Export it again from WellCAD."
        )
    samples = np.column_stack([table.numbers(column, blank_nulls=False) for column in columns])
    # -999 could be an amplitude, so it is a null only where it fills a trace.
    samples[(samples == NULL) | (samples == -99999) | (samples == -999).all(axis=1, keepdims=True)] = np.nan
    metres = table.numbers(depth) * file.metres_per(table.heading(depth))
    traces = samples.astype(np.float32)[:, None]
    file.attrs["format"] = "WellCAD waf"
    return [Recording(file, metres, time, 1, traces.__getitem__)]


def recognises(file: InputFile) -> bool:
    headings = file.layout.headings if file.layout else []
    return sum(bool(_SAMPLE_TIME.fullmatch(heading.name)) for heading in headings) > 2
