"""Checks of a GPS receiver against what a ship can do, the speed log and the other receivers."""

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import add_problem, record_step
from ...core.metadata import Array, format_list, pluralize
from ..geodesy import displacements, heading_vector
from ..series import MAD_TO_SD, as_time, average_adjacent_steps, dilate_mask, seconds, stretches
from ..streams import Streams
from ..variables import MinuteFlag, assign_columns, assign_flag
from .gps import PositionSteps
from .motion import is_turning
from .receivers import SHIP_LENGTH
from .reckoning import KNOT_MINUTE, velocity_difference

_REACH = 7  # minutes on either side of a step, over which smoothing spreads it into the Eötvös correction
_SETTLED = 1800  # s; a receiver that has held its track for this long is taken to have started right
_DISAGREEMENT = 0.3  # knots, which is worth 2 mGal
_DISAGREEMENT_RATIO = 8  # times the usual scatter of two instruments' difference, if that is more
_BASELINE = 91  # minutes over which the current, or the bias of a speed log, counts as steady


def flag_position_steps(track: xr.Dataset, found: dict[str, PositionSteps]) -> xr.Dataset:
    """Flag each step of the receiver in use, and empty the Eötvös correction that it spoils."""
    clock, attrs = seconds(track), dict(track.attrs)
    record_step(attrs, "check_gps")
    spoiled, displaced = np.zeros((2, len(clock)), bool)
    for name, leaps in found.items():
        in_use = track.nav_source.values == name
        rows = np.searchsorted(clock, leaps.time).clip(max=len(clock) - 1)
        used = dilate_mask(in_use, 1)[rows]
        spoiled[rows[used]] = True
        if used.any():
            stamps = as_time(leaps.time[used]).astype("M8[s]")
            sizes = [f"{abs(size):,.0f} m at {stamp}" for size, stamp in zip(leaps.offset[used], stamps, strict=True)]
            problem = f"{name} jumps by {format_list(sizes, 4)}, as a change of antenna or a faulty receiver would."
            add_problem(attrs, "gps_fault", f"{problem} There is no anomaly within {_REACH} minutes of a jump.")
        if (outside := in_use & _is_displaced(clock, leaps)).any():
            displaced |= outside
            problem = (
                f"{name} stays over {SHIP_LENGTH} m from its earlier track for {pluralize(outside.sum(), 'minute')}"
            )
            add_problem(attrs, "gps_fault", f"{problem}, which are flagged. The positions on one side are wrong.")
    spoiled = dilate_mask(spoiled, _REACH)
    motion = {
        name: np.where(spoiled, np.nan, track[name]) for name in ("speed", "course", "v_east", "v_north", "eotvos")
    }
    return assign_flag(assign_columns(track, **motion), MinuteFlag.GPS_FAULT, spoiled | displaced).assign_attrs(attrs)


def _is_displaced(clock: Array, leaps: PositionSteps) -> Array:
    """Mark the times at which steps too large for any antenna have left the receiver off its settled track."""
    large = np.abs(leaps.offset) > SHIP_LENGTH
    offset, duration = np.r_[0, np.cumsum(leaps.offset[large])], np.diff(np.r_[clock[0], leaps.time[large], clock[-1]])
    settled = offset[np.argmax(duration >= min(_SETTLED, duration.max()))]
    return np.abs(offset - settled)[np.searchsorted(leaps.time[large], clock)] > SHIP_LENGTH


def flag_disagreements(track: xr.Dataset, receivers: Streams, motion: xr.Dataset | None) -> xr.Dataset:
    """Flag the minutes whose velocity another instrument contradicts, and none confirms. Their values stay."""
    witnesses = {}  # each instrument's velocity, in m a minute
    if motion is not None:
        motion = motion.reindex(time=track.time)
        witnesses["the speed log"] = heading_vector(KNOT_MINUTE * motion.water_speed.values, motion.heading.values)
    for name, receiver in receivers.items():
        if (is_spare := ~dilate_mask(track.nav_source.values == name, _REACH)).any():
            receiver = receiver.reindex(time=track.time)
            witnesses[name] = np.where(
                is_spare, average_adjacent_steps(displacements(receiver.lat.values, receiver.lon.values)), np.nan
            )
    contradicted, confirmed = {}, np.zeros(track.sizes["time"], bool)
    for name, velocity in witnesses.items():
        departure = _departure(track, velocity)
        if np.isfinite(departure).any():
            limit = max(_DISAGREEMENT, _DISAGREEMENT_RATIO * MAD_TO_SD * np.nanmedian(departure))
            contradicted[name] = (departure > limit) & ~dilate_mask(np.isnan(track.eotvos.values), 1)
            confirmed |= departure < _DISAGREEMENT
    names = [name for name, rows in contradicted.items() if (rows & ~confirmed).any()]
    if not names:
        return track
    marked = dilate_mask(np.any([contradicted[name] for name in names], axis=0) & ~confirmed, _REACH)
    result, stamps = assign_flag(track, MinuteFlag.GPS_FAULT, marked), track.time.values.astype("M8[m]")
    spans = [f"{stamps[start]} to {stamps[end - 1]}" for start, end in zip(*stretches(marked), strict=True)]
    add_problem(
        result.attrs,
        "gps_fault",
        f"The track's velocity departs from that of {' and '.join(names)} from {format_list(spans, 3)}. One of them is "
        "wrong, or the current changed sharply, so those minutes are flagged.",
    )
    return result


def _departure(track: xr.Dataset, velocity: Array) -> Array:
    """Return the knots by which the track's velocity less another's leaves its usual value on that straight run."""
    turning = is_turning(velocity / KNOT_MINUTE)
    difference = np.where(turning, np.nan, velocity_difference(track.lat.values, track.lon.values, velocity))
    parts = pd.DataFrame({"east": difference.real, "north": difference.imag}).where(
        ~np.isnan(difference)[:, None].repeat(2, 1)
    )
    usual = parts.groupby(np.cumsum(np.diff(turning, prepend=False))).rolling(_BASELINE, 1, center=True).median()
    return np.abs(difference - (usual.east.to_numpy() + 1j * usual.north.to_numpy()))
