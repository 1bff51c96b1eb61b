"""Where a track crosses itself, and how well its two visits agree. A step is the line between two fixes."""

from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from ..core.history import add_note, add_problem, record_step
from ..core.metadata import Array, Attrs, Data, inherit_attrs, one_dataset, pluralize, variable_attrs
from ..core.settings import suggest
from ..core.units import with_units
from ..errors import InputError
from .geodesy import KNOT, displacements, distance_sailed, unwrap_longitude, wrap_longitude
from .series import as_time, bracketing_rows, local_median, monotonic_seconds
from .variables import VARIABLES, MinuteFlag, as_track, is_flagged, name_of

# Why a crossover has no difference. The first two reasons depend on the track, and the others on the quantity compared.
ON_STATION, TRACK_GAP = "on station", "in a gap in the track"
IN_TURN, NO_VALUE = "in a turn", "with no value near"

# A ship is on station if it stays within this distance for half an hour, which is about half a knot.
_STATION_EXTENT_M = 500
_STATION_MINUTES, _SHORT_STOP_MINUTES = 30, 10
_WANDERING_RATIO = 3  # In a short stop, the path is this many times its extent. A circle gives only 2.2.
_ALWAYS_BRIDGED_S = 300  # Values are interpolated across any gap this short, as a gravity filter is wider.
_NEVER_BRIDGED_S = 3600  # Values are never interpolated across a longer gap, however sparsely they were logged.
_MAX_KNOTS = 30  # No research ship is this fast, so a faster step is a jump in position.
_MIN_GAP_M = 700  # Length alone never makes a shorter step a gap, as a ship strays little within it.
_GAP_STEP_RATIO = 4.5  # A gap is over this many median steps long. The half avoids ties between evenly spaced fixes.
_MAX_GAP_M = 100_000  # Across a longer gap, a straight line says nothing of where the ship went.
_MIN_SPACING_S, _MIN_SPACING_M = 30, 100  # Fixes that are closer than both of these add only noise to the search.
_EARTH_RADIUS_M = 6_371_000
_PAIRS_AT_ONCE = 200_000  # Pairs of steps are tested in chunks of this size, to bound the memory.


class _TrackArrays(NamedTuple):
    """The columns of one track that a comparison needs."""

    lat: Array
    lon: Array  # unwrapped
    times: Array  # s since 1970
    values: Array  # the quantity that is compared
    turning: Array  # True where the ship is turning


class _Crossings(NamedTuple):
    """The result of a search, which depends only on the positions."""

    rows: Array  # the two fractional record numbers of each crossing
    skipped: Array  # ON_STATION or TRACK_GAP if the crossing cannot be used, and otherwise ""
    notes: list[str]  # messages about the parts of the track that were not searched


