"""The Earth tide correction, for the attraction of the Moon and the Sun, by Longman's formulas."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy import cos, sin
from numpy.typing import ArrayLike

from ...core.history import add_assumption, add_note, has_message, record_step, step_settings
from ...core.metadata import Array, variable_attrs
from ...core.units import magnitude
from ...errors import InputError
from ..series import as_time, monotonic_seconds
from ..variables import name_of
from .anomaly import add_correction

Times = ArrayLike | date | Sequence[date | str | np.datetime64]


class _MeanLongitude(NamedTuple):
    """An angle at the epoch, and how it changes."""

    degrees: float
    minutes: float
    seconds: float
    rate: float  # seconds of arc per century
    change: float  # seconds of arc per century squared

    def at(self, centuries: Array) -> Array:
        """Return the angle in radians."""
        seconds = self.seconds + self.rate * centuries + self.change * centuries**2
        return np.radians(self.degrees + self.minutes / 60 + seconds / 3600)


_EPOCH = np.datetime64("1899-12-31T12:00")
_REVOLUTION = 1_296_000  # seconds of arc
_MOON = _MeanLongitude(270, 26, 11.72, 1336 * _REVOLUTION + 1_108_406.05, 7.128)
_MOON_PERIGEE = _MeanLongitude(334, 19, 46.42, 11 * _REVOLUTION + 392_522.51, -37.15)
_MOON_NODE = _MeanLongitude(259, 10, 57.12, -5 * _REVOLUTION - 482_912.63, 7.58)
_SUN = _MeanLongitude(279, 41, 48.04, 129_602_768.13, 1.089)
_SUN_PERIGEE = _MeanLongitude(281, 13, 15.0, 6189.03, 1.63)

_OBLIQUITY, _MOON_TILT = np.radians([23.452, 5.145])  # of the equator and of the Moon's orbit, to the ecliptic
_MOON_ECCENTRICITY = 0.0549
_MEAN_MOTION_RATIO = 0.074804  # the Sun's mean motion over the Moon's
_MOON_DISTANCE_M, _SUN_DISTANCE_M, _EQUATORIAL_RADIUS_M = 3.84402e8, 1.495e11, 6.37827e6
_MOON_GM, _SUN_GM = 6.670e-11 * 7.3537e22, 6.670e-11 * 1.993e30  # m³/s², with Longman's constant and masses
_GRAVIMETRIC_FACTOR = 1.16  # The tide on the elastic Earth is this multiple of the tide on a rigid one.
# Do not reword this: earlier releases recognise a corrected MGD77T file by this sentence.
_CORRECTED_MESSAGE = f"Tide: corrected for an elastic Earth, with {_GRAVIMETRIC_FACTOR} times the tide of a rigid one."
_TOLERANCE = 0.02  # mGal by which rounding and another program's constants can change the tide


def earth_tide(time: Times, lat: ArrayLike, lon: ArrayLike) -> Array:
    r"""Compute the gravity that is lost to the upward pull of the Moon and the Sun, to be added to a reading.

    .. math:: \Delta g = 1.16\, \frac{G M r}{d^3}\, (3 \cos^2 z - 1)

    Each body gives this, with mass :math:`M`, at distance :math:`d` and angle :math:`z` from the zenith; :math:`r` is
    the Earth's radius. The Moon has a second, small term. The ocean tide is not included.

    Parameters
    ----------
    time
        One time or many, in UTC unless they carry a zone.
    lat, lon
        Degrees north and east, at sea level. They are broadcast against ``time``.

    Returns
    -------
    numpy.ndarray
        The correction in mGal, which lies between -0.12 and 0.22.

    References
    ----------
    Longman (1959), Formulas for computing the tidal accelerations due to the Moon and the Sun.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> round(float(sw.earth_tide("2009-07-22 02:35", 20.3, 143)), 1)  # under an eclipse, both are overhead
    0.2
    """
    lat, lon = magnitude(lat, "degrees", "lat"), magnitude(lon, "degrees", "lon")
    try:
        days, lat, lon = np.broadcast_arrays(_days(time), np.asarray(lat, float), np.asarray(lon, float))
    except (ValueError, TypeError):
        raise InputError(
            "The tide needs times, such as '1999-06-18 12:00', and one lat and lon in degrees for all or for each."
        ) from None
    if (np.abs(lat) > 90).any():
        raise InputError("The tide was given a latitude beyond 90°. The order is time, lat, lon.")
    centuries, lat = days / 36525, np.radians(lat)
    radius = _EQUATORIAL_RADIUS_M / np.sqrt(1 + 0.006738 * sin(lat) ** 2)  # Longman's ellipsoid
    meridian = 2 * np.pi * (days % 1) + np.radians(lon) + _SUN.at(centuries)  # the meridian's right ascension

    cos_zenith, distance = _moon(centuries, lat, meridian)
    third_degree = 1.5 * radius / distance * (5 * cos_zenith**3 - 3 * cos_zenith)
    pull = _MOON_GM * radius / distance**3 * (3 * cos_zenith**2 - 1 + third_degree)
    cos_zenith, distance = _sun(centuries, lat, meridian)
    pull += _SUN_GM * radius / distance**3 * (3 * cos_zenith**2 - 1)
    return 1e5 * _GRAVIMETRIC_FACTOR * pull  # from m/s² to mGal


def _days(time: Times) -> Array:
    """Return the days since the epoch, which is a noon at Greenwich."""
    times = np.asarray(time)
    if times.dtype.kind in "fiub":
        raise TypeError
    if times.dtype.kind != "M":
        parsed = pd.to_datetime(times.ravel().astype(object), utc=True, format="mixed")
        times = parsed.tz_localize(None).to_numpy().reshape(times.shape)
    return (times.astype("M8[ms]") - _EPOCH) / np.timedelta64(1, "D")


def _zenith_cosine(lat: Array, tilt: float | Array, longitude: Array, meridian: Array) -> Array:
    """Return the zenith cosine of a body whose orbit is at ``tilt`` to the equator. Longitudes count from its node."""
    in_equator = cos(tilt / 2) ** 2 * cos(longitude - meridian) + sin(tilt / 2) ** 2 * cos(longitude + meridian)
    return sin(lat) * sin(tilt) * sin(longitude) + cos(lat) * in_equator


def _moon(centuries: Array, lat: Array, meridian: Array) -> tuple[Array, Array]:
    """Return the cosine of the Moon's zenith angle, and its distance in m."""
    mean_longitude, perigee, node, sun = (angle.at(centuries) for angle in (_MOON, _MOON_PERIGEE, _MOON_NODE, _SUN))
    tilt = np.arccos(cos(_OBLIQUITY) * cos(_MOON_TILT) - sin(_OBLIQUITY) * sin(_MOON_TILT) * cos(node))
    crossing = np.arcsin(sin(_MOON_TILT) * sin(node) / sin(tilt))  # where the orbit crosses the equator
    to_node = np.arctan2(
        sin(_OBLIQUITY) * sin(node) / sin(tilt), cos(node) * cos(crossing) + sin(node) * sin(crossing) * cos(_OBLIQUITY)
    )
    e, m = _MOON_ECCENTRICITY, _MEAN_MOTION_RATIO  # Longman's symbols
    mean_anomaly = mean_longitude - perigee
    evection, variation = mean_longitude - 2 * sun + perigee, 2 * (mean_longitude - sun)
    longitude = mean_longitude - node + to_node + 2 * e * sin(mean_anomaly) + 5 / 4 * e**2 * sin(2 * mean_anomaly)
    longitude += 15 / 4 * m * e * sin(evection) + 11 / 8 * m**2 * sin(variation)
    parallax_terms = e * cos(mean_anomaly) + e**2 * cos(2 * mean_anomaly)
    parallax_terms += 15 / 8 * m * e * cos(evection) + m**2 * cos(variation)
    distance = _MOON_DISTANCE_M / (1 + parallax_terms / (1 - e**2))
    return _zenith_cosine(lat, tilt, longitude, meridian - crossing), distance


def _sun(centuries: Array, lat: Array, meridian: Array) -> tuple[Array, Array]:
    """Return the cosine of the Sun's zenith angle, and its distance in m."""
    mean_longitude, e = _SUN.at(centuries), 0.01675104 - 0.0000418 * centuries  # e is the Earth's orbital eccentricity
    mean_anomaly = mean_longitude - _SUN_PERIGEE.at(centuries)
    longitude = mean_longitude + 2 * e * sin(mean_anomaly)
    distance = _SUN_DISTANCE_M / (1 + e * cos(mean_anomaly) / (1 - e**2))
    return _zenith_cosine(lat, _OBLIQUITY, longitude, meridian), distance


def tide_along(track: xr.Dataset) -> Array:
    """Compute the `earth_tide` at each record."""
    return earth_tide(as_time(monotonic_seconds(track)), track.lat.values, track.lon.values)


def apply_tide(track: xr.Dataset, tide: Array) -> xr.Dataset:
    """Add the tide to ``gravity`` and ``faa``, and keep it as ``tide``. A track that has it is left alone."""
    if not {"gravity", "faa"} & set(track.data_vars):
        raise InputError(f"{name_of(track)} holds no gravity to correct for the tide. Leave the tide out.")
    if has_message(track.attrs, "tide_corrected"):  # MGD77T keeps the message, though not the column
        return track
    if "tide" in track:
        if track.tide.count() and not (np.abs(track.tide.values - tide) > _TOLERANCE).any():
            return track
        raise InputError(
            f"{name_of(track)} already has a column named tide, which differs from this correction. If its gravity "
            "still holds the Earth tide, rename that column; if not, leave the tide out."
        )
    result = add_correction(track, "tide", tide, variable_attrs("Earth tide correction, added to gravity", "mGal"))
    attrs = result.attrs
    attrs["tide"] = "Longman 1959"
    record_step(attrs, "tide", elasticity=_GRAVIMETRIC_FACTOR)
    add_note(attrs, "tide_method", "Tide: the pull of the Moon and the Sun is taken out, by Longman's formulas.")
    add_assumption(attrs, "tide_corrected", _CORRECTED_MESSAGE)
    if step_settings(attrs, "filter_gravity") is None:
        add_assumption(attrs, "tide_not_yet", "Tide: this table is taken not to include a tide correction already.")
    return result
