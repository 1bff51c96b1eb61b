"""Controls that are made from a setting's declaration, and the tabs and drawer that hold them."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from bokeh import models as bk

from ...core.settings import Setting
from ..screen import Screen
from ..state.base import parse_number
from ..views.style import BLANK
from . import basic

_DRAWER_WIDTH = 270  # px
_DRAWER_STYLE = (
    f"flex: none; overflow: hidden auto; border: 1px solid {BLANK}; border-radius: 4px; box-sizing: border-box"
)
_GROUP_BUTTON = """.bk-btn { text-align: left; border: 0; border-radius: 0; font-weight: 700; background: #f3f5f7; }"""


def label_with_unit(setting: Setting) -> str:
    """Return a setting's label, with its unit in brackets."""
    return f"{setting.label} ({setting.unit})" if setting.unit else setting.label


def as_text(value: Any, separator: str = " to ") -> str:
    """Format one or more numbers as a user would type them. None or a well log gives an empty string."""
    if value is None or hasattr(value, "dims"):
        return ""
    return separator.join(f"{number:.10g}" for number in np.atleast_1d(value))


def parse_numbers(text: str) -> tuple[float, ...]:
    """Read several typed numbers.

    >>> parse_numbers("1,500 to 4,000"), parse_numbers("1500,4000"), parse_numbers("5-15")
    ((1500.0, 4000.0), (1500.0, 4000.0), (5.0, 15.0))
    """
    words = re.split(r",?\s+(?:to\s+)?|;\s*|(?<=\d)[-–](?=\d)", text.strip())
    return tuple(map(parse_number, words if len(words) > 1 else text.split(",")))


def setting_control(screen: Screen, name: str, labels: Mapping[Any, str] | None = None, **options: Any) -> bk.Column:
    """Make a checkbox, menu or text box for a setting, above a message line. ``labels`` names a menu's choices."""
    setting = screen.state.SETTINGS[name]
    options = {"name": name, "tooltip": setting.help, **options}
    if setting.kind == "switch":
        widget = screen.bind(basic.checkbox(setting.label, **options), name, "active", bool, basic.checkbox_active)
    elif setting.kind == "choice":
        labels = labels or {
            choice: "automatic" if choice is None else str(choice) for choice in screen.state.param[name].objects
        }
        widget = menu(
            screen, name, lambda: labels, title=label_with_unit(setting), sizing_mode="stretch_width", **options
        )
    else:
        parse = parse_number if setting.kind == "number" else parse_numbers
        format_value = partial(as_text, separator=", " if setting.kind == "integers" else " to ")
        assumed = "automatic" if setting.assumed is None else f"{setting.assumed:g}, assumed"
        hint = {"range": f"{assumed}, or LOW to HIGH", "integers": "none, or such as 3, 5"}.get(setting.kind, assumed)
        widget = basic.box(label_with_unit(setting), **{"placeholder": hint, **options})
        screen.bind(
            widget, name, to_state=lambda text: parse(text) if text.strip() else setting.default, to_widget=format_value
        )
        widget = basic.row(widget)
    return screen.with_message(widget)


def setting_slider(
    screen: Screen, name: str, step: float, apply: Callable[[Any], object] | None = None, **options: Any
) -> bk.Slider:
    """Make a slider over a setting's whole range."""
    setting = screen.state.SETTINGS[name]
    slider = basic.slider(label_with_unit(setting), setting.bounds, step, name=name, **options)
    return screen.bind(slider, name, to_state=lambda value: round(value, 6), apply=apply)


def menu(
    screen: Screen, name: str, /, choices: Callable[[], Mapping[Any, str]], *depends: str, **options: Any
) -> bk.Select:
    """Make a menu for a parameter. ``choices()`` labels each value, and is called again when ``depends`` change."""
    select = basic.select(options.pop("title", ""), {}, **{"name": name, **options})

    def fill() -> None:
        select.options = [(str(value), label) for value, label in choices().items()]
        select.visible = len(select.options) > 1

    def chosen(key: str) -> Any:
        return next((value for value in choices() if str(value) == key), key)

    screen.watch(fill, *depends or [name])
    return screen.bind(select, name, to_state=chosen, to_widget=str)


def tabs(screen: Screen, pages: Mapping[str, bk.LayoutDOM], *beside: bk.LayoutDOM) -> bk.Column:
    """Make tabs that follow the parameter ``view``. Only the selected page is in the layout, to keep it fast."""
    labels, state = list(pages), screen.state
    buttons = basic.control(bk.RadioButtonGroup, labels=labels, visible=len(labels) > 1, align="start", name="view")
    body = basic.share(basic.column(), 1)

    def show() -> None:
        if state.view not in pages:
            state.view = labels[0]
        body.children = [pages[state.view]]

    screen.watch(show, "view")
    screen.bind(
        buttons, "view", "active", labels.__getitem__, lambda label: labels.index(label) if label in pages else 0
    )
    top = basic.styled(basic.row(buttons, *beside), "flex: none; flex-wrap: wrap; height: auto")
    return basic.column(top, body)


class Tools(NamedTuple):
    """A group of controls in the Tools drawer: its label, the function that makes it, and a test of whether it applies."""

    label: str
    make: Callable[[Screen], list[bk.LayoutDOM]]
    applies_to: Callable[[Any], bool] = lambda state: True


def drawer(screen: Screen, groups: Mapping[str, Tools]) -> tuple[bk.Toggle, bk.Column]:
    """Make the Tools button and its drawer, which is open at the group that ``controls`` names."""
    state = screen.state
    toggle = basic.control(bk.Toggle, label="Tools", name="controls", align="center")
    drawer_column = basic.column(width=_DRAWER_WIDTH, sizing_mode="stretch_height", margin=(0, 0, 0, 6), name="drawer")
    basic.styled(drawer_column, _DRAWER_STYLE)
    basic.styled(drawer_column, "order: -1; margin: 4px 0", narrow=True)
    sections: dict[str, tuple[bk.Button, bk.Column]] = {}

    def show() -> None:
        if state.controls and state.controls not in groups:
            state.controls = next(iter(groups))
        drawer_column.visible = bool(state.controls)
        # Build the drawer when it is first opened, so that the explorer appears sooner.
        if state.controls and not sections:
            for name in groups:
                look = {"sizing_mode": "stretch_width", "margin": (0, 0, 1, 0), "stylesheets": [_GROUP_BUTTON]}
                heading = screen.button("", partial(state.update, controls=name), **look)
                sections[name] = heading, basic.stack(margin=(2, 2, 6, 2))
            models = chain.from_iterable(sections.values())
            drawer_column.children = [basic.styled(model, "flex: none; max-height: none") for model in models]
        for name, (heading, body) in sections.items():
            body.visible = name == state.controls
            heading.label = f"{'▾' if body.visible else '▸'} {groups[name].label}"
            if body.visible and not body.children:
                body.children = groups[name].make(screen)

    screen.watch(show, "controls")
    screen.bind(toggle, "controls", "active", lambda is_open: next(iter(groups)) if is_open else "", bool)
    return toggle, drawer_column
