"""From a gravimeter's log to evenly spaced, checked readings in mGal."""

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from ...core.history import add_note, add_problem, append_step, record_step
from ...core.metadata import Array, Attrs, Data, format_list, inherit_attrs, pluralize, variable_attrs
from ...core.units import magnitude
from ...errors import InputError
from ..series import as_time, dilate_mask, group_rows, minute_means, sampling_interval, seconds, stretches
from ..variables import MinuteFlag, as_track, on_time
from .calibration import in_mgal
from .meter_faults import LONGEST_CLOCK_STEP, Fault, is_heave_continuous, mark_stuck, repair_readings
from .smoothing import gaussian_filter

_FAULT_SPACING = 20  # Wrong readings within this many rows of each other count as one fault.
_MAX_LATE_READINGS = 40  # A busy logger, or rounding to whole seconds, can make this many timestamps in a row late.
# A count that loses one of its digits in logging reads this much too low. A BGM-3's whole count is about 125,000 mGal.
_LOST_DIGIT_MGAL = (95_000, 135_000)
_MAX_SPIKE_READINGS = 2  # A fault of more readings than this is called a break.
_SHORT_FILTER_S = 150  # This filter gives values nearer to a gap than the two standard filters do.
_OVERLAP_READINGS = 900  # The short and the standard filters are compared over this many readings beside each gap.
_MAX_FILTER_MISFIT = 1.5  # mGal; the limit on their median difference, an eighth of the smallest tare
_FAULT_NAMES = {
    Fault.MISSING: "short gap",
    Fault.SPIKE: "spike",
    Fault.LOST_DIGIT: "lost digit",
    Fault.REPEATED: "repeated reading",
    Fault.STUCK: "stuck period",
    Fault.BREAK: "break",
    Fault.CLOCK_STEP: "clock step",
    Fault.LEAP_SECOND: "leap second",
}


def counts_to_mgal(meter: Data, scale: float | None = None, bias: float | None = None) -> xr.DataArray:
    r"""Return a gravimeter's readings in mGal, evenly spaced and checked.

    .. math:: g_\mathrm{meter} = \mathrm{counts} \times \mathrm{scale} + \mathrm{bias}

    Parameters
    ----------
    meter
        A log with ``counts``, or with unfiltered ``raw_gravity`` in mGal.
    scale, bias
        In mGal per count and mGal. A log in mGal needs neither, and a Dynamic Gravity Systems log only the bias.
        Default: the log's values if it has them, and otherwise those of R/V Ewing's meter in 1999.

    Returns
    -------
    xarray.DataArray
        The ``raw_gravity`` of `check_meter`, in mGal, with that result's attributes.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=2, freq="s")
    >>> meter = xr.Dataset({"counts": ("time", [25_000, 25_001])}, {"time": time})
    >>> sw.counts_to_mgal(meter, scale=5, bias=850_000).values.tolist()
    [975000.0, 975005.0]
    """
    checked = check_meter(meter, scale, bias)
    return checked.raw_gravity.assign_attrs(checked.attrs)


