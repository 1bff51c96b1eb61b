"""Checks of a cruise's gravity against physical limits, the depth of water and the Eötvös correction."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import add_problem, all_step_settings, record_step, step_settings
from ...core.metadata import Array, pluralize
from ..geodesy import displacements, distance_sailed
from ..series import as_time, dilate_mask, group_rows, monotonic_seconds, robust_sd, stretches, suspect_times
from ..settings import DEFAULTS
from ..times import parse_time
from ..variables import MinuteFlag, assign_flag, is_flagged, row_times
from .anomaly import normal_gravity

# Physical limits
_MAX_ANOMALY = 600.0  # mGal; the deepest trenches and the shores of the largest volcanoes give about 400
_MAX_GRADIENT = 40.0  # mGal/km; a 30° slope of basalt just under the keel gives about this
_NOISE_MGAL = 5.0  # This much change is allowed between any two records, even on station.
_FAULT_SPREAD_S = 300  # The filters spread a fault over this time on either side of its steepest part.
_MIN_GOOD_SPAN_S = 1800  # A shorter interval between two impossible changes is flagged too.

# Tares, which are sudden, lasting steps in a gravimeter's readings
_CLIFF_MGAL, _CLIFF_HEIGHT_M = 100.0, 1500.0  # The sharpest geology allowed for is a cliff of 100 mGal and 1,500 m.
_DEFAULT_DEPTH_M, _SOUNDING_ROWS = 1500.0, 10  # This depth is assumed where no sounding is within ten rows.
_MIN_TARE = 12.0  # mGal; turns and rough seas leave smaller steps
_TARE_RATIO = 10  # A tare must also exceed this many standard deviations of the steps in the whole cruise.
_TURN_ERROR = 5.0  # mGal that is added to the uncertainty of a tare in a turn
_MAX_GAP_S = 2400  # No tare is sought across a longer gap in gravity, as the anomaly's trend is unknown there.
_SPREAD_FRACTION = 0.3  # The filters spread a step over this fraction of their combined width on either side.
_MINUTE = np.timedelta64(1, "m")
_EDIT_MARGIN = 10 * _MINUTE  # A shift that starts or ends this near to a tare is taken to correct it.

# The meter's clock
_TURN_RATE = 0.3  # mGal a minute; a faster change of the Eötvös correction is a turn
_MIN_TURN_POWER = 0.5  # The turns' squared curvatures must sum to this, in (mGal/min²)². One turn of 10 mGal is enough.
_MAX_LAG_MINUTES = 14 * 60  # Lags are tried up to the largest offset of a time zone.
_MIN_CLOCK_ERROR_S = 30  # A smaller error matters only within turns.
_MAX_RESIDUAL = 0.25  # At the right lag, gravity cancels all but this fraction of the power of the turns.
_MIN_IMPROVEMENT = 0.01  # A lag is reported only if its residual is this much smaller than the residual at zero lag.


def flag_impossible(track: xr.Dataset) -> xr.Dataset:
    """Flag anomalies that are outside physical limits. Their values stay, to show the cause."""
    if "faa" not in track:
        return track
    faa = track.faa.values
    large, steep = np.abs(faa) > _MAX_ANOMALY, _too_steep(track) & np.isfinite(faa)
    result = assign_flag(track, MinuteFlag.IMPOSSIBLE, large | steep, replace=True)
    record_step(result.attrs, "physical_limits", largest=_MAX_ANOMALY, steepest=_MAX_GRADIENT)
    for marked, what, advice in (
        (large, f"is over {_MAX_ANOMALY:g} mGal", "Check the meter's scale and bias, and the ties."),
        (steep, f"changes by over {_MAX_GRADIENT:g} mGal a kilometre", "Check the meter and the navigation there."),
    ):
        if marked.any():
            first = track.time.values[marked.argmax()].astype("M8[m]")
            where = f"{pluralize(int(marked.sum()), 'row')}, the first at {first}"
            problem = f"The anomaly {what}, which is physically impossible. It is flagged on {where}. {advice}"
            add_problem(result.attrs, "impossible_anomaly", problem)
    return result


def _too_steep(track: xr.Dataset) -> Array:
    """Mark the rows near a change of the anomaly that is too steep for any geology."""
    faa, lat, lon = track.faa.values, track.lat.values, track.lon.values
    rows = np.flatnonzero(np.isfinite(faa + lat + lon))
    if len(rows) < 2:
        return np.zeros(len(faa), bool)
    kilometres = np.abs(displacements(lat[rows], lon[rows])) / 1000
    jumps = np.flatnonzero(np.abs(np.diff(faa[rows])) > _NOISE_MGAL + _MAX_GRADIENT * kilometres)
    if not len(jumps):
        return np.zeros(len(faa), bool)
    times = monotonic_seconds(track)
    jump_times = times[np.union1d(rows[jumps], rows[jumps + 1])]
    edges, after = np.r_[-np.inf, jump_times, np.inf], np.searchsorted(jump_times, times)
    since, until = times - edges[after], edges[after + 1] - times
    return (np.minimum(since, until) <= _FAULT_SPREAD_S) | (since + until <= _MIN_GOOD_SPAN_S)


class Tare(NamedTuple):
    """A sudden, lasting step in a gravimeter's readings."""

    time: np.datetime64
    size: float  # mGal
    uncertainty: float  # mGal; it is largest in a turn, where the trend of the anomaly changes
    start: np.datetime64  # the first time that the filters spread the step to
    end: np.datetime64  # the last such time


