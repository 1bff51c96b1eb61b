"""Grouping daily files into streams, one for each instrument, and naming and sorting each stream."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...core.history import has_message, remove_messages, warn_problem
from ...core.metadata import Data, format_list, inherit_attrs, pluralize
from ...cruise.navigation.receivers import is_tailbuoy
from ...cruise.series import suspect_times
from ...cruise.streams import join_streams
from .timestamps import GPS_ROLLOVER_PERIOD

# The names of the streams on a data tape of the R/V Ewing, as the EW9907 cruise report lists them.
_EWING_STREAM = re.compile(r"(gp0?[1-9]|tb0?1|tr1|fu|vc|ct|wx|hb|dg|nb|cb1|sh2|ts|vt|n|m)(\.|$)", re.IGNORECASE)

# Where two streams share the start of a name, as vc.r and vc.n do, these kinds leave the short name to the other.
_SECONDARY_KINDS = ("text", "shot status", "filtered gravity")
_DAY_IN_NAME = re.compile(r"[-_.]?\d{4}-?\d\d-?\d\d|(?<!\d)\d{3}(?=$|\.[a-z]+$)")  # a date, or a day of the year


def is_tape_name(name: str) -> bool:
    """Test whether this starts with the name of one of the Ewing's streams."""
    return bool(_EWING_STREAM.match(name))


def standard_stream_name(name: str) -> str:
    """Give each of the Ewing's streams one spelling. Other names stay as they are.

    >>> standard_stream_name("GP01.C178"), standard_stream_name("TB01"), standard_stream_name("Seapath")
    ('gp1.c178', 'tb01', 'Seapath')
    """
    return re.sub("^gp0", "gp", name.lower()) if is_tape_name(name) else name


def is_document(file: Path, folders: Iterable[Path]) -> bool:
    """Test whether a file in one of ``folders`` is documentation, whose records are only examples."""
    below = [file.parent.relative_to(top) for top in folders if top in file.parents]
    return file.name.lower().startswith("readme") or any("docs" in map(str.lower, path.parts) for path in below)


class Tape(xr.DataTree):
    """An Ewing data tape's streams, which can also be indexed by file name: ``cruise["gp01"]`` is ``cruise["gp1"]``."""

    __slots__ = ()

    def _resolve_name(self, name: Any) -> Any:
        respelt = isinstance(name, str) and name not in self.children and standard_stream_name(name) in self.children
        return standard_stream_name(name) if respelt else name

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(self._resolve_name(key), default)

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._resolve_name(key))

    def drop_nodes(self, names: str | Iterable[str], **options: Any) -> xr.DataTree:
        names = [names] if isinstance(names, str) else names
        return super().drop_nodes([self._resolve_name(name) for name in names], **options)


def as_cruise(streams: dict[str, xr.Dataset]) -> Data:
    """Return one stream as it is, and several as a tree. It is a `Tape` if any has the name of an Ewing stream."""
    cruise = join_streams(streams)
    if isinstance(cruise, xr.DataTree) and any(map(is_tape_name, streams)):
        return Tape(cruise.to_dataset(), children=cruise.children)
    return cruise


class Day(NamedTuple):
    """The records that one file holds of one instrument or survey."""

    file: Path
    records: xr.Dataset


