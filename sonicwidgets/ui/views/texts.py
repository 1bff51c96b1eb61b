"""The title line, the Notes tab and the Code tab, which every explorer has."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

from bokeh import models as bk

from ...core.history import messages
from ...core.metadata import attr_lines
from ..screen import Screen
from ..widgets import basic

SIMULATED = '<span class="badge">SIMULATED</span>'
_SECTIONS = {"problem": "Problems", "assumption": "Assumed", "note": "Notes"}


def heading_html(attrs: Mapping[Any, Any], details: Sequence[str], caveats: Sequence[str], has_notes: bool) -> str:
    """Return the HTML of the title line: the data set's name and details, then any SIMULATED badge and warnings."""
    parts = [
        f'<span class="name">{escape(str(attrs.get("name", "")))}</span>',
        escape(" · ".join(filter(None, details))),
    ]
    parts += [SIMULATED] if attrs.get("simulated") else []
    parts += [f'<span class="caveat">{escape(caveat)}</span>' for caveat in caveats]
    if problems := [message.text for message in messages(attrs, "problem")]:
        tip, where = escape("\n".join(problems)), "see Notes" if has_notes else "point here to read them"
        parts.append(f'<span class="caveat" title="{tip}">problems: {where}</span>')
    return f"<div>{' &nbsp;'.join(parts)}</div>"


def notes_html(attrs: Mapping[Any, Any], hints: str) -> str:
    """Return the HTML that lists the data's problems, assumptions, notes and credit, and how to use the explorer."""
    sections = {
        title: [message.text for message in messages(attrs) if message.level == level]
        for level, title in _SECTIONS.items()
    }
    sections |= {"Credit": attr_lines(attrs, "credit"), "How to use this": hints.splitlines()}
    items = {title: "".join(f"<li>{escape(line)}</li>" for line in lines) for title, lines in sections.items()}
    return "".join(f"<h4>{title}</h4><ul>{listed}</ul>" for title, listed in items.items() if listed)


def heading(screen: Screen, has_notes: bool = True) -> bk.Div:
    """Make the title line, from the state's ``attrs``, ``details`` and ``caveats``."""
    state, block = screen.state, basic.share(basic.text("", name="heading"), 1, "30px")

    def write() -> None:
        if not screen.changed <= state.CURSOR:
            block.text = heading_html(state.attrs, state.details, state.caveats, has_notes)

    screen.watch(write)
    return block


def text_tabs(screen: Screen, hints: str, hidden: set[str]) -> dict[str, bk.Div]:
    """Make the Notes and Code tabs, which are updated only while they are displayed. A saved page has neither."""
    state = screen.state
    advice = "<div>Click the code to select it, and then copy it into a notebook.</div>"
    writers = {
        "Notes": lambda: notes_html(state.attrs, hints),
        "Code": lambda: f"{advice}<pre>{escape(state.code())}</pre>",
    }
    pages = {title: basic.text("", sizing_mode="stretch_both", name=title) for title in writers if title not in hidden}

    def write() -> None:
        if state.view in pages and (state.view == "Code" or not screen.changed <= state.CURSOR):
            pages[state.view].text = writers[state.view]()

    if screen.saved:
        return {}
    screen.watch(write, last=True)
    return pages


def standalone(draw: Callable[[Screen], bk.LayoutDOM], screen: Screen, height: int | None = None) -> bk.LayoutDOM:
    """Draw a part outside an explorer. A figure, which has a ``height``, gets a title line; a control gets the badge."""
    body = draw(screen)
    if height is None:
        badge = basic.text(f"<div>{SIMULATED}</div>", sizing_mode=None, align="center", visible=screen.state.simulated)
        return basic.row(basic.stretch(body), basic.rigid(badge))
    name = basic.styled(heading(screen, has_notes=False), "flex: none; min-height: 20px")
    return basic.stack(name, basic.share(body, 1), height=height)
