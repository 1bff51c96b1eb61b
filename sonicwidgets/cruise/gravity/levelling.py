"""Crossover levelling, which removes a meter's drift by making a cruise's crossovers agree."""

import numpy as np
import xarray as xr

from ...core.history import add_assumption, add_note, add_problem, has_message, record_step, remove_messages
from ...core.metadata import Array, Attrs, Data, format_list, pluralize, variable_attrs
from ...errors import InputError
from ..crossovers import crossovers
from ..series import DAY, as_time, monotonic_seconds
from ..variables import as_track, name_of
from .anomaly import NO_LEVEL, add_correction
from .drift import NODES, Drift, fit_drift, node_weights

_MIN_CROSSOVERS = 8  # With fewer crossovers, a bad one cannot be told from a drift.
_UNCHECKED_FRACTION = 0.05  # A stretch with no crossover is reported if it exceeds this fraction of the cruise.
_MAX_BRIDGE_FRACTION = 0.1  # The time between unlinked surveys counts as at most this fraction of the time in them.
_OUTLIER_WEIGHT = 0.25  # A crossover with less weight, which is six standard deviations out, counts as an outlier.


def level_cruise(track: Data, crossings: Data | None = None, *, extend: bool = False) -> xr.Dataset:
    r"""Fit a smooth drift to the crossovers, and take it out of ``faa`` and ``gravity``.

    .. math:: \mathrm{FAA}_\mathrm{levelled} = \mathrm{FAA} + L

    Here :math:`L` is ``levelling``, the drift with its sign changed.

    The drift is a straight line unless the crossovers call for bends, and a bad crossover gets little weight.
    Crossovers cannot give the absolute level, so the mean of ``faa`` is kept. Nor do they show the drift before the
    first, after the last, or between two surveys that never cross. The drift is held constant at the ends, and bridged
    smoothly between surveys; there its standard error is empty.

    Parameters
    ----------
    track
        Records with ``lat`` and ``lon`` in degrees and ``faa`` in mGal, in their true order, and at least 8 crossovers
        with gravity.
    crossings
        What `crossovers` gave for the same positions, to save the search. The differences are taken afresh.
    extend
        True carries the mean rate on through the stretches where the drift cannot be seen, as an assumption.
        Default: False.

    Returns
    -------
    xarray.Dataset
        The levelled track, with ``levelling`` and its standard error ``levelling_error``, in mGal. ``attrs["notes"]``
        describes the fit in words, and these attributes in numbers:

        - ``levelling_crossovers``, ``levelling_outliers``: how many were used, and how many were outliers with little weight.
        - ``levelling_rms_before``, ``levelling_rms_after``: the misfit of all of them, in mGal.
        - ``levelling_rms_left_out``: the leave-one-out misfit. Judge the levelling by this one.
        - ``levelling_drift_per_day``, ``levelling_drift_error``: the meter's mean rate, in mGal a day, where it is seen.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import numpy as np
    >>> import xarray as xr
    >>> days = np.arange(1440) / 1440
    >>> track = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=1440, freq="min")})
    >>> track["lat"] = "time", 0.1 * np.sin(2 * np.pi * 4 * days)  # a path that keeps crossing itself
    >>> track["lon"] = "time", 0.1 * np.sin(2 * np.pi * 3 * days)
    >>> track["faa"] = "time", 2 * days  # nothing but a drift of 2 mGal a day
    >>> round(sw.level_cruise(track).attrs["levelling_drift_per_day"], 2)
    2.0
    """
    track = as_track(track, "lat", "lon", "faa")
    times = monotonic_seconds(track)
    found = crossovers(track.assign_coords(time=as_time(times)), at=crossings)
    usable = np.isfinite(found.difference.values)
    if usable.sum() < _MIN_CROSSOVERS:
        raise InputError(
            f"{name_of(track)} has too few crossovers to level: {usable.sum()} with gravity on "
            f"both visits, of {len(usable):,}, where {_MIN_CROSSOVERS} are needed. Give the ties in port instead."
        )
    rows, difference = found.row.values[usable], found.difference.values[usable]
    visits = np.interp(rows, np.arange(len(times)), times)
    edges, linked, drift_seconds = _drift_axis(visits)
    if not drift_seconds[-1] > 0:
        raise InputError(f"{name_of(track)} cannot be levelled, as its time does not advance.")
    # Each record's place on the curve, from 0 to 1.
    progress = np.interp(times, edges, drift_seconds / drift_seconds[-1])
    fractions = np.interp(visits, edges, drift_seconds / drift_seconds[-1])
    drift = fit_drift(fractions, difference)

    correction = -np.interp(progress, NODES, drift.curve)
    if extend:
        rate, _ = _mean_rate(drift, float(drift_seconds[-1]))
        correction -= rate * (times - times[0] - progress * drift_seconds[-1]) / DAY
    correction -= correction[np.isfinite(track.faa.values)].mean()
    is_constrained = np.r_[False, linked, False][np.searchsorted(edges, times, "right")]
    error = np.where(is_constrained, np.interp(progress, NODES, _errors(drift, fractions)), np.nan)
    description = variable_attrs("levelling correction, added to gravity", "mGal")
    result = add_correction(track, "levelling", correction, description)
    result["levelling_error"] = "time", error, variable_attrs("standard error of the levelling, about its mean", "mGal")

    record_step(result.attrs, "level_cruise", extend=extend)
    _describe_fit(result.attrs, drift, fractions, difference, float(drift_seconds[-1]))
    if unchecked := _unchecked_stretches(times, visits):
        note = f"Levelling: no crossover checks the drift from {format_list(unchecked)}."
        add_note(result.attrs, "levelling_unchecked", note)
    _add_assumptions(result.attrs, int((~is_constrained).sum()), edges[:-1][~linked], extend)
    if result.attrs["levelling_rms_left_out"] >= result.attrs["levelling_rms_before"]:
        problem = "Levelling does not help the crossovers in leave-one-out cross-validation, so they show no drift."
        add_problem(result.attrs, "levelling_no_gain", problem)
    return result


