"""Showing our plots in a notebook that has no set-up line, without changing how anything else is shown.

HoloViews shows nothing until ``hv.extension`` is called, which sets up every HoloViews object at once. Until then, our
plots and anything composed from them are given subclasses that display themselves. Outside a notebook, or after that
call, they are ordinary HoloViews objects.
"""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import panel as pn

from ..notebook import kernel


def _holoviews_can_show() -> bool:
    return hv.extension._loaded and hv.Store.current_backend == "bokeh"


class _SelfDisplaying:
    """A mixin that lets a plot display itself. Each subclass lists it before the HoloViews type."""

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        from ..notebook.link import Link, LinkedDocument
        from ..notebook.panel_layouts import add_layout

        plot = _plain(self)
        if _holoviews_can_show():
            return plot._repr_mimebundle_(include, exclude)
        has_sliders = any(plot.traverse(lambda frames: frames.kdims, [hv.HoloMap]))

        def draw(document: LinkedDocument) -> None:
            if has_sliders:
                add_layout(pn.pane.HoloViews(plot, backend="bokeh").layout, document)
            else:
                rendered = hv.Store.renderers["bokeh"].get_plot(plot, doc=document)
                # This reference also keeps the rendered plot alive, since streams hold their plots weakly.
                document.on_close.append(rendered.cleanup)
                document.add_root(rendered.state)

        return Link(draw, repr(plot), with_panel=has_sliders)._repr_mimebundle_()

    # HoloViews flattens only overlays and layouts of its own exact types, so it is given plain operands.
    def __mul__(self, other: Any) -> Any:
        return displayable(_plain(self) * _plain(other))

    def __rmul__(self, other: Any) -> Any:
        return displayable(_plain(other) * _plain(self))

    def __add__(self, other: Any) -> Any:
        return displayable(_plain(self) + _plain(other))

    def __radd__(self, other: Any) -> Any:
        return displayable(_plain(other) + _plain(self))


# Each subclass keeps its base's name, by which HoloViews looks up options, and uses its base's renderer.
_SUBCLASSES = {
    base: type(base.__name__, (_SelfDisplaying, base), {"__module__": __name__})
    for base in (hv.Curve, hv.Image, hv.Points, hv.Overlay, hv.NdOverlay, hv.Layout, hv.HoloMap, hv.DynamicMap)
}
globals().update({subclass.__name__: subclass for subclass in _SUBCLASSES.values()})  # where pickle looks for them
_registry = hv.Store.registry["bokeh"]
_registry.update({subclass: _registry[base] for base, subclass in _SUBCLASSES.items() if base in _registry})


def displayable(plot: Any) -> Any:
    """Let a new plot show itself, if it is in a notebook where HoloViews cannot show it."""
    if type(plot) in _SUBCLASSES and kernel() is not None and not _holoviews_can_show():
        object.__setattr__(plot, "__class__", _SUBCLASSES[type(plot)])
    return plot


def _plain(plot: Any) -> Any:
    """Copy a plot as its HoloViews type. The copy shares its data, options and streams."""
    if not isinstance(plot, _SelfDisplaying):
        return plot
    copy = plot.clone()  # type: ignore[attr-defined]
    object.__setattr__(copy, "__class__", type(plot).__bases__[1])
    return copy
