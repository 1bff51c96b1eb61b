"""Measured dispersion: the slowness of each frequency."""

import numpy as np
import xarray as xr

from ..core.metadata import Array, Data, inherit_attrs, variable_attrs
from .conditioning import Cleaned, centred_distances, clean_traces, split_blocks
from .filters import centred, sample_interval
from .geometry import array_offsets
from .runs import at_depth, is_dipole, one_run, slowness_grid

_MIN_AMPLITUDE = 0.03  # A frequency below this fraction of the strongest one's amplitude is not measured.
_MIN_COHERENCE = 0.8  # Phases that are less coherent across the array do not belong to one wave.
_MAX_SLOWNESS = 1600  # µs/m. A monopole's grid is extended to this, for the Stoneley wave in soft rock.
_PHASE_OVER_GROUP = 0.85  # This ratio of phase to group slowness is typical, as a guided wave's energy lags its phase.
_BLOCKS, _QUIET_BLOCKS = 8, 3  # A record is cut into eight parts, of which at least three hold only noise.
_GATE_START = 0.45  # What comes before this fraction of an arrival's time is P, or noise.


def dispersion(waveforms: Data, depth: float | None = None) -> xr.Dataset:
    r"""Return the phase slowness of the strongest wave at each frequency, at one depth.

    .. math:: C(f, s) = \left| \frac{1}{n} \sum_r \frac{X_r(f)}{|X_r(f)|}\, e^{2 \pi i f s d_r} \right|^2

    Here :math:`X_r` is the spectrum at one of :math:`n` live receivers, a distance :math:`d_r` beyond the nearest.
    The slowness :math:`s` is where :math:`C` peaks. Of aliases, which stack equally well, the one that fits the
    frequency's time of arrival is kept. The method is our own.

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
    record = at_depth(one_run(waveforms), depth)
    offsets, dt = array_offsets(record), sample_interval(record)
    clean = clean_traces(record.waveform.values[None])
    traces, count = clean.traces[0], max(clean.live.sum(), 1)
    spectra = np.fft.rfft(traces)[:, 1:]
    frequency = np.fft.rfftfreq(traces.shape[1], dt / 1000)[1:]
    amplitude = np.abs(spectra).sum(0)
    if amplitude.any():
        amplitude /= amplitude.max()
    strong = amplitude > _MIN_AMPLITUDE
    fastest, *_, slowest = slowness_grid(is_dipole(record))
    grid = np.linspace(fastest, max(slowest, _MAX_SLOWNESS), 300)
    stack = _phase_coherence(spectra[:, strong], frequency[strong], grid, offsets) / count**2

    group_slowness = _arrival_time(traces, record.time.values, spectra, strong) / offsets.mean()
    spacing = np.diff(np.unique(offsets)).min()
    cycles_away = np.abs(grid - _PHASE_OVER_GROUP * group_slowness[:, None]) * frequency[strong, None] * spacing / 1000
    # Aliases are a whole cycle apart. Take the best slowness within half a cycle, and refine it with a parabola.
    best = np.clip(np.where(cycles_away < 0.5, stack, 0).argmax(1), 1, len(grid) - 2)
    left, centre, right = (stack[np.arange(len(best)), best + side] for side in (-1, 0, 1))
    peak = grid[best] + (grid[1] - grid[0]) * 0.5 * (right - left) / np.maximum(2 * centre - left - right, 1e-12)
    is_wave = (centre > _MIN_COHERENCE) & (centre >= np.maximum(left, right)) & (count > 1)
    slowness, coherence = np.full((2, len(frequency)), np.nan)
    slowness[strong], coherence[strong] = np.where(is_wave, peak, np.nan), centre
    variables = {
        "slowness": ("frequency", slowness, variable_attrs("phase slowness", "µs/m")),
        "coherence": ("frequency", coherence, variable_attrs("coherence of phase")),
        "amplitude": ("frequency", amplitude, variable_attrs("relative amplitude")),
    }
    coords = {"frequency": ("frequency", frequency, variable_attrs("frequency", "kHz"))}
    depth_coord = {"depth": record.depth.variable} if "depth" in record.coords else {}
    return xr.Dataset(variables, coords | depth_coord, inherit_attrs([record.attrs]))


def _phase_coherence(spectra: Array, frequency: Array, slowness: Array, offsets: Array) -> Array:
    """Return the power of the receivers' stacked phases, on (frequency, slowness)."""
    angles = 2e-3 * np.pi * frequency[:, None, None] * slowness[:, None] * (offsets - offsets.min())
    angles = angles.astype(np.float32)
    phases = (spectra / np.maximum(np.abs(spectra), 1e-30)).T[:, None]
    return np.abs(((np.cos(angles) + 1j * np.sin(angles)) * phases).sum(-1)) ** 2


