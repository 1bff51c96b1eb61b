"""Survey lines, and distance along the track."""

import numpy as np
import pandas as pd
import xarray as xr

from ..core.history import add_note, record_step
from ..core.metadata import Array, Data, inherit_attrs, variable_attrs
from ..core.settings import choose
from ..errors import InputError
from .geodesy import KNOT, bearing, displacements, distance_sailed
from .series import monotonic_seconds, seconds, stretches
from .shots import line_starts
from .streams import Streams, longest, of_kind
from .variables import VARIABLES, as_track, assign_columns, name_of

_CHORD_S = 300  # A record's course is measured over this time behind it, and again over this time ahead of it.
_MAX_BEND = 5  # degrees; on a straight run, the courses behind and ahead differ by less than this
_MAX_COURSE_CHANGE = 10  # degrees; consecutive runs whose courses differ by less are one line
_MAX_ARC = 30  # degrees; a slow curve starts a new line once it has turned this far
_MIN_SPEED = 1 * KNOT  # m/s; a slower ship is on station, and not on a line
_MIN_RUN_S = 600  # A shorter straight run is part of a manoeuvre.
_MAX_GAP_S = 3600  # The course is unknown across a longer gap in the positions.


def along_track(track: xr.Dataset) -> Array:
    """Return the distance sailed in km. A gap counts as a straight line. Rows outside the positions get NaN."""
    rows = np.flatnonzero(np.isfinite(track.lat.values + track.lon.values))
    distance = np.full(track.sizes["time"], np.nan)
    if len(rows):
        sailed = distance_sailed(track.lat.values[rows], track.lon.values[rows]) / 1000
        times, inside = monotonic_seconds(track), slice(rows[0], rows[-1] + 1)
        distance[inside] = np.interp(times[inside], times[rows], sailed)
        distance[rows] = sailed
    return distance


def add_lines(track: xr.Dataset, streams: Streams) -> xr.Dataset:
    """Add ``distance`` and ``line``. Lines are named by the track or a shot log, or else numbered by straight run."""
    track = track.copy() if "distance" in track else assign_columns(track, distance=along_track(track))
    if "line" in track and track.line.dtype.kind in "iufO":  # Line numbers become floats if any is missing.
        track = assign_columns(track, line=np.array([*map(_line_name, track.line.values.tolist())], object))
    if "line" in track and (track.line.values != "").any():
        return track
    record_step(track.attrs, "find_lines")
    times, names = monotonic_seconds(track), np.full(track.sizes["time"], "", object)
    shots = longest(of_kind(streams, "shots") or of_kind(streams, "compasses", "guns"))
    if shots is not None:
        starts, shot_times = line_starts(shots.fillna({"shot": 0})), seconds(shots)
        for first, last in zip(starts, [*starts[1:] - 1, -1], strict=True):
            rows = slice(np.searchsorted(times, shot_times[first]), np.searchsorted(times, shot_times[last], "right"))
            names[rows] = str(shots.line.values[first])
    if not (names != "").any() and (runs := _straight_runs(times, track.lat.values, track.lon.values)):
        for number, (first, last) in enumerate(runs, 1):
            names[first : last + 1] = str(number)
        add_note(track.attrs, "lines_numbered", "No log names the lines, so the straight runs are numbered in order.")
    return assign_columns(track, line=names)


def _line_name(line: object) -> str:
    """Return a line's name or number as text, so that 2, 2.0 and "2" are the same line."""
    if line is None:
        return ""
    return str(line).removesuffix(".0") if isinstance(line, float) else str(line)


def _straight_runs(times: Array, lat: Array, lon: Array) -> list[tuple[int, int]]:
    """Return the first and last row of each straight run between turns and stops."""
    rows = np.flatnonzero(np.isfinite(lat + lon))
    if len(rows) < 2:
        return []
    times, path = times[rows], np.r_[0, np.cumsum(displacements(lat[rows], lon[rows]))]
    behind, ahead = path - np.interp(times - _CHORD_S, times, path), np.interp(times + _CHORD_S, times, path) - path
    straight = (_angle(ahead, behind) < _MAX_BEND) & (np.abs(ahead + behind) >= _MIN_SPEED * _CHORD_S)
    straight[1:] &= np.diff(times) <= _MAX_GAP_S
    runs: list[tuple[int, int]] = []
    for first, end in zip(*stretches(straight), strict=True):
        while first < end:
            chords = (ahead + behind)[first:end]
            last = first + np.argmax(np.r_[_angle(chords, chords[0]) > _MAX_ARC, True]) - 1
            if times[last] - times[first] >= _MIN_RUN_S:
                is_continued = bool(runs) and _are_collinear(*path[[*runs[-1], first, last]])
                runs.append((runs.pop()[0] if is_continued else first, last))
            first = last + 1
    return [(rows[first], rows[last]) for first, last in runs]


