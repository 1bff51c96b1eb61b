"""Drawing each kind of HoloViews element on Matplotlib axes, from the options that it has for the screen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from holoviews.plotting.util import process_cmap
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from ..core.metadata import Array
from ..errors import InputError
from . import palette
from .common import find_origins

Options = dict[str, Any]

_POINTS_PER_PIXEL = 0.6  # Lines and markers are scaled down, since they look heavier on paper than on a screen.
MAX_VECTOR_MARKERS = 2000  # More are rasterised, which keeps the file small and quick to open.
_MATPLOTLIB_NAMES = {"linewidth": "line_width", "linestyle": "line_dash", "c": "color"}
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "inverted_triangle": "v", "diamond": "D", "cross": "+"}
_MARKERS |= {"plus": "P", "star": "*", "asterisk": "*", "hex": "h", "dot": ".", "dash": "_"}
_FILLED_SHAPES = (hv.Rectangles, hv.Polygons, hv.Histogram)
_DASHES = {"dotdash": "dashdot", "": "solid"}


def read_options(plot: Any, *groups: str) -> Options:
    """Return the options that were set on an object, by Bokeh's names."""
    options: Options = {}
    for backend in ("bokeh", "matplotlib"):
        for group in groups or ("plot", "style") if backend in hv.Store.renderers else ():
            given = hv.Store.lookup_options(backend, plot, group, defaults=False).kwargs
            options |= {_MATPLOTLIB_NAMES.get(name, name): value for name, value in given.items()}
    return {name: value for name, value in options.items() if not isinstance(value, hv.Cycle)}


def split_at_nan(points: Array) -> list[Array]:
    """Separate outlines that are joined by rows of NaN, which Matplotlib cannot fill as one."""
    pieces = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
    return [piece[np.isfinite(piece[:, 0])] for piece in pieces if len(piece) > 1]


