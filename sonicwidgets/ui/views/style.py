"""The style and the building blocks that all the interactive figures share."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
from bokeh import models as bk
from bokeh.model import Model
from bokeh.plotting import figure as bokeh_figure
from numpy.typing import ArrayLike

from ...core.metadata import Array
from ...plots.palette import BLANK, GRID, INK, MUTED
from ..widgets import basic

__all__ = ["BLANK", "GRID", "INK", "MUTED"]

TIME_LABEL = "Time (µs)"
LEFT = 46  # px to the left of a plot's frame, so that figures on one time axis line up
SMALL = "11px"  # the smallest font size in any figure
IMAGE_COLUMNS = ("image", "x", "y", "dw", "dh")  # the arguments of Bokeh's image glyphs
_BAR_STEPS = 32


def figure(x_label: str | None, y_label: str | None, zoom: str | None = "width", **options: Any) -> bk.Plot:
    """Make a figure that fills its cell. A drag zooms along ``zoom`` (width, height or both); a double click resets."""
    tools = []
    if zoom:  # the wheel zooms only with Ctrl, so that it can still scroll the page
        tools = [
            bk.BoxZoomTool(dimensions=zoom),
            bk.WheelZoomTool(dimensions=zoom, maintain_focus=False, modifiers={"ctrl": True}),
        ]
    options = {"x_range": (0, 1), "y_range": (0, 1), "sizing_mode": "stretch_both", "min_border_right": 8, **options}
    plot = bokeh_figure(tools=tools, toolbar_location=None, min_border=4, outline_line_color=BLANK, **options)
    plot.update(lod_threshold=None, context_menu=None, tags=["sonicwidgets"])
    if zoom:
        plot.toolbar.update(active_drag=tools[0], active_scroll=tools[1])
        plot.js_on_event("doubletap", bk.CustomJS(args={"plot": plot}, code="plot.reset.emit()"))
    plot.title.visible = False
    plot.grid.grid_line_color = GRID
    for axes, label in ((plot.xaxis, x_label), (plot.yaxis, y_label)):
        for axis in axes:
            _style_axis(axis, label)
    return plot


def _style_axis(axis: bk.Axis, label: str | None) -> None:
    """Style an axis, or hide it if its label is None."""
    axis.update(
        axis_label=label,
        visible=label is not None,
        axis_label_text_font_style="normal",
        axis_label_text_font_size=SMALL,
        axis_label_text_color=INK,
        axis_label_standoff=2,
        major_label_text_font_size=SMALL,
        major_label_text_color=MUTED,
        major_label_standoff=2,
        major_label_policy=bk.NoOverlap(min_distance=4),
        major_tick_in=0,
        major_tick_out=4,
        major_tick_line_color=MUTED,
        minor_tick_line_color=None,
        axis_line_color=None,
    )
    if isinstance(axis.formatter, bk.BasicTickFormatter):
        axis.formatter.use_scientific = False


def set_span(axis_range: bk.Range1d, start: float, end: float) -> None:
    """Set the limits that a reset returns an axis to, and show them now unless the user has zoomed."""
    now, whole = (axis_range.start, axis_range.end), (axis_range.reset_start, axis_range.reset_end)
    axis_range.update(reset_start=float(start), reset_end=float(end))
    if whole[0] is None or now == whole:
        axis_range.update(start=float(start), end=float(end))


class Change(NamedTuple):
    """A change to a figure, kept as data so that the browser can make it later.

    Three values of ``attribute`` are special. ``"data"`` replaces the given columns of a data source, and flattens a
    2-D column. ``"span"`` calls `set_span`. ``"html"`` sets the text of a fixed-size block without a new layout.
    """

    model: Model
    attribute: str
    value: Any


def emptied(data_source: bk.ColumnDataSource) -> Change:
    """Return the change that clears a data source."""
    return Change(data_source, "data", {name: [] for name in data_source.data})


def apply(changes: Iterable[Change]) -> None:
    """Make the changes now."""
    for model, attribute, value in changes:
        if attribute == "data":
            model.data.update(
                {name: column.ravel() if hasattr(column, "ravel") else column for name, column in value.items()}
            )
        elif attribute == "span":
            set_span(model, *value)
        else:
            setattr(model, "text" if attribute == "html" else attribute, value)


def notice(plot: bk.Plot, **options: Any) -> bk.Label:
    """Add text to the middle of a frame, to say why there is nothing else in it."""
    place = bk.Node(target="frame", symbol="center")
    look = {"text_font_size": "12px", "text_color": INK, "text_align": "center", "background_fill_color": "white"}
    label = bk.Label(x=place, y=place, anchor="center", text="", **look, **options)
    plot.add_layout(label)
    return label


def labels(plot: bk.Plot, source: bk.ColumnDataSource, **options: Any) -> bk.GlyphRenderer:
    """Draw small text, by default from the columns ``x``, ``y`` and ``text``."""
    defaults = {"x": "x", "y": "y", "text": "text", "text_font_size": SMALL, "text_color": INK}
    return plot.text(source=source, **defaults | options)


def title(text: str) -> str:
    """Return the HTML of a figure's title."""
    return f'<span class="title">{escape(text)}</span>'


