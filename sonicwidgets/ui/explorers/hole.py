"""The explorer of a hole's waveforms."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bokeh import models as bk

from ..export.hole_page import fitted_page
from ..export.page import write_page
from ..screen import Screen
from ..state.base import excluded_parts
from ..state.hole import HoleState
from ..views.coherence import coherence_view
from ..views.frequency import dispersion_view, spectrum_view
from ..views.readout import readout
from ..views.texts import text_tabs
from ..views.traces import traces_view
from ..views.tracks import synthetic
from ..views.tracks.layout import all_tracks, side_by_side
from ..widgets import basic
from ..widgets.controls import Tools, setting_slider, tabs
from ..widgets.export_tools import export_tools
from ..widgets.hole_tools import TOOLS
from ..widgets.selectors import run_selector
from ..widgets.slider import depth_slider
from .frame import explorer_layout

HINTS = """Click a track or drag the slider to change depth. After either, the arrow keys step.
Drag across a plot to zoom, and double-click to zoom out.
In the Waveforms track, red is positive and blue is negative. Colour follows the square root of amplitude, and grey is no data.
P is the compressional wave and S the shear wave. The Stoneley wave is a slower pressure pulse that travels along the hole.
Coherence, or semblance, measures how alike the traces are along a straight line."""
_LIVE_HINTS = "Click the coherence map to draw that line over the traces."
_TABS = {"Coherence": coherence_view, "Spectrum": spectrum_view, "Dispersion": dispersion_view}
# Each part, and the part that it depends on: hiding the second with ``without`` also hides the first. An exercise that
# hides the velocities, for example, must not show them in another track. Chains are followed in this order.
# show them in another track.
_DEPENDS_ON = {
    "Passes track": "Velocity",
    "Synthetic": "Velocity",
    "Passes": "Passes track",
    "Seismic": "Synthetic",
    "Interval": "Picks",
    "Search": "Picks",
}
_READOUT_WIDTH, _MIN_SLIDER_WIDTH = 430, 420  # px
_TRACES_WEIGHT = 4  # the relative width of the column of traces, on the same scale as each depth track's ``share``
_MIN_TRACKS_WEIGHT = 3  # the smallest relative width of all the depth tracks together


def hidden_parts(state: HoleState) -> set[str]:
    """Return the parts to hide, from the state's ``only`` and ``without``."""
    known = [*(track.label for track in all_tracks()), *_TABS, "Notes", "Code", *TOOLS, "Export"]
    names = excluded_parts(known, state.without, state.only)
    if state.only is None:
        for name, needed in _DEPENDS_ON.items():
            names |= {name} if needed in names else set()
    elif "Picks" not in names:
        names -= {"Search"}  # Search was part of Picks in earlier releases, so only="Picks" keeps it
    return names


def layout(screen: Screen) -> bk.Column:
    """Lay out the explorer: the depth tracks beside the traces and tabs, under the slider and the readout."""
    state, hidden = screen.state, hidden_parts(screen.state)
    tracks = [track.draw(screen) for track in all_tracks() if track.label not in hidden and track.applies_to(state)]
    traces = basic.share(traces_view(screen), 1)
    if screen.saved:
        offered = ["Coherence"] if state.has_array else []
    else:
        offered = list(_TABS) if state.has_array else ["Spectrum"]
    pages = {name: _TABS[name](screen, name) for name in offered if name not in hidden}
    pages |= text_tabs(screen, "\n".join([HINTS, _LIVE_HINTS, synthetic.HINTS]), hidden)
    at_depth = [traces, basic.share(tabs(screen, pages), 1.1)] if pages else [traces]
    if tracks:
        width = max(sum(track.share for track in tracks if track.layout.visible), _MIN_TRACKS_WEIGHT)
        if not any(track.share for track in tracks):
            width = 1
        figures = [
            (basic.share(side_by_side(screen, tracks), width), 460),
            (basic.share(basic.column(*at_depth), _TRACES_WEIGHT), 280 * len(at_depth)),
        ]
    else:
        figures = [(part, 320) for part in at_depth]
    bar = [basic.styled(depth_slider(screen), f"flex: 1 1 {_MIN_SLIDER_WIDTH}px; min-width: 0")]
    if state.has_array:
        bar.append(basic.rigid(readout(screen), _READOUT_WIDTH))
    selectors = [run_selector(screen)]
    if screen.saved:  # a saved page has no Tools drawer, so its gain slider goes here
        selectors.append(setting_slider(screen, "gain", 3, width=130, sizing_mode=None))
    return explorer_layout(
        screen, hidden, figures, {} if screen.saved else TOOLS | {"Export": Tools("Export", _export)}, selectors, bar
    )


def _export(screen: Screen) -> list[bk.LayoutDOM]:
    return export_tools(screen, (".csv", ".las", ".nc") if screen.state.has_array else (), print_figure, save_page)


def print_figure(state: HoleState) -> Any:
    """Draw the displayed tracks as a composite log."""
    from ...plots.composite import plot_composite  # imported late, because it loads HoloViews

    log = state.result
    shown = {track.name for track in all_tracks() if track.label not in hidden_parts(state) and track.applies_to(state)}
    tracks: list[Any] = [name for name in ("rock", "waveforms") if name in shown]
    tracks += ["velocity"] if "velocity" in shown and log is not None else []
    tracks += [state.logs[state.curve]] if state.logs is not None and "log" in shown else []
    tracks += ["synthetic"] if state.seismogram is not None else []
    top, bottom = state.displayed_depths
    display = {name: getattr(state, name) for name in ("receiver", "band", "normalise")}
    display |= {"waveforms": state.run, "synthetic": state.seismogram}
    return plot_composite(log, tracks=tracks or ["waveforms"], top=top, bottom=bottom, **display)


def save_page(state: HoleState, path: Path, interval: Sequence[float] | None = None) -> str:
    """Write this pass as a standalone page, and return a sentence on any depths that were left out."""
    page = fitted_page(state, layout, HINTS, interval)
    write_page(page, path)
    return page.thinning_notice
