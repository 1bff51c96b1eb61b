"""Printing a HoloViews plot with Matplotlib: the page, the axes, the data's credit and the SIMULATED label.

A plot is defined once, as HoloViews elements with Bokeh's options, and this module reads those options.
HoloViews' Matplotlib backend ignores them. Loading it would also import pyplot, and turn some of the user's
invalid options from errors into warnings.
"""

import textwrap
import threading
from functools import cache
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import holoviews as hv
import matplotlib.dates
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib import font_manager, rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from .. import __version__
from ..core.settings import Setting, choose
from ..errors import InputError
from ..io.files import PathLike, atomic
from . import palette, relief
from .basemap import Basemap, coastline, degree_label, true_aspect
from .common import SIMULATED_LABEL, Origin, find_origins
from .print_elements import MAX_VECTOR_MARKERS, Options, draw_element, read_options, split_at_nan

COLUMN_WIDTHS = {"single": 90, "double": 180}  # mm

_WIDTH = Setting("width", "width", "", unit="mm", bounds=(50, 1200), default=180)
_HEIGHT = Setting("height", "height", "", unit="mm", bounds=(30, 1200))
_DPI = Setting("dpi", "dpi", "", unit="dots an inch", bounds=(50, 1200), default=300)
_INCHES_PER_MM = 1 / 25.4
_MIN_ROW_HEIGHT, _MIN_STACKED_HEIGHT = 55, 44  # mm, for a single row of plots and for each of several rows
_MAX_TOTAL_HEIGHT = 215  # mm, which leaves room on the page for a caption
_MIN_COMPOSITE_HEIGHT = 140  # mm. A composite log needs a long depth axis.
_STACKED_FRACTION = 0.6  # With several rows, each gets this fraction of the height that it would have alone.
_SIDE_MARGIN, _BOTTOM_MARGIN = 29, 8  # mm beside and below a plot, for its labels and its colour bar
_NUMBER_TICK_SPACING, _DEGREE_TICK_SPACING = 6.5, 12  # The minimum spacing of tick labels, in mm.
_BOLD_CAPITAL_WIDTH, _AVERAGE_LETTER_WIDTH = 0.7, 0.56  # The width of a letter, as a fraction of the font's size.
_MM_PER_POINT = 25.4 / 72
_TITLE_POINTS, _TEXT_POINTS, _CREDIT_POINTS = 9, 7.5, 6
_STYLE: Any = {
    "font.size": _TEXT_POINTS,
    "axes.titlesize": _TEXT_POINTS + 0.5,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "axes.axisbelow": True,
    "axes.prop_cycle": rcsetup.cycler(color=[palette.BLUE, palette.ORANGE, palette.GREEN, palette.PINK]),
    **{f"{axis}tick.{name}": value for axis in "xy" for name, value in (("major.width", 0.6), ("major.size", 2.5))},
    "grid.color": palette.GRID,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.handlelength": 1.4,
    "text.parse_math": False,  # a name may have dollar signs in it
    "pdf.fonttype": 42,  # TrueType, which stays text and which journals accept
    "svg.fonttype": "none",
}
_lock = threading.Lock()  # Matplotlib's settings belong to the process, and the app exports from several threads


def save_figure(plot: Any, path: PathLike, width: float | str, height: float | None, dpi: float) -> Path:
    """Write a plot as PDF, SVG or PNG. `export` describes the arguments."""
    ending = Path(path).suffix.lower()
    width = COLUMN_WIDTHS[choose(width, COLUMN_WIDTHS, "width")] if isinstance(width, str) else _WIDTH.validate(width)
    height, dpi = _HEIGHT.validate(height), _DPI.validate(dpi)
    plot = _current_frame(plot)
    sources = [file for origin in find_origins(plot) for file in origin.files]
    with atomic(path, sources) as scratch, _lock, matplotlib.style.context(["default", _STYLE, _fonts()]):
        creator = {"Software" if ending == ".png" else "Creator": f"sonicwidgets {__version__}"}
        draw_figure(plot, width, height).savefig(scratch, dpi=dpi, metadata=creator)
    return Path(path)


