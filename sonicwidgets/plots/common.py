"""What every plot has: a record of where its data came from, a title and the package's style."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import holoviews as hv
import holoviews.plotting.bokeh
import xarray as xr

from ..core.metadata import attr_lines
from .basemap import Basemap
from .display import displayable

SIMULATED_LABEL = "SIMULATED"
NO_VALUES = "no values here"
_ORIGIN = hv.Dimension("sonicwidgets_origin")


class Origin(NamedTuple):
    """Where a plot's data came from. It is kept as a HoloViews constant dimension, which ``.opts`` cannot remove."""

    simulated: tuple[str, ...]  # the names of the simulated inputs
    has_real: bool  # True if any input is known not to be simulated
    credits: tuple[str, ...]
    files: tuple[str, ...]  # the input files, which an export must not replace
    basemap: Basemap | None = None


def make_origin(inputs: Iterable[tuple[str, Mapping[Any, Any]]], basemap: Basemap | None = None) -> Origin:
    """Summarise the inputs of a plot, each given as (name, attributes)."""
    inputs = list(inputs)
    return Origin(
        simulated=tuple(dict.fromkeys(name for name, attrs in inputs if attrs.get("simulated"))),
        has_real=any("simulated" in attrs and not attrs["simulated"] for _, attrs in inputs),
        credits=tuple(line for _, attrs in inputs for line in attr_lines(attrs, "credit")),
        files=tuple(line for _, attrs in inputs for line in attr_lines(attrs, "source")),
        basemap=basemap,
    )


def find_origins(plot: hv.core.Dimensioned) -> list[Origin]:
    """Find the origins of our plots inside any HoloViews object, and of the user's own layers of xarray data."""
    found = []
    for layer in plot.traverse(specs=[hv.Element]):
        if _ORIGIN in layer.cdims:
            found.append(layer.cdims[_ORIGIN])
        elif isinstance(layer.data, xr.Dataset):
            found.append(make_origin((str(name), layer.data.attrs | data.attrs) for name, data in layer.data.items()))
    return found


def make_title(origin: Origin, *parts: object) -> str:
    """Join the parts of a title, and end it with the SIMULATED label if any input is simulated."""
    text = " · ".join(str(part) for part in (*parts, origin.simulated and SIMULATED_LABEL) if part)
    return text.replace("{", "{{").replace("}", "}}")  # HoloViews treats a title as a format string


def finish(plot: Any, origin: Origin, **options: Any) -> Any:
    """Give an element or an overlay its origin and its options, and let a notebook show it."""
    for element in plot.traverse(specs=[hv.Element]):
        element.cdims = {_ORIGIN: origin}
    hooks = [_house_style] if origin.basemap is None else [_house_style, origin.basemap.draw_on_screen]
    defaults = {"width": 760, "height": 340, "active_tools": ["box_zoom"], "hooks": hooks}
    options = defaults | options
    if isinstance(plot, hv.Overlay):  # `*` makes a new overlay, which takes its options from its first layer
        styled(plot.get(0), **{name: value for name, value in options.items() if "legend" not in name})
    return displayable(styled(plot, **options))


def finish_one(plot: Any, data: xr.Dataset | xr.DataArray, subject: str, **options: Any) -> Any:
    """Finish a plot that has one input, whose name begins its title."""
    origin = make_origin([(data.attrs.get("name", "data"), data.attrs)])
    return finish(plot, origin, title=make_title(origin, data.attrs.get("name"), subject), **options)


def styled(plot: Any, **options: Any) -> Any:
    """Set options for Bokeh, whichever backend the user has chosen. Printing reads the same ones."""
    return plot.opts(backend="bokeh", **options)


def _house_style(plot: hv.plotting.bokeh.ElementPlot, element: hv.Element) -> None:
    figure = plot.state
    figure.output_backend = "canvas"
    figure.toolbar.logo = None
    if figure.title is not None:
        figure.title.text_font_size = "12px"
    figure.axis.axis_label_text_font_style = "normal"
