"""Tying a hole to a seismic line: two-way time, and the trace that the log predicts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.history import add_assumption, add_note, merge_history, record_step, warn_problem
from ..core.metadata import Array, Attrs, Data, format_list, inherit_attrs, one_dataset, pluralize, variable_attrs
from ..core.units import magnitude, to_unit, with_units
from ..errors import InputError
from .curves import align_curves, from_logs
from .elastic import velocity_curve
from .flags import PickFlag
from .images import depth_cells
from .model.borehole import gardner_density
from .parameters import BoreholeParameters, Log
from .runs import as_number

_MIN_VP, _MAX_VP = 300.0, 10_000.0  # m/s. No rock's Vp is outside this range, which starts at about that of air.
_MIN_FREQUENCY, _MAX_FREQUENCY = 1.0, 2000.0  # Hz. Sources range from those of deep crustal surveys to boomers.
_RICKER_PERIODS = 2  # A Ricker wavelet is under 1e-15 beyond this many periods from its peak.
_STEPS_PER_PERIOD = 1000  # With this many grid steps in a period, the convolution errs by under 0.3 % of a reflection.
_STEPS_PER_SAMPLE = 64  # A wavelet that is given as samples gets this many grid steps for each.
_MAX_WAVELET_REACH = 4.0  # s. The times of a longer wavelet are surely in ms.
_MAX_DRIFT = 0.25  # Real drift is a few percent of the sonic time. One-way times given by mistake differ by 50 %.
_TIME_ROUNDING = 2e-4  # s. Exports round their times, so a time-depth curve may fall back by this much.
_DRIFT_ATTRS = variable_attrs("checkshot time minus sonic time, two-way", "s")


class _TimeDepth(NamedTuple):
    """The time-depth relation, at each depth of a log."""

    time: Array  # two-way, in s
    bridged: Array  # whether Vp is interpolated across a gap
    drift: Array | None  # s; None if there are no checkshots
    velocity: Array  # m/s, with its gaps bridged

    @property
    def start(self) -> float:
        return float(self.time[np.isfinite(self.time)][0])


class _Wavelet(NamedTuple):
    name: str
    amplitude: Callable[[Array], Array]  # at times in s
    reach: float  # s, either side of time zero
    step: float  # s, fine enough to convolve on


def two_way_time(
    log: Data | xr.DataArray, start: float | None = None, *, checkshots: xr.DataArray | None = None
) -> xr.DataArray:
    r"""Compute the time for sound to go down to each depth and back.

    .. math:: t(z) = t_0 + 2 \int_{z_0}^{z} \frac{dz'}{V_p(z')} + d(z)

    Here :math:`z_0` is the first depth with a Vp, and :math:`t_0` is ``start``. Slowness is taken to vary linearly
    across a gap. The drift :math:`d` is each checkshot's time minus the sonic time. It is linear in depth between
    checkshots, constant beyond them, and zero if there are none.

    Parameters
    ----------
    log
        Picks, or well logs with a Vp or a P slowness (such as DT or DTCO). Picks flagged as casing are left out.
    start
        The sonic time at the first depth with a Vp, in s.
        Default: 0, or with checkshots the value that makes the drift zero at the first.
    checkshots
        Two-way times on ``depth``, in s unless labelled, which the result passes through. Default: the log's own
        ``twt`` curve, if it has one and ``start`` is not given.

    Returns
    -------
    xarray.DataArray
        In s, on ``depth``; NaN above the first Vp and below the last. The coordinate ``bridged`` is True at the depths
        where Vp was interpolated. If a gap has no rows, it is True at the first row below the gap.
        With checkshots, the coordinate
        ``drift`` is in s.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> log = xr.Dataset({"vp": ("depth", [2000.0] * 3, {"units": "m/s"})}, {"depth": [0.0, 10, 20]})
    >>> sw.two_way_time(log, start=1.5).values.round(3).tolist()
    [1.5, 1.51, 1.52]
    >>> shots = xr.DataArray([1500, 1522], {"depth": [0, 20]}, attrs={"units": "ms"})
    >>> time = sw.two_way_time(log, checkshots=shots)
    >>> time.values.round(3).tolist(), time.drift.values.round(3).tolist()
    ([1.5, 1.511, 1.522], [0.0, 0.001, 0.002])
    """
    log = _sorted_log(log)
    attrs = inherit_attrs([log.attrs])
    record_step(attrs, "two_way_time", start=start, checkshots=checkshots)
    time_depth = _time_depth(log, start, checkshots, attrs)
    bridged = "depth", time_depth.bridged, variable_attrs("Vp is bridged across a gap")
    coords = {"depth": log.depth, "bridged": bridged}
    if time_depth.drift is not None:
        coords["drift"] = ("depth", time_depth.drift, _DRIFT_ATTRS)
    attrs |= variable_attrs("two-way time", "s", start=time_depth.start)
    return xr.DataArray(time_depth.time, coords, "depth", "twt", attrs)


def synthetic_seismogram(
    log: Data | xr.DataArray,
    frequency: float = 40.0,
    *,
    wavelet: xr.DataArray | ArrayLike | None = None,
    wavelet_interval: float | None = None,
    density: Log = None,
    start: float | None = None,
    interval: float | None = None,
    checkshots: xr.DataArray | None = None,
) -> xr.Dataset:
    r"""Add to a log the trace that a survey would record over it: primary reflections at normal incidence.

    .. math:: Z = \rho V_p, \qquad R = \frac{Z - Z_\mathrm{above}}{Z + Z_\mathrm{above}}, \qquad \mathrm{trace} = R * w

    Here :math:`Z` is impedance, :math:`\rho` density, :math:`R` reflectivity and :math:`w` the wavelet. They are
    convolved in two-way time, so that a rise in impedance is a positive peak.

    Parameters
    ----------
    log
        Picks, or well logs with a Vp or a P slowness.
    frequency
        The peak of the Ricker wavelet, in Hz.
    wavelet
        A wavelet to use instead of the Ricker: a DataArray on time in s, or samples centred on time zero.
    wavelet_interval
        The time between the wavelet's samples, in s.
    density
        In kg/m³; a number or a log. Default: the log's own, or else assumed from Vp by Gardner's relation.
    start, checkshots
        As for `two_way_time`. A ``twt`` curve of the log's own is used unless one of these is given.
    interval
        In s. If given, the result is instead on ``time``, sampled evenly as a seismic line is.

    Returns
    -------
    xarray.Dataset
        The log, with ``impedance`` in kg/m²/s, ``reflectivity``, ``trace``, ``twt`` in s and ``bridged``
        (see `two_way_time`), ``seismic_density`` in kg/m³ and ``density_assumed``. With checkshots, ``drift`` in s.

    Examples
    --------
    One boundary, which reflects (3000 - 2000) / (3000 + 2000):

    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> log = xr.Dataset({"vp": ("depth", [2000, 2000, 3000, 3000], {"units": "m/s"})}, {"depth": [0.0, 1, 2, 3]})
    >>> sw.synthetic_seismogram(log, density=2200).reflectivity.values.round(3).tolist()
    [0.0, 0.0, 0.2, 0.0]
    """
    log = _sorted_log(log)
    pulse = (
        _ricker(magnitude(frequency, "Hz", "frequency"))
        if wavelet is None
        else _sampled_wavelet(wavelet, wavelet_interval)
    )
    attrs = dict(log.attrs)
    record_step(attrs, "synthetic_seismogram", wavelet=pulse.name, density=density, start=start, checkshots=checkshots)
    time_depth = _time_depth(log, start, checkshots, attrs)
    time, depth, inside = time_depth.time, log.depth.values, np.isfinite(time_depth.time)
    rho, assumed = _density(log, time_depth.velocity, magnitude(density, "kg/m3", "density"), attrs)
    impedance = rho * time_depth.velocity
    below, above = impedance[inside][1:], impedance[inside][:-1]
    reflectivity, trace = np.full((2, len(depth)), np.nan)
    reflectivity[inside] = np.r_[0, (below - above) / (below + above)]
    fine_time, fine_trace = _convolve(time[inside], reflectivity[inside], pulse)
    trace[inside] = np.interp(time[inside], fine_time, fine_trace)
    attrs |= {"wavelet": pulse.name, "start_time": time_depth.start}
    variables = {
        "twt": (time, variable_attrs("two-way time", "s")),
        "bridged": (time_depth.bridged.astype("i1"), variable_attrs("1 where Vp is bridged across a gap")),
        "seismic_density": (rho, variable_attrs("density used for the impedance", "kg/m3")),
        "density_assumed": (assumed.astype("i1"), variable_attrs("1 where that density is assumed")),
        "impedance": (impedance, variable_attrs("acoustic impedance", "kg/m2/s")),
        "reflectivity": (reflectivity, variable_attrs("reflection coefficient, from the depth above")),
        "trace": (trace, variable_attrs("synthetic seismogram")),
    }
    if time_depth.drift is not None:
        variables["drift"] = (time_depth.drift, _DRIFT_ATTRS)
    elif log.get("drift", log.depth).attrs == _DRIFT_ATTRS:  # from an earlier tie, which no longer holds
        log = log.drop_vars("drift")
    result = log.drop_vars(variables.keys() & log.coords.keys()).drop_attrs(deep=False).assign_attrs(attrs)
    result = result.assign({name: ("depth", *parts) for name, parts in variables.items()})
    if interval is None:
        return result
    return _resample_in_time(result.isel(depth=inside), fine_time, fine_trace, as_number(interval, "s", "interval"))


def has_velocity(log: xr.Dataset) -> bool:
    """Test whether a log has a Vp or a P slowness that can be used."""
    try:
        return velocity_curve(log, "vp", {}) is not None
    except InputError:
        return False


def _sorted_log(log: Data | xr.DataArray) -> xr.Dataset:
    """Return a log as a Dataset on increasing depth, in m."""
    if isinstance(log, xr.DataArray):
        log = log.to_dataset(name=log.name or "vp").assign_attrs(inherit_attrs([log.attrs]))
    log = one_dataset(log)
    if not isinstance(log, xr.Dataset) or "depth" not in log.indexes or "waveform" in log:
        raise InputError("These data are not a log on depth. Give the result of slowness_log or read_logs.")
    log = with_units(log, depth="m")
    return log if log.indexes["depth"].is_monotonic_increasing else log.sortby("depth")


def _time_depth(log: xr.Dataset, start: float | None, checkshots: xr.DataArray | None, attrs: Attrs) -> _TimeDepth:
    """Integrate the slowness, and correct it to the checkshots or to the log's own time-depth curve."""
    start = magnitude(start, "s", "start")
    if not (start is None or (isinstance(start, int | float | np.number) and np.isfinite(start))):
        raise InputError(f"{start!r} is not a time. Give the two-way time at the top of the log, in s.")
    depth = log.depth.values.astype(float)
    sonic, bridged, velocity = _integrate(depth, _measured_velocity(log, attrs), attrs)
    inside, twt = np.isfinite(sonic), from_logs(log, "twt")
    if twt is not None and start is None and checkshots is None:
        checkshots = twt
        merge_history(attrs, twt.attrs)
        add_assumption(attrs, "own_time_depth", f"Two-way time follows the log's own {twt.name} curve.")
    elif twt is not None:
        given = "start" if checkshots is None else "checkshots"
        warn_problem(attrs, "time_depth_replaced", f"The log's own {twt.name} is not used, because {given}= is given.")
    if checkshots is None:
        top = f"{depth[inside][0]:.2f} m, the first depth with a Vp"
        add_note(attrs, "time_origin", f"Two-way time is {start or 0:g} s at {top}.")
        return _TimeDepth(sonic + (start or 0), bridged, None, velocity)
    shot_depth, shot_time = _usable_checkshots(checkshots, depth[inside], attrs)
    at_shots = np.interp(shot_depth, depth[inside], sonic[inside])
    start = shot_time[0] - at_shots[0] if start is None else start
    drift = np.where(inside, np.interp(depth, shot_depth, shot_time - at_shots - start), np.nan)
    time = sonic + start + drift
    _check_drift(checkshots, shot_depth, shot_time, at_shots, attrs)
    monotonic = np.maximum.accumulate(time[inside])
    if (monotonic - time[inside] > _TIME_ROUNDING).any():
        raise InputError(
            "The checkshots are so much faster than the log that time would run backward. "
            "Check that they are two-way times in s, on the same depth datum as the log."
        )
    time[inside] = monotonic
    return _TimeDepth(time, bridged, drift, velocity)


