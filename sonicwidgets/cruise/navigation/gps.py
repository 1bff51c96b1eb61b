"""From GPS fixes to a position every minute."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from ...core.history import add_note, add_problem, append_step, record_step
from ...core.metadata import Array, Data, format_list, inherit_attrs, pluralize
from ...errors import InputError
from ..geodesy import KNOT, displacements, unwrap_longitude, wrap_longitude
from ..series import as_time, in_order, rows_after_gaps, running_mean, seconds, sorted_seconds, stretches, time_grid
from ..variables import DIFFERENTIAL, as_track, assign_columns, non_negative, on_time

MAX_GAP = 180  # s; as in the report of R/V Ewing cruise EW9907, positions are not interpolated across a longer gap
SMOOTHING_POINTS = 9  # The report's running mean takes this many positions, 30 s apart.
_BLENDING_S = 3600  # The offset between two antennas fades over this time, so that 50 m gives 0.2 mGal of Eötvös error.
_OFFSET_POINTS = 4  # That offset is the mean over this many positions beside the gap.
_MIN_SCATTER_M = 25  # Any fix may depart from the track by this much.
_SCATTER_RATIO = 8  # A fix may also depart by this multiple of its receiver's median departure.
_TURN_ALLOWANCE = 0.03  # m/s²; multiplied by the time squared, this is how far a tight turn leaves a straight line
_MAX_EXCURSION_S = 60  # A piece of track beside a jump is dropped if it is shorter than this.
_MIN_JUMP_M = 50  # A lasting jump of this size leaves over 1 mGal in the Eötvös correction.
_MIN_FREEZE_S = 20  # A frozen receiver repeats one position for this long, and for three of its update intervals.
_UNDER_WAY_KNOTS = 2  # A ship cannot stop from this speed at once, nor reach it at once.
_MAX_SHIP_KNOTS = 25  # A repeated position that ends in a faster jump was frozen, whatever the speed log says.


class PositionJumps(NamedTuple):
    """The lasting jumps in one GPS receiver's positions."""

    time: Array  # s since 1970
    offset: Array  # m, as east + 1j * north


def clean_gps(
    fixes: Data,
    max_speed: float = 25,
    max_dop: float = 6,
    differential: bool | None = None,
    speed_log: Data | None = None,
) -> xr.Dataset:
    """Drop fixes that are out of order, imprecise, frozen, or too far from their neighbours for a ship to reach.

    Parameters
    ----------
    fixes
        One receiver's ``lat`` and ``lon`` in degrees, and perhaps its ``dop`` and ``quality``.
    max_speed
        The fastest that the ship can go, in knots. Default: 25.
    max_dop
        The largest horizontal dilution of precision to keep. Default: 6.
    differential
        True keeps only the differential fixes. Default: True if over half are differential, or over 90% in a
        log that has ``dop``.
    speed_log
        ``water_speed`` in knots. It tells a frozen receiver from a ship that has stopped. Without it, a repeated
        position counts as frozen if the ship was under way just before or just after.

    Returns
    -------
    xarray.Dataset
        The fixes that are left. The numbers dropped are in ``attrs["notes"]``.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> fixes = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=3, freq="10s")})
    >>> fixes = fixes.assign(lat=("time", [32.0] * 3), lon=("time", [135.0] * 3), dop=("time", [1, 9, 1]))
    >>> sw.clean_gps(fixes).attrs["notes"]
    'GPS: of 3 positions, dropped 1 with DOP over 6.'
    """
    fixes = as_track(fixes, "lat", "lon", allow_empty=True)
    fixes = fixes.isel(time=np.isfinite(fixes.lat.values + fixes.lon.values)).copy()
    max_speed, max_dop = non_negative(max_speed, "max_speed", "knots"), non_negative(max_dop, "max_dop")
    append_step(fixes.attrs, "clean_gps", max_speed=max_speed, max_dop=max_dop, differential=differential)
    times, keep = seconds(fixes), np.ones(fixes.sizes["time"], bool)
    faults = {"out of order": ~in_order(times)}
    if "dop" in fixes:
        faults[f"with DOP over {max_dop:g}"] = fixes.dop.values > max_dop
    if "quality" in fixes:
        not_differential = fixes.quality.values != DIFFERENTIAL
        if differential is None:
            max_fraction = 0.1 if "dop" in fixes else 0.5
            differential = not_differential.sum() < max_fraction * len(not_differential)
        faults["not differential"] = not_differential & differential
    dropped = {}
    for why, bad in faults.items():
        dropped[why] = int((bad & keep).sum())
        keep &= ~bad
    rows = np.flatnonzero(keep)
    starts, ends = _find_freezes(times[rows], fixes.lat.values[rows], fixes.lon.values[rows], speed_log)
    for start, end in zip(starts, ends, strict=True):
        keep[rows[start + 1 : end + 1]] = False
    name, dropped["frozen"] = fixes.attrs.get("stream", "GPS"), int((ends - starts).sum())
    if len(starts):
        first, last = (as_time(times[rows[edge]]).astype("M8[s]") for edge in (starts, ends))
        spans = format_list([f"{start} to {end}" for start, end in zip(first, last, strict=True)], 3)
        problem = f"{name} is frozen from {spans}, while the ship is under way. Those fixes are dropped."
        add_problem(fixes.attrs, "gps_fault", problem)
    is_excursion = _mark_excursions(times[keep], fixes.lat.values[keep], fixes.lon.values[keep], max_speed)
    dropped["needing excessive speed"] = int(is_excursion.sum())
    if reasons := ", ".join(f"{count:,} {why}" for why, count in dropped.items() if count):
        add_note(fixes.attrs, "dropped_fixes", f"{name}: of {pluralize(len(times), 'position')}, dropped {reasons}.")
    return fixes.isel(time=np.flatnonzero(keep)[~is_excursion])