def flag_tares(track: xr.Dataset) -> xr.Dataset:
    """Report each tare, and flag everything from the first one onward. The values stay, to show the step."""
    if not {"faa", "raw_gravity"} & set(track.data_vars):
        return track
    tares, time = known_tares(track), row_times(track)
    after = time >= tares[0].start if tares else np.zeros(len(time), bool)
    result = assign_flag(track, MinuteFlag.TARE, after, replace=True)
    stored = [
        [str(tare.time), tare.size - _edited_shift(tare, track), tare.uncertainty, str(tare.start), str(tare.end)]
        for tare in tares
    ]
    record_step(result.attrs, "find_tares", **({"tares": stored} if stored else {}))
    for tare in tares:
        add_problem(
            result.attrs,
            "tare",
            f"Gravity steps by {tare.size:+.1f} ± {tare.uncertainty:.1f} mGal at {tare.time.astype('M8[m]')}, too "
            "sharply to be geology, so the meter had a tare. All later gravity is flagged. suggested_edits() gives "
            "the edits that remove it.",
        )
    return result


def known_tares(track: xr.Dataset) -> list[Tare]:
    """List the tares that are found in the track, and the tares in its history whose minutes have since been removed.

    Deleting the minutes of a tare, or selecting later ones, does not correct what follows it. Only a shift does.
    """
    found, remembered = find_tares(track), []
    measured = track.time.values[np.isfinite(_anomaly_for_tares(track))]
    for time, size, error, start, end in (step_settings(track.attrs, "find_tares") or {}).get("tares", ()):
        tare = Tare(np.datetime64(time), size, error, np.datetime64(start), np.datetime64(end))
        tare = tare._replace(size=size + _edited_shift(tare, track))
        rows_left = ((measured >= tare.start) & (measured <= tare.end)).sum()
        has_all_minutes = rows_left >= (tare.end - tare.start) // _MINUTE
        is_found = any(other.start <= tare.time <= other.end for other in found)
        if abs(tare.size) > _MIN_TARE and not has_all_minutes and not is_found:
            remembered.append(tare)
    # Tares that cancel each other spoil only the data between them.
    if remembered and abs(sum(tare.size for tare in remembered)) < _MIN_TARE:
        remembered = remembered if ((measured > remembered[0].end) & (measured < remembered[-1].start)).any() else []
    return sorted(found + remembered)