def check_meter(meter: Data, scale: float | None = None, bias: float | None = None) -> xr.Dataset:
    """Return a gravimeter's unfiltered readings, with their faults found, and repaired where that is safe.

    Parameters
    ----------
    meter
        A log with ``counts``, or with unfiltered ``raw_gravity`` in mGal.
    scale, bias
        In mGal per count and mGal. A log in mGal needs neither, and a Dynamic Gravity Systems log only the bias.
        Default: the log's values if it has them, and otherwise those of R/V Ewing's meter in 1999.

    Returns
    -------
    xarray.Dataset
        ``raw_gravity`` in mGal, which is empty where a reading was missing, not valid or wrong, and ``fault``, which
        says what was wrong with each reading. Every fault is counted in ``attrs["problems"]``.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import numpy as np
    >>> import xarray as xr
    >>> counts = 25_000 + 1000 * np.sin(np.arange(2000))  # a swell of about 6 s
    >>> counts[900] += 500
    >>> time = xr.date_range("1999-06-18", periods=2000, freq="s")
    >>> print(sw.check_meter(xr.Dataset({"counts": ("time", counts.round())}, {"time": time})).attrs["problems"])
    Gravimeter: 1 spike in the gravity readings, 1 repaired (1999-06-18T00:15:00).
    """
    meter = as_track(meter)
    if "counts" not in meter and "raw_gravity" not in meter:
        raise InputError(f"{meter.attrs.get('stream', 'This log')} has no counts or raw_gravity. Give a meter's log.")
    if "interval" in meter:
        meter = meter.assign(interval=meter.interval.fillna(meter.interval.median()).fillna(1))
    attrs, times = inherit_attrs([meter.attrs]), seconds(meter)
    scale, bias = magnitude(scale, "mGal", "scale"), magnitude(bias, "mGal", "bias")
    record_step(attrs, "check_meter", scale=scale, bias=bias)
    readings = in_mgal(meter, scale, bias, attrs)
    if "interval" in meter and (meter.interval.values > 1).any():
        longest = meter.interval.values.max()
        problem = (
            f"The meter sums its counts over {longest:g} s, which aliases a swell of that period into the gravity."
        )
        add_problem(attrs, "long_counting_interval", f"{problem} Check the gravity at crossovers.")
        times, readings, fault = _check_by_interval(times, readings, meter.interval.values)
    else:
        times, readings, fault = _check_readings(times, readings, _nominal_interval(times))
    name = meter.attrs.get("stream", "Gravimeter")
    _report_faults(attrs, name, times, readings, fault)
    _report_long_steps(attrs, name, times, readings, fault)
    result = on_time(as_time(times), {"raw_gravity": readings}, attrs)
    meanings = {"flag_values": np.array(list(Fault), "i1"), "flag_meanings": " ".join(Fault.__members__).lower()}
    return result.assign(fault=("time", fault, variable_attrs("what was wrong with the reading") | meanings))


def _minute_flags(checked: xr.Dataset, minutes: Array) -> Array:
    """Return `MinuteFlag.MENDED` or `MinuteFlag.METER_FAULT`, for each of the ``minutes`` that had a fault in it."""
    fault, empty = checked.fault.values, np.isnan(checked.raw_gravity.values)
    flag = np.zeros(len(minutes), "i2")

    def in_minute(marked: Array) -> Array:
        nearest = (checked.time.values[marked] + np.timedelta64(30, "s")).astype("M8[m]")
        return np.isin(minutes.astype("M8[m]"), nearest)

    flag[in_minute((fault != Fault.NONE) & ~empty)] |= int(MinuteFlag.MENDED)
    flag[in_minute((fault > Fault.MISSING) & empty)] |= int(MinuteFlag.METER_FAULT)
    return flag


def gravity_by_minute(
    checked: xr.Dataset, filtered: xr.DataArray, minutes: Array, clock_offset: float = 0
) -> xr.Dataset:
    """Average the filtered readings over each minute, and flag the minutes that are empty or had a fault.

    ``clock_offset`` is how far the meter's timestamps are ahead of UTC, in s.
    """
    if clock_offset:
        time = checked.time.values - np.timedelta64(round(1000 * clock_offset), "ms")
        checked, filtered = checked.assign_coords(time=time), filtered.assign_coords(time=time)
        record_step(checked.attrs, "meter_clock", meter_clock=clock_offset)
        add_note(checked.attrs, "meter_clock_set", f"The meter's timestamps are moved by {-clock_offset:+g} s.")
    valid, reading = (minute_means(values).reindex(time=minutes).values for values in (checked.raw_gravity, filtered))
    flag = _minute_flags(checked, minutes) if "fault" in checked else np.zeros(len(minutes), "i2")
    flag[np.isnan(reading) & np.isnan(valid)] |= int(MinuteFlag.INVALID)
    flag[np.isnan(reading) & np.isfinite(valid)] |= int(MinuteFlag.SHORT_WINDOW)
    return on_time(minutes, {"raw_gravity": reading, "flag": flag}, dict(checked.attrs))