@cache
def _fonts() -> Any:
    """Return font settings that prefer Arial, as journals do. Matplotlib's own DejaVu supplies missing characters."""
    installed = set(font_manager.get_font_names())
    faces = [face for face in ("Arial", "Liberation Sans") if face in installed]
    return {"font.family": ["sans-serif", "DejaVu Sans"], "font.sans-serif": [*faces, "DejaVu Sans", "Arial"]}


def _current_frame(plot: Any) -> Any:
    """Replace each HoloMap or DynamicMap with the frame that it shows now."""
    if isinstance(plot, hv.HoloMap):
        if isinstance(plot, hv.DynamicMap):
            hv.plotting.util.initialize_dynamic(plot)
        return _current_frame(plot.last)
    # HoloViews does not flatten the layout subclass of `plots.display`, so one layout may hold another.
    if isinstance(plot, hv.Layout) and any(isinstance(part, hv.Layout) for part in plot):
        plot = hv.Layout([panel for part in plot for panel in (part if isinstance(part, hv.Layout) else [part])])
    if isinstance(plot, hv.Layout | hv.NdLayout | hv.core.CompositeOverlay):
        return plot.clone([(key, _current_frame(part)) for key, part in plot.items()])
    if not isinstance(plot, hv.Element):
        raise InputError(f"export cannot draw a {type(plot).__name__}. Combine plots with * and +.")
    return plot


def draw_figure(plot: Any, width: float, height: float | None = None) -> Figure:
    """Lay out a plot on a page whose size is given in mm."""
    is_layout = isinstance(plot, hv.Layout | hv.NdLayout)
    panels = plot.values() if is_layout else [plot]
    if not all(panel.traverse(specs=[hv.Element]) for panel in panels or [plot]):
        raise InputError("This plot is empty, so there is nothing to print.")
    rows, columns = plot.shape if is_layout else (1, 1)
    options = [_frame_options(panel) for panel in panels]
    is_composite = any(frame.get("xaxis") == "top" and frame.get("invert_yaxis") for frame in options)
    widths, heights = _cell_sizes(panels, options, rows, columns, width)
    heights = np.maximum(heights, _MIN_COMPOSITE_HEIGHT * is_composite / rows)
    origins = find_origins(plot)
    simulated, credit = _simulated_label(origins), _wrap(_credit(origins), width, _CREDIT_POINTS)
    title = _title(read_options(plot) if is_layout else options[0], plot)
    if is_composite and not title:
        title = " · ".join(filter(None, dict.fromkeys(map(_title, options, panels))))
    title = _wrap(title, width - _BOLD_CAPITAL_WIDTH * _TITLE_POINTS * _MM_PER_POINT * len(simulated), _TITLE_POINTS)
    header, footer = _text_height(title or simulated, _TITLE_POINTS), _text_height(credit, _CREDIT_POINTS)
    height = height or min(heights.sum(), _MAX_TOTAL_HEIGHT) + header + footer

    figure = Figure((width * _INCHES_PER_MM, height * _INCHES_PER_MM))
    spacing = {"wspace": 0, "w_pad": 0.03} if is_composite else {}
    figure.set_layout_engine("compressed", rect=(0, footer / height, 1, 1 - (header + footer) / height), **spacing)
    left, top, bottom = 1 / width, 1 - 1 / height, 1 / height  # 1 mm inside the page, as fractions of it
    figure.text(left, top, title, va="top", size=_TITLE_POINTS, weight="bold")
    figure.text(1 - left, top, simulated, va="top", ha="right", size=_TITLE_POINTS, weight="bold", color=palette.ORANGE)
    figure.text(left, bottom, credit, va="bottom", size=_CREDIT_POINTS, color=palette.MUTED)

    grid = figure.add_gridspec(rows, columns, width_ratios=widths, height_ratios=heights)
    shared_axes: dict[Any, Axes] = {}  # Panels in one column with one x dimension share it, as on the screen.
    for number, (panel, frame) in enumerate(zip(panels, options, strict=True)):
        key = (number % columns, _axis_dimensions(panel, frame)[0].label, frame.get("xlim"), frame.get("invert_axes"))
        axes = shared_axes[key] = figure.add_subplot(grid[number], sharex=shared_axes.get(key))
        _draw_panel(axes, panel, frame)
        if is_layout and not is_composite:
            letter = "" if len(panels) == 1 else f"({ascii_lowercase[number % 26]}) "
            title_width = width * widths[number % columns] / widths.sum() - _SIDE_MARGIN / 2
            axes.set_title(_wrap(letter + _title(frame, panel), title_width, _TEXT_POINTS), loc="left")
        if is_composite:
            label_width = (width - _SIDE_MARGIN) * widths[number % columns] / widths.sum()
            axes.set_xlabel(_wrap(axes.get_xlabel(), label_width, _TEXT_POINTS))
    return figure


