"""Checks of a GPS receiver against what a ship can do, the speed log and the other receivers."""

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import add_problem, record_step
from ...core.metadata import Array, format_list, pluralize
from ..geodesy import displacements, heading_vector
from ..series import as_time, average_adjacent_steps, dilate_mask, format_spans, robust_sd, seconds
from ..streams import Streams
from ..variables import MinuteFlag, assign_flag, blank
from .gps import PositionJumps
from .motion import is_turning
from .receivers import SHIP_LENGTH
from .reckoning import KNOT_MINUTE, velocity_difference

_SPREAD_MINUTES = 7  # Smoothing spreads a jump in position this far to either side in the Eötvös correction.
_SETTLED_S = 1800  # The first piece of track that lasts this long with no large jump is taken to be right.
_MIN_DISAGREEMENT_KNOTS = 0.3  # Velocities that differ by more disagree. It is 2 mGal of Eötvös correction.
_DISAGREEMENT_RATIO = 8  # A disagreement must also exceed this many standard deviations of their difference.
_BASELINE_MINUTES = 91  # The current, or the bias of a speed log, is taken to be steady for this long.


def flag_position_jumps(track: xr.Dataset, jumps_by_receiver: dict[str, PositionJumps]) -> xr.Dataset:
    """Flag each jump of the GPS receiver in use, and empty the Eötvös correction that it spoils."""
    track, times = track.copy(), seconds(track)
    record_step(track.attrs, "check_gps")
    spoiled, displaced = np.zeros((2, len(times)), bool)
    for name, jumps in jumps_by_receiver.items():
        in_use = track.nav_source.values == name
        rows = np.searchsorted(times, jumps.time).clip(max=len(times) - 1)
        used = dilate_mask(in_use, 1)[rows]
        spoiled[rows[used]] = True
        if used.any():
            when = as_time(jumps.time[used]).astype("M8[s]")
            sizes = [f"{abs(size):,.0f} m at {time}" for size, time in zip(jumps.offset[used], when, strict=True)]
            problem = f"{name} jumps by {format_list(sizes, 4)}, as a change of antenna or a faulty receiver would."
            effect = f"There is no anomaly within {_SPREAD_MINUTES} minutes of a jump."
            add_problem(track.attrs, "gps_fault", f"{problem} {effect}")
        if (outside := in_use & _is_displaced(times, jumps)).any():
            displaced |= outside
            duration = pluralize(outside.sum(), "minute")
            problem = f"{name} stays over {SHIP_LENGTH} m from its earlier track for {duration}, which are flagged."
            add_problem(track.attrs, "gps_fault", f"{problem} The positions before or after the jump are wrong.")
    spoiled = dilate_mask(spoiled, _SPREAD_MINUTES)
    track = blank(track, ["speed", "course", "v_east", "v_north", "eotvos"], spoiled)
    return assign_flag(track, MinuteFlag.GPS_FAULT, spoiled | displaced)


def _is_displaced(times: Array, jumps: PositionJumps) -> Array:
    """Mark the times at which jumps too large for a change of antenna have left the receiver off its true track."""
    large = np.abs(jumps.offset) > SHIP_LENGTH
    offset, duration = np.r_[0, np.cumsum(jumps.offset[large])], np.diff(np.r_[times[0], jumps.time[large], times[-1]])
    settled = offset[np.argmax(duration >= min(_SETTLED_S, duration.max()))]
    return np.abs(offset - settled)[np.searchsorted(jumps.time[large], times)] > SHIP_LENGTH


def flag_disagreements(track: xr.Dataset, receivers: Streams, motion: xr.Dataset | None) -> xr.Dataset:
    """Flag the minutes whose velocity another instrument contradicts, and none confirms. The values are kept."""
    velocities = {}  # each instrument's velocity, in m a minute
    if motion is not None:
        motion = motion.reindex(time=track.time)
        velocities["the speed log"] = heading_vector(KNOT_MINUTE * motion.water_speed.values, motion.heading.values)
    for name, receiver in receivers.items():
        if (is_unused := ~dilate_mask(track.nav_source.values == name, _SPREAD_MINUTES)).any():
            receiver = receiver.reindex(time=track.time)
            velocity = average_adjacent_steps(displacements(receiver.lat.values, receiver.lon.values))
            velocities[name] = np.where(is_unused, velocity, np.nan)
    contradicted, confirmed = {}, np.zeros(track.sizes["time"], bool)
    for name, velocity in velocities.items():
        departure = _departure(track, velocity)
        if np.isfinite(departure).any():
            limit = max(_MIN_DISAGREEMENT_KNOTS, _DISAGREEMENT_RATIO * robust_sd(departure))
            contradicted[name] = (departure > limit) & ~dilate_mask(np.isnan(track.eotvos.values), 1)
            confirmed |= departure < _MIN_DISAGREEMENT_KNOTS
    names = [name for name, rows in contradicted.items() if (rows & ~confirmed).any()]
    if not names:
        return track
    marked = dilate_mask(np.any([contradicted[name] for name in names], axis=0) & ~confirmed, _SPREAD_MINUTES)
    result, spans = assign_flag(track, MinuteFlag.GPS_FAULT, marked), format_spans(track.time.values, marked)
    add_problem(
        result.attrs,
        "gps_fault",
        f"From {spans}, the track's velocity departs from that of {' and '.join(names)}. One of them is wrong, "
        "or the current changed sharply, so those minutes are flagged.",
    )
    return result


def _departure(track: xr.Dataset, velocity: Array) -> Array:
    """Return how far the difference between two velocities departs from its running median on each line, in knots."""
    turning = is_turning(velocity / KNOT_MINUTE)
    difference = np.where(turning, np.nan, velocity_difference(track.lat.values, track.lon.values, velocity))
    parts = pd.DataFrame({"east": difference.real, "north": np.where(np.isnan(difference), np.nan, difference.imag)})
    lines = np.cumsum(np.diff(turning, prepend=False))
    baseline = parts.groupby(lines).rolling(_BASELINE_MINUTES, 1, center=True).median()
    return np.abs(difference - (baseline.east.to_numpy() + 1j * baseline.north.to_numpy()))
