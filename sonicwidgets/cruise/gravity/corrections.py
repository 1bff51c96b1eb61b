"""The gravity corrections, in the order in which they are applied.

To add one, write its function in a module of its own, give it a `Setting` in ``cruise/settings.py``, and give it a row
here. The argument of `reduce_cruise`, the command-line flag and the explorer's control are made from those two.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...core.history import add_assumption, add_note, has_message, record_step, remove_messages, warn_problem
from ...core.metadata import Array, Data, pluralize
from ...errors import InputError
from ..crossovers import crossovers
from ..settings import REDUCTION_SETTINGS
from ..variables import as_track, assign_columns, name_of
from .anomaly import NO_TIE, Tie, apply_ties, as_ties, convert_formula, drop_results, normal_gravity
from .bouguer import bouguer_anomaly
from .levelling import level_cruise
from .tide import apply_tide, tide_along

_ROUNDING_MGAL = 0.2  # Rounding can leave a table's gravity, normal gravity and anomaly this far from consistent.


class GravityCorrection(NamedTuple):
    """One correction to gravity, as a row of the table of corrections.

    Attributes
    ----------
    variable, sign
        The variable that holds the correction in mGal, and the sign with which it enters ``gravity``.
    setting, step
        The setting that asks for it, and the step that records it in the history.
    apply
        Takes the track, the setting's value and the result of ``prepare``. If None, `free_air_anomaly` applies it.
    prepare
        Does the slow part, which depends only on time and position, so that it can be cached.
    """

    variable: str
    sign: int
    setting: str
    step: str = "free_air_anomaly"
    apply: Callable[[xr.Dataset, Any, Any], xr.Dataset] | None = None
    prepare: Callable[[xr.Dataset], Any] = lambda track: None


CORRECTIONS = (
    GravityCorrection("eotvos", +1, "eotvos"),
    GravityCorrection("meter_drift", -1, "drift"),
    GravityCorrection("dc_shift", -1, "dc_shift"),
    GravityCorrection("tide", +1, "tide", "tide", lambda track, _, tide: apply_tide(track, tide), tide_along),
    GravityCorrection(
        "levelling",
        +1,
        "level",
        "level_cruise",
        lambda track, _, at: level_cruise(track, at),
        lambda track: crossovers(track, "lat"),
    ),
    # This adds a separate anomaly, and leaves gravity as it is.
    GravityCorrection("bouguer", 0, "density", "bouguer_anomaly", lambda track, rho, _: bouguer_anomaly(track, rho)),
)
FREE_AIR_TERMS = [term for term in CORRECTIONS if term.apply is None]
LATER_CORRECTIONS = [term for term in CORRECTIONS if term.apply]


def total_correction(track: xr.Dataset) -> Array | float:
    """Sum the corrections that a track's ``gravity`` includes, in mGal."""
    included = [term for term in CORRECTIONS if term.sign and term.variable in track]
    if has_message(track.attrs, "switched_off"):
        applied = str(track.attrs.get("corrections", "")).split()
        included = [term for term in included if term.apply or term.variable in applied]
    return sum(term.sign * track[term.variable].values for term in included)