def _describe_fit(attrs: Attrs, drift: Drift, fractions: Array, difference: Array, span: float) -> None:
    """Put the fit into ``attrs``, in numbers and in words. The drift runs over ``span`` seconds."""
    remaining = difference - np.diff(np.interp(fractions, NODES, drift.curve))[:, 0]
    before, after, left_out = _rms(difference), _rms(remaining), _rms(drift.left_out)
    rate, rate_error = _mean_rate(drift, span)
    outliers = int((drift.weight < _OUTLIER_WEIGHT).sum())
    attrs |= {
        "levelling_crossovers": len(difference),
        "levelling_outliers": outliers,
        "levelling_rms_before": before,
        "levelling_rms_after": after,
        "levelling_rms_left_out": left_out,
        "levelling_drift_per_day": rate,
        "levelling_drift_error": rate_error,
    }
    days = drift.length * span / DAY
    shape = "a straight line" if np.isinf(days) else f"a curve of correlation length {days:.2g} days"
    misfit = f"from {before:.2f} to {after:.2f} mGal ({left_out:.2f} mGal by leave-one-out cross-validation)"
    add_note(attrs, "levelling_fit", f"Levelling: the rms misfit at {len(difference):,} crossovers goes {misfit}.")
    averages = f"Levelling: the drift averages {rate:+.3f} ± {rate_error:.3f} mGal a day, fitted with {shape}."
    add_note(attrs, "levelling_drift", averages)
    add_note(attrs, "mean_kept", "Levelling: crossovers cannot give the level, so the mean anomaly is unchanged.")
    if outliers:
        note = f"Levelling: {pluralize(outliers, 'crossover')} far from the fit had little weight."
        add_note(attrs, "levelling_outliers", note)


def _add_assumptions(attrs: Attrs, unseen_rows: int, breaks: Array, extend: bool) -> None:
    """Say what was assumed where no crossover shows the drift. ``breaks`` are the times between unlinked surveys."""
    if unseen_rows:
        guess = "keep its mean rate" if extend else "stay constant"
        add_assumption(
            attrs,
            "drift_unseen",
            f"Levelling: the drift is taken to {guess} before the first crossover and after the last. No crossover "
            f"spans {pluralize(unseen_rows, 'row')}, where levelling_error is empty.",
        )
    if len(breaks):
        when = format_list([_format_time(time) for time in breaks])
        unlinked = f"Levelling: no crossover links the surveys before and after {when}."
        add_assumption(attrs, "surveys_unlinked", f"{unlinked} The drift is taken to be smooth between them.")
    if has_message(attrs, "no_tie"):
        remove_messages(attrs, "no_tie")
        add_assumption(attrs, "no_tie", NO_LEVEL, "ties")


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _drift_axis(visits: Array) -> tuple[Array, Array, Array]:
    """Return the sorted visit times, whether a crossover spans each step between them, and the seconds up to each.

    A step that no crossover spans is shortened, so that the curve's nodes are not wasted on a long transit.
    """
    edges = np.unique(visits)
    opened, closed = (np.searchsorted(np.sort(times), edges[:-1], "right") for times in visits.T)
    linked, steps = opened > closed, np.diff(edges)
    steps[~linked] = np.minimum(steps[~linked], _MAX_BRIDGE_FRACTION * steps[linked].sum())
    return edges, linked, np.r_[0, np.cumsum(steps)]


def _mean_rate(drift: Drift, span: float) -> tuple[float, float]:
    """Return the slope of the straight line nearest a curve of ``span`` seconds, and its standard error, in mGal a day."""
    slope_weights = (NODES - 0.5) / ((NODES - 0.5) ** 2).sum()
    slope, error = float(slope_weights @ drift.curve), float(np.sqrt(slope_weights @ drift.covariance @ slope_weights))
    return slope * DAY / span, error * DAY / span


def _errors(drift: Drift, fractions: Array) -> Array:
    """Return the standard error at each node, of the curve minus its mean over the crossovers."""
    relative = np.eye(len(NODES)) - node_weights(fractions.ravel()).mean(axis=0)
    return np.sqrt(np.maximum(((relative @ drift.covariance) * relative).sum(axis=1), 0))


def _unchecked_stretches(times: Array, visits: Array) -> list[str]:
    """Return the long stretches with no crossover, in words."""
    edges = np.r_[times[0], np.unique(visits), times[-1]]
    long = np.flatnonzero(np.diff(edges) > _UNCHECKED_FRACTION * (times[-1] - times[0]))
    return [f"{_format_time(edges[at])} to {_format_time(edges[at + 1])}" for at in long]


def _format_time(epoch_seconds: Array) -> str:
    return str(as_time(np.array([epoch_seconds])).astype("M8[m]")[0]).replace("T", " ")
