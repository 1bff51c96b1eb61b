"""The filters that take the heave out of a gravimeter's readings."""

import numpy as np
import scipy
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from ...core.metadata import Array
from ...core.settings import Setting
from ...errors import InputError
from ..series import MAD_TO_SD, dilate_mask, rows_after_gaps, sampling_interval, seconds
from ..settings import REDUCTION_SETTINGS
from ..variables import non_negative

# The filter widths that a slider offers, in s. The steps are finest below a minute, where the waves disappear.
WIDTHS = (0, 5, 10, 15, 20, 25, 30, 35, 40, 50, 60, 90, 120, 180, 240, 300, 360, 420, 480, 600, 720, 900)
WIDEST = int(REDUCTION_SETTINGS["first_filter"].bounds[1])
_OUTLIER_SD = 2.5  # An outlier lies this many robust standard deviations from its window's median, as in GMT.
_MIN_GAP_S = 45  # A shorter time step is not a gap: `check_meter` leaves one where the clock jumped.
_BLOCK = Setting("block", "block", "The number of samples in each mean.", bounds=(1, np.inf), default=1)
_CHUNK = 4096  # This many windows are sorted at once, to bound the memory.


def gaussian_filter(values: xr.DataArray, width: float, robust: bool = False, block: int = 1) -> xr.DataArray:
    r"""Smooth evenly sampled values with a Gaussian window.

    .. math:: w(t) \propto e^{-18\, (t / W)^2}, \qquad |t| \le W / 2

    Here :math:`w` is the weight at a time :math:`t` from the middle. The width :math:`W` is six standard deviations,
    as in GMT.

    Parameters
    ----------
    values
        Any quantity, evenly spaced in time.
    width
        The full width of the window, in s, from 0 to 7200.
    robust
        True counts values more than 2.5 robust standard deviations from the window's median as that median.
        Default: False.
    block
        Outliers are judged on means of this many samples, which is much faster, and loses nothing if the values are
        already smooth over that many. Default: 1.

    Returns
    -------
    xarray.DataArray
        At the same times and in the same unit. It is empty wherever the window reaches an end, a NaN, or a gap
        of over 45 s between records.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import numpy as np
    >>> import xarray as xr
    >>> time = xr.date_range("1999-06-18", periods=600, freq="s")
    >>> readings = xr.DataArray(20 + 1000 * np.sin(np.arange(600)), {"time": time})  # 20 mGal under a swell
    >>> smooth = sw.gaussian_filter(readings, 360)
    >>> round(smooth[300].item()), smooth[0].item()
    (20, nan)
    """
    width = non_negative(width, "width", "s")
    if width > WIDEST:
        raise InputError(f"A filter {width:g} s wide cannot be used. Give seconds, from 0 to {WIDEST}.")
    if getattr(values, "dims", ()) != ("time",):
        raise InputError("The filter takes one variable on time, such as cruise.faa.")
    times, block = seconds(values), int(_BLOCK.validate(block))
    step = sampling_interval(times)
    if not step > 0:
        raise InputError("The filter needs increasing times. Sort the records with sortby('time').")
    half_width, data = int(width / step / 2 + 0.01), values.values  # The 0.01 allows for jitter in the step.
    missing = np.isnan(data)
    if not half_width or missing.all():
        return values
    level = data[missing.argmin()]  # Subtracting the first value keeps the sums small and precise.
    data = np.where(missing, 0, data.astype(float, copy=False) - level)
    smooth = _convolve(data, _weights(half_width, width / step))
    if robust and half_width >= block and len(data) > 2 * (half_width + block):
        smooth += _outlier_correction(data, _weights(half_width // block, width / step / block), block)
    smooth[dilate_mask(missing, half_width)] = np.nan
    for row in (0, *rows_after_gaps(times, _MIN_GAP_S), len(data)):
        smooth[max(row - half_width, 0) : row + half_width] = np.nan
    return values.copy(deep=False, data=smooth + level)


def _weights(half_width: int, width: float) -> Array:
    """Return Gaussian weights that sum to 1. Both widths are in samples."""
    weights = np.exp(-18 * (np.arange(-half_width, half_width + 1) / width) ** 2)  # The width is 6 sd, and 18 is 6²/2.
    return weights / weights.sum()


def _convolve(data: Array, weights: Array) -> Array:
    """Convolve by overlap-save. Importing `scipy.signal` for this would take longer than filtering a cruise."""
    size, half_width = 2 ** int(np.log2(16 * len(weights))), len(weights) // 2
    pieces = sliding_window_view(np.pad(data, (half_width, size)), size)[:: size - 2 * half_width]
    smoothed = scipy.fft.irfft(scipy.fft.rfft(pieces) * scipy.fft.rfft(weights, size))
    return smoothed[:, 2 * half_width :].ravel()[: len(data)]


def _outlier_correction(data: Array, weights: Array, block: int) -> Array:
    """Return what to add to the plain filter's result, so that each outlier counts as its window's median."""
    means, middle = data[: len(data) // block * block].reshape(-1, block).mean(axis=1), len(weights) // 2
    windows = sliding_window_view(means, len(weights))
    corrections = np.empty(len(windows))
    for at in range(0, len(windows), _CHUNK):
        chunk = windows[at : at + _CHUNK]
        residual = (chunk - np.sort(chunk)[:, middle, None]).astype(np.float32)
        limit = np.float32(_OUTLIER_SD * MAD_TO_SD) * np.sort(np.abs(residual))[:, middle, None]
        residual[np.abs(residual) <= limit] = 0
        corrections[at : at + _CHUNK] = np.einsum("wk,k->w", residual, -weights.astype(np.float32))
    centres = block * (middle + np.arange(len(windows))) + (block - 1) / 2
    return np.interp(np.arange(len(data)), centres, corrections)
