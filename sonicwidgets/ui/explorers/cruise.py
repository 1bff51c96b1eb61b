"""The explorer of a cruise."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import models as bk

from ...errors import InputError
from ..export.page import make_page, write_page
from ..screen import Screen
from ..state.base import excluded_parts
from ..state.cruise import STAGES, CruiseState
from ..state.cruise_track import Box, format_time
from ..views.cruise.columns import unit_of
from ..views.cruise.crossovers import crossovers_view
from ..views.cruise.map import map_view
from ..views.cruise.profiles import profile_label, profiles_view
from ..views.cruise.readout import readout
from ..views.cruise.streamer import has_streamer, streamer_view
from ..views.texts import text_tabs
from ..widgets import basic
from ..widgets.controls import Tools, menu, tabs
from ..widgets.cruise_edits import suggestions
from ..widgets.cruise_tools import TOOLS
from ..widgets.export_tools import export_tools
from ..widgets.selectors import colour_menu, line_menu, profile_menu
from ..widgets.slider import time_slider
from .frame import explorer_layout

HINTS = """Click the track or a profile, or drag the slider, to move the ship. After either, the arrow keys step.
Drag across the map or a profile to zoom, and double-click to zoom out. Click the inset to see the whole cruise.
The map follows the zoom of the profiles until you zoom it yourself. Lines that would overlap are faint until you zoom in.
Point at a bar under the profiles for its cause and its times.
Where GPS was lost, the dashed line is dead reckoned from speed and heading, and the orange line is its error at the next fix.
The free-air anomaly is measured gravity minus that of a smooth Earth; 1 mGal is about a millionth of gravity.
The Eötvös correction removes the effect of the ship's motion. Sailing east adds to the Earth's spin, so gravity reads lower.
A tie compares the meter with known gravity in port. The offset at the first tie is the dc shift, and its change by the second tie is the drift.
A crossover is where the track crosses itself, so the two readings there should agree.
The Bouguer anomaly replaces the sea water with rock. At the best density, it is least correlated with the depth.
The map's relief is from ETOPO1, and its coast from GSHHG."""
_PROFILES = ("Gravity", "Eötvös", "Depth", "Speed", "Gaps")
_TOOL_PARTS = {name: "Map controls" if name == "Map" else name for name in (*TOOLS, "Export")}
_GROUPS = {"Profiles": _PROFILES, "Controls": tuple(_TOOL_PARTS.values())}
_TABS = ("Profiles", "Crossovers", "Streamer", "Notes", "Code")
_PARTS = ("Map", "Readout", *_PROFILES, *_TABS, *_TOOL_PARTS.values(), "Controls")
_STAGE_WORDS = dict(
    zip(STAGES, ("Raw readings", "First filter", "Both filters", "Corrected gravity", "Free-air anomaly"), strict=True)
)
_AUTOMATIC_PROFILES = ("levelling", "tide", "grid_difference")  # each is drawn whenever the result holds it
_READOUT_WIDTH = 470  # px
# A printed figure with more rows than this gets two columns. The map's height is at most 0.6 of its width.
_MAX_PRINTED_ROWS, _PRINTED_MAP_ASPECT = 4, 0.6


def hidden_parts(state: CruiseState) -> set[str]:
    """Return the parts to hide.

    Naming a part in ``only`` also keeps its group. Naming a group keeps all its parts, unless some of them are named.
    """
    not_in_only = excluded_parts(_PARTS, (), state.only)
    for group, members in _GROUPS.items():
        if not not_in_only.issuperset(members):
            not_in_only.discard(group)
        elif group not in not_in_only:
            not_in_only -= set(members)
    names = not_in_only | excluded_parts(_PARTS, state.without, None)
    # Most cruises have no streamer, so it counts as a figure only if only= names it.
    if {"Map", "Profiles", "Crossovers", "Streamer"} <= names | ({"Streamer"} if state.only is None else set()):
        raise InputError("That leaves no figure to show. Keep one of Map, Profiles and Crossovers.")
    names |= {"Map controls"} if "Map" in names else set()
    return names.union(*(members for group, members in _GROUPS.items() if group in names))


def default_profiles(state: CruiseState, hidden: set[str]) -> list[str]:
    """List the profiles that are drawn by default.

    The Eötvös and speed profiles are drawn only if ``only=`` or ``without=`` hides some other part. Speed and magnetics
    are also drawn for a cruise that has neither gravity nor depth.
    """
    names = [state.stage] if "Gravity" not in hidden and (state.stage != "faa" or "faa" in state.quantities) else []
    lacks_main_data = not {"faa", "depth"} & set(state.quantities)
    wanted = {"bouguer": True, "eotvos": hidden and "Eötvös" not in hidden, "depth": "Depth" not in hidden}
    wanted |= {"magnetic_anomaly": lacks_main_data, "speed": (hidden or lacks_main_data) and "Speed" not in hidden}
    wanted |= dict.fromkeys(_AUTOMATIC_PROFILES, True)
    names += [name for name, is_wanted in wanted.items() if is_wanted and name in state.quantities]
    return names or list(state.quantities[: 0 if hidden else 1])  # the full explorer always has a profile


