"""Getting changes to the browser whole and in order, in the app and in a notebook."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any
from weakref import WeakKeyDictionary

import panel as pn
from bokeh import models as bk
from bokeh.document.events import DocumentPatchedEvent

# In a notebook, Panel sends every change from Python straight back. A late echo would undo a newer step.
_NO_ECHO = """
for (const manager of cb_obj.document.roots().filter((root) => root._document_changed && !root.quiet)) {
  const send = manager._document_changed.bind(manager)
  manager._document_changed = (event) => event.sync === false || send(event)
  manager.quiet = true
}
"""
_UNSENT: WeakKeyDictionary[Any, list[Any]] = WeakKeyDictionary()


@contextmanager
def one_message(document: Any, pane: Any) -> Iterator[None]:
    """Send the changes made inside as one message, so that the page is painted once."""
    if document is None or document in _UNSENT:
        yield
    elif document.session_context is not None:
        with pn.io.hold(document) if pn.state.loaded else nullcontext():  # it drops changes while the page loads
            yield
    else:
        held = document.callbacks.hold_value
        document.hold()  # a notebook is sent only the changes that were held
        try:
            yield
        finally:
            if pane is not None:
                pn.io.push_notebook(pane)
            if not held:  # or the browser's other changes in the same message would be swallowed
                document.unhold()


def wait_until_drawn(layout: Any, pane: Any) -> None:
    """Keep changes back until the browser has drawn a notebook's output. Sent earlier, they are lost or reordered."""
    document, plots = layout.document, list(layout.select({"type": bk.Plot}))
    if document is None or not plots:
        return
    _UNSENT[document] = []

    def keep(event: Any) -> None:
        if document in _UNSENT and isinstance(event, DocumentPatchedEvent) and event.setter is None:
            _UNSENT[document].append(event)

    def drawn(attr: str, old: Any, new: Any) -> None:
        if events := _UNSENT.pop(document, None):
            with one_message(document, pane):
                for event in events:
                    document.callbacks.trigger_on_change(event)

    document.on_change(keep)
    for plot in plots:
        plot.on_change("inner_width", drawn)


def fit_notebook(layout: Any) -> None:
    """Leave the plain mouse wheel to scroll the page, and stop the browser echoing updates."""
    for plot in layout.select({"type": bk.Plot}):
        plot.js_on_change("inner_width", bk.CustomJS(code=_NO_ECHO))
    for wheel in layout.select({"type": bk.WheelZoomTool}):
        wheel.modifiers = {"ctrl": True}