def _find_freezes(times: Array, lat: Array, lon: Array, speed_log: Data | None) -> tuple[Array, Array]:
    """Return the first and last fix of each period in which the receiver repeats a position that the ship has left."""
    repeats = (lat[1:] == lat[:-1]) & (lon[1:] == lon[:-1])
    starts, ends = stretches(repeats)
    if not len(starts):
        return starts, ends
    update_intervals = np.diff(times[1:][~repeats])
    is_long = times[ends] - times[starts] >= max(
        _MIN_FREEZE_S, 3 * np.median(update_intervals) if len(update_intervals) else 0
    )
    starts, ends, path = starts[is_long], ends[is_long], np.r_[0, np.cumsum(displacements(lat, lon))]
    # The speed in the minute before and after shows whether the ship was under way.
    nearby = np.interp([times[starts] - 60, times[ends] + 60], times, path)
    knots = np.abs(nearby - path[starts]).max(axis=0) / (60 * KNOT)
    if speed_log is not None and len(starts):
        log = as_track(speed_log, "water_speed").dropna("time", subset=["water_speed"])
        firsts, lasts = (np.searchsorted(seconds(log), times[rows]) for rows in (starts, ends))
        for freeze, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
            if last > first and knots[freeze] < _MAX_SHIP_KNOTS:
                knots[freeze] = np.abs(log.water_speed.values[first:last]).mean()
    return starts[knots > _UNDER_WAY_KNOTS], ends[knots > _UNDER_WAY_KNOTS]


def find_position_jumps(fixes: xr.Dataset) -> PositionJumps:
    """Find where cleaned fixes jump to another track and stay on it."""
    if fixes.sizes["time"] < 3:
        return PositionJumps(np.empty(0), np.empty(0))
    offset, is_jump, _ = _classify_steps(seconds(fixes), fixes.lat.values, fixes.lon.values, _MAX_SHIP_KNOTS)
    is_jump &= np.abs(offset) > _MIN_JUMP_M
    return PositionJumps(seconds(fixes)[1:][is_jump], offset[is_jump])


def _classify_steps(times: Array, lat: Array, lon: Array, max_speed: float) -> tuple[Array, Array, Array]:
    """Return each step's departure in m from the local median velocity, whether it is a jump, and whether it is a gap."""
    step, elapsed = displacements(lat, lon), np.diff(times)
    velocity = step / elapsed
    east, north = (scipy.ndimage.median_filter(part, 9, mode="mirror") for part in (velocity.real, velocity.imag))
    offset = step - (east + 1j * north) * elapsed
    tolerance = max(_MIN_SCATTER_M, _SCATTER_RATIO * np.median(np.abs(offset))) + _TURN_ALLOWANCE * elapsed**2
    gap = elapsed > max(MAX_GAP, 3 * np.median(elapsed))
    too_fast = np.abs(step) > max_speed * KNOT * elapsed + _MIN_SCATTER_M
    return offset, too_fast | ((np.abs(offset) > tolerance) & ~gap), gap


