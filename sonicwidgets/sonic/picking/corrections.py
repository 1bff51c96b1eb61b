"""Picks corrected or deleted by the user."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...errors import InputError
from ...metadata import Array, counted, listed, report
from ..elastic import summarised
from ..flags import PickFlag
from ..runs import Waveforms, join_runs, runs_of
from .pick import same_place

CURVES = ("vp", "vs", "vst")
_ROUNDING = 0.002  # m: a depth that was typed, or stored in single precision
_CONTEXT = 5.0  # m: picked either side of an interval, so that its ends are checked against their neighbours
# What each curve has beside it, and its value once the pick is no longer the picker's.
_DESCRIBE_A_PICK = {"coherence": np.nan, "uncertainty": np.nan, "repeatability": np.nan, "source": 0, "passes": 0}


class Correction(NamedTuple):
    """A new ``speed`` in m/s, or None to delete the pick. ``depth`` is the file's own, before any shift."""

    pass_: str
    depth: float
    curve: str
    speed: float | None

    def checked(self) -> "Correction":
        if (
            self.curve not in CURVES
            or not np.isfinite(self.depth)
            or not (self.speed is None or 50 <= self.speed <= 12_000)
        ):
            raise InputError(
                f"{self} is not a valid correction. Give one of {', '.join(CURVES)}, and 50 to 12,000 m/s."
            )
        return self


def apply_corrections(log: xr.Dataset, corrections: Iterable[Correction]) -> xr.Dataset:
    """A copy of a velocity log with its pass's corrections applied in order, flagged as edited."""
    log = log.copy(deep=True)
    own = [
        Correction(*correction).checked()
        for correction in corrections
        if correction[0] == log.attrs.get("pass", "main")
    ]
    if not own:
        return summarised(log)
    rows = _rows_at(log, np.array([correction.depth for correction in own]))
    latest: dict[str, dict[int, float]] = {}
    for (_, _, curve, speed), found in zip(own, rows, strict=True):
        for row in found:
            latest.setdefault(curve, {})[row] = np.nan if speed is None else speed
    for curve, speeds in latest.items():
        edited = list(speeds)
        log[curve].values[edited] = list(speeds.values())
        log[f"{curve}_flags"].values[edited] = int(PickFlag.EDITED)
        for name, empty in _DESCRIBE_A_PICK.items():
            if f"{curve}_{name}" in log:
                log[f"{curve}_{name}"].values[edited] = empty
    if strays := [f"{correction.depth:.2f}" for correction, found in zip(own, rows, strict=True) if not found]:
        report(log.attrs, f"{counted(len(strays), 'correction')} not applied: the log has no depth {listed(strays)} m.")
    log.attrs["corrections"] = len(own) - len(strays)
    return summarised(log)


def delete_interval(log: xr.Dataset, curve: str, top: float, bottom: float) -> list[Correction]:
    """The corrections that delete a curve between two depths, one for each row, for `apply_corrections`.

    Parameters
    ----------
    log : from `slowness_log`.
    curve : ``"vp"``, ``"vs"`` or ``"vst"``.
    top, bottom : in m, on the log's depth scale. Both are included, and they may be in either order.
    """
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
    """The corrections that replace a curve between two depths by a new search of the waveforms there.

    Where no wave is found within the range, the pick is deleted. Once applied, the new picks are flagged as edited,
    and have no coherence or uncertainty.

    Parameters
    ----------
    waveforms : from `open_waveforms`.
    curve : ``"vp"``, ``"vs"`` or ``"vst"``.
    top, bottom : in m, on the waveforms' depth scale. Both are included, and they may be in either order.
    speed_range : (slowest, fastest) in m/s. The wave is sought there and nowhere else.
    pass_ : which pass, if there are several. Default: the main one.
    **settings : for `slowness_log`, such as ``radius``. Give those that made the log.
    """
    from .velocity_log import slowness_log  # it loads Numba, which reading corrections does not need

    _check(curve, top, bottom)
    runs = runs_of(waveforms)
    passes = list(dict.fromkeys(name for name, _ in runs))
    chosen = pass_ if pass_ in passes else next((name for name in passes if name.startswith(pass_ or "")), None)
    if chosen is None:
        raise InputError(f"{waveforms.attrs.get('name')} has no pass {pass_!r}. Choose from {', '.join(passes)}.")
    own = [run for (name, _), run in runs.items() if name == chosen]
    parts = [run.isel(depth=_within(run.depth.values, top, bottom, _CONTEXT)) for run in own]
    if not (parts := [part for part in parts if part.sizes["depth"]]):
        raise _no_depths(own[0], top, bottom)
    settings[f"{curve}_range"] = speed_range
    log = slowness_log(join_runs(parts), **settings)
    return _corrections(log, curve, top, bottom, log[curve].values)


def _corrections(log: xr.Dataset, curve: str, top: float, bottom: float, speeds: Array) -> list[Correction]:
    _check(curve, top, bottom)
    if not (inside := _within(log.depth.values, top, bottom, _ROUNDING)).any():
        raise _no_depths(log, top, bottom)
    depths, pass_ = log.depth.values[inside] - log.attrs.get("depth_shift", 0), log.attrs.get("pass", "main")
    return [
        Correction(pass_, round(depth, 4), curve, None if np.isnan(speed) else round(speed, 1)).checked()
        for depth, speed in zip(depths.tolist(), speeds[inside].tolist(), strict=True)
    ]


def _check(curve: str, top: float, bottom: float) -> None:
    if curve not in CURVES or np.isnan([top, bottom]).any():
        raise InputError(
            f"Cannot correct {curve!r} from {top} to {bottom} m. Give one of {', '.join(CURVES)}, and two depths."
        )


def _within(depths: Array, top: float, bottom: float, margin: float) -> Array:
    return (depths >= min(top, bottom) - margin) & (depths <= max(top, bottom) + margin)


def _no_depths(data: xr.Dataset, top: float, bottom: float) -> InputError:
    name = data.attrs.get("name", "The log")
    return InputError(f"{name} has no depths from {top:g} to {bottom:g} m in this pass. Choose another interval.")


def _rows_at(log: xr.Dataset, depths: Array) -> list[list[int]]:
    """The log's rows at each of the file's own depths."""
    order = np.argsort(log.depth.values)
    own = log.depth.values[order] - log.attrs.get("depth_shift", 0)

    def span(reach: float) -> Array:
        return np.array([np.searchsorted(own, depths - reach), np.searchsorted(own, depths + reach, "right")])

    exact = span(_ROUNDING)
    # Failing that, the depth may be that of another mode, which shares a row.
    spans = np.where(exact[1] > exact[0], exact, span(same_place(log.depth.values)))
    return [order[start:stop].tolist() for start, stop in spans.T.tolist()]