def free_air_anomaly(
    track: Data,
    formula: int = 1980,
    ties: Sequence[Tie | float] = (),
    eotvos: bool = True,
    drift: bool = True,
    dc_shift: bool = True,
) -> xr.Dataset:
    r"""Add the corrected gravity and the free-air anomaly to a track.

    .. math:: g = g_\mathrm{meter} + E - \mathrm{drift} - \mathrm{shift}, \qquad \mathrm{FAA} = g - \gamma

    Here :math:`g_\mathrm{meter}` is ``raw_gravity``, :math:`E` the `eotvos` correction and :math:`\gamma` the
    `normal_gravity`.

    Parameters
    ----------
    track
        Records with ``lat`` in degrees, and ``raw_gravity`` and ``eotvos`` in mGal. With only ``faa``, the anomaly is
        converted from its ``attrs["formula"]``.
    formula
        1930, 1967 or 1980, for normal gravity. Default: 1980.
    ties
        As for `tie_corrections`. Default: the track's ``meter_drift`` and ``dc_shift``, if it has them.
    eotvos, drift, dc_shift
        False leaves that correction out. Default: True.

    Returns
    -------
    xarray.Dataset
        The track with ``gravity``, ``normal_gravity`` and ``faa``, and with ``meter_drift`` and ``dc_shift`` if there
        are ties, all in mGal. Values that were blank stay blank. An earlier tide, levelling or Bouguer anomaly is
        dropped, and ``attrs["notes"]`` says so.

    References
    ----------
    The data reduction report of R/V *Maurice Ewing* cruise EW9907 (1999).

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> track = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=1, freq="min")})
    >>> track = track.assign(lat=("time", [0]), raw_gravity=("time", [978_049]), eotvos=("time", [30]))
    >>> sw.free_air_anomaly(track, formula=1930, ties=[5]).faa.item()  # normal gravity there is 978,049
    25.0
    """
    track, ties = as_track(track, "lat"), as_ties(ties)
    given = {"formula": formula, "eotvos": eotvos, "drift": drift, "dc_shift": dc_shift}
    settings = {name: REDUCTION_SETTINGS[name].validate(value) for name, value in given.items()}
    formula = settings["formula"] or 1980
    if "raw_gravity" not in track and "gravity" not in track:
        return _convert_and_tie(track, formula, ties, settings)
    lacks_eotvos = eotvos and "raw_gravity" in track and "eotvos" not in track
    if "raw_gravity" not in track:
        track = assign_columns(track, raw_gravity=track.gravity.values - total_correction(track))
    result, dropped = _drop_later_corrections(track)
    if ties:
        result = apply_ties(result, ties)
    present = [term for term in FREE_AIR_TERMS if term.variable in result]
    applied = [term for term in present if settings[term.setting]]
    gravity = result.raw_gravity.values + sum(term.sign * result[term.variable].values for term in applied)
    normal = normal_gravity(result.lat.values, formula)
    gravity = np.where(_is_blank(track, "gravity"), np.nan, gravity)
    faa = np.where(_is_blank(track, "faa"), np.nan, gravity - normal)
    result = assign_columns(result, gravity=gravity, normal_gravity=normal, faa=faa)

    attrs = result.attrs
    attrs |= {"formula": formula, "corrections": " ".join(term.variable for term in applied)}
    record_step(attrs, "free_air_anomaly", **settings)
    if lacks_eotvos:
        assumed = "The track has no eotvos, so raw_gravity is taken to include it. If not, use track_velocity first."
        add_assumption(attrs, "no_eotvos", assumed)
    if formula == 1980:
        remove_messages(attrs, "formula_mismatch")
    if left_out := [term.variable for term in present if term not in applied]:
        add_note(attrs, "switched_off", f"Switched off: {', '.join(left_out)}.")
    if dropped:
        note = f"The anomaly was recomputed from the readings, without: {', '.join(dropped)}."
        add_note(attrs, "steps_dropped", note)
    if changed := _count_changed(track):
        problem = (
            f"faa or gravity was changed on {pluralize(changed, 'row')}, and both are recomputed from raw_gravity."
        )
        warn_problem(attrs, "changes_lost", f"{problem} To keep a change, make it in raw_gravity too.")
    return result


def _convert_and_tie(
    track: xr.Dataset, formula: int, ties: Sequence[Tie | float], settings: dict[str, Any]
) -> xr.Dataset:
    """Change the formula and apply the ties, for a table that has an anomaly but no gravity."""
    if "faa" not in track or not all(settings[term.setting] for term in FREE_AIR_TERMS if term.variable in track):
        raise InputError(
            f"{name_of(track)} holds no meter gravity, so its anomaly cannot be recomputed. Give the raw logs."
        )
    result = convert_formula(track, formula).copy()
    if ties:
        tied = apply_ties(drop_results(result, "bouguer_anomaly", "bouguer"), ties)
        terms = [term for term in FREE_AIR_TERMS if term.variable in tied and settings[term.setting] and term.sign < 0]
        change = sum(result.get(term.variable, 0) - tied[term.variable] for term in terms)
        result = assign_columns(tied, faa=(result.faa + change).values)
    return result


def _drop_later_corrections(track: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Drop the tide, levelling and Bouguer anomaly, and list those dropped. One with no column cannot be undone."""
    dropped = [term for term in LATER_CORRECTIONS if term.variable in track]
    result = track.drop_vars("formula", errors="ignore")
    for term in dropped:
        result = drop_results(result, term.step, term.variable)
    if "levelling" in track and has_message(result.attrs, "no_tie"):  # the drift is unknown again
        remove_messages(result.attrs, "no_tie")
        add_assumption(result.attrs, "no_tie", NO_TIE, "ties")
    return result, [term.variable for term in dropped]


def _is_blank(track: xr.Dataset, name: str) -> Array | bool:
    """Mark the rows where a variable is NaN. Return False if the track lacks the variable."""
    return np.isnan(track[name].values) if name in track else False


def _count_changed(track: xr.Dataset) -> int:
    """Count the rows of an earlier result whose anomaly no longer follows from its gravity."""
    if not {"faa", "gravity", "normal_gravity"} <= set(track.data_vars):
        return 0
    return int((np.abs(track.gravity.values - track.normal_gravity.values - track.faa.values) > _ROUNDING_MGAL).sum())