@dataclass
class _Layer:
    """An element on its axes."""

    axes: Axes
    element: Any
    options: Options
    is_swapped: bool  # True if x and y are exchanged, as by ``invert_axes``
    artist_kwargs: Options  # the label and the z-order, which every Matplotlib artist takes

    def values_of(self, dimension: Any) -> Any:
        return self.element.dimension_values(dimension)

    def oriented(self, x: Any, y: Any) -> tuple[Any, Any]:
        return (y, x) if self.is_swapped else (x, y)

    def option(self, *names: str, default: Any = None) -> Any:
        """Return the first of these options that is set. One that names a dimension gives its values."""
        value = next((self.options[name] for name in names if name in self.options), default)
        if isinstance(value, str) and value in self.element.dimensions():
            value = hv.dim(value)
        if isinstance(value, hv.dim):
            return np.asarray(value.apply(self.element, expanded=not isinstance(self.element, hv.Path)))
        return value

    def colour(self, part: str, default: Any = None) -> Any:
        """Return the colour of the ``"line"``, ``"fill"`` or ``"text"`` with its alpha, or None if it is unset."""
        colour = self.option(f"{part}_color", "color", default=default)
        if colour is None:
            return "none" if {f"{part}_color", "color"} & set(self.options) else None
        if isinstance(colour, np.ndarray) and colour.dtype.kind in "fiub":
            colour = self.colour_scale(colour).to_rgba(colour)
        elif isinstance(colour, np.ndarray) and not all(map(colors.is_color_like, set(colour))):
            names, which = np.unique(colour, return_inverse=True)
            colour = np.array(process_cmap(self.options.get("cmap", "Category10"), len(names), categorical=True))[which]
        rgba = colors.to_rgba_array(list(colour) if isinstance(colour, np.ndarray) and colour.ndim == 1 else colour)
        rgba[:, 3] *= self.option(f"{part}_alpha", "alpha", default=1)
        return rgba if isinstance(colour, np.ndarray) else tuple(rgba[0])

    def line_style(self, default: Any = None) -> Options:
        dash = self.options.get("line_dash", "solid")
        if isinstance(dash, str) and dash[:1].isdigit():  # the lengths of a dash and a gap, as in "4 4"
            dash = [float(length) for length in dash.split()]
        dash = _DASHES.get(dash, dash) if isinstance(dash, str) else (0, tuple(dash))
        width = _POINTS_PER_PIXEL * self.option("line_width", default=1.5)
        return {"color": self.colour("line", default), "linewidth": width, "linestyle": dash, **self.artist_kwargs}

    def fill_style(self) -> Options:
        default_edge = palette.INK if isinstance(self.element, _FILLED_SHAPES) else "none"
        edge = self.colour("line") if "line_color" in self.options else default_edge
        width = _POINTS_PER_PIXEL * self.option("line_width", default=1)
        face = self.colour("fill", palette.SKY)
        return {"facecolor": face, "edgecolor": edge, "linewidth": width, **self.artist_kwargs}

    def colour_scale(self, values: Any) -> ScalarMappable:
        """Map values to colours, and draw the colour bar if there is to be one."""
        options, known = self.options, values[np.isfinite(values)]
        ends = (known.min(), known.max()) if known.size else (0, 1)
        if options.get("symmetric"):
            ends = -np.abs(ends).max(), np.abs(ends).max()
        limits: Any = options.get("clim") or (self.element.vdims[0].range if self.element.vdims else (None, None))
        low, high = (end if pd.isna(limit) else limit for limit, end in zip(limits, ends, strict=True))
        cmap = options.get("cmap", palette.SEQUENTIAL)
        cmap = colors.ListedColormap(cmap if isinstance(cmap, list) else process_cmap(cmap, 256))
        scale = ScalarMappable((colors.LogNorm if options.get("logz") else colors.Normalize)(low, high), cmap)
        if options.pop("colorbar", False):
            arrow_ends = ("neither", "min", "max", "both")[int(ends[0] < low) + 2 * int(ends[1] > high)]
            label = options.get("clabel", self.element.vdims[0].pprint_label if self.element.vdims else "")
            is_below = options.get("colorbar_position") == "bottom"
            if self.axes.child_axes:  # a second bar takes the side that the first left free
                is_below = self.axes.child_axes[0].get_label() != "below"
            self._colour_bar(scale, is_below, label=label, extend=arrow_ends, extendfrac=0.025)
        return scale

    def _colour_bar(self, scale: ScalarMappable, is_below: bool, **options: Any) -> None:
        """Attach a bar of a fixed thickness to the frame, so that it is as long as the frame whatever its shape."""
        axes: Any = self.axes
        inches = axes.figure.dpi_scale_trans
        gap = 0.4 if is_below and axes.xaxis.get_ticks_position() != "top" else 0.07  # inches, clear of any labels
        if is_below:
            frame = blended_transform_factory(axes.transAxes, inches + ScaledTranslation(0, 0, axes.transAxes))
            bar = axes.inset_axes((0.08, -gap - 0.09, 0.84, 0.09), transform=frame)
        else:
            frame = blended_transform_factory(inches + ScaledTranslation(1, 0, axes.transAxes), axes.transAxes)
            bar = axes.inset_axes((gap, 0, 0.1, 1), transform=frame)
        bar.set_label("below" if is_below else "right")
        axes.figure.colorbar(scale, bar, orientation="horizontal" if is_below else "vertical", **options)


def _draw_curve(layer: _Layer) -> None:
    steps = layer.options.get("interpolation", "linear").replace("linear", "default")
    x, y = layer.oriented(layer.values_of(0), layer.values_of(1))
    (line,) = layer.axes.plot(x, y, drawstyle=steps, **layer.line_style())
    # The axis also spans the rows that have no value, as on the screen, so that a gap at either end shows.
    positions = np.asarray(line.get_xydata())[:, int(layer.is_swapped)]
    layer.axes.update_datalim(np.column_stack([positions, positions]), not layer.is_swapped, layer.is_swapped)


