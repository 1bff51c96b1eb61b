"""A cruise as a page that works with no Python."""

from html import escape
from pathlib import Path
from typing import Any

from bokeh import models as bk

from ...cruise.pipeline import Reduction
from ...cruise.thinning import thinned
from ...plots.chart import Chart
from ...plots.scripts import script
from ..live import widgets
from ..pages.writing import Page
from .cruise_parts import PROFILE_PARTS, parts_left_out
from .cruise_state import CruiseState
from .cruise_views import MapView, ProfilesView
from .cursor import Cursor
from .geology import all_caveats, levelling_summary

_HERE = Path(__file__).parent
_MOST_POINTS = 200_000  # of one profile: every minute of four months, or every second of two days
_HINTS = """Click the track or a profile, drag the slider, or use the arrow keys on it to move the ship.
Drag across the map or a profile to zoom, and double-click to zoom out. The map follows the profiles.
Grey track has no value."""


def cruise_page(reduction: Reduction, **chosen: Any) -> Page:
    """The map, the profiles and the time slider, with the parameters of a `CruiseState`."""
    without = _pieces_left_out(parts_left_out(chosen.get("without", ()), chosen.get("only")))
    state = CruiseState(reduction, **chosen | {"view": "Profiles", "without": without, "only": None})
    cursor = Cursor(state)
    track, strips = MapView(state, cursor), ProfilesView(state, cursor)
    state.refresh(set(state.param))
    track.chart.show_reckoning(state.result)
    _let_map_zoom(track.chart, cursor, strips.time_range)
    notes = _let_profiles_zoom(strips, state)
    if state.level:
        notes.append(levelling_summary(state.worked))
    doubts = " ".join(
        f'<span class="caveat">{escape(caveat)}</span>' for caveat in all_caveats(state.worked, state.result)
    )
    layout = widgets.column(
        widgets.text(f"<div>{doubts}</div>", sizing_mode="stretch_width", visible=bool(doubts)),
        cursor.layout,
        widgets.row(widgets.share(track.layout, 4), widgets.share(strips.layout, 5), sizing_mode="stretch_both"),
    )
    return Page(layout, state.result.attrs, [state.dates], _HINTS, " ".join(notes))


def _pieces_left_out(hidden: set[str]) -> list[str]:
    """A page is always a map beside profiles. If one of them is hidden, the page has all of it."""
    pieces = []
    if "Map" not in hidden:
        pieces += ["Readout"]
    if "Profiles" not in hidden:
        pieces += [*PROFILE_PARTS.values(), "Gaps"]
    return [piece for piece in pieces if piece in hidden]


def _let_map_zoom(chart: Chart, cursor: Cursor, time_range: bk.Range1d) -> None:
    """Put the whole track in the page, with the script that thins it."""
    whole = bk.ColumnDataSource(chart.points(slice(None)), syncable=False)
    ranges = {"x_range": chart.figure.x_range, "y_range": chart.figure.y_range, "time_range": time_range}
    sources = {"whole": whole, "shown": chart.source, "frame": chart.frame, "minutes": cursor.minutes}
    callback = script(_HERE / "zoom_map.js", **sources, **ranges)
    for axis in ranges.values():
        _on_zoom(axis, callback)


def _let_profiles_zoom(strips: ProfilesView, state: CruiseState) -> list[str]:
    """Do the same for each profile. Return a note for each that is too long to go in whole."""
    notes, bins = [], _MOST_POINTS // 2  # a bin keeps two points
    for name, profile in strips.profiles.items():
        if not profile.figure.visible:
            continue
        quantity, label = strips.quantity(name)
        clock, values = state.series(quantity)
        time, kept = thinned(clock, values, *state.span, bins=bins)
        if len(clock) > _MOST_POINTS:
            every = (clock[-1] - clock[0]) / bins
            notes.append(f"{label}: thinned to the least and greatest value of every {every:.0f} s.")
        whole = bk.ColumnDataSource({"time": 1e3 * time, "value": kept.round(3)}, syncable=False)
        parts = {"whole": whole, "shown": profile.source, "y_range": profile.figure.y_range, "caption": profile.label}
        _on_zoom(strips.time_range, script(_HERE / "zoom_profile.js", label=label, downward=profile.downward, **parts))
    return notes


def _on_zoom(axis: bk.Range, callback: bk.CustomJS) -> None:
    for edge in ("start", "end"):
        axis.js_on_change(edge, callback)
