"""Time series tools: timestamps and their order, running averages, and runs of marked rows."""

from bisect import bisect_left

import numpy as np
import pandas as pd
import xarray as xr

from ..core.metadata import Array, format_list
from ..errors import InputError

DAY = 86400  # s
MAD_TO_SD = 1.4826  # The standard deviation of normal noise is this multiple of its median absolute deviation.
_MAX_CRUISE_DAYS = 400  # Records that span longer are of several cruises, or have a wrong date.


def seconds(data: xr.Dataset | xr.DataArray) -> Array:
    """Return the times in seconds since 1970."""
    return data.time.values.astype("M8[ns]", copy=False).view("i8") / 1e9


def sorted_seconds(data: xr.Dataset | xr.DataArray) -> Array:
    """Return `seconds`, or raise an `InputError` if there are none or they run backward."""
    if "time" not in getattr(data, "dims", ()) or data.time.dtype.kind != "M" or not data.sizes["time"]:
        raise InputError("These data have no records in time. Give a series on a time coordinate, in UTC.")
    times = seconds(data)
    if (times[1:] < times[:-1]).any():
        raise InputError("These records are not in order of time. Sort them with sortby('time').")
    return times


def as_time(epoch_seconds: Array) -> Array:
    """Convert seconds since 1970 to times, rounded to the millisecond."""
    return (np.round(epoch_seconds * 1e3).astype("i8") * 1_000_000).view("M8[ns]")


def format_spans(time: Array, marked: Array) -> str:
    """List the first few runs of marked rows, each as "start to end" to the minute, for a message."""
    minutes = time.astype("M8[m]")
    spans = [f"{minutes[start]} to {minutes[end - 1]}" for start, end in zip(*stretches(marked), strict=True)]
    return format_list(spans, 3)


def time_grid(first: float, last: float, every: float = 60) -> Array:
    """Return the multiples of ``every`` seconds from ``first`` to ``last``."""
    if not every > 0:
        raise InputError(f"every cannot be {every}. Give a positive number of seconds.")
    if last - first > _MAX_CRUISE_DAYS * DAY:
        start, end = as_time(np.array([first, last])).astype("M8[D]")
        raise InputError(
            f"These records run from {start} to {end}, which is too long for one cruise. Open one at a time, or "
            "correct any wrong date."
        )
    return every * np.arange(np.ceil(first / every), np.floor(last / every) + 1)


def in_order(times: Array) -> Array:
    """Mark the largest set of records whose times increase, so that one wrong timestamp costs only one record.

    >>> in_order(np.array([1, 2, 99, 3, 3, 4])).astype(int).tolist()
    [1, 1, 0, 1, 0, 1]
    """
    keep = np.ones(len(times), bool)
    if (times[1:] > times[:-1]).all():
        return keep
    # A record that is later than all before it and earlier than all after it is sure to stay. Only the rest are searched.
    keep[1:] = times[1:] > np.maximum.accumulate(times)[:-1]
    keep[:-1] &= times[:-1] < np.minimum.accumulate(times[::-1])[::-1][1:]
    uncertain = np.flatnonzero(~keep)
    keep[uncertain[_longest_increasing(times[uncertain].tolist())]] = True
    return keep


def _longest_increasing(times: list[float]) -> list[int]:
    """Return the rows of the longest increasing subsequence, last first, by patience sorting."""
    tops: list[float] = []  # The earliest time that ends a subsequence of length k + 1 is tops[k].
    piles = {}  # For each row that lowered an entry of tops, this holds that entry's k.
    for row, time in enumerate(times):
        pile = bisect_left(tops, time)
        if time not in tops[pile : pile + 1]:
            tops[pile : pile + 1], piles[row] = [time], pile
    rows: list[int] = []
    for row, pile in reversed(piles.items()):
        if pile == len(tops) - len(rows) - 1:
            rows.append(row)
    return rows


def retime_records(times: Array, valid: Array, values: Array, reach: float) -> tuple[Array, Array]:
    """Space the records that are not ``valid`` evenly between their neighbours. Return all times, and which to keep.

    An instrument keeps sampling evenly when its logger's clock steps back, so the records' order is right and their
    timestamps are wrong. A duplicate of an earlier record is not kept, nor is one whose
    timestamp is more than ``reach`` from the next valid one.

    >>> logged = np.array([10, 20, 20, 30, 30])
    >>> times, kept = retime_records(logged, in_order(logged), np.array([1, 2, 3, 4, 4]), 15)
    >>> times[kept].tolist()
    [10, 20, 25, 30]
    """
    times, kept, known = times.copy(), valid.copy(), np.flatnonzero(valid)
    match = known[np.searchsorted(times[known], times[~valid]).clip(max=len(known) - 1)]
    is_duplicate = np.zeros(len(times), bool)
    is_duplicate[~valid] = (times[match] == times[~valid]) & (values[match] == values[~valid])
    for start, end in zip(*stretches(~valid), strict=True):
        if start > 0 and end < len(times):
            rows = start + np.flatnonzero(~is_duplicate[start:end] & (np.abs(times[start:end] - times[end]) <= reach))
            before, span = times[start - 1], times[end] - times[start - 1]
            times[rows] = before + span * np.arange(1, len(rows) + 1) // (len(rows) + 1)
            kept[rows] = True
    return times, kept


def suspect_times(times: Array) -> Array:
    """Mark every record whose timestamp is missing, shared with another, or out of order."""
    if (times[1:] > times[:-1]).all():
        return np.isnat(times)
    known = np.flatnonzero(~np.isnat(times))
    _, row_group, group_size = np.unique(times[known], return_inverse=True, return_counts=True)
    suspect = np.ones(len(times), bool)
    suspect[known] = (group_size[row_group] > 1) | ~in_order(times[known].view("i8"))
    return suspect


