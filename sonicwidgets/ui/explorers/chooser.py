"""The page on which a user chooses a named data set, a file in one folder, or an upload."""

import itertools
from base64 import b64encode
from collections.abc import Mapping
from functools import cache, partial
from html import escape
from pathlib import Path

from bokeh import models as bk

from ...datasets.catalogue import entries, find_entry
from ...datasets.directories import notebooks
from ...datasets.real_files import local_files
from ...errors import InputError
from ...io.files import files_in
from ...io.formats import LOGS, WAVEFORMS, holds
from ..screen import Screen
from ..state.base import Result, State
from ..state.what_if import WHAT_IF
from ..views import style
from ..views.texts import SIMULATED
from ..widgets import basic
from ..widgets.transfer import Upload
from .address import apply_query, write_query
from .factory import explorer_of, open_state
from .store import STORE

# ``?data=choose`` in a URL shows the page of choices, even if the app was started on a data set.
CHOOSER_PAGE = "choose"
_UPLOAD = "upload:"  # in a URL, ``?data=upload:KEY`` names a stored upload
_NOT_DATA = (".py", ".ipynb", ".md", ".png", ".toml", ".yml", ".json", ".h77t", ".html")
_BACK_ROW_HEIGHT = 58  # px, for the button above an explorer and the margins of the page
_MAX_LISTED = 2000  # the most files listed, so that a huge folder does not hold up the page
_CARD = f"border: 1px solid {style.BLANK}; border-radius: 6px; padding: 6px; box-sizing: border-box; background: #fafbfc; align-self: stretch; height: auto"
_WRAPPED = ".bk-btn { white-space: normal; height: auto !important; }"  # lets a long title wrap
_REAL = '<span class="real">REAL</span>'
_TITLE = '<div><span class="name">sonicwidgets</span> &nbsp;Sound in boreholes and gravity at sea. What would you like to see?</div>'
_WHAT_IF_SUMMARY = "Change the rock and the hole, and watch the waves follow."
_FORMATS = "Waveforms (LDEO, DLIS, WellCAD), well logs (LAS, tables), or ship's logs (raw, NMEA, MGD77T, tables)."


class Chooser(State):
    """The state of the page of choices. It opens only catalogue names, uploads, and paths inside ``folder``."""

    explorer = Result(doc="The state of what has been opened, or None.")
    data = Result("", doc="What has been opened, as it is written after ?data= in a URL.")
    message = Result("", doc="What is being opened.")
    problem = Result("", doc="Why something could not be opened, or could not be shown as its address asked.")

    def __init__(self, folder: Path | None = Path(), updates_url: bool = False) -> None:
        self.folder, self.updates_url = folder and folder.resolve(), updates_url
        super().__init__(None)

    def listing(self) -> list[str]:
        """List the files and folders, two levels deep, that may hold data."""
        if (folder := self.folder) is None:
            return []
        found = itertools.islice(itertools.chain(folder.glob("[!._]*"), folder.glob("[!._]*/[!._]*")), _MAX_LISTED)
        paths = [path for path in found if path.suffix not in _NOT_DATA and path.resolve().is_relative_to(folder)]
        return sorted(path.relative_to(folder).as_posix() + "/" * path.is_dir() for path in paths)

    def open(self, data: str, query: Mapping[str, str] | None = None) -> None:
        """Open a data set, an upload, or a path inside the folder. ``query`` holds the settings from the URL."""
        is_named = data == WHAT_IF or find_entry(data)
        wait = " The first time, its data are made or downloaded, which takes several seconds." if is_named else ""
        self._publish(message=f"Opening {'your upload' if data.startswith(_UPLOAD) else data}…{wait}", problem="")
        self.jobs.submit(
            "open",
            lambda: apply_query(self._open_state(data), query or {}),
            lambda opened: self.show(opened[0], opened[1], data),
            self.refuse,
        )

    def show(self, state: State | None = None, reasons: list[str] | None = None, data: str = CHOOSER_PAGE) -> None:
        """Show an explorer, with the ``reasons`` why any of its URL was ignored. With no state, show the choices."""
        if self.explorer is not None:
            self.explorer.jobs.cancel()
        self._publish(explorer=state, data=data, message="", problem=" ".join(reasons or []))

    def refuse(self, reason: object) -> None:
        """Show why something could not be opened."""
        self._publish(message="", problem=str(reason))

    def _open_state(self, data: str) -> State:
        if data.startswith(_UPLOAD):
            return _open_upload(STORE.upload(data.removeprefix(_UPLOAD)))
        if entry := find_entry(data):
            is_simulated_cruise = entry.kind == "cruise" and entry.simulation and not local_files(entry)
            return _shared_state(entry.name) if is_simulated_cruise else open_state(data)
        if data == WHAT_IF:
            return open_state(data)
        if self.folder is None or not _may_read(data, self.folder):
            raise InputError(
                f"{data} is neither a named data set nor a file in the app's folder. Choose one from the list."
            )
        return open_state(Path(data) if self.folder == Path.cwd() else self.folder / data)


@cache
def _shared_state(name: str) -> State:
    """Return the state that visitors copy, so that all share a simulated cruise's millions of readings."""
    return open_state(name)


def _open_upload(files: list[Path]) -> State:
    """Open uploaded files. Well logs are shown beside any waveforms, and an MGD77T header is read with its table."""
    kinds = {file: _kind(file) for file in files if file.suffix != ".h77t"}
    logs = [file for file, kind in kinds.items() if kind == LOGS]
    if logs and WAVEFORMS in kinds.values():
        return open_state([file for file in kinds if file not in logs], logs=logs)
    return open_state(list(kinds) or files)


