"""Normal gravity, the gravity ties that calibrate the meter in port, and the functions that correct an anomaly."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.history import (
    add_assumption,
    add_note,
    append_step,
    record_step,
    remove_messages,
    remove_steps,
    warn_problem,
)
from ...core.metadata import Array, Attrs, Data, variable_attrs
from ...core.units import magnitude
from ...errors import InputError
from ..geodesy import as_latitude
from ..series import DAY, monotonic_seconds
from ..settings import REDUCTION_SETTINGS
from ..times import parse_time
from ..variables import VARIABLES, MinuteFlag, as_track, assign_columns, assign_flag, name_of
from .calibration import SCALE

FORMULAS = REDUCTION_SETTINGS["formula"].choices
NO_TIE = "No gravity tie: the level and the drift of this gravity are unknown."
NO_LEVEL = "No gravity tie: the level of this gravity is unknown."  # This replaces NO_TIE after levelling.
_FREE_AIR_GRADIENT = 0.3086  # mGal/m
_FORMULA_TOLERANCE = 0.3  # mGal; this is more than a table's rounding, and less than any two formulas differ by
_TIE_ERROR = 1.0  # mGal; two good ties may differ by this much with no drift
_MAX_DRIFT_PER_DAY = 0.2  # mGal; a Bell BGM-3 gravimeter normally drifts well under 0.1 a day
_MEAN_GRAVITY = 980_600  # mGal; gravity at sea is everywhere within 3000 mGal of this
_MAX_OFFSET = 5000  # mGal; a tie this far from any plausible offset is taken to be a reading, given by mistake


class Tie(NamedTuple):
    """A gravity tie: a comparison of the ship's meter with known gravity in port.

    Parameters
    ----------
    time
        When it was read, in UTC.
    reading
        What the ship's meter read, in mGal.
    pier
        The true gravity at the meter, in mGal, as from `pier_gravity`.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> tie = sw.Tie("1999-06-18 00:00", reading=979_755.2, pier=979_750.0)
    >>> round(tie.reading - tie.pier, 1)  # the meter's offset
    5.2
    """

    time: str | datetime | np.datetime64
    reading: float
    pier: float


def normal_gravity(lat: ArrayLike, formula: int = 1980) -> Array:
    r"""Compute gravity at sea level on the reference ellipsoid.

    .. math::

        \gamma_{1930} &= 978049\, (1 + 0.0052884 \sin^2\phi - 0.0000059 \sin^2 2\phi) \\
        \gamma_{1967} &= 978031.846\, (1 + 0.005278895 \sin^2\phi + 0.000023462 \sin^4\phi)

    Here :math:`\phi` is the latitude. The formula of 1980 is the closed form for the GRS80 ellipsoid, from the
    Boule library.

    Parameters
    ----------
    lat
        Degrees north.
    formula
        1930, 1967 or 1980. Default: 1980.

    Returns
    -------
    numpy.ndarray
        Normal gravity in mGal; one number for one latitude.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> float(sw.normal_gravity(0, 1930))
    978049.0
    >>> [round(float(sw.normal_gravity(90, year)), 1) for year in (1930, 1967, 1980)]
    [983221.3, 983217.7, 983218.6]
    """
    lat = as_latitude(lat)
    sin_squared = np.sin(np.radians(lat)) ** 2
    if formula == 1930:
        return 978049 * (1 + 0.0052884 * sin_squared - 0.0000059 * np.sin(2 * np.radians(lat)) ** 2)
    if formula == 1967:
        return 978031.846 * (1 + 0.005278895 * sin_squared + 0.000023462 * sin_squared**2)
    if formula != 1980:
        raise InputError(f"There is no gravity formula of {formula!r}. Choose 1930, 1967 or 1980.")
    from boule import GRS80

    return GRS80.normal_gravity((None, lat, 0))


def pier_gravity(base: float, readings: Sequence[float], height: float = 0) -> float:
    r"""Compute gravity at the ship's meter, carried from a base station by a portable meter.

    .. math:: g = g_\mathrm{base} + \frac{r_1 + r_3}{2} - r_2 - 0.3086\, h

    Here :math:`r_1, r_2, r_3` are the readings and :math:`h` the height: gravity falls by 0.3086 mGal in each metre.

    Parameters
    ----------
    base
        The known gravity at the base station, in mGal.
    readings
        The portable meter's three readings, in mGal, at pier, base and pier.
    height
        The height of the ship's meter above the pier, in m. Default: 0.

    Returns
    -------
    float
        Gravity in mGal: the ``pier`` of a `Tie`.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> round(sw.pier_gravity(980000, (4010.0, 4000.0, 4010.2), height=-2), 2)
    980010.72
    """
    base, height = magnitude(base, "mGal", "base"), magnitude(height, "m", "height")
    if (count := len(readings) if np.iterable(readings) else 1) != 3:
        raise InputError(f"A tie takes three readings, at pier, base and pier, not {count}.")
    before, at_base, after = (magnitude(reading, "mGal", "readings") for reading in readings)
    return base + (before + after) / 2 - at_base - _FREE_AIR_GRADIENT * height


def as_ties(ties: Any) -> tuple[Tie | float, ...]:
    """Return no tie, one tie or several as a tuple."""
    if ties is None:
        return ()
    return tuple(ties) if np.iterable(ties) and not isinstance(ties, Tie) else (ties,)


def tie_corrections(track: Data, ties: Sequence[Tie | float]) -> tuple[float, Array]:
    r"""Return the meter's offset and its drift, from the ties in port.

    .. math:: \mathrm{shift} = o_1, \qquad \mathrm{drift}(t) = (o_2 - o_1)\, \frac{t - t_1}{t_2 - t_1}

    Here :math:`o_1` and :math:`o_2` are the offsets, reading minus pier, at the times :math:`t_1` and :math:`t_2`.

    Parameters
    ----------
    track
        The drift is computed at the times of these records.
    ties
        The opening `Tie`, and perhaps the closing one; with one, there is no drift. A plain number is the offset in
        mGal, at the first or the last record.

    Returns
    -------
    dc_shift : float
        In mGal.
    meter_drift : numpy.ndarray
        At each record, in mGal. Both are to be subtracted from the readings.

    References
    ----------
    The data reduction report of R/V *Maurice Ewing* cruise EW9907 (1999).

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> import xarray as xr
    >>> track = xr.Dataset(coords={"time": xr.date_range("1999-06-18", periods=3, freq="D")})
    >>> shift, drift = sw.tie_corrections(track, [5, 8])
    >>> float(shift), drift.tolist()
    (5.0, [0.0, 1.5, 3.0])
    """
    track = as_track(track)
    times, offsets = _tie_offsets(track, as_ties(ties))
    rate = (offsets[1] - offsets[0]) / (times[1] - times[0]) if len(times) == 2 else 0
    return offsets[0], (monotonic_seconds(track) - times[0]) * rate + 0  # Adding 0 turns -0.0 into 0.0.


def _tie_offsets(track: xr.Dataset, ties: Sequence[Tie | float]) -> tuple[Array, Array]:
    """Return the ties' times in s since 1970, and the meter's offsets then in mGal."""
    times, offsets = monotonic_seconds(track)[[0, -1]][: len(ties)], np.empty(len(ties))
    try:
        if len(ties) not in (1, 2):
            raise ValueError
        for row, tie in enumerate(ties):
            if isinstance(tie, tuple | list):
                time, reading, pier = tie
                times[row] = parse_time(time, track).astype("i8") / 1e9
                offsets[row] = float(magnitude(reading, "mGal", "reading")) - float(magnitude(pier, "mGal", "pier"))
            else:
                offsets[row] = float(magnitude(tie, "mGal", "The tie"))
        if not np.isfinite(offsets).all() or (np.diff(times) <= 0).any():
            raise ValueError
    except (ValueError, TypeError):
        raise InputError(
            f"The ties {ties} cannot be used. Give the opening one, then the closing one, each as "
            "(time, reading, pier) or as an offset in mGal."
        ) from None
    # A plausible offset is either small, or takes the readings of an uncalibrated meter to the Earth's gravity.
    readings = track.raw_gravity.dropna("time").values if "raw_gravity" in track else []
    expected = np.median(readings) - _MEAN_GRAVITY if len(readings) else 0
    for offset in offsets:
        if min(abs(offset), abs(offset - expected)) > _MAX_OFFSET:
            raise InputError(
                f"A tie with an offset of {offset:,.1f} mGal looks like a reading, not an offset. Give the "
                "meter's reading minus the pier's gravity, such as 5.2, or all of (time, reading, pier)."
            )
    return times, offsets


def apply_ties(track: xr.Dataset, ties: Sequence[Tie | float]) -> xr.Dataset:
    """Add ``meter_drift`` and ``dc_shift``, replacing the values from any earlier ties. Flag an implausible drift."""
    shift, meter_drift = tie_corrections(track, ties)
    result = assign_columns(track, meter_drift=meter_drift, dc_shift=np.full(len(meter_drift), shift))
    result.dc_shift.attrs = VARIABLES["dc_shift"]  # This replaces any label from `remove_mean_anomaly`.
    attrs = result.attrs
    attrs["ties"] = str(list(ties))
    attrs.pop("implied_bias", None)
    record_step(attrs, "ties", ties=list(ties))
    if "ties" in track.attrs and "dc_shift" not in track:
        problem = f"This gravity was already corrected by the ties {track.attrs['ties']}, which its file cannot undo."
        warn_problem(attrs, "tied_twice", f"{problem} The new ties are applied on top of them.")
    if len(ties) == 1:
        add_assumption(attrs, "one_tie", "One gravity tie: the meter is taken not to have drifted.")
    times, offsets = _tie_offsets(track, ties)
    drift, days = offsets[-1] - offsets[0], (times[-1] - times[0]) / DAY
    if is_suspect := abs(drift) > _TIE_ERROR + _MAX_DRIFT_PER_DAY * days:
        warn_problem(
            attrs,
            "tie_drift",
            f"The ties imply a drift of {drift / days:+,.2f} mGal a day, where a meter usually drifts under 0.1, so the "
            "gravity is flagged. Check them for a mistyped digit. If an edit removes a tare, add its shift to the "
            "closing reading too.",
        )
    if not is_suspect and "flag" not in result:
        return result
    return assign_flag(result, MinuteFlag.SUSPECT_TIE, np.full(len(meter_drift), is_suspect), replace=True)


def remove_mean_anomaly(track: xr.Dataset) -> xr.Dataset:
    """Remove the mean anomaly, for a meter whose bias is unknown. The mean goes into ``dc_shift``, which a tie replaces."""
    mean, bias = float(np.nanmean(track.faa.values)), track.attrs["bias"]
    result = assign_columns(track, faa=track.faa.values - mean, gravity=track.gravity.values - mean)
    description = variable_attrs("assumed offset of the meter, which makes the mean anomaly zero", "mGal")
    result["dc_shift"] = "time", np.full(track.sizes["time"], mean), description
    result.attrs |= {"implied_bias": round(bias - mean, 1), "corrections": f"{track.corrections} dc_shift".strip()}
    remove_messages(result.attrs, "no_tie", "unknown_bias", "other_ship_calibration", "ewing_calibration")
    scale = " The scale of R/V Ewing's meter in 1999 is assumed." if track.attrs.get("scale") == SCALE else ""
    assumed = "The meter's bias is unknown and there is no tie, so the anomaly is shown with its mean removed."
    add_assumption(
        result.attrs,
        "unknown_bias",
        f"{assumed} A zero mean corresponds to bias={bias - mean:.1f} mGal.{scale}",
        "ties",
    )
    return result


def add_correction(track: xr.Dataset, name: str, correction: Array, description: Attrs) -> xr.Dataset:
    """Add a correction to ``gravity`` and ``faa``. The variable ``name`` holds the total, if it is added more than once."""
    corrected = {key: track[key].values + correction for key in ("gravity", "faa") if key in track}
    result = assign_columns(drop_results(track, "bouguer_anomaly", "bouguer"), **corrected)
    result[name] = "time", (track[name].values if name in track else 0) + correction, description
    return result


def drop_results(track: xr.Dataset, step: str, name: str) -> xr.Dataset:
    """Return a copy without the variable ``name``, its related variables and attributes, and the ``step`` that made it."""
    if name not in track:
        return track.copy()
    result = track.drop_vars([name, f"{name}_error", f"{name}_depth"], errors="ignore")
    result.attrs = {key: value for key, value in track.attrs.items() if str(key).split("_")[0] != name}
    remove_steps(result.attrs, step)
    return result


def convert_formula(track: xr.Dataset, formula: int) -> xr.Dataset:
    """Move an anomaly to another normal gravity formula. This needs only the latitude and ``attrs["formula"]``."""
    if (earlier := track.attrs.get("formula", 0)) == formula:
        return track
    if earlier not in FORMULAS:
        raise InputError(
            f"{name_of(track)} holds no meter gravity, and does not say which formula its anomaly "
            "uses, so it cannot be converted. If you know, say so with assign_attrs(formula=1967), for example."
        )
    normal = normal_gravity(track.lat.values, formula)
    change = normal_gravity(track.lat.values, earlier) - normal
    anomalies = {name: track[name].values + change for name in ("faa", "bouguer") if name in track}
    result = assign_columns(track, **anomalies, normal_gravity=normal).drop_vars("formula", errors="ignore")
    result.attrs["formula"] = formula
    append_step(result.attrs, "convert_formula", earlier=earlier, formula=formula)
    remove_messages(result.attrs, "formula_mismatch")
    add_note(result.attrs, "formula_converted", f"The anomaly is converted from the formula of {earlier} to {formula}.")
    if earlier == 1930:
        datum = "The observed gravity is taken not to be on the Potsdam datum, which is about 14 mGal too high."
        add_assumption(result.attrs, "gravity_datum", datum)
    return result


def formula_of(track: xr.Dataset) -> int | None:
    """Return the formula that a processed track's ``faa`` was made with, if one fits."""
    normal = track.gravity.values - track.faa.values
    known = np.isfinite(normal + track.lat.values)
    if not known.any():
        return None
    for year in FORMULAS:
        if np.median(np.abs(normal[known] - normal_gravity(track.lat.values[known], year))) < _FORMULA_TOLERANCE:
            return year
    return None
