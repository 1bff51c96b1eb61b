"""A part or an explorer inside a Panel layout, whether that is served or in a notebook."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.model import Model
from panel.io.notebook import push

from ..notebook import kernel
from .screen import Screen
from .state.jobs import LOCK


class PanelView(pn.viewable.Viewable):
    """Draws a state on a new `Screen` for each page that the layout is put on."""

    def __init__(self, state: Any, draw: Callable[[Screen], Model], **options: Any) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width", **options})
        self._state, self._draw = state, draw
        self._screens: dict[str, list[Screen]] = {}
        if kernel() is not None:
            kernel().shell.display_formatter.mimebundle_formatter.for_type(pn.viewable.Viewable, _show_layout)

    def _get_model(
        self, doc: Document, root: Model | None = None, parent: Model | None = None, comm: Any = None
    ) -> Model:
        screen = Screen(self._state, batch=getattr(doc, "batch", None) or partial(_batched, doc, comm))
        model = screen.show(self._draw(screen))
        reference = (root or model).ref["id"]
        self._models[reference] = model, parent
        self._screens.setdefault(reference, []).append(screen)
        return model

    def _cleanup(self, root: Model | None = None) -> None:
        super()._cleanup(root)
        for screen in self._screens.pop(root.ref["id"], []) if root else []:
            screen.close()


@contextmanager
def _batched(document: Document, comm: Any) -> Iterator[None]:
    """Send the changes made inside as one message."""
    is_served = document.session_context is not None and not document.callbacks.hold_value
    # Panel's hold drops any changes that are made while the page is still loading.
    with pn.io.hold(document) if is_served and pn.state.loaded else nullcontext():
        yield
    if comm is not None:
        push(document, comm)


def _show_layout(layout: pn.viewable.Viewable, **formats: Any) -> Any:
    """Display a Panel layout that holds a part, without ``pn.extension()``. Other layouts display as they normally do."""
    from ..notebook.link import Link
    from ..notebook.panel_layouts import add_layout

    if not layout.select(PanelView):
        return layout._repr_mimebundle_(**formats)

    link = Link(partial(add_layout, layout), repr(layout), with_panel=True)
    link._lock = LOCK
    return link._repr_mimebundle_()
