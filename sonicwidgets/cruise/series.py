"""Order, windows and averages in time."""

from bisect import bisect_left

import numpy as np
import pandas as pd
import xarray as xr

from ..core.metadata import Array
from ..errors import InputError

DAY = 86400  # s
MAD_TO_SD = 1.4826  # the standard deviation of normal noise, over its median absolute deviation
_LONGEST_DAYS = 400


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


def as_time(since_1970: Array) -> Array:
    """Convert seconds since 1970 to times, rounded to the millisecond."""
    return (np.round(since_1970 * 1e3).astype("i8") * 1_000_000).view("M8[ns]")


def time_grid(first: float, last: float, every: float = 60) -> Array:
    """Return the multiples of ``every`` seconds from ``first`` to ``last``."""
    if not every > 0:
        raise InputError(f"every cannot be {every}. Give a positive number of seconds.")
    if last - first > _LONGEST_DAYS * DAY:
        start, end = as_time(np.array([first, last])).astype("M8[D]")
        raise InputError(
            f"These records run from {start} to {end}, which is too long for one cruise. Open one at a time."
        )
    return every * np.arange(np.ceil(first / every), np.floor(last / every) + 1)


def in_order(times: Array) -> Array:
    """Mark the most records that can be kept with their times rising. One wrong timestamp drops only its own record.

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
    keep[uncertain[_longest_rising(times[uncertain].tolist())]] = True
    return keep


def _longest_rising(times: list[float]) -> list[int]:
    """Return the rows of the longest rising subsequence, last first, by patience sorting."""
    end_times: list[float] = []  # for each length of run so far, the earliest time at which one ends
    end_rows = {0: -1}  # the row of that end, by length; -1 is no row
    previous = {}  # the row before each in its run
    for row, time in enumerate(times):
        length = bisect_left(end_times, time)  # of the longest run that this time can extend
        if length == len(end_times):
            end_times.append(time)
        elif end_times[length] == time:
            continue
        end_times[length], end_rows[length + 1] = time, row
        previous[row] = end_rows[length]
    rows, row = [], end_rows[len(end_times)]
    while row >= 0:
        rows.append(row)
        row = previous[row]
    return rows


def retime_records(times: Array, valid: Array, values: Array, reach: float) -> tuple[Array, Array]:
    """Return timestamps for the records that are not ``valid``, spaced between their neighbours', and which records now have one.

    An instrument goes on evenly when its logger's clock steps back, so the order of the records is right and their
    timestamps are wrong. A copy of an earlier record gets none, and nor does one that is over ``reach`` out of place.

    >>> stamps = np.array([10, 20, 20, 30, 30])
    >>> times, kept = retime_records(stamps, in_order(stamps), np.array([1, 2, 3, 4, 4]), 15)
    >>> times[kept].tolist()
    [10, 20, 25, 30]
    """
    times, kept, known = times.copy(), valid.copy(), np.flatnonzero(valid)
    match = known[np.searchsorted(times[known], times[~valid]).clip(max=len(known) - 1)]
    copy = np.zeros(len(times), bool)
    copy[~valid] = (times[match] == times[~valid]) & (values[match] == values[~valid])
    for start, end in zip(*stretches(~valid), strict=True):
        if start > 0 and end < len(times):
            rows = start + np.flatnonzero(~copy[start:end] & (np.abs(times[start:end] - times[end]) <= reach))
            before, span = times[start - 1], times[end] - times[start - 1]
            times[rows] = before + span * np.arange(1, len(rows) + 1) // (len(rows) + 1)
            kept[rows] = True
    return times, kept


def suspect_times(times: Array) -> Array:
    """Mark every record whose timestamp is missing, shared with another, or out of order."""
    if (times[1:] > times[:-1]).all():
        return np.isnat(times)
    known = np.flatnonzero(~np.isnat(times))
    _, which, uses = np.unique(times[known], return_inverse=True, return_counts=True)
    suspect = np.ones(len(times), bool)
    suspect[known] = (uses[which] > 1) | ~in_order(times[known].view("i8"))
    return suspect


def monotonic_seconds(data: xr.Dataset) -> Array:
    """Return seconds that never run backward, for drawing: suspect timestamps are spaced evenly between valid ones."""
    rows, valid = np.arange(data.sizes["time"]), ~suspect_times(data.time.values)
    if valid.sum() < 2:
        return np.nanmin(np.where(np.isnat(data.time.values), np.nan, seconds(data))) + 60.0 * rows
    return seconds(data) if valid.all() else np.interp(rows, rows[valid], seconds(data)[valid])


def nearest_minute(times: Array) -> tuple[Array, Array]:
    """Return the whole minutes that rising times span, and the number of the one within 30 s of each."""
    minutes = time_grid(times[0] - 29.999999, times[-1] + 30)
    return minutes, np.clip((times - minutes[0] + 30) // 60, 0, len(minutes) - 1).astype(int)


def minute_means(values: xr.DataArray) -> xr.DataArray:
    """Return the mean over ±30 s of each whole minute. One missing value in that span leaves the minute empty.

    Parameters
    ----------
    values
        Any quantity, at rising times.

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
    minutes, which = nearest_minute(sorted_seconds(values))
    count = np.bincount(which, minlength=len(minutes))
    means = np.bincount(which, values.values, len(minutes)) / np.where(count, count, np.nan)
    return xr.DataArray(means, {"time": as_time(minutes)}, name=values.name, attrs=values.attrs)


