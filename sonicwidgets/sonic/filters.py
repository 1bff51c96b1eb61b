"""Filtering, scaling and spectra of traces."""

import numpy as np
import xarray as xr

from ..core.history import append_step
from ..core.metadata import Array, Data, inherit_attrs, variable_attrs
from ..core.settings import choose
from ..core.units import magnitude, to_unit
from ..errors import InputError
from .runs import one_run

Band = tuple[float, float]

NULL = -999.25  # the value that logging files use for a missing sample


def sample_interval(data: xr.Dataset | xr.DataArray) -> float:
    """Return the time between samples, in µs."""
    time, name = to_unit(data["time"], "µs").values, data.attrs.get("name", "The data")
    if len(time) < 2:
        raise InputError(f"{name} has only one sample in each trace. Select a longer time window.")
    interval = float(time[-1] - time[0]) / (len(time) - 1)
    if not (interval > 0 and np.ptp(np.diff(time)) < 0.1 * interval):
        advice = "Select one unbroken stretch, or use where() to blank samples."
        raise InputError(f"{name} is not evenly sampled in increasing time. {advice}")
    return interval


def centred(traces: Array) -> Array:
    """Subtract the mean from each trace, and set missing samples to zero."""
    known = (np.abs(traces) < 1e18) & (traces != NULL)  # larger values are damage, and their squares overflow
    traces = np.where(known, traces, np.float32(0))
    mean = traces.sum(-1, keepdims=True, dtype=float) / np.maximum(known.sum(-1, keepdims=True), 1)
    return np.where(known, traces - mean.astype(traces.dtype), np.float32(0))


def bandpass(waveforms: Data, band: Band | None) -> xr.Dataset:
    """Apply a zero-phase band-pass filter.

    A fourth-order Butterworth filter runs forward and backward.

    Parameters
    ----------
    waveforms
        One run, at one depth or many.
    band
        (low, high) in kHz. A low of 0 makes a low-pass filter, and a high at the Nyquist frequency a high-pass.
        None keeps everything.

    Returns
    -------
    xarray.Dataset
        The run, with its ``waveform`` filtered. Missing samples stay missing.

    Examples
    --------
    Of two tones, at 2 and 10 kHz, only the second is left:

    >>> import sonicwidgets as sw
    >>> import numpy as np, xarray as xr
    >>> time = np.arange(0, 5000, 10.0)  # µs
    >>> tones = np.sin(2 * np.pi * time / 500) + np.sin(2 * np.pi * time / 100)
    >>> passed = sw.bandpass(xr.Dataset({"waveform": ("time", tones)}, {"time": time}), (5, 20))
    >>> sw.spectrum(passed).sel(frequency=[2, 10], method="nearest").values.round(1).tolist()
    [0.0, 1.0]
    """
    run = one_run(waveforms)
    result = run.assign(waveform=run.waveform.copy(data=filtered(run.waveform, band)))
    if band is not None:
        result.attrs = dict(run.attrs)
        append_step(result.attrs, "bandpass", band=band)
    return result


def filtered(traces: xr.DataArray, band: Band | None) -> Array:
    """Return the values that `bandpass` gives. Missing samples stay missing."""
    values, nyquist, band = traces.values, 500 / sample_interval(traces), magnitude(band, "kHz", "band")
    try:
        low, high = (0, nyquist) if band is None else map(float, band)
    except (TypeError, ValueError):
        raise InputError(f"The band cannot be {band!r}. Give (low, high) in kHz.") from None
    if low <= 0 and high >= nyquist:
        return values
    if not max(low, 0) < min(high, nyquist):
        raise InputError(f"The band {low:g}-{high:g} kHz holds nothing. Choose a range within 0-{nyquist:g} kHz.")
    from scipy.signal import butter, sosfiltfilt  # slow to import, and often not needed

    if low <= 0:
        sections = butter(4, high, "lowpass", fs=2 * nyquist, output="sos")
    elif high >= nyquist:
        sections = butter(4, low, "highpass", fs=2 * nyquist, output="sos")
    else:
        sections = butter(4, (low, high), "bandpass", fs=2 * nyquist, output="sos")
    passed = sosfiltfilt(sections, centred(values), padlen=min(30, values.shape[-1] - 1))
    return _keep_missing(values, passed)


