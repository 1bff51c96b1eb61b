"""The ship's track, merged from its GPS receivers, with the cause of each gap."""

import numpy as np
import xarray as xr

from ...core.history import add_note, add_problem, append_step, record_step
from ...core.metadata import Array, format_list, inherit_attrs, pluralize
from ..series import dilate_mask, format_spans, in_order, seconds
from ..streams import Streams, is_processed, longest, of_kind, streams_with
from ..variables import assign_columns
from . import gps
from .faults import flag_disagreements, flag_position_jumps
from .motion import track_velocity
from .receivers import SHIP_LENGTH, drop_distant_positions, is_tailbuoy, rank_receivers
from .reckoning import dead_reckon, mean_speed_and_heading

_EDGE_MINUTES = 2  # Gravity with no position is not reported as a problem within this many minutes of the track's ends.


def receivers_of(streams: Streams) -> Streams:
    """Return the ship's GPS receivers, the best first."""
    receivers = of_kind(streams, "gps")
    return rank_receivers({name: gps for name, gps in receivers.items() if "lat" in gps and not is_tailbuoy(name, gps)})


def navigate(streams: Streams, minutes: xr.Dataset, chosen: str | None = None) -> xr.Dataset:
    """Find the ship's position and velocity at each time of ``minutes``, from the ``chosen`` GPS receiver or the best.

    The Ewing's final navigation (its processed ``n.`` files) comes before any receiver, unless one is chosen.
    """
    towed = [name for name, stream in streams.items() if is_tailbuoy(name, stream)]
    fixes = {name: stream for name, stream in streams.items() if "lat" in stream and name not in towed}
    final_names = [name for name, stream in fixes.items() if stream.attrs.get("format") == "Ewing n."]
    final_name = final_names[0] if final_names and not chosen else None
    speed_log, speed_and_heading = longest(streams_with(streams, "water_speed")), _speed_and_heading(streams)
    sources = sorted(_position_sources(fixes, final_name).items(), key=lambda item: item[0] != chosen)
    cleaned = {name: gps.clean_gps(stream, speed_log=speed_log) for name, stream in sources}
    jumps = {name: gps.find_position_jumps(stream) for name, stream in cleaned.items()}
    tracks = {name: gps.interpolate_fixes(stream) for name, stream in cleaned.items()}
    if final_name:
        table = fixes[final_name].dropna("time", subset=["lat", "lon"])
        table = table.isel(time=~np.isnat(table.time.values))
        cleaned[final_name] = table.isel(time=in_order(seconds(table)))
        tracks = {final_name: gps.interpolate_fixes(cleaned[final_name], every=60)} | tracks

    minutes = minutes.assign_attrs(inherit_attrs([minutes.attrs, *(track.attrs for track in tracks.values())]))
    attrs = minutes.attrs
    record_step(attrs, "navigate", gps=chosen)
    with_jumps = {name for name, found in jumps.items() if (np.abs(found.offset) > SHIP_LENGTH).any()}
    tracks = streams_with(drop_distant_positions(tracks, chosen or final_name, with_jumps, attrs), "lat")
    causes = [cause for name, stream in cleaned.items() if (cause := _why_unusable(name, stream))]
    if towed:
        note = f"The tail buoy's GPS ({format_list(towed)}) is kilometres astern, so it is not used for navigation."
        add_note(attrs, "tailbuoy", note)
    if not tracks:
        causes += [f"the tail buoy's GPS ({format_list(towed)}) is not on the ship"] if towed else []
        why = "; ".join(causes) or "no stream has a valid fix at or around a whole minute. Add the ship's GPS log"
        problem = f"There are no positions, so there is no Eötvös correction or anomaly: {why}."
        add_problem(attrs, "no_positions", problem)
        lat, lon = np.full((2, minutes.sizes["time"]), np.nan)
        return track_velocity(assign_columns(minutes, lat=lat, lon=lon))

    attrs["receivers"] = " ".join(tracks)
    if final_name in tracks:
        track = _merge_final_navigation(final_name, cleaned[final_name], tracks)
        note = f"Positions are the final navigation, {final_name}; raw fixes only fill its gaps."
        add_note(attrs, "final_navigation", note)
    else:
        track = gps.smooth_track(gps.merge_receivers(tracks))
    track = track.reindex(time=minutes.time, fill_value={"nav_source": ""}).drop_attrs(deep=False).assign_attrs(attrs)
    append_step(track.attrs, "smooth_track", points=gps.SMOOTHING_POINTS)
    if speed_and_heading is None:
        add_note(track.attrs, "no_speed_log", "With no speed log and gyro, gaps in the GPS stay empty.", "navigate")
        causes.append("with no speed log and gyro, gaps between usable fixes stay empty")
    else:
        track = dead_reckon(track, speed_and_heading)
        causes.append("dead reckoning fills a gap only if speed and heading were logged and both ends have a fix")
    _report_track_gaps(track, streams, causes)
    if final_name in tracks:
        # The GPS checks are skipped: the final navigation is already edited, so the raw receivers' faults do not apply.
        return track_velocity(_keep_logged_current(track, cleaned[final_name]))
    receivers = {name: tracks[name] for name in receivers_of(streams) if name in tracks}
    return flag_disagreements(flag_position_jumps(track_velocity(track), jumps), receivers, speed_and_heading)