def shown_profiles(state: CruiseState, hidden: set[str]) -> list[str]:
    """List the default profiles, and then those that the user added."""
    return list(dict.fromkeys([*default_profiles(state, hidden), *state.profiles]))


def layout(screen: Screen) -> bk.Column:
    """Lay out the explorer: the map beside the tabs, under the selectors, the slider and the readout."""
    state, hidden = screen.state, hidden_parts(screen.state)
    if screen.saved:  # a saved page always has the map and the profiles
        hidden -= {"Map", "Profiles", *(_PROFILES if "Profiles" in hidden else ())}
    figures, selectors = [], [line_menu(screen)]
    if "Map" not in hidden:
        figures.append((basic.share(map_view(screen), 4), 440))
        selectors += [] if screen.saved else [colour_menu(screen)]
    if (beside := _beside_map(screen, hidden)) is not None:
        figures.append((basic.share(beside, 5), 480))
    bar = [basic.styled(basic.stretch(time_slider(screen)), "flex-basis: 100%", narrow=True)]
    if "Readout" not in hidden:
        bar.append(basic.rigid(readout(screen), _READOUT_WIDTH))
    groups = {} if screen.saved else TOOLS | {"Export": Tools("Export", _export)}
    tools = {
        name: group for name, group in groups.items() if _TOOL_PARTS[name] not in hidden and group.applies_to(state)
    }
    if tools and state.only is not None and not state.controls:  # only= has named some tools, so open the drawer
        state.controls = next(iter(tools))
    # "Map" is also the name of a group of tools, and the groups have already been filtered.
    whole = explorer_layout(screen, hidden - {"Map"}, figures, tools, selectors, bar)
    if "Edits" in tools:
        whole.children.insert(2, basic.rigid(suggestions(screen)))  # between the slider and the figures
    return whole


def _beside_map(screen: Screen, hidden: set[str]) -> bk.LayoutDOM | None:
    """Make the tabs to the right of the map, or return None if all of them are hidden."""
    state, pages, menus = screen.state, {}, []
    if "Profiles" not in hidden:
        adding = [] if screen.saved else [profile_menu(screen, partial(default_profiles, state, hidden))]
        shown = partial(shown_profiles, state, hidden)
        pages["Profiles"] = profiles_view(screen, shown, *adding, instruments="Gaps" not in hidden)
    if screen.saved:
        return pages["Profiles"]
    if "Crossovers" not in hidden:
        pages["Crossovers"] = crossovers_view(screen)
    if "Streamer" not in hidden and has_streamer(state):
        pages["Streamer"] = streamer_view(screen)
    if "Profiles" in pages:
        stages = {name: _STAGE_WORDS[name] for name in state.param.stage.objects if "Gravity" not in hidden}
        axes = {"time": "against time"} | ({} if state.track.distance is None else {"distance": "against distance"})
        choices = [menu(screen, "stage", stages.copy, width=140), menu(screen, "against", axes.copy)]
        menus = [bk.Spacer(sizing_mode="stretch_width"), row := basic.row(*choices, sizing_mode=None)]
        screen.watch(lambda: row.update(visible=state.view == "Profiles"), "view")
    pages |= text_tabs(screen, HINTS, hidden)
    return tabs(screen, pages, *menus) if pages else None


def _export(screen: Screen) -> list[bk.LayoutDOM]:
    return export_tools(screen, (".csv", ".nc", ".m77t"), print_figure, save_page)


def print_figure(state: CruiseState) -> Any:
    """Draw the map and the profiles as they are displayed."""
    import holoviews as hv  # imported late, because only Export needs it

    from ...plots.cruise import plot_profile, plot_track

    hidden, result, line = hidden_parts(state), state.result, state.line or None
    plots, (start, end) = [], map(format_time, state.displayed_times)
    if "Map" not in hidden and state.track.has_position.any():
        extent = state.extent or _landscape(state.default_extent)
        plots.append(plot_track(result, state.series(state.colour), line=line, extent=extent))
    for name in shown_profiles(state, hidden) if "Profiles" not in hidden or not plots else ():
        series = state.series(name)
        if name in state.quantities:
            profile = plot_profile(result, series, start=start, end=end, against=state.against)
        else:  # a raw stage, which has the gravimeter's timestamps
            profile = plot_profile(series.to_dataset(name=name).assign_attrs(result.attrs), name, start=start, end=end)
        # The first subplot keeps its title, which names the cruise. The others are too short for a long y label.
        plots.append(profile.opts(title=profile_label(state, name), ylabel=unit_of(series)) if plots else profile)
    return hv.Layout(plots).cols(1 if len(plots) <= _MAX_PRINTED_ROWS else 2)


def _landscape(box: Box) -> Box:
    """Widen a map that is too tall to leave room on the page for the profiles."""
    west, east, south, north = box
    extra = max((north - south) / np.cos(np.radians((south + north) / 2)) / _PRINTED_MAP_ASPECT - (east - west), 0) / 2
    return west - extra, east + extra, south, north


def save_page(state: CruiseState, path: Path, interval: Any = None) -> str:
    """Write the map, the profiles and the slider as a standalone page, which opens at this view or at ``interval``."""
    state.update(view="Profiles", **({} if interval is None else {"interval": interval}))
    write_page(make_page(state, layout, HINTS), path)
    return ""