def _edited_shift(tare: Tare, track: xr.Dataset) -> float:
    """Return the step in mGal that the edits in the track's history make across a tare."""
    total = 0.0
    for edit in all_step_settings(track.attrs, "edit"):
        for name, sign in (("start", 1), ("end", -1)):
            if edit[name] and tare.start - _EDIT_MARGIN <= parse_time(edit[name], track) <= tare.end + _EDIT_MARGIN:
                total += sign * edit["shift"]
    return total


def _anomaly_for_tares(track: xr.Dataset) -> Array:
    """Return an anomaly to search for tares. One from ``raw_gravity`` is preferred, as it is not blanked in turns."""
    gravity = track.faa.values if "faa" in track else np.full(track.sizes["time"], np.nan)
    if "raw_gravity" in track and "eotvos" in track:
        measured = track.raw_gravity.values + track.eotvos.values - normal_gravity(track.lat.values, 1967)
        return max(measured, gravity, key=lambda values: np.isfinite(values).sum())
    return gravity


def find_tares(track: xr.Dataset) -> list[Tare]:
    """Find the steps in gravity that last, and that are sharper than a cliff under that depth of water would give."""
    if not suspect_times(np.sort(track.time.values)).any() and not track.indexes["time"].is_monotonic_increasing:
        track = track.sortby("time")
    gravity, lat, lon = _anomaly_for_tares(track), track.lat.values, track.lon.values
    usable = np.isfinite(gravity + lat + lon) & ~is_flagged(track, MinuteFlag.METER_CLOCK | MinuteFlag.GPS_FAULT)
    if usable.sum() < 4:  # A step is measured from four records.
        return []
    widths = [max(track.attrs.get(f"{name}_s", 0), DEFAULTS[name]) for name in ("first_filter", "second_filter")]
    spread = _SPREAD_FRACTION * np.hypot(*widths)  # s
    times, depth = monotonic_seconds(track), np.full(len(lat), _DEFAULT_DEPTH_M)
    if "depth" in track and (sounded := track.depth.values > 0).any():
        near = dilate_mask(sounded, _SOUNDING_ROWS)
        depth[near] = np.interp(times[near], times[sounded], track.depth.values[sounded])
    times, gravity, depth = times[usable], gravity[usable], depth[usable]
    distance, turning = distance_sailed(lat[usable], lon[usable]), is_flagged(track, MinuteFlag.TURN)[usable]

    # A tare is a step that is too large over a short window, and that is still there over twice that window.
    sharp, lasting = _step_across(times, gravity, spread), _step_across(times, gravity, 2 * spread)
    min_size = max(_MIN_TARE, _TARE_RATIO * robust_sd(sharp.size))
    limit = np.maximum(min_size, _cliff_step(distance[sharp.rows], depth[1:])) + sharp.uncertainty
    is_tare = (np.abs(sharp.size) > limit) & (lasting.size * np.sign(sharp.size) > min_size + lasting.uncertainty)
    is_tare &= times[sharp.rows[2]] - times[sharp.rows[1]] <= _MAX_GAP_S

    # Each tare is placed at its largest change. A step distorts the trends near it, so a smaller one there is ignored.
    change = np.abs(np.diff(gravity) - lasting.trend * np.diff(times))
    candidates = [group[change[group].argmax()] for group in group_rows(is_tare, 1)]
    tares: dict[int, Tare] = {}
    for row in sorted(candidates, key=lambda row: -change[row]):
        if any(abs(times[row] - times[other]) <= 4 * spread for other in tares):
            continue
        size, span = float(lasting.size[row]), slice(lasting.rows[1, row], lasting.rows[2, row] + 1)
        uncertainty = float(lasting.uncertainty[row] + _TURN_ERROR * turning[lasting.rows[:, row]].any())
        rise = np.sign(size) * (np.diff(gravity[span]) - lasting.trend[row] * np.diff(times[span]))
        # The tare's time is the centre of the rise. Its span must also cover any gap at the largest change.
        centre = np.average(times[span][1:] - np.diff(times[span]) / 2, weights=rise.clip(0) ** 2)
        edges = min(centre, times[row] + 60) - 2 * spread, max(centre, times[row + 1] - 60) + 2 * spread
        time, start, end = as_time(np.round([centre, *edges]))
        tares[row] = Tare(time, size, uncertainty, start, end)
    return sorted(tares.values())


