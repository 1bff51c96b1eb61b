"""The slider over depths or times, with a box to type in, step buttons and Play."""

from pathlib import Path
from typing import Any

from bokeh import models as bk

from ..cursor import Cursor
from ..screen import Screen
from . import basic


def depth_slider(screen: Screen) -> bk.Column:
    return _slider(screen, "depth", "Depth (m)", 74)


def time_slider(screen: Screen) -> bk.Column:
    return _slider(screen, "time", "Time (UTC)", 136)


def _slider(screen: Screen, kind: str, title: str, box_width: int) -> bk.Column:
    """Make the slider, which ``slider.js`` moves. Only typed text goes to Python, for the state's ``go_to_typed``."""
    state = screen.state
    screen.singleton(Cursor)
    local: dict[str, Any] = {"syncable": False, "align": "center"}
    slider = basic.slider("", (0, max(len(state.coordinate) - 1, 1)), 1, show_value=False, name="slider", **local)
    slider.update(value=state.index, margin=(2, 12), css_classes=["cursor-slider"])
    box = basic.control(bk.TextInput, width=box_width, tooltip=f"Type a {kind}", name="typed", **local)
    box.disabled = True  # until `slider.js` starts, whose first update would overwrite anything typed
    back = basic.button("◀", tooltip="One step back", **local)
    forward = basic.button("▶", tooltip="One step forward", **local)
    play = basic.control(bk.Toggle, label="Play", **local)
    typed = bk.ColumnDataSource({"text": [""], "serial": [0]}, name="typed text")
    screen.on_change(
        typed, "data", lambda data: screen.set_status(state.go_to_typed(data["text"][0]) or "", box), near=box
    )
    label = basic.text(f"<b>{title}</b>", align="center", sizing_mode=None)
    basic.styled(label, "white-space: nowrap; overflow: visible; flex: none")
    whole = screen.with_message(basic.row(label, box, back, basic.stretch(slider), forward, play), align="center")
    controls = {"slider": slider, "box": box, "back": back, "forward": forward, "play": play}
    messaging = {"typed": None if screen.saved else typed, "message": whole.children[-1]}
    screen.run_script(Path(__file__).with_name("slider.js"), kind=kind, **controls, **messaging)
    return whole