def _frame_options(panel: Any) -> Options:
    """Gather the options of a panel. Those of an overlay take priority, and then those of its earlier layers."""
    options: Options = {}
    for part in panel.traverse()[::-1]:
        options |= {name: value for name, value in read_options(part, "plot").items() if name != "show_legend"}
    return options | read_options(panel, "plot") | read_options(panel, "style")


def _basemap(panel: Any) -> Basemap | None:
    return next((origin.basemap for origin in find_origins(panel) if origin.basemap), None)


def _cell_sizes(panels: list[Any], options: list[Options], rows: int, columns: int, width: float) -> tuple[Any, Any]:
    """Return the width of each column and the height of each row in mm, in the proportions that the screen has."""
    pixels = np.zeros((rows * columns, 2))
    for number, frame in enumerate(options):
        pixels[number] = [frame.get(f"frame_{side}") or frame.get(side) or 400 for side in ("width", "height")]
    widths = pixels[:, 0].reshape(rows, columns).max(axis=0)
    heights = np.maximum(pixels[:, 1] * width / widths.sum(), _MIN_ROW_HEIGHT) * (1 if rows == 1 else _STACKED_FRACTION)
    heights = np.maximum(heights, _MIN_STACKED_HEIGHT)
    widths *= width / widths.sum()
    for number, (panel, frame) in enumerate(zip(panels, options, strict=True)):
        limits = np.array([*frame.get("xlim", [None] * 2), *frame.get("ylim", [None] * 2)], object)
        if _basemap(panel) and all(limit is not None for limit in limits):
            west, east, south, north = limits
            height_to_width = true_aspect(south, north) * abs((north - south) / (east - west))
            heights[number] = max(widths[number % columns] - _SIDE_MARGIN, 10) * height_to_width + _BOTTOM_MARGIN
    return widths, heights.reshape(rows, columns).max(axis=1)


def _title(options: Options, plot: Any) -> str:
    """Return a title without the SIMULATED label, which the page shows once."""
    title = str(options.get("title", "{label}")).replace("{label}", plot.label).replace("{{", "{").replace("}}", "}")
    return title.removesuffix(SIMULATED_LABEL).removesuffix(" · ")


def _simulated_label(origins: list[Origin]) -> str:
    names = dict.fromkeys(name for origin in origins for name in origin.simulated)
    is_mixed = any(origin.has_real for origin in origins)
    return "" if not names else f"{SIMULATED_LABEL}: {', '.join(names)}" if is_mixed else SIMULATED_LABEL


def _credit(origins: list[Origin]) -> str:
    lines = [line for origin in origins for line in origin.credits]
    lines += [relief.CREDIT if origin.basemap.relief else "Coast: GSHHG." for origin in origins if origin.basemap]
    return " ".join(dict.fromkeys(lines))


def _text_height(text: str, points: float) -> float:
    """Return the height of some lines of text in mm, with a margin of 1 mm."""
    return 1.25 * points * _MM_PER_POINT * len(text.splitlines()) + 1 if text else 0


def _wrap(text: str, width: float, points: float) -> str:
    """Break text into lines that fit a width in mm."""
    letters = max(int(width / (_AVERAGE_LETTER_WIDTH * points * _MM_PER_POINT)), 6)
    return textwrap.fill(text, letters, break_long_words=False)


