"""GPX, as hand-held receivers and chart plotters write it."""

import re
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import xarray as xr

from ...core.metadata import pluralize
from ...cruise.geodesy import wrap_longitude
from ...cruise.variables import on_time
from ...errors import InputError
from ..input_file import InputFile
from ..text.decoding import read_markup


def recognises(file: InputFile) -> bool:
    return file.preview.lstrip().startswith(b"<") and bool(re.search(rb"<gpx[\s>]", file.preview))


def read(file: InputFile) -> list[xr.Dataset]:
    """Read the timed points of all the tracks in order or, if there is no track, of the routes and waypoints."""
    import gpxpy

    text = read_markup(file.path)
    if "<!ENTITY" in text:
        raise InputError(f"{file.name} defines XML entities, which GPX does not use. Export the track again.")
    try:
        gpx = gpxpy.parse(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except (gpxpy.gpx.GPXException, ValueError, OverflowError) as error:
        cause = str(error)[:120]
        raise InputError(f"{file.name} is cut off, or is not valid GPX ({cause}). Export it again.") from None
    tracks = [[point for segment in track.segments for point in segment.points] for track in gpx.tracks]
    waypoints: list[gpxpy.gpx.GPXRoutePoint | gpxpy.gpx.GPXWaypoint] = [
        *(point for route in gpx.routes for point in route.points),
        *gpx.waypoints,
    ]
    points = [point for track in tracks for point in track] or waypoints
    time = pd.to_datetime([_since_1970(point.time) for point in points], unit="s")
    lat, lon = np.array([(point.latitude, point.longitude) for point in points], float).reshape(-1, 2).T
    intact = time.notna() & (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
    if not intact.any():
        raise InputError(f"{file.name} has no point with a time, so it may be a planned route. Give a recorded track.")
    file.attrs |= {"format": "GPX", "kind": "table"}
    file.report_dropped(np.flatnonzero(~intact) + 1, "with no time or no possible position", "point", "point")
    if len(tracks) > 1:
        file.note("several_tracks", f"The file's {len(tracks)} tracks follow one another, in its order.")
    if waypoints and points is not waypoints:
        file.note("skipped_waypoints", f"Skipped {pluralize(len(waypoints), 'waypoint')}.")
    track = on_time(time.round("ms").to_numpy(), {"lat": lat, "lon": wrap_longitude(lon)}, file.attrs)
    return [track.isel(time=intact)]


def _since_1970(time: datetime | None) -> float:
    """Convert a time to seconds since 1970. A time with no zone is UTC."""
    if time is None or not 1800 < time.year < 2200:
        return np.nan
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
