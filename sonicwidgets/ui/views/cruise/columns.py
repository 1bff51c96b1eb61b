"""Sending a cruise's variables to the browser as columns, and labelling them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ....core.metadata import Array
from ...cursor import Cursor
from ...screen import Screen
from .. import style

_GAP_FACTOR = 5  # a line is broken where the time step exceeds this multiple of the median step
_UNIT_WORDS = {"1": "", "degrees_north": "°N", "degrees_east": "°E", "degC": "°C"}
_FLOAT64_ABOVE = 100_000  # single precision would round a larger value, such as gravity in mGal, too coarsely to draw


class Columns:
    """One table that all the views of a screen share, with a row for each record. Only changed columns are sent."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        screen.singleton(Cursor)
        self.source = style.source(name="columns")
        screen.run_script(Path(__file__).with_name("columns.js"), table=self.source)

    def send(self, **columns: Array) -> None:
        """Add or replace columns. Unused ones stay in the table, because removing one would resend the rest."""
        current = self.source.data
        if any(len(values) != len(self._screen.state.coordinate) for values in current.values()):
            self.source.data = columns
        elif changed := {
            name: values
            for name, values in columns.items()
            if name not in current or not np.array_equal(current[name], values, equal_nan=True)
        }:
            current.update(changed)


def compact(values: Array) -> Array:
    """Convert values to the smallest dtype that is precise enough to draw, with NaN in place of infinities."""
    if values.dtype.kind in "biu" and (np.abs(values) < 128).all():
        return values.astype(np.int8)
    values = np.where(np.isfinite(values), values, np.nan)
    return values.astype(float if (np.abs(values) > _FLOAT64_ABOVE).any() else np.float32)


def unit_of(values: xr.DataArray) -> str:
    """Return a quantity's unit as it is written on a label."""
    unit = str(values.attrs.get("units") or "")
    return _UNIT_WORDS.get(unit, unit)


def name_of(values: xr.DataArray) -> str:
    """Return a quantity's name for a label. A bare identifier, such as ``my_series``, is not capitalised."""
    name = str(values.attrs.get("long_name") or values.name or "your series")
    return name if name == values.name and "_" in name else name[:1].upper() + name[1:]


def label_of(values: xr.DataArray) -> str:
    """Name a quantity with its unit, as in ``Free-air anomaly (mGal)``."""
    return f"{name_of(values)} ({unit_of(values)})" if unit_of(values) else name_of(values)


def continuity(time: Array, values: Array) -> dict[str, Any]:
    """Return the rules by which a script joins a series' values with a line.

    ``maxGap`` is the longest time step, in ms, that is joined. ``sparse`` means that empty rows do not break the line.
    It is set when over 40 % of the steps skip a row, as in old cruises that log each quantity on separate rows.
    """
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) < 3:  # too few values to give a median step, so use all the rows
        rows = np.arange(len(time))
    if len(rows) < 2:
        return {"maxGap": 0.0, "sparse": False}
    return {
        "maxGap": _GAP_FACTOR * float(np.median(np.diff(time[rows]))),
        "sparse": bool((np.diff(rows) > 1).mean() > 0.4),
    }


def share_values(screen: Screen, name: str, make: Callable[[], dict[str, Any]], *parameters: str) -> Any:
    """Return a one-row data source that always holds ``make()``. A script reads it with ``page.valuesOf``."""
    source = style.source(name=name)
    screen.watch(lambda: source.update(data={key: [value] for key, value in make().items()}), *parameters)
    return source