def _draw_points(layer: _Layer) -> None:
    x, y = layer.oriented(layer.values_of(0), layer.values_of(1))
    size, marker = _POINTS_PER_PIXEL * layer.option("size", default=3), layer.options.get("marker", "o")
    if isinstance(marker, str) and marker not in _MARKERS:
        marker = marker.partition("_")[0] or marker  # Bokeh's "circle_cross" and the like print as their outer shape.
    style: Options = {"marker": _MARKERS.get(marker, marker), "rasterized": len(x) > MAX_VECTOR_MARKERS}
    if any(origin.basemap for origin in find_origins(layer.element)) and isinstance(size, float):
        # One dark outline under the whole track keeps its pale colours clear of the relief.
        areas = np.full(len(x), (size + 0.7) ** 2)  # markers of a single size would be moved to whole pixels
        layer.axes.scatter(x, y, areas, palette.INK, linewidth=0, zorder=layer.artist_kwargs["zorder"] - 0.001, **style)
    edge = layer.colour("line") if layer.options.get("line_color") else None
    width = 0.4 if edge is not None else 0.8 if style["marker"] in ("x", "+", "_") else 0
    layer.axes.scatter(
        x, y, size**2, facecolor=layer.colour("fill"), edgecolor=edge, linewidth=width, **style, **layer.artist_kwargs
    )


def _draw_band(layer: _Layer) -> None:
    """Draw an Area, a Spread or ErrorBars."""
    x, y, *extra_columns = (layer.values_of(dimension) for dimension in layer.element.dimensions())
    if isinstance(layer.element, hv.Area):
        low, high = (extra_columns[0] if extra_columns else 0), y
    else:
        low, high = y - extra_columns[0], y + extra_columns[:2][-1]  # A single error column serves both sides.
    if type(layer.element) is hv.ErrorBars:
        (layer.axes.hlines if layer.is_swapped else layer.axes.vlines)(x, low, high, **layer.line_style(palette.INK))
    else:
        (layer.axes.fill_betweenx if layer.is_swapped else layer.axes.fill_between)(x, low, high, **layer.fill_style())


