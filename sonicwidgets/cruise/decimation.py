"""Decimation of a cruise for drawing, which keeps every extreme and every gap."""

import numpy as np

from ..core.metadata import Array

_GAP_RATIO = 5  # A time step longer than this multiple of the median step breaks the line.
_MIN_ADJACENT_FRACTION = 0.6  # A series is sparse if a smaller fraction of its values have a value on the next row.


def decimate_series(times: Array, values: Array, start: float, end: float, bins: int = 800) -> tuple[Array, Array]:
    """Return the part of a series from ``start`` to ``end``, as each bin's minimum and maximum, with NaN at each gap.

    >>> clock, values = np.arange(1e5), np.zeros(100_000)
    >>> values[777], values[50_000] = 9, np.nan
    >>> x, y = decimate_series(clock, values, 0, 1e5)
    >>> len(x) < 2000, float(np.nanmax(y)), int(np.isnan(y).sum())
    (True, 9.0, 1)
    """
    first, last = np.searchsorted(times, [start, end])
    times, values = times[max(first - 1, 0) : last + 1], values[max(first - 1, 0) : last + 1]
    if len(times) < 2:
        return times, values
    if _is_sparse(values):
        times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    elapsed = np.diff(times)
    median_step = np.median(elapsed[:: 1 + len(elapsed) // 1000])  # A sample of about 1,000 steps is enough.
    precedes_gap = np.r_[elapsed > _GAP_RATIO * max(median_step, 1), False]
    if len(times) <= 2 * bins:
        after = np.flatnonzero(precedes_gap) + 1
        return np.insert(times, after, times[after]), np.insert(values.astype(float), after, np.nan)
    edges = np.unique(np.searchsorted(times, np.linspace(times[0], times[-1], bins + 1)[:-1]))
    low, high = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
    broken = np.logical_or.reduceat(precedes_gap | np.isnan(values), edges)
    ends = np.r_[edges[1:], len(times)] - 1
    falling = values[edges] > values[ends]
    # Each bin gives three points: its two extremes, and a NaN that is kept only if the line must break there.
    x = np.column_stack([times[edges], times[ends], times[ends]])
    y = np.column_stack([np.where(falling, high, low), np.where(falling, low, high), np.full(len(low), np.nan)])
    kept = np.column_stack([np.ones((len(low), 2), bool), broken])
    return x[kept], y[kept]


def _is_sparse(values: Array) -> bool:
    """Test whether most values have NaN beside them, as in old files that put each quantity on separate rows.

    >>> _is_sparse(np.array([1, np.nan, 2, np.nan, 3])), _is_sparse(np.array([1, 2, 3, np.nan, 4, 5, 6]))
    (True, False)
    """
    known = np.isfinite(values)
    return bool(known.sum() > 2 and (known[1:] & known[:-1]).sum() < _MIN_ADJACENT_FRACTION * known.sum())


def decimate_points(x: Array, y: Array, values: Array, box: tuple[float, ...], cells: int = 260) -> Array:
    """Return the rows to draw in ``box`` (west, east, south, north): for each cell, the one farthest from the median."""
    west, east, south, north = box
    rows = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
    size = max(east - west, north - south, 1e-9) / cells
    cell = ((x[rows] - west) // size) * (cells + 1) + (y[rows] - south) // size
    known = values[rows][np.isfinite(values[rows])]
    departure = np.nan_to_num(np.abs(values[rows] - (np.median(known) if len(known) else 0)), nan=-1)
    order = np.argsort(-departure)
    _, first_in_cell = np.unique(cell[order], return_index=True)
    largest_first = order[np.sort(first_in_cell)]
    return rows[largest_first[::-1]]  # The extremes are drawn last, on top.
