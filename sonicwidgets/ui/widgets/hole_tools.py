"""A hole's groups of tools. To add one, write a function, and list it in `TOOLS` and in `HoleState.controls`."""

from html import escape

import numpy as np
from bokeh import models as bk

from ...errors import InputError
from ...sonic.settings import BOREHOLE_SETTINGS
from ..screen import Screen
from ..state.base import parse_number
from ..state.hole import SEARCH
from . import basic
from .controls import Tools, as_text, menu, parse_numbers, setting_control, setting_slider
from .pick_tools import correct_interval, correct_pick

_RECEIVER_SETTINGS = ("drop_receivers", "flip_receivers")
_COMPARISON_LABELS = {
    "off": "Show one pass",
    "overlaid": "Overlay the passes",
    "matched": "Match their depths",
    "merged": "Merge them into one log",
}


def display(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the controls of gain, scaling, filtering and units, which change only the display."""
    state = screen.state
    controls = [
        setting_slider(screen, "gain", 3),
        setting_control(screen, "normalise", {"trace": "each trace", "depth": "each depth", "hole": "the whole hole"}),
        setting_control(screen, "band", placeholder="none, or such as 4 to 15"),
    ]
    if state.has_array:
        controls.append(setting_control(screen, "units"))
    if state.logs is not None:
        curves = {name: name for name in state.param.curve.objects}
        controls.append(menu(screen, "curve", lambda: curves, title="Well log", sizing_mode="stretch_width"))
    return controls


def search(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the controls of the picker's search."""
    controls = [setting_control(screen, name) for name in SEARCH if name not in _RECEIVER_SETTINGS]
    return [basic.hint("After each change, the whole pass is picked again."), *controls]


def borehole(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the controls of the receivers' offsets and of the borehole's parameters."""
    return [_offsets(screen), *(setting_control(screen, name) for name in BOREHOLE_SETTINGS)]


def _offsets(screen: Screen) -> bk.Column:
    """Make boxes for the first offset and the spacing, or else for every offset. An empty box takes the file's value."""
    state = screen.state
    first, spacing = basic.box("First offset (m)", name="first offset"), basic.box("Spacing (m)", name="spacing")
    each = basic.box("Or each receiver's offset (m)", name="each offset")

    def recorded_offsets() -> np.ndarray:
        return state.runs.get(state.pass_, state.mode).offset.values

    def set_evenly(_: str) -> None:
        file_offsets, typed = recorded_offsets(), [box.value.strip() for box in (first, spacing)]
        start, step = (
            parse_number(text) if text else value
            for text, value in zip(typed, (file_offsets[0], file_offsets[1] - file_offsets[0]), strict=True)
        )
        if not any(typed):
            state.offsets = None
        elif np.isfinite([start, step]).all():
            # With only two receivers, a pair is read as their two offsets.
            state.offsets = (start, step) if len(file_offsets) > 2 else (start, start + step)
        else:
            half_typed.update(zip((first, spacing), typed, strict=True))
            screen.set_status("Now fill in the other box.", first)

    def show() -> None:
        file_offsets, used = recorded_offsets(), state.run.offset.values
        is_even = state.offsets is not None and np.allclose(np.diff(used), used[1] - used[0])
        assumed = ", assumed" if state.runs.get(state.pass_, state.mode).attrs.get("geometry") == "assumed" else ""
        for box, default, value in (
            (first, file_offsets[0], used[0]),
            (spacing, file_offsets[1] - file_offsets[0], used[1] - used[0]),
        ):
            box.placeholder = f"{default:.4g}{assumed}" if np.isfinite(default) else "unknown"
            box.value = half_typed.pop(box, as_text(round(value, 6)) if is_even else "")
        each.value = "" if is_even else as_text(state.offsets, ", ")

    # Keeps one box's text through the next redraw, while the other box is still empty.
    half_typed: dict[bk.TextInput, str] = {}
    screen.on_change(first, "value", set_evenly)
    screen.on_change(spacing, "value", set_evenly)
    screen.on_change(each, "value", lambda text: state.update(offsets=_each_offset(text, state.run.sizes["receiver"])))
    screen.watch_and_restore(show, "run")
    return screen.with_message(basic.row(first, spacing), basic.row(each))


def _each_offset(text: str, receivers: int) -> tuple[float, ...] | None:
    """Read a typed list of one offset for each receiver."""
    offsets = parse_numbers(text) if text.strip() else None
    if offsets and len(offsets) != receivers:
        raise InputError(f"There are {receivers} receivers, and {len(offsets)} offsets. Give one for each, in m.")
    return offsets


def receivers(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the table of receiver quality, and the boxes that drop or flip receivers."""
    state, table = screen.state, basic.text("", name="receiver table")

    def show() -> None:
        if (diagnosis := state.peek("diagnosis")) is None:
            table.text = basic.muted("Checking the receivers…" if state.can_pick else state.progress)
            return
        found = diagnosis.table()
        columns = zip(*(found[name].values for name in ("receiver", "gain", "noise", "verdict")), strict=True)
        rows = [
            f"<tr><td>{number}<td>{gain:.2f}<td>{noise:.2f}<td>{escape(verdict)}".replace(">nan", ">")
            for number, gain, noise, verdict in columns
        ]
        table.text = f"<table><tr><th>No.<th>Gain<th>Noise<th>Verdict{''.join(rows)}</table>"

    screen.watch(show, "diagnosis", "progress")
    about = basic.hint("Gain and noise are relative to the other receivers. The traces are drawn as recorded.")
    return [table, about, *(setting_control(screen, name) for name in _RECEIVER_SETTINGS)]


def passes(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the menu that compares passes, with a summary of the comparison."""
    state, summary = screen.state, basic.hint("", name="comparison")

    def show() -> None:
        words = state.comparison.summary(state.compare) if state.comparison and state.comparing else state.progress
        summary.text = basic.muted(words)

    screen.watch(show, "compare", "comparison", "progress")
    return [setting_control(screen, "compare", _COMPARISON_LABELS), summary]


def seismic(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the controls of the synthetic seismogram. Moving the slider also switches it on."""

    def tune(frequency: float) -> None:
        screen.state.update(frequency=frequency, synthetic=True)

    return [setting_control(screen, "synthetic"), setting_slider(screen, "frequency", 5, apply=tune)]


TOOLS = {
    "Display": Tools("Display", display),
    "Picks": Tools("Correct a pick", correct_pick, lambda state: state.has_array),
    "Interval": Tools("Correct an interval", correct_interval, lambda state: state.has_array),
    "Search": Tools("Picking settings", search, lambda state: state.has_array),
    "Hole": Tools("Borehole and tool", borehole, lambda state: state.has_array),
    "Receivers": Tools("Check the receivers", receivers, lambda state: state.has_array),
    "Passes": Tools("Compare passes", passes, lambda state: state.can_compare),
    "Seismic": Tools("Synthetic seismogram", seismic, lambda state: state.has_array),
}