def _usable_checkshots(checkshots: xr.DataArray, depth: Array, attrs: Attrs) -> tuple[Array, Array]:
    """Return the depths and times, from the top down, of the checkshots that lie within the logged depths."""
    if not isinstance(checkshots, xr.DataArray) or "depth" not in checkshots.coords or checkshots.ndim > 1:
        raise InputError("Give the checkshots as a DataArray of two-way time on depth, as in shots['twt'].")
    shots = to_unit(with_units(checkshots, depth="m"), "s", "The checkshots' time")
    shot_depth, time = (np.atleast_1d(part.values).astype(float) for part in (shots.depth, shots))
    known = np.isfinite(shot_depth + time)
    tops, bottoms = depth_cells(depth)
    within = known & (shot_depth >= tops[0]) & (shot_depth <= bottoms[-1])
    logged = f"{depth[0]:.1f} to {depth[-1]:.1f} m, where the log has Vp"
    if not within.any():
        raise InputError(
            f"No checkshot or time-depth value lies from {logged}. "
            "Check that their depths share the log's datum, or leave them out and give start=."
        )
    if outside := (known & ~within).sum():
        warn_problem(attrs, "unused_checkshots", f"Left out {pluralize(outside, 'checkshot')} outside {logged}.")
    shot_depth, which = np.unique(shot_depth[within], return_inverse=True)
    return shot_depth, np.bincount(which, time[within]) / np.bincount(which)  # repeated shots are averaged


