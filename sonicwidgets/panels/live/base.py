"""What the live panels share: state as parameters, one redraw per change, and errors shown in place."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from html import escape
from typing import Any, NamedTuple

import panel as pn
import param
from bokeh import models as bk
from bokeh.document import Document
from bokeh.events import Event

from ...errors import InputError
from ...plots import style
from ...plots.notebook import kernel
from . import widgets
from .jobs import Jobs
from .parts import is_kept
from .recipes import Origin

FIRST_DRAWING = "name"  # a parameter that never changes, so it is among those that `refresh` is given only once
FULL_HEIGHT = 570  # px: what JupyterLab leaves of a laptop's screen
_HEAD_START = 3  # s at most that slow work waits for the first picture, which needs the processor more


class _Binding(NamedTuple):
    widget: bk.Model
    attribute: str
    parameter: str
    to_widget: Callable[[Any], Any]


class LivePanel(pn.viewable.Viewer):
    """A subclass builds ``layout`` from Bokeh models, calls `start`, and draws in `refresh`.

    Plain Bokeh widgets keep a slider step cheap: Panel's each wait 50 ms, and load their own stylesheets.
    """

    def __init__(self, origin: Origin | None = None, **state: Any) -> None:
        try:
            super().__init__(**state)
        except ValueError as error:
            raise InputError(f"{error} Correct it, or leave it out.") from None
        self.origin = origin or Origin()
        self.heading = widgets.text("", sizing_mode="stretch_width", height=32)
        self.followers: list[Callable[[], None]] = []  # called after each change of state
        self._notes = widgets.text("", sizing_mode="stretch_both")
        self._code = widgets.text("", sizing_mode="stretch_both")
        self.status = widgets.text("", sizing_mode="stretch_width", min_height=16)
        self.jobs = Jobs(self.guarded)
        self.layout: bk.Column = None
        self.on_open: list[Callable[[], None]] = []  # called before a notebook's page draws it, as after a reload
        self.together: Callable[[], AbstractContextManager[object]] = nullcontext  # makes one message of many changes
        self._pane: pn.pane.Bokeh | None = None
        self._guest: LivePanel | None = None
        self._bound: list[_Binding] = []
        self._updating = False  # inside `guarded`, where a widget's changes are the panel's own
        self._refreshing = False  # inside `refresh`, which may correct a parameter, such as a depth between records
        self._shows_error = False

    @property
    def state_names(self) -> list[str]:
        return [name for name in self.param if name != "name"]

    def refresh(self, changed: set[str]) -> None:
        """Redraw what depends on the parameters that changed: the first time, all of them and `FIRST_DRAWING`."""
        raise NotImplementedError

    def code(self) -> str:
        """The Python that gives this view, and the numbers in it."""
        raise NotImplementedError

    def view_state(self) -> dict[str, Any]:
        """The parameters that differ from their defaults, if they can be written down."""
        state = {}
        for name in self.state_names:
            value = getattr(self, name)
            if name == "controls" or hasattr(value, "dims"):  # not a part of the view, or a whole log or grid
                continue
            if _literal(value) not in (self.param[name].default, "Code", ()):
                state[name] = _literal(value)
        return state

    def text_pages(self) -> dict[str, bk.Div]:
        """The Notes and Code tabs, for a panel with a ``view`` parameter."""

        def write_code() -> None:
            if self.view == "Code":
                self._code.text = f"<div>Click the code to select it, then copy it into a notebook.</div><pre>{escape(self.code())}</pre>"

        self.followers.append(write_code)
        return {"Notes": self._notes, "Code": self._code}

    def describe(self, attrs: Mapping[Any, Any], hints: str, *details: str, caveats: Sequence[str] = ()) -> None:
        """Fill in the heading and the Notes tab, for a panel with the parameters ``without`` and ``only``."""
        has_notes = is_kept("Notes", self.without, self.only)
        self.heading.text = widgets.heading(attrs, *details, caveats=caveats, has_notes=has_notes)
        self._notes.text = widgets.notes(attrs, hints)

    def start(self, *rows: bk.LayoutDOM, height: int = FULL_HEIGHT) -> None:
        """Stack the rows, draw everything, and follow the parameters from now on."""
        self.layout = bk.Column(
            children=list(rows), sizing_mode="stretch_width", height=height, stylesheets=[widgets.CARD]
        )
        if plots := list(self.layout.select({"type": bk.Plot})):
            self.jobs.pause(_HEAD_START)
            for plot in plots:
                plot.on_change("inner_width", lambda attr, old, new: self.jobs.resume())
        self.guarded(lambda: self._redraw(set(self.param)))
        self.param.watch(self._changed, self.state_names)

    def bind(
        self,
        widget: bk.Model,
        name: str,
        attribute: str = "value",
        to_state: Callable[[Any], Any] = lambda value: value,
        to_widget: Callable[[Any], Any] = lambda value: value,
    ) -> bk.Model:
        """Keep a widget and a parameter in step."""
        self._bound.append(_Binding(widget, attribute.removesuffix("_throttled"), name, to_widget))
        self.on_change(widget, attribute, lambda value: setattr(self, name, to_state(value)))
        return widget

    def on_change(self, model: bk.Model, attribute: str, action: Callable[[Any], object]) -> None:
        """Act on what the user changes, and not on the panel's own changes."""

        def changed(attr: str, old: object, new: object) -> None:
            if not self._updating:
                self.guarded(lambda: action(new), clear=True)

        model.on_change(attribute, changed)

    def on_event(self, model: bk.Model, event: str, action: Callable[[Event], object]) -> bk.Model:
        model.on_event(event, lambda fired: self.guarded(lambda: action(fired), clear=True))
        return model

    def button(self, label: str, action: Callable[[], object], **options: Any) -> bk.Button:
        return self.on_event(widgets.button(label, **options), "button_click", lambda _: action())

    def say(self, message: str, error: bool = False) -> None:
        colour = style.ORANGE if error else style.MUTED
        self.status.text = f'<span class="status" style="color:{colour}">{escape(message)}</span>' if message else ""
        self._shows_error = error

    def guarded(self, action: Callable[[], object], clear: bool = False) -> None:
        """Run an action as one update of the page. Bad input becomes a message, and the panel carries on."""
        with self._one_update():
            if clear and self._shows_error:
                self.say("")
            try:
                action()
            except InputError as error:
                self.say(str(error), error=True)

    @contextmanager
    def _one_update(self) -> Iterator[None]:
        if self._updating:
            yield
            return
        self._updating = True
        try:
            document = None if self.layout is None else self.layout.document
            with self.together(), _held(document):
                yield
        finally:
            self._updating = False

    def _changed(self, *events: param.parameterized.Event) -> None:
        if not self._refreshing:
            self.guarded(lambda: self._redraw({event.name for event in events}))

    def _redraw(self, changed: set[str]) -> None:
        self._refreshing = True
        try:
            self.refresh(changed)
        finally:
            self._refreshing = False
            for widget, attribute, name, to_widget in self._bound:
                setattr(widget, attribute, to_widget(getattr(self, name)))
            for follow in self.followers:
                follow()

    def embed(self, host: "LivePanel") -> None:
        """Become part of another panel's page."""
        self.together = host.together
        self.layout.update(sizing_mode="stretch_both", height=None, stylesheets=[])
        if kernel() is not None:
            host._guest = self
            self._free_the_wheel()

    def open_in(self, document: Document) -> None:
        """Get ready for a notebook's page to draw the panel afresh, as it now stands."""
        document.clear()
        self._catch_up()
        self._free_the_wheel()
        document.add_root(self.layout)

    def _catch_up(self) -> None:
        """What only the browser moves, such as a cursor, is set from the state while the panel is on no page."""
        if self.state_names:
            self.guarded(lambda: self._redraw(set()))
        for prepare in self.on_open:
            self.guarded(prepare)
        if self._guest is not None:
            self._guest._catch_up()

    def _free_the_wheel(self) -> None:
        """In a notebook the plain mouse wheel scrolls the page."""
        for wheel in self.layout.select({"type": bk.WheelZoomTool}):
            wheel.modifiers = {"ctrl": True}

    def __panel__(self) -> pn.pane.Bokeh:
        if self._pane is None:
            self._pane = pn.pane.Bokeh(self.layout, autodispatch=False, margin=0)
        return self._pane


@contextmanager
def _held(document: Document | None) -> Iterator[None]:
    """Keep changes back until the end, and of two to one property, only the last."""
    if document is None or document.callbacks.hold_value:
        yield
    elif document.session_context is not None:
        with pn.io.hold(document) if pn.state.loaded else nullcontext():  # it drops changes while the page loads
            yield
    else:
        document.hold()
        try:
            yield
        finally:
            document.unhold()


def _literal(value: object) -> object:
    """A value in the plain types that Python and JSON can both spell."""
    if isinstance(value, tuple | list):
        return tuple(map(_literal, value))
    if isinstance(value, float):
        return round(float(value), 9)
    if value is None or isinstance(value, int | str):
        return value
    return str(value)
