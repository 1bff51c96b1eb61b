"""Tools for correcting picks by hand: at the cursor, or over an interval."""

from collections.abc import Callable

from bokeh import models as bk

from ...errors import InputError
from ...io.edits_file import encode_corrections, read_corrections
from ...plots.palette import WAVES
from ...sonic.picking.corrections import VELOCITY_LIMITS
from ..screen import Screen
from ..state.base import parse_number
from ..views.velocity_units import UNITS
from . import basic
from .edit_history import edit_history


def correct_pick(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the tools that correct one pick. A click on the coherence map proposes a velocity, and a button applies it."""
    state, wave = screen.state, _wave_menu("pick wave")
    value = basic.box("", placeholder="type, or click a peak", name="new pick")

    def set_pick() -> None:
        if not value.value.strip():
            raise InputError("Type the new value first, or click a peak on the coherence map.")
        state.correct(wave.value, _velocity(screen, value.value))

    def propose() -> None:
        if state.trial:
            unit = UNITS[state.units]
            value.value = f"{unit.from_velocity(1e6 / state.trial.slowness):.{unit.digits + 1}f}"

    screen.watch(lambda: value.update(title=f"New value ({state.units})", value=""), "units")
    screen.watch(propose, "trial")
    buttons = _buttons(screen, {"Set this pick": set_pick, "Delete this pick": lambda: state.correct(wave.value, None)})
    return [screen.with_message(basic.row(wave, value), buttons), _corrections_file(screen)]


def correct_interval(screen: Screen) -> list[bk.LayoutDOM]:
    """Make the tools that correct an interval. Each action is one undo step. An empty box takes the zoom's limit."""
    state, wave = screen.state, _wave_menu("interval wave")
    ends = [basic.box(f"{end} (m)", name=f"interval {end.lower()}") for end in ("Top", "Bottom")]
    limits = [basic.box("", name=f"interval {end}") for end in ("from", "to")]

    def interval() -> list[float]:
        return [
            parse_number(box.value) if box.value.strip() else end
            for box, end in zip(ends, state.displayed_depths, strict=True)
        ]

    def repick() -> None:
        if not all(box.value.strip() for box in limits):
            raise InputError(f"Type the two values, in {state.units}, between which to search for the wave.")
        velocities, snapshot = sorted(_velocity(screen, box.value) for box in limits), state.copy()
        arguments = wave.value, *interval(), velocities

        def done(corrections: list[object]) -> None:
            screen.set_status("", wave)
            state.edit([*state.corrections, *corrections])

        screen.set_status("Picking arrivals…", wave)
        screen.run_in_background("interval", lambda: snapshot.repicked(*arguments), done, wave)

    def show_zoom() -> None:
        for box, depth in zip(ends, state.displayed_depths, strict=True):
            box.placeholder = f"{depth:.2f}"

    def show_units() -> None:
        for box, title in zip(limits, ("Search from", "to"), strict=True):
            box.update(title=f"{title} ({state.units})", value="")

    screen.watch(show_zoom, "interval", "depth_range")
    screen.watch(show_units, "units")
    actions = {"Pick again": repick, "Delete these picks": lambda: state.delete_interval(wave.value, *interval())}
    return [
        screen.with_message(basic.row(wave, *ends), basic.row(*limits), _buttons(screen, actions)),
        _corrections_file(screen),
    ]


def _wave_menu(name: str) -> bk.Select:
    return basic.select("Wave", {curve: wave.label for curve, wave in WAVES.items()}, value="vp", name=name)


def _buttons(screen: Screen, actions: dict[str, Callable[[], object]]) -> bk.Row:
    return basic.even_row(*(screen.button(label, act, sizing_mode="stretch_width") for label, act in actions.items()))


def _velocity(screen: Screen, text: str) -> float:
    """Convert a typed velocity or slowness to m/s. An impossible value raises an error in the user's units."""
    unit, value = UNITS[screen.state.units], parse_number(text)
    low, high = sorted(map(unit.from_velocity, VELOCITY_LIMITS))
    if not low <= value <= high:
        raise InputError(
            f"{value:g} {unit.symbol} is impossible for a wave in a borehole. Type a value from {low:,.4g} to {high:,.5g}."
        )
    return unit.to_velocity(value)


def _corrections_file(screen: Screen) -> bk.Column:
    name = screen.state.run.attrs.get("name", "hole")
    return edit_history(screen, name, encode_corrections, lambda file: read_corrections(file, name))
