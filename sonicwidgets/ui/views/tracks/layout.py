"""Choosing tracks by name, and laying them side by side."""

import importlib
import pkgutil
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import xarray as xr
from bokeh import models as bk

from ....core.settings import choose
from ....errors import InputError
from ....plots.inputs import checked_curve
from ...screen import Screen
from ...state.depths import curve_names
from ...widgets import basic
from .base import TrackDefinition, TrackFigure
from .well_log import curve_track


@cache
def all_tracks() -> list[TrackDefinition]:
    """Import the modules of this folder, and return the ``TRACK`` of each one that defines it."""
    names = [found.name for found in pkgutil.iter_modules(importlib.import_module(__package__).__path__)]
    modules = [importlib.import_module(f"{__package__}.{name}") for name in names]
    return sorted((module.TRACK for module in modules if hasattr(module, "TRACK")), key=lambda track: track.order)


def choose_tracks(state: Any, wanted: Sequence[str | xr.DataArray] | None) -> list[TrackDefinition]:
    """Return the named tracks, and one for each DataArray. None gives every track for which the hole has data."""
    tracks = {track.name: track for track in all_tracks()}
    if wanted is None:
        return [track for track in tracks.values() if track.applies_to(state)]
    curves = [] if state.logs is None else curve_names(state.logs)
    chosen = []
    for item in [wanted] if isinstance(wanted, str | xr.DataArray) else wanted:
        if isinstance(item, str) and choose(item, [*tracks, *curves], "A track") in tracks:
            if not tracks[item].applies_to(state):
                suitable = ", ".join(name for name, track in tracks.items() if track.applies_to(state))
                raise InputError(
                    f"{state.run.attrs.get('name')} has no data for a {item} track. Choose from {suitable}."
                )
            chosen.append(tracks[item])
        else:
            curve = checked_curve(state.logs[item] if isinstance(item, str) else item, "A track")
            chosen.append(TrackDefinition(str(curve.name), "", 0, partial(curve_track, curve=curve.copy)))
    if not chosen:
        raise InputError(f"Name at least one track, from {', '.join(tracks)}.")
    return chosen


def tracks_view(screen: Screen, tracks: Sequence[TrackDefinition]) -> bk.Row:
    """Draw these tracks side by side."""
    return side_by_side(screen, [track.draw(screen) for track in tracks])


def side_by_side(screen: Screen, tracks: Sequence[TrackFigure]) -> bk.Row:
    """Lay tracks out in a row, after the depth axis."""
    axis = TrackFigure(screen, None, width=48, y_label="Depth (m)", name="depth axis", min_border_right=0)
    axis.figure.update(outline_line_color=None, min_border_left=46)
    axis.figure.scatter([], [])  # Bokeh warns about a plot with no glyph
    return basic.row(axis.layout, *(track.layout for track in tracks), sizing_mode="stretch_both", name="tracks")