def rows_after_gaps(times: Array, min_gap: float = 0) -> Array:
    """Return the rows that follow missing records, in a series that should be evenly spaced.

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
    total, count, whole = values.copy(), np.ones(len(values)), np.isfinite(values)
    half = points // 2
    padded = np.pad(values, half, constant_values=np.nan)
    for reach in range(1, half + 1):
        earlier, later = padded[half - reach :], padded[half + reach :]
        pair = earlier[: len(values)] + later[: len(values)]
        whole &= np.isfinite(pair)
        total[whole] += pair[whole]
        count[whole] += 2
    return total * (1 / count)  # dividing a complex NaN would warn


def local_median(values: Array) -> Array:
    """Return the median of the nine values around each: what is usual there, since speed and sampling change in a cruise."""
    return pd.Series(values).rolling(9, min_periods=1, center=True).median().to_numpy()


def average_adjacent_steps(of_steps: Array) -> Array:
    """Return for each record the mean of the steps to it and from it. The first and the last have none."""
    return (np.r_[np.nan, of_steps] + np.r_[of_steps, np.nan]) / 2


def bracketing_rows(known: Array, rows: Array) -> tuple[Array, Array]:
    """Return the nearest ``known`` row at or before each row, and at or after it. Past an end, both are that end.

    >>> [side.tolist() for side in bracketing_rows(np.array([2, 5]), np.array([0, 2, 3]))]
    [[2, 2, 2], [2, 2, 5]]
    """
    before = np.maximum(np.searchsorted(known, rows, "right") - 1, 0)
    after = np.minimum(np.searchsorted(known, rows, "left"), len(known) - 1)
    return known[before], known[after]


def stretches(mask: Array) -> tuple[Array, Array]:
    """Return where each run of true values starts, and one past where it ends."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def group_rows(mask: Array, reach: int) -> list[Array]:
    """Return the rows that are true, in groups with no more than ``reach`` from one to the next.

    >>> [group.tolist() for group in group_rows(np.array([1, 0, 1, 0, 0, 1]), 2)]
    [[0, 2], [5]]
    """
    rows = np.flatnonzero(mask)
    return np.split(rows, np.flatnonzero(np.diff(rows) > reach) + 1) if len(rows) else []


def dilate_mask(mask: Array, reach: int) -> Array:
    """Mark the records within ``reach`` records of any true value."""
    total = np.cumsum(np.pad(mask, (reach + 1, reach)), dtype=np.int32)
    return total[2 * reach + 1 :] > total[: len(mask)]