def _draw_shapes(layer: _Layer) -> None:
    """Draw a Path, Contours, Polygons, Segments, Rectangles or a Histogram."""
    element = layer.element
    if isinstance(element, hv.Path):
        shapes = element.split(datatype="array", dimensions=element.kdims)
    else:
        if isinstance(element, hv.Histogram):
            x0, y0, x1, y1 = element.edges[:-1], 0 * layer.values_of(1), element.edges[1:], layer.values_of(1)
        else:
            x0, y0, x1, y1 = (layer.axes.convert_xunits(layer.values_of(number)) for number in range(4))
        corners = [(x0, y0), (x1, y1)] if isinstance(element, hv.Segments) else [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
        shapes = np.array(corners, float).transpose(2, 0, 1)
    shapes = [np.asarray(shape, float)[:, :: -1 if layer.is_swapped else 1] for shape in shapes]
    if isinstance(element, hv.Polygons) and len(shapes) == 1:
        shapes = split_at_nan(shapes[0])
    has_colour = bool({"color", "line_color", "fill_color"} & set(layer.options))
    if isinstance(element, hv.Contours) and element.vdims and not has_colour:
        layer.options["color"] = element.vdims[0].name
    if isinstance(element, _FILLED_SHAPES):
        layer.axes.add_collection(PolyCollection(shapes, **layer.fill_style()))
    else:
        layer.axes.add_collection(LineCollection(shapes, **layer.line_style(palette.INK)))
    layer.axes.autoscale_view()


def _draw_grid(layer: _Layer) -> None:
    """Draw an Image, an RGB or a QuadMesh. HoloViews gives their rows and columns in increasing order."""
    element = layer.element
    x, y = layer.oriented(*(element.dimension_values(number, expanded=False) for number in (0, 1)))
    planes = [element.dimension_values(dimension, flat=False) for dimension in element.vdims]
    planes = [plane.T for plane in planes] if layer.is_swapped else planes
    style = {"alpha": layer.options.get("alpha"), "zorder": layer.artist_kwargs["zorder"]}
    if not isinstance(element, hv.RGB):
        scale = layer.colour_scale(planes[0])
        style |= {"cmap": scale.cmap, "norm": scale.norm}
    if isinstance(element, hv.QuadMesh):
        layer.axes.pcolormesh(x, y, planes[0], rasterized=True, **style)
        return
    x_range, y_range = layer.oriented(*(element.range(number, dimension_range=False) for number in (0, 1)))
    pixels = np.dstack(planes) if isinstance(element, hv.RGB) else planes[0]
    layer.axes.imshow(pixels, origin="lower", extent=(*x_range, *y_range), aspect="auto", interpolation="none", **style)


def _draw_text(layer: _Layer) -> None:
    element, options = layer.element, layer.options
    halign = options.get("text_align", getattr(element, "halign", "center"))
    valign = options.get("text_baseline", getattr(element, "valign", "center")).replace("middle", "center")
    angle = options.get("angle", getattr(element, "rotation", 0))
    style = {"ha": halign, "va": valign, "rotation": angle, "clip_on": True, "zorder": layer.artist_kwargs["zorder"]}
    rows = [element.data[:3]] if isinstance(element, hv.Text) else zip(*map(layer.values_of, range(3)), strict=True)
    for x, y, text in rows:
        layer.axes.text(*layer.oriented(x, y), str(text), color=layer.colour("text", palette.INK), **style)


def _draw_guide(layer: _Layer) -> None:
    """Draw a line or a span that crosses the whole frame."""
    element, axes = layer.element, layer.axes
    if isinstance(element, hv.Slope):
        slope, intercept = element.data
        x = np.mean(axes.get_ylim() if layer.is_swapped else axes.get_xlim())
        limits = axes.dataLim.frozen()
        axes.axline(*(layer.oriented(at, slope * at + intercept) for at in (x, x + 1)), **layer.line_style())
        axes.dataLim.set(limits)
        return
    is_horizontal = type(element).__name__.startswith("H") != layer.is_swapped
    columns = map(layer.values_of, element.kdims)
    rows = [element.data] if isinstance(element, hv.Annotation) else zip(*columns, strict=True)
    for row in rows:
        ends = row if isinstance(row, tuple | list) else [row]
        if len(ends) == 1:
            (axes.axhline if is_horizontal else axes.axvline)(*ends, **layer.line_style(palette.BLUE))
        else:
            layer.options.setdefault("alpha", 0.3)
            (axes.axhspan if is_horizontal else axes.axvspan)(*ends, **layer.fill_style())


# The first entry that matches is used, so a subclass comes before its base.
_DRAWERS: dict[tuple[type, ...], Callable[[_Layer], None]] = {
    (hv.Area, hv.Spread, hv.ErrorBars): _draw_band,
    (hv.Curve,): _draw_curve,
    (hv.Scatter, hv.Points): _draw_points,
    (hv.Path, hv.Contours, hv.Polygons, hv.Segments, hv.Rectangles, hv.Histogram): _draw_shapes,
    (hv.Image, hv.RGB, hv.QuadMesh): _draw_grid,
    (hv.Text, hv.Labels): _draw_text,
    (hv.HLine, hv.VLine, hv.HSpan, hv.VSpan, hv.HLines, hv.VLines, hv.HSpans, hv.VSpans, hv.Slope): _draw_guide,
}


def draw_element(axes: Axes, element: hv.Element, label: str, is_swapped: bool, zorder: float) -> None:
    """Draw one element, with its x and y exchanged if ``is_swapped``, above those of a lower ``zorder``."""
    drawer = next((drawer for kinds, drawer in _DRAWERS.items() if isinstance(element, kinds)), None)
    if drawer is None:
        known = ", ".join(sorted(kind.__name__ for kinds in _DRAWERS for kind in kinds))
        raise InputError(f"export cannot draw a HoloViews {type(element).__name__}. It can draw {known}.")
    options = read_options(element)
    artist_kwargs = {"label": label if options.get("show_legend", True) else "", "zorder": zorder}
    if options.get("visible", True):
        drawer(_Layer(axes, element, options, is_swapped, artist_kwargs))
