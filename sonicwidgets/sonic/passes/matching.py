"""Matching two passes in depth."""

import numpy as np
import pandas as pd
import xarray as xr

from ...core.history import add_assumption, append_step, warn_problem
from ...core.metadata import Array, Attrs, Data, inherit_attrs, one_dataset, variable_attrs
from ...core.settings import suggest
from ...core.units import with_units
from ...errors import InputError
from ..curves import align_curves
from ..runs import as_number
from .stretch import LogCurve, Stretch, find_stretch

_TREND_LENGTH = 20.0  # m. A longer variation is compaction, which says nothing of the shift.
_MIN_CORRELATION = 0.5  # Logs that correlate less at the best shift do not match.
_MIN_SAMPLES = 20  # Fewer samples correlate by chance.
_LAGS_PER_STEP = 4  # This many shifts are tried from one sample to the next, so that the peak is smooth.


def match_passes(
    reference: Data, other: Data, curve: str = "vp", max_shift: float = 5.0, stretch: bool = False
) -> xr.Dataset:
    """Find the shift to add to one log's depths so that it lines up with another.

    The shift is where the curves' cross-correlation peaks, between samples, after trends longer than 20 m are
    removed. Logs that do not match at all raise `InputError`.

    Parameters
    ----------
    reference, other
        Logs on depth, from `slowness_log` or `read_logs`. The shift is added to the depths of ``other``.
    curve
        The name of a curve that both have.
    max_shift
        The largest shift sought, either way, in m.
    stretch
        True lets the shift change slowly with depth. It is measured in 16 m windows, and the simplest smooth curve
        is drawn through those that hold detail. With too few such windows it is a constant, and a warning says so.

    Returns
    -------
    xarray.Dataset
        ``depth_shift`` in m. ``repeatability`` is the rms difference after the shift and ``unshifted`` that before
        it, in the curve's unit. ``correlation`` is the correlation after it, and ``correlations`` that for each
        constant shift, on ``lag`` in m.

        With ``stretch``, ``depth_shift`` is on ``other``'s depths. ``supported`` is False where no window with detail
        is near: there the shift is carried over from elsewhere, as ``attrs["assumed"]`` says.

    Examples
    --------
    A pass that reads 0.6 m too deep:

    >>> import sonicwidgets as sw
    >>> import numpy as np, xarray as xr
    >>> beds = np.random.default_rng(0).normal(2500, 200, 60).repeat(5)
    >>> main = xr.Dataset({"vp": ("depth", beds)}, {"depth": 0.2 * np.arange(300)})
    >>> repeat = main.assign_coords(depth=main.depth + 0.6)
    >>> round(sw.match_passes(main, repeat).depth_shift.item(), 2)
    -0.6
    """
    reference, other = (with_units(one_dataset(log), depth="m") for log in (reference, other))
    if not all(isinstance(log, xr.Dataset) and "depth" in log.dims for log in (reference, other)):
        raise InputError("These data are not two logs on depth. Give whole logs, and name the curve with curve=.")
    if curve in reference and curve in other and reference[curve].attrs.get("units"):
        other = with_units(other, **{curve: reference[curve].units})
    max_shift = as_number(max_shift, "m", "max_shift")
    if not 0 < max_shift < np.inf:
        raise InputError(f"max_shift is {max_shift}. Give a distance above zero, in m.")
    fixed, moving = _log_curve(reference, curve), _log_curve(other, curve)
    step = fixed.step
    grid = np.arange(fixed.depth[0], fixed.depth[-1] + step / 2, step)

    def on_grid(log: LogCurve, shift: float | Array = 0.0) -> Array:
        return np.interp(grid, log.depth + shift, log.values, np.nan, np.nan)

    fixed_detail, moving_detail = on_grid(_detrend(fixed, step)), _detrend(moving, step)
    max_lags = int(_LAGS_PER_STEP * max_shift / step)
    lags = step / _LAGS_PER_STEP * np.arange(-max_lags, max_lags + 1)
    correlations = np.array([_correlation(fixed_detail, on_grid(moving_detail, lag)) for lag in lags])
    attrs = inherit_attrs([reference.attrs, other.attrs]) | {"curve": curve, "max_shift": max_shift}
    append_step(attrs, "match_passes", curve=curve, max_shift=max_shift, stretch=stretch)

    shift: float | Array
    stretch_found = find_stretch(fixed, moving, max_shift) if stretch else None
    if stretch_found is not None:
        shift = stretch_found.shift
        correlation = _correlation(fixed_detail, on_grid(moving_detail, shift))
    elif (peak := _peak(lags, correlations)) is not None:
        shift, correlation = peak
    else:
        raise InputError(
            f"The two {curve} logs do not match within {max_shift:g} m. "
            "Check that they overlap and are of one hole, or raise max_shift."
        )

    units = reference[curve].attrs.get("units", "1")
    after, before = _rms(on_grid(fixed) - on_grid(moving, shift)), _rms(on_grid(fixed) - on_grid(moving))
    shift_attrs = variable_attrs("to add to the second pass's depths", "m")
    variables: dict[str, tuple] = {
        "depth_shift": ((), np.mean(shift), shift_attrs),
        "correlation": ((), correlation, variable_attrs("correlation after the shift")),
        "repeatability": ((), after, variable_attrs("rms difference after the shift", units)),
        "unshifted": ((), before, variable_attrs("rms difference before the shift", units)),
        "correlations": ("lag", correlations, variable_attrs("correlation")),
    }
    coords = {"lag": xr.Variable("lag", lags, variable_attrs("depth shift", "m"))}
    if stretch:
        shifts = np.interp(other.depth.values, moving.depth, np.broadcast_to(shift, moving.depth.shape))
        supported = _mark_supported(other, moving, stretch_found, attrs)
        variables["depth_shift"] = "depth", shifts, shift_attrs
        variables["supported"] = "depth", supported, variable_attrs("the shift was measured near this depth")
        coords["depth"], attrs["stretch"] = other.depth.variable, True
    return xr.Dataset(variables, coords, attrs)