def _check_drift(checkshots: xr.DataArray, depth: Array, time: Array, sonic: Array, attrs: Attrs) -> None:
    """Refuse times that no rock could give, and report a drift that is too large to be real."""
    if len(depth) < 2 or not (span := sonic[-1] - sonic[0]):
        return
    elapsed, advice = time[-1] - time[0], "Check that they are two-way times, in s or labelled with their unit."
    what = f"The times of {checkshots.name or 'the checkshots'}"
    if not 2 * np.ptp(depth) / _MAX_VP <= elapsed <= 2 * np.ptp(depth) / _MIN_VP:
        raise InputError(f"{what} span {elapsed:.4g} s where the log gives {span:.4g} s. {advice}")
    if abs(elapsed / span - 1) > _MAX_DRIFT:
        warn_problem(
            attrs, "large_drift", f"{what} differ from the integrated sonic time by {elapsed / span - 1:+.0%}. {advice}"
        )


def _measured_velocity(log: xr.Dataset, attrs: Attrs) -> Array:
    """Return the rock's Vp in m/s, and NaN where there is none."""
    name = log.attrs.get("name", "This log")
    if (curve := velocity_curve(log, "vp", attrs)) is None:
        raise InputError(
            f"{name} has no Vp: no P velocity or slowness with values is among {format_list(list(log))}. "
            "Name the curve vp, or DT if it is a slowness."
        )
    velocity = curve.values.astype(float)
    names = [str(key) for key in log if str(key).lower() == "vp_flags"]  # LAS has it in capitals
    for flags in align_curves(log, names=names).values():
        cased = ((flags.fillna(0).values.astype(int) & PickFlag.CASING) > 0) & np.isfinite(velocity)
        if cased.any():
            picks = pluralize(cased.sum(), "pick")
            add_note(attrs, "casing_left_out", f"The two-way time leaves out {picks} flagged as casing.")
        velocity[cased] = np.nan
    impossible = (velocity < _MIN_VP) | (velocity > _MAX_VP)
    limits = f"{_MIN_VP:,.0f} to {_MAX_VP:,.0f} m/s"
    velocity[impossible] = np.nan
    if np.isfinite(velocity).sum() < max(2, impossible.sum()):
        raise InputError(
            f"{name} has too little Vp in open hole: {curve.name} gives {limits} at "
            f"{pluralize(np.isfinite(velocity).sum(), 'depth')}. Check its unit, and the range of depths."
        )
    if impossible.any():
        values = pluralize(impossible.sum(), "value")
        warn_problem(attrs, "impossible_velocity", f"{name}: left out {values} of {curve.name} outside {limits}.")
    return velocity


