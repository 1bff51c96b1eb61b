"""The explorers that the book's chapters show, saved as pages and set in frames."""

import re
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from sonicwidgets.errors import quietly

MARGIN = 25  # m of hole kept above and below the interval that a cell names
# A hole's page is told these in its address, or has no use for them, so cells that differ only in them share a page.
VIEW = {"depth", "mode", "receiver", "interval", "view", "without", "only", "compare", "synthetic", "frequency"}
OPEN_AT = (Path(__file__).parent / "open_at.js").read_text(encoding="utf-8")


def has_page(thing: Any) -> bool:
    return hasattr(thing, "view_state") and hasattr(thing, "save")


def is_hole(explorer: Any) -> bool:
    return "depth" in explorer.param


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
            address = self._hole(explorer) if is_hole(explorer) else explorer.save(self._new_path(explorer)).name
        address = escape(f"../{self.folder.name}/{address}")
        lacks = " and ".join(left_behind(explorer) or ["any control that is not here"])
        title = "The hole's explorer" if is_hole(explorer) else "The cruise's explorer"
        return (
            f'<figure class="explorer"><iframe src="{address}" loading="lazy" title="{title}"></iframe>'
            f'<figcaption><a href="{address}" target="_blank">Open it in a whole window.</a> '
            f"For {lacks}, run the notebook.</figcaption></figure>"
        )

    def _hole(self, explorer: Any) -> str:
        """A cell that names no interval gets the whole pass, since its question may lead anywhere in the hole."""
        settings = {name: value for name, value in explorer.view_state().items() if name not in VIEW}
        key = repr((explorer.origin, settings, explorer.origin.catalogued or Path.cwd()))  # a file's name may recur
        path = self._whole_holes.get(key)
        if path is None:
            interval = explorer.interval and (min(explorer.interval) - MARGIN, max(explorer.interval) + MARGIN)
            path = explorer.save(self._new_path(explorer), interval=interval)
            start, end, rest = path.read_text(encoding="utf-8").rpartition("</body>")
            path.write_text(f'{start}<script type="module">{OPEN_AT}</script>{end}{rest}', encoding="utf-8")
            if interval is None and explorer.origin.source is not None:
                self._whole_holes[key] = path
        view = {"mode": explorer.mode, "depth": f"{explorer.depth:.2f}", "receiver": explorer.receiver}
        if explorer.interval:
            view |= {"top": f"{min(explorer.interval):g}", "bottom": f"{max(explorer.interval):g}"}
        return f"{path.name}#{urlencode(view)}"

    def _new_path(self, explorer: Any) -> Path:
        name = explorer.origin.source if explorer.origin.catalogued else "hole" if is_hole(explorer) else "cruise"
        name = re.sub(r"\W", "_", name)
        return self.folder / f"{name}-{len(list(self.folder.glob(f'{name}-*'))) + 1}.html"