def _position_sources(fixes: Streams, final_name: str | None) -> Streams:
    """Return the GPS receivers, and then the echo sounders that log positions.

    If there are none, and no final navigation, return every stream that has positions.
    """
    receivers, sounders = receivers_of(fixes), of_kind(fixes, "soundings")
    if receivers or sounders or final_name:
        return receivers | sounders
    processed = {name: stream for name, stream in fixes.items() if is_processed(stream)}
    return processed | fixes  # the processed tracks first


def _merge_final_navigation(final_name: str, table: xr.Dataset, tracks: Streams) -> xr.Dataset:
    """Return the final navigation, which is smooth already, with the receivers' smoothed track in its gaps."""
    parts = {"final": tracks[final_name]}
    if raw := {name: track for name, track in tracks.items() if name != final_name}:
        parts["raw"] = gps.smooth_track(gps.merge_receivers(raw))
    track = gps.merge_receivers(parts, every=60)
    source = track.nav_source.values.copy()
    for part, origin in (("final", table), ("raw", parts.get("raw"))):
        if origin is not None and (rows := track.nav_source.values == part).any():
            source[rows] = origin.nav_source.sel(time=track.time.values[rows], method="nearest").values
    return assign_columns(track, nav_source=source)


def _keep_logged_current(track: xr.Dataset, table: xr.Dataset) -> xr.Dataset:
    """Keep the ocean current that the final navigation lists. A ``current_drift`` of zero there means not measured."""
    logged = table[["current_set", "current_drift"]].reindex(time=track.time)
    given = logged.current_drift.values > 0
    columns = {str(name): np.where(given, logged[name], track.get(name, np.nan)) for name in logged.data_vars}
    return assign_columns(track, **columns)


def _speed_and_heading(streams: Streams) -> xr.Dataset | None:
    """Return the speed and heading each minute, if both were logged."""
    speed_log, gyro = longest(streams_with(streams, "water_speed")), longest(streams_with(streams, "heading"))
    if speed_log is None or gyro is None:
        return None
    if "heading" in speed_log and speed_log.heading.count():
        gyro = speed_log
    if gyro is not speed_log or speed_log.heading.isnull().any():
        heading = gyro.heading.dropna("time").reindex(time=speed_log.time, method="nearest", tolerance="5s")
        speed_log = speed_log.assign(heading=heading)
    return mean_speed_and_heading(speed_log)


def _why_unusable(name: str, fixes: xr.Dataset) -> str | None:
    """Explain why a receiver's cleaned fixes make no track, if they do not."""
    if fixes.sizes["time"] < 2:
        return f"{name} has {pluralize(fixes.sizes['time'], 'usable position')}"
    if (interval := np.median(np.diff(seconds(fixes)))) >= gps.MAX_GAP:
        return (
            f"the fixes of {name} are {interval / 60:.3g} minutes apart, and no gap of "
            f"{gps.MAX_GAP // 60} minutes or more is interpolated"
        )
    return None


def _report_track_gaps(track: xr.Dataset, streams: Streams, causes: list[str]) -> None:
    """Report the minutes that have gravity but no velocity, or a track that is too broken to give any velocity."""
    has_position = np.pad(np.isfinite(track.lat.values), 1)
    has_velocity = has_position[:-2] & has_position[1:-1] & has_position[2:]  # It needs both neighbours too.
    measured = _gravity_minutes(track, streams)
    lost = measured & ~has_velocity
    far_from_track = lost & ~dilate_mask(has_velocity, _EDGE_MINUTES)
    is_interior = np.maximum.accumulate(has_velocity) & np.maximum.accumulate(has_velocity[::-1])[::-1]
    in_interior_gap = measured & ~has_position[1:-1] & is_interior
    if far_from_track.any() or in_interior_gap.any():
        duration, spans = pluralize(int(lost.sum()), "minute"), format_spans(track.time.values, lost)
        what = f"no Eötvös correction or anomaly, for {duration} of gravity ({spans})"
    elif not has_velocity.any() and len(has_velocity) > 2 * _EDGE_MINUTES:
        what = "no speed or Eötvös correction"
    else:
        return
    problem = f"Where the navigation has gaps, there is {what}: {'; '.join(causes)}."
    add_problem(track.attrs, "track_gaps", problem, "navigate")


def _gravity_minutes(track: xr.Dataset, streams: Streams) -> Array:
    """Mark the minutes of the track in which a gravimeter logged anything."""
    measured, half = np.zeros(track.sizes["time"], bool), np.timedelta64(30, "s")
    for stream in streams.values():
        if "counts" in stream or ("raw_gravity" in stream and not is_processed(stream)):
            start, end = np.searchsorted(stream.time.values, [track.time.values - half, track.time.values + half])
            measured |= end > start
    return measured
