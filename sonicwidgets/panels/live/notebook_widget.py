"""A live panel as an ipywidget."""

import weakref
from typing import Any

import ipywidgets
import panel as pn
import traitlets
from bokeh import models as bk

from ...plots.link.kernel_end import Link
from ...plots.notebook import kernel, show_through_link
from .base import LivePanel


class _Layout(ipywidgets.Layout):
    """The widget's layout, which ipywidgets' boxes need. What it lacks, such as ``select``, is the Bokeh layout's."""

    def __init__(self, models: bk.Column) -> None:
        super().__init__()
        self._models = weakref.proxy(models)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._models, name)


class Explorer(Link):
    """What `explore` returns. The parameters, results and methods of its ``panel`` are its own.

    It wraps the panel, rather than being its base class, so that the web app needs no ipywidgets.
    """

    def __init__(self, panel: LivePanel) -> None:
        super().__init__(panel.open_in, type(panel).__name__)
        self.panel = panel
        panel.together = self.together

    @traitlets.default("layout")
    def _both_layouts(self) -> _Layout:
        return _Layout(self.panel.layout)

    @property
    def log(self) -> Any:
        """The panel's velocity log, in place of the logger that a widget has under this name."""
        return self.panel.log

    def __getattr__(self, name: str) -> Any:
        if "panel" not in vars(self) or name.startswith(("__", "_repr_", "_ipython_")):
            raise AttributeError(name)
        return getattr(self.panel, name)

    def __setattr__(self, name: str, value: object) -> None:
        own = name in vars(self) or hasattr(type(self), name)
        if not own and "panel" in vars(self) and hasattr(self.panel, name):
            setattr(self.panel, name, value)
        else:
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *dir(vars(self).get("panel"))})

    def __repr__(self) -> str:
        state = ", ".join(f"{name}={value!r}" for name, value in self.panel.view_state().items())
        return f"{self._label}({state})"

    def close(self) -> None:
        """Take the panel off the page, stop its work, and delete what was uploaded to it."""
        super().close()
        if "panel" in vars(self):
            self.panel.jobs.close()
            if hasattr(self.panel, "close"):
                self.panel.close()

    def __del__(self) -> None:
        """The panel may outlive its wrapper, as in a served layout, so it is not closed."""

    def __panel__(self) -> pn.viewable.Viewable:
        if kernel() is None:
            return self.panel.__panel__()
        show_through_link()
        _ = self.model_id  # asking for it opens the channel
        tag = f"sonicwidgets-{self._channel_id}"  # link.js makes this element a view
        fill = "div { width: 100%; }"
        return pn.pane.HTML(f"<{tag}></{tag}>", sizing_mode="stretch_width", margin=0, stylesheets=[fill])
