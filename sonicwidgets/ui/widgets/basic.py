"""Compact Bokeh widgets and layouts in the package's style. They do not depend on any state."""

from collections.abc import Mapping
from html import escape
from typing import Any

from bokeh import models as bk
from bokeh.core.has_props import Local

from ...plots.palette import AMBER, BLUE, GREEN, INK, MUTED, ORANGE

# A window narrower than this has no room for two groups of figures side by side.
_NARROW = "@media (max-width: 1000px)"
# The card is white in every theme, so that figures read the same on screen and when saved.
CARD = f""":host {{
  background: white; color: {INK}; color-scheme: light; padding: 4px 6px; border-radius: 6px; outline: none;
  box-sizing: border-box; --bokeh-font-size: 12px;
}}
{_NARROW} {{ :host {{ height: auto !important; }} }}"""
_FONT = "* { font-family: Helvetica, Arial, sans-serif; }"  # JupyterLab's font can be too wide for the controls
_CONTROL = f"""{_FONT}
.bk-input, .bk-btn {{ min-height: 26px; height: 26px; padding: 0 8px; font-size: 12px; }}
select.bk-input {{ padding-right: 22px; }}
.bk-btn.bk-active {{ background: {BLUE} !important; border-color: {BLUE} !important; color: white; box-shadow: none; }}
.noUi-connect {{ background: {BLUE} !important; }}
.noUi-handle:focus {{ outline: 2px solid {AMBER}; }}
label, .bk-slider-title {{ font-size: 11px; color: {MUTED}; white-space: nowrap; }}
"""
_CHECKBOX = f"label {{ font-size: 12px; color: {INK}; cursor: pointer; }}"
PRIMARY = f".bk-btn {{ background: {BLUE} !important; border: 0; color: white !important; font-size: 13px; font-weight: 700; }}"
_TEXT = f"""{_FONT}
:host {{ overflow: auto; min-width: 0; }}
.bk-clearfix {{ display: flex !important; flex-direction: column; justify-content: safe center; min-height: 100%; }}
.bk-clearfix:has(ul, pre) {{ justify-content: start; }}
.name {{ font-size: 15px; font-weight: 700; }}
.title {{ font-size: 12px; font-weight: 700; }}
.muted, .error {{ font-size: 11.5px; line-height: 14px; color: {MUTED}; }}
.error {{ color: #a63f00; font-weight: 700; }}
.badge, .real {{ background: {ORANGE}; color: white; border-radius: 3px; padding: 1px 6px; font-size: 11px; font-weight: 700; }}
.real {{ background: {GREEN}; }}
.caveat {{ background: #fdf1d7; color: #6b4a00; border-radius: 3px; padding: 1px 6px; font-size: 11px; white-space: nowrap; }}
.button {{ position: relative; display: block; box-sizing: border-box; height: 26px; line-height: 24px; padding: 0 8px;
  border: 1px solid #ccc; border-radius: 4px; font-size: 12px; white-space: nowrap; cursor: pointer; text-align: center; }}
.button:focus-within {{ border-color: {AMBER}; }}
.button input {{ position: absolute; width: 1px; height: 1px; opacity: 0; }}
.line {{ display: flex; align-items: center; gap: 0 8px; white-space: nowrap; font-size: 11px; line-height: 14px; }}
.line > span:only-child:not(.bar) {{ overflow: hidden; text-overflow: ellipsis; }}
.bar {{ display: flex; align-items: center; gap: 3px; flex: 0 1 190px; min-width: 0; }}
.bar > span {{ display: flex; flex: 1; height: 8px; min-width: 20px; }} .bar i {{ flex: 1; }}
.readings {{ display: flex; gap: 14px; }} .readings > div {{ flex: 1; min-width: 0; }}
.reading {{ font-size: 20px; line-height: 23px; font-weight: 700; white-space: nowrap; }}
.reading small {{ font-size: 13px; font-weight: 400; }}
.reading + div {{ font-size: 11px; line-height: 12px; min-height: 12px; color: {MUTED}; }} .flag {{ color: #a63f00; }}
p {{ margin: 4px 0; }}
h4 {{ margin: 6px 0 1px; }} ul {{ margin: 0; padding-left: 18px; }}
table {{ border-collapse: collapse; font-size: 11px; }} th, td {{ padding: 1px 4px; text-align: left; vertical-align: top; }}
pre {{ margin: 4px 0; padding: 6px; background: #f3f5f7; white-space: pre-wrap; font: 11.5px monospace; user-select: all; }}
"""


def control(kind: type[bk.Widget], tooltip: str = "", **options: Any) -> bk.Widget:
    """Make a widget of any kind in the package's compact style."""
    options["html_attributes"] = {"title": tooltip} if tooltip else {}
    options["stylesheets"] = [_CONTROL, *options.get("stylesheets", [])]
    return kind(**{"margin": (2, 4), "align": "end", **options})


def button(label: str, **options: Any) -> bk.Button:
    return control(bk.Button, label=label, **options)


def select(title: str, options: Mapping[str, str], **more: Any) -> bk.Select:
    """Make a menu, from the label of each value."""
    return control(bk.Select, title=title, options=list(options.items()), **more)


def box(title: str, **options: Any) -> bk.TextInput:
    """Make a box to type in, which shares the width of its row."""
    return stretch(control(bk.TextInput, title=title, sizing_mode="stretch_width", **options))