def _integrate(depth: Array, measured: Array, attrs: Attrs) -> tuple[Array, Array, Array]:
    """Return the two-way time from the top of the log, a mask of the depths in gaps, and Vp with its gaps interpolated."""
    known = np.isfinite(measured)
    slowness = np.where(known, 1 / measured, np.interp(depth, depth[known], 1 / measured[known], np.nan, np.nan))
    inside = np.isfinite(slowness)
    depths, time, bridged = depth[inside], np.full(len(depth), np.nan), inside & ~known
    time[inside] = np.r_[0, np.cumsum(np.diff(depths) * (slowness[inside][1:] + slowness[inside][:-1]))]
    tops, bottoms = (edges[inside] for edges in depth_cells(depth))
    unlogged = np.r_[0, np.maximum(tops[1:] - bottoms[:-1], 0)]
    length = unlogged.sum() + (bottoms - tops)[bridged[inside]].sum()
    bridged[inside] |= unlogged > 1e-6
    if bridged.any():
        share = f"{length:.1f} m of {depths[-1] - depths[0]:.1f} m"
        add_assumption(attrs, "bridged", f"Vp is missing over {share}. Slowness is interpolated linearly there.")
    return time, bridged, 1 / slowness


def _density(log: xr.Dataset, velocity: Array, given: Log, attrs: Attrs) -> tuple[Array, Array]:
    """Return the density in kg/m³ wherever there is a velocity, and whether it is assumed there."""
    depth, gardner = log.depth.values, gardner_density(velocity)
    curve = from_logs(log, "density") if given is None else given
    measured = BoreholeParameters(density=curve).on("density", depth)
    if isinstance(curve, xr.DataArray) and curve.ndim:
        merge_history(attrs, curve.attrs)
        if np.array_equal(curve.depth, depth):  # A depth that is given twice, at a boundary, keeps both its values.
            is_repeated = curve.indexes["depth"].duplicated(keep=False)
            measured = np.where(is_repeated & np.isfinite(measured), curve, measured)
    known = np.isfinite(measured) & np.isfinite(velocity)
    assumed = ~known & np.isfinite(velocity)
    if not known.any():
        add_assumption(attrs, "gardner_density", "Density is estimated from Vp by Gardner's relation.")
        return gardner, assumed
    if assumed.any():
        where = f"At {pluralize(assumed.sum(), 'depth')} with no measured density"
        text = f"{where}, it is estimated from Vp by Gardner's relation, scaled to match the log beside each gap."
        add_assumption(attrs, "gardner_density", text)
    # Unscaled, each change between measured and assumed density would reflect like a bed.
    scale = np.interp(depth, depth[known], (measured / gardner)[known])
    return np.where(known, measured, scale * gardner), assumed


