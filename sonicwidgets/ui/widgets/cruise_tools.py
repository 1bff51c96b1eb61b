"""A cruise's groups of tools. A setting of the reduction that no group names goes under Corrections."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from bokeh import models as bk

from ...cruise.gravity.anomaly import Tie
from ...cruise.gravity.smoothing import WIDEST, WIDTHS
from ...cruise.settings import REDUCTION_SETTINGS
from ...cruise.streams import of_kind
from ...errors import InputError
from ..screen import Screen
from ..state.base import parse_number
from . import basic
from .controls import Tools, as_text, menu, setting_control
from .cruise_edits import edit_tools

_CRUSTAL_DENSITY = 2670  # kg/m³; the conventional Bouguer density, at which the slider starts
_FILTERS = {"first_filter": "First filter, for ocean swell", "second_filter": "Second filter, for spikes"}
_INSTRUMENTS = ("scale", "bias", "meter_clock", "gps", "sounder", "repair_times")
_PLACED_SETTINGS = {*_FILTERS, *_INSTRUMENTS, "keep_turns", "level", "tide", "density", "formula", "dc_shift", "drift"}


def _has_gravity(state: Any) -> bool:
    return state.reduction.meter is not None or bool({"raw_gravity", "gravity"} & set(state.quantities))


def corrections(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the controls of the gravity corrections, the normal gravity formula and the ties."""
    state = screen.state
    default_formula = state.reduction().attrs.get("formula")
    formulas = {None: f"{default_formula}, by default" if default_formula else "as in the file"} | {
        year: str(year) for year in REDUCTION_SETTINGS["formula"].choices
    }
    formula = setting_control(screen, "formula", formulas)
    if not _has_gravity(state):
        return [formula]
    others = [
        name for name in REDUCTION_SETTINGS if name not in _PLACED_SETTINGS and name in state.reduction.applicable
    ]
    tie_switches = [setting_control(screen, name) for name in ("dc_shift", "drift")]

    def show_if_tied() -> None:
        """Show the switches if there is a tie, or if one is off, so that it can be turned on again."""
        for switch in tie_switches:
            switch.visible = "dc_shift" in state.result or not (state.dc_shift and state.drift)

    screen.watch(show_if_tied, "result")
    return [*(setting_control(screen, name) for name in others), formula, _ties(screen), *tie_switches]


def _ties(screen: Screen) -> bk.Column:
    """Make the boxes for the meter's offset at the opening and the closing tie."""
    state = screen.state
    boxes = [
        basic.box(f"{end} tie (mGal)", placeholder="no tie", name=f"{end.lower()} tie")
        for end in ("Opening", "Closing")
    ]

    def set_tie(at: int, text: str) -> None:
        ties = [*state.ties, None, None][:2]
        ties[at] = parse_number(text) if text.strip() else None
        state.ties = ties

    def show() -> None:
        for box, tie in zip(boxes, [*state.ties, None, None], strict=False):
            box.value = as_text(round(tie.reading - tie.pier, 6) if isinstance(tie, Tie) else tie)

    for at, box in enumerate(boxes):
        screen.on_change(box, "value", partial(set_tie, at))
    screen.watch_and_restore(show, "ties")
    return screen.with_message(
        basic.row(*boxes), basic.hint("Enter each tie as the meter's reading in port minus the true gravity there.")
    )


def filters(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the controls of the two gravity filters."""
    return [*(_width_slider(screen, name) for name in _FILTERS), setting_control(screen, "keep_turns")]


def _width_slider(screen: Screen, name: str) -> bk.Column:
    """Make a slider whose stops are the filter ``WIDTHS``. A width set from Python may lie between or beyond them."""
    widths = [*WIDTHS, WIDEST]
    seconds = bk.CustomJSTickFormatter(
        args={"widths": widths},
        code="""const stop = Math.min(Math.floor(tick), widths.length - 2)
        return `${+(widths[stop] + (tick - stop) * (widths[stop + 1] - widths[stop])).toFixed(1)} s`""",
    )
    slider = basic.slider(_FILTERS[name], (0, len(WIDTHS) - 1), 1, format=seconds, name=name)
    to_stop = partial(np.interp, xp=widths, fp=range(len(widths)))
    screen.bind(slider, name, "value_throttled", lambda stop: widths[round(stop)], lambda width: float(to_stop(width)))
    return screen.with_message(slider)


def _instrument_settings(state: Any) -> list[str]:
    return [name for name in _INSTRUMENTS if name in state.reduction.applicable]


def instruments(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the controls that choose among instruments and calibrate the gravimeter."""
    state, controls = screen.state, []
    defaults = state.reduction().attrs
    for name in _instrument_settings(state):
        if name in state.reduction.choices:
            labels = {None: "automatic"} | {choice: choice for choice in state.reduction.choices[name]}
            title = REDUCTION_SETTINGS[name].label
            controls.append(
                screen.with_message(menu(screen, name, labels.copy, title=title, sizing_mode="stretch_width"))
            )
        else:
            hint = {"placeholder": as_text(defaults[name])} if name in defaults else {}
            controls.append(setting_control(screen, name, None, **hint))
    return controls


def map_tools(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the map's switches and zoom buttons."""
    state = screen.state
    switches = ["crossovers", *["shots"] * bool(of_kind(state.reduction.streams, "shots"))]
    whole = screen.button("Show the whole cruise", lambda: state.update(extent=state.track.whole))
    back = screen.button("Reset the map", lambda: state.update(extent=None))
    return [*(setting_control(screen, name) for name in switches), basic.row(whole, back)]


def geology(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the controls of levelling, the Earth tide and the Bouguer anomaly."""
    state = screen.state
    screen.run_in_background(
        "geology", partial(_prepare_geology, state.reduction, state.reduction_settings), lambda _: None
    )
    controls = [setting_control(screen, "level"), setting_control(screen, "tide")]
    if not {"depth", "grid_depth"} & set(state.quantities):
        return controls
    slider = basic.slider("Assumed density (kg/m³)", (1100, 3300), 10, name="density", format="0")
    slider.value = _CRUSTAL_DENSITY

    def set_density(density: float) -> None:
        state.density = density  # set it even if the slider has not moved, so that a touch turns on the anomaly

    screen.bind(slider, "density", to_widget=lambda density: density or slider.value, apply=set_density)
    switch = basic.checkbox("Bouguer anomaly", name="bouguer")
    screen.bind(switch, "density", "active", lambda on: slider.value if on else None, basic.checkbox_active)
    return [*controls, screen.with_message(switch, slider)]


def _prepare_geology(reduction: Any, settings: dict[str, Any]) -> None:
    """Work out the tide and the levelling ahead of time, so that their switches need not wait."""
    for name in ("tide", "level"):
        with suppress(InputError):  # the switch reports it, if it is pressed
            reduction(**settings | {name: True})


TOOLS = {
    "Corrections": Tools("Correct the gravity", corrections, lambda state: "faa" in state.quantities),
    "Filters": Tools("Filter the gravity", filters, lambda state: state.reduction.meter is not None),
    "Instruments": Tools("Instruments and calibration", instruments, lambda state: bool(_instrument_settings(state))),
    "Edits": Tools("Edit an interval", edit_tools),
    "Map": Tools("Map", map_tools),
    "Geology": Tools("Level, tide and Bouguer", geology, lambda state: "faa" in state.quantities),
}
