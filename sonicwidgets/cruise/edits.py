"""A user's edits to a cruise: stretches that are deleted, and shifts of gravity."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..core.history import add_note, all_step_settings, append_step, warn_problem
from ..core.metadata import Data
from ..core.settings import Setting, choose
from ..core.units import magnitude
from ..errors import InputError
from .gravity.checks import flag_impossible, flag_tares, known_tares
from .lines import along_track
from .times import Time, is_day_of_year, parse_time
from .variables import MinuteFlag, as_track, assign_columns, assign_flag, row_times

_ANOMALY = ("gravity", "faa", "bouguer")
_MOTION = ("speed", "course", "v_east", "v_north", "eotvos", "current_set", "current_drift")
# The variables that each action changes: the quantity itself, and everything computed from it.
ACTIONS = {
    "delete_gravity": ("raw_gravity", *_ANOMALY),
    "delete_depth": ("depth", "travel_time", "depth_difference", "bouguer_depth", "bouguer"),
    "delete_position": ("lat", "lon", *_MOTION, "normal_gravity", *_ANOMALY, "grid_depth", "grid_faa"),
    "shift_gravity": ("raw_gravity", *_ANOMALY),
}
_SHIFT = Setting("shift", "The shift", "Added to gravity.", unit="mGal", default=0.0)


@dataclass(frozen=True)
class CruiseEdit:
    """One change to a cruise, for `apply_edits` or the ``edits`` of `reduce_cruise`.

    Parameters
    ----------
    action
        ``"delete_gravity"``, ``"delete_depth"``, ``"delete_position"`` or ``"shift_gravity"``.
    start, end
        The first and last time that it covers, in UTC, as dates or as ``"179:04:10"``. They are kept as text. With no
        ``end``, it runs to the end of the cruise.
    shift
        What ``"shift_gravity"`` adds, in mGal.
    reason
        Why it was made. It goes into the result's notes.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> sw.CruiseEdit("shift_gravity", "172:01:43", shift=-30.6, reason="tare").describe()
    'Shifted gravity by -30.6 mGal from 172:01:43 onward: tare'
    """

    action: str
    start: Time
    end: Time | None = None
    shift: float = 0.0
    reason: str = ""

    def __post_init__(self) -> None:
        choose(self.action, ACTIONS, "An edit's action")
        fields = {"shift": _SHIFT.validate(magnitude(self.shift, "mGal", "shift")), "reason": str(self.reason)}
        fields |= {"start": _as_text(self.start), "end": None if self.end is None else _as_text(self.end)}
        if (self.action == "shift_gravity") != bool(fields["shift"]):
            raise InputError("shift_gravity needs a nonzero shift in mGal, and no other action takes one.")
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def describe(self) -> str:
        """Say what the edit does, and why."""
        what = f"Shifted gravity by {self.shift:+g} mGal" if self.shift else self.action.replace("delete_", "Deleted ")
        when = f"from {self.start} {'onward' if self.end is None else f'to {self.end}'}"
        return f"{what} {when}: {self.reason or 'no reason given'}"


def _as_text(time: Time) -> str:
    """Return a time as ISO text. A day-of-year time stays as typed, because its year may depend on the cruise."""
    if is_day_of_year(time):
        return str(time).strip()
    return str(parse_time(time).astype("M8[ms]")).removesuffix(".000")


def as_edits(edits: object) -> tuple[CruiseEdit, ...]:
    """Return one edit or several as a tuple, or raise an `InputError`."""
    found: tuple[Any, ...] = tuple(edits) if isinstance(edits, Iterable) else () if edits is None else (edits,)
    if not all(isinstance(edit, CruiseEdit) for edit in found):
        raise InputError(f"Edits cannot be {edits!r}. Give a list of CruiseEdit, or what read_edits returned.")
    return found


def apply_edits(cruise: Data, edits: Iterable[CruiseEdit] | CruiseEdit) -> xr.Dataset:
    """Apply edits to a reduced cruise, and look again for tares and impossible anomalies.

    A deletion also empties everything computed from the quantity, and sets `MinuteFlag.EDITED`. A shift changes
    ``raw_gravity`` too, so it lasts when the anomaly is computed again. An edit that is already in the cruise's
    history is not applied twice.

    Parameters
    ----------
    cruise
        What `reduce_cruise` returned, or a processed track.
    edits
        Each a `CruiseEdit`.

    Returns
    -------
    xarray.Dataset
        The edited cruise. ``attrs["notes"]`` lists each edit with its reason.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=3, freq="min")
    >>> track = xr.Dataset({"depth": ("time", [4000.0, 750, 4010])}, {"time": time})
    >>> sw.apply_edits(track, sw.CruiseEdit("delete_depth", "169:00:01", "169:00:01")).depth.values.tolist()
    [4000.0, nan, 4010.0]
    """
    track = apply_new_edits(as_track(cruise), as_edits(edits))
    return flag_impossible(flag_tares(track)) if {"lat", "lon"} <= set(track.data_vars) else track


def apply_new_edits(track: xr.Dataset, edits: tuple[CruiseEdit, ...]) -> xr.Dataset:
    """Apply the edits that are not yet in the track's history."""
    applied = all_step_settings(track.attrs, "edit")
    for edit in edits:
        if asdict(edit) not in applied:
            track = _apply_edit(track, edit)
    return track