def extended_gravity(checked: xr.Dataset, filtered: xr.DataArray, gravity: xr.Dataset, clock_offset: float) -> Array:
    """Fill the minutes of `gravity_by_minute` that the filters lose beside a gap, from a shorter filter.

    These values serve only to find tares. There are none if the sea is too rough for the shorter filter.
    """
    near = checked[["raw_gravity"]].isel(time=dilate_mask(np.isnan(filtered.values), _OVERLAP_READINGS))
    full = gravity.raw_gravity.values
    if near.sizes["time"] < _OVERLAP_READINGS:
        return full
    short_filtered = gaussian_filter(near.raw_gravity, _SHORT_FILTER_S)
    short = gravity_by_minute(near, short_filtered, gravity.time.values, clock_offset)
    misfit = np.abs(short.raw_gravity.values - full)
    is_calm = np.isfinite(misfit).any() and np.nanmedian(misfit) < _MAX_FILTER_MISFIT
    return np.where(np.isnan(full) & is_calm, short.raw_gravity.values, full)


def _nominal_interval(times: Array) -> float:
    """Return the seconds between readings. Meters run at a whole number of seconds or hertz, despite timestamp jitter."""
    if not (step := sampling_interval(times)) > 0:
        raise InputError(
            "Most of the meter's timestamps repeat or run backward. Use .sortby('time').drop_duplicates('time')."
        )
    if step > 0.75:  # nearer to 1 Hz than to 2
        return float(np.round(step))
    hertz = np.round(1 / max(step, 0.01))
    return float(1 / hertz)