def _ricker(frequency: float) -> _Wavelet:
    if not (isinstance(frequency, int | float | np.number) and _MIN_FREQUENCY <= frequency <= _MAX_FREQUENCY):
        raise InputError(
            f"The frequency must be a number from {_MIN_FREQUENCY:g} to {_MAX_FREQUENCY:g} Hz. Give your own wavelet as wavelet=."
        )

    def amplitude(time: Array) -> Array:
        square = (np.pi * frequency * time) ** 2
        return (1 - 2 * square) * np.exp(-square)

    period = 1 / float(frequency)
    return _Wavelet(f"Ricker, {frequency:g} Hz", amplitude, _RICKER_PERIODS * period, period / _STEPS_PER_PERIOD)


def _sampled_wavelet(wavelet: xr.DataArray | ArrayLike, interval: float | None) -> _Wavelet:
    from scipy.interpolate import CubicSpline

    advice = "Give a DataArray on increasing time in s, or samples and their wavelet_interval in s."
    try:
        values = np.asarray(wavelet, float)
        if interval is not None:
            time = magnitude(interval, "s", "wavelet_interval") * (np.arange(len(values)) - (len(values) - 1) / 2)
        elif isinstance(wavelet, xr.DataArray) and wavelet.dims[0] in wavelet.coords:
            time = to_unit(wavelet[wavelet.dims[0]], "s").values.astype(float)
        else:
            raise ValueError("its times are not known")
        if values.ndim != 1:
            raise ValueError("it is not one row of samples")
        spline = CubicSpline(time, values, extrapolate=False)
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(f"The wavelet cannot be used ({error}). {advice}") from None
    reach = float(np.abs(time).max())
    if reach > _MAX_WAVELET_REACH:
        raise InputError(f"The wavelet reaches {reach:g} s from time zero, which is too far. {advice}")
    step = float(np.median(np.diff(time))) / _STEPS_PER_SAMPLE
    return _Wavelet("the user's", lambda at: np.nan_to_num(spline(at)), reach, max(step, 1e-6))


