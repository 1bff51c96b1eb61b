"""The ship's track, merged from its receivers, with the cause of each gap."""

import numpy as np
import xarray as xr

from ...core.history import add_note, add_problem, append_step, record_step
from ...core.metadata import Array, format_list, inherit_attrs, pluralize
from ..series import dilate_mask, in_order, seconds, stretches
from ..streams import Streams, holding, is_processed, longest, of_kind
from ..variables import assign_columns
from . import gps
from .faults import flag_disagreements, flag_position_steps
from .motion import track_velocity
from .receivers import SHIP_LENGTH, drop_distant_positions, is_tailbuoy, rank_receivers
from .reckoning import dead_reckon, mean_speed_and_heading

_EDGE = 2  # minutes by which logs may start and stop apart without a message


def receivers_of(streams: Streams) -> Streams:
    """Return the ship's GPS receivers, the best first."""
    receivers = of_kind(streams, "gps")
    return rank_receivers({name: log for name, log in receivers.items() if "lat" in log and not is_tailbuoy(name, log)})


def navigate(streams: Streams, empty: xr.Dataset, chosen: str | None = None) -> xr.Dataset:
    """Find the ship's position and velocity at each minute of ``empty``, from the ``chosen`` receiver or the best."""
    attrs = dict(empty.attrs)
    towed = [name for name, stream in streams.items() if is_tailbuoy(name, stream)]
    fixes = {name: stream for name, stream in streams.items() if "lat" in stream and name not in towed}
    finals = (name for name, stream in fixes.items() if stream.attrs.get("format") == "Ewing n.")
    final, motion = None if chosen else next(finals, None), _through_water(streams)
    speed_log = longest(holding(streams, "water_speed"))
    sources = sorted(_sources(fixes, final).items(), key=lambda item: item[0] != chosen)
    cleaned = {name: gps.clean_gps(stream, speed_log=speed_log) for name, stream in sources}
    leaps = {name: gps.position_steps(stream) for name, stream in cleaned.items()}
    tracks = {name: gps.interpolate_fixes(stream) for name, stream in cleaned.items()}
    if final:
        cleaned[final] = _in_order(fixes[final])
        tracks = {final: gps.interpolate_fixes(cleaned[final], every=60)} | tracks
    attrs |= inherit_attrs([attrs, *(track.attrs for track in tracks.values())])
    record_step(attrs, "navigate", gps=chosen)
    jumping = {name for name, found in leaps.items() if (np.abs(found.offset) > SHIP_LENGTH).any()}
    tracks = {
        name: track
        for name, track in drop_distant_positions(tracks, chosen or final, jumping, attrs).items()
        if track.lat.count()
    }
    causes = [cause for name, stream in cleaned.items() if (cause := _why_unusable(name, stream))]
    if towed:
        add_note(
            attrs, "tailbuoy", f"A tailbuoy is kilometres astern, so {format_list(towed)} is not used for navigation."
        )
    if not tracks:
        return track_velocity(_empty_track(empty.assign_attrs(attrs), causes, towed))

    attrs["receivers"] = " ".join(tracks)
    if final in tracks:
        track = _from_final(final, cleaned[final], tracks)
        add_note(
            attrs, "final_navigation", f"Positions are the final navigation, {final}; raw fixes only fill its gaps."
        )
    else:
        track = gps.smooth_track(gps.merge_receivers(tracks))
    track = track.reindex(time=empty.time, fill_value={"nav_source": ""}).drop_attrs(deep=False).assign_attrs(attrs)
    append_step(track.attrs, "smooth_track", points=gps.SMOOTHING_POINTS)
    if motion is None:
        add_note(track.attrs, "no_speed_log", "With no speed log and gyro, gaps in the GPS stay empty.", "navigate")
        causes.append("with no speed log and gyro, gaps between usable fixes stay empty")
    else:
        track = dead_reckon(track, motion)
        causes.append("a gap in the fixes is reckoned only with speed, heading and a position at each end")
    if final in tracks:
        track = _with_own_current(track, cleaned[final])
    _explain_gaps(track, streams, causes)
    track = track_velocity(track)
    if final in tracks:  # it is already edited, and its nav_source names receivers whose faults it does not share
        return track
    spares = {name: tracks[name] for name in receivers_of(streams) if name in tracks}
    return flag_disagreements(flag_position_steps(track, leaps), spares, motion)


