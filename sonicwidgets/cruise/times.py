"""Times as a user types them, and the repair of a table's damaged timestamps."""

import re
from datetime import date

import numpy as np
import pandas as pd
import xarray as xr

from ..core.history import add_problem, record_step, remove_messages
from ..core.metadata import Array, pluralize
from ..errors import InputError
from .series import as_time, in_order

Time = str | date | np.datetime64
_DAY_OF_YEAR = re.compile(r"(?:(\d\d|\d{4})[+: ])?(\d{3}):([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?")
_MINUTE_NS, _HOUR_NS = 60 * 10**9, 3600 * 10**9


def parse_time(value: Time, cruise: xr.Dataset | None = None) -> np.datetime64:
    """Read a time in UTC, given as a date or as ``[yy+]ddd:hh:mm[:ss]``. A missing year is taken from the cruise.

    >>> str(parse_time("99+179:04:10")), str(parse_time("1999-06-28 13:10+09:00"))
    ('1999-06-28T04:10:00.000000000', '1999-06-28T04:10:00.000000000')
    """
    try:
        if isinstance(value, str) and (match := _DAY_OF_YEAR.fullmatch(value.strip())):
            return _from_day_of_year(match, cruise)
        # With no year, pandas would take today's date.
        if isinstance(value, date | np.datetime64) or re.search(r"\d{4}", value):
            time = pd.Timestamp(str(value)).as_unit("ns").to_datetime64()
            if not np.isnat(time):
                return time
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(
        f"{value!r} is not a time. Give UTC as 1999-06-28 04:10, or with the day of the year as 179:04:10."
    )


def is_day_of_year(value: Time) -> bool:
    """Test whether a time is written with the day of the year, which may need a cruise to give the year."""
    return isinstance(value, str) and bool(_DAY_OF_YEAR.fullmatch(value.strip()))


def _from_day_of_year(match: re.Match[str], cruise: xr.Dataset | None) -> np.datetime64:
    """Convert a match of `_DAY_OF_YEAR` to a time. Raise `ValueError` if the day is invalid or the year is unknown."""
    year, day, hour, minute, second = match.groups()
    if not 1 <= int(day) <= 366:
        raise ValueError
    elapsed = pd.Timedelta(days=int(day) - 1, hours=int(hour), minutes=int(minute), seconds=float(second or 0))
    if year:
        first = last = pd.to_datetime(year, format="%y" if len(year) == 2 else "%Y")
    elif cruise is None:
        raise ValueError
    else:
        first, last = cruise.indexes["time"].min(), cruise.indexes["time"].max()  # a cruise may span New Year
    times = [pd.Timestamp(end.year, 1, 1) + elapsed for end in (first, last) if int(day) <= 365 + end.is_leap_year]
    return min(times, key=lambda time: max(first - time, time - last)).as_unit("ns").to_datetime64()


def repair_times(table: xr.Dataset) -> xr.Dataset:
    """Make the timestamps increase, in a table whose rows are in their true order."""
    original = table.time.values.astype("M8[ns]")
    rows = np.flatnonzero(~np.isnat(original))
    nanoseconds = _restore_leading_zeros(original[rows].view("i8"))
    zeros_restored, is_ordered = int((nanoseconds != original[rows].view("i8")).sum()), in_order(nanoseconds)
    time = as_time(np.interp(np.arange(len(original)), rows[is_ordered], nanoseconds[is_ordered] / 1e9))
    time[rows[is_ordered]] = nanoseconds[is_ordered].view("M8[ns]")
    result = table.assign_coords(time=("time", time, table.time.attrs))
    remove_messages(result.attrs, "time_order", "damaged_times")
    record_step(result.attrs, "repair_times")
    if moved := int((time != original).sum()):
        add_problem(
            result.attrs,
            "times_repaired",
            f"Repaired {pluralize(moved, 'timestamp')}: {zeros_restored:,} whose minute had lost its leading zero, and "
            f"{len(time) - is_ordered.sum():,} that are now spaced evenly between their neighbours.",
        )
    return result


def _restore_leading_zeros(nanoseconds: Array) -> Array:
    """Undo a conversion that wrote minutes :01 to :05 as :10 to :50, wherever that puts a row back in order."""
    nanoseconds = nanoseconds.copy()
    past_hour = nanoseconds % _HOUR_NS
    restored = np.where(past_hour % (10 * _MINUTE_NS) == 0, nanoseconds - past_hour + past_hour // 10, nanoseconds)
    for row in np.flatnonzero(restored[:-1] != nanoseconds[:-1])[::-1]:
        follows = row == 0 or restored[row - 1] < restored[row]
        if follows and restored[row] < nanoseconds[row + 1] <= nanoseconds[row]:
            nanoseconds[row] = restored[row]
    return nanoseconds
