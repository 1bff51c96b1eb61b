"""Where a track crosses itself, and how well its two visits agree."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ..core.history import add_note, add_problem, record_step
from ..core.metadata import Array, Attrs, Data, inherit_attrs, one_dataset, pluralize, variable_attrs
from ..core.settings import suggest
from ..core.units import with_units
from ..errors import InputError
from .geodesy import KNOT, displacements, unwrap_longitude, wrap_longitude
from .series import as_time, bracketing_rows, local_median, monotonic_seconds
from .variables import VARIABLES, MinuteFlag, as_track, is_flagged, name_of

# Why a crossover has no difference. The first two belong to the track, the others to the quantity.
ON_STATION, TRACK_GAP = "on station", "in a gap in the track"
IN_TURN, NO_VALUE = "in a turn", "with no value near"

_STATION_M = 500  # a ship that stays within this for half an hour makes about half a knot, less than any survey
_STATION_MINUTES, _SHORT_STOP_MINUTES = 30, 10
_WANDERING = 3  # path over extent; a full circle gives 2.2, and scattered fixes give more
_BRIDGED_S = 300  # shorter than a gravity filter, so little can hide in it
_SPARSEST_S = 3600  # values further apart than this say little of what lies between
_JUMP_KNOTS = 30  # no research ship is this fast
_SHORTEST_GAP_M = 700  # a ship strays little from a straight line this short
_GAP_STRIDES = 4.5  # five records' travel or more; a whole number would split gaps of one size by chance
_LONGEST_GAP_M = 100_000  # beyond this, a straight line says nothing of where the ship went
_FINEST_S, _FINEST_M = 30, 100  # fixes closer than both add only noise to the search
_EARTH_RADIUS_M = 6_371_000
_PAIRS_AT_ONCE = 200_000  # to bound the memory


class _Records(NamedTuple):
    lat: Array
    lon: Array  # unwrapped
    clock: Array
    values: Array
    turning: Array


class _Search(NamedTuple):
    rows: Array  # the two fractional record numbers of each crossing
    skipped: Array  # why the track rules it out, or ""
    notes: list[str]


def crossovers(track: Data, name: str = "faa", at: Data | None = None, other: Data | None = None) -> xr.Dataset:
    """Return the difference in a quantity, later less earlier, at each place where the track crosses itself.

    Each visit's value is interpolated between the nearest records that have one, but not across a long gap or a
    flagged turn. Where that fails, or the ship was on station, ``difference`` is empty and ``skipped`` says why;
    ``attrs["problems"]`` counts these.

    Parameters
    ----------
    track
        Records with ``lat`` and ``lon`` in degrees, in their true order. Damaged timestamps do no harm.
    name
        The quantity to compare. Default: ``faa``.
    at
        An earlier result for the same positions, to save the search.
    other
        A second cruise. The crossovers are then those between the two, and ``difference`` is ``other`` less ``track``.
        Their median is the ``offset``: take it from ``other`` to bring that to the level of ``track``.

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
    first = _records(track, name)
    second = first if other is None else _records(other, name)
    if at is not None:
        search = _earlier_search(one_dataset(at), (len(first.clock), len(second.clock)), other is not None)
    elif other is not None:
        search = _search_between(first, second)
    else:
        search = _search(first.lat, first.lon, first.clock)

    compared = f"{name}, later less earlier" if other is None else f"{name}, second cruise less first"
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
            add_problem(
                attrs,
                "formula_mismatch",
                f"The offset includes that of the formulas of {formulas[0]} and {formulas[1]}.",
            )
        if not len(skipped):
            add_problem(attrs, "no_crossovers", "The two tracks never cross, so they give no offset.")
    for note in search.notes:
        add_note(attrs, "not_searched", note)
    if len(known) < len(skipped):
        reasons, counts = np.unique(skipped[skipped != ""], return_counts=True)
        why = ", ".join(f"{count:,} {reason}" for reason, count in zip(reasons, counts, strict=True))
        add_problem(
            attrs, "skipped_crossovers", f"Skipped {counts.sum():,} of {pluralize(len(skipped), 'crossover')}: {why}."
        )
    return found.assign_attrs(attrs)


def _line_names(track: xr.Dataset, rows: Array) -> Array:
    return (
        track.line.values[rows.round().astype(int)].astype(object)
        if "line" in track
        else np.full(len(rows), "", object)
    )