def legend(entries: Mapping[str, str], symbol: str = "━") -> str:
    """Return the HTML of a legend, from the colour of each name."""
    return "".join(
        f'<span><b style="color:{colour}">{symbol}</b> {escape(name)}</span>' for name, colour in entries.items()
    )


def resample(palette: Sequence[str], count: int) -> list[str]:
    """Take ``count`` evenly spaced colours from a palette."""
    return [palette[step] for step in np.linspace(0, len(palette) - 1, count).round().astype(int)]


def colour_bar(palette: Sequence[str], low: str, high: str) -> str:
    """Return the HTML of a colour bar, with a label at each end."""
    cells = "".join(f'<i style="background:{colour}"></i>' for colour in resample(palette, _BAR_STEPS))
    return (
        f'<span class="bar" role="img" aria-label="colour bar">{escape(low)}<span>{cells}</span>{escape(high)}</span>'
    )


def line(*parts: str) -> str:
    """Put titles, legends and colour bars on one line."""
    return f'<div class="line">{"".join(parts)}</div>'


def caption(*parts: str, height: int = 18, left: int = LEFT, **options: Any) -> bk.Div:
    """Make the line over a figure, which starts where the figure's frame does."""
    return basic.rigid(basic.fixed_text(line(*parts), height, margin=(0, 0, 0, left), **options))


def captioned(caption: bk.Div, plot: bk.Plot) -> bk.Column:
    """Put a caption over a figure that fills the rest of the height."""
    return basic.column(caption, basic.share(plot, 1))


def plain(text: str) -> str:
    """Make text from a file safe for an axis. Bokeh would typeset anything between its maths marks."""
    return text.replace("$$", "$ $").replace("\\", "/")


def hover(
    plot: bk.Plot, renderers: list[bk.GlyphRenderer], tooltips: list[tuple[str, str]], **options: Any
) -> bk.HoverTool:
    """Add a tooltip to these renderers."""
    tool = bk.HoverTool(renderers=renderers, tooltips=tooltips, visible=False, limit=1, **options)
    plot.add_tools(tool)
    return tool


def image_hover(plot: bk.Plot, image: bk.GlyphRenderer, tooltips: list[tuple[str, str]]) -> bk.HoverTool:
    """Add a tooltip to an image, which is hidden over NaN."""
    blank = bk.CustomJS(code="export default (_, tool, {value}) => !Number.isNaN(value)")
    return hover(plot, [image], tooltips, filters={"@image": blank})


def source(*columns: str, name: str | None = None) -> bk.ColumnDataSource:
    """Make an empty data source, which the browser never sends back."""
    return bk.ColumnDataSource({column: [] for column in columns}, syncable=False, name=name)


def columns(fields: Iterable[str], records: Sequence[Sequence[Any]]) -> dict[str, list[Any]]:
    """Transpose a list of rows into the columns of a data source."""
    return {name: [record[at] for record in records] for at, name in enumerate(fields)}


def separated(rows: ArrayLike) -> Array:
    """End each row with NaN, so that one line draws them all. That is far cheaper than many lines."""
    rows = np.atleast_2d(rows)
    return np.column_stack([rows, np.full(len(rows), np.nan)]).astype(np.float32)


def image_data(values: Array, x: Array, y: Array) -> dict[str, list[Any]]:
    """Return the columns for Bokeh's image glyph, from the evenly spaced centres of its pixels."""
    dx, dy = ((axis[-1] - axis[0]) / max(len(axis) - 1, 1) for axis in (x, y))
    extent = {"x": x[0] - dx / 2, "y": y[0] - dy / 2, "dw": dx * len(x), "dh": dy * len(y)}
    return {"image": [np.ascontiguousarray(values)]} | {name: [float(value)] for name, value in extent.items()}