def _axis_dimensions(panel: Any, options: Options) -> list[hv.Dimension]:
    """Return the x and y dimensions of the first layer that is not an annotation."""
    layers = sorted(panel.traverse(specs=[hv.Element]), key=lambda layer: isinstance(layer, hv.Annotation))
    return layers[0].dimensions()[:2][:: -1 if options.get("invert_axes") else 1]


def _draw_panel(axes: Axes, panel: Any, options: Options) -> None:
    is_swapped, basemap = bool(options.get("invert_axes")), _basemap(panel)
    layers = panel.traverse(specs=[hv.Element])
    for axis, side in ((axes.xaxis, options.get("xaxis")), (axes.yaxis, options.get("yaxis"))):
        if side in ("top", "right"):  # before the layers, whose colour bars keep clear of the labels
            axis.set_ticks_position(side)
            axis.set_label_position(side)
    overlay_keys = {id(part): key for group in panel.traverse(specs=[hv.NdOverlay]) for key, part in group.items()}
    for number, layer in enumerate(layers):  # Layers have z-orders from 2 to 3, above the grid and below the scale bar.
        label = layer.label or str(overlay_keys.get(id(layer), ""))
        draw_element(axes, layer, label, is_swapped, 2 + number / len(layers))
    if isinstance(layers[0], hv.Curve):
        (axes.set_ymargin if is_swapped else axes.set_xmargin)(0)
    for name, dimension in zip("xy", _axis_dimensions(panel, options), strict=False):
        # When the axes are swapped, labels and limits stay with their dimensions, as on the screen.
        option_axis = {"x": "y", "y": "x"}[name] if is_swapped else name
        if options.get(f"log{name}"):
            axes.set(**{f"{name}scale": "log"})
        limits = [None if pd.isna(limit) else limit for limit in options.get(f"{option_axis}lim", dimension.range)]
        axes.set(**{f"{name}label": options.get(f"{option_axis}label", dimension.pprint_label), f"{name}lim": limits})
        axis = getattr(axes, f"{name}axis")
        axis.set_inverted(bool(options.get(f"invert_{name}axis")))
        _draw_axis(axis, options.get(f"{name}axis", ""), options.get(f"{name}ticks"), options.get(f"{name}formatter"))
    axes.set_facecolor(options.get("bgcolor") or "white")
    axes.grid(bool(options.get("show_grid")))
    if basemap:
        track_layer = next(number for number, layer in enumerate(layers) if _basemap(layer))
        _draw_basemap(axes, basemap, options, 2 + (track_layer - 0.5) / len(layers))
    if len(layers) > 1 and options.get("show_legend", True) and axes.get_legend_handles_labels()[0]:
        _draw_legend(axes, options.get("legend_position", "top_right"))


def _draw_axis(axis: Axis, side: str | bool | None, ticks: Any, formatter: Any) -> None:
    if isinstance(axis.get_major_locator(), matplotlib.dates.DateLocator):
        locator = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=8)
        formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]  # for ticks in years, months, ... seconds
        zero_formats = ["%Y", "%Y", "%d %b", "%d %b", *formats[4:]]  # for the tick that starts a year, a day and so on
        axis.set_major_locator(locator)
        date_style: Options = {"formats": formats, "zero_formats": zero_formats, "show_offset": False}
        axis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator, **date_style))
        if label := axis.get_label_text():
            axis.set_label_text(f"{label}, from {matplotlib.dates.num2date(min(axis.get_view_interval())):%d %b %Y}")
    elif axis.get_scale() == "log":
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())
    elif isinstance(ticks, int):
        axis.set_major_locator(_RoundTicks(ticks + 1, _NUMBER_TICK_SPACING, [1, 2, 5, 10], inset=0.05))
    if isinstance(formatter, str):
        axis.set_major_formatter(ticker.FormatStrFormatter(formatter))
    if isinstance(ticks, list | tuple | np.ndarray):
        pairs = [tick if isinstance(tick, tuple) else (tick, None) for tick in ticks]
        axis.set_major_locator(ticker.FixedLocator([place for place, _ in pairs]))
        if any(label for _, label in pairs):
            axis.set_major_formatter(ticker.FixedFormatter([label for _, label in pairs]))
            axis.set_tick_params(color="black" if any(str(label).strip() for _, label in pairs) else "none")
    if side in (None, False) or "bare" in str(side):
        axis.set_tick_params(which="both", length=0, label1On=False)
        axis.set_label_text("")