def monotonic_seconds(data: xr.Dataset) -> Array:
    """Return `seconds` that never run backward. Suspect timestamps are spaced evenly between the valid ones."""
    rows, valid = np.arange(data.sizes["time"]), ~suspect_times(data.time.values)
    if valid.sum() < 2:  # With no two valid timestamps, the rows are taken to be a minute apart.
        return np.nanmin(np.where(np.isnat(data.time.values), np.nan, seconds(data))) + 60.0 * rows
    return seconds(data) if valid.all() else np.interp(rows, rows[valid], seconds(data)[valid])


def nearest_minute(times: Array) -> tuple[Array, Array]:
    """Return the whole minutes that sorted times span, and the index of each time's nearest minute (:30 rounds up)."""
    minutes = time_grid(times[0] - 29.999999, times[-1] + 30)
    return minutes, np.clip((times - minutes[0] + 30) // 60, 0, len(minutes) - 1).astype(int)


def minute_means(values: xr.DataArray) -> xr.DataArray:
    """Return the mean over ±30 s of each whole minute. One missing value in that span leaves the minute empty.

    Parameters
    ----------
    values
        Any quantity, sorted by time.

    Returns
    -------
    xarray.DataArray
        One value a minute, in the same unit.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=5, freq="20s")
    >>> sw.minute_means(xr.DataArray([1, 3, 10, 20, 30], {"time": time})).values.tolist()
    [2.0, 20.0]
    """
    if not isinstance(values, xr.DataArray) or values.ndim != 1:
        raise InputError("minute_means takes one variable on time, such as cruise.faa.")
    minutes, minute_index = nearest_minute(sorted_seconds(values))
    count = np.bincount(minute_index, minlength=len(minutes))
    means = np.bincount(minute_index, values.values, len(minutes)) / np.where(count, count, np.nan)
    return xr.DataArray(means, {"time": as_time(minutes)}, name=values.name, attrs=values.attrs)


def rows_after_gaps(times: Array, min_gap: float = 0) -> Array:
    """Return the rows that follow a gap: a time step of over 1.5 sampling intervals, and over ``min_gap``.

    >>> rows_after_gaps(np.array([0, 30, 60, 150, 180])).tolist()
    [3]
    """
    elapsed = np.diff(times)
    return 1 + np.flatnonzero(elapsed > max(1.5 * sampling_interval(times), min_gap))


def sampling_interval(times: Array) -> float:
    """Return the median time between records, judged by the first 20,000. It is 1 for a single record."""
    return float(np.median(np.diff(times[:20_000]))) if len(times) > 1 else 1.0


def running_mean(values: Array, points: int) -> Array:
    """Return a centred mean that narrows beside a gap or an end, so that it never lags. Vectors may be complex.

    >>> running_mean(np.array([0, 1, 5, 3, np.nan, 7]), 3).tolist()
    [0.0, 2.0, 3.0, 3.0, nan, 7.0]
    """
    total, count, is_complete = values.copy(), np.ones(len(values)), np.isfinite(values)
    half = points // 2
    padded = np.pad(values, half, constant_values=np.nan)
    for reach in range(1, half + 1):
        earlier, later = padded[half - reach :], padded[half + reach :]
        pair = earlier[: len(values)] + later[: len(values)]
        is_complete &= np.isfinite(pair)
        total[is_complete] += pair[is_complete]
        count[is_complete] += 2
    return total * (1 / count)  # dividing a complex NaN would warn


def local_median(values: Array) -> Array:
    """Return a running median of nine values, for quantities such as speed that vary too much for one overall median."""
    return pd.Series(values).rolling(9, min_periods=1, center=True).median().to_numpy()


def robust_sd(residuals: Array) -> float:
    """Estimate the standard deviation of residuals about zero from their median magnitude, which outliers do not move."""
    return MAD_TO_SD * float(np.nanmedian(np.abs(residuals)))


def average_adjacent_steps(step_values: Array) -> Array:
    """Return for each record the mean of the steps to it and from it. The first and last records get NaN."""
    return (np.r_[np.nan, step_values] + np.r_[step_values, np.nan]) / 2


def bracketing_rows(known: Array, rows: Array) -> tuple[Array, Array]:
    """Return the nearest ``known`` row at or before each row, and at or after it. Past an end, both are that end.

    >>> [side.tolist() for side in bracketing_rows(np.array([2, 5]), np.array([0, 2, 3]))]
    [[2, 2, 2], [2, 2, 5]]
    """
    before = np.maximum(np.searchsorted(known, rows, "right") - 1, 0)
    after = np.minimum(np.searchsorted(known, rows, "left"), len(known) - 1)
    return known[before], known[after]


def stretches(mask: Array, min_length: int = 1) -> tuple[Array, Array]:
    """Return where each run of at least ``min_length`` true values starts, and one past where it ends."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    is_long = edges[1::2] - edges[::2] >= min_length
    return edges[::2][is_long], edges[1::2][is_long]


def group_rows(mask: Array, reach: int) -> list[Array]:
    """Group the rows that are true. A new group starts where the next true row is over ``reach`` rows on.

    >>> [group.tolist() for group in group_rows(np.array([1, 0, 1, 0, 0, 1]), 2)]
    [[0, 2], [5]]
    """
    rows = np.flatnonzero(mask)
    return np.split(rows, np.flatnonzero(np.diff(rows) > reach) + 1) if len(rows) else []


def dilate_mask(mask: Array, reach: int) -> Array:
    """Mark the records within ``reach`` records of any true value."""
    total = np.cumsum(np.pad(mask, (reach + 1, reach)), dtype=np.int32)
    return total[2 * reach + 1 :] > total[: len(mask)]
