"""Water depth under the ship."""

import numpy as np
import pandas as pd
import xarray as xr

from ..core.history import add_note, add_problem, record_step
from ..core.metadata import Data, pluralize
from .series import as_time, nearest_minute, sorted_seconds
from .streams import Streams, is_processed
from .variables import VARIABLES, MinuteFlag, as_track, assign_columns, assign_flag

# Two sounders disagree if their depths differ by more than both of these limits.
_MIN_MISMATCH_M = 20.0  # Transducers lie at different drafts.
_MISMATCH_FRACTION = 0.05  # Assumed sound speeds differ by 2%, and a wide beam reads too shallow on a slope.


def centre_beam(soundings: Data) -> xr.DataArray:
    """Return the median depth over ±30 s of each minute.

    Parameters
    ----------
    soundings
        ``depth`` in m, sorted by time. A depth of zero is a ping with no echo, and is left out.

    Returns
    -------
    xarray.DataArray
        ``depth`` in m, at each whole minute.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=4, freq="5s")
    >>> sw.centre_beam(xr.Dataset({"depth": ("time", [4000, 0, 4010, 9000])}, {"time": time})).item()
    4010.0
    """
    soundings = as_track(soundings, "depth")
    minutes, minute_index = nearest_minute(sorted_seconds(soundings))
    depth = pd.Series(soundings.depth.values)
    medians = depth.where(depth > 0).groupby(minute_index).median().reindex(np.arange(len(minutes)))
    return xr.DataArray(medians.to_numpy(), {"time": as_time(minutes)}, name="depth", attrs=VARIABLES["depth"])


def sounders_of(streams: Streams) -> Streams:
    """Return the logs of the echo sounders."""
    return {name: stream for name, stream in streams.items() if "depth" in stream and not is_processed(stream)}


def add_depth(track: xr.Dataset, streams: Streams, chosen: str | None = None) -> xr.Dataset:
    """Add the depth from the ``chosen`` sounder. By default, use the most complete one and fill its gaps from the rest."""
    depths = {name: centre_beam(log).reindex(time=track.time).values for name, log in sounders_of(streams).items()}
    if not depths:
        return track
    best, *others = sorted(depths, key=lambda name: (name != chosen, np.isnan(depths[name]).sum()))
    track, depth = track.assign_attrs(sounder=best), depths[best].copy()
    largest_difference, mismatched = np.full(len(depth), np.nan), np.zeros(len(depth), bool)
    record_step(track.attrs, "merge_soundings", sounder=chosen)
    add_note(track.attrs, "depth_source", f"Depth is from {best}.")
    for name in others:
        difference = depths[name] - depths[best]
        is_larger = np.isnan(largest_difference) | (np.abs(difference) >= np.abs(largest_difference))
        largest_difference[is_larger] = difference[is_larger]
        if (far := np.abs(difference) > np.maximum(_MIN_MISMATCH_M, _MISMATCH_FRACTION * depths[best])).any():
            mismatched |= far
            problem = (
                f"{name} and {best} differ by over {_MISMATCH_FRACTION:.0%} of the depth on "
                f"{pluralize(far.sum(), 'minute')}, and by up to {np.abs(difference[far]).max():,.0f} m. "
                f"Those minutes are flagged. sounder={name!r} uses the other sounder."
            )
            add_problem(track.attrs, "sounders_differ", problem)
        if not chosen and (filled := np.isnan(depth) & np.isfinite(depths[name])).any():
            depth[filled] = depths[name][filled]
            note = f"{name} fills {pluralize(filled.sum(), 'minute')} that {best} lacks."
            add_note(track.attrs, "depth_source", note)
    track = assign_columns(track, depth=depth, **({"depth_difference": largest_difference} if others else {}))
    return assign_flag(track, MinuteFlag.DEPTH_MISMATCH, mismatched)