def crossovers(track: Data, name: str = "faa", at: Data | None = None, other: Data | None = None) -> xr.Dataset:
    """Return the difference in a quantity, later minus earlier, at each place where the track crosses itself.

    Each visit's value is interpolated between the nearest records that have one, but not across a long gap or a
    flagged turn. Where that fails, or the ship was on station, ``difference`` is empty and ``skipped`` says why;
    ``attrs["problems"]`` counts these.

    Parameters
    ----------
    track
        Records with ``lat`` and ``lon`` in degrees, in their true order. Repeated or backward timestamps are tolerated.
    name
        The quantity to compare. Default: ``faa``.
    at
        An earlier result of this function for the same positions. Its crossings are used, with no new search.
    other
        A second cruise. Only crossovers between the two are then found, and ``difference`` is ``other`` minus ``track``.
        The median difference is ``offset``. Subtract it from ``other`` to bring that cruise to the level of ``track``.

    Returns
    -------
    xarray.Dataset
        On ``crossover``: ``lat`` and ``lon`` in degrees, ``difference`` in the quantity's unit, and ``skipped``; and for
        each ``visit``, its time ``when``, its fractional record number ``row``, and its ``line`` if the track has lines.
        ``number``, ``mean``, ``sd`` and ``rms`` describe the differences that exist.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> track = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=4, freq="5min")})
    >>> track["lat"] = "time", [0, 0.01, 0.01, 0]  # the two diagonals of a square
    >>> track["lon"] = "time", [0, 0.01, 0, 0.01]
    >>> track["faa"] = "time", [10, 10, 13, 13]
    >>> found = sw.crossovers(track)
    >>> found.lat.item(), found.lon.item(), found.difference.item()
    (0.005, 0.005, 3.0)
    """
    track = as_track(track, "lat", "lon")
    other = None if other is None else as_track(other, "lat", "lon")
    if other is not None and name in track and name in other and (unit := track[name].attrs.get("units")):
        other = with_units(other, **{name: unit})
    first = _track_arrays(track, name)
    second = first if other is None else _track_arrays(other, name)
    if at is not None:
        search = _reuse_search(one_dataset(at), (len(first.times), len(second.times)), other is not None)
    elif other is not None:
        search = _search_between(first, second)
    else:
        search = _search(first.lat, first.lon, first.times)

    compared = f"{name}, later minus earlier" if other is None else f"{name}, second cruise minus first"
    units = track[name].attrs.get("units", "1")
    found = _differences(first, second, search, variable_attrs(compared, units))
    skipped = found.skipped.values
    known = found.difference.values[skipped == ""]
    found = found.assign(_statistics(known, units))

    visited = (track, track if other is None else other)
    if any("line" in cruise for cruise in visited):
        lines = [_line_names(cruise, rows) for cruise, rows in zip(visited, search.rows.T, strict=True)]
        found["line"] = ("crossover", "visit"), np.column_stack(lines), VARIABLES["line"]

    attrs = inherit_attrs(cruise.attrs for cruise in (track, other) if cruise is not None)
    record_step(attrs, "crossovers", name=name)
    attrs |= {"quantity": name, "search": "\n".join(search.notes)}
    if other is not None:
        found["offset"] = (), np.median(known) if len(known) else np.nan, variable_attrs(f"median of {compared}", units)
        formulas = track.attrs.get("formula"), other.attrs.get("formula")
        if name == "faa" and all(formulas) and formulas[0] != formulas[1]:
            problem = f"The offset includes the difference between the formulas of {formulas[0]} and {formulas[1]}."
            add_problem(attrs, "formula_mismatch", problem)
        if not len(skipped):
            add_problem(attrs, "no_crossovers", "The two tracks never cross, so they give no offset.")
    for note in search.notes:
        add_note(attrs, "not_searched", note)
    if len(known) < len(skipped):
        reasons, counts = np.unique(skipped[skipped != ""], return_counts=True)
        why = ", ".join(f"{count:,} {reason}" for reason, count in zip(reasons, counts, strict=True))
        problem = f"Skipped {counts.sum():,} of {pluralize(len(skipped), 'crossover')}: {why}."
        add_problem(attrs, "skipped_crossovers", problem)
    return found.assign_attrs(attrs)


def _line_names(track: xr.Dataset, rows: Array) -> Array:
    """Return the name of the line at each fractional record number, or "" if the track has no lines."""
    if "line" not in track:
        return np.full(len(rows), "", object)
    return track.line.values[rows.round().astype(int)].astype(object)