def _keep_missing(traces: Array, processed: Array) -> Array:
    """Return the ``processed`` traces, with NaN wherever the original ones have no value."""
    return np.where(np.isfinite(traces) & (traces != NULL), processed, np.nan).astype(np.float32)


def normalised(traces: Array, per: str = "trace", level: float = 1.0) -> Array:
    """Scale traces to a peak of one per ``"trace"`` or per ``"depth"``; for ``"hole"``, divide by ``level``.

    >>> normalised(np.array([[1.0, -1.0], [4.0, -4.0], [0.0, 0.0]]), "depth").tolist()
    [[0.25, -0.25], [1.0, -1.0], [0.0, 0.0]]
    """
    values, per = centred(traces), choose(per, ("trace", "depth", "hole"), "normalise")
    axes = {"trace": (-1,), "depth": (-2, -1)}
    peak = np.abs(values).max(axes[per], keepdims=True) if per in axes else np.asarray(level)
    return _keep_missing(traces, values / np.where(peak > 0, peak, 1))


def typical_peak(waveforms: xr.Dataset) -> float:
    """Return the median peak amplitude of about 32 records along the hole, leaving out those that are all zero."""
    stride = max(1, waveforms.sizes["depth"] // 32)
    peaks = np.abs(centred(waveforms.waveform[::stride].values)).max((1, 2))
    return float(np.median(peaks[peaks > 0])) if peaks.any() else 1.0


def spectrum(waveforms: Data) -> xr.DataArray:
    r"""Return the amplitude spectrum of each trace.

    .. math:: A(f) = \frac{2}{N} \left| \sum_t x(t)\, e^{-2 \pi i f t} \right|

    Here :math:`x` is a trace of :math:`N` samples, minus its mean. A sine of amplitude 1 reads 1.

    Parameters
    ----------
    waveforms
        One run, at one depth or many.

    Returns
    -------
    xarray.DataArray
        In the traces' unit, with ``frequency`` in kHz in place of ``time``.

    Examples
    --------
    A period of 100 µs is 10 kHz:

    >>> import sonicwidgets as sw
    >>> import numpy as np, xarray as xr
    >>> time = np.arange(0, 5000, 10.0)  # µs
    >>> tone = xr.Dataset({"waveform": ("time", 3 * np.sin(2 * np.pi * time / 100))}, {"time": time})
    >>> amplitude = sw.spectrum(tone)
    >>> round(amplitude.idxmax().item(), 3), round(amplitude.max().item(), 3)
    (10.0, 3.0)
    """
    waveforms = one_run(waveforms)
    traces = waveforms.waveform
    frequency, amplitude = amplitude_spectrum(traces.values, sample_interval(traces))
    coords = {name: value for name, value in traces.coords.items() if name != "time"}
    coords["frequency"] = xr.DataArray(frequency, dims="frequency", attrs=variable_attrs("frequency", "kHz"))
    attrs = inherit_attrs([waveforms.attrs]) | variable_attrs("spectral amplitude")
    return xr.DataArray(amplitude, coords, (*traces.dims[:-1], "frequency"), "spectrum", attrs)


def amplitude_spectrum(traces: Array, dt: float) -> tuple[Array, Array]:
    """Return frequencies in kHz and the amplitudes at them, for samples ``dt`` µs apart."""
    samples = traces.shape[-1]
    return np.fft.rfftfreq(samples, dt / 1000), np.abs(np.fft.rfft(centred(traces))) * (2 / samples)
