"""The state of a cruise: the time and line displayed, the settings of its reduction, and the result."""

from collections.abc import Sequence
from dataclasses import astuple
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import param
import xarray as xr

from ...core.history import add_problem
from ...core.metadata import Array, Attrs, variable_attrs
from ...core.settings import Setting, applicable, by_name, choose, suggest
from ...cruise.crossovers import crossovers
from ...cruise.edits import CruiseEdit
from ...cruise.gravity.anomaly import Tie
from ...cruise.grid_sampling import as_grid, sample_grid
from ...cruise.instruments import caveats
from ...cruise.pipeline import Reduction
from ...cruise.settings import DEFAULTS, REDUCTION_SETTINGS
from ...cruise.variables import VARIABLES
from ...datasets.loading import load
from ...datasets.named_cruises import open_reduction
from ...datasets.real_files import lookup, real_files
from ...errors import InputError, quietly
from ...io.open_grid import open_grid
from ...plots.inputs import as_data
from ...workflows.open_anything import is_name, kind_of, open_source
from .base import Draft, Result, SlowWork, State, Unavailable, parameter, tabs, to_plain, tool_groups
from .codegen import DataSource, cruise_code, lacks_positions
from .cruise_track import Box, ShipTrack, format_time

STAGES: dict[str, str] = {
    "counts": "Raw readings, as logged",
    "first filter": "After the first filter (mGal)",
    "raw_gravity": "Meter gravity, filtered (mGal)",
    "gravity": "Corrected gravity (mGal)",
    "faa": "Free-air anomaly (mGal)",
}
MAX_PROFILES = 6  # the number of profiles that a user may add; more would be too short to read
# These quantities come first in a menu.
_MENU_ORDER = ("faa", "depth", "bouguer", "magnetic_anomaly", "speed", "eotvos")
_KNOWN_QUANTITIES = {
    *VARIABLES,
    *STAGES,
    *_MENU_ORDER,
    "tide",
    "levelling",
    "grid_depth",
    "grid_faa",
    "grid_difference",
}
# Changing one of these settings reprocesses the raw logs, which takes a second or two for a month of data.
_SLOW_SETTINGS = {"first_filter", "second_filter", "scale", "bias", "meter_clock", "gps", "sounder"}
_SETTINGS = REDUCTION_SETTINGS | by_name(
    Setting(
        "against", "Against", "The profiles' horizontal axis.", "choice", default="time", choices=("time", "distance")
    ),
    Setting("crossovers", "Mark the crossovers", "Where the track crosses itself.", "switch", default=False),
    Setting("shots", "Mark the shot lines", "Where the air guns were firing.", "switch", default=False),
)


