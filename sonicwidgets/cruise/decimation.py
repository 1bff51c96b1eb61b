"""Decimation of a cruise for drawing, which keeps every extreme and every gap."""

import numpy as np

from ..core.metadata import Array

_SILENCE = 5  # times the usual step in time; a longer one breaks the line
_PAIRED = 0.6  # a series is sparse if a smaller share of its values have another just after them


def decimate_series(clock: Array, values: Array, start: float, end: float, bins: int = 800) -> tuple[Array, Array]:
    """Return the part of a series from ``start`` to ``end``, as each bin's least and greatest, and a break at every gap.

    >>> clock, values = np.arange(1e5), np.zeros(100_000)
    >>> values[777], values[50_000] = 9, np.nan
    >>> x, y = decimate_series(clock, values, 0, 1e5)
    >>> len(x) < 2000, float(np.nanmax(y)), int(np.isnan(y).sum())
    (True, 9.0, 1)
    """
    first, last = np.searchsorted(clock, [start, end])
    clock, values = clock[max(first - 1, 0) : last + 1], values[max(first - 1, 0) : last + 1]
    if len(clock) < 2:
        return clock, values
    if _is_sparse(values):
        clock, values = clock[np.isfinite(values)], values[np.isfinite(values)]
    elapsed = np.diff(clock)
    usual = np.median(elapsed[:: 1 + len(elapsed) // 1000])  # a thousand steps are enough to tell
    silent = np.r_[elapsed > _SILENCE * max(usual, 1), False]
    if len(clock) <= 2 * bins:
        after = np.flatnonzero(silent) + 1
        return np.insert(clock, after, clock[after]), np.insert(values.astype(float), after, np.nan)
    edges = np.unique(np.searchsorted(clock, np.linspace(clock[0], clock[-1], bins + 1)[:-1]))
    low, high = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
    broken = np.logical_or.reduceat(silent | np.isnan(values), edges)
    ends = np.r_[edges[1:], len(clock)] - 1
    falling = values[edges] > values[ends]
    # Three points a bin: its two extremes, and a NaN that is kept only where the line must break.
    x = np.column_stack([clock[edges], clock[ends], clock[ends]])
    y = np.column_stack([np.where(falling, high, low), np.where(falling, low, high), np.full(len(low), np.nan)])
    kept = np.column_stack([np.ones((len(low), 2), bool), broken])
    return x[kept], y[kept]


def _is_sparse(values: Array) -> bool:
    """Test whether most values stand alone. Old cruises give each quantity on rows of its own, and those are no gaps.

    >>> _is_sparse(np.array([1, np.nan, 2, np.nan, 3])), _is_sparse(np.array([1, 2, 3, np.nan, 4, 5, 6]))
    (True, False)
    """
    known = np.isfinite(values)
    return bool(known.sum() > 2 and (known[1:] & known[:-1]).sum() < _PAIRED * known.sum())


def decimate_points(x: Array, y: Array, values: Array, box: tuple[float, ...], cells: int = 260) -> Array:
    """Return the rows to draw inside (west, east, south, north): in each small square, the one with the rarest value."""
    west, east, south, north = box
    rows = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
    size = max(east - west, north - south, 1e-9) / cells
    cell = ((x[rows] - west) // size) * (cells + 1) + (y[rows] - south) // size
    known = values[rows][np.isfinite(values[rows])]
    rarity = np.nan_to_num(np.abs(values[rows] - (np.median(known) if len(known) else 0)), nan=-1)
    order = np.argsort(-rarity)
    _, first_in_cell = np.unique(cell[order], return_index=True)
    rarest_first = order[np.sort(first_in_cell)]
    return rows[rarest_first[::-1]]  # the rarest are drawn last, on top
