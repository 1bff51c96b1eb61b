"""The explorers and plots that the book's chapters show, saved as pages and set in frames."""

from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import holoviews as hv
from bokeh import models as bk

from sonicwidgets.errors import quietly
from sonicwidgets.panels.pages.writing import Page, save_page

MARGIN = 25  # m of hole kept above and below the interval that a cell names
# A hole's page is told these in its address, or has no use for them, so cells that differ only in them share a page.
VIEW = {"depth", "mode", "receiver", "interval", "view", "without", "only", "compare", "synthetic", "frequency"}
OPEN_AT = (Path(__file__).parent / "open_at.js").read_text(encoding="utf-8")


def has_page(thing: Any) -> bool:
    return hasattr(thing, "view_state") and hasattr(thing, "save")


def _kind(explorer: Any) -> str:
    return "hole" if "depth" in explorer.param else "cruise"


def left_behind(explorer: Any) -> list[str]:
    """What the explorer opens with, and its page does not have."""
    parts = [] if explorer.view in ("Coherence", "Profiles") else [f"the {explorer.view} tab"]
    if explorer.controls != explorer.param.controls.default:
        parts.append(f"the {explorer.controls} controls")
    if "compare" in explorer.view_state():
        parts.append("the other passes")
    if "synthetic" in explorer.view_state():
        parts.append("the synthetic seismogram")
    return parts


class Pages:
    """A folder of pages, beside the folder of chapters."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self.folder = folder
        self._whole_holes: dict[str, Path] = {}

    def embed(self, explorer: Any) -> str:
        """HTML that shows an explorer's page, at the explorer's view."""
        with quietly():  # a page says for itself that it was thinned
            address = (
                self._hole(explorer) if _kind(explorer) == "hole" else explorer.save(self._new_path("cruise")).name
            )
        lacks = " and ".join(left_behind(explorer) or ["any control that is not here"])
        return self._frame(address, f"The {_kind(explorer)}'s explorer", f"For {lacks}, run the notebook.")

    def freeze(self, thing: Any) -> str:
        """HTML that shows a plot, or a panel that needs Python, as it opens. Empty if it is neither."""
        if isinstance(thing, hv.core.Dimensioned):
            layout = hv.render(thing, backend="bokeh")
            layout.sizing_mode = "stretch_both"
        elif hasattr(thing, "view_state") and list(thing.panel.layout.select({"type": bk.Plot})):
            layout = thing.panel.layout
            for control in layout.select({"type": bk.Widget}):
                control.disabled = True
        else:
            return ""
        path = save_page(self._new_path("figure"), lambda: Page(layout, {}))
        return self._frame(path.name, "Figures", "You can zoom here. For any sliders to work, run the notebook.")

    def _frame(self, address: str, title: str, caption: str) -> str:
        address = escape(f"../{self.folder.name}/{address}")
        return (
            f'<figure class="explorer"><iframe data-src="{address}" title="{title}"></iframe><figcaption>'
            f'<a href="{address}" target="_blank">Open it in a whole window.</a> {caption}</figcaption></figure>'
        )

    def _hole(self, explorer: Any) -> str:
        """A cell that names no interval gets the whole pass, since its question may lead anywhere in the hole."""
        settings = {name: value for name, value in explorer.view_state().items() if name not in VIEW}
        key = repr((explorer.origin, settings, explorer.origin.catalogued or Path.cwd()))  # a file's name may recur
        path = self._whole_holes.get(key)
        if path is None:
            interval = explorer.interval and (min(explorer.interval) - MARGIN, max(explorer.interval) + MARGIN)
            path = explorer.save(self._new_path("hole"), interval=interval)
            start, end, rest = path.read_text(encoding="utf-8").rpartition("</body>")
            path.write_text(f'{start}<script type="module">{OPEN_AT}</script>{end}{rest}', encoding="utf-8")
            if interval is None and explorer.origin.source is not None:
                self._whole_holes[key] = path
        view = {"mode": explorer.mode, "depth": f"{explorer.depth:.2f}", "receiver": explorer.receiver}
        if explorer.interval:
            view |= {"top": f"{min(explorer.interval):g}", "bottom": f"{max(explorer.interval):g}"}
        return f"{path.name}#{urlencode(view)}"

    def _new_path(self, kind: str) -> Path:
        return self.folder / f"{kind}-{len(list(self.folder.glob(f'{kind}-*'))) + 1}.html"