class _Slider(Local, bk.Slider):
    """A slider that also updates ``value_throttled`` when Python sets its value.

    Otherwise Bokeh would not report a drag back to the position at which the user last released it.
    """

    __view_model__, __view_module__ = "Slider", bk.Slider.__view_module__

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        if name == "value":
            self.set_from_json("value_throttled", value)


def slider(title: str, bounds: tuple[float, float], step: float, **options: Any) -> bk.Slider:
    """Make a slider that fills its row."""
    options = {"sizing_mode": "stretch_width", "margin": (2, 10), "tooltips": False, **options}
    return control(_Slider, title=title, start=bounds[0], end=bounds[1], step=step, value=bounds[0], **options)


def checkbox(label: str, **options: Any) -> bk.CheckboxGroup:
    """Make a checkbox. It is a group of one, because Bokeh's single checkbox ignores a click on its label."""
    return control(bk.CheckboxGroup, labels=[label], margin=(3, 6), align="start", stylesheets=[_CHECKBOX], **options)


def checkbox_active(is_on: object) -> list[int]:
    """Return the ``active`` property of a `checkbox` that is on or off."""
    return [0] if is_on else []


def text(html: str, **options: Any) -> bk.Div:
    """Make a block of HTML. Anything in it that comes from a file must have been escaped."""
    options["stylesheets"] = [_TEXT, *options.get("stylesheets", [])]
    return bk.Div(text=html, disable_math=True, **{"margin": (0, 4), "sizing_mode": "stretch_width", **options})


def fixed_text(html: str, height: int, **options: Any) -> bk.Div:
    """Make a block of HTML of fixed size, so that changing its text needs no new layout."""
    return text(html, height=height, stylesheets=[":host { overflow: hidden; contain: size; }"], **options)


def muted(words: str) -> str:
    """Return the HTML of small, grey print."""
    return f'<span class="muted">{escape(words)}</span>'


def hint(words: str, **options: Any) -> bk.Div:
    """Make a line of small print."""
    return text(muted(words), margin=(4, 4, 0, 4), **options)


def message() -> bk.Div:
    """Make a line for `Screen.set_status`, which takes no room while it is empty."""
    return text("", visible=False, margin=(2, 4))


def set_message(line: bk.Div, words: str, error: bool = False) -> None:
    """Show a message or an error in a line made by `message`. An empty string hides the line."""
    kind = 'class="error" role="alert"' if error else 'class="muted" role="status"'
    line.update(text=f"<span {kind}>{escape(words)}</span>" if words else "", visible=bool(words))


def row(*children: bk.LayoutDOM, **options: Any) -> bk.Row:
    return bk.Row(children=list(children), **{"sizing_mode": "stretch_width", **options})


def column(*children: bk.LayoutDOM, **options: Any) -> bk.Column:
    return bk.Column(children=list(children), **{"sizing_mode": "stretch_both", **options})


def stack(*children: bk.LayoutDOM, **options: Any) -> bk.Column:
    """Make a column that is only as high as its content."""
    return column(*children, **{"sizing_mode": "stretch_width", **options})


def even_row(*children: bk.LayoutDOM) -> bk.Row:
    """Make a row of controls of equal width."""
    return row(*map(stretch, children))


def styled(model: bk.LayoutDOM, rules: str, narrow: bool = False) -> bk.LayoutDOM:
    """Give a model CSS declarations: always, or only in a ``narrow`` window."""
    sheet = f":host {{ {''.join(f'{rule} !important;' for rule in rules.split(';'))} }}"
    model.stylesheets = [*model.stylesheets, f"{_NARROW} {{ {sheet} }}" if narrow else sheet]
    return model


def share(model: bk.LayoutDOM, weight: float, min_height: str = "0") -> bk.LayoutDOM:
    """Give a model a share of its row or column in proportion to ``weight``, as CSS ``flex`` does."""
    return styled(model, f"flex: {weight} 1 0; min-width: 0; min-height: {min_height}")


def stretch(model: bk.LayoutDOM) -> bk.LayoutDOM:
    """Let a control fill the free width of its row, at its natural height."""
    return share(model, 1, "auto")


def rigid(model: bk.LayoutDOM, width: int | None = None) -> bk.LayoutDOM:
    """Keep a model at its natural size, or at a width in pixels, whatever space is free."""
    return styled(model, f"flex: none; width: {width}px; min-width: 0" if width else "flex: none")


def reflowing(*parts: tuple[bk.LayoutDOM, int | None]) -> bk.Row:
    """Make the main row of an explorer. In a narrow window its parts stack, each at its height in pixels.

    A height of None fits the content.
    """
    for part, height in parts:
        styled(part, f"flex: none; width: 100%; height: {f'{height}px' if height else 'auto'}", narrow=True)
    whole = row(*(part for part, _ in parts), sizing_mode="stretch_both")
    return styled(share(whole, 1), "flex-direction: column; flex: none; height: auto; max-height: none", narrow=True)


def wrapping(controls: bk.LayoutDOM) -> bk.LayoutDOM:
    """Let a row or column of controls run on over several lines in a narrow window."""
    return styled(controls, "flex-flow: row wrap; height: auto", narrow=True)


def fill_window(layout: bk.LayoutDOM, reserved_height: int) -> bk.LayoutDOM:
    """Make an explorer as tall as the window, minus ``reserved_height`` pixels for the rest of the page."""
    rule = f"height: max(540px, 100vh - {reserved_height}px) !important; max-height: none !important; flex: none !important"
    layout.stylesheets = [f":host {{ {rule} }}", *layout.stylesheets]
    return layout
