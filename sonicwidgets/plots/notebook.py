"""Making figures work in a notebook with no network, and with no script saved in it."""

import sys
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.model import Model
from bokeh.models.css import StyleSheet
from panel.io.resources import CDN_DIST, DIST_DIR


def kernel() -> Any:
    """The running Jupyter kernel, or None."""
    ipython = sys.modules.get("IPython")
    return None if ipython is None else getattr(ipython.get_ipython(), "kernel", None)


def show_through_link() -> None:
    """Have a notebook show HoloViews and Panel objects as widgets, unless the user loads those libraries' extensions."""
    if kernel() is None:
        return
    formatter = kernel().shell.display_formatter.mimebundle_formatter
    formatter.for_type(pn.viewable.Viewable, _show_layout)
    formatter.for_type(pn.viewable.Viewer, lambda viewer, **formats: _show_layout(pn.panel(viewer), **formats))
    formatter.for_type_by_name("holoviews.core.dimension", "Dimensioned", _show_plot)
    hooks = getattr(pn.viewable.Viewable, "_preprocessing_hooks", [])
    if _inline_stylesheets not in hooks:
        hooks.append(_inline_stylesheets)


def _show_plot(plot: Any, **formats: Any) -> Any:
    import holoviews as hv

    from .link.kernel_end import Link

    if hv.Store.current_backend != "bokeh":
        return plot._repr_mimebundle_(**formats)
    if plot.traverse(specs=[hv.HoloMap]):  # it needs sliders
        return _show_layout(pn.panel(plot))
    figure = hv.render(plot, backend="bokeh")
    return Link(lambda document: document.add_root(figure), repr(plot))._repr_mimebundle_()


def _show_layout(layout: pn.viewable.Viewable, **formats: Any) -> Any:
    from .link.kernel_end import Link

    if getattr(pn.extension, "_loaded", False) or pn.config.comms != "default":
        return layout._repr_mimebundle_(**formats)

    def draw(document: Document) -> None:
        if not document.roots:
            document.add_root(layout.get_root(document))

    return Link(draw, repr(layout), with_panel=True)._repr_mimebundle_()


def _inline_stylesheets(viewable: pn.viewable.Viewable, root: Model, *changed: Any) -> None:
    """Panel asks the web for a few stylesheets that it has on disk."""

    def local(sheet: str | StyleSheet) -> str | StyleSheet:
        url = getattr(sheet, "url", "")
        file = DIST_DIR / url.removeprefix(CDN_DIST).partition("?")[0]
        return file.read_text(encoding="utf-8") if url.startswith(CDN_DIST) and file.is_file() else sheet

    for model in root.references():
        if any(hasattr(sheet, "url") for sheet in getattr(model, "stylesheets", ())):
            model.stylesheets = [local(sheet) for sheet in model.stylesheets]