class CruiseState(State):
    """A cruise's settings and results, as parameters that any widget or plot can follow.

    It needs no display. A value that cannot be used raises an `InputError` and changes nothing.

    Parameters
    ----------
    source
        A name in the `catalogue`, a file, a folder, a list of files, or ship's logs that are already open.
    options
        The first values of its parameters, which include the settings of `reduce_cruise`.

    Attributes
    ----------
    time
        Where the cursor is, as text in UTC. It takes any date or ``"179:04:10"``, and moves to the nearest record.
    line
        The displayed survey line, or ``""`` for the whole cruise. The manual lists the other settings.
    result, index
        Read-only: the reduced cruise, and the position in it of the record at the cursor.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> ship = sw.CruiseState("EW9907", formula=1967)
    >>> ship.time = "174:01:28"
    >>> ship.time, ship.result.attrs["formula"]
    ('1999-06-23 01:28', 1967)
    """

    SETTINGS = _SETTINGS
    OPEN_OPTIONS = ("path", "simulated", "dayfirst", "stream")
    EDITS = "edits"
    TEXT_SETTINGS = ("time", "line", "colour", "gps", "sounder")
    CURSOR = frozenset({"time", "index"})
    _DATA = ("origin", "reduction", "has_default_grid")

    time = param.String("", label="Time (UTC)", doc="The time of the cursor, in UTC.")
    line = param.Selector(default="", objects=[""], doc="The displayed line. An empty string shows the whole cruise.")
    interval = param.Parameter(None, doc="The first and last time displayed. None shows the whole line or cruise.")
    extent = param.Parameter(None, doc="The map's west, east, south and north in degrees. None follows the profiles.")
    colour = param.Selector(default="faa", objects=["faa"], doc="The quantity that colours the track.")
    stage = param.Selector(default="faa", objects=list(STAGES), doc="The stage of the gravity in the top profile.")
    profiles = param.Parameter((), doc="The quantities to draw under the default profiles.")
    ties = param.Parameter((), doc="The opening and closing Tie, or their offsets in mGal. The first may be None.")
    edits = param.Parameter((), doc="Each CruiseEdit that the user has made, oldest first.")
    grid = param.Parameter(None, doc="A relief or gravity grid for the map: a path, a name or an open grid.")
    view = tabs("Profiles", "Crossovers", "Streamer", "Notes", "Code")
    controls = tool_groups("Corrections", "Filters", "Instruments", "Edits", "Map", "Geology", "Export")
    vars().update({name: parameter(setting) for name, setting in _SETTINGS.items()})

    result = Result(doc="The reduced cruise.")
    quantities = Result((), doc="The quantities that can be drawn as a profile or colour the map.")
    track = Result(doc="The times, positions and lines of the result.")
    flags = Result(doc="Each record's MinuteFlag bits, kept apart so that views redraw only if they change.")
    coordinate = Result(doc="The time of each record, in ms since 1970.")
    index = Result(0, doc="The position in the result of the record at the cursor.")
    crossings = Result(doc="The table of crossovers, while the switch `crossovers` or their tab shows them.")

    def _open(self, source: Any, options: dict[str, Any], settings: dict[str, Any]) -> None:
        data = as_data(source)
        if kind_of(data) != "underway":
            raise InputError("These data are not a cruise. Give ship's logs, or open them with sw.explore.")
        if lacks_positions(data):  # add empty ones, of the same length as the times
            data = data.assign(lat=np.nan * data.time.dt.day, lon=np.nan * data.time.dt.day)
        entry = lookup(source) if is_name(source) else None
        if entry and not options.get("stream"):
            options = applicable(options, ("path", "simulated"), entry.name)
            self.reduction = open_reduction(entry, real_files(entry, **options))
        else:
            self.reduction = Reduction(open_source(data, **options))
        self.origin = DataSource(source, "underway", options)
        self.has_default_grid = bool(entry and entry.grid)
        if entry and entry.grid and settings.get("grid") is None:
            try:
                settings["grid"] = _open_grid(entry.grid)
            except InputError as error:  # the cruise is still worth seeing
                add_problem(self.reduction.track.attrs, "no_grid", f"The map has no grid. {error}")

    def _validate(self, name: str, value: Any) -> Any:
        if name == "grid":
            return _open_grid(value)
        if name == "ties":
            return _checked_ties(value)
        if name == "edits":
            return _checked_edits(value)
        if name == "profiles":
            return tuple(dict.fromkeys(map(str, value if isinstance(value, tuple | list) else filter(None, [value]))))
        if name == "line":
            return "" if value is None else str(value)
        return super()._validate(name, value)

    def _resolve(self, new: Draft, requested: set[str]) -> None:
        if self.result is None:  # copies share the raw logs, but each caches its results separately
            self.reduction = self.reduction.copy()
            self._last_crossings: xr.Dataset | None = None  # reused while the ship's track is unchanged
        is_new = self.result is None or new.grid is not self.grid
        if is_new or any(getattr(new, name) != getattr(self, name) for name in requested & set(DEFAULTS)):
            self._reduce(new, requested)
        if requested - self.CURSOR:
            self._choose_quantities(new, requested)
        self._place_cursor(new, requested)
        if not (new.crossovers or new.view == "Crossovers"):
            new.crossings = None
        elif new.crossings is None or new.result is not self.result or new.colour != self.colour:
            name = next((name for name in (new.colour, *new.quantities) if name in new.result), "lat")
            with quietly():
                new.crossings = crossovers(new.result, name, self._last_crossings if new.track is self.track else None)

    def _reduce(self, new: Draft, requested: set[str]) -> None:
        """Reduce the cruise with the draft's settings, and update the results that depend on the reduction."""
        for name in requested & set(DEFAULTS) - self.reduction.applicable:
            if getattr(new, name) != DEFAULTS[name]:
                raise Unavailable(
                    f"{name} cannot apply, since these data lack its readings. Omit it.", name, DEFAULTS[name]
                )
        settings = _reduction_settings(new)
        try:
            result = self.reduction(**settings)
        except InputError as error:
            if not (new.level and "level" in requested):
                raise
            del settings["level"]
            self.reduction(**settings)  # if this fails too, levelling was not the cause
            raise Unavailable(f"Not levelled. {error}", "level", False) from None
        new.result = result if new.grid is None else sample_grid(result, new.grid)
        if new.track is None or not new.track.describes(result):
            new.track = ShipTrack(result)
            new.coordinate = new.track.time
        if not np.array_equal(new.flags, result.flag.values):
            new.flags = result.flag.values
        numeric = {str(name): data for name, data in new.result.data_vars.variables.items() if data.dims == ("time",)}
        names = [name for name, data in numeric.items() if data.dtype.kind in "fiu" and np.isfinite(data.values).any()]
        if self.reduction.meter is not None:  # an empty anomaly stays in the menus, because shorter filters may fill it
            names.append("faa")
        ordered = dict.fromkeys([*(name for name in _MENU_ORDER if name in names), *names, "days"])
        new.quantities = tuple(name for name in ordered if name != "flag")

    def _choose_quantities(self, new: Draft, requested: set[str]) -> None:
        """Reject a requested quantity that the result lacks, and replace one that another change has removed."""

        def is_available(name: str, wanted: Any, choices: Sequence[str], fallback: Any) -> bool:
            if isinstance(wanted, str) and wanted in choices:
                return True
            if name not in requested or (self.result is None and wanted == "faa"):  # on opening, faa is only a default
                return False
            if isinstance(wanted, str) and wanted in _KNOWN_QUANTITIES:
                raise Unavailable(f"This cruise has no {wanted} to show. {suggest('', choices)}", name, fallback)
            return bool(choose(wanted, choices, name))

        if not is_available("colour", new.colour, new.quantities, new.quantities[0]):
            new.colour = new.quantities[0]
        stages = self._stages(new.quantities)
        if not is_available("stage", new.stage, stages, stages[-1]):
            new.stage = stages[-1]
        kept = tuple(name for name in new.profiles if name in new.quantities)
        new.profiles = tuple(name for name in new.profiles if is_available("profiles", name, new.quantities, kept))
        if len(new.profiles) > MAX_PROFILES:
            raise InputError(f"There is room for {MAX_PROFILES} added profiles. Remove one first.")
        if new.against == "distance" and new.track.distance is None:
            if "against" in requested:
                raise Unavailable("This cruise has no distances, so its profiles are against time.", "against", "time")
            new.against = "time"

    def _stages(self, quantities: Sequence[str]) -> list[str]:
        """List the stages of the gravity reduction that these data can show."""
        return [name for name in STAGES if name in quantities or self.reduction.meter is not None] or ["faa"]

    def _place_cursor(self, new: Draft, requested: set[str]) -> None:
        """Validate the requested line, zooms and time, and adjust the ones that were not requested to match."""
        track: ShipTrack = new.track
        if new.line not in track.lines:
            if "line" in requested:
                advice = suggest(new.line, track.lines[1:]) if track.lines[1:] else "It has no lines."
                raise InputError(f"This cruise has no line {new.line!r}. {advice}")
            new.line = ""
        if "extent" in requested and new.extent is not None:
            new.extent = track.checked_box(new.extent)
        if "line" in requested and "interval" not in requested:
            new.interval = None
        if "line" in requested and "extent" not in requested and new.line and new.extent:
            new.extent = new.extent if (track.inside(new.extent) & track.on_line(new.line)).any() else None
        if "interval" in requested and new.interval is not None:
            new.interval = _checked_interval(track, new.interval, self.time)
        if "time" in requested and not (isinstance(new.time, str) and not new.time):
            time = track.parse(new.time, self.time)
            if not track.span[0] <= time <= track.span[1]:
                first, last = format_time(track.time[0]), format_time(track.time[-1])
                message = f"Nothing was recorded at {format_time(time)}. Choose a time from {first} to {last}."
                raise Unavailable(message, "time", first if time < track.span[0] else last)
            if (
                track is not self.track or format_time(time) != self.time
            ):  # records can share a timestamp, so an unchanged time keeps its index
                new.index = track.nearest(time)
            if not requested & {"line", "interval"} and new.index != self.index:
                _follow_cursor(new)
        elif not new.time or ("line" in requested and new.line and not track.on_line(new.line)[new.index]):
            new.index = _default_row(new)
        elif track is not self.track:
            new.index = track.nearest(track.parse(new.time))
        new.time = format_time(track.time[new.index])

    def _constrain(self, new: Draft) -> None:
        if new.track is not self.track:
            self.param.line.objects = new.track.lines
            self._last_crossings = None
        if new.quantities != self.quantities:
            self.param.colour.objects = list(new.quantities)
            self.param.stage.objects = self._stages(new.quantities)
        if new.crossings is not None:
            self._last_crossings = new.crossings

    def slow_work(self, name: str, value: Any) -> SlowWork | None:
        if name not in _SLOW_SETTINGS:
            return None
        return SlowWork(partial(self.reduction, **self.reduction_settings | {name: value}), "Reducing…")

    def go_to(self, index: int) -> None:
        """Put the cursor on a record, by its position in the result."""
        index = int(np.clip(index, 0, len(self.coordinate) - 1))
        with param.parameterized.batch_call_watchers(self):
            self.time = format_time(self.coordinate[index])
            if index != self.index:
                self._publish(index=index)

    def go_to_typed(self, text: str) -> None:
        """Put the cursor at a time that was typed."""
        self.time = format_time(self.track.parse(text, self.time))

    @property
    def displayed_times(self) -> tuple[float, float]:
        """The first and last time displayed, in ms since 1970."""
        return _displayed_times(self)

    @property
    def default_extent(self) -> Box:
        """The map's extent until the user zooms it.

        It fits the displayed interval if there is one. Otherwise it is the survey area, or the selected line's extent
        if that line leaves the survey area.
        """
        track = self.track
        if self.interval:
            return track.box_around(track.between(*self.displayed_times)) or track.survey
        if self.line and (track.on_line(self.line) & track.has_position & ~track.inside(track.survey)).any():
            return track.box_around(track.on_line(self.line))
        return track.survey

    @property
    def reduction_settings(self) -> dict[str, Any]:
        """The arguments of `reduce_cruise` that the user has set."""
        return _reduction_settings(self)

    @property
    def attrs(self) -> Attrs:
        return self.result.attrs

    @property
    def details(self) -> Sequence[str]:
        first, last = pd.to_datetime(self.coordinate[[0, -1]], unit="ms")
        end = f"{last.day} {last:%b %Y}"
        return [end if first.date() == last.date() else f"{first.day} {first:%b} to {end}"]

    @property
    def caveats(self) -> Sequence[str]:
        is_unlabelled = self.grid is not None and not self.grid.attrs["units"]
        return caveats(self.result) + ["grid's unit assumed"] * is_unlabelled

    def series(self, name: str) -> xr.DataArray:
        """Return one of the `quantities`, or a stage of the gravity. Raw stages keep the gravimeter's timestamps."""
        if name == "days":
            days = (self.coordinate - self.coordinate[0]) / 86_400_000
            return xr.DataArray(days, self.result.lat.coords, "time", name, variable_attrs("time at sea", "days"))
        meter, attrs = self.reduction.meter, self.result.attrs
        if name in self.result or meter is None:
            return self.result[name]
        if name == "counts":
            is_valid = meter.get("status", 0) == 0
            return meter["counts" if "counts" in meter else "raw_gravity"].where(is_valid)
        _, filtered = self.reduction.readings(self.scale, self.bias, attrs["first_filter_s"])
        return filtered.assign_attrs(variable_attrs("meter gravity, after the first filter", "mGal"))

    def view_state(self) -> dict[str, Any]:
        view = super().view_state()
        if self.edits:
            view["edits"] = to_plain([astuple(edit) for edit in self.edits])
        if self.has_default_grid and self.grid is None:
            view["grid"] = False
        return view

    def code(self) -> str:
        return cruise_code(self)


