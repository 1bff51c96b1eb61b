"""Whole-hole images at screen resolution."""

import numpy as np
import xarray as xr

from ..core.metadata import Array, Data, inherit_attrs, variable_attrs
from ..core.settings import choose
from ..errors import InputError
from .filters import Band, filtered, normalised, typical_peak
from .runs import as_number, sorted_run

_GAP_RATIO = 2.5  # A step of this many times the median step is a gap.
_HALF_STEP = 0.0762  # m. A lone record reaches this far each way, which is half of the standard six inches.
_RECORDS_PER_READ = 128  # This many records are read at a time.


def depth_cells(depths: Array) -> tuple[Array, Array]:
    """Return the top and bottom of the interval that each record represents. Gaps belong to no record.

    >>> [edge.tolist() for edge in depth_cells(np.array([1.0, 2, 3, 9, 10]))]
    [[0.5, 1.5, 2.5, 8.5, 9.5], [1.5, 2.5, 3.5, 9.5, 10.5]]
    """
    distinct, index = np.unique(depths, return_inverse=True)
    steps = np.diff(distinct)
    if not len(steps):
        return depths - _HALF_STEP, depths + _HALF_STEP
    # Each step is compared with the seven around it, since the sampling can change along the hole.
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 3, "reflect"), 7)
    median = np.maximum(np.median(nearby, axis=1), np.quantile(steps, 0.5, method="lower"))
    half = np.where(steps > _GAP_RATIO * median, median, steps) / 2
    return (distinct - np.r_[half[0], half])[index], (distinct + np.r_[half, half[-1]])[index]


def is_depth_gap(depths: Array) -> Array:
    """Return, for each step between sorted depths, whether it crosses an interval that was not logged.

    >>> is_depth_gap(np.array([1.0, 2, 3, 9, 10])).tolist()
    [False, False, True, False]
    """
    tops, bottoms = depth_cells(depths)
    return tops[1:] > bottoms[:-1] + 1e-6  # the margin allows for rounding


def pixel_rows(depths: Array, top: float | None, bottom: float | None, rows: int) -> tuple[Array, Array]:
    """Return the depth of each of ``rows`` even pixels, and the record that it shows, or -1 in a gap."""
    tops, bottoms = depth_cells(depths)
    edges = np.linspace(tops[0] if top is None else top, bottoms[-1] if bottom is None else bottom, rows + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    record = np.minimum(np.searchsorted(bottoms, centres), len(depths) - 1)
    return centres, np.where((tops[record] <= centres + 1e-6) & (centres <= bottoms[record]), record, -1)


def variable_density(
    waveforms: Data,
    receiver: int = 1,
    top: float | None = None,
    bottom: float | None = None,
    rows: int = 600,
    band: Band | None = None,
    normalise: str = "trace",
) -> xr.DataArray:
    """Return one receiver's traces as an image of the hole.

    Each row shows the nearest record, since averaging would cancel arrivals that move with depth.

    Parameters
    ----------
    waveforms
        One run.
    receiver
        The receiver's number, from 1.
    top, bottom
        In m. Default: the ends of the run.
    rows
        The image's height in pixels. At most this many records are read.
    band
        (low, high) in kHz, as for `bandpass`. Default: no filter.
    normalise
        Scale to the peak of each ``"trace"``, of each ``"depth"``, or to the typical peak of the ``"hole"``.

    Returns
    -------
    xarray.DataArray
        Relative amplitude, on ``depth`` in m and ``time`` in µs. Gaps are NaN.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> run = sw.simulate(sw.Borehole(4000, 2300, 2500)).drop_vars("depth").expand_dims(depth=[10.0, 11, 12])
    >>> image = sw.variable_density(run, top=10, bottom=12, rows=4)
    >>> image.depth.values.tolist(), abs(image).max().item()
    ([10.25, 10.75, 11.25, 11.75], 1.0)
    """
    waveforms = sorted_run(waveforms)
    top, bottom = as_number(top, "m", "top", optional=True), as_number(bottom, "m", "bottom", optional=True)
    if not isinstance(rows, int | np.integer) or rows < 0:
        raise InputError(f"rows cannot be {rows!r}. Give the image's height as a whole number, such as 600.")
    receiver = choose(receiver, waveforms.receiver.values.tolist(), "receiver")
    centres, record = pixel_rows(waveforms.depth.values, top, bottom, rows)
    needed, index_in_needed = np.unique(record[record >= 0], return_inverse=True)
    traces, column = waveforms.waveform, waveforms.get_index("receiver").get_loc(receiver)
    if normalise != "depth":  # then the other receivers need not be read
        traces, column = traces.isel(receiver=[column]), 0
    level = typical_peak(waveforms) if normalise == "hole" else 1.0
    lines = np.empty((len(needed), traces.sizes["time"]), np.float32)
    for at in range(0, len(needed), _RECORDS_PER_READ):
        block = filtered(traces.isel(depth=needed[at : at + _RECORDS_PER_READ]), band)
        lines[at : at + _RECORDS_PER_READ] = normalised(block, normalise, level)[:, column]
    image = np.full((rows, lines.shape[1]), np.nan, np.float32)
    image[record >= 0] = lines[index_in_needed]
    coords = {"depth": ("depth", centres, waveforms.depth.attrs), "time": waveforms.time}
    attrs = inherit_attrs([waveforms.attrs]) | variable_attrs("relative amplitude")
    return xr.DataArray(image, coords, ("depth", "time"), "amplitude", attrs)


def resample_to_pixels(values: xr.DataArray, top: float | None, bottom: float | None, rows: int = 600) -> xr.DataArray:
    """Resample values on (depth, anything) to an image of ``rows`` evenly spaced pixels, with NaN in gaps."""
    centres, record = pixel_rows(values.depth.values, top, bottom, rows)
    return values.isel(depth=record).assign_coords(depth=centres).where(xr.Variable("depth", record >= 0))
