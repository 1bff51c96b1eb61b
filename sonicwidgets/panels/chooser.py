"""Choosing what to look at: a named data set, a file in one folder, or an upload."""

import itertools
import json
from base64 import b64encode
from collections.abc import Callable
from functools import cache, partial
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from bokeh import models as bk

from ..datasets.catalogue import entries, find_entry
from ..datasets.directories import notebooks
from ..datasets.downloads import at_hand
from ..datasets.own_files import own_files
from ..errors import InputError
from ..io.files import files_in
from ..io.formats import LOGS, WAVEFORMS, holds
from ..metadata import listed
from ..plots import style
from ..plots.scripts import script
from .live import widgets
from .live.base import LivePanel
from .live.transfer import Upload
from .preparing import WHAT_IF, prepare

_CARD = f":host {{ border: 1px solid {style.BLANK}; border-radius: 6px; padding: 6px; box-sizing: border-box; background: #fafbfc; align-self: stretch !important; height: auto !important; }}"
_NOT_DATA = (".py", ".ipynb", ".md", ".png", ".toml", ".yml", ".json", ".h77t", ".html")


class Chooser(LivePanel):
    """Opens on a page of choices, and then holds the chosen ``explorer``.

    It reads only the catalogue, uploads, and what lies inside ``folder``.
    """

    def __init__(self, folder: Path | None = Path(), in_address: bool = False) -> None:
        super().__init__()
        self.explorer: LivePanel | None = None
        self._folder, self._chosen = folder and folder.resolve(), ""
        self._address = style.source("query") if in_address else None
        self._upload = Upload(self, "Upload files…", self._open_upload)
        self._back = self.button("◂ Open something else", self._show_choices, align="center")
        if self._address is not None:
            self._address.js_on_change("data", script(Path(__file__).with_name("address.js")))
            self._back.js_on_click(bk.CustomJS(args={"address": self._address}, code=""))  # carries it to the page
        self._body, self._choices = widgets.column(), None
        self.status.align = "center"
        self.start(widgets.row(self._back, self.status), self._body, height=600)

    def refresh(self, changed: set[str]) -> None:
        self._show_choices()

    def _show_choices(self) -> None:
        self._close_explorer()
        self._choices = self._choices or self._choice_page()
        self._body.children, self._back.visible = [self._choices], False
        self._chosen = ""
        self._write_address()

    def _choice_page(self) -> Any:
        large = [WHAT_IF, *(name for name, entry in entries().items() if entry.stand_in)]

        def card(name: str, title: str, summary: str, badge: str) -> Any:
            picture = notebooks() / "pictures" / f"{name}.png"
            data = b64encode(picture.read_bytes()).decode() if picture.is_file() and name in large else ""
            image = f'<img alt="" style="width:100%; aspect-ratio:680/328" src="data:image/png;base64,{data}">' * bool(
                data
            )
            about = widgets.text(
                f"<div>{image}<p>{badge}</p><p>{escape(summary)}</p></div>", sizing_mode="stretch_width"
            )
            button = self.button(
                title, partial(self.open, name), sizing_mode="stretch_width", stylesheets=[widgets.PRIMARY]
            )
            whole = widgets.column(button, about, margin=4, sizing_mode="stretch_width", stylesheets=[_CARD])
            return widgets.when_narrow(widgets.share(whole, 1), "flex: 1 1 40%")  # two to a row

        simulated, real = '<span class="badge">SIMULATED</span>', '<span class="real">REAL</span>'
        first = [
            card(WHAT_IF, "A what-if borehole", "Change the rock and the hole, and watch the waves follow.", simulated)
        ]
        second = []
        for name, entry in entries().items():
            if entry.stand_in:
                first.append(
                    card(name, entry.title, entry.summary, f"{real} your files" if own_files(entry) else simulated)
                )
            elif entry.kind != "grid":  # which is shown under its cruise
                second.append(card(name, entry.title, entry.summary, real + " needs a download" * (not at_hand(entry))))
        own = [self._upload.layout]
        if names := self._listing():
            files = widgets.select("", {"": "Choose a file or folder…", **{name: name for name in names}}, 340)
            self.on_change(files, "value", partial(self._open_listed, files))
            own.insert(0, files)
        title = '<div><span class="name">sonicwidgets</span> &nbsp;Sound in boreholes and gravity at sea. What would you like to see?</div>'
        formats = (
            "Waveforms (LDEO, DLIS, WellCAD), well logs (LAS, tables), or ship's logs (raw, NMEA, MGD77T, tables)."
        )
        return widgets.column(
            widgets.text(title, height=30),
            widgets.text("<h4>Start here</h4>"),
            widgets.wrapping(widgets.row(*first)),
            widgets.text("<h4>Real recordings</h4>"),
            widgets.wrapping(widgets.row(*second)),
            widgets.text(f"<h4>Your own files</h4><div>{formats}</div>"),
            widgets.row(*own),
            max_width=1700,
            stylesheets=[":host { margin: 0 auto !important; width: 100%; }"],
        )

    def _open_listed(self, menu: Any, name: str) -> None:
        menu.value = ""
        if name:
            self.open(name)

    def _listing(self) -> list[str]:
        if (folder := self._folder) is None:
            return []
        found = itertools.islice(itertools.chain(folder.glob("[!._]*"), folder.glob("[!._]*/[!._]*")), 2000)
        inside = (path for path in found if path.suffix not in _NOT_DATA and path.resolve().is_relative_to(folder))
        return sorted(path.relative_to(folder).as_posix() + "/" * path.is_dir() for path in inside)

    def open(self, name: str, view: dict[str, str] | None = None) -> None:
        """Open a data set, or a path inside the folder. ``view`` holds the explorer's parameters, as text."""
        if name == WHAT_IF or find_entry(name):
            self.say(f"Opening {name}… The first time, its data are made or downloaded, which takes several seconds.")
            self._open(partial(_prepare_named, name), name, view)
            return
        folder = self._folder
        if (
            folder is None
            or "\0" in name
            or any(part.startswith(".") for part in Path(name).parts)
            or not _inside(folder / name, folder)
        ):
            raise InputError(f"{name} is not a data set, nor in the folder that was opened. Choose again.")
        self.say(f"Opening {name}…")
        self._open(partial(prepare, Path(name) if folder == Path.cwd() else folder / name), name, view)

    def _open_upload(self, files: list[Path]) -> None:
        def work() -> Callable[..., LivePanel]:
            kinds = {file: holds(file) for file in files if file.suffix != ".h77t"}
            logs = [file for file, kind in kinds.items() if kind == LOGS] if WAVEFORMS in kinds.values() else []
            return prepare([file for file in kinds if file not in logs] or files, **({"logs": logs} if logs else {}))

        self.say(f"Opening {listed([file.name for file in files], 3)}…")
        self._open(work, None)

    def _open(self, work: Callable[[], Callable[..., LivePanel]], name: str | None, view: Any = None) -> None:
        self.jobs.submit("open", work, lambda make: self.show(make, name, view))

    def show(self, make: Callable[..., LivePanel], name: str | None = "", view: dict[str, str] | None = None) -> None:
        """Put an explorer on the page. With no ``name``, as for an upload, the address cannot lead back to it."""
        self._close_explorer()
        self.say("")
        try:
            explorer = make(**{key: _parsed(key, text) for key, text in (view or {}).items() if key not in _NOT_VIEW})
        except (ValueError, TypeError, IndexError, AttributeError):
            if not view:
                raise
            explorer = make()
            self.say("The view in that address could not be used, so this is the usual one.", error=True)
        explorer.embed(self)
        explorer.followers.append(self._write_address)
        self.explorer, self._chosen = explorer, name  # type: ignore[assignment]
        self._body.children, self._back.visible = [explorer.layout], True
        self._write_address()

    def _write_address(self) -> None:
        if self._address is not None:
            state = self.explorer.view_state() if self.explorer and self._chosen is not None else {}
            text = {
                key: value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
                for key, value in state.items()
            }
            self._address.data = {
                "query": [urlencode(({"data": self._chosen} if self._chosen else {}) | text, safe=",:[]/")]
            }

    def _close_explorer(self) -> None:
        if self.explorer is not None:
            self.explorer.jobs.close()
        self.explorer = None

    def close(self) -> None:
        """Let go of the data, and delete what was uploaded."""
        self._close_explorer()
        self._upload.close()


_NOT_VIEW = ("logs", "grid", "more", "origin", "name")


def _prepare_named(name: str) -> Callable[..., LivePanel]:
    entry = find_entry(name)
    if entry and entry.kind == "cruise" and entry.stand_in and not own_files(entry):
        return _stand_in_cruise(entry.name)
    return prepare(name)


@cache
def _stand_in_cruise(name: str) -> Callable[..., LivePanel]:
    """It never changes, so all visitors can share one copy of its millions of readings."""
    return prepare(name)


def _inside(path: Path, folder: Path) -> bool:
    """Whether a path exists within the folder, with no link that leads out of it."""
    try:
        if not (path.resolve().is_relative_to(folder) and path.exists()):
            return False
        return all(file.resolve().is_relative_to(folder) for file in files_in(path, deep=True))
    except OSError:
        return False


def _parsed(name: str, text: str) -> Any:
    try:
        value = text if name in ("pass_", "curve", "time") else json.loads(text)
    except (ValueError, RecursionError):
        return text
    return tuple(value) if isinstance(value, list) else value