def _empty_track(empty: xr.Dataset, causes: list[str], towed: list[str]) -> xr.Dataset:
    """Return a track with no positions, which says why."""
    if towed:
        causes = [*causes, f"{format_list(towed)} is a tailbuoy, and not on the ship"]
    why = "; ".join(causes) or "no log has a valid fix at or around a whole minute. Add the ship's GPS log"
    add_problem(
        empty.attrs, "no_positions", f"There are no positions, so there is no Eötvös correction or anomaly: {why}."
    )
    unknown = np.full(empty.sizes["time"], np.nan)
    return assign_columns(empty, lat=unknown, lon=unknown.copy())


def _sources(fixes: Streams, final: str | None) -> Streams:
    """Return the receivers and then the sounders; or, failing those and the final navigation, whatever has positions."""
    receivers, sounders = receivers_of(fixes), of_kind(fixes, "soundings")
    if receivers or sounders or final:
        return receivers | sounders
    processed = {name: stream for name, stream in fixes.items() if is_processed(stream)}
    return processed | fixes  # the processed tracks first


def _in_order(table: xr.Dataset) -> xr.Dataset:
    table = table.isel(time=np.isfinite(table.lat.values + table.lon.values) & ~np.isnat(table.time.values))
    return table.isel(time=in_order(seconds(table)))


def _from_final(final: str, table: xr.Dataset, tracks: Streams) -> xr.Dataset:
    """Return the final navigation, which is smooth already, with the receivers' smoothed track in its gaps."""
    parts = {"final": tracks[final]}
    if raw := {name: track for name, track in tracks.items() if name != final}:
        parts["raw"] = gps.smooth_track(gps.merge_receivers(raw))
    track = gps.merge_receivers(parts, every=60)
    source = track.nav_source.values.copy()
    for part, origin in (("final", table), ("raw", parts.get("raw"))):
        if origin is not None and (rows := track.nav_source.values == part).any():
            source[rows] = origin.nav_source.sel(time=track.time.values[rows], method="nearest").values
    return assign_columns(track, nav_source=source)


def _with_own_current(track: xr.Dataset, table: xr.Dataset) -> xr.Dataset:
    """Keep the set and drift that the final navigation gives. Its zeros stand for none measured."""
    own = table[["current_set", "current_drift"]].reindex(time=track.time)
    given = own.current_drift.values > 0
    columns = {str(name): np.where(given, own[name], track.get(name, np.nan)) for name in own.data_vars}
    return assign_columns(track, **columns)


def _through_water(streams: Streams) -> xr.Dataset | None:
    """Return the speed and heading each minute, if both were logged."""
    log, gyro = longest(holding(streams, "water_speed")), longest(holding(streams, "heading"))
    if log is None or gyro is None:
        return None
    if "heading" in log and log.heading.count():
        gyro = log
    if gyro is not log or log.heading.isnull().any():
        heading = gyro.heading.dropna("time").reindex(time=log.time, method="nearest", tolerance="5s")
        log = log.assign(heading=heading)
    return mean_speed_and_heading(log)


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


def _explain_gaps(track: xr.Dataset, streams: Streams, causes: list[str]) -> None:
    """Report gravity that has no track or, if there is no meter, a track that gives no speed."""
    placed = np.pad(np.isfinite(track.lat.values), 1)
    moving = placed[:-2] & placed[1:-1] & placed[2:]  # a velocity needs a position on either side too
    measured = _gravity_minutes(track, streams)
    lost = measured & ~moving
    far_from_track = lost & ~dilate_mask(moving, _EDGE)
    in_a_hole = measured & ~placed[1:-1] & _inside(moving)
    if far_from_track.any() or in_a_hole.any():
        stamps = track.time.values.astype("M8[m]")
        spans = [f"{stamps[start]} to {stamps[end - 1]}" for start, end in zip(*stretches(lost), strict=True)]
        what = f"no Eötvös correction or anomaly, for {pluralize(int(lost.sum()), 'minute')} of gravity ({format_list(spans, 3)})"
    elif not moving.any() and len(moving) > 2 * _EDGE:
        what = "no speed or Eötvös correction"
    else:
        return
    add_problem(
        track.attrs, "track_gaps", f"There is no unbroken track, and so {what}: {'; '.join(causes)}.", "navigate"
    )


def _inside(mask: Array) -> Array:
    """Mark the records from the first true value to the last."""
    return np.maximum.accumulate(mask) & np.maximum.accumulate(mask[::-1])[::-1]


def _gravity_minutes(track: xr.Dataset, streams: Streams) -> Array:
    measured, half = np.zeros(track.sizes["time"], bool), np.timedelta64(30, "s")
    for stream in streams.values():
        if "counts" in stream or ("raw_gravity" in stream and not is_processed(stream)):
            start, end = np.searchsorted(stream.time.values, [track.time.values - half, track.time.values + half])
            measured |= end > start
    return measured
