"""An ipywidget that keeps Bokeh documents in step between a Jupyter kernel and the browser (see ``link.js``).

Each place where the widget is shown asks for a Bokeh document of its own. From then on the two ends trade Bokeh's
patches. Nothing else is kept in the widget, so a saved notebook holds neither BokehJS nor the data.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import anywidget
import bokeh
import ipywidgets
import traitlets
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Buffer, Serialized
from bokeh.document import Document
from bokeh.document.events import DocumentChangedEvent, DocumentPatchedEvent
from bokeh.protocol import Protocol
from bokeh.util.paths import static_path

_MODULES = ("picture.js", "saving.js", "view.js", "link.js")  # concatenated, because anywidget takes a single module
_BOKEH_FILES = {"bokeh": "bokeh.min.js", "widgets": "bokeh-widgets.min.js", "tables": "bokeh-tables.min.js"}
# The most views that one widget keeps open. A browser tab that crashes never closes its view, so the oldest is closed.
_MAX_VIEWS = 6


def _library(name: str) -> Path:
    """Return the path of an installed BokehJS or Panel bundle."""
    if name == "panel":
        return Path(find_spec("panel").origin).parent / "dist/panel.min.js"  # type: ignore[union-attr, arg-type]
    return static_path() / "js" / _BOKEH_FILES[name]


class LinkedDocument(Document):
    """A document that is kept in step with one view in the browser.

    Attributes
    ----------
    on_close
        The functions to call when the view has gone.
    """

    def __init__(self, send: Callable[[dict[str, Any], list[bytes]], None]) -> None:
        super().__init__()
        self.on_close: list[Callable[[], object]] = []
        self._send, self._is_open = send, False
        self._unsent: list[DocumentPatchedEvent] = []
        self._nesting = 0  # the number of `batch` blocks that are open
        self._sent = self._acknowledged = 0  # the sequence numbers of the last messages sent and received

    def start(self, acknowledged: int) -> None:
        """Send the whole document, and then each change as it is made."""
        self._acknowledged = acknowledged
        self._send_message("document", self.to_json())
        self._is_open = True
        self.on_change(self._changed)

    def receive(self, message: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        """Apply a patch from the browser."""
        self._acknowledged = message["number"]
        arrays = [Buffer(str(at), bytes(data)) for at, data in enumerate(buffers)]
        with self.batch():
            try:
                self.apply_json_patch(Serialized(json.loads(message["json"]), arrays), setter=self)
            finally:
                self._send_changes()  # always reply, because the page takes a missing reply for a lost kernel

    def close(self) -> None:
        self._is_open = False
        for cleanup in self.on_close:
            cleanup()

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Send the changes made inside as one message, so that the page is painted once."""
        self._nesting += 1
        try:
            yield
        finally:
            self._nesting -= 1
            if self._unsent and not self._nesting:
                self._send_changes()

    def _changed(self, event: DocumentChangedEvent) -> None:
        if self._is_open and isinstance(event, DocumentPatchedEvent) and event.setter is not self:
            with self.batch():
                if not (self._unsent and self._unsent[-1].combine(event)):
                    self._unsent.append(event)

    def _send_changes(self) -> None:
        events, self._unsent = self._unsent, []
        self._send_message("patch", Protocol().create("PATCH-DOC", events).payload if events else None)

    def _send_message(self, kind: str, payload: Serialized | None) -> None:
        buffers = payload.buffers if payload and payload.buffers else []
        self._sent += 1
        message: dict[str, Any] = {"kind": kind, "number": self._sent, "acknowledged": self._acknowledged}
        message |= {"json": payload and serialize_json(payload), "buffers": [buffer.id for buffer in buffers]}
        self._send(message, [buffer.to_bytes() for buffer in buffers])


class Link(anywidget.AnyWidget):
    """Shows the Bokeh model that ``draw`` puts in a `LinkedDocument`.

    Parameters
    ----------
    draw
        Called with a new document for each place where the widget is shown, and again after a reload.
    label
        What a front end without widgets prints.
    with_panel
        Whether the models may include Panel's.
    """

    _esm = "\n".join((Path(__file__).parent / module).read_text(encoding="utf-8") for module in _MODULES)
    _channel_id = traitlets.Unicode().tag(sync=True)
    _libraries: Any = traitlets.List().tag(sync=True)
    _bokeh_version = traitlets.Unicode(bokeh.__version__).tag(sync=True)
    _lock: AbstractContextManager[Any] = nullcontext()  # JupyterLab sends messages on a thread other than the cells'

    def __init__(self, draw: Callable[[LinkedDocument], object], label: str, with_panel: bool = False) -> None:
        self._draw, self._label = draw, label
        self._channel: Any = None
        self._documents: dict[str, LinkedDocument] = {}  # by the name of their view
        super().__init__(_libraries=["bokeh", "widgets", *(["tables", "panel"] if with_panel else [])])

    def open(self) -> None:
        """Defer opening until `model_id` is asked for, since ipywidgets never releases an open widget."""

    @property
    def model_id(self) -> str:
        if self._channel is None:
            # Messages use a second, plain widget, because anywidget drops them all if it took over 2 s to start, as it
            # can on a busy page.
            self._channel = ipywidgets.Widget()
            self._channel.on_msg(self._receive)
            self._channel_id = self._channel.model_id
            super().open()
        return self.comm.comm_id

    def close(self) -> None:
        """Take the widget off the page, and release it."""
        super().close()
        if getattr(self, "_channel", None) is not None:
            self._channel.close()
            while self._documents:
                self._documents.popitem()[1].close()

    def __repr__(self) -> str:
        return self._label

    def _receive(self, channel: ipywidgets.Widget, message: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        view = message["view"]
        with self._lock:
            if message["kind"] == "open":
                self._open_view(view, message)
            elif message["kind"] == "close" and view in self._documents:
                self._documents.pop(view).close()
            elif view in self._documents:
                self._documents[view].receive(message, buffers)

    def _open_view(self, view: str, message: dict[str, Any]) -> None:
        for name in message["libraries"]:
            self._channel.send({"kind": "library", "name": name}, [_library(name).read_bytes()])
        if len(self._documents) >= _MAX_VIEWS:
            oldest = next(iter(self._documents))
            self._documents.pop(oldest).close()
            self._channel.send(
                {
                    "kind": "closed",
                    "view": oldest,
                    "reason": "This view is paused, because the widget is open in too many places.",
                }
            )
        document = LinkedDocument(lambda content, buffers: self._channel.send({**content, "view": view}, buffers))
        try:
            self._draw(document)
        except Exception as error:  # Jupyter only logs it, where the user would not look
            self._channel.send({"kind": "closed", "view": view, "reason": f"This could not be drawn: {error}"})
            document.close()
            raise
        self._documents[view] = document
        document.start(message["number"])
