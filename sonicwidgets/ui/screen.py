"""One view of a state: the Bokeh models on one page, and their bindings to the state's parameters.

A Bokeh model belongs to one document. So a part is a function that draws on a `Screen`, and it is called afresh for each
place where the part appears: a notebook's output, a visitor's page, or a saved page.
"""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from bokeh import models as bk
from bokeh.events import Event
from bokeh.io import curdoc
from bokeh.model import Model

from ..errors import InputError, quietly
from ..notebook import kernel
from .views import style
from .widgets import basic

_MAX_WORK_DELAY = 3  # s; background work starts after the first paint, so as not to slow it, or after this delay


class Binding(NamedTuple):
    """A widget's attribute, and the function that converts its value to the value of a parameter."""

    widget: Model
    attribute: str
    to_state: Callable[[Any], Any]


class _Request(NamedTuple):
    """A value that is waiting for its slow work, with its progress message and the control to show that beside."""

    value: Any
    status: str
    near: Model | None


def script(file: Path, **args: Any) -> bk.CustomJS:
    """Make a Bokeh callback from a JavaScript module, whose default export is given ``args`` first."""
    return bk.CustomJS(code=source_of(file), args=args, module=True)


@cache
def source_of(file: Path) -> str:
    """Return the text of a JavaScript file."""
    return file.read_text(encoding="utf-8")


def event_loop() -> asyncio.AbstractEventLoop | None:
    """Return the loop on which the results of background work can arrive: the kernel's, the server's, or none."""
    if kernel() is not None:
        return kernel().io_loop.asyncio_loop
    with suppress(RuntimeError):  # the server is running this in a thread
        return None if curdoc().session_context is None else asyncio.get_running_loop()
    return None


