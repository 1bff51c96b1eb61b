"""The public `export`, which writes data through ``io`` and figures through ``plots``."""

import sys
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.export import export as export_data
from ..io.files import PathLike

_FIGURE_ENDINGS = (".pdf", ".svg", ".png")


def export(
    result: Any, path: PathLike, *, width: float | str = "double", height: float | None = None, dpi: float = 300
) -> Path:
    """Write a velocity log, a cruise, or a list of gaps or crossovers for other programs, or a plot as a figure.

    The file appears only once it is whole, and never replaces one of the result's own inputs. A figure needs no
    browser. Its text stays editable. It carries the data's credit, and one label if they are simulated.

    Parameters
    ----------
    result
        What `slowness_log`, `reduce_cruise` or a reader returned, for example. For waveforms, use `write_waveforms`.
        Or what any ``plot_`` function returned, which may be composed with ``*`` and ``+`` and changed with ``.opts``.
    path
        Its ending chooses the format: ``.csv`` or ``.nc`` for any data, ``.las`` for a log, and ``.m77t`` for a
        cruise, whose header is written beside it as ``.h77t``. A plot is written as ``.pdf``, ``.svg`` or ``.png``.
    width
        A figure's width in mm, or a journal's ``"single"`` column (90 mm) or ``"double"`` column (180 mm).
    height
        A figure's height in mm. Default: in proportion to the plot on the screen, and short enough for a page.
    dpi
        The resolution of a PNG, and of a dense track in a PDF or an SVG, in dots an inch.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> log = xr.Dataset({"vp": ("depth", [1800.0, float("nan")])}, {"depth": [100.0, 100.5]})
    >>> print(sw.export(log, "log.csv").read_text(), end="")
    depth,vp
    100.0,1800.0
    100.5,
    >>> sw.export(sw.plot_log(log), "log.pdf", width="single").name
    'log.pdf'
    """
    # If HoloViews is not loaded, the result cannot be a plot, and the slow import is avoided.
    holoviews = sys.modules.get("holoviews")
    is_plot = holoviews is not None and isinstance(result, holoviews.core.Dimensioned)
    is_figure = Path(path).suffix.lower() in _FIGURE_ENDINGS
    if is_plot and is_figure:
        from ..plots.printing import save_figure

        return save_figure(result, path, width, height, dpi)
    if is_plot:
        raise InputError(f"{Path(path).name} names no format for a figure. End it in {' or '.join(_FIGURE_ENDINGS)}.")
    if is_figure:
        raise InputError(
            f"{Path(path).name} is a figure, which is made from a plot and not from a {type(result).__name__}. "
            "Give export the result of plot_composite, plot_track or another plot function."
        )
    return export_data(result, path)
