"""The outer layout that every explorer shares: a title line, the figures, and the Tools drawer."""

from collections.abc import Mapping, Sequence

from bokeh import models as bk

from ..screen import Screen
from ..views.texts import heading
from ..widgets import basic
from ..widgets.controls import Tools, drawer

FULL_HEIGHT = 570  # px available inside JupyterLab on a 1366 x 768 screen
LESSON_HEIGHT = 480  # px for an explorer with parts left out, so that a notebook's text fits above it


def explorer_layout(
    screen: Screen,
    hidden: set[str],
    figures: Sequence[tuple[bk.LayoutDOM, int | None]],
    tools: Mapping[str, Tools],
    selectors: Sequence[bk.LayoutDOM] = (),
    bar: Sequence[bk.LayoutDOM] = (),
) -> bk.Column:
    """Lay out an explorer.

    Parameters
    ----------
    hidden
        The names of the parts and groups of tools that are not wanted.
    figures
        From left to right, each with the height that it has when a narrow window stacks them.
    tools
        The groups of controls that the drawer may hold, by name.
    selectors, bar
        The controls beside the title, and in the row under it.
    """
    if groups := {
        name: group for name, group in tools.items() if name not in hidden and group.applies_to(screen.state)
    }:
        toggle, tools_drawer = drawer(screen, groups)
        selectors, figures = [*selectors, toggle], [*figures, (tools_drawer, None)]
    top = basic.row(heading(screen, has_notes=screen.saved or "Notes" not in hidden), *selectors)
    rows = [basic.rigid(basic.wrapping(row)) for row in (top, basic.row(*bar)) if row.children]
    whole = basic.stack(*rows, basic.reflowing(*figures))
    whole.height = LESSON_HEIGHT if hidden else FULL_HEIGHT
    return basic.styled(whole, "flex: none; height: auto; max-height: none", narrow=True)
