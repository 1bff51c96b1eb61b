"""The public parts. Each is an ipywidget that also fits in a Panel layout, and the parts of one state move together."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

import ipywidgets
import traitlets
import xarray as xr
from bokeh import models as bk

from ..errors import InputError
from ..notebook.link import Link, LinkedDocument
from .screen import Screen
from .state.base import State
from .state.hole import HoleState
from .state.jobs import LOCK
from .views.coherence import coherence_view
from .views.texts import standalone
from .views.traces import traces_view
from .views.tracks.layout import choose_tracks, tracks_view
from .widgets.selectors import run_selector
from .widgets.slider import depth_slider

Draw = Callable[[Screen], bk.LayoutDOM]


class StateTrait(traitlets.TraitType):
    """A trait whose value is a parameter of the widget's state, so that the two can never differ."""

    def __init__(self, parameter: str) -> None:
        super().__init__(allow_none=True)
        self.parameter = parameter

    def get(self, part: Any, cls: Any = None) -> Any:
        return getattr(part.state, self.parameter)

    def set(self, part: Any, value: Any) -> None:
        part.state.update_or_warn(**{self.parameter: value})


class Part(Link):
    """A widget that draws a ``state``, with new Bokeh models for each place where it is shown."""

    STATE: ClassVar[type[State]] = State
    _lock = LOCK

    def __init__(self, state: Any, draw: Draw) -> None:
        self.state = self._state_of(state)
        self._draw_body = draw
        super().__init__(self._draw_in, type(self).__name__)
        self._parameters = {
            trait.parameter: name for name, trait in self.traits().items() if isinstance(trait, StateTrait)
        }
        self._watcher = self.state.param.watch(self._notify, list(self._parameters), precedence=2)

    @classmethod
    def _state_of(cls, owner: Any) -> Any:
        """Return the state itself, or the state of an explorer or of another part."""
        state = getattr(owner, "state", owner)
        if not isinstance(state, cls.STATE):
            kind = cls.STATE.__name__
            raise InputError(f"{cls.__name__} needs a {kind}, not a {type(state).__name__}. Make one with sw.{kind}.")
        return state

    def _notify(self, *events: Any) -> None:
        for event in events:
            self._notify_trait(self._parameters[event.name], event.old, event.new)

    def _draw_in(self, document: LinkedDocument) -> None:
        screen = Screen(self.state, batch=document.batch)
        document.on_close.append(screen.close)
        document.add_root(screen.show(self._draw_body(screen)))

    def __panel__(self) -> Any:
        from .panel_view import PanelView

        return PanelView(self.state, self._draw_body)

    def close(self) -> None:
        """Remove the widget from the page. Its state, and the other parts of that state, keep working."""
        super().close()
        if (watcher := self.__dict__.pop("_watcher", None)) is not None:
            self.state.param.unwatch(watcher)

    def __del__(self) -> None:
        """Do nothing, instead of closing as other ipywidgets do: an unreferenced part has nothing to release."""


class Slider(Part, ipywidgets.ValueWidget):
    """A part with a ``value``, which ``ipywidgets.interact`` therefore accepts as a control."""

    description = traitlets.Unicode()


class DepthSlider(Slider):
    """A slider over a hole's depths, with a box to type in, step buttons and Play.

    Parameters
    ----------
    hole
        A `HoleState`, or an explorer of a hole.

    Attributes
    ----------
    value
        The depth in m, as a trait that can be observed and linked.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> hole = sw.HoleState("U1499B")
    >>> slider = sw.DepthSlider(hole)
    >>> slider.value = 910
    >>> round(hole.depth, 2)
    909.96
    """

    STATE = HoleState
    value = StateTrait("depth")

    def __init__(self, hole: HoleState) -> None:
        super().__init__(hole, partial(standalone, depth_slider))


class ReceiverModeSelector(Part):
    """Menus for the receiver, the mode and, if there are several, the pass.

    Parameters
    ----------
    hole
        A `HoleState`, or an explorer of a hole.

    Attributes
    ----------
    receiver, mode, pass_
        The choices, as traits.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> hole = sw.HoleState("U1499B")
    >>> sw.ReceiverModeSelector(hole).receiver = 8
    >>> hole.receiver
    8
    """

    STATE = HoleState
    receiver, mode, pass_ = StateTrait("receiver"), StateTrait("mode"), StateTrait("pass_")

    def __init__(self, hole: HoleState) -> None:
        super().__init__(hole, partial(standalone, run_selector))


class TracesView(Part):
    """The traces at the cursor, with each picked wave named on its line.

    Parameters
    ----------
    hole
        A `HoleState`, or an explorer of a hole.
    height
        In pixels.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> view = sw.TracesView(sw.HoleState("U1499B", depth=910))
    """

    STATE = HoleState

    def __init__(self, hole: HoleState, height: int = 320) -> None:
        super().__init__(hole, partial(standalone, traces_view, height=height))


class CoherenceView(Part):
    """The slowness-time coherence at the cursor. A click on it draws that moveout across the traces.

    Parameters
    ----------
    hole
        A `HoleState`, or an explorer of a hole.
    height
        In pixels.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> view = sw.CoherenceView(sw.HoleState("U1499B", depth=910))
    """

    STATE = HoleState

    def __init__(self, hole: HoleState, height: int = 320) -> None:
        super().__init__(hole, partial(standalone, coherence_view, height=height))


class DepthTracks(Part):
    """Tracks side by side on one depth axis. A click moves the cursor, and a drag zooms.

    Parameters
    ----------
    hole
        A `HoleState`, or an explorer of a hole.
    tracks
        From left to right, any of ``"rock"``, ``"waveforms"``, ``"coherence"``, ``"velocity"``, ``"passes"`` and
        ``"synthetic"``; the name of a curve in the hole's ``logs``; or a DataArray on ``depth``. Default: every track
        for which the hole has data.
    height
        In pixels.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> hole = sw.HoleState("U1499B")
    >>> ratio = (hole.log.vp / hole.log.vs).rename("Vp/Vs").assign_attrs(units="1")
    >>> tracks = sw.DepthTracks(hole, ["waveforms", "velocity", ratio])
    """

    STATE = HoleState

    def __init__(self, hole: HoleState, tracks: Sequence[str | xr.DataArray] | None = None, height: int = 460) -> None:
        chosen = choose_tracks(self._state_of(hole), tracks)
        super().__init__(hole, partial(standalone, partial(tracks_view, tracks=chosen), height=height))
