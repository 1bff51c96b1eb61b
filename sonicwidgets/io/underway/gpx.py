"""GPX, as hand-held receivers and chart plotters write it."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import add_note
from ...core.metadata import Attrs, pluralize
from ...cruise.geodesy import wrap_longitude
from ...cruise.variables import on_time
from ...errors import InputError
from ..reporting import report_dropped
from ..sample import Options, Sample
from ..text.decoding import read_markup


def recognises(sample: Sample) -> bool:
    return sample.text.lstrip().startswith(b"<") and bool(re.search(rb"<gpx[\s>]", sample.text))


def read(path: Path, options: Options) -> list[xr.Dataset]:
    """Read the timed points of all the tracks in order or, if there is no track, of the routes and waypoints."""
    import gpxpy

    text = read_markup(path)
    if "<!ENTITY" in text:
        raise InputError(f"{path.name} defines XML entities, which GPX does not use. Export the track again.")
    try:
        gpx = gpxpy.parse(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except (gpxpy.gpx.GPXException, ValueError, OverflowError) as error:
        raise InputError(
            f"{path.name} is cut off, or is not valid GPX ({str(error)[:120]}). Export it again."
        ) from None
    tracks = [[point for segment in track.segments for point in segment.points] for track in gpx.tracks]
    marks: list[gpxpy.gpx.GPXRoutePoint | gpxpy.gpx.GPXWaypoint] = [
        *(point for route in gpx.routes for point in route.points),
        *gpx.waypoints,
    ]
    points = [point for track in tracks for point in track] or marks
    time = pd.to_datetime([_since_1970(point.time) for point in points], unit="s")
    lat, lon = np.array([(point.latitude, point.longitude) for point in points], float).reshape(-1, 2).T
    intact = time.notna() & (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
    if not intact.any():
        raise InputError(f"{path.name} has no point with a time, as a planned route has none. Give a recorded track.")
    attrs: Attrs = {"format": "GPX", "kind": "table"}
    report_dropped(attrs, path, np.flatnonzero(~intact) + 1, "with no time or no possible position", "point", "point")
    if len(tracks) > 1:
        add_note(attrs, "several_tracks", f"The file's {len(tracks)} tracks follow one another, in its order.")
    if marks and points is not marks:
        add_note(attrs, "skipped_waypoints", f"Skipped {pluralize(len(marks), 'waypoint')}.")
    return [
        on_time(time[intact].round("ms").to_numpy(), {"lat": lat[intact], "lon": wrap_longitude(lon[intact])}, attrs)
    ]


def _since_1970(time: datetime | None) -> float:
    """Convert a time to seconds since 1970. A time with no zone is UTC."""
    if time is None or not 1800 < time.year < 2200:
        return np.nan
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
