"""Picks corrected or deleted by the user."""

import inspect
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...core.history import append_step, warn_problem
from ...core.metadata import Array, Data, format_list, one_dataset, pluralize
from ...core.settings import choose, reject_unknown
from ...core.units import with_units
from ...errors import InputError
from ..flags import FLAG_TYPE, PickFlag
from ..log_variables import CURVES, QUANTITIES, update_derived
from ..parameters import Range
from ..runs import Waveforms, as_number, join_runs, pass_of, select_pass, sorted_run
from .pick import row_tolerance

VELOCITY_LIMITS = _SLOWEST, _FASTEST = 50, 12_000  # m/s. A velocity beyond these is a typing error, or in another unit.
_DEPTH_TOLERANCE = 0.002  # m. A depth that was typed, or stored in single precision, can be off by this much.
_PICKING_MARGIN = 5.0  # m. This much is picked on each side of an interval, so that its ends have neighbours.
# An edited pick has these values in its other columns.
_EDITED_VALUES = dict.fromkeys(QUANTITIES, np.nan) | {"source": 0, "passes": 0, "flags": int(PickFlag.EDITED)}


class Correction(NamedTuple):
    """One pick set or deleted by the user, for `apply_corrections`.

    Parameters
    ----------
    pass_
        The name of the pass, such as ``"main"``.
    depth
        The depth in m, as in the file, before any shift.
    curve
        ``"vp"``, ``"vs"`` or ``"vst"``.
    speed
        The new velocity, from 50 to 12,000 m/s; or None, to delete the pick.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> sw.Correction("main", 812.3, "vp", 2410)
    Correction(pass_='main', depth=812.3, curve='vp', speed=2410)
    """

    pass_: str
    depth: float
    curve: str
    speed: float | None

    def checked(self) -> "Correction":
        """Return the correction as it is, or raise `InputError` if it is not valid."""
        try:
            is_plausible = np.isfinite(self.depth) and (self.speed is None or _SLOWEST <= self.speed <= _FASTEST)
        except TypeError:
            is_plausible = False
        if self.curve not in CURVES or not is_plausible:
            wanted = f"a depth in m, one of {', '.join(CURVES)}, and {_SLOWEST} to {_FASTEST:,} m/s"
            raise InputError(f"{self} is not a valid correction. Give {wanted}.")
        return self


def apply_corrections(log: Data, corrections: Iterable[Correction]) -> xr.Dataset:
    """Return a copy of a velocity log with the user's corrections.

    Parameters
    ----------
    log
        From `slowness_log`.
    corrections
        Each a `Correction`. Those of the log's pass are applied, in order.

    Returns
    -------
    xarray.Dataset
        The log, with those picks flagged as edited, and the derived variables brought up to date. A correction at
        a depth that the log lacks gives a warning.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> log = sw.slowness_log(sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500)))
    >>> edited = sw.apply_corrections(log, [sw.Correction("main", 0.0, "vp", 4100)])
    >>> edited.vp.item(), sw.PickFlag(edited.vp_flags.item()).name
    (4100.0, 'EDITED')
    """
    log = _picked_log(log).compute().copy(deep=True)  # A change to the values of a lazy array would be lost.
    given = [corrections] if isinstance(corrections, Correction) else [Correction(*row) for row in corrections]
    applicable = [correction.checked() for correction in given if correction.pass_ == pass_of(log)]
    if not applicable:
        return update_derived(log)
    columns, unmatched = log.variables, []
    for (_, depth, curve, velocity), rows in zip(applicable, _rows_at(log, applicable), strict=True):
        unmatched += [] if rows else [f"{depth:.2f}"]
        columns[curve].values[rows] = np.nan if velocity is None else velocity
        for quantity, value in _EDITED_VALUES.items():
            if f"{curve}_{quantity}" in columns:
                columns[f"{curve}_{quantity}"].values[rows] = value
    log.attrs["corrections"] = len(applicable) - len(unmatched)
    append_step(log.attrs, "apply_corrections", count=log.attrs["corrections"])
    if unmatched:
        text = (
            f"{pluralize(len(unmatched), 'correction')} not applied: the log has no depth {format_list(unmatched)} m."
        )
        warn_problem(log.attrs, "corrections_unused", text)
    return update_derived(log)


def delete_interval(log: Data, curve: str, top: float, bottom: float) -> list[Correction]:
    """Return the corrections that delete a curve between two depths.

    Parameters
    ----------
    log
        From `slowness_log`.
    curve
        ``"vp"``, ``"vs"`` or ``"vst"``.
    top, bottom
        In m, on the log's depth scale. Both are included, and they may be in either order.

    Returns
    -------
    list of Correction
        One for each row, for `apply_corrections`.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> log = xr.Dataset({"vp": ("depth", [2000.0, 9000, 2100])}, {"depth": [10.0, 11, 12]})
    >>> sw.delete_interval(log, "vp", 10.5, 11.5)
    [Correction(pass_='main', depth=11.0, curve='vp', speed=None)]
    """
    log, interval = with_units(one_dataset(log), depth="m"), _checked_interval(curve, top, bottom)
    if "depth" not in log.indexes:
        raise InputError("These data are not a log on depth. Give a whole result of slowness_log.")
    return _make_corrections(log, curve, interval, np.full(log.sizes["depth"], np.nan))