def _differences(first: _TrackArrays, second: _TrackArrays, search: _Crossings, description: Attrs) -> xr.Dataset:
    """Return each crossing's place and times, and its second value minus its first, or why there is none."""
    earlier, later = search.rows.T
    reasons = np.array([_why_no_value(first, earlier), _why_no_value(second, later)])
    in_turn, no_value = (reasons == IN_TURN).any(axis=0), (reasons == NO_VALUE).any(axis=0)
    skipped = np.select([search.skipped != "", in_turn, no_value], [search.skipped, IN_TURN, NO_VALUE], "")
    difference = _interpolate(second.values, later) - _interpolate(first.values, earlier)
    difference[skipped != ""] = np.nan
    when = np.column_stack([_interpolate(first.times, earlier), _interpolate(second.times, later)])
    variables = {
        "lat": ("crossover", _interpolate(first.lat, earlier), VARIABLES["lat"]),
        "lon": ("crossover", wrap_longitude(_interpolate(first.lon, earlier)), VARIABLES["lon"]),
        "difference": ("crossover", difference, description),
        "skipped": ("crossover", skipped, variable_attrs("why there is no difference")),
        "row": (("crossover", "visit"), search.rows, variable_attrs("fractional record number")),
        "when": (("crossover", "visit"), as_time(when), {"long_name": "time (UTC)"}),
    }
    return xr.Dataset(variables)


def _statistics(differences: Array, units: str) -> dict[str, xr.Variable]:
    values = differences if len(differences) else np.array([np.nan])
    return {
        "number": xr.Variable((), len(differences), variable_attrs("crossovers with a difference")),
        "mean": xr.Variable((), values.mean(), variable_attrs("mean of the differences", units)),
        "sd": xr.Variable((), values.std(), variable_attrs("sd of the differences", units)),
        "rms": xr.Variable((), np.sqrt((values**2).mean()), variable_attrs("rms of the differences", units)),
    }


def _track_arrays(track: xr.Dataset, name: str) -> _TrackArrays:
    """Take the columns that comparing ``name`` needs, or raise an `InputError` if it is not a numeric variable."""
    numeric = [str(key) for key, values in track.items() if values.dims == ("time",) and values.dtype.kind in "fiu"]
    if name not in numeric:
        raise InputError(f"{name_of(track)} has no {name} to compare. {suggest(name, numeric)}")
    lat, lon = track.lat.values, unwrap_longitude(track.lon.values)
    return _TrackArrays(lat, lon, monotonic_seconds(track), track[name].values, is_flagged(track, MinuteFlag.TURN))


def _search_between(first: _TrackArrays, second: _TrackArrays) -> _Crossings:
    """Search two tracks as one, and keep the crossings that have a visit in each."""
    # The second track's times are moved to follow the first's, so that time increases throughout.
    lat, lon = np.r_[first.lat, second.lat], unwrap_longitude(np.r_[first.lon, second.lon])
    search = _search(lat, lon, np.r_[first.times, second.times - second.times[0] + first.times[-1] + _ALWAYS_BRIDGED_S])
    count, with_position = len(first.lat), np.flatnonzero(np.isfinite(lat + lon))
    end = with_position[with_position < count].max(initial=-1)
    start = with_position[with_position >= count].min(initial=len(lat))
    between = (search.rows[:, 0] <= end) & (search.rows[:, 1] >= start)
    return _Crossings(search.rows[between] - [0, count], search.skipped[between], [])


def _reuse_search(at: xr.Dataset, records: tuple[int, int], between: bool) -> _Crossings:
    """Take the crossings from an earlier result, if it has the same kind (one track or ``between`` two) and length."""
    if "row" not in at or ("offset" in at) != between or (at.row.values > np.subtract(records, 1)).any():
        raise InputError("at= is not a result of crossovers for this track. Leave it out to search again.")
    rows = at.row.values.reshape(-1, 2)
    skipped = at.skipped.values.reshape(-1).astype(str) if "skipped" in at else np.full(len(rows), "")
    track_reasons = np.where(np.isin(skipped, (ON_STATION, TRACK_GAP)), skipped, "")
    return _Crossings(rows, track_reasons, at.attrs.get("search", "").splitlines())


