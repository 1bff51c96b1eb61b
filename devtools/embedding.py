"""What the book shows in place of a widget or a plot: a standalone page in a frame, or a picture."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets
import numpy as np

import sonicwidgets as sw
from sonicwidgets.errors import quietly
from sonicwidgets.ui.explorers.factory import explorer_of
from sonicwidgets.ui.export.page import make_page, write_page
from sonicwidgets.ui.parts import Part
from sonicwidgets.ui.widgets import basic

MAX_DEPTHS = 120  # spread along a hole's page. A whole pass would take 24 MB.
NEAR = 3  # m above and below the cursor, in which every depth is kept as well
THINNED = "To keep the book small, this page has the waveforms of only some depths. The notebook has them all."


def parts_in(shown: Any) -> list[Part]:
    """List the parts of a hole or a cruise in a widget, which may be a box of them."""
    if isinstance(shown, ipywidgets.Box):
        return [part for child in shown.children for part in parts_in(child)]
    return [shown] if isinstance(shown, Part) and isinstance(shown.state, sw.HoleState | sw.CruiseState) else []


def has_other_widgets(shown: Any) -> bool:
    """Whether a box holds any widget that is not a part, and so cannot go into a page."""
    if not isinstance(shown, ipywidgets.Box):
        return False
    return any(has_other_widgets(child) or not isinstance(child, Part | ipywidgets.Box) for child in shown.children)


def left_out(state: Any) -> list[str]:
    """Name what an explorer opens with, and its page does not have."""
    tab = [] if state.view in ("Coherence", "Profiles") else [f"the {state.view} tab"]
    return tab + (["the Tools drawer"] if state.controls else [])


class Pages:
    """A folder of pages and pictures, beside the folder of chapters."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self.folder = folder

    def embed(self, shown: Sequence[Any]) -> str:
        """Save the parts that a cell shows, which share one state, and return the HTML that shows their page."""
        box = ipywidgets.VBox([thing for thing in shown if parts_in(thing)])
        state, path, layout = parts_in(box)[0].state, self._new_path(".html"), partial(_layout, box)
        with quietly():  # the page shows the data's problems itself
            saved, note = _excerpt(state) if isinstance(state, sw.HoleState) else (state.copy(view="Profiles"), "")
            write_page(make_page(saved, layout, explorer_of(state).HINTS, note), path)
        address = f"../{self.folder.name}/{path.name}"
        missing = " and ".join(left_out(state) or ["any control that is not here"])
        return (
            f'<figure class="explorer"><iframe data-src="{address}" title="{state.attrs.get("name")}"></iframe>'
            f'<figcaption><a href="{address}" target="_blank">Open it in a whole window.</a> '
            f"For {missing}, run the notebook.</figcaption></figure>"
        )

    def draw(self, plot: Any) -> str:
        """Save a HoloViews plot as a picture, and return the HTML that shows it."""
        path = sw.export(plot, self._new_path(".png"), dpi=110)
        return f'<figure class="still"><img src="../{self.folder.name}/{path.name}" alt="The plot above"></figure>'

    def _new_path(self, suffix: str) -> Path:
        return self.folder / f"{len(list(self.folder.iterdir())) + 1}{suffix}"


def _layout(shown: Any, screen: Any) -> Any:
    """Draw the parts in a widget as its boxes arrange them."""
    if isinstance(shown, Part):
        return shown._draw_body(screen)
    drawn = [_layout(child, screen) for child in shown.children if parts_in(child)]
    if len(drawn) == 1:
        return drawn[0]
    if isinstance(shown, ipywidgets.HBox):
        return basic.row(*(basic.share(part, 1) for part in drawn))
    return basic.column(*drawn)


def _excerpt(hole: Any) -> tuple[Any, str]:
    """Keep the depths near the cursor, and others spread over the displayed interval. Say so if any are left out."""
    top, bottom = sorted(hole.interval or (-np.inf, np.inf))
    kept, is_whole = {}, True
    for mode, run in zip(hole.runs.modes[hole.pass_], hole.runs.of_pass(hole.pass_), strict=True):
        depths = run.depth.values
        inside = np.flatnonzero((depths >= top) & (depths <= bottom))
        near = np.flatnonzero(np.abs(depths - hole.depth) <= NEAR)
        kept[mode] = np.union1d(inside[:: len(inside) // MAX_DEPTHS + 1], near)
        is_whole &= len(kept[mode]) == len(depths)
    return hole.excerpt({mode: rows for mode, rows in kept.items() if len(rows)}), "" if is_whole else THINNED
