"""Stepping without waiting: Python makes each record's frame, and the browser holds those near the slider."""

from collections.abc import Callable, Iterable
from pathlib import Path

from bokeh import models as bk

from ...errors import InputError
from ...plots import style
from ...plots.scripts import script
from .base import LivePanel
from .scrubber import Scrubber

_MOST_FRAMES = 6  # in one answer, so that a jump does not queue behind much else
_VEIL = f""":host([data-waiting])::after {{
  content: attr(data-waiting); position: absolute; inset: 0; z-index: 10; padding: 1em; pointer-events: none;
  display: grid; place-items: center; text-align: center;
  background: #ffffffd8; color: {style.INK}; font: bold 15px Helvetica, Arial, sans-serif;
}}"""


class Frames:
    """Shows ``make(index)``, a record's changes to the figures, wherever the scrubber is.

    Until a frame arrives, the layouts in ``veiled`` are covered by the words ``waiting``.
    """

    def __init__(
        self,
        panel: LivePanel,
        scrubber: Scrubber,
        make: Callable[[int], list[style.Change]],
        veiled: list[bk.LayoutDOM],
        waiting: str,
    ) -> None:
        self._make = make
        self._edition = 0  # goes up when the frames that the browser holds are outdated
        self._sent = 0  # parcels, counted so that no two are alike
        self._has_browser = False
        self._parcel = style.source("index", "changes", "error", "edition", "serial")
        self._parcel.name = "frames"
        ask = bk.ColumnDataSource({"index": [], "serial": []})
        for layout in veiled:
            layout.stylesheets = [*layout.stylesheets, _VEIL]
        models = {"slider": scrubber.slider, "parcel": self._parcel, "ask": ask, "veiled": veiled}
        draw = script(Path(__file__).with_name("frames.js"), **models, waiting=waiting, most=_MOST_FRAMES)
        scrubber.follow(draw)
        self._parcel.js_on_change("data", draw)
        # Fetching is not the user's doing, so it leaves any message in the status line.
        ask.on_change("data", lambda attr, old, new: panel.guarded(lambda: self._answer(new["index"])))

    def show(self, index: int, outdated: bool) -> None:
        """Send one record's frame unasked. If the others are ``outdated``, the browser drops them."""
        if outdated:
            self._edition += 1
        frame = self._frame(index)
        self._send({index: frame})
        if isinstance(frame, InputError):
            raise frame
        # A browser may have moved on, so that only it knows what to draw.
        if not self._has_browser or self._parcel.document is None:
            style.apply(frame)

    def _answer(self, wanted: Iterable[int]) -> None:
        self._has_browser = True
        self._send({int(index): self._frame(int(index)) for index in list(wanted)[:_MOST_FRAMES]})

    def _frame(self, index: int) -> list[style.Change] | InputError:
        try:
            return self._make(index)
        except InputError as error:
            return error

    def _send(self, frames: dict[int, list[style.Change] | InputError]) -> None:
        self._sent += 1
        self._parcel.data = {
            "index": list(frames),
            "changes": [[] if isinstance(frame, InputError) else _packed(frame) for frame in frames.values()],
            "error": [str(frame) if isinstance(frame, InputError) else "" for frame in frames.values()],
            "edition": [self._edition] * len(frames),
            "serial": [self._sent] * len(frames),
        }


def _packed(frame: list[style.Change]) -> list[list[object]]:
    """Models go by their ids, since a change that refers to one makes Bokeh search the whole document."""
    return [[change.model.id, change.attribute, change.value] for change in frame]
