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
from ..runs import Waveforms, choose_pass, join_runs, pass_of, runs_by_pass
from .pick import row_tolerance

VELOCITY_LIMITS = _SLOWEST, _FASTEST = 50, 12_000  # m/s. A value beyond these is a typing error, or in another unit.
_ROUNDING = 0.002  # m. A depth that was typed, or stored in single precision, can be off by this much.
_CONTEXT = 5.0  # m. This much is picked on each side of an interval, so that its ends have neighbours.
_EMPTY = dict.fromkeys(QUANTITIES, np.nan) | {"source": 0, "passes": 0}  # the other columns of an edited pick


class Correction(NamedTuple):
    """One pick set or deleted by the user, for `apply_corrections`.

    Parameters
    ----------
    pass_
        The name of the pass, such as ``"main"``.
    depth
        In m: the file's own, before any shift.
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
        is_plausible = self.speed is None or _SLOWEST <= self.speed <= _FASTEST
        if self.curve not in CURVES or not np.isfinite(self.depth) or not is_plausible:
            wanted = f"one of {', '.join(CURVES)}, and {_SLOWEST} to {_FASTEST:,} m/s"
            raise InputError(f"{self} is not a valid correction. Give {wanted}.")
        return self


def apply_corrections(log: Data, corrections: Iterable[Correction]) -> xr.Dataset:
    """Return a copy of a velocity log with the user's corrections.

    Parameters
    ----------
    log
        From `slowness_log`.
    corrections
        Each a `Correction`. Those of the log's own pass are applied, in order.

    Returns
    -------
    xarray.Dataset
        The log, with those picks flagged as edited, and what follows from them brought up to date. A correction at
        a depth that the log lacks gives a warning.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> log = sw.slowness_log(sw.simulate(sw.Borehole(vp=4000, vs=2300, density=2500)))
    >>> edited = sw.apply_corrections(log, [sw.Correction("main", 0.0, "vp", 4100)])
    >>> edited.vp.item(), sw.PickFlag(edited.vp_flags.item()).name
    (4100.0, 'EDITED')
    """
    log = _picked_log(log).copy(deep=True)
    given = [Correction(*fields) for fields in corrections]  # plain tuples will do
    own = [correction.checked() for correction in given if correction.pass_ == pass_of(log)]
    if not own:
        return update_derived(log)
    rows = _rows_at(log, np.array([correction.depth for correction in own]))
    latest: dict[str, dict[int, float]] = {}
    for (_, _, curve, velocity), found in zip(own, rows, strict=True):
        for row in found:
            latest.setdefault(curve, {})[row] = np.nan if velocity is None else velocity
    for curve, velocities in latest.items():
        edited = list(velocities)
        log[curve].values[edited] = list(velocities.values())
        log[f"{curve}_flags"].values[edited] = int(PickFlag.EDITED)
        for name, empty in _EMPTY.items():
            if f"{curve}_{name}" in log:
                log[f"{curve}_{name}"].values[edited] = empty
    strays = [f"{correction.depth:.2f}" for correction, found in zip(own, rows, strict=True) if not found]
    append_step(log.attrs, "apply_corrections", count=len(own) - len(strays))
    if strays:
        text = f"{pluralize(len(strays), 'correction')} not applied: the log has no depth {format_list(strays)} m."
        warn_problem(log.attrs, "corrections_unused", text)
    log.attrs["corrections"] = len(own) - len(strays)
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
    log = with_units(one_dataset(log), depth="m")
    return _corrections(log, curve, top, bottom, np.full(log.sizes["depth"], np.nan))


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

    _check(curve, top, bottom)
    reject_unknown(settings, inspect.signature(slowness_log).parameters, "repick_interval")
    own = runs_by_pass(waveforms)[choose_pass(waveforms, pass_)]
    parts = [run.isel(depth=_within(run.depth.values, top, bottom, _CONTEXT)) for run in own]
    parts = [part for part in parts if part.sizes["depth"]]
    if not parts:
        raise _no_depths(own[0], top, bottom)
    settings[f"{curve}_range"] = speed_range
    log = slowness_log(join_runs(parts), **settings)
    return _corrections(log, curve, top, bottom, log[curve].values)


def _picked_log(log: Data) -> xr.Dataset:
    log = with_units(one_dataset(log), depth="m", **dict.fromkeys(CURVES, "m/s"))
    needed = [*CURVES, *(f"{curve}_flags" for curve in CURVES), "vp_coherence", "vs_coherence"]
    if (missing := [name for name in needed if name not in getattr(log, "data_vars", ())]) or "depth" not in log.dims:
        raise InputError(
            f"This log lacks {format_list(missing) or 'a depth axis'}. Give a whole result of slowness_log."
        )
    return log.assign(
        {name: log[name].fillna(PickFlag.EDITED).astype(FLAG_TYPE) for name in needed if name.endswith("flags")}
    )


def _corrections(log: xr.Dataset, curve: str, top: float, bottom: float, velocities: Array) -> list[Correction]:
    _check(curve, top, bottom)
    inside = _within(log.depth.values, top, bottom, _ROUNDING)
    if not inside.any():
        raise _no_depths(log, top, bottom)
    depths = log.depth.values[inside] - log.attrs.get("depth_shift", 0)
    return [
        Correction(pass_of(log), round(depth, 4), curve, None if np.isnan(velocity) else round(velocity, 1)).checked()
        for depth, velocity in zip(depths.tolist(), velocities[inside].tolist(), strict=True)
    ]


def _check(curve: str, top: float, bottom: float) -> None:
    choose(curve, CURVES, "The curve")
    if np.isnan([top, bottom]).any():
        raise InputError(f"Cannot correct {curve} from {top} to {bottom} m. Give two depths.")


def _within(depths: Array, top: float, bottom: float, margin: float) -> Array:
    return (depths >= min(top, bottom) - margin) & (depths <= max(top, bottom) + margin)


def _no_depths(data: xr.Dataset, top: float, bottom: float) -> InputError:
    name = data.attrs.get("name", "The log")
    return InputError(f"{name} has no depths from {top:g} to {bottom:g} m in this pass. Choose another interval.")


def _rows_at(log: xr.Dataset, depths: Array) -> list[list[int]]:
    """Return the log's rows at each of the file's own depths."""
    order = np.argsort(log.depth.values)
    own = log.depth.values[order] - log.attrs.get("depth_shift", 0)

    def span(reach: float) -> Array:
        return np.array([np.searchsorted(own, depths - reach), np.searchsorted(own, depths + reach, "right")])

    exact = span(_ROUNDING)
    # Failing that, the depth may be that of another mode, which shares a row.
    spans = np.where(exact[1] > exact[0], exact, span(row_tolerance(log.depth.values)))
    return [order[start:stop].tolist() for start, stop in spans.T.tolist()]