class _RoundTicks(ticker.Locator):
    """A locator of round ticks, at least ``spacing`` mm apart, and ``inset`` of the axis's length from its ends."""

    def __init__(self, max_ticks: int, spacing: float, steps: list[int], inset: float = 0) -> None:
        self.max_ticks, self.spacing, self.steps, self.inset = max_ticks, spacing, steps, inset

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        inches = getattr(axis.axes.bbox, "width" if axis.axis_name == "x" else "height") / axis.figure.dpi
        count = int(np.clip(inches / _INCHES_PER_MM / self.spacing, 2, self.max_ticks))
        ticks = np.asarray(ticker.MaxNLocator(count, steps=self.steps).tick_values(low, high))
        inner = ticks[np.abs((ticks - low) / (high - low) - 0.5) < 0.5 - self.inset]
        return inner if len(inner) > 1 else ticks


def _draw_legend(axes: Axes, position: str) -> None:
    outside: Options = {
        "right": ("upper left", (1, 1)),
        "left": ("upper left", (1, 1)),
        "bottom": ("upper center", (0.5, 0 if axes.xaxis.get_ticks_position() == "top" else -0.2)),
    }
    corner = position.replace("top", "upper").replace("bottom", "lower").replace("_", " ")
    place, anchor = outside.get(position, (corner if "_" in position else "best", None))
    handles, labels = axes.get_legend_handles_labels()
    # Lines are listed before bands and markers.
    entries = sorted(zip(handles, labels, strict=True), key=lambda entry: not hasattr(entry[0], "get_xdata"))
    axes.legend(*zip(*entries, strict=True), loc=place, bbox_to_anchor=anchor)


def _draw_basemap(axes: Axes, basemap: Basemap, options: Options, zorder: float) -> None:
    """Draw the relief under everything, and the coast and the ship's whole track, in grey, at the given ``zorder``."""
    west, east = sorted(axes.get_xlim())
    south, north = np.clip(sorted(axes.get_ylim()), -90, 90)
    box = (west, east, south, north)
    axes.autoscale(False)
    shore = coastline(box)
    if basemap.relief:
        axes.imshow(relief.shaded_relief(*box, size=900), origin="lower", extent=box, interpolation="none", zorder=0)
    else:
        axes.add_collection(PolyCollection(split_at_nan(shore), color=palette.LAND, linewidth=0, zorder=0))
    axes.plot(*shore.T, color=palette.COAST, linewidth=0.4, zorder=zorder)
    dots: Options = {"markersize": 1, "markeredgewidth": 0, "rasterized": len(basemap.lon) > MAX_VECTOR_MARKERS}
    axes.plot(basemap.lon, basemap.lat, ".", color=palette.MUTED, zorder=zorder, **dots)
    axes.set_aspect(true_aspect(south, north))
    axes.grid(bool(options.get("show_grid")), color="white", alpha=0.7)
    for name, letters in (("x", "EW"), ("y", "NS")):
        axis = getattr(axes, f"{name}axis")
        if options.get(f"{name}ticks") is None:
            is_wide = np.ptp(axis.get_view_interval()) > 100  # degrees; such an axis may step by 30° or 60°
            axis.set_major_locator(_RoundTicks(8, _DEGREE_TICK_SPACING, [1, 2, 3, 6, 10] if is_wide else [1, 2, 5, 10]))
        axis.set_major_formatter(lambda degrees, _, letters=letters: degree_label(degrees, letters))
    bar = basemap.scale_bar(box, shore)
    axes.plot(bar.lon, [bar.lat] * 2, color="black", linewidth=1.5, solid_capstyle="butt", zorder=4)
    # This keeps the label legible over a dark image.
    label_box = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 1}
    style: Options = {"textcoords": "offset points", "ha": "center", "va": "bottom", "bbox": label_box, "zorder": 4}
    axes.annotate(bar.label, (sum(bar.lon) / 2, bar.lat), (0, 2.5), **style)
