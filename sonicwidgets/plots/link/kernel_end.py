"""The kernel's end of the link. ``link.js`` is the browser's.

A page that shows the widget says ``open``, and is sent the document as it stands. From then on the two ends trade
Bokeh's patches. Nothing else is kept in the widget, so a saved notebook holds neither BokehJS nor the data.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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
from bokeh.settings import settings
from panel.io.resources import DIST_DIR

_PARTS = ("picture.js", "saving.js", "view.js", "link.js")  # joined into one module, since a widget has only one
_LIBRARIES = {
    "bokeh": Path(settings.bokehjs_path()) / "js/bokeh.min.js",
    "widgets": Path(settings.bokehjs_path()) / "js/bokeh-widgets.min.js",
    "tables": Path(settings.bokehjs_path()) / "js/bokeh-tables.min.js",
    "panel": DIST_DIR / "panel.min.js",
}


class Link(anywidget.AnyWidget):
    """Shows the Bokeh model that ``draw`` puts in a document. It is called each time that a page opens the widget."""

    _esm = "\n".join((Path(__file__).parent / part).read_text(encoding="utf-8") for part in _PARTS)
    _channel_id = traitlets.Unicode().tag(sync=True)
    _libraries: Any = traitlets.List().tag(sync=True)
    _bokeh_version = traitlets.Unicode(bokeh.__version__).tag(sync=True)

    def __init__(self, draw: Callable[[Document], None], label: str, with_panel: bool = False) -> None:
        self._draw, self._label = draw, label
        self._channel: Any = None
        self._document = Document()
        self._page: str | None = None  # the one that opened it last
        self._unsent: list[DocumentPatchedEvent] = []
        self._depth = 0  # of `together` blocks, one inside another
        self._sent = self._heard = 0  # the number of the last message each way
        super().__init__(_libraries=list(_LIBRARIES) if with_panel else ["bokeh", "widgets"])
        self._document.on_change(self._changed)

    def open(self) -> None:
        """Wait for `model_id` to be asked for: ipywidgets keeps an open widget for ever, shown or not."""

    @property
    def model_id(self) -> str:
        if self._channel is None:
            # anywidget drops every message to a widget that took over 2 s to start, as on a busy page.
            self._channel = ipywidgets.Widget()
            self._channel.on_msg(self._receive)
            self._channel_id = self._channel.model_id
            super().open()
        return self.comm.comm_id

    def close(self) -> None:
        """Take the widget off the page, and let go of it."""
        self._page = None
        super().close()
        if getattr(self, "_channel", None) is not None:
            self._channel.close()

    def __repr__(self) -> str:
        return self._label

    @contextmanager
    def together(self) -> Iterator[None]:
        """Send the changes made inside as one message, so that the page is painted once."""
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            if self._unsent and not self._depth:
                self._send_changes()

    def _changed(self, event: DocumentChangedEvent) -> None:
        if self._page and isinstance(event, DocumentPatchedEvent) and event.setter is not self:
            with self.together():
                self._unsent.append(event)

    def _send_changes(self) -> None:
        events, self._unsent = self._unsent, []
        self._tell("patch", Protocol().create("PATCH-DOC", events).payload if events else None)

    def _tell(self, kind: str, payload: Serialized | None) -> None:
        text = None if payload is None else serialize_json(payload)
        buffers = payload.buffers if payload and payload.buffers else []
        self._sent += 1
        message: dict[str, Any] = {"kind": kind, "page": self._page, "number": self._sent, "heard": self._heard}
        message |= {"json": text, "buffers": [buffer.id for buffer in buffers]}
        self._channel.send(message, [buffer.to_bytes() for buffer in buffers])

    def _receive(self, channel: ipywidgets.Widget, message: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        if message["kind"] == "open":
            self._open_page(message)
        elif message["page"] == self._page:
            self._apply(message, buffers)

    def _open_page(self, message: dict[str, Any]) -> None:
        for name in message["libraries"]:
            self._channel.send({"kind": "library", "name": name}, [_LIBRARIES[name].read_bytes()])
        self._page, self._unsent = None, []
        self._draw(self._document)
        self._page, self._heard = message["page"], message["number"]
        self._tell("document", self._document.to_json())

    def _apply(self, message: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        self._heard = message["number"]
        arrays = [Buffer(str(at), bytes(data)) for at, data in enumerate(buffers)]
        with self.together():
            try:
                self._document.apply_json_patch(Serialized(json.loads(message["json"]), arrays), setter=self)
            finally:
                self._send_changes()  # even if there are none, since the page takes silence for a lost kernel
