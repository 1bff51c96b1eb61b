"""Tools for editing a cruise, and buttons for the fixes that its quality checks suggest."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

from bokeh import models as bk

from ...core.history import has_message
from ...cruise.edits import CruiseEdit, suggested_edits
from ...cruise.instruments import suggested_settings
from ...errors import InputError
from ...io.edits_file import encode_edits, read_edits
from ..screen import Screen
from ..state.base import parse_number
from ..state.cruise_track import format_time
from ..views.cruise.profiles import DragSelection
from . import basic
from .edit_history import edit_history

_ACTIONS = {
    "delete_gravity": "Delete gravity",
    "delete_depth": "Delete depth",
    "delete_position": "Delete position",
    "shift_gravity": "Shift gravity",
}
_ACTION_OF_PROFILE = {
    "depth": "delete_depth",
    "speed": "delete_position",
    "eotvos": "delete_position",
    "faa": "delete_gravity",
}
# For each setting that a check may suggest: the finding, and the label of the button that applies it.
_SUGGESTIONS = {
    "bias": ("The meter's bias is unknown, so the anomaly's mean is set to zero.", "Keep this bias, {:,.1f} mGal"),
    "meter_clock": (
        "Gravity and the Eötvös correction are out of step at the turns.",
        "Set the meter clock offset to {:+,.0f} s",
    ),
    "repair_times": ("Some timestamps repeat or run backward.", "Repair the timestamps"),
}
_MAX_LISTED = 5  # the number of recent edits that are listed


def edit_tools(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the editing tools. A drag on a profile fills in the times, and a button adds them to the state's ``edits``."""
    state, selection = screen.state, screen.singleton(DragSelection)
    drag_switch = basic.checkbox("Drag on a profile to select times", active=[0], name="marking")
    start = basic.box("From (UTC)", name="edit start")
    end = basic.box("To (UTC)", name="edit end", placeholder="the end")
    action = basic.select("Action", _ACTIONS, value="delete_gravity", name="edit action", sizing_mode="stretch_width")
    shift = basic.box("Add (mGal)", name="edit shift", visible=False)
    reason = basic.box("Reason", name="edit reason", placeholder="such as: side echo")

    def times() -> list[float | None]:
        return [state.track.parse(box.value, state.time) if box.value.strip() else None for box in (start, end)]

    def show_selection(_: object = None) -> None:
        first, last = times()
        selection.show(*() if first is None else (first, last or state.track.span[1]))

    def dragged(data: dict[str, list[Any]]) -> None:
        start.value, end.value = (
            format_time(state.coordinate[state.track.nearest(data[edge][0])]) for edge in ("start", "end")
        )
        if action.value == "shift_gravity":
            end.value = ""
        else:
            action.value = _ACTION_OF_PROFILE.get(data["subplot"][0], action.value)
        show_selection()

    def apply() -> None:
        first, last = times()
        if first is None:
            raise InputError("Drag across a profile first, or type the time at which the edit starts.")
        if not state.track.between(first, last or state.track.span[1]).any():
            raise InputError("No record lies between those times. Give a start before the end, within the cruise.")
        if action.value == "shift_gravity" and not shift.value.strip():
            raise InputError("Type how many mGal to add.")
        if not reason.value.strip():
            raise InputError("Type a reason, which is kept with the edit.")
        size = parse_number(shift.value) if action.value == "shift_gravity" else 0
        edit = CruiseEdit(action.value, format_time(first), last and format_time(last), size, reason.value.strip())  # type: ignore[arg-type]
        state.edit([*state.edits, edit])
        start.value = end.value = ""
        show_selection()

    def switch(_: object = None) -> None:
        selection.switch(state.controls == "Edits" and bool(drag_switch.active))
        if state.controls != "Edits":
            start.value = end.value = ""
            selection.show()

    screen.watch(switch, "controls")
    screen.on_change(drag_switch, "active", switch)
    screen.on_change(selection.dragged, "data", dragged, near=start)
    screen.on_change(action, "value", lambda chosen: shift.update(visible=chosen == "shift_gravity"))
    for box in (start, end):
        screen.on_change(box, "value", show_selection)
    button = screen.button("Apply this edit", apply, sizing_mode="stretch_width")
    form = screen.with_message(
        drag_switch, basic.row(start, end), basic.even_row(action, shift), basic.row(reason), button
    )
    history = edit_history(screen, str(state.attrs.get("name", "cruise")), encode_edits, read_edits)
    return [form, history, _edit_list(screen)]


def _edit_list(screen: Screen) -> bk.Div:
    """Make the list of the most recent edits."""
    listing = basic.text("", name="edits")

    def show() -> None:
        newest = screen.state.edits[::-1][:_MAX_LISTED]
        listing.text = "".join(f"<p>{basic.muted(edit.describe())}</p>" for edit in newest)

    screen.watch(show, "edits")
    return listing


def suggestions(screen: Screen) -> bk.Column:
    """Make a line for each fix that the checks suggest, with a button that applies it. Most cruises have none."""
    state, lines = screen.state, basic.stack(name="suggestions")
    shown: list[tuple[str, str]] = []

    def show() -> None:
        found: dict[tuple[str, str], Callable[[], object]] = {}
        for name, value in suggested_settings(state.result).items():
            finding, label = _SUGGESTIONS[name]
            found[finding, label.format(value)] = partial(screen.request, name, value)
        if has_message(state.attrs, "tare") and (edits := suggested_edits(state.result)):
            tare = (
                f"Gravity steps by {-edits[0].shift:+.1f} mGal at {str(edits[0].start).replace('T', ' ')[:16]}: a tare."
            )
            # The first tare has two edits: a shift, and a deletion of the minutes that the filters smear it over.
            found[tare, "Remove the step"] = lambda: state.edit([*state.edits, *edits[:2]])
        if list(found) != shown:
            shown[:] = found
            lines.children = [
                basic.row(
                    basic.text(f'<span class="caveat">{escape(finding)}</span>', sizing_mode=None, align="center"),
                    screen.button(label, action),
                )
                for (finding, label), action in found.items()
            ]

    screen.watch(show, "result")
    return lines
