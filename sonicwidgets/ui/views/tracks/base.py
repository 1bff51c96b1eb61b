"""What the tracks share: the depth axis, the cursor, a heading, and ways to draw a curve."""

from collections.abc import Callable
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from bokeh import models as bk

from ....core.metadata import Array
from ....sonic.images import depth_cells
from ...cursor import Cursor
from ...screen import Screen
from ...widgets import basic
from .. import style

HEADING_HEIGHT = 44  # px: three lines
_CLOSEST_ZOOM = 0.5  # m: about three records
_MARGIN = 0.08  # of a curve's range, left clear on each side
_LIVE_ROWS, _MOST_ROWS = 600, 8000  # of an image
_NOTICE_WIDTH = 16  # letters that fit across a track


class TrackDefinition(NamedTuple):
    """A kind of log track, which is one column of a plot against depth."""

    name: str  # in `DepthTracks`
    label: str  # in ``only=`` and ``without=``
    order: float  # from left to right
    draw: Callable[[Screen], "TrackFigure"]
    applies_to: Callable[[Any], bool] = lambda state: True


class DepthAxis:
    """The depth range that a screen's tracks share. Depth increases downward."""

    def __init__(self, screen: Screen) -> None:
        self._state = screen.state
        self.range = bk.Range1d(name="depths")
        screen.watch(self._fit, "extent")

    def _fit(self) -> None:
        (top, bottom), (start, end) = self._state.extent, self._state.zoom
        self.range.update(bounds=(min(top, start), max(bottom, end)), min_interval=min(_CLOSEST_ZOOM, bottom - top))
        self.range.update(reset_start=bottom, reset_end=top, start=end, end=start)


class TrackFigure:
    """A figure on the depth axis, under a heading. It takes this ``share`` of the width, or else ``width`` pixels."""

    def __init__(
        self, screen: Screen, x_label: str | None, share: float = 1, width: int | None = None, **options: Any
    ) -> None:
        self.screen = screen
        self.figure = style.figure(
            x_label, options.pop("y_label", None), "height", y_range=screen.singleton(DepthAxis).range, **options
        )
        self.figure.update(min_border_bottom=38, min_border_top=6, min_border_left=0)  # so that the frames line up
        self.figure.xaxis.ticker.desired_num_ticks = 3
        self._heading = basic.fixed_text("", HEADING_HEIGHT, margin=(0, 6, 0, 0))
        self._notice: bk.Label | None = None
        self.layout = basic.column(basic.rigid(self._heading), basic.share(self.figure, 1))
        self.share = 0 if width else share
        if width:
            basic.rigid(self.layout, width)
        else:
            basic.share(self.layout, share)
        screen.link_zoom(self.figure, "y", "interval")
        if "coordinate" in screen.state.param and not self.figure.yaxis[0].visible:  # the depth axis has no room for it
            screen.singleton(Cursor).draw_on(self.figure, "y")

    def set_heading(self, title: str, *lines: str) -> None:
        """Write the title, and up to two lines of legends or colour bars."""
        padded = [style.title(title), *lines, "", ""][:3]
        self._heading.text = "".join(style.line(part or "&nbsp;") for part in padded)

    def explain(self, reason: str) -> None:
        """Report why the track is empty. An empty ``reason`` shows the data again."""
        self._notice = self._notice or style.notice(self.figure, y_offset=60)  # clear of the cursor's first place
        self._notice.text = fill(reason, _NOTICE_WIDTH)
        for renderer in self.figure.renderers:
            renderer.visible = not reason
        for axis in self.figure.xaxis:
            axis.major_label_text_alpha = 0 if reason else 1

    def fit(self, values: Array) -> None:
        """Span these values, if any is known. The margin does not shrink to nothing when they are all alike."""
        known = values[np.isfinite(values)]
        if len(known):
            margin = _MARGIN * np.ptp(known) or 0.02 * abs(known[0]) or 1
            style.set_span(self.figure.x_range, known.min() - margin, known.max() + margin)

    def add_image(
        self, colours: bk.ColorMapper, tooltips: list[tuple[str, str]], name: str
    ) -> tuple[bk.ColumnDataSource, bk.HoverTool]:
        """Add an image on (depth, anything). Grey is where nothing was recorded."""
        self.figure.update(background_fill_color=style.BLANK)
        self.figure.grid.visible = False
        source = style.source(*style.IMAGE_COLUMNS, name=name)
        image = self.figure.image(*style.IMAGE_COLUMNS, source=source, color_mapper=colours)
        return source, style.image_hover(self.figure, image, [("Depth", "$y{0.00} m"), *tooltips])

    def image_rows(self) -> tuple[float, float, int]:
        """Return the top, bottom and number of an image's rows. A saved page cannot ask for more, so it gets them all."""
        state = self.screen.state
        top, bottom = state.extent if self.screen.saved else state.zoom
        rows = np.clip(2 * len(state.coordinate), _LIVE_ROWS, _MOST_ROWS) if self.screen.saved else _LIVE_ROWS
        return top, bottom, int(rows)


def break_at_gaps(depth: Array, values: dict[str, Array], steps: bool = False) -> dict[str, Array]:
    """Return columns that join the values and break at gaps. With ``steps``, each is drawn across its depth's cell."""
    tops, bottoms = depth_cells(depth)
    breaks = np.flatnonzero(tops[1:] > bottoms[:-1] + 1e-6) + 1
    columns = {"depth": depth} | values
    if steps:
        columns = {name: np.repeat(column, 2) for name, column in values.items()}
        columns["depth"], breaks = np.column_stack([tops, bottoms]).ravel(), 2 * breaks
    return {name: np.insert(column.astype(np.float32), breaks, np.nan) for name, column in columns.items()}