def _reduction_settings(state: Any) -> dict[str, Any]:
    """Collect the non-default arguments of `reduce_cruise`. A lone closing tie is passed as the only tie."""
    settings = {name: getattr(state, name) for name in DEFAULTS}
    settings["ties"] = tuple(tie for tie in state.ties if tie is not None)
    return {name: value for name, value in settings.items() if value != DEFAULTS[name]}


def _displayed_times(state: Any) -> tuple[float, float]:
    """Return the first and last displayed time of a state or a draft, in ms since 1970."""
    if not state.interval:
        return state.track.span_of(state.line)
    start, end = (1000 * pd.Timestamp(time).timestamp() for time in state.interval)
    return start, end


def _follow_cursor(new: Draft) -> None:
    """Show the line that the cursor has moved to, or move the interval so that it holds the cursor."""
    track, time = new.track, new.track.time[new.index]
    line = track.lines[track.line_codes[new.index]]
    start, end = _displayed_times(new)
    if start <= time <= end:
        return
    if new.line and line:
        new.line = line
    if new.interval:
        length = end - start
        start = max(track.span[0], min(time - length / 2, track.span[1] - length))
        new.interval = format_time(start), format_time(start + length)


def _default_row(new: Draft) -> int:
    """Choose where the cursor starts: the middle of the displayed records, preferring complete, unflagged ones."""
    track, result = new.track, new.result
    start, end = _displayed_times(new)
    rows: Array = track.between(start, end)
    if not rows.any():
        return track.nearest((start + end) / 2)
    preferences = [track.on_line(new.line)] if new.line else []
    preferences += [
        track.has_position,
        *(np.isfinite(result[name].values) for name in ("faa", "depth") if name in result),
    ]
    for preference in (*preferences, result.flag.values == 0, track.inside(track.survey)):
        rows = rows & preference if (rows & preference).any() else rows
    return int(np.flatnonzero(rows)[rows.sum() // 2])


def _checked_interval(track: ShipTrack, interval: Any, now: str) -> tuple[str, str]:
    """Return a time interval as two formatted times. A bare time of day is taken to be on the date of ``now``."""
    if not isinstance(interval, tuple | list | np.ndarray) or len(interval) != 2:
        raise InputError(f"interval cannot be {interval!r}. Give the first and last time to show, in UTC.")
    start, end = sorted(track.parse(time, now) for time in interval)
    if format_time(start) == format_time(end):
        raise InputError(f"The interval starts and ends at {format_time(start)}. Give two different times.")
    if not (start < track.span[1] and end > track.span[0]):
        advice = f"Choose an interval within {format_time(track.time[0])} to {format_time(track.time[-1])}."
        raise Unavailable(
            f"Nothing was recorded from {format_time(start)} to {format_time(end)}. {advice}", "interval", None
        )
    return format_time(start), format_time(end)


def _checked_ties(ties: Any) -> tuple[Tie | float | None, ...]:
    """Convert the ties to plain types. The reduction checks their number and their order."""

    def checked(tie: Any) -> Tie | float | None:
        if isinstance(tie, tuple | list):
            time, reading, pier = tie
            return Tie(str(time), float(reading), float(pier))
        return None if tie is None else float(tie)

    try:
        given = list(map(checked, ties if np.iterable(ties) and not isinstance(ties, str | Tie) else [ties]))
    except (TypeError, ValueError):
        raise InputError(f"The ties cannot be {ties!r}. Give each as a Tie, or as its offset in mGal.") from None
    while given and given[-1] is None:
        given.pop()
    return tuple(given)


def _checked_edits(edits: Any) -> tuple[CruiseEdit, ...]:
    """Validate the edits, which a web address holds as lists of their fields."""
    try:
        listed = [edits] if isinstance(edits, CruiseEdit) else edits or ()
        if isinstance(listed, str):
            raise TypeError
        return tuple(edit if isinstance(edit, CruiseEdit) else CruiseEdit(*edit) for edit in listed)
    except TypeError:
        raise InputError(f"The edits cannot be {edits!r}. Give a list of CruiseEdit, as read_edits returns.") from None


def _open_grid(source: Any) -> xr.DataArray | None:
    """Return the grid for a path, a name in the catalogue or an array, or None for no grid."""
    if source is None or source is False:
        return None
    if isinstance(source, xr.DataArray) and "unit_size" in source.attrs:  # `as_grid` has already standardised it
        return source
    if is_name(source):
        return as_grid(load(source))
    return open_grid(source) if isinstance(source, str | PathLike) else as_grid(source)