def _are_collinear(start: complex, end: complex, next_start: complex, next_end: complex) -> bool:
    """Test whether the next run, and the step to its start, both keep the direction of the run before."""
    onward = np.array([next_start - end, next_end - next_start])
    return bool((_angle(onward, end - start) < _MAX_COURSE_CHANGE).all())


def _angle(one: Array, other: Array | complex) -> Array:
    """Return the degrees between horizontal vectors, from 0 to 180."""
    return np.abs(np.angle(one * np.conj(other) + 0, deg=True))  # Adding 0 turns -0.0, whose angle is 180°, into 0.0.


def survey_lines(cruise: Data) -> xr.Dataset:
    """List the lines of a cruise, in the order in which they were first sailed.

    Parameters
    ----------
    cruise
        A reduced cruise, or any track with ``lat`` and ``lon`` in degrees.

    Returns
    -------
    xarray.Dataset
        On ``line``: ``start`` and ``end`` in UTC, ``length`` in km and the mean ``course`` in degrees. A line that was
        sailed twice under one name counts both passes.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import numpy as np
    >>> import xarray as xr
    >>> track = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=120, freq="min")})
    >>> track["lat"] = "time", 0.002 * np.arange(120).clip(max=60)  # an hour north, and then an hour east
    >>> track["lon"] = "time", 0.002 * np.arange(120).clip(min=60)
    >>> sw.survey_lines(track).course.round().to_series().to_dict()
    {'1': 0.0, '2': 90.0}
    """
    track = add_lines(as_track(cruise, "lat", "lon"), {})
    names = track.line.values
    lat, lon, moves = track.lat.values, track.lon.values, np.zeros(len(names), complex)
    rows = np.flatnonzero(np.isfinite(lat + lon))
    pass_number = np.r_[0, np.cumsum(names[1:] != names[:-1])][rows]
    moves[rows[1:]] = displacements(lat[rows], lon[rows]) * (np.diff(pass_number) == 0)  # m, within one pass of a line
    table = pd.DataFrame({"time": track.time.values, "move": moves, "km": np.abs(moves) / 1000}, names)[names != ""]
    lines = table.groupby(level=0, sort=False)
    variables = {
        "start": ("line", lines.time.min().to_numpy(), {"long_name": "start of the line (UTC)"}),
        "end": ("line", lines.time.max().to_numpy(), {"long_name": "end of the line (UTC)"}),
        "length": ("line", lines.km.sum().to_numpy(), variable_attrs("length of the line", "km")),
        "course": ("line", bearing(lines.move.sum().to_numpy()), VARIABLES["course"]),
    }
    coords = {"line": ("line", np.array(lines.size().index, object), VARIABLES["line"])}
    return xr.Dataset(variables, coords, inherit_attrs([track.attrs]))


def select_line(cruise: Data, line: str | int) -> xr.Dataset:
    """Select the records of one line.

    Parameters
    ----------
    cruise
        A reduced cruise, or any track with ``lat`` and ``lon`` in degrees.
    line
        One of the names that `survey_lines` lists.

    Returns
    -------
    xarray.Dataset
        The line's records. ``distance`` still counts from the start of the cruise.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> line = sw.select_line(sw.load("EW9907"), "102")
    >>> round(float(line.distance[-1] - line.distance[0]))  # km
    80
    """
    track = add_lines(as_track(cruise, "lat", "lon"), {})
    if not (names := [name for name in pd.unique(track.line.values) if name]):
        raise InputError(f"{name_of(track)} has no lines: no line names, and no straight run of 10 minutes.")
    return track.isel(time=track.line.values == choose(_line_name(line), names, "The line"))