def repick_interval(
    waveforms: Waveforms,
    curve: str,
    top: float,
    bottom: float,
    speed_range: tuple[float, float],
    *,
    pass_: str | None = None,
    **settings: Any,
) -> list[Correction]:
    """Return the corrections that replace a curve between two depths by a new search of the waveforms there.

    Parameters
    ----------
    waveforms
        From `open_waveforms`.
    curve
        ``"vp"``, ``"vs"`` or ``"vst"``.
    top, bottom
        In m, on the waveforms' depth scale. Both are included, and they may be in either order.
    speed_range
        (slowest, fastest) in m/s. The wave is sought there and nowhere else.
    pass_
        Which pass, if there are several. Default: the main one.
    **settings
        For `slowness_log`, such as ``radius``. Give those that made the log.

    Returns
    -------
    list of Correction
        One for each row, for `apply_corrections`. Where no wave is found within the range, the pick is deleted.
        Once applied, the new picks are flagged as edited, and have no coherence or uncertainty.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> run = sw.simulate(sw.Borehole(4000, 2300, 2500)).drop_vars("depth").expand_dims(depth=[10.0, 11, 12])
    >>> [(new.depth, round(new.speed, -2)) for new in sw.repick_interval(run, "vp", 11, 12, (3000, 5000))]
    [(11.0, 4000.0), (12.0, 4000.0)]
    """
    from .velocity_log import slowness_log  # it loads Numba, which reading corrections does not need

    interval = _checked_interval(curve, top, bottom)
    reject_unknown(settings, inspect.signature(slowness_log).parameters, "repick_interval")
    runs = [sorted_run(run) for run in select_pass(waveforms, pass_)[0]]
    parts = [run.isel(depth=rows) for run in runs if (rows := _within(run, interval, _PICKING_MARGIN)).any()]
    if not parts:
        raise _no_depths_error(runs[0], interval)
    settings[f"{curve}_range"] = speed_range
    log = slowness_log(join_runs(parts), **settings)
    return _make_corrections(log, curve, interval, log[curve].values)


def _picked_log(log: Data) -> xr.Dataset:
    """Return a result of `slowness_log` in its standard units and types, or raise an error that says what it lacks."""
    log = with_units(one_dataset(log), depth="m", **dict.fromkeys(CURVES, "m/s"))
    flags = [f"{curve}_flags" for curve in CURVES]
    needed = [*CURVES, *flags, "vp_coherence", "vs_coherence"]
    if (missing := [name for name in needed if name not in getattr(log, "data_vars", ())]) or "depth" not in log.dims:
        raise InputError(
            f"This log lacks {format_list(missing) or 'a depth axis'}. Give a whole result of slowness_log."
        )
    velocities = {name: log[name].astype(float) for name in CURVES if log[name].dtype.kind != "f"}
    return log.assign({name: log[name].fillna(PickFlag.EDITED).astype(FLAG_TYPE) for name in flags} | velocities)


def _make_corrections(log: xr.Dataset, curve: str, interval: Range, velocities: Array) -> list[Correction]:
    """Return the corrections that set a curve to ``velocities`` within an interval."""
    inside = _within(log, interval, _DEPTH_TOLERANCE)
    if not inside.any():
        raise _no_depths_error(log, interval)
    depths = log.depth.values[inside] - log.attrs.get("depth_shift", 0)
    return [
        Correction(pass_of(log), round(depth, 4), curve, None if np.isnan(velocity) else round(velocity, 1)).checked()
        for depth, velocity in zip(depths.tolist(), velocities[inside].tolist(), strict=True)
    ]


def _checked_interval(curve: str, top: float, bottom: float) -> Range:
    """Check the arguments of an interval's correction, and return its two depths in m."""
    choose(curve, CURVES, "The curve")
    return as_number(top, "m", "top"), as_number(bottom, "m", "bottom")


def _within(data: xr.Dataset, interval: Range, margin: float) -> Array:
    return (data.depth.values >= min(interval) - margin) & (data.depth.values <= max(interval) + margin)


def _no_depths_error(data: xr.Dataset, interval: Range) -> InputError:
    name, (top, bottom) = data.attrs.get("name", "The log"), interval
    return InputError(f"{name} has no depths from {top:g} to {bottom:g} m in this pass. Choose another interval.")


def _rows_at(log: xr.Dataset, corrections: list[Correction]) -> list[list[int]]:
    """Return the log's rows at the depth of each correction, which is the depth before any shift."""
    order, depths = np.argsort(log.depth.values), np.array([correction.depth for correction in corrections])
    unshifted = log.depth.values[order] - log.attrs.get("depth_shift", 0)

    def row_bounds(tolerance: float) -> Array:
        return np.array(
            [np.searchsorted(unshifted, depths - tolerance), np.searchsorted(unshifted, depths + tolerance, "right")]
        )

    exact = row_bounds(_DEPTH_TOLERANCE)
    # A depth with no exact match may be that of another mode, which shares the row of a slightly different depth.
    bounds = np.where(exact[1] > exact[0], exact, row_bounds(row_tolerance(log.depth.values)))
    return [order[start:stop].tolist() for start, stop in bounds.T.tolist()]
