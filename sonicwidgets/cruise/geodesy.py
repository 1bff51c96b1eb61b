"""Longitudes, distances and directions on the WGS84 ellipsoid. A horizontal vector is ``east + 1j * north``."""

from typing import Any

import numpy as np

from ..core.metadata import Array
from ..core.units import magnitude
from ..errors import InputError

KNOT = 1852 / 3600  # m/s
_EQUATORIAL_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014


def as_latitude(lat: Any) -> Any:
    """Return latitudes in degrees, or raise an `InputError` if any is beyond a pole."""
    lat = magnitude(lat, "degrees", "lat")
    if (np.abs(lat) > 90).any():
        raise InputError(
            "lat has a latitude beyond 90°. Check that lat and lon are not swapped, and drop bad positions."
        )
    return lat


def wrap_longitude(lon: Array) -> Array:
    """Return longitudes from -180 to 180.

    >>> wrap_longitude(np.array([190.0, -170, 180])).tolist()
    [-170.0, -170.0, 180.0]
    """
    return np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)


def unwrap_longitude(lon: Array) -> Array:
    """Return longitudes with no jump at 180°, so that they can be averaged and drawn."""
    result, known = lon.astype(float), np.isfinite(lon)
    revolutions = np.cumsum(np.round(np.diff(result[known]) / 360))
    result[np.flatnonzero(known)[1:]] -= 360 * revolutions
    return result


def metres_per_degree(lat: Array) -> tuple[Array, Array]:
    """Return the lengths of a degree of longitude and of latitude on the WGS84 ellipsoid."""
    denominator = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(lat)) ** 2
    prime_vertical = np.radians(_EQUATORIAL_RADIUS_M) / np.sqrt(denominator)  # metres per degree of the prime vertical
    return prime_vertical * np.cos(np.radians(lat)), prime_vertical * (1 - _ECCENTRICITY_SQUARED) / denominator


def displacements(lat: Array, lon: Array) -> Array:
    """Return the vectors between consecutive positions in m. The positions must be close enough for a flat Earth."""
    east, north = metres_per_degree((lat[1:] + lat[:-1]) / 2)
    return wrap_longitude(np.diff(lon)) * east + 1j * np.diff(lat) * north


def distance_sailed(lat: Array, lon: Array) -> Array:
    """Return the distance along a track from its first position, in m."""
    return np.r_[0, np.cumsum(np.abs(displacements(lat, lon)))]


def bearing(vector: Array) -> Array:
    """Return the direction of a vector, in degrees clockwise from north."""
    return np.degrees(np.arctan2(vector.real, vector.imag)) % 360


def heading_vector(length: Array | float, heading: Array) -> Array:
    """Return the vector with this length and `bearing`."""
    return length * 1j * np.exp(-1j * np.radians(heading))
