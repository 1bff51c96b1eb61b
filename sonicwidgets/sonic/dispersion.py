"""Measured dispersion: the slowness of each frequency."""

import numpy as np
import xarray as xr

from ..metadata import Array, Data, described, inherited, one_dataset
from .conditioning import Cleaned, cleaned
from .filters import sample_interval
from .geometry import array_offsets
from .runs import at_depth, is_dipole, slowness_grid


def dispersion(waveforms: Data, depth: float | None = None) -> xr.Dataset:
    r"""The phase slowness of the strongest wave at each frequency, at one depth.

    .. math:: C(f, s) = \left| \frac{1}{n} \sum_r \frac{X_r(f)}{|X_r(f)|}\, e^{2 \pi i f s d_r} \right|^2

    Here :math:`X_r` is the spectrum at one of :math:`n` live receivers, a distance :math:`d_r` beyond the nearest.
    The slowness :math:`s` is where :math:`C` peaks. Of aliases, which stack equally well, the one that fits the
    frequency's time of arrival is kept.

    Parameters
    ----------
    waveforms
        One run.
    depth
        In m; the nearest record is used. Default: the middle one.

    Returns
    -------
    xarray.Dataset
        On ``frequency`` in kHz: ``slowness`` in µs/m, and ``coherence`` and ``amplitude`` from 0 to 1.
        Weak and incoherent frequencies have a slowness of NaN.

    Examples
    --------
    The flexural wave is measured within 2 % of theory:

    >>> import sonicwidgets as sw
    >>> rock = sw.Borehole(vp=2200, vs=800, density=2000)
    >>> point = sw.dispersion(sw.simulate(rock, "udip")).sel(frequency=2, method="nearest")
    >>> bool(abs(point.slowness / sw.mode_slowness(1, point.frequency, rock) - 1) < 0.02)
    True
    """
    waveforms = one_dataset(waveforms)
    frame = at_depth(waveforms, depth)
    offsets, dt = array_offsets(frame), sample_interval(frame)
    clean = cleaned(frame.waveform.values[None])
    traces, count = clean.traces[0], max(clean.live.sum(), 1)
    spectra = np.fft.rfft(traces)[:, 1:]
    frequency = np.fft.rfftfreq(traces.shape[1], dt / 1000)[1:]
    amplitude = np.abs(spectra).sum(0) / (np.abs(spectra).sum(0).max() or 1)
    strong = amplitude > 0.03
    kept, grid = spectra[:, strong], slowness_grid(is_dipole(frame))
    grid = np.linspace(grid[0], max(grid[-1], 1600), 300)
    turns = (2e-3 * np.pi * frequency[strong, None, None] * grid[:, None] * (offsets - offsets.min())).astype(
        np.float32
    )
    unit = (kept / np.maximum(np.abs(kept), 1e-30)).T[:, None]
    stack = np.abs(((np.cos(turns) + 1j * np.sin(turns)) * unit).sum(-1)) ** 2 / count**2
    timed = np.fft.rfft(traces * frame.time.values)[:, 1:][:, strong]
    arrival = (timed * kept.conj()).real.sum(0) / (np.abs(kept) ** 2).sum(0) / offsets.mean()
    near = np.abs(grid - 0.85 * arrival[:, None]) * frequency[strong, None] * np.diff(np.unique(offsets)).min() < 500
    best = np.clip((stack * near).argmax(1), 1, len(grid) - 2)
    left, centre, right = (stack[np.arange(len(best)), best + side] for side in (-1, 0, 1))
    peak = grid[best] + (grid[1] - grid[0]) * 0.5 * (right - left) / np.maximum(2 * centre - left - right, 1e-12)
    slowness, coherence = np.full((2, len(frequency)), np.nan)
    slowness[strong] = np.where((centre > 0.8) & (centre >= np.maximum(left, right)) & (count > 1), peak, np.nan)
    coherence[strong] = centre
    variables = {
        "slowness": ("frequency", slowness, described("phase slowness", "µs/m")),
        "coherence": ("frequency", coherence, described("coherence of phase")),
        "amplitude": ("frequency", amplitude, described("relative amplitude")),
    }
    coords = {"frequency": ("frequency", frequency, described("frequency", "kHz")), "depth": frame.depth.variable}
    return xr.Dataset(variables, coords, inherited([frame.attrs]))


def phase_slowness(
    clean: Cleaned, offsets: Array, dt: float, frequency: Array, slowness: Array, time: Array
) -> tuple[Array, Array]:
    """One arrival's phase slowness and its standard error, in µs/m on (depth, frequency).

    ``slowness`` and ``time`` (µs from the first sample) say roughly where the arrival is at each depth.
    """
    distance, live = offsets - offsets.min(), clean.live[..., None]
    guess, times = np.nan_to_num(slowness), np.arange(clean.traces.shape[2], dtype=np.float32) * np.float32(dt)
    # What comes before half the arrival's time is P, or noise.
    centre = (np.nan_to_num(time)[:, None] + guess[:, None] * distance).astype(np.float32)[..., None]
    opens = np.clip((times - 0.45 * centre + np.float32(1500 / frequency[-1])) * np.float32(frequency[-1] / 1000), 0, 1)
    # A late arrival runs off the end of the farthest record, so every receiver is cut at that same point of it.
    ends = times[-1] - (centre.max(1, keepdims=True) - centre)
    gated = clean.traces * opens * np.clip((ends - times) * np.float32(frequency[0] / 1000), 0, 1)
    omega = 2e-3 * np.pi * frequency
    real, imaginary = (
        np.einsum("drt,ft->drf", gated, part(omega[:, None] * times).astype(np.float32)) for part in (np.cos, np.sin)
    )
    spectra = real - 1j * imaginary
    count = np.maximum(live.sum(1, keepdims=True), 1)
    arm = (distance[:, None] - (live * distance[:, None]).sum(1, keepdims=True) / count) * live
    spread = np.maximum((arm**2).sum(1), 1e-9)
    found = guess[:, None] + 0 * omega
    for _ in range(3):
        aligned = spectra * np.exp(1j * omega * found[:, None] * arm)
        residual = np.angle(aligned * aligned.sum(1, keepdims=True).conj()) * live
        slope = (residual * arm).sum(1) / spread
        found = found - slope / omega
    scatter = ((residual - slope[:, None] * arm) ** 2).sum(1) / np.maximum(count[:, 0] - 2, 1)
    known = np.isfinite(slowness)[:, None]
    return np.where(known, found, np.nan), np.where(known, np.sqrt(scatter / spread) / omega, np.nan)
