"""Choosing among a ship's receivers, and putting their fixes together into one track."""

import numpy as np
import xarray as xr

from ..metadata import inherited, remark
from . import gps
from .reckoning import dead_reckon, mean_speed_and_heading
from .streams import is_finished, longest
from .variables import with_columns


def navigate(streams: dict[str, xr.Dataset], empty: xr.Dataset) -> xr.Dataset:
    """The ship's position at each minute of ``empty``, from the best stream that has one."""
    # A tailbuoy's GPS is kilometres astern.
    fixes = {name: s for name, s in streams.items() if "lat" in s and not name.startswith("tb")}
    receivers = {name: s for name, s in fixes.items() if s.attrs.get("kind") == "gps"}
    spare = {name: s for name, s in fixes.items() if s.attrs.get("kind") == "soundings"}
    ranked = sorted(receivers, key=lambda name: (not np.any(receivers[name].get("quality", 0) > 0), name))
    order = [*ranked, *spare] or sorted(fixes, key=lambda name: not is_finished(fixes[name]))
    tracks = {name: gps.interpolate_fixes(gps.clean_gps(fixes[name])) for name in order}
    if not any(track.sizes["time"] for track in tracks.values()):
        remark(empty.attrs, "problems", "There are no positions, so there is no Eötvös correction or anomaly.")
        return with_columns(empty, **dict.fromkeys(("lat", "lon"), np.full(empty.sizes["time"], np.nan)))
    track = gps.smooth_track(gps.merge_receivers(tracks)).reindex(time=empty.time, fill_value={"nav_source": ""})
    track.attrs = inherited([empty.attrs, track.attrs]) | {"receivers": " ".join(order)}
    speeds, headings = (longest(streams, lambda s, n=name: n in s) for name in ("water_speed", "heading"))  # type: ignore[misc]
    if speeds is None or headings is None:
        remark(track.attrs, "notes", "With no speed log and gyro, gaps in the GPS stay empty.")
        return track
    if "heading" not in speeds:
        heading = headings.heading.dropna("time").reindex(time=speeds.time, method="nearest", tolerance="5s")
        speeds = speeds.assign(heading=heading)
    return dead_reckon(track, mean_speed_and_heading(speeds))
