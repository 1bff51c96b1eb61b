"""From GPS fixes to a position every minute."""

from collections.abc import Mapping

import numpy as np
import scipy
import xarray as xr

from ...errors import InputError
from ...metadata import Array, Data, counted, inherited, one_dataset, remark
from ..series import as_time, in_order, marks, running_mean, seconds, stretches
from ..variables import DIFFERENTIAL, KNOT, on_time, steps, unwrapped, with_columns, wrapped

MAX_GAP = 180  # s; the report interpolates across nothing longer
_EASING = 3600  # s; over this long, 50 m between two antennas is worth 0.2 mGal of Eötvös correction
_COMPARED = 4  # positions beside a gap, from which the distance between two antennas is taken


def clean_gps(fixes: Data, max_speed: float = 25, max_dop: float = 6, differential: bool | None = None) -> xr.Dataset:
    """Drop fixes that are out of order, imprecise, or too far from their neighbours for a ship to have got there.

    ``max_speed`` is in knots. A ``differential`` receiver loses its other fixes too; by default it is one
    if most of its fixes say so. The numbers dropped are in ``attrs["notes"]``.
    """
    fixes = one_dataset(fixes)
    fixes = fixes.isel(time=np.isfinite(fixes.lat.values + fixes.lon.values)).copy()
    times, keep = seconds(fixes), np.ones(fixes.sizes["time"], bool)
    faults = {"out of order": ~in_order(times)}
    if "dop" in fixes:
        faults[f"with DOP over {max_dop:g}"] = fixes.dop.values > max_dop
    if "quality" in fixes:
        other = fixes.quality.values != DIFFERENTIAL
        if differential is None:
            # Plain fixes were degraded on purpose in the Ewing's day; in NMEA logs they are nearly as good.
            differential = other.sum() < (0.1 if "dop" in fixes else 0.5) * len(other)
        faults["not differential"] = other & differential
    dropped = {}
    for why, bad in faults.items():
        dropped[why], keep = int((bad & keep).sum()), keep & ~bad
    jumps = _jumps(times[keep], fixes.lat.values[keep], fixes.lon.values[keep], max_speed)
    dropped["needing excessive speed"] = int(jumps.sum())
    if reasons := ", ".join(f"{count:,} {why}" for why, count in dropped.items() if count):
        name = fixes.attrs.get("stream", "GPS")
        remark(fixes.attrs, "notes", f"{name}: of {counted(len(times), 'position')}, dropped {reasons}.")
    return fixes.isel(time=np.flatnonzero(keep)[~jumps])


def _jumps(times: Array, lat: Array, lon: Array, max_speed: float) -> Array:
    """Mark the pieces of track, under a minute long, that the ship would have had to leap to or from."""
    if len(times) < 3:
        return np.zeros(len(times), bool)
    step, elapsed = steps(lat, lon), np.diff(times)
    velocity = step / elapsed
    real, imaginary = (scipy.ndimage.median_filter(part, 9, mode="mirror") for part in (velocity.real, velocity.imag))
    usual = real + 1j * imaginary
    surprise, gap = np.abs(step - usual * elapsed), elapsed > max(MAX_GAP, 3 * np.median(elapsed))
    slack = max(25, 8 * np.median(surprise)) + 0.03 * elapsed**2  # scatter, and what a tight turn adds
    leap = (np.abs(step) > max_speed * KNOT * elapsed + 25) | ((surprise > slack) & ~gap)
    cuts = np.flatnonzero(leap | gap)
    first, last = np.r_[0, cuts + 1], np.r_[cuts, len(times) - 1]
    touched = np.r_[False, leap[cuts]] | np.r_[leap[cuts], False]
    return np.repeat(touched & (times[last] - times[first] < 60), last - first + 1)


def interpolate_fixes(fixes: Data, every: float = 30, max_gap: float = MAX_GAP) -> xr.Dataset:
    """Positions at each multiple of ``every`` seconds, empty across gaps of ``max_gap`` seconds or more."""
    fixes = one_dataset(fixes)
    times = seconds(fixes)
    if not len(times):
        return fixes[["lat", "lon"]]
    grid = marks(times[0], times[-1], every)
    after = np.searchsorted(times, grid)
    lost = np.where((times[after] > grid) & (times[after] - times[after - 1] >= max_gap), np.nan, 0)
    lat, lon = (np.interp(grid, times, values) + lost for values in (fixes.lat.values, unwrapped(fixes.lon.values)))
    return on_time(as_time(grid), {"lat": lat, "lon": wrapped(lon)}, dict(fixes.attrs))


def merge_receivers(receivers: Mapping[str, xr.Dataset], every: float = 30) -> xr.Dataset:
    """At each time, the first receiver that has a position, named in ``nav_source``. Takes interpolated fixes.

    A receiver that stands in is moved to meet the track at each end of the gap, since a jump between antennas would
    pass for speed. The shift fades within an hour.
    """
    tracks = {name: track for name, track in receivers.items() if track.sizes["time"]}
    if not tracks:
        raise InputError(f"No usable position is left in {', '.join(receivers)}. Check the GPS files.")
    ends = np.array([seconds(track)[[0, -1]] for track in tracks.values()])
    grid = marks(ends.min(), ends.max(), every)
    position, source = np.full((2, len(grid)), np.nan), np.zeros(len(grid), int)
    for number, track in enumerate(tracks.values(), 1):
        known, own = np.isfinite(track.lat.values), np.full_like(position, np.nan)
        own[:, np.searchsorted(grid, seconds(track)[known] - 1e-3)] = track.lat.values[known], track.lon.values[known]
        needed = (source == 0) & np.isfinite(own[0])
        apart = wrapped(position - own)
        for start, end in zip(*stretches(needed), strict=True):
            position[:, start:end] = wrapped(own[:, start:end] + _easing(apart, start, end, _EASING / every))
        source[needed] = number
    # One receiver may stop just before a mark, and the next start just after it.
    between = (
        np.flatnonzero((source[1:-1] == 0) & (source[:-2] > 0) & (source[2:] > 0) & (source[:-2] != source[2:])) + 1
    )
    position[:, between] = wrapped(
        position[:, between - 1] + wrapped(position[:, between + 1] - position[:, between - 1]) / 2
    )
    source[between] = source[between - 1]
    columns = {"lat": position[0], "lon": position[1], "nav_source": np.array(["", *tracks], object)[source]}
    return on_time(as_time(grid), columns, inherited(track.attrs for track in receivers.values()))


def _easing(apart: Array, start: int, end: int, reach: float) -> Array:
    """What to add to the rows from ``start`` to ``end``, given how far ``apart`` two tracks are on either side."""
    rows, shift = np.arange(start, end), np.zeros((2, end - start))
    sides = [(start - 1, apart[:, max(start - _COMPARED, 0) : start]), (end, apart[:, end : end + _COMPARED])]
    sides = [(edge, beside) for edge, beside in sides if np.isfinite(beside).any()]
    if len(sides) == 2:
        reach = min(reach, end - start + 1)
    for edge, beside in sides:
        shift += np.nanmean(beside, axis=1, keepdims=True) * np.maximum(1 - np.abs(rows - edge) / reach, 0)
    return shift


def smooth_track(track: xr.Dataset, points: int = 9) -> xr.Dataset:
    """Average evenly spaced positions over ``points``, and keep the whole minutes."""
    lat, lon = running_mean(track.lat.values, points), running_mean(unwrapped(track.lon.values), points)
    return with_columns(track, lat=lat, lon=wrapped(lon)).isel(time=np.round(seconds(track)) % 60 == 0)
