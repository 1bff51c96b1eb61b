"""The columns of a cruise that the browser holds, and the names that they go by."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ....core.metadata import Array
from ...cursor import Cursor
from ...screen import Screen
from .. import style

_SILENCE = 5  # times the usual step between values; a longer one breaks a line
_UNIT_WORDS = {"1": "", "degrees_north": "°N", "degrees_east": "°E", "degC": "°C"}
_LARGEST_SINGLE = 100_000  # single precision would round a larger value, such as gravity in mGal, too coarsely to draw


class Columns:
    """One table for all the views of a screen, with a row for each record. Only a column that changes is sent again."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        screen.singleton(Cursor)
        self.source = style.source(name="columns")
        screen.run_script(Path(__file__).with_name("columns.js"), table=self.source)

    def send(self, **columns: Array) -> None:
        """Add columns, or replace them. A column that no view shows any more stays, since that costs nothing."""
        held = self.source.data
        if any(len(values) != len(self._screen.state.coordinate) for values in held.values()):
            self.source.data = columns
        elif changed := {
            name: values
            for name, values in columns.items()
            if name not in held or not np.array_equal(held[name], values, equal_nan=True)
        }:
            held.update(changed)


def compact(values: Array) -> Array:
    """Return values in the smallest type that draws them truly, with NaN for anything that is not a number."""
    if values.dtype.kind in "biu" and (np.abs(values) < 128).all():
        return values.astype(np.int8)
    values = np.where(np.isfinite(values), values, np.nan)
    return values.astype(float if (np.abs(values) > _LARGEST_SINGLE).any() else np.float32)


def unit_of(values: xr.DataArray) -> str:
    unit = str(values.attrs.get("units") or "")
    return _UNIT_WORDS.get(unit, unit)


def name_of(values: xr.DataArray) -> str:
    name = str(values.attrs.get("long_name") or values.name or "your series")
    return name if name == values.name and "_" in name else name[:1].upper() + name[1:]


def label_of(values: xr.DataArray) -> str:
    """Name a quantity with its unit, as in ``Free-air anomaly (mGal)``."""
    return f"{name_of(values)} ({unit_of(values)})" if unit_of(values) else name_of(values)


def continuity(time: Array, values: Array) -> dict[str, Any]:
    """Return how far apart in ms two values may be and still be joined, and whether empty rows may lie between them.

    Old cruises give each quantity on rows of its own, and the rows in between are no gaps.
    """
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) < 3:  # too few to tell their own spacing
        rows = np.arange(len(time))
    if len(rows) < 2:
        return {"maxGap": 0.0, "sparse": False}
    return {
        "maxGap": _SILENCE * float(np.median(np.diff(time[rows]))),
        "sparse": bool(np.diff(rows).clip(max=2).mean() > 1.4),
    }


def publish(screen: Screen, name: str, make: Callable[[], dict[str, Any]], *parameters: str) -> Any:
    """Keep one record of plain values up to date for a script, which reads it with ``page.record``."""
    source = style.source(name=name)
    screen.watch(lambda: source.update(data={key: [value] for key, value in make().items()}), *parameters)
    return source