def _differences(first: _Records, second: _Records, search: _Search, description: Attrs) -> xr.Dataset:
    """Return each crossing's place and times, and its second value minus its first, or why there is none."""
    earlier, later = search.rows.T
    lacks = np.array([_unsampled(first, earlier), _unsampled(second, later)])
    skipped = np.select(
        [search.skipped != "", (lacks == IN_TURN).any(axis=0), (lacks == NO_VALUE).any(axis=0)],
        [search.skipped, IN_TURN, NO_VALUE],
        "",
    )
    difference = np.where(skipped == "", _sampled(second.values, later) - _sampled(first.values, earlier), np.nan)
    when = np.column_stack([_sampled(first.clock, earlier), _sampled(second.clock, later)])
    variables = {
        "lat": ("crossover", _sampled(first.lat, earlier), VARIABLES["lat"]),
        "lon": ("crossover", wrap_longitude(_sampled(first.lon, earlier)), VARIABLES["lon"]),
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


def _records(track: xr.Dataset, name: str) -> _Records:
    numeric = [str(key) for key, values in track.items() if values.dims == ("time",) and values.dtype.kind in "fiu"]
    if name not in numeric:
        raise InputError(f"{name_of(track)} has no {name} to compare. {suggest(name, numeric)}")
    lat, lon = track.lat.values, unwrap_longitude(track.lon.values)
    return _Records(lat, lon, monotonic_seconds(track), track[name].values, is_flagged(track, MinuteFlag.TURN))


def _search_between(first: _Records, second: _Records) -> _Search:
    """Search two tracks as one, and keep the crossings that have a visit in each."""
    lat, lon = np.r_[first.lat, second.lat], unwrap_longitude(np.r_[first.lon, second.lon])
    search = _search(lat, lon, np.r_[first.clock, second.clock - second.clock[0] + first.clock[-1] + _BRIDGED_S])
    count, placed = len(first.lat), np.flatnonzero(np.isfinite(lat + lon))
    end, start = placed[placed < count].max(initial=-1), placed[placed >= count].min(initial=len(lat))
    between = (search.rows[:, 0] <= end) & (search.rows[:, 1] >= start)
    return _Search(search.rows[between] - [0, count], search.skipped[between], [])


def _earlier_search(at: xr.Dataset, records: tuple[int, int], between: bool) -> _Search:
    if "row" not in at or ("offset" in at) != between or (at.row.values > np.subtract(records, 1)).any():
        raise InputError("at= is not a result of crossovers for this track. Leave it out to search again.")
    rows = at.row.values.reshape(-1, 2)
    skipped = at.skipped.values.reshape(-1).astype(str) if "skipped" in at else np.full(len(rows), "")
    lasting = np.where(np.isin(skipped, (ON_STATION, TRACK_GAP)), skipped, "")
    return _Search(rows, lasting, at.attrs.get("search", "").splitlines())


def _sampled(values: Array, rows: Array) -> Array:
    """Interpolate to fractional record numbers, from the records that have a value."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(rows, known, values[known]) if len(known) else np.full(rows.shape, np.nan)


def _unsampled(records: _Records, rows: Array) -> Array:
    """Explain why the quantity cannot be interpolated to each fractional record number, or ""."""
    known, clock, turning = np.flatnonzero(np.isfinite(records.values)), records.clock, records.turning
    if len(known) < 2:
        return np.full(len(rows), NO_VALUE)
    before, after = bracketing_rows(known, rows)
    outside, bridged = (rows < before) | (rows > after), after - before > 1
    span = clock[after] - clock[before]
    usual = local_median(np.diff(clock[known]))[np.minimum(np.searchsorted(known, before), len(known) - 2)]
    far = span > np.clip(3 * usual, _BRIDGED_S, _SPARSEST_S)
    turns = np.r_[0, np.cumsum(turning)]
    # A turn counts only where it cost values, and not where the quantity is always this sparse.
    turned = bridged & (far | (usual <= _BRIDGED_S)) & (turns[after + 1] > turns[before])
    # A long gap is put down to a turn only if the crossing itself is in one.
    turned &= ~far | turning[rows.round().astype(int)]
    return np.select([turned, outside | (bridged & far)], [IN_TURN, NO_VALUE], "")


def _search(lat: Array, lon: Array, clock: Array) -> _Search:
    """Find every crossing of a track whose longitudes are unwrapped."""
    rows = np.flatnonzero(np.isfinite(lat + lon))
    if len(rows) < 4:
        return _Search(np.empty((0, 2)), np.empty(0, str), [])
    path = np.r_[0, np.cumsum(np.abs(displacements(lat[rows], lon[rows])))]
    distinct = (np.diff(clock[rows] // _FINEST_S) != 0) | (np.diff(path // _FINEST_M) != 0)
    before_silence = np.diff(clock[rows]) > _FINEST_S
    rows = rows[np.r_[True, distinct[:-1] | before_silence[1:], True]]

    # Each stay on station becomes one straight step, from its first record to its last.
    still = _on_station(lat[rows], lon[rows], clock[rows])
    kept = ~np.r_[False, still[:-1] & still[1:], False]
    rows, still = rows[kept], still[kept[:-1]]
    lat, lon, elapsed = lat[rows], lon[rows], np.diff(clock[rows])
    length = np.abs(displacements(lat, lon))
    stride = local_median(length)
    # A wrong timestamp can create a false gap or hide one, so the step's length is always checked too.
    gap = (elapsed > np.maximum(_BRIDGED_S, 3 * local_median(elapsed))) & (length > 2 * stride)
    gap |= length > np.maximum(_SHORTEST_GAP_M, _GAP_STRIDES * stride)
    jump = gap & ((length > _JUMP_KNOTS * KNOT * elapsed) | (length > _LONGEST_GAP_M))

    places = _intersections(lat, lon, length, np.flatnonzero(~jump & (length > 0)))
    travelled = np.diff(_sampled(np.r_[0, np.cumsum(length)], places))[:, 0]
    places = places[travelled > _STATION_M]  # a smaller loop is one visit
    step = np.minimum(places.astype(int), len(length) - 1)
    skipped = np.select([still[step].any(axis=1), gap[step].any(axis=1)], [ON_STATION, TRACK_GAP], "")
    notes = []
    if still.any():
        notes.append(f"Not searched for crossovers: {elapsed[still].sum() / 3600:,.1f} hours on station.")
    if jump.any():
        notes.append(f"Not searched for crossovers: {pluralize(jump.sum(), 'jump')} in position.")
    return _Search(_sampled(rows, places), skipped, notes)


def _on_station(lat: Array, lon: Array, clock: Array) -> Array:
    """Mark the steps within any half hour spent in one place, or any ten minutes of wandering there."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    # A silence counts for little, so that it is not taken for a stay.
    minutes = np.r_[0, np.cumsum(np.clip(np.diff(clock), 0, _BRIDGED_S))] / 60
    grid = np.arange(np.ceil(minutes[-1]) + 1)
    moves = np.r_[0, displacements(lat, lon)]
    place, path = (np.interp(grid, minutes, np.cumsum(part)) for part in (moves, np.abs(moves)))

    def spread(values: Array, span: int) -> Array:
        highest = maximum_filter1d(values, span + 1, mode="constant", cval=np.inf)
        return highest - minimum_filter1d(values, span + 1)

    still = np.zeros(len(grid), bool)
    for span in (_STATION_MINUTES, _SHORT_STOP_MINUTES):
        extent = np.hypot(spread(place.real, span), spread(place.imag, span))
        stays = extent < _STATION_M
        if span == _SHORT_STOP_MINUTES:
            stays &= spread(path, span) > _WANDERING * extent
        still |= maximum_filter1d(stays, span + 1)
    at_record = still[minutes.round().astype(int)]
    return at_record[:-1] & at_record[1:]


def _intersections(lat: Array, lon: Array, length: Array, used: Array) -> Array:
    """Return where the ``used`` steps cross each other, as pairs of fractional step numbers in rising order."""
    from scipy.spatial import KDTree

    if not len(used):
        return np.empty((0, 2))
    # Long steps are cut into pieces, so that one small radius finds the neighbours of fast and slow lines alike.
    piece = 1.5 * max(np.median(length[used]), length[used].mean() / 4)
    pieces = np.ceil(length[used] / piece).astype(int)
    owner = np.repeat(used, pieces)
    within = np.arange(len(owner)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    middle = owner + (within + 0.5) / np.repeat(pieces, pieces)
    north, east = np.radians(_sampled(lat, middle)), np.radians(_sampled(lon, middle))
    on_sphere = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    # Pieces that cross have their middles within one piece; 2 % more allows for the Earth's being no sphere.
    pairs = KDTree(_EARTH_RADIUS_M * on_sphere).query_pairs(1.02 * piece, output_type="ndarray")
    found = []
    for chunk in np.array_split(pairs, 1 + len(pairs) // _PAIRS_AT_ONCE):
        first, second = owner[chunk].T
        apart = second - first > 1  # a step meets the next, but does not cross it
        found.append(_crossing(lat, lon, first[apart], second[apart]))
    places = np.concatenate(found)
    return places[np.unique(places.round(6), axis=0, return_index=True)[1]]


def _crossing(lat: Array, lon: Array, first: Array, second: Array) -> Array:
    """Return the two fractional step numbers of each pair of steps that cross."""

    def vector(start: Array, end: Array) -> Array:
        return wrap_longitude(lon[end] - lon[start]) + 1j * (lat[end] - lat[start])

    def cross(one: Array, other: Array) -> Array:
        return (one.conj() * other).imag

    one, other, between = vector(first, first + 1), vector(second, second + 1), vector(first, second)
    area = cross(one, other)
    area[np.abs(area) <= 1e-6 * np.abs(one * other)] = np.nan  # parallel, but for rounding
    along = np.column_stack([cross(between, other) / area, cross(between, one) / area])
    along = along.round(9)  # so that a crossing at a record is neither missed nor found twice
    within_both = ((along >= 0) & (along <= 1)).all(axis=1)
    return (along + np.column_stack([first, second]))[within_both]