class Screen:
    """A set of Bokeh models that are kept in step with ``state``.

    Parameters
    ----------
    state
        Any `State`.
    saved
        Whether this is for a saved page: a standalone HTML file, which has no Python.
    batch
        Returns a context manager inside which all changes reach the browser as one message.
    """

    def __init__(
        self, state: Any, saved: bool = False, batch: Callable[[], AbstractContextManager[Any]] = nullcontext
    ) -> None:
        self.state, self.saved, self.batch = state, saved, batch
        if not saved:
            state.jobs.loop = event_loop()
        self.status = basic.message()
        self.layout: bk.LayoutDOM | None = None
        self.bindings: dict[str, Binding] = {}
        self.shared: dict[type, Any] = {}  # the instances made by `singleton`, such as the cursor
        self.changed: set[str] = set()  # the parameters whose change caused the current redraw
        self.scripts: list[bk.CustomJS] = []
        self.on_close: list[Callable[[], object]] = []
        self._callbacks: list[tuple[Callable[[], object], set[str], bool]] = []
        self._restorers: list[Callable[[], None]] = []
        self._messages: dict[Model, bk.Div] = {}
        self._changed_since_redraw: set[str] = set()
        self._requested: dict[str, _Request] = {}  # by the name of the setting
        self._busy = self._closed = False
        self._zooming = ""  # the id of the range that the user is zooming now
        self._watcher = state.param.watch(
            self._on_state_change, [name for name in state.param if name != "name"], precedence=1
        )

    def watch(self, draw: Callable[[], object], *names: str, last: bool = False) -> None:
        """Call ``draw`` now, and whenever a named parameter changes, or any parameter if none is named.

        Callbacks with ``last`` set run after all the others.
        """
        self._callbacks.append((draw, set(names or self.state.param), last))
        before, self.changed = self.changed, set(self.state.param)
        draw()
        self.changed = before

    def singleton(self, kind: type) -> Any:
        """Return this screen's only instance of a class, which is made from the screen when first needed."""
        if kind not in self.shared:
            self.shared[kind] = kind(self)
        return self.shared[kind]

    def run_script(self, file: Path, **args: Any) -> None:
        """Call a JavaScript module's default export once, when the screen appears. ``screen.js`` lists its arguments."""
        self.scripts.append(script(file, **args))

    def bind(
        self,
        widget: Model,
        name: str,
        attribute: str = "value",
        to_state: Callable[[Any], Any] = lambda value: value,
        to_widget: Callable[[Any], Any] = lambda value: value,
        apply: Callable[[Any], object] | None = None,
    ) -> Model:
        """Link a widget's attribute to the parameter ``name``, in both directions.

        ``to_state`` and ``to_widget`` convert the value. If ``apply`` is given, it is called with the user's value
        instead of setting the parameter.
        """
        shown = attribute.removesuffix("_throttled")

        def show() -> None:
            value = self._requested[name].value if name in self._requested else getattr(self.state, name)
            setattr(widget, shown, to_widget(value))

        def set_state(value: Any) -> None:
            if apply is not None:
                apply(to_state(value))
            elif name in self._requested or value != to_widget(getattr(self.state, name)):
                self.request(name, to_state(value), widget)

        self.bindings[name] = Binding(widget, shown, to_state)
        self.on_change(widget, attribute, set_state)
        self.watch_and_restore(show, name)
        return widget

    def request(self, name: str, value: Any, near: Model | None = None) -> None:
        """Change a setting. Any slow work that this needs is done first, in the background, so that the page responds."""
        self._requested.pop(name, None)
        if (slow := self.state.slow_work(name, value)) is None:
            self.state.update(**{name: value})
            return

        def prepare() -> None:
            with suppress(InputError):  # `commit` meets the same error, and shows it
                slow.run()

        def commit(_: None) -> None:
            self.set_status("", near)
            if name in self._requested:
                self.state.update(**{name: self._requested.pop(name).value})

        self._requested[name] = _Request(value, slow.status, near)
        self.run_in_background(name, prepare, commit, near)

    def watch_and_restore(self, show: Callable[[], None], *names: str) -> None:
        """Like `watch`, but also call ``show`` after each user action, so that a rejected value is replaced."""
        self._restorers.append(show)
        self.watch(show, *names)

    def with_message(self, *children: bk.LayoutDOM, **options: Any) -> bk.Column:
        """Stack controls above a message line, which shows the error whenever one of them is given a bad value."""
        message = basic.message()
        column = basic.stack(*children, message, **options)
        for model in column.references():
            self._messages.setdefault(model, message)
        return column

    def on_change(
        self, model: Model, attribute: str, action: Callable[[Any], object], near: Model | None = None
    ) -> None:
        """Call ``action`` with each new value that the user gives a model. Errors appear beside the control ``near``."""

        def changed(attr: str, old: object, new: object) -> None:
            if not self._busy and self.layout is not None:
                self.handle_action(lambda: action(new), near or model)

        if not self.saved:
            model.on_change(attribute, changed)

    def on_event(self, model: Model, event: str, action: Callable[[Event], object]) -> Model:
        """Call ``action`` with each Bokeh event of this name, and return the model."""
        if not self.saved:
            model.on_event(event, lambda fired: self.handle_action(lambda: action(fired), model))
        return model

    def button(self, label: str, action: Callable[[], object], **options: Any) -> bk.Button:
        """Make a button that calls ``action``."""
        return self.on_event(basic.button(label, **options), "button_click", lambda _: action())

    def set_status(self, text: str, near: Model | None = None, error: bool = False) -> None:
        """Show a message beside a control, or else in the status line."""
        basic.set_message(self._messages.get(near, self.status), text, error)

    def handle_action(self, action: Callable[[], object], near: Model | None = None) -> None:
        """Run a user's action as one update of the page. If it fails, show the error and restore the controls."""
        with self.updating():
            for message in {self.status, *self._messages.values()}:
                basic.set_message(message, "")
            try:
                action()
            except InputError as error:
                self.set_status(str(error), near, error=True)
            self._redraw()
            for show in self._restorers:
                show()
            for request in self._requested.values():
                self.set_status(request.status, request.near)

    def run_in_background(
        self, kind: str, work: Callable[[], Any], done: Callable[[Any], object], near: Model | None = None
    ) -> None:
        """Run ``work`` in a thread, and then call ``done`` with its result at a time when models can be changed."""

        def failed(error: InputError) -> None:
            self._schedule(lambda: self.set_status(str(error), near, error=True))

        def succeeded(result: Any) -> None:
            try:
                done(result)
            except InputError as error:
                self.set_status(str(error), near, error=True)
                for show in self._restorers:
                    show()

        self.state.jobs.submit(
            f"{kind} {id(self)}", work, lambda result: self._schedule(lambda: succeeded(result)), failed
        )

    def link_zoom(
        self,
        plot: bk.Plot,
        axis: str,
        name: str,
        to_state: Callable[[float], Any] = lambda end: round(end, 2),
        to_axis: Callable[[Any], float] = float,
        interactive: bool = True,
    ) -> None:
        """Link the zoom of a plot's ``"x"`` or ``"y"`` axis to a parameter: a (low, high) pair, or None for no zoom.

        An axis that is not ``interactive`` only follows the parameter.
        """
        span = getattr(plot, f"{axis}_range")

        def zoomed(event: Event) -> None:
            ends = getattr(event, f"{axis}0"), getattr(event, f"{axis}1")
            whole = span.reset_start, span.reset_end
            is_whole = np.allclose(ends, whole, rtol=0, atol=1e-6 * abs(whole[1] - whole[0]))
            self._zooming = span.id
            try:
                self.state.update(**{name: None if is_whole else tuple(map(to_state, sorted(ends)))})
                self._redraw()
            finally:
                self._zooming = ""

        def show() -> None:
            if self._zooming != span.id:  # do not echo the user's zoom, which may already be out of date
                value, whole = getattr(self.state, name), (span.reset_start, span.reset_end)
                start, end = whole if value is None else sorted(map(to_axis, value), reverse=whole[0] > whole[1])
                span.update(start=start, end=end)

        if interactive:
            self.on_event(plot, "rangesupdate", zoomed)
        if name not in span.tags:
            span.tags = [*span.tags, name]
            self.watch(show, name)

    def show(self, body: bk.LayoutDOM) -> bk.Column:
        """Wrap what the parts have drawn in the root model, and start following the state."""
        # Bokeh has no event for a layout's first paint, so this uses the moment when a hidden plot learns its size.
        sentinel = bk.Plot(width=2, height=2, min_border=0, toolbar_location=None, outline_line_color=None)
        sentinel.update(x_range=bk.Range1d(), y_range=bk.Range1d(), styles={"position": "absolute", "opacity": "0"})
        sentinel.add_glyph(style.source("x", "y"), bk.Scatter())  # Bokeh warns about a plot with no glyph
        self.layout = basic.column(sentinel, body, self.status, sizing_mode=body.sizing_mode, stylesheets=[basic.CARD])
        self.starter = script(Path(__file__).with_name("screen.js"), root=self.layout, scripts=self.scripts)
        sentinel.js_on_change("inner_width", self.starter)
        if (loop := self.state.jobs.loop) is not None:
            sentinel.on_change("inner_width", lambda attr, old, new: self.state.start_work())
            loop.call_soon_threadsafe(loop.call_later, _MAX_WORK_DELAY, lambda: self._schedule(self.state.start_work))
        else:
            self.state.start_work()
        return self.layout

    def close(self) -> None:
        """Stop following the state."""
        if not self._closed:
            self._closed = True
            self.state.param.unwatch(self._watcher)
            for cleanup in self.on_close:
                cleanup()

    @contextmanager
    def updating(self) -> Iterator[None]:
        """Group changes to the models, and to the state, into one update of the page."""
        with self.state.jobs.lock:
            if self._busy:
                yield
                return
            self._busy = True
            try:
                with self.batch(), quietly():  # the Notes show the problems
                    yield
                    self._redraw()
            finally:
                self._busy = False

    def _on_state_change(self, *events: Any) -> None:
        waiting = bool(self._changed_since_redraw)
        self._changed_since_redraw |= {event.name for event in events}
        if not self._busy and not waiting:
            self._schedule(lambda: None)

    def _schedule(self, action: Callable[[], object]) -> None:
        """Run an action and any pending redraw. On a server this waits for the next tick, which locks the document."""

        def run() -> None:
            if not self._closed:
                with self.updating():
                    action()

        document = None if self.layout is None else self.layout.document
        if self._busy or document is None or document.session_context is None:
            run()
        else:
            document.add_next_tick_callback(run)

    def _redraw(self) -> None:
        """Run the callbacks of every parameter that has changed since the last redraw."""
        while self._changed_since_redraw:
            self.changed, self._changed_since_redraw = self._changed_since_redraw, set()
            for draw, names, _ in sorted(self._callbacks, key=lambda entry: entry[2]):
                try:
                    if names & self.changed:
                        draw()
                except InputError as error:  # one failed view must not leave the others showing the old state
                    self.set_status(str(error), error=True)
