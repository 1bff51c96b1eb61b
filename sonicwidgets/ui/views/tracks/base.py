"""What the tracks share: the depth axis, the cursor, a heading, and ways to draw a curve."""

from collections.abc import Callable
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from bokeh import models as bk

from ....core.metadata import Array
from ....sonic.images import depth_cells, is_depth_gap
from ...cursor import Cursor
from ...screen import Screen
from ...widgets import basic
from .. import style

HEADING_HEIGHT = 44  # px, for three lines of text
_MIN_ZOOM = 0.5  # the shortest depth interval in m, which is about three records
_MARGIN = 0.08  # the margin on each side of a curve, as a fraction of its range
_LIVE_ROWS, _MAX_ROWS = 600, 8000  # the rows of an image on a live screen, and the most on a saved page
_NOTICE_WIDTH = 16  # the number of letters that fit across a track


class TrackDefinition(NamedTuple):
    """The definition of a depth track, which is one column of a plot against depth."""

    name: str  # its name in the list given to `DepthTracks`
    label: str  # its name in ``only=`` and ``without=``
    order: float  # tracks are sorted by this, from left to right
    draw: Callable[[Screen], "TrackFigure"]
    applies_to: Callable[[Any], bool] = lambda state: True


class DepthAxis:
    """The depth range that a screen's tracks share. Depth increases downward."""

    def __init__(self, screen: Screen) -> None:
        self._state = screen.state
        self.range = bk.Range1d(name="depths")
        screen.watch(self._fit, "depth_range")

    def _fit(self) -> None:
        (top, bottom), (start, end) = self._state.depth_range, self._state.displayed_depths
        self.range.update(bounds=(min(top, start), max(bottom, end)), min_interval=min(_MIN_ZOOM, bottom - top))
        self.range.update(reset_start=bottom, reset_end=top, start=end, end=start)


class TrackFigure:
    """One depth track under its header. It has a relative width of ``share``, or a fixed ``width`` in pixels."""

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
        # The cursor would cover the depth axis's labels.
        if "coordinate" in screen.state.param and not self.figure.yaxis[0].visible:
            screen.singleton(Cursor).draw_on(self.figure, "y")

    def set_heading(self, title: str, *lines: str) -> None:
        """Write the title, and up to two lines of legends or colour bars."""
        padded = [style.title(title), *lines, "", ""][:3]
        self._heading.text = "".join(style.line(part or "&nbsp;") for part in padded)

    def show_notice(self, reason: str) -> None:
        """Replace the track's data by the reason that there are none. An empty ``reason`` shows the data again."""
        # The notice is below the middle, so that the cursor's first position does not cross it.
        self._notice = self._notice or style.notice(self.figure, y_offset=60)
        self._notice.text = fill(reason, _NOTICE_WIDTH)
        for renderer in self.figure.renderers:
            renderer.visible = not reason
        for axis in self.figure.xaxis:
            axis.major_label_text_alpha = 0 if reason else 1

    def fit(self, values: Array) -> None:
        """Fit the horizontal axis to the finite values. Values that are all equal get a margin of 2 % of their size."""
        known = values[np.isfinite(values)]
        if len(known):
            margin = _MARGIN * np.ptp(known) or 0.02 * abs(known[0]) or 1
            style.set_span(self.figure.x_range, known.min() - margin, known.max() + margin)

    def add_image(
        self, colours: bk.ColorMapper, tooltips: list[tuple[str, str]], name: str
    ) -> tuple[bk.ColumnDataSource, bk.HoverTool]:
        """Add an image whose rows are depths, and return its source and tooltip. Missing values are grey."""
        self.figure.update(background_fill_color=style.BLANK)
        self.figure.grid.visible = False
        source = style.source(*style.IMAGE_COLUMNS, name=name)
        image = self.figure.image(*style.IMAGE_COLUMNS, source=source, color_mapper=colours)
        return source, style.image_hover(self.figure, image, [("Depth", "$y{0.00} m"), *tooltips])

    def image_rows(self) -> tuple[float, float, int]:
        """Return an image's top, bottom and number of rows. A saved page cannot fetch more, so it gets the whole hole."""
        state = self.screen.state
        top, bottom = state.depth_range if self.screen.saved else state.displayed_depths
        rows = np.clip(2 * len(state.coordinate), _LIVE_ROWS, _MAX_ROWS) if self.screen.saved else _LIVE_ROWS
        return top, bottom, int(rows)


def break_at_gaps(depth: Array, values: dict[str, Array], steps: bool = False) -> dict[str, Array]:
    """Return columns for a line that breaks at gaps in depth. With ``steps``, each value spans its depth cell."""
    breaks = np.flatnonzero(is_depth_gap(depth)) + 1
    columns = {"depth": depth} | values
    if steps:
        columns = {name: np.repeat(column, 2) for name, column in values.items()}
        columns["depth"], breaks = np.column_stack(depth_cells(depth)).ravel(), 2 * breaks
    return {name: np.insert(column.astype(np.float32), breaks, np.nan) for name, column in columns.items()}