def _mark_excursions(times: Array, lat: Array, lon: Array, max_speed: float) -> Array:
    """Mark the pieces of track, under a minute long, that begin or end with a jump."""
    if len(times) < 3:
        return np.zeros(len(times), bool)
    _, is_jump, gap = _classify_steps(times, lat, lon, max_speed)
    cuts = np.flatnonzero(is_jump | gap)
    first, last = np.r_[0, cuts + 1], np.r_[cuts, len(times) - 1]
    borders_jump = np.r_[False, is_jump[cuts]] | np.r_[is_jump[cuts], False]
    return np.repeat(borders_jump & (times[last] - times[first] < _MAX_EXCURSION_S), last - first + 1)


def interpolate_fixes(fixes: Data, every: float = 30, max_gap: float = MAX_GAP) -> xr.Dataset:
    """Interpolate positions at even times, on straight lines between the fixes.

    Parameters
    ----------
    fixes
        ``lat`` and ``lon`` in degrees, sorted by time, as `clean_gps` leaves them.
    every
        Positions are given at each multiple of this, in s. Default: 30.
    max_gap
        A gap of this length or more stays empty, in s. Default: 180.

    Returns
    -------
    xarray.Dataset
        ``lat`` and ``lon`` in degrees.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=2, freq="min")
    >>> fixes = xr.Dataset({"lat": ("time", [32.0, 32.002]), "lon": ("time", [135.0, 135.0])}, {"time": time})
    >>> sw.interpolate_fixes(fixes).lat.values.round(3).tolist()
    [32.0, 32.001, 32.002]
    """
    fixes = as_track(fixes, "lat", "lon", allow_empty=True)
    if not fixes.sizes["time"]:
        return fixes[["lat", "lon"]]
    times = sorted_seconds(fixes)
    every, max_gap = non_negative(every, "every", "s"), non_negative(max_gap, "max_gap", "s")
    grid = time_grid(times[0], times[-1], every)
    after = np.searchsorted(times, grid)
    lat, lon = np.interp(grid, times, fixes.lat.values), np.interp(grid, times, unwrap_longitude(fixes.lon.values))
    in_gap = (times[after] > grid) & (times[after] - times[after - 1] >= max_gap)
    lat[in_gap] = lon[in_gap] = np.nan
    result = on_time(as_time(grid), {"lat": lat, "lon": wrap_longitude(lon)}, dict(fixes.attrs))
    record_step(result.attrs, "interpolate_fixes", every=every, max_gap=max_gap)
    return result


