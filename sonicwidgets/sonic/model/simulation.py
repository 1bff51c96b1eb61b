"""Full waveforms of a borehole, by discrete wavenumber summation. The formulation is our own."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from ...core.metadata import Array, variable_attrs
from ...core.settings import choose
from ...errors import InputError
from ..geometry import with_offsets
from ..runs import as_number, label_waveform
from .borehole import Borehole, bessel_k_ratio, checked_borehole, mode_slowness, wall_response


class Source(NamedTuple):
    order: int  # 0 for a monopole, 1 for a dipole
    frequency: float  # the default, in kHz
    dt: float  # µs between samples


SOURCES = {"mono": Source(0, 9.0, 10.0), "udip": Source(1, 2.2, 40.0), "ldip": Source(1, 0.8, 40.0)}
_SAMPLES = 512  # A DSI's trace has this many.
_MAX_FREQUENCY_RATIO = 3.7  # A Ricker wavelet holds nothing above this multiple of its peak frequency.
_DELAY_PERIODS = 1.2  # The wavelet peaks this many periods after time zero, so that it starts from rest.
_MAX_CYCLES_PER_SAMPLE = 0.2  # The source's period must span at least five samples.
_CHUNK_SIZE = 8192  # This many values stay in the processor's cache.
# The imaginary part of the frequency damps the padded record by exp(-_DAMPING), or about 1/1000. That moves the poles
# off the real axis, and weakens what wraps round in time.
_DAMPING = 2.2 * np.pi


def full_waveforms(
    hole: Borehole,
    order: int,
    frequency: float,
    offsets: Array,
    dt: float,
    samples: int,
    q: tuple[float, float] = (60, 40),
) -> Array:
    """Compute the traces on the hole's axis, on (receiver, time), scaled to a peak of one.

    The source is a Ricker wavelet of ``frequency`` kHz that peaks 1.2 periods after time zero. ``offsets`` are in m,
    ``dt`` is in µs, and ``q`` holds the rock's quality factors for P and S.
    """
    if hole.tool_radius:
        raise InputError("Waveforms cannot be simulated with a tool in the hole. Leave tool_radius at 0.")
    padded = samples + samples // 4  # a quarter more, against wrap-around
    duration, peak_omega = padded * dt * 1e-6, 2e3 * np.pi * frequency
    # The sum repeats the source along the hole, so far away that P from a copy arrives 5 % after the record ends.
    # That spacing is rounded up to a power of 1.25, so that similar rocks share one cached result of `_fluid_waves`.
    source_spacing = 1.25 ** np.ceil(np.log(1.05 * hole.vp * samples * dt * 1e-6 + offsets.max()) / np.log(1.25))
    max_omega = min(_MAX_FREQUENCY_RATIO * peak_omega, 1e6 * np.pi / dt)
    fluid = _fluid_waves(order, float(source_spacing), duration, max_omega, hole.radius, hole.fluid_speed)
    omega = fluid.omega
    reflected = _reflected(hole, order, fluid, peak_omega, q)
    reflected[:, 0] /= 2  # the trapezium rule
    along = np.cos(np.outer(offsets, fluid.k))
    real, imaginary = (np.einsum("fk,rk->fr", part.copy(), along) for part in (reflected.real, reflected.imag))
    phase = 1j * omega[:, None] * offsets / hole.fluid_speed
    direct = np.exp(phase) * (1 / offsets if order == 0 else (1 - phase) / offsets**3)
    ratio = omega / peak_omega
    source = ratio**2 * np.exp(-(ratio**2) + 2j * _DELAY_PERIODS * np.pi * ratio)
    spectrum = source[:, None] * (direct + 4 / source_spacing * (real + 1j * imaginary))
    traces = np.fft.irfft(spectrum.conj().T, padded)[:, :samples] * np.exp(_DAMPING * np.arange(samples) / padded)
    return (traces / np.abs(traces).max()).astype(np.float32)


class _FluidWaves(NamedTuple):
    """The outgoing and standing waves in the fluid at the wall, for each frequency (row) and wavenumber (column)."""

    omega: Array
    k: Array
    rows: Array  # Only these (row, column) pairs matter. Each field below has one value for each pair.
    columns: Array
    outgoing: Array
    outgoing_slope: Array
    standing: Array
    standing_slope: Array


def _reflected(hole: Borehole, order: int, fluid: _FluidWaves, peak_omega: float, q: tuple[float, float]) -> Array:
    """Return the standing wave that the wall sends back for each outgoing one, on (frequency, wavenumber)."""
    # Constant Q, in the causal form; the velocities given hold at the source's frequency, `peak_omega`.
    loss = np.log(-1j * fluid.omega / peak_omega) / np.pi
    vp, vs = hole.vp * (1 + loss / q[0]), hole.vs * (1 + loss / q[1])
    reflected = np.zeros((len(fluid.omega), len(fluid.k)), complex)
    for start in range(0, len(fluid.rows), _CHUNK_SIZE):
        piece = slice(start, start + _CHUNK_SIZE)
        rows, columns = fluid.rows[piece], fluid.columns[piece]
        stress, inertia = wall_response(
            order, fluid.k[columns], fluid.omega[rows], hole._replace(vp=vp[rows], vs=vs[rows])
        )
        outgoing = stress * fluid.outgoing_slope[piece] + inertia * fluid.outgoing[piece]
        standing = stress * fluid.standing_slope[piece] + inertia * fluid.standing[piece]
        reflected[rows, columns] = -outgoing / standing
    return reflected


@lru_cache(maxsize=4)
def _fluid_waves(
    order: int, source_spacing: float, duration: float, max_omega: float, radius: float, velocity: float
) -> _FluidWaves:
    omega = (np.arange(0, max_omega, 2 * np.pi / duration)) + 1j * _DAMPING / duration
    max_k = np.hypot(omega.real / velocity, 8 / radius)  # Beyond this, a wave decays by exp(-8) before the wall.
    k = np.arange(0, max_k[-1], 2 * np.pi / source_spacing)
    rows, columns = np.nonzero(k <= max_k[:, None])
    radial = np.sqrt(k[columns] ** 2 - (omega[rows] / velocity) ** 2)
    x = radial * radius
    i0, i1, ratio = scipy.special.ive(0, x), scipy.special.ive(1, x), bessel_k_ratio(x)
    k0 = np.exp(-2 * x.real) / x / (i0 * ratio + i1) * (radial**2 / 2 if order else 1)  # by the Wronskian
    k1 = k0 * ratio
    if order == 0:
        return _FluidWaves(omega, k, rows, columns, k0, radial * -k1, i0, radial * i1)
    return _FluidWaves(omega, k, rows, columns, k1, radial * (-k0 - k1 / x), i1, radial * (i0 - i1 / x))


def simulate(
    hole: Borehole, mode: str = "mono", frequency: float | None = None, noise: float = 0.0, seed: int = 0
) -> xr.Dataset:
    """Simulate what a DSI tool would record at one depth of a hole.

    The waves are summed over wavenumber, for a Ricker source that peaks 1.2 periods after time zero, in rock with
    a Q of 60 for P and 40 for shear.

    Parameters
    ----------
    hole
        A `Borehole`, with no tool in it.
    mode
        ``"mono"``, ``"udip"`` or ``"ldip"``: the monopole, or the upper or lower dipole.
    frequency
        The source's peak frequency, in kHz. Default: 9, 2.2 or 0.8, by mode.
    noise
        The standard deviation of the added noise, as a fraction of the largest amplitude.
    seed
        The seed of the random noise.

    Returns
    -------
    xarray.Dataset
        ``waveform``, with a peak of one before the noise, on ``receiver`` and ``time`` in µs; and ``offset`` in m.
        It is marked as simulated.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> record = sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500))
    >>> dict(record.waveform.sizes), record.attrs["simulated"]
    ({'receiver': 8, 'time': 512}, True)
    """
    order, default_frequency, dt = SOURCES[choose(mode, SOURCES, "mode")]
    frequency = as_number(frequency, "kHz", "frequency", optional=True)
    frequency = default_frequency if frequency is None else frequency
    hole = checked_borehole(hole)
    max_khz = 1000 * _MAX_CYCLES_PER_SAMPLE / dt
    is_rock = 150 <= hole.vs <= hole.vp / 1.2 and hole.vp <= 9000
    if not (is_rock and 0.03 <= hole.radius <= 0.6 and 0.2 < frequency < max_khz):
        raise InputError(
            f"{hole} at {frequency} kHz cannot be simulated. Keep vs over 150 m/s and under vp / 1.2, vp under 9000 m/s, "
            f"the radius from 0.03 to 0.6 m, and the frequency over 0.2 and under {max_khz:g} kHz."
        )
    coords = {
        "depth": ((), 0.0, variable_attrs("depth", "m")),
        "receiver": np.arange(1, 9),
        "time": ("time", dt * np.arange(_SAMPLES), variable_attrs("time since the source fired", "µs")),
    }
    attrs = {"name": "What-if borehole", "tool": "DSI", "mode": mode, "simulated": True, "frequency_khz": frequency}
    record = with_offsets(xr.Dataset(coords=coords, attrs=attrs | hole._asdict()), None)
    traces = full_waveforms(hole, order, frequency, record.offset.values, dt, _SAMPLES)
    traces += as_number(noise, "1", "noise") * np.random.default_rng(seed).standard_normal(traces.shape, np.float32)
    return label_waveform(record.assign(waveform=(("receiver", "time"), traces, variable_attrs("amplitude"))))


def expected_arrivals(hole: Borehole, record: xr.Dataset) -> dict[str, tuple[float, float]]:
    """For each wave that exists, return its time at the nearest receiver in µs and its slowness in µs/m, by theory."""
    khz, order = record.attrs["frequency_khz"], SOURCES[record.attrs["mode"]].order
    offset, fluid = float(record.offset.min()), 1e6 / hole.fluid_speed
    delay = 1000 * _DELAY_PERIODS / khz
    # A guided wave is strongest below the source's frequency.
    if order == 0:
        head_waves, guided, strongest_khz = {"P": 1e6 / hole.vp, "S": 1e6 / hole.vs}, "Stoneley", 0.5 * khz
    else:
        head_waves, guided, strongest_khz = {"P": 1e6 / hole.vp}, "flexural", 0.7 * khz
    arrivals = {}
    for name, slowness in head_waves.items():
        if slowness < fluid:
            in_fluid = 2 * hole.radius * np.sqrt(fluid**2 - slowness**2)
            arrivals[name] = float(delay + offset * slowness + in_fluid), slowness
    slowness = float(mode_slowness(order, strongest_khz, hole))
    if np.isfinite(slowness):
        arrivals[guided] = delay + offset * slowness, slowness
    return {name: (time, slowness) for name, (time, slowness) in arrivals.items() if time < record.time[-1]}