def _apply_edit(track: xr.Dataset, edit: CruiseEdit) -> xr.Dataset:
    """Apply one edit and record it in the history. Warn if it covers no data."""
    time, start = row_times(track), parse_time(edit.start, track)
    end = max(time.max(), start) if edit.end is None else parse_time(edit.end, track)
    if end < start:
        raise InputError(f"An edit from {edit.start} to {edit.end} ends before it starts. Swap its times.")
    rows, names = (time >= start) & (time <= end), [name for name in ACTIONS[edit.action] if name in track]
    if not rows.any() or not names:
        track = track.copy()
        warn_problem(track.attrs, "edit_unused", f"An edit covers no data of this cruise. {edit.describe()}", "edit")
        return track
    change = np.where(rows, edit.shift or np.nan, 0)  # A deletion has no shift, and adds NaN.
    result = assign_columns(track, **{name: track[name].values + change for name in names})
    if "lat" in names and {"lon", "distance"} <= set(result.data_vars):
        result = assign_columns(result, distance=along_track(result))
    if not edit.shift:
        result = assign_flag(result, MinuteFlag.EDITED, rows)
    append_step(result.attrs, "edit", **asdict(edit))
    add_note(result.attrs, "edit", edit.describe())
    return result


def suggested_edits(cruise: Data) -> list[CruiseEdit]:
    """List the edits that would remove a cruise's tares: the sudden, lasting steps in its gravity.

    Parameters
    ----------
    cruise
        What `reduce_cruise` returned.

    Returns
    -------
    list of CruiseEdit
        Two for each tare: a shift that undoes it, and a deletion of the minutes that the filters spread it over.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import numpy as np
    >>> import xarray as xr
    >>> track = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=60, freq="min")})
    >>> track = track.assign(lat=("time", np.arange(60) / 600), lon=("time", np.zeros(60)))
    >>> track["faa"] = "time", np.repeat([10.0, 45.0], 30)
    >>> [(edit.action, edit.shift) for edit in sw.suggested_edits(track)]
    [('shift_gravity', -35.0), ('delete_gravity', 0.0)]
    """
    edits = []
    for tare in known_tares(as_track(cruise, "lat", "lon")):
        reason = f"a tare of {tare.size:+.1f} ± {tare.uncertainty:.1f} mGal"
        edits.append(CruiseEdit("shift_gravity", tare.time, shift=-round(tare.size, 1), reason=reason))
        edits.append(CruiseEdit("delete_gravity", tare.start, tare.end, reason=f"the filters smear {reason}"))
    return edits