def join_days(days: list[Day]) -> dict[str, xr.Dataset]:
    """Join files of one layout into a stream if their names differ only in the day, or their times follow on."""
    days = [_undo_week_rollover(day, days) for day in days]
    groups: dict[tuple[str, str, str], list[xr.Dataset]] = {}  # by the file's name without its day, format and survey
    for file, records in sorted(days, key=lambda day: (_start(day.records), _end(day.records))):
        stem = _DAY_IN_NAME.sub("", standard_stream_name(file.name).removesuffix(".gz"))
        groups.setdefault((stem, records.attrs["format"], records.attrs.get("survey", "")), []).append(records)
    surveys = {survey for _, _, survey in groups if survey}
    streams: dict[str, list[xr.Dataset]] = {}
    secondary_last = sorted(groups.items(), key=lambda group: group[1][0].attrs["kind"] in _SECONDARY_KINDS)
    for (stem, _, survey), members in secondary_last:
        if survey and (len(surveys) > 1 or not stem.split(".")[0]):
            stem = re.sub(r"[./]", "_", survey)
        short, kind = stem.split(".")[0], members[0].attrs["kind"]
        if kind != "text" and (earlier := _preceding_stream(streams, short, members)):
            streams[earlier] += members
            continue
        taken = {*streams, "", "time"}
        if kind == "shot status":
            taken.add("ts")  # "ts" is reserved for the shots, even if there are none
        names = (short, stem.strip("."), f"{stem} {len(streams)}")
        streams[next(name for name in names if name not in taken)] = members
    return {name: _concatenate(members, name) for name, members in streams.items()}


def _undo_week_rollover(day: Day, days: list[Day]) -> Day:
    """Move NMEA that has no logger's timestamps forward by 1024 weeks, if it is then within a day of another file."""
    if not has_message(day.records.attrs, "receiver_date"):
        return day
    time = day.records.time.variable
    moved = day.records.assign_coords(time=time.copy(data=time.values + GPS_ROLLOVER_PERIOD)).copy()
    margin = np.timedelta64(1, "D")
    if not any(_start(other) - margin <= _end(moved) and _start(moved) <= _end(other) + margin for _, other in days):
        return day
    remove_messages(moved.attrs, "receiver_date")
    problem = "its dates are 1024 weeks before the other files', from a GPS week rollover, and were moved forward"
    warn_problem(moved.attrs, "week_rollover", f"{day.file.name}: {problem}.")
    return Day(day.file, moved)


def _preceding_stream(streams: dict[str, list[xr.Dataset]], name: str, days: list[xr.Dataset]) -> str | None:
    """Find the stream that these days follow on from, if there is one."""
    for other, earlier in streams.items():
        are_two_instruments = is_tape_name(other) and is_tape_name(name) and other.split(".")[0] != name
        if (
            _layout(earlier[0]) == _layout(days[0])
            and max(map(_end, earlier)) < _start(days[0])
            and not are_two_instruments
            and is_tailbuoy(other, earlier[0]) == is_tailbuoy(name, days[0])
        ):
            return other
    return None


def _layout(day: xr.Dataset) -> tuple:
    return day.attrs["format"], day.attrs.get("receiver"), day.attrs.get("name"), list(day.data_vars)


def _start(day: xr.Dataset) -> np.datetime64:
    return np.nanmin(day.time.values)


def _end(day: xr.Dataset) -> np.datetime64:
    return np.nanmax(day.time.values)


def _concatenate(days: list[xr.Dataset], name: str) -> xr.Dataset:
    """Join the days. An instrument's log is sorted and loses repeated times; a table keeps every row in order."""
    stream = days[0] if len(days) == 1 else xr.concat(days, "time", data_vars="all", join="outer")
    stream.attrs = days[0].attrs | inherit_attrs(day.attrs for day in days)
    time = stream.time.values
    if (time[1:] > time[:-1]).all():
        return stream
    if stream.attrs["kind"] not in ("table", "shot status"):
        first = np.unique(time, return_index=True)[1]
        if len(first) < len(time):
            problem = f"{name}: dropped {pluralize(len(time) - len(first), 'record')} that two files share."
            warn_problem(stream.attrs, "dropped_records", problem)
        return stream.isel(time=first)
    known = time[~np.isnat(time)]
    repeats, backward = len(known) - len(np.unique(known)), int((known[1:] < known[:-1]).sum())
    if repeats or backward:
        warn_problem(
            stream.attrs,
            "time_order",
            f"{name}: {pluralize(repeats, 'repeated timestamp')} and {pluralize(backward, 'step')} back in time "
            f"(row {format_list(np.flatnonzero(suspect_times(time)) + 1)}). All rows are kept in the file's order; "
            "speed and Eötvös are not computed there.",
        )
    return stream
