"""The menus that select what is displayed: a hole's run and receiver, and a cruise's line and quantities."""

from collections.abc import Callable

from bokeh import models as bk

from ...io.waveforms.ldeo_names import MODES
from ..screen import Screen
from ..views.cruise.columns import name_of
from . import basic
from .controls import menu


def run_selector(screen: Screen) -> bk.Column:
    """Make the menus of pass, mode and receiver. One that would have a single choice is hidden."""
    parameters = screen.state.param
    choices = {
        "pass_": lambda: {name: f"{name} pass" for name in parameters.pass_.objects},
        "mode": lambda: {mode: MODES.get(mode, mode) for mode in parameters.mode.objects},
        "receiver": lambda: {number: f"receiver {number}" for number in parameters.receiver.objects},
    }
    menus = [
        menu(screen, name, labels, "run", align="center", tooltip=parameters[name].doc)
        for name, labels in choices.items()
    ]
    return screen.with_message(basic.row(*menus, sizing_mode=None), sizing_mode=None, align="center")


def line_menu(screen: Screen) -> bk.Select:
    """Make the menu of survey lines."""

    def lines() -> dict[str, str]:
        return {name: f"line {name}" if name else "all lines" for name in screen.state.track.lines}

    return menu(screen, "line", lines, "track", align="center", tooltip="The displayed survey line")


def colour_menu(screen: Screen) -> bk.Select:
    """Make the menu of the quantity that colours the map."""

    def labels() -> dict[str, str]:
        return {name: f"Map: {name_of(screen.state.series(name))}" for name in screen.state.quantities}

    return menu(screen, "colour", labels, "quantities", width=190, align="center", tooltip="The map's colour")


def profile_menu(screen: Screen, defaults: Callable[[], list[str]]) -> bk.Select:
    """Make the menu that adds any quantity as a profile, or removes one that was added."""
    state, select = screen.state, basic.select("", {}, width=150, name="profiles menu", margin=(0, 20, 0, 4))

    def fill() -> None:
        labels = {name: name_of(state.series(name)) for name in state.quantities}
        added = [(name, f"− Remove: {labels[name]}") for name in state.profiles]
        others = [(name, label) for name, label in labels.items() if name not in (*defaults(), *state.profiles)]
        select.options = [("", "+ add a profile"), *added, *others]

    def toggle(name: str) -> None:
        select.value = ""
        state.profiles = (
            [shown for shown in state.profiles if shown != name] if name in state.profiles else [*state.profiles, name]
        )

    screen.watch(fill, "quantities", "profiles", "stage")
    screen.on_change(select, "value", toggle)
    return select