class _StepEstimate(NamedTuple):
    """For each interval between two records, the change in gravity across it that the trend does not explain."""

    size: Array
    uncertainty: Array  # from the difference between the trends on its two sides
    trend: Array  # mGal/s
    rows: Array  # the four records used, which are the ends of the flanks before and after the interval


def _step_across(times: Array, values: Array, window: float) -> _StepEstimate:
    """Compare the values ``window`` seconds before and after each interval. The next ``window`` gives the trend."""
    before = (np.searchsorted(times, times[:-1] - window, "right") - 1).clip(0)
    after = np.searchsorted(times, times[1:] + window).clip(max=len(times) - 1)
    earlier = (np.searchsorted(times, times[before] - window, "right") - 1).clip(0)
    later = np.searchsorted(times, times[after] + window).clip(max=len(times) - 1)
    rows = np.array([earlier, before, after, later])
    elapsed, change = np.diff(times[rows], axis=0), np.diff(values[rows], axis=0)
    slopes = change[::2] / elapsed[::2].clip(1)
    slopes = np.where(elapsed[::2] > 0, slopes, slopes[::-1])  # At an end of the record, one flank serves for both.
    trend = slopes.mean(axis=0)
    return _StepEstimate(change[1] - trend * elapsed[1], np.abs(slopes[1] - slopes[0]) / 2 * elapsed[1], trend, rows)


def _cliff_step(distance: Array, depth: Array) -> Array:
    """Return the mGal that `_step_across` would find over the sharpest cliff, from its records' distances in m."""
    half, flank = (distance[2] - distance[1]) / 2, (distance[1] - distance[0] + distance[3] - distance[2]).clip(1) / 2
    inner, outer = np.arctan(np.array([half, half + flank]) / (depth + _CLIFF_HEIGHT_M / 2))
    return 2 * _CLIFF_MGAL / np.pi * (inner - half * (outer - inner) / flank)


def flag_meter_clock(track: xr.Dataset, applied_offset: float) -> xr.Dataset:
    """Flag gravity that responds to the ship's turns at the wrong time. The track has a row for every minute.

    Each unbroken stretch of gravity is judged alone, since a clock that is reset leaves a break. A stretch with no
    turn takes the offset of the stretch before it, plus any jump that `check_meter` found between them.
    ``applied_offset`` is the offset in s that has already been removed.
    """
    eotvos = np.where(is_flagged(track, MinuteFlag.GPS_FAULT), np.nan, track.eotvos.values)
    # Running means of 9 and 3 minutes leave the two equally smooth. Curvature is compared, as geology has little.
    gravity, response = _curvature(track.raw_gravity.values, 9), _curvature(eotvos, 3)
    turning = dilate_mask(np.abs(np.diff(eotvos, prepend=np.nan)) > _TURN_RATE, 3) & np.isfinite(response)
    turns = np.pad(np.where(turning, response, 0), _MAX_LAG_MINUTES)
    starts, ends = stretches(np.isfinite(gravity))
    lags = [_lag(gravity[a:b], turns[a : b + 2 * _MAX_LAG_MINUTES]) for a, b in zip(starts, ends, strict=True)]
    known_jumps, times = np.zeros(len(starts)), monotonic_seconds(track)
    for jump in all_step_settings(track.attrs, "meter_clock_step"):
        known_jumps += jump["seconds"] * (times[starts] + applied_offset > jump["time"])
    offsets = pd.Series(lags - known_jumps).ffill().bfill().fillna(0).to_numpy() + known_jumps
    offsets = np.where(np.abs(offsets) < _MIN_CLOCK_ERROR_S, 0, offsets)
    wrong = np.zeros(track.sizes["time"], bool)
    for start, end in zip(starts[offsets != 0], ends[offsets != 0], strict=True):
        wrong[start:end] = True
    wrong = dilate_mask(wrong, 5) & np.isfinite(track.raw_gravity.values)  # Include the rows that the window cut off.
    result = assign_flag(track, MinuteFlag.METER_CLOCK, wrong)
    record_step(result.attrs, "check_meter_clock")
    if wrong.any():
        offset = float(np.median(offsets[offsets != 0]))
        advice = "The error varies along the log, so no single value of meter_clock corrects it."
        if np.abs(offsets - offset).max() < _MIN_CLOCK_ERROR_S:
            result.attrs["implied_meter_clock"] = round(applied_offset + offset)
            advice = f"meter_clock={round(applied_offset + offset)} corrects it."
        add_problem(
            result.attrs,
            "meter_clock",
            f"The meter's clock is {abs(offset):,.0f} s {'ahead' if offset > 0 else 'behind'}, judging by when it responds "
            f"to turns or by a jump in its timestamps. Gravity is flagged on {pluralize(int(wrong.sum()), 'row')}. {advice}",
        )
    return result