def _bin_reflectivity(time: Array, reflectivity: Array, centres: Array, step: float) -> Array:
    """Return the reflectivity that falls within each even step of time.

    Each coefficient is spread over the time since the depth above, and none is skipped, so thin beds do not alias.
    """
    edges = np.r_[centres - step / 2, centres[-1] + step / 2]
    return np.diff(np.interp(edges, time, np.cumsum(reflectivity)))


def _convolve(time: Array, reflectivity: Array, pulse: _Wavelet) -> tuple[Array, Array]:
    """Return fine, even times that span the log, and the trace at them."""
    half = int(np.ceil(pulse.reach / pulse.step))
    fine = time[0] + pulse.step * np.arange(int((time[-1] - time[0]) / pulse.step) + 2)
    series = _bin_reflectivity(time, reflectivity, fine, pulse.step)
    samples = pulse.amplitude(pulse.step * np.arange(-half, half + 1))
    size = 2 ** int(np.ceil(np.log2(len(series) + len(samples))))
    whole = np.fft.irfft(np.fft.rfft(series, size) * np.fft.rfft(samples, size), size)
    return fine, whole[half : half + len(fine)]


def _resample_in_time(synthetic: xr.Dataset, fine_time: Array, fine_trace: Array, interval: float) -> xr.Dataset:
    """Resample a synthetic from depth to two-way time, every ``interval`` seconds."""
    twt = synthetic.twt.values
    if not 1e-6 <= interval <= twt[-1] - twt[0]:
        raise InputError(
            f"interval cannot be {interval:g}. Give it in s, from 1e-6 to the log's span of {twt[-1] - twt[0]:.4g}."
        )
    time = interval * np.arange(np.ceil(twt[0] / interval - 1e-9), np.floor(twt[-1] / interval + 1e-9) + 1)
    below = np.minimum(np.searchsorted(twt, time), len(twt) - 1)
    columns = {
        "depth": np.interp(time, twt, synthetic.depth.values),
        "bridged": synthetic.bridged.values[below],
        "density_assumed": synthetic.density_assumed.values[below],
        "impedance": np.interp(time, twt, synthetic.impedance.values),
        "reflectivity": _bin_reflectivity(twt, synthetic.reflectivity.values, time, interval),
        "trace": np.interp(time, fine_time, fine_trace),
    }
    if "drift" in synthetic:
        columns["drift"] = np.interp(time, twt, synthetic.drift.values)
    variables = {name: ("time", values, synthetic[name].attrs) for name, values in columns.items()}
    return xr.Dataset(variables, {"time": ("time", time, variable_attrs("two-way time", "s"))}, synthetic.attrs)
