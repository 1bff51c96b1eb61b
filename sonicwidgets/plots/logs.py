"""Plots of curves against depth."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from ..core.metadata import Array, Data
from ..core.units import unit_factor
from ..sonic.images import is_depth_gap
from . import palette
from .common import NO_VALUES, finish, make_origin, make_title, styled
from .inputs import axis_label, checked_curve, checked_log, in_common_units, log_curve, numeric_variable

_SPARE_COLOURS = (palette.INK, palette.AMBER, palette.PINK, palette.SKY)  # No wave has these colours.


def plot_log(log: Data, *curves: str, **others: xr.DataArray) -> hv.Overlay:
    """Plot curves against depth, on one scale.

    Parameters
    ----------
    log
        From `slowness_log` or `read_logs`.
    *curves
        The names of those to draw. Default: ``vp`` and ``vs``, in either case.
    **others
        Curves from elsewhere, each on its own ``depth`` in m, given as ``label=curve``.

    Returns
    -------
    holoviews.Overlay
        A line for each curve, with depth in m across. Curves of one quantity are converted to one unit, which is m/s
        if any has it. If the units measure different things, the legend gives each.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> log = xr.Dataset({"vp": ("depth", [2000, 2100], {"units": "m/s"})}, {"depth": [100, 101]})
    >>> core = xr.DataArray([2.2, 2.5], {"depth": [100, 101]}, attrs={"units": "km/s"})
    >>> [float(end) for end in sw.plot_log(log, core=core).range("Value")]
    [2000.0, 2500.0]
    """
    is_one_curve, log = isinstance(log, xr.DataArray), checked_log(log)
    names = curves or [str(name) for name in log if is_one_curve or str(name).lower() in ("vp", "vs")]
    if not names and not others:
        numeric_variable(log, "vp")  # raises, and lists the curves that there are
    drawn = {name: log_curve(log, name) for name in names}
    for label, curve in others.items():
        drawn[f"{label} (2)" if label in drawn else label] = checked_curve(curve, label)
    drawn = in_common_units(drawn)
    is_mixed = len({curve.units for curve in drawn.values()}) > 1
    layers = []
    for (name, curve), colour in zip(drawn.items(), curve_colours(drawn), strict=True):
        label = axis_label(curve.rename(name), name) if is_mixed else name
        layers += curve_layers(curve, label, colour, ["Depth (m)", "Value"])[::-1]
    first = next(iter(drawn.values()))
    quantity = "Velocity" if unit_factor(first.units, "m/s") else "Value"
    ylabel = "Value" if is_mixed else axis_label(first, quantity)
    inputs = [(log.attrs.get("name", "log"), log.attrs), *((name, curve.attrs) for name, curve in others.items())]
    origin = make_origin(inputs)
    style = {"ylabel": ylabel, "legend_position": "right", "show_grid": True}
    title = make_title(origin, log.attrs.get("name"), not any(curve.count() for curve in drawn.values()) and NO_VALUES)
    return finish(hv.Overlay(layers[::-1]), origin, title=title, **style)


def curve_colours(names: Mapping[str, Any]) -> list[str]:
    """Give each wave its own colour, and other curves the colours that are left."""
    spare = cycle(_SPARE_COLOURS)
    return [palette.WAVES[name.lower()].colour if name.lower() in palette.WAVES else next(spare) for name in names]


def broken_at_gaps(depth: Array, *columns: Array) -> list[Array]:
    """Return depths and values with a NaN on each side of every gap in depth."""
    after_gaps = np.flatnonzero(is_depth_gap(depth)) + 1
    rows, edges = np.repeat(after_gaps, 2), np.column_stack([depth[after_gaps - 1], depth[after_gaps]]).ravel()
    return [np.insert(depth, rows, edges), *(np.insert(column.astype(float), rows, np.nan) for column in columns)]


def curve_layers(curve: xr.DataArray, label: str, colour: str, axes: list[Any], downward: bool = False) -> list[Any]:
    """Draw a curve as a line, and as dots where a value has no neighbour to be joined to."""
    depth, values = broken_at_gaps(curve.depth.values, curve.values)
    x, y = (values, depth) if downward else (depth, values)
    known = np.pad(np.isfinite(values), 1)
    is_isolated = known[1:-1] & ~known[:-2] & ~known[2:]
    layers = [styled(hv.Curve((x, y), *axes, label=label), color=colour, line_width=1)]
    if is_isolated.any():
        layers.append(styled(hv.Scatter((x[is_isolated], y[is_isolated]), *axes), color=colour, size=2))
    return layers