def _curvature(values: Array, points: int) -> Array:
    """Return the second difference of a running mean. It is empty wherever the window is not full."""
    padded = np.pad(values, points // 2 + 1, constant_values=np.nan)
    return np.diff(np.convolve(padded, np.full(points, 1 / points), "valid"), 2)


def _lag(gravity: Array, turns: Array) -> float:
    """Return the seconds by which the curvature of gravity lags the Eötvös correction's, or NaN if no turn shows it.

    ``turns`` is the correction's curvature in turns, and zero elsewhere. It is `_MAX_LAG_MINUTES` longer at each end.
    """
    zero_lag_turns = turns[_MAX_LAG_MINUTES:-_MAX_LAG_MINUTES]
    if (zero_lag_power := (zero_lag_turns**2).sum()) < _MIN_TURN_POWER:
        return np.nan
    zero_lag_residual = ((gravity + zero_lag_turns)[zero_lag_turns != 0] ** 2).sum() / zero_lag_power
    if zero_lag_residual < _MIN_IMPROVEMENT:
        return 0.0
    # For each lag, find the fraction of the turns' power that is left when gravity is added to them.
    turn_power = np.correlate(turns**2, np.ones(len(gravity)))
    residual = turn_power + 2 * np.correlate(turns, gravity) + np.correlate(1.0 * (turns != 0), gravity**2)
    has_turns = turn_power >= max(_MIN_TURN_POWER, zero_lag_power / 10)  # Ignore lags that leave few turns in range.
    residual = np.where(has_turns, residual / turn_power.clip(_MIN_TURN_POWER), np.inf)
    # A survey's turns repeat, so of the lags that fit about equally well, the smallest is taken.
    inner = residual[1:-1]
    is_lowest = (inner <= residual[:-2]) & (inner <= residual[2:]) & (inner <= residual.min() + 2 * _MIN_IMPROVEMENT)
    best = min(1 + np.flatnonzero(is_lowest), key=lambda at: abs(at - _MAX_LAG_MINUTES), default=0)
    if not best or residual[best] > _MAX_RESIDUAL:
        return np.nan
    # A parabola through the three best lags gives the fraction of a minute.
    early, middle, late = residual[best - 1 : best + 2].clip(max=1)
    lag = 60 * (_MAX_LAG_MINUTES - best - (early - late) / (2 * (early - 2 * middle + late) or 1))
    return float(lag) if abs(lag) >= _MIN_CLOCK_ERROR_S and zero_lag_residual > 2 * middle + _MIN_IMPROVEMENT else 0.0
