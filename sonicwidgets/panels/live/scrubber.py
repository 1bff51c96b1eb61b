"""A slider over records, with step buttons, a typed position and play."""

from collections.abc import Callable
from itertools import count
from typing import Any

from bokeh import models as bk

from ...metadata import Array
from ...plots import style
from . import widgets
from .base import LivePanel

# The browser asks for one record at a time, and for the next only when that one has been painted.
# A fast drag therefore skips what lies between, and play runs no faster than the machine.
_PUMP = """
const gate = slider.gate ??= {sent: answer.data.index[0], since: 0, serial: 0}
if (cb_obj === answer) {
  if (answer.data.moved[0]) slider.value = gate.sent = answer.data.index[0]
  await new Promise(requestAnimationFrame)
  if (play.active) await new Promise((go) => setTimeout(go, gate.since + 90 - performance.now()))
  gate.since = 0
}
if (gate.since && performance.now() - gate.since < 3000) return
if (play.active && slider.value === gate.sent) {
  if (slider.value < slider.end) slider.value += 1
  else if (cb_obj === play) slider.value = 0
  else play.active = false
} else if (slider.value !== gate.sent) {
  gate.since = performance.now()
  ask.data = {index: [gate.sent = slider.value], serial: [++gate.serial]}
}
"""
_STEP = "slider.value = Math.max(slider.start, Math.min(slider.end, slider.value + step))"


# The cursors need no answer from Python, so they move at once.
_FOLLOW = "for (const cursor of cursors) cursor.location = marks.data.at[slider.value] ?? cursor.location"


class Scrubber:
    """Calls ``moved`` with a record's index, or ``typed`` with what the user wrote."""

    def __init__(
        self,
        panel: LivePanel,
        title: str,
        moved: Callable[[int], None],
        typed: Callable[[str], None],
        width: int = 80,
    ) -> None:
        self._serial, self._asked, self._last, self._index = count(), False, 0, -1
        self._marks, self._cursors = style.source("at"), list[Any]()
        self.slider = widgets.slider(
            "", 0, 1, 1, show_value=False, syncable=False, sizing_mode="stretch_width", width=None
        )
        self.slider.update(align="center", margin=(2, 12))
        self.box = widgets.control(
            bk.TextInput, width=width, html_attributes={"title": f"Type a {title.split()[0].lower()}"}
        )
        play = widgets.control(bk.Toggle, label="Play", syncable=False)
        self._ask = bk.ColumnDataSource({"index": [0], "serial": [0]})
        self._answer = bk.ColumnDataSource({"index": [0], "moved": [0], "serial": [0]})
        models = {"slider": self.slider, "play": play, "ask": self._ask, "answer": self._answer}
        pump = bk.CustomJS(
            args=models, code=f"export default async ({{slider, play, ask, answer}}, cb_obj) => {{{_PUMP}}}"
        )
        for model, attribute in ((self.slider, "value"), (play, "active"), (self._answer, "data")):
            model.js_on_change(attribute, pump)
        back, forward = (
            widgets.button(label, html_attributes={"title": tip}) for label, tip in (("◀", "Back"), ("▶", "On"))
        )
        for button, step in ((back, -1), (forward, 1)):
            button.js_on_click(bk.CustomJS(args={"slider": self.slider, "step": step}, code=_STEP))

        def serve(request: dict[str, list[int]]) -> None:
            self._asked = True
            try:
                moved(min(int(request["index"][0]), self._last))
            finally:
                self._asked = False
                self._answer.data = {
                    "index": list(request["index"]),
                    "moved": [0],
                    "serial": [next(self._serial)],
                }

        panel.on_change(self._ask, "data", serve)
        panel.on_change(self.box, "value", typed)
        label = widgets.text(f"<b>{title}</b>", align="center", styles={"white-space": "nowrap", "overflow": "visible"})
        self.layout = widgets.row(label, self.box, back, self.slider, forward, play)

    def lead(self, cursors: list[Any]) -> None:
        """Have these spans follow the slider."""
        self._cursors = cursors
        follow = bk.CustomJS(args={"cursors": cursors, "marks": self._marks, "slider": self.slider}, code=_FOLLOW)
        self.slider.js_on_change("value", follow)
        self._marks.js_on_change("data", follow)
        for cursor in cursors:
            cursor.syncable = False

    def set_marks(self, marks: Array) -> None:
        """Give each record's place on the cursors' axis."""
        self._last, self._marks.data = len(marks) - 1, {"at": marks}
        self.slider.update(end=max(self._last, 1), disabled=not self._last)

    def show(self, index: int, position: str) -> None:
        self.box.value = position
        if self.slider.document is None:
            self.slider.value = index
            for cursor in self._cursors:
                cursor.location = self._marks.data["at"][index]
        moved, self._index = index != self._index, index
        if moved and not self._asked:  # a redraw in place must not pull the slider out of the user's hand
            self._answer.data = {"index": [index], "moved": [1], "serial": [next(self._serial)]}