def _arrival_time(traces: Array, time: Array, spectra: Array, wanted: Array) -> Array:
    """Return the centre in time of the energy at each ``wanted`` frequency, over all receivers."""
    unweighted, time_weighted = spectra[:, wanted], np.fft.rfft(traces * time)[:, 1:][:, wanted]
    return (time_weighted * unweighted.conj()).real.sum(0) / (np.abs(unweighted) ** 2).sum(0)


def phase_slowness(
    clean: Cleaned,
    offsets: Array,
    dt: float,
    frequency: Array,
    slowness: Array,
    time: Array,
    has_quiet: bool = True,
) -> tuple[Array, Array]:
    """Return one arrival's phase slowness and its standard error, in µs/m on (depth, frequency).

    ``slowness`` and ``time`` (µs from the first sample) say roughly where the arrival is at each depth.
    ``has_quiet`` says that the record outlasts the waves, so that its noise can be measured.
    """
    distance, live = offsets - offsets.min(), clean.live[..., None]
    guess, omega = np.nan_to_num(slowness), 2e-3 * np.pi * frequency
    arrival = np.nan_to_num(time)[:, None] + guess[:, None] * distance
    spectra = _gated_spectra(clean, dt, frequency, arrival)

    # Fit a line to phase against distance. Each iteration removes the moveout found so far, so that no phase wraps.
    count = np.maximum(live.sum(1, keepdims=True), 1)
    from_centre = centred_distances(distance, clean.live)[1][..., None]
    sum_of_squares = np.maximum((from_centre**2).sum(1), 1e-9)
    fitted = np.repeat(guess[:, None], len(omega), axis=1)
    for _ in range(3):
        aligned = spectra * np.exp(1j * omega * fitted[:, None] * from_centre)
        residual = np.where(live, np.angle(aligned * aligned.sum(1, keepdims=True).conj()), 0)
        slope = (residual * from_centre).sum(1) / sum_of_squares
        fitted = fitted - slope / omega
    scatter = ((residual - slope[:, None] * from_centre) ** 2).sum(1) / np.maximum(count[:, 0] - 2, 1)
    if has_quiet:  # Noise that travels along the array shifts the phase smoothly, so the scatter misses it.
        signal = (abs(spectra) ** 2).sum(1) / count[:, 0] + 1e-30
        scatter = np.maximum(scatter, 2 * _coherent_noise(clean, dt, frequency) / signal)
    known = np.isfinite(slowness)[:, None]
    return np.where(known, fitted, np.nan), np.where(known, np.sqrt(scatter / sum_of_squares) / omega, np.nan)


def _gated_spectra(clean: Cleaned, dt: float, frequency: Array, arrival: Array) -> Array:
    """Return the spectra, on (depth, receiver, frequency), of a wave that comes at ``arrival`` µs, on (depth, receiver)."""
    times = np.arange(clean.traces.shape[2], dtype=np.float32) * np.float32(dt)
    centre = arrival.astype(np.float32)[..., None]
    # The time gate opens over one period of the highest frequency, starting 1.5 periods early.
    opens = (times - _GATE_START * centre + np.float32(1500 / frequency[-1])) * np.float32(frequency[-1] / 1000)
    # A late arrival runs off the end of the farthest trace, so every trace is cut at that same point of the wave.
    ends = times[clean.last_sample, None, None] - (centre.max(1, keepdims=True) - centre)
    closes = (ends - times) * np.float32(frequency[0] / 1000)
    gated = clean.traces * np.clip(opens, 0, 1) * np.clip(closes, 0, 1)
    return _spectra(gated, dt, frequency)


def _coherent_noise(clean: Cleaned, dt: float, frequency: Array) -> Array:
    """Return the spectral power, on (depth, frequency), that neighbouring receivers share in the record's quietest parts."""
    samples = clean.traces.shape[2]
    taper = np.hanning(max(samples // _BLOCKS, 3)).astype(np.float32)
    parts = _spectra(centred(split_blocks(clean.traces, len(taper))) * taper, dt, frequency)
    shared = (parts[:, 1:] * parts[:, :-1].conj()).mean(1)  # (depth, part, frequency)
    power = (abs(parts) ** 2).sum(1)
    power[np.all(split_blocks(clean.padded, len(taper)).any(3), 1)] = np.inf
    quiet = np.take_along_axis(shared, power.argsort(1)[:, :_QUIET_BLOCKS], 1)
    return abs(quiet.mean(1)) * samples / (taper**2).sum()


def _spectra(traces: Array, dt: float, frequency: Array) -> Array:
    """Return the Fourier transform along the last axis, at a few frequencies in kHz."""
    angle = 2e-3 * np.pi * frequency[:, None] * dt * np.arange(traces.shape[-1])
    real, imaginary = (np.einsum("...t,ft->...f", traces, wave(angle).astype(np.float32)) for wave in (np.cos, np.sin))
    return real - 1j * imaginary