def _interpolate(values: Array, rows: Array) -> Array:
    """Interpolate to fractional record numbers, from the records that have a value."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(rows, known, values[known]) if len(known) else np.full(rows.shape, np.nan)


def _why_no_value(records: _TrackArrays, rows: Array) -> Array:
    """Return why the quantity cannot be interpolated to each fractional record number, or "" where it can."""
    known, times, turning = np.flatnonzero(np.isfinite(records.values)), records.times, records.turning
    if len(known) < 2:
        return np.full(len(rows), NO_VALUE)
    before, after = bracketing_rows(known, rows)
    outside, bridged = (rows < before) | (rows > after), after - before > 1
    span = times[after] - times[before]
    spacing = local_median(np.diff(times[known]))[np.minimum(np.searchsorted(known, before), len(known) - 2)]
    is_long_gap = span > np.clip(3 * spacing, _ALWAYS_BRIDGED_S, _NEVER_BRIDGED_S)
    turn_count = np.r_[0, np.cumsum(turning)]
    # Blame a turn only if values are missing in it, and not if the quantity is always this sparse.
    lost_in_turn = (
        bridged & (is_long_gap | (spacing <= _ALWAYS_BRIDGED_S)) & (turn_count[after + 1] > turn_count[before])
    )
    # Blame a long gap on a turn only if the crossing itself is in one.
    lost_in_turn &= ~is_long_gap | turning[rows.round().astype(int)]
    return np.select([lost_in_turn, outside | (bridged & is_long_gap)], [IN_TURN, NO_VALUE], "")


def _search(lat: Array, lon: Array, times: Array) -> _Crossings:
    """Find every crossing of a track whose longitudes are unwrapped."""
    rows = np.flatnonzero(np.isfinite(lat + lon))
    if len(rows) < 4:
        return _Crossings(np.empty((0, 2)), np.empty(0, str), [])
    path = distance_sailed(lat[rows], lon[rows])
    # Thin the fixes, but keep the last one before each gap.
    distinct = (np.diff(times[rows] // _MIN_SPACING_S) != 0) | (np.diff(path // _MIN_SPACING_M) != 0)
    precedes_gap = np.diff(times[rows]) > _MIN_SPACING_S
    rows = rows[np.r_[True, distinct[:-1] | precedes_gap[1:], True]]

    # Each stay on station becomes one straight step, from its first record to its last.
    on_station = _on_station(lat[rows], lon[rows], times[rows])
    kept = ~np.r_[False, on_station[:-1] & on_station[1:], False]
    rows, on_station = rows[kept], on_station[kept[:-1]]
    lat, lon, elapsed = lat[rows], lon[rows], np.diff(times[rows])
    length = np.abs(displacements(lat, lon))
    median_length = local_median(length)
    # A wrong timestamp can create a false gap or hide one, so the step's length is always checked too.
    gap = (elapsed > np.maximum(_ALWAYS_BRIDGED_S, 3 * local_median(elapsed))) & (length > 2 * median_length)
    gap |= length > np.maximum(_MIN_GAP_M, _GAP_STEP_RATIO * median_length)
    jump = gap & ((length > _MAX_KNOTS * KNOT * elapsed) | (length > _MAX_GAP_M))

    step_pairs = _intersections(lat, lon, length, np.flatnonzero(~jump & (length > 0)))
    travelled = np.diff(_interpolate(np.r_[0, np.cumsum(length)], step_pairs))[:, 0]
    step_pairs = step_pairs[travelled > _STATION_EXTENT_M]  # A smaller loop counts as one visit.
    step = np.minimum(step_pairs.astype(int), len(length) - 1)
    skipped = np.select([on_station[step].any(axis=1), gap[step].any(axis=1)], [ON_STATION, TRACK_GAP], "")
    notes = []
    if on_station.any():
        notes.append(f"Not searched for crossovers: {elapsed[on_station].sum() / 3600:,.1f} hours on station.")
    if jump.any():
        notes.append(f"Not searched for crossovers: {pluralize(jump.sum(), 'jump')} in position.")
    return _Crossings(_interpolate(rows, step_pairs), skipped, notes)


def _on_station(lat: Array, lon: Array, times: Array) -> Array:
    """Mark the steps within any half hour spent in one place, or any ten minutes spent wandering in one place."""
    # A gap in the records is shortened, so that it is not mistaken for a stay.
    minutes = np.r_[0, np.cumsum(np.clip(np.diff(times), 0, _ALWAYS_BRIDGED_S))] / 60
    grid = np.arange(np.ceil(minutes[-1]) + 1)
    moves = np.r_[0, displacements(lat, lon)]
    place, path = (np.interp(grid, minutes, np.cumsum(part)) for part in (moves, np.abs(moves)))

    def running_range(values: Array, span: int) -> Array:
        highest = scipy.ndimage.maximum_filter1d(values, span + 1, mode="constant", cval=np.inf)
        return highest - scipy.ndimage.minimum_filter1d(values, span + 1)

    on_station = np.zeros(len(grid), bool)
    for span in (_STATION_MINUTES, _SHORT_STOP_MINUTES):
        extent = np.hypot(running_range(place.real, span), running_range(place.imag, span))
        stays = extent < _STATION_EXTENT_M
        if span == _SHORT_STOP_MINUTES:
            stays &= running_range(path, span) > _WANDERING_RATIO * extent
        on_station |= scipy.ndimage.maximum_filter1d(stays, span + 1)
    at_record = on_station[minutes.round().astype(int)]
    return at_record[:-1] & at_record[1:]


def _intersections(lat: Array, lon: Array, length: Array, used: Array) -> Array:
    """Return where the steps numbered in ``used`` cross each other, as sorted pairs of fractional step numbers."""
    if not len(used):
        return np.empty((0, 2))
    # Long steps are cut into pieces, so that one small radius finds the neighbours of fast and slow lines alike.
    piece = 1.5 * max(np.median(length[used]), length[used].mean() / 4)
    pieces = np.ceil(length[used] / piece).astype(int)
    step_of_piece = np.repeat(used, pieces)
    within = np.arange(len(step_of_piece)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    middle = step_of_piece + (within + 0.5) / np.repeat(pieces, pieces)
    north, east = np.radians(_interpolate(lat, middle)), np.radians(_interpolate(lon, middle))
    on_sphere = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    # The middles of two pieces that cross are within one piece's length. 2% more allows for the Earth's flattening.
    pairs = scipy.spatial.KDTree(_EARTH_RADIUS_M * on_sphere).query_pairs(1.02 * piece, output_type="ndarray")
    found = []
    for chunk in np.array_split(pairs, 1 + len(pairs) // _PAIRS_AT_ONCE):
        first, second = step_of_piece[chunk].T
        apart = second - first > 1  # a step meets the next, but does not cross it
        found.append(_step_crossings(lat, lon, first[apart], second[apart]))
    step_pairs = np.concatenate(found)
    return step_pairs[np.unique(step_pairs.round(6), axis=0, return_index=True)[1]]


def _step_crossings(lat: Array, lon: Array, first: Array, second: Array) -> Array:
    """Return the two fractional step numbers of each pair of steps that cross."""

    def vector(start: Array, end: Array) -> Array:
        return wrap_longitude(lon[end] - lon[start]) + 1j * (lat[end] - lat[start])

    def cross(one: Array, other: Array) -> Array:
        return (one.conj() * other).imag

    one, other, between = vector(first, first + 1), vector(second, second + 1), vector(first, second)
    area = cross(one, other)
    area[np.abs(area) <= 1e-6 * np.abs(one * other)] = np.nan  # These steps are parallel, to within rounding error.
    along = np.column_stack([cross(between, other) / area, cross(between, one) / area])
    along = along.round(9)  # so that a crossing at a record is neither missed nor found twice
    within_both = ((along >= 0) & (along <= 1)).all(axis=1)
    return (along + np.column_stack([first, second]))[within_both]
