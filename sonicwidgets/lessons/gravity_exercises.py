"""The exercises on gravity at sea: notebook 4. It also holds the set-up of the exercise on dead reckoning."""

from math import cos, radians, sin

import numpy as np
import pandas as pd
import xarray as xr

import sonicwidgets as sw

from ..core.metadata import Data
from ..cruise.geodesy import KNOT
from ..cruise.gravity.calibration import BIAS, SCALE
from ..cruise.gravity.smoothing import WIDTHS
from ..cruise.pipeline import Reduction
from ..cruise.series import stretches
from ..cruise.variables import MinuteFlag
from ..errors import InputError
from .exercise import Exercise

_MAX_RIPPLE = 5  # mGal. Heave noise that is smaller than this counts as removed.
# The echo sounder's file is merged with the navigation, so it would give the positions away.
_DEAD_RECKONING_STREAMS = ("gp1", "fu", "vc")
# This gap, from the EW9907 report, is used for logs that have none of their own.
_REPORTED_GAP = pd.Timestamp("1999-06-20 10:11")
_SHOWN_BEFORE_GAP, _SHOWN_AFTER_GAP = pd.Timedelta("2min"), pd.Timedelta("18min")


def longest_gps_gap(logs: xr.DataTree) -> tuple[xr.DataTree, pd.Timestamp, tuple[str, str]]:
    """Return the logs with only one GPS receiver, the start of its longest gap under an hour, and the times around it."""
    one_gps = logs.drop_nodes([name for name in logs.children if name not in _DEAD_RECKONING_STREAMS])
    gaps = sw.find_gaps(one_gps).to_dataframe().query("stream == 'gp1' and duration < 3600")
    start = gaps.start[gaps.duration.idxmax()] if len(gaps) else _REPORTED_GAP
    return one_gps, start, (str(start - _SHOWN_BEFORE_GAP), str(start + _SHOWN_AFTER_GAP))


def _current_in_gap(logs: Data, gap_start: pd.Timestamp) -> float:
    track = sw.reduce_cruise(logs).sel(time=slice(gap_start, gap_start + np.timedelta64(10, "m")))
    reckoned = np.flatnonzero(track.flag.values & MinuteFlag.DEAD_RECKONED)
    if not len(reckoned):
        raise InputError("The ship was not dead-reckoned then.")
    return track.current_drift.values[reckoned[0]]


def _mean_gravity(counts: xr.DataArray) -> float:
    if not counts.count():
        raise InputError("The meter gave no counts then.")
    return counts.mean().item() * SCALE + BIAS


def _shortest_filter(logs: Data, interval: tuple[str, str]) -> float:
    """Return the shortest first filter, in s, whose anomaly stays within `_MAX_RIPPLE` of that from a 360 s filter."""
    reduce = Reduction(logs)

    def anomaly(width: float) -> xr.DataArray:
        return reduce(first_filter=width, second_filter=0).faa.sel(time=slice(*interval))

    reference = anomaly(360)
    if not reference.count():
        raise InputError("There is no anomaly then.")
    return next(width for width in WIDTHS if abs(anomaly(width) - reference).max() < _MAX_RIPPLE)


def _step_at_turn(logs: Data, turn: str) -> float:
    """Return the jump in the anomaly across a turn, in mGal, when the Eötvös correction is switched off."""
    track = sw.reduce_cruise(logs, eotvos=False)
    time, faa = track.time.values, track.faa.values
    for start, end in zip(*stretches(np.isnan(faa)), strict=True):
        if start > 0 and end < len(faa) and time[start] <= np.datetime64(turn) < time[end]:
            return faa[end] - faa[start - 1]
    raise InputError(f"There is no turn at {turn} with gravity on both sides.")


def _anomaly_range(cruise: xr.Dataset, line: str) -> float:
    anomaly = sw.select_line(cruise, line).faa
    if not anomaly.count():
        raise InputError(f"Line {line} has no gravity.")
    return float(anomaly.max() - anomaly.min())


def _streamer_offset(logs: Data, time: str) -> float:
    shape = sw.streamer_shape(logs, time)
    return float(shape.offset[-1]) * abs(sin(radians(shape.feather_angle.item())))


def _drift_from_crossovers(cruise: xr.Dataset) -> float:
    """Return the steady rate that brings the mean crossover to zero."""
    crossovers = sw.crossovers(cruise).dropna("crossover", subset=["difference"])
    if not crossovers.sizes["crossover"]:
        raise InputError("The track has no crossovers.")
    days_apart = np.diff(crossovers.when.values) / np.timedelta64(1, "D")
    return crossovers.difference.values.mean() / days_apart.mean()


# The numbers in each answer are those that the notebook's question gives.
EXERCISES = {
    # The receiver's gap is a minute shorter than the time between the track's fixes, and a student may use either.
    "current from the miss": Exercise(
        _current_in_gap, 0.08, "knots", "Divide the miss by 1852 m, and by the time between the fixes in hours."
    ),
    "mean gravity": Exercise(_mean_gravity, 1, "mGal", "Multiply the mean count by the scale, and then add the bias."),
    "shortest filter": Exercise(
        _shortest_filter, 4, "s", "Keep the second filter at 0, and watch the profile's scale."
    ),
    "eotvos step": Exercise(
        _step_at_turn, 1.5, "mGal", "Untick Eötvös, and read the anomaly on each side of the turn."
    ),
    "anomaly range": Exercise(
        _anomaly_range, 3, "mGal", "Subtract the lowest value, which is negative, from the highest."
    ),
    "streamer offset": Exercise(_streamer_offset, 60, "m", "Multiply the streamer's length by the sine of the angle."),
    "drift from crossovers": Exercise(
        _drift_from_crossovers, 0.006, "mGal a day", "Divide the closing tie by the days of the whole cruise."
    ),
    "levelled misfit": Exercise(
        lambda cruise: sw.level_cruise(cruise).attrs["levelling_rms_after"],
        0.01,
        "mGal",
        "Find the crossovers of the levelled cruise, and take their rms.",
    ),
    "eotvos": Exercise(  # 4.3 knots on a course of 134°, at 32.5° N
        lambda: sw.eotvos(4.3 * sin(radians(134)), 4.3 * cos(radians(134)), 32.5),
        0.2,
        "mGal",
        "Multiply with *, square the speed with **2, and give sin and cos their angles in radians.",
    ),
    # Only notebooks copied from earlier releases ask these.
    "current": Exercise(lambda: 370 / (15 * 60) / KNOT, 0.02, "knots", "A knot is 1852 m an hour."),
    "counts": Exercise(lambda: 25_000 * SCALE + BIAS, 1, "mGal", "Multiply by the scale, then add the bias."),
    "drift": Exercise(lambda: (8.4 - 5.2) / 31, 0.004, "mGal a day", "Only the change in the offset is drift."),
}
