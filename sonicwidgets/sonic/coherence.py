"""Slowness-time coherence, or semblance. The step from one window to the next is called a hop."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.metadata import Data, inherit_attrs, variable_attrs
from ..core.units import magnitude
from ..errors import InputError
from .conditioning import clean_traces, evenly_spaced_records, map_chunks, peak_amplitude, pulse_period
from .filters import sample_interval
from .geometry import array_offsets
from .runs import as_number, is_dipole, mode_of, one_run, slowness_grid

WINDOW_PERIODS = 2  # The default window is this many periods of the pulse.
_HOPS_PER_WINDOW = 6  # This is approximate, since a hop is a power of two samples, which is the quickest to sum.


def window_layout(length: float, samples: int, hop: int | None = None) -> tuple[int, int]:
    """Return the hop, which is the step between windows in samples, and the number of hops in about ``length``."""
    length = min(max(length, 2), samples)
    hop = min(hop or 2 ** max(0, round(np.log2(length / _HOPS_PER_WINDOW))), samples)
    return hop, max(1, min(round(length / hop), samples // hop))


def default_window(waveforms: xr.Dataset) -> float:
    """Return the default window length, which is two periods of the pulse, in µs."""
    period = pulse_period(
        clean_traces(evenly_spaced_records(waveforms)).traces, first_arrival=mode_of(waveforms) == "mono"
    )
    return WINDOW_PERIODS * period * sample_interval(waveforms)


def coherence(
    waveforms: Data | xr.DataArray,
    slowness: ArrayLike | None = None,
    window: float | None = None,
    step: float | None = None,
) -> xr.DataArray:
    r"""Compute semblance, from 0 to 1: how alike the receivers' traces are along each straight moveout.

    .. math:: C(s, T) = \frac{\sum_t \left[\sum_r x_r(t + s\,d_r)\right]^2}{n \sum_t \sum_r x_r(t + s\,d_r)^2}

    Here :math:`s` is slowness, :math:`t` runs over a window about the time :math:`T`, and :math:`x_r` is the trace of
    one of the :math:`n` live receivers, a distance :math:`d_r` beyond the nearest. Dead and very noisy receivers are
    left out. Shifts are made to 1/32 of a sample. This is the slowness-time coherence of Kimball and Marzetta (1984,
    Geophysics 49, 274-281), cited here from the fwap package.

    Parameters
    ----------
    waveforms
        One run, at one depth or many.
    slowness
        The slownesses to try, in µs/m. Default: 200 values over the mode's range.
    window
        The window's length, in µs. Default: two periods of the pulse.
    step
        The time between windows, in µs. Default: about a sixth of the window.

    Returns
    -------
    xarray.DataArray
        On (..., ``slowness``, ``time``), where time is the window's centre at the nearest receiver, in µs.

    Examples
    --------
    P at 4000 m/s has a slowness of 250 µs/m, and has reached the nearest receiver by 950 µs.

    >>> import sonicwidgets as sw
    >>> record = sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500))
    >>> trials = sw.coherence(record, slowness=[150, 200, 250, 300, 350])
    >>> float(trials.sel(time=950, method="nearest").idxmax())
    250.0
    """
    from .kernels import FrameBuffers, semblance_maps  # Numba is slow to import

    waveforms = one_run(waveforms)
    slowness = magnitude(slowness, "µs/m", "slowness")
    window, step = as_number(window, "µs", "window", optional=True), as_number(step, "µs", "step", optional=True)
    offsets, dt = array_offsets(waveforms), sample_interval(waveforms)
    grid = slowness_grid(is_dipole(waveforms)) if slowness is None else np.array(slowness, ndmin=1)
    if grid.dtype.kind not in "fiu" or not ((grid >= 0) & (grid < 1e5)).all():
        raise InputError(
            "These slownesses cannot be tried. Give numbers that are not negative, and under 100,000 µs/m."
        )
    grid = grid.astype(float)
    if any(value is not None and value <= 0 for value in (window, step)):
        raise InputError("The window and step must be positive. Give them in µs.")
    traces = waveforms.waveform if "depth" in waveforms.dims else waveforms.waveform.expand_dims("row")
    traces = traces.transpose(..., "receiver", "time")
    samples, hop = traces.shape[2], None if step is None else round(np.clip(step / dt, 1, traces.shape[2]))
    hop, hops_per_window = window_layout((window or default_window(waveforms)) / dt, samples, hop)
    starts = hop * np.arange(samples // hop - hops_per_window + 1)
    values = np.empty((len(traces), len(grid), len(starts)), np.float32)

    def fill(rows: slice) -> None:
        clean = clean_traces(traces.variable[rows].values)
        frame = FrameBuffers.empty(offsets - offsets.min(), grid / dt, hop, hops_per_window, samples)
        semblance_maps(clean.traces, clean.live, peak_amplitude(clean.traces).astype(float), frame, values[rows])

    list(map_chunks(fill, len(traces)))
    time = waveforms.time.values[0] + dt * (starts + (hop * hops_per_window - 1) / 2)
    coords: dict[str, object] = {
        "slowness": ("slowness", grid, variable_attrs("slowness", "µs/m")),
        "time": ("time", time, variable_attrs("window centre at the nearest receiver", "µs")),
    }
    if "depth" in waveforms.coords:
        coords["depth"] = waveforms.depth.variable
    attrs = inherit_attrs([waveforms.attrs]) | variable_attrs("coherence", window=hop * hops_per_window * dt)
    if "depth" in waveforms.dims:
        return xr.DataArray(values, coords, ("depth", "slowness", "time"), "coherence", attrs)
    return xr.DataArray(values[0], coords, ("slowness", "time"), "coherence", attrs)