def _evenly_spaced(times: Array, readings: Array, step: float) -> tuple[Array, Array, Array]:
    """Return times and readings with a place for each reading that was lost, and the rows at which the clock stepped."""
    # Timestamps can be late but never early, so a jump is where the running minimum of their lag changes by a step.
    lag = times / step - np.arange(len(times))
    lag = scipy.ndimage.minimum_filter1d(lag, _MAX_LATE_READINGS + 1, origin=-_MAX_LATE_READINGS // 2, mode="nearest")
    jumps = np.diff(lag, prepend=lag[0]).round().astype(int)
    lost = jumps.clip(0)
    slots = np.arange(len(times)) + np.cumsum(lost)
    # A short jump forward is a clock step, and not lost readings, if the heave runs on smoothly across it.
    if len(after := np.flatnonzero((lost > 0) & (lost <= LONGEST_CLOCK_STEP))):
        is_clock_step = is_heave_continuous(_place_in_slots(readings, slots), slots[after] - lost[after], slots[after])
        lost[after[is_clock_step]] = 0
        slots = np.arange(len(times)) + np.cumsum(lost)
    clock_steps = np.flatnonzero((jumps != 0) & (lost == 0))
    clock_steps[jumps[clock_steps] < 0] += _MAX_LATE_READINGS  # The running minimum shows a backward step early.
    step_rows = slots[clock_steps.clip(max=len(slots) - 1)]
    if lost.any():
        times, readings = np.interp(np.arange(slots[-1] + 1), slots, times), _place_in_slots(readings, slots)
    return times, readings, step_rows


def _check_readings(times: Array, readings: Array, step: float) -> tuple[Array, Array, Array]:
    """Return evenly spaced times, the repaired readings, and the `Fault` of each."""
    times, readings, step_rows = _evenly_spaced(times, readings, step)
    is_stuck = mark_stuck(readings)
    repaired, wrong = repair_readings(np.where(is_stuck, np.nan, readings))
    fault = np.zeros(len(readings), "i1")
    fault[np.isnan(readings)] = Fault.MISSING
    for row in step_rows:
        fault[row] = Fault.LEAP_SECOND if _is_leap_second(times[row]) else Fault.CLOCK_STEP
    for rows in group_rows(wrong, _FAULT_SPACING):
        fault[rows] = _classify_fault(readings, rows)
    fault[is_stuck] = Fault.STUCK
    return times, repaired, fault


def _check_by_interval(times: Array, readings: Array, interval: Array) -> tuple[Array, Array, Array]:
    """Check each stretch at its own counting interval, then repeat the long counts to give one reading a second."""
    parts = []
    for rows in np.split(np.arange(len(times)), np.flatnonzero(np.diff(interval)) + 1):
        length = int(interval[rows[0]])
        centres, values, fault = _check_readings(times[rows], readings[rows], length)
        centres = (centres[:, None] + np.arange(length) - (length - 1) / 2).ravel()
        parts.append((centres, np.repeat(values, length), np.repeat(fault, length)))
    centres, values, fault = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    rows = pd.Index(np.floor(centres - centres[0] + 0.5).astype(int))
    table = pd.DataFrame({"value": values, "fault": fault}, rows)[~rows.duplicated()].reindex(range(rows.max() + 1))
    return (
        centres[0] + table.index.to_numpy(),
        table.value.to_numpy(),
        table.fault.fillna(Fault.MISSING).to_numpy("i1"),
    )


def _place_in_slots(readings: Array, slots: Array) -> Array:
    """Put each reading at its row in ``slots``, with NaN in the rows between."""
    spread = np.full(slots[-1] + 1, np.nan)
    spread[slots] = readings
    return spread


def _is_leap_second(epoch_seconds: float) -> bool:
    """Test whether this is within a minute of the start of January or July, when leap seconds come."""
    minute = pd.Timestamp(epoch_seconds, unit="s").round("2min")
    return minute.month in (1, 7) and minute == minute.normalize().replace(day=1)


def _classify_fault(readings: Array, rows: Array) -> Fault:
    """Classify the fault in these readings. The class affects the report, and not the repair."""
    if (readings[rows] == readings[rows - 1]).any():
        return Fault.REPEATED
    drop = np.nanmedian(readings[max(0, rows[0] - 60) : rows[-1] + 60]) - readings[rows]
    if ((drop > _LOST_DIGIT_MGAL[0]) & (drop < _LOST_DIGIT_MGAL[1])).any():
        return Fault.LOST_DIGIT
    return Fault.SPIKE if len(rows) <= _MAX_SPIKE_READINGS else Fault.BREAK


def _report_faults(attrs: Attrs, name: str, times: Array, readings: Array, fault: Array) -> None:
    """Add one problem to ``attrs`` for each kind of fault, with its count, outcome and first times."""
    for kind in map(Fault, np.unique(fault[fault > 0])):
        marked = fault == kind
        if kind == Fault.MISSING:  # Unfilled gaps are reported by find_gaps, or by the meter's status.
            marked &= np.isfinite(readings)
        if not (events := group_rows(marked, _FAULT_SPACING)):
            continue
        empty = sum(bool(np.isnan(readings[rows]).any()) for rows in events)
        outcomes = {"repaired": len(events) - empty, "left empty": empty}
        when = as_time(times[[rows[0] for rows in events]]).astype("M8[s]")
        add_problem(
            attrs,
            "meter_faults",
            f"{name}: {pluralize(len(events), _FAULT_NAMES[kind])} in the gravity readings, "
            f"{' and '.join(f'{number:,} {what}' for what, number in outcomes.items() if number)} ({format_list(when, 4)}).",
        )


def _report_long_steps(attrs: Attrs, name: str, times: Array, readings: Array, fault: Array) -> None:
    """Report each long gap that is likely to be a clock step. The log does not show which side has the right time."""
    starts, ends = stretches(fault == Fault.MISSING, LONGEST_CLOCK_STEP + 1)
    is_interior = (starts > 0) & (ends < len(times))
    starts, ends = starts[is_interior], ends[is_interior]
    for gap in np.flatnonzero(is_heave_continuous(readings, starts, ends)):
        start, end = times[starts[gap]], times[ends[gap]]
        first, last = as_time(np.array([start, end])).astype("M8[s]")
        append_step(attrs, "meter_clock_step", time=start, seconds=end - start)
        add_problem(
            attrs,
            "meter_clock_step",
            f"{name}: the heave is continuous across the gap from {first} to {last}, so the clock may have stepped. "
            "If so, the gravity on one side of it is at the wrong time and place.",
        )
