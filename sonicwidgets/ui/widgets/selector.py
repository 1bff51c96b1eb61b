"""The menus of pass, mode and receiver."""

from bokeh import models as bk

from ...io.waveforms.ldeo_names import MODES
from ..screen import Screen
from . import basic
from .controls import menu


def run_selector(screen: Screen) -> bk.Column:
    """Make the menus. One that would have a single choice is hidden."""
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