def _kind(file: Path) -> str | None:
    """Return the kind of data in a file, or None if the file cannot be read."""
    try:
        return holds(file)
    except InputError:  # the reader reports it, and reads the other files
        return None


def _may_read(name: str, folder: Path) -> bool:
    """Return whether a path exists within the folder, is not hidden, and has no link that leads out of it."""
    if "\0" in name or any(part.startswith(".") for part in Path(name).parts):
        return False
    path = folder / name
    try:
        if not (path.resolve().is_relative_to(folder) and path.exists()):
            return False
        return all(file.resolve().is_relative_to(folder) for file in files_in(path, deep=True))
    except OSError:
        return False


def layout(screen: Screen) -> bk.Column:
    """Show the page of choices, or the chosen explorer on a child screen."""
    chooser, body, message = screen.state, basic.stack(), basic.message()
    back = basic.button("◂ Open something else", align="center")
    address, leave_request = style.source("query", "unsaved", name="address"), bk.ColumnDataSource({"serial": [0]})
    child_screens: list[Screen] = []

    def write() -> None:
        state = chooser.explorer
        query = write_query(chooser.data, state) if chooser.updates_url else ""
        if not chooser.message:  # keep the URL unchanged while its data are being opened
            address.data = {"query": [query], "unsaved": [bool(state and state.has_unsaved_work)]}

    def close_child_screen() -> None:
        while child_screens:
            child_screens.pop().close()

    def show() -> None:
        close_child_screen()
        back.visible = chooser.explorer is not None
        if chooser.explorer is None:
            body.children = [_choices(screen)]
            return
        child_screens.append(child := Screen(chooser.explorer, batch=screen.batch))
        explorer = explorer_of(chooser.explorer).layout(child)
        child.watch(write, last=True)
        if chooser.updates_url:
            basic.fill_window(explorer, reserved_height=_BACK_ROW_HEIGHT)
        body.children = [basic.styled(child.show(explorer), "padding: 0")]

    def report() -> None:
        basic.set_message(message, chooser.problem or chooser.message, error=bool(chooser.problem))
        write()

    address.data = {"query": [None], "unsaved": [False]}
    screen.watch(show, "explorer")
    screen.watch(report, "explorer", "message", "problem")
    screen.on_change(leave_request, "data", lambda _: chooser.show())
    screen.on_close.append(close_child_screen)
    screen.run_script(
        Path(__file__).with_name("address.js"),
        address=address,
        back=back,
        leaveRequest=leave_request,
        inAddress=chooser.updates_url,
    )
    return basic.stack(basic.row(back, basic.stretch(message)), body)


def _choices(screen: Screen) -> bk.Column:
    """Make the page of choices: a card for each data set, and controls for the user's own files."""
    chooser = screen.state
    card = partial(_card, screen)
    simulated_cards, real_cards = [card(WHAT_IF, "A what-if borehole", _WHAT_IF_SUMMARY, SIMULATED)], []
    for name, entry in entries().items():
        if entry.simulation:
            badge = f"{_REAL} your files" if local_files(entry) else SIMULATED
            simulated_cards.append(card(name, entry.title, entry.summary, badge))
        elif entry.kind != "grid":  # a grid is shown only under its cruise
            badge = _REAL if local_files(entry) else f"{_REAL} needs a download"
            real_cards.append(card(name, entry.title, entry.summary, badge))
    upload = Upload(screen, "Upload files…", lambda folder: chooser.open(_UPLOAD + STORE.keep_upload(folder)))
    file_controls = [basic.rigid(upload.layout, 140)]
    if names := chooser.listing():
        files = basic.select("", {"": "Choose a file or folder…"} | {name: name for name in names}, width=340)
        screen.on_change(files, "value", lambda name: (files.update(value=""), name and chooser.open(name)))
        file_controls.insert(0, files)
    page = basic.stack(
        basic.text(_TITLE, min_height=30),
        basic.text("<h4>Start here</h4>"),
        basic.wrapping(basic.row(*simulated_cards)),
        basic.text("<h4>Real recordings</h4>"),
        basic.wrapping(basic.row(*real_cards)),
        basic.text(f"<h4>Your own files</h4><div>{_FORMATS}</div>"),
        screen.with_message(basic.row(*file_controls)),
    )
    return basic.styled(page, "margin: 0 auto; width: 100%; max-width: 1700px")


def _card(screen: Screen, name: str, title: str, summary: str, badge: str) -> bk.Column:
    """Make the card that opens one data set."""
    button = screen.button(
        title, partial(screen.state.open, name), sizing_mode="stretch_width", stylesheets=[basic.PRIMARY, _WRAPPED]
    )
    picture, file = "", notebooks() / "pictures" / f"{name}.png"
    if badge == SIMULATED and file.is_file():
        picture = f'<img alt="" style="width:100%; aspect-ratio:680/328" src="data:image/png;base64,{b64encode(file.read_bytes()).decode()}">'
    about = basic.text(f"<div>{picture}<p>{badge}</p><p>{escape(summary)}</p></div>")
    card = basic.styled(basic.stack(button, about, margin=4), _CARD)
    return basic.styled(basic.share(card, 1), "flex: 1 1 40%", narrow=True)  # two to a row
