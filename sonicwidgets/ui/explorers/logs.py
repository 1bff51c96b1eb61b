"""The explorer of well logs without waveforms."""

from functools import partial
from typing import Any

import xarray as xr
from bokeh import models as bk

from ...errors import InputError
from ...sonic.curves import BOTTOM_DEPTH
from ...sonic.seismic import has_velocity
from ..screen import Screen
from ..state.base import excluded_parts
from ..state.depths import curve_names
from ..state.logs import LogState
from ..views.texts import text_tabs
from ..views.tracks import synthetic
from ..views.tracks.layout import side_by_side
from ..views.tracks.well_log import curve_track, intervals_track
from ..widgets import basic
from ..widgets.controls import Tools, tabs
from ..widgets.export_tools import export_tools
from ..widgets.hole_tools import seismic
from .frame import explorer_layout

_HINTS = "Drag down a track to zoom, and double-click to zoom out. Point at a curve to read it."
_MAX_TRACKS = 5  # the most tracks that fit side by side; other curves are chosen under Tools


def hidden_parts(state: LogState) -> set[str]:
    """Return the parts to hide, from the state's ``only`` and ``without``."""
    curves = curve_names(state.logs)
    names = excluded_parts([*curves, "Seismic", "Export", "Notes", "Code"], state.without, state.only)
    if names >= set(curves):
        raise InputError(f"That leaves no curve to show. Keep one of {', '.join(curves)}.")
    return names


def _available_curves(state: LogState) -> list[str]:
    hidden = hidden_parts(state)
    return [name for name in curve_names(state.logs) if name not in hidden]


def _shown_curves(state: LogState) -> list[str]:
    """List the curves that the user has chosen, followed by enough others to fill the tracks."""
    available = _available_curves(state)
    count = max(min(len(available), _MAX_TRACKS), len(state.curves))
    return [*state.curves, *(name for name in available if name not in state.curves)][:count]


def _curve_at(state: LogState, column: int) -> xr.DataArray:
    """Return the curve that is drawn in the track with this index."""
    shown = _shown_curves(state)
    return state.logs[shown[min(column, len(shown) - 1)]]


def layout(screen: Screen) -> bk.Column:
    """Lay out the explorer: one track for each curve, beside the Notes and Code tabs."""
    state, hidden = screen.state, hidden_parts(screen.state)
    tracks = [curve_track(screen, partial(_curve_at, state, at), "curves") for at in range(len(_shown_curves(state)))]
    if BOTTOM_DEPTH in state.logs:
        tracks.insert(0, intervals_track(screen, state.logs))
    figures = [(basic.share(side_by_side(screen, [*tracks, synthetic.draw(screen)]), len(tracks)), 500)]
    if pages := text_tabs(screen, f"{_HINTS}\n{synthetic.HINTS}" if has_velocity(state.logs) else _HINTS, hidden):
        figures.append((basic.share(tabs(screen, pages), 1.3), 260))
    tools = {
        "Curves": Tools("Choose the curves", _curve_menus, lambda state: len(_available_curves(state)) > _MAX_TRACKS),
        "Seismic": Tools("Synthetic seismogram", seismic, lambda state: has_velocity(state.logs)),
        "Export": Tools("Export", partial(export_tools, suffixes=(".csv", ".las", ".nc"), figure=print_figure)),
    }
    return explorer_layout(screen, hidden, figures, tools)


def _curve_menus(screen: Screen) -> list[bk.LayoutDOM]:
    """Make one menu for each track, which chooses its curve."""
    state = screen.state
    names = {name: name for name in curve_names(state.logs)}
    menus = [
        basic.select(f"Track {at + 1}", names, sizing_mode="stretch_width") for at in range(len(_shown_curves(state)))
    ]

    def show() -> None:
        for menu, name in zip(menus, _shown_curves(state), strict=False):
            menu.value = name

    for menu in menus:
        screen.on_change(menu, "value", lambda _: state.update(curves=[menu.value for menu in menus]))
    screen.watch_and_restore(show, "curves")
    return menus


def print_figure(state: LogState) -> Any:
    """Draw the displayed tracks as a composite log."""
    from ...plots.composite import plot_composite  # imported late, because it loads HoloViews

    tracks = [*_shown_curves(state), *(["synthetic"] if state.seismogram is not None else [])]
    return plot_composite(
        logs=state.logs,
        tracks=tracks,
        top=state.displayed_depths[0],
        bottom=state.displayed_depths[1],
        synthetic=state.seismogram,
    )