def _mark_supported(log: xr.Dataset, moving: LogCurve, stretch_found: Stretch | None, attrs: Attrs) -> Array:
    """At each depth of the log, return whether its stretch was measured nearby. Where it was not, ``attrs`` says so."""
    which, curve = f"the {log.attrs.get('pass', 'second')} pass", attrs["curve"]
    if stretch_found is None:
        text = f"There is too little detail in {curve} to measure the stretch of {which}; it has one shift."
        warn_problem(attrs, "stretch_unmeasured", text)
        return np.zeros(log.sizes["depth"], bool)
    supported = np.interp(log.depth.values, moving.depth, stretch_found.supported) > 0.5
    if not supported.all():
        where = f"{(~supported).sum() * moving.step:.1f} m of {which}"
        text = f"The depth shift of {where} is carried over: {curve} has nothing to match."
        add_assumption(attrs, "shift_carried_over", text)
    return supported


def _log_curve(log: xr.Dataset, name: str) -> LogCurve:
    """Return a curve in order of depth, or raise an error if it has too few values."""
    which = log.attrs.get("name", "One of the logs")
    if name not in log or log[name].dims != ("depth",):
        raise InputError(f"{which} has no curve {name!r}. {suggest(name, log.data_vars)}")
    log = align_curves(log, names=[name])  # In joined logs, other curves' rows lie between this one's samples.
    order = np.argsort(log.depth.values, kind="stable")
    depth, values = log.depth.values[order].astype(float), log[name].values[order].astype(float)
    values[np.isinf(values)] = np.nan
    if np.isfinite(values + depth).sum() < _MIN_SAMPLES:
        raise InputError(
            f"The two {name} logs do not match: one has fewer than {_MIN_SAMPLES} values. Choose another curve."
        )
    return LogCurve(depth[np.isfinite(depth)], values[np.isfinite(depth)])


def _detrend(curve: LogCurve, step: float) -> LogCurve:
    size = min(len(curve.depth), max(3, int(_TREND_LENGTH / step)))
    trend = pd.Series(curve.values).rolling(size, center=True, min_periods=1).mean().to_numpy()
    return LogCurve(curve.depth, curve.values - trend)


def _peak(lags: Array, correlations: Array) -> tuple[float, float] | None:
    """Return the lag of the best correlation, between samples, and that correlation. None if it is poor or at an end."""
    best = int(np.nan_to_num(correlations, nan=-1).argmax())
    if not (0 < best < len(lags) - 1 and correlations[best] > _MIN_CORRELATION):
        return None
    left, centre, right = correlations[best - 1 : best + 2]
    fraction = np.nan_to_num((right - left) / max(2 * centre - left - right, 1e-12) / 2)
    return lags[best] + (lags[1] - lags[0]) * fraction, centre


def _correlation(a: Array, b: Array) -> float:
    both = np.isfinite(a + b)
    a, b = a[both], b[both]
    if len(a) < _MIN_SAMPLES:
        return np.nan
    a, b = a - a.mean(), b - b.mean()
    power = (a @ a) * (b @ b)
    return float(a @ b / np.sqrt(power)) if power else np.nan


def _rms(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan
