"""The variables of a cruise: their names, units and flags, and the functions that check and set them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import IntFlag

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.metadata import Array, Attrs, Data, flag_attrs, one_dataset, variable_attrs
from ..core.units import magnitude, with_units
from ..errors import InputError
from .series import as_time, monotonic_seconds

PLAIN, P_CODE, DIFFERENTIAL = range(3)  # the quality of a GPS fix: standard, military (P-code) or differential


class MinuteFlag(IntFlag):
    """Bits of a reduced cruise's ``flag``. Zero means that no check found anything.

    Attributes
    ----------
    TURN
        1: the ship changed course or speed within the gravity filters' window.
    DEAD_RECKONED
        2: the position is from speed and heading.
    INVALID
        4: no valid gravity reading.
    SHORT_WINDOW
        8: a filter's window included a gap, invalid readings or an end of the log.
    NO_POSITION
        16: neither a fix nor dead reckoning.
    SUSPECT_TIME
        32: a repeated or backward timestamp in a processed track.
    MENDED
        64: a wrong or lost reading, a step of the clock or a damaged timestamp was repaired.
    METER_FAULT
        128: a wrong reading could not be repaired safely.
    IMPOSSIBLE
        256: the anomaly is outside physical limits, in size or in gradient.
    GPS_FAULT
        512: the positions jump, or another instrument contradicts them.
    TARE
        1024: at or after a sudden, lasting step in gravity.
    METER_CLOCK
        2048: the gravimeter's clock is wrong, as it responds to turns at the wrong time.
    SUSPECT_TIE
        4096: the ties imply far more drift than is normal for a gravimeter.
    DEPTH_MISMATCH
        8192: two echo sounders disagree.
    EDITED
        16384: an edit deleted gravity, depth or position.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> sw.MinuteFlag(3).name
    'TURN|DEAD_RECKONED'
    >>> [bool(flag & sw.MinuteFlag.TURN) for flag in (0, 1, 2, 3)]
    [False, True, False, True]
    """

    TURN = 1
    DEAD_RECKONED = 2
    INVALID = 4
    SHORT_WINDOW = 8
    NO_POSITION = 16
    SUSPECT_TIME = 32
    MENDED = 64
    METER_FAULT = 128
    IMPOSSIBLE = 256
    GPS_FAULT = 512
    TARE = 1024
    METER_CLOCK = 2048
    SUSPECT_TIE = 4096
    DEPTH_MISMATCH = 8192
    EDITED = 16384


# Gravity with any of these flags is kept to show the fault, and is not to be relied on.
SUSPECT_GRAVITY = MinuteFlag.GPS_FAULT | MinuteFlag.TARE | MinuteFlag.METER_CLOCK | MinuteFlag.SUSPECT_TIE
_QUALITIES = np.array([PLAIN, P_CODE, DIFFERENTIAL], "i1")
VARIABLES: dict[str, Attrs] = {
    "lat": variable_attrs("latitude", "degrees_north", standard_name="latitude"),
    "lon": variable_attrs("longitude", "degrees_east", standard_name="longitude"),
    "quality": variable_attrs("kind of fix", flag_values=_QUALITIES, flag_meanings="plain p_code differential"),
    "dop": variable_attrs("horizontal dilution of precision"),
    "nav_source": variable_attrs("receiver that gave the position, or dr for dead reckoning"),
    "current_set": variable_attrs("direction that the current flows to", "degrees"),
    "current_drift": variable_attrs("speed of the current", "knots"),
    "water_speed": variable_attrs("speed by the ship's log", "knots"),
    "heading": variable_attrs("heading", "degrees"),
    "gyro": variable_attrs("gyro heading", "degrees"),
    "track_flag": variable_attrs("speed log's tracking mark"),
    "speed": variable_attrs("speed over the ground", "knots"),
    "course": variable_attrs("course over the ground", "degrees"),
    "v_east": variable_attrs("smoothed eastward velocity", "knots"),
    "v_north": variable_attrs("smoothed northward velocity", "knots"),
    "raw_v_east": variable_attrs("eastward velocity", "knots"),
    "raw_v_north": variable_attrs("northward velocity", "knots"),
    "depth": variable_attrs("water depth", "m"),
    "depth_difference": variable_attrs("another sounder's depth minus this one's", "m"),
    "distance": variable_attrs("distance along the track", "km"),
    "travel_time": variable_attrs("two-way travel time of the echo", "s"),
    "magnetic_field": variable_attrs("total magnetic field", "nT"),
    "magnetic_anomaly": variable_attrs("magnetic anomaly", "nT"),
    "counts": variable_attrs("gravimeter counts"),
    "interval": variable_attrs("counting interval", "s"),
    "status": variable_attrs("gravimeter status: 0 good, 1 platform, 2 sensor, 3 both not valid"),
    "raw_gravity": variable_attrs("meter gravity, before the Eötvös correction", "mGal"),
    "eotvos": variable_attrs("Eötvös correction", "mGal"),
    "meter_drift": variable_attrs("drift of the meter", "mGal"),
    "dc_shift": variable_attrs("offset of the meter at the opening tie", "mGal"),
    "gravity": variable_attrs("corrected gravity, Eötvös included", "mGal"),
    "normal_gravity": variable_attrs("normal gravity", "mGal"),
    "formula": variable_attrs("year of the normal gravity formula"),
    "faa": variable_attrs("free-air anomaly", "mGal"),
    "shot": variable_attrs("shot number"),
    "line": variable_attrs("survey line"),
    "interpolated": variable_attrs("1 where the record was interpolated"),
    "first_shot": variable_attrs("first shot of the line"),
    "last_shot": variable_attrs("last shot of the line"),
    "missing": variable_attrs("missing shots"),
    "program": variable_attrs("version of the gun program"),
    "text": variable_attrs("text with no known layout"),
    "flag": flag_attrs("quality flags", MinuteFlag),
}

_UNITS = {name: attrs["units"] for name, attrs in VARIABLES.items() if attrs["units"] != "1"} | {"grid_depth": "m"}
_STANDARD_LABELS = {(attrs["long_name"], attrs["units"]) for attrs in VARIABLES.values()}


def in_standard_form(data: xr.Dataset) -> xr.Dataset:
    """Restore the standard form of a cruise after a user's xarray operations.

    Time is UTC with no zone, each known quantity is a data variable on time in its standard unit, and flags and names
    hold no NaN.
    """
    if getattr(data.indexes.get("time"), "tz", None):
        data = data.assign_coords(time=("time", data.indexes["time"].tz_convert(None), data.time.attrs))
    if moved := [name for name in data.coords if name in VARIABLES and name not in data.dims]:
        data = data.reset_coords(moved)
    for name in (name for name in _UNITS if name in data and "time" in data.dims):
        if not (dims := data.variables[name].dims):
            data = data.assign({name: data[name].broadcast_like(data.time)})
        elif "time" in dims and len(dims) > 1:
            other = next(dim for dim in dims if dim != "time")
            raise InputError(f"{name} varies along {other} as well as time. Choose one part, with isel({other}=0).")
    if "flag" in data and (data.flag.dtype.kind == "f" or data.flag.dtype in ("i1", "u1")):  # Old files store 8 bits.
        data = data.assign(flag=data.flag.fillna(int(MinuteFlag.INVALID)).astype("i2"))
    for name in ("line", "nav_source"):
        if name in data and data[name].dtype.kind in "Of" and (is_nan := data[name].values != data[name].values).any():
            data = data.assign({name: data[name].copy(data=np.where(is_nan, "", data[name].values.astype(object)))})
    for name in _UNITS:
        if name in data and _has_borrowed_label(name, data.variables[name].attrs):
            data = data.assign({name: (data[name].dims, data[name].values, VARIABLES.get(name))})
    return with_units(data, **_UNITS)


def _has_borrowed_label(name: str, attrs: Attrs) -> bool:
    """Test whether a variable kept another quantity's ``long_name`` and unit, as ``faa = 0.04 * depth`` keeps depth's."""
    label = attrs.get("long_name"), attrs.get("units")
    return label in _STANDARD_LABELS and label[1] != _UNITS[name]


def as_track(data: Data | xr.DataArray, *required: str, allow_empty: bool = False) -> xr.Dataset:
    """Return a Dataset on time in standard form, or raise an `InputError` if it lacks a ``required`` variable."""
    if isinstance(data, xr.DataArray) and data.name is not None:
        data = data.to_dataset(promote_attrs=True)
    if not isinstance(data, Data):
        raise InputError(f"Expected a cruise, not a {type(data).__name__}. Open it with load or read_underway.")
    track = in_standard_form(one_dataset(data))
    name = name_of(track)
    if "time" not in track.coords or track.time.dtype.kind != "M" or track.time.dims not in ((), ("time",)):
        raise InputError(f"{name} is not a series of dated records. Give data on a time coordinate, in UTC.")
    if not track.time.dims:  # Selecting one record makes time a scalar.
        track = track.expand_dims("time")
    if not track.sizes["time"] and not allow_empty:
        raise InputError(f"{name} has no records. Check the times that you selected.")
    if absent := [variable for variable in required if variable not in track or track[variable].dims != ("time",)]:
        raise InputError(f"{name} has no {' or '.join(absent)} on time. This step needs {', '.join(required)}.")
    return track


def non_negative(value: object, name: str, unit: str = "") -> float:
    """Return the argument called ``name`` as a number in ``unit``, or raise an `InputError`. Infinity is allowed."""
    number = magnitude(value, unit or "1", name)
    with suppress(TypeError, ValueError):
        if float(number) >= 0:
            return float(number)
    raise InputError(f"{name} cannot be {number!r}. Give a number of at least 0 {unit}".strip() + ".")


def assign_flag(track: xr.Dataset, flag: MinuteFlag, marked: Array, replace: bool = False) -> xr.Dataset:
    """Return a copy with a flag set on the marked rows. With ``replace``, it is cleared on the others."""
    flags = _flags(track)
    if replace:
        flags &= ~int(flag)
    flags[marked] |= int(flag)
    return track.assign(flag=("time", flags, VARIABLES["flag"]))


def is_flagged(track: xr.Dataset, flags: MinuteFlag) -> Array:
    """Mark the rows that have any of these flags."""
    return (_flags(track) & int(flags)) != 0


def _flags(track: xr.Dataset) -> Array:
    """Return a copy of the flags as integers. They are zero where the track has none."""
    return np.nan_to_num(track.flag.values).astype("i2") if "flag" in track else np.zeros(track.sizes["time"], "i2")


def row_times(track: xr.Dataset) -> Array:
    """Return each row's time. One that is missing, or flagged as suspect, is placed between its neighbours."""
    time = track.time.values
    is_suspect = np.isnat(time) | is_flagged(track, MinuteFlag.SUSPECT_TIME)
    return np.where(is_suspect, as_time(monotonic_seconds(track)), time) if is_suspect.any() else time


def on_time(time: Array, columns: Mapping[str, ArrayLike], attrs: Attrs) -> xr.Dataset:
    """Build a Dataset on UTC time, and give each known variable its ``long_name`` and ``units``."""
    empty = xr.Dataset(coords={"time": ("time", time.astype("M8[ns]"), {"long_name": "time (UTC)"})}, attrs=attrs)
    return assign_columns(empty, **columns)


def assign_columns(track: xr.Dataset, /, **columns: ArrayLike) -> xr.Dataset:
    """Return a copy with these variables on time. Each keeps its attributes, or else gets the standard ones.

    If the ship's depth or anomaly changes, its difference from a sampled grid is brought up to date.
    """
    variables = {}
    for name, values in columns.items():
        attrs = VARIABLES.get(name, {}) | (track.variables[name].attrs if name in track else {})
        variables[name] = "time", values, attrs or variable_attrs(name)
    result = track.assign(variables)
    for ship, grid in (("depth", "grid_depth"), ("faa", "grid_faa")):
        if {ship, grid} & set(columns) and {ship, grid, "grid_difference"} <= set(result.data_vars):
            return assign_columns(result, grid_difference=result[grid].values - result[ship].values)
    return result


def blank(track: xr.Dataset, names: Iterable[str], rows: Array) -> xr.Dataset:
    """Return a copy with these variables set to NaN on the marked rows."""
    return assign_columns(track, **{name: np.where(rows, np.nan, track[name].values) for name in names})


def name_of(track: xr.Dataset) -> str:
    """Return the name of a track, to begin a message with."""
    return str(track.attrs.get("name", "This track"))
