"""The bars of the strip under the profiles, which shows each instrument's gaps and faults, and the other flags."""

from typing import Any, NamedTuple

import numpy as np

from ....core.metadata import Array
from ....cruise.instruments import events, find_gaps, instrument_names
from ....cruise.series import stretches
from ....cruise.variables import MinuteFlag
from ....datasets.catalogue import fact, find_entry
from ....plots.palette import AMBER
from ...state.cruise_track import HALF_MINUTE, format_time, milliseconds
from .readout import describe_flags

FLAGS = "Flags"
KEY = {"gap in one instrument": "#c3ccd5", "no data": "#5b6875", "flagged": AMBER, "fault": "#b2182b"}
_INSTRUMENTS = ("Gravimeter", "GPS", "Speed log", "Echo sounder")  # the instruments that the reduction uses
_MAX_BARS = 2000  # the most bars of one kind; beyond this, the closest ones are merged


class Bar(NamedTuple):
    """A time interval on one ``row``, in ms since 1970. Its ``text`` is its tooltip, and its label if there is room."""

    row: str
    start: float
    end: float
    colour: str
    text: str


def _bars(row: str, starts: Array, ends: Array, kind: str, text: str) -> list[Bar]:
    """Make a bar for each sorted interval. If there are too many, join those with the shortest spaces between."""
    apart = np.sort((starts[1:] - ends[:-1]).argsort()[-_MAX_BARS:])
    spans = zip(starts[np.r_[0, apart + 1]], ends[np.r_[apart, -1]], strict=True) if len(starts) else ()
    return [Bar(row, float(start), float(end), KEY[kind], text) for start, end in spans]


def gap_bars(state: Any) -> dict[str, list[Bar]]:
    """Return the bars of each instrument's gaps. Instruments of one kind, such as two GPS receivers, share a row."""
    gaps, names, rows = find_gaps(state.reduction.cruise), instrument_names(state.reduction.cruise), {}
    starts, ends = milliseconds(gaps.start.values), milliseconds(gaps.end.values)
    for row in _INSTRUMENTS:
        gap_masks = {name: gaps.stream.values == stream for stream, name in names.items() if name.startswith(row)}
        if not gap_masks:
            continue
        # One instrument's gap has a bar of its own only if there is another instrument of its kind.
        redundant = gap_masks if len(gap_masks) > 1 else {}
        rows[row] = [
            bar
            for name, mask in redundant.items()
            for bar in _bars(row, starts[mask], ends[mask], "gap in one instrument", f"gap in {name}")
        ]
        any_gap = np.any(list(gap_masks.values()), axis=0)
        # Count the gaps that are open at each edge. There are no data while every instrument has one.
        edges, steps = np.r_[ends[any_gap], starts[any_gap]], np.repeat([-1, 1], any_gap.sum())
        order = np.argsort(edges, kind="stable")
        all_missing = np.flatnonzero(steps[order].cumsum() == len(gap_masks))
        rows[row] += _bars(row, edges[order][all_missing], edges[order][all_missing + 1], "no data", "no data")
    return rows


def result_bars(state: Any, rows: list[str]) -> list[Bar]:
    """Return the bars of the flagged intervals. A fault goes on its instrument's row, if that is among ``rows``."""
    time, flags, bars = state.coordinate, state.flags, []
    faults = {event.flag: event for event in events(state.result)}
    for flag in MinuteFlag:
        firsts, stops = stretches((flags & flag) > 0)
        if flag in faults:
            row, kind, text = faults[flag].instrument, "fault", faults[flag].text
        elif flag == MinuteFlag.INVALID:
            row, kind, text = "Gravimeter", "no data", describe_flags(flag)
        else:
            row, kind, text = FLAGS, "flagged", describe_flags(flag)
        kind = "flagged" if flag == MinuteFlag.DEAD_RECKONED else kind
        bars += _bars(
            row if row in rows else FLAGS, time[firsts] - HALF_MINUTE, time[stops - 1] + HALF_MINUTE, kind, text
        )
    if failure := fact(find_entry(state.attrs.get("catalogue")), "gravimeter"):
        row, start = "Gravimeter" if "Gravimeter" in rows else FLAGS, state.track.parse(failure)
        bars.append(
            Bar(row, start, max(start, state.track.span[1]), KEY["fault"], f"gravimeter failed on {format_time(start)}")
        )
    return bars
