"""The cursor, which moves in the browser without waiting for Python, and the frames that are drawn at it.

As in an animation, a frame is the list of changes that make the figures show one record. A state with a cursor has the
results ``coordinate`` (each record's depth or time) and ``index``, and the method ``go_to``.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from bokeh import models as bk

from ..errors import InputError
from .screen import Screen
from .views import style

_HERE = Path(__file__).parent
_BATCH_SIZE = 5  # frames in one response; it is small so that a jump is not kept waiting behind prefetching
_WAITING_OVERLAY = f""":host([data-waiting])::after {{
  content: attr(data-waiting); position: absolute; inset: 0; z-index: 10; padding: 1em; pointer-events: none;
  display: grid; place-items: center; text-align: center;
  background: #ffffffd8; color: {style.INK}; font: bold 14px Helvetica, Arial, sans-serif;
}}"""


@dataclass
class _MoveLog:
    """The moves of one state's cursor, numbered so that a late message cannot undo a newer move."""

    sequence: int = 0
    sender: str = ""  # the browser page that made the last move; empty if Python did
    request: tuple[str, int] | None = None  # the page and index that are being applied just now

    def count(self, *events: Any) -> None:
        """Number a move, and record its sender.

        A browser page is the sender only if the sole change is the index that it requested. After any other change,
        that page too must be sent the new position.
        """
        self.sequence += 1
        page, index = self.request or ("", None)
        self.sender = page if [(event.name, event.new) for event in events] == [("index", index)] else ""


_MOVE_LOGS: WeakKeyDictionary[Any, _MoveLog] = WeakKeyDictionary()


class Cursor:
    """One screen's link to the cursor. All the screens of a state on a page move together; see ``cursor.js``."""

    def __init__(self, screen: Screen) -> None:
        self._state = state = screen.state
        if state not in _MOVE_LOGS:
            _MOVE_LOGS[state] = _MoveLog()
            state.param.watch(_MOVE_LOGS[state].count, ["index", "coordinate"])
        self._moves = _MOVE_LOGS[state]
        self._screen, self._is_receiving = screen, False
        self.coordinate = style.source("at", name="coordinate")
        self._from_python = style.source("index", "sequence", "sender", name="cursor")
        self._to_python = bk.ColumnDataSource({"index": [0], "sequence": [-1], "page": [""]})
        self._lines: list[bk.Span] = []
        self._plots: dict[str, list[bk.Plot]] = {"x": [], "y": []}
        models = {"coordinate": self.coordinate, "fromPython": self._from_python, "toPython": self._to_python}
        screen.run_script(_HERE / "cursor.js", key=state.id, saved=screen.saved, **models)
        self._script = screen.scripts[-1]
        screen.watch(lambda: self.coordinate.update(data={"at": state.coordinate}), "coordinate")
        screen.watch(self._send_position, "index", "coordinate")
        if not screen.saved:  # this bypasses `Screen.on_change`, which would clear the screen's messages at each step
            self._to_python.on_change("data", lambda attr, old, new: self._receive(new))

    @property
    def moved_by_browser(self) -> bool:
        return bool(self._moves.sender)

    def draw_on(self, plot: bk.Plot, axis: str) -> None:
        """Draw the cursor across a plot's ``"x"`` or ``"y"`` axis, and have a click on the plot move it."""
        # On the overlay, the line moves without the plot under it being painted again.
        line = bk.Span(dimension="width" if axis == "y" else "height", level="overlay", syncable=False)
        line.update(location=float(self._state.coordinate[self._state.index]), line_color=style.INK, line_width=1.5)
        plot.add_layout(line)
        self._lines.append(line)
        self._plots[axis].append(plot)
        self._script.args = {**self._script.args, "lines": self._lines, "plots": self._plots}

    def _send_position(self) -> None:
        """Send the cursor's position to the browser, unless this screen has just reported it."""
        if not (self._is_receiving and self.moved_by_browser):
            self._from_python.data = {
                "index": [self._state.index],
                "sequence": [self._moves.sequence],
                "sender": [self._moves.sender],
            }

    def _receive(self, message: dict[str, list[Any]]) -> None:
        """Apply a move from the browser."""
        (index,), (sequence,), (page,) = message["index"], message["sequence"], message["page"]
        if page != self._moves.sender and sequence < self._moves.sequence:
            return  # ignore a position that is older than a move made by Python or by another page
        self._is_receiving, self._moves.request = True, (page, index)
        try:
            with self._screen.updating():
                try:
                    self._state.go_to(index)
                except InputError as error:
                    self._screen.set_status(str(error), error=True)
        finally:
            self._is_receiving, self._moves.request = False, None


class Frames:
    """The source of frames for one screen. The browser caches the frames near the cursor; see ``frames.js``."""

    def __init__(self, screen: Screen) -> None:
        self._screen, self._cursor = screen, screen.singleton(Cursor)
        self._makers: list[Callable[[Any], list[style.Change]]] = []
        self._names: set[str] = set()
        self._version = 0  # incremented whenever the frames in the browser's cache become out of date
        self._response_count = 0  # sent with each response, so that Bokeh sees even a repeated one as a change
        self._response = style.source("index", "changes", "error", "version", "serial", name="frames")
        request = bk.ColumnDataSource({"index": [], "serial": []})
        screen.run_script(
            _HERE / "frames.js", response=self._response, request=request, batchSize=_BATCH_SIZE, views=[]
        )
        self._script = screen.scripts[-1]
        if not screen.saved:
            request.on_change("data", lambda attr, old, new: self._respond(new["index"]))
            screen.watch(self._refresh, last=True)

    def add(self, view: bk.LayoutDOM, make: Callable[[Any], list[style.Change]], *names: str) -> None:
        """Add ``make(record)`` to every frame. It depends on the named parameters; ``view`` is dimmed while it loads."""
        self._makers.append(make)
        self._names.update(names)
        view.stylesheets = [*view.stylesheets, _WAITING_OVERLAY]
        self._script.args = {**self._script.args, "views": [*self._script.args["views"], view]}
        style.apply(make(*self._screen.state.records([self._screen.state.index])))

    def make(self, indices: list[int]) -> list[list[style.Change]]:
        """Return the frames of these records."""
        records = self._screen.state.records(indices)
        return [[change for make in self._makers for change in make(record)] for record in records]

    def _refresh(self) -> None:
        """Send the cursor's frame, if the settings have changed it or if Python has moved the cursor."""
        screen = self._screen
        outdated = bool(screen.changed & self._names)
        if screen.layout is None:
            return
        self._version += outdated
        if outdated or ("index" in screen.changed and not self._cursor.moved_by_browser):
            if screen.layout.document is None:
                style.apply(*self.make([screen.state.index]))
            self._send([screen.state.index])

    def _respond(self, wanted: Iterable[int]) -> None:
        with self._screen.updating():
            self._send([int(index) for index in wanted][:_BATCH_SIZE])

    def _send(self, indices: list[int]) -> None:
        try:
            frames, error = self.make(indices), ""
        except InputError as failure:
            indices, frames, error = indices[:1], [[]], str(failure)
        self._response_count += 1
        self._response.data = {
            "index": indices,
            # Send the models' ids, because a reference to a model makes Bokeh search the whole document.
            "changes": [[[model.id, attribute, value] for model, attribute, value in frame] for frame in frames],
            "error": [error] * len(frames),
            "version": [self._version] * len(frames),
            "serial": [self._response_count] * len(frames),
        }