def merge_receivers(receivers: Mapping[str, Data], every: float = 30) -> xr.Dataset:
    """Merge several GPS receivers into one track. At each time, the first receiver that has a position is used.

    A backup receiver is moved to meet the track at each end of the gap, since a jump between antennas would
    be mistaken for speed. The shift fades within an hour.

    Parameters
    ----------
    receivers
        What `interpolate_fixes` gave for each receiver, by name, the best first.
    every
        Only the positions at multiples of this time are used, in s. Default: 30.

    Returns
    -------
    xarray.Dataset
        ``lat`` and ``lon`` in degrees, and ``nav_source``, the name of the receiver that gave each.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=3, freq="30s")
    >>> spare = xr.Dataset({"lat": ("time", [32.0] * 3), "lon": ("time", [135.0] * 3)}, {"time": time})
    >>> best = spare.isel(time=[0, 1])  # it stops early
    >>> sw.merge_receivers({"best": best, "spare": spare}).nav_source.values.tolist()
    ['best', 'best', 'spare']
    """
    if not isinstance(receivers, Mapping):
        raise InputError("merge_receivers takes a dictionary of tracks by name, such as {'gp1': best, 'gp2': backup}.")
    every = non_negative(every, "every", "s")
    inputs = {name: as_track(track, "lat", "lon", allow_empty=True) for name, track in receivers.items()}
    tracks = {name: track for name, track in inputs.items() if track.sizes["time"]}
    if not tracks:
        raise InputError(f"No usable position is left in {', '.join(receivers) or 'the input'}. Check the GPS files.")
    ends = np.array([seconds(track)[[0, -1]] for track in tracks.values()])
    grid = time_grid(ends.min(), ends.max(), every)
    position = np.full((2, len(grid)), np.nan)  # lat and lon
    source = np.zeros(len(grid), int)  # the receiver's number, from 1; 0 for none
    for number, (name, track) in enumerate(tracks.items(), 1):
        candidate = np.full_like(position, np.nan)
        _, slots, rows = np.intersect1d(as_time(grid), as_time(seconds(track)), return_indices=True)
        if not len(rows):
            raise InputError(f"{name} has no position at a multiple of {every:g} s. Use interpolate_fixes first.")
        candidate[:, slots] = track.lat.values[rows], track.lon.values[rows]
        needed = (source == 0) & np.isfinite(candidate[0])
        separation = wrap_longitude(position - candidate)
        for start, end in zip(*stretches(needed), strict=True):
            shift = _blending_offset(separation, start, end, _BLENDING_S / every)
            position[:, start:end] = wrap_longitude(candidate[:, start:end] + shift)
        source[needed] = number
    # Interpolate a single missing position where one receiver stops and the next starts.
    before, here, after = source[:-2], source[1:-1], source[2:]
    between = 1 + np.flatnonzero((here == 0) & (before > 0) & (after > 0) & (before != after))
    across = wrap_longitude(position[:, between + 1] - position[:, between - 1])
    position[:, between] = wrap_longitude(position[:, between - 1] + across / 2)
    source[between] = source[between - 1]
    columns = {"lat": position[0], "lon": position[1], "nav_source": np.array(["", *tracks], object)[source]}
    return on_time(as_time(grid), columns, inherit_attrs(track.attrs for track in inputs.values()))


def _blending_offset(separation: Array, start: int, end: int, reach: float) -> Array:
    """Return the shift that joins a backup's rows to the track at both ends. It fades over ``reach`` rows."""
    rows, shift = np.arange(start, end), np.zeros((2, end - start))
    before, after = separation[:, max(start - _OFFSET_POINTS, 0) : start], separation[:, end : end + _OFFSET_POINTS]
    sides = [(edge, nearby) for edge, nearby in ((start - 1, before), (end, after)) if np.isfinite(nearby).any()]
    if len(sides) == 2:
        reach = min(reach, end - start + 1)
    for edge, nearby in sides:
        shift += np.nanmean(nearby, axis=1, keepdims=True) * np.maximum(1 - np.abs(rows - edge) / reach, 0)
    return shift


def smooth_track(track: Data, points: int = SMOOTHING_POINTS) -> xr.Dataset:
    """Average evenly spaced positions, and keep the whole minutes.

    Parameters
    ----------
    track
        ``lat`` and ``lon`` in degrees, from `interpolate_fixes` or `merge_receivers`.
    points
        Positions in each mean, which narrows beside a gap or an end. Default: 9.

    Returns
    -------
    xarray.Dataset
        The track at each whole minute, with ``lat`` and ``lon`` smoothed.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=5, freq="30s")
    >>> lat = [0, 0, 0.003, 0, 0]
    >>> track = xr.Dataset({"lat": ("time", lat), "lon": ("time", [135.0] * 5)}, {"time": time})
    >>> sw.smooth_track(track, points=3).lat.values.round(3).tolist()
    [0.0, 0.001, 0.0]
    """
    track = as_track(track, "lat", "lon", allow_empty=True).copy()
    append_step(track.attrs, "smooth_track", points=points)
    points, gaps = int(non_negative(points, "points")), rows_after_gaps(seconds(track))
    pieces = np.split(unwrap_longitude(track.lon.values) + 1j * track.lat.values, gaps)
    smooth = np.concatenate([running_mean(piece, points) for piece in pieces])
    track = assign_columns(track, lat=smooth.imag, lon=wrap_longitude(smooth.real))
    return track.isel(time=np.round(seconds(track)) % 60 == 0)
