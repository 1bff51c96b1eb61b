"""The shape of a towed seismic streamer, from its compasses."""

import numpy as np
import xarray as xr

from ..core.history import add_assumption, add_note, record_step
from ..core.metadata import Array, Data, inherit_attrs, variable_attrs
from ..core.settings import Setting
from ..core.units import magnitude
from ..errors import InputError
from .geodesy import bearing, displacements, heading_vector, metres_per_degree, wrap_longitude
from .navigation.receivers import is_tailbuoy
from .series import monotonic_seconds, seconds
from .streams import Streams, longest, nearest_values, streams_of
from .times import Time, parse_time
from .variables import VARIABLES

LENGTH = Setting(
    "length", "Streamer length", "From the ship to the last compass.", unit="m", bounds=(10, 20_000), assumed=6000
)
DECLINATION = Setting(
    "declination", "Declination", "Added to each compass.", unit="degrees", bounds=(-180, 180), assumed=0
)
_FEATHER_ATTRS = variable_attrs("feather angle of the streamer, positive with its tail to starboard", "degrees")
_MAX_TIME_TO_SHOT_S = 300  # The EW9907 cruise report counts a longer break in the compasses as a gap.
_COURSE_SPAN_S = 150  # The ship's course is measured over this time on either side of a shot.


def streamer_shape(
    cruise: Data, time: Time, length: float | None = None, declination: float | None = None
) -> xr.Dataset:
    """Find where the streamer lay at one shot, by following its compasses astern from the ship.

    The logs do not say where the compasses are. They are assumed to be evenly spaced in the order of their numbers,
    with the last at the tail.

    Parameters
    ----------
    cruise
        The raw logs, with a stream of compasses such as ``cb1``.
    time
        In UTC, as a date or as ``"174:01:28"``. The nearest shot is used.
    length
        From the ship to the last compass, in m. Assumed: 6000.
    declination
        Added to each compass, in degrees east, if the log holds magnetic headings. Assumed: 0.

    Returns
    -------
    xarray.Dataset
        On ``offset``, the distance along the streamer in m, from 0 at the ship: ``east`` and ``north`` of the ship in m,
        ``lat``, ``lon`` and ``compass_heading`` in degrees. With no dimension: ``time``, ``shot``, ``line``, the ship's
        ``course`` and the ``feather_angle`` in degrees, and ``tail_buoy_east`` and ``tail_buoy_north`` in m, which are
        NaN if its GPS gave no fix. The feather angle lies between the ship's track astern and the line to the tail.

    Examples
    --------
    >>> import sonicwidgets as sw
    >>> streamer = sw.streamer_shape(sw.load("EW9907", stream="cb1"), "174:01:28")
    >>> streamer.sizes["offset"], bool(abs(streamer.feather_angle) < 20)
    (13, True)
    """
    streams = streams_of(cruise)
    if (log := _compass_log(streams)) is None:
        raise InputError("These data hold no streamer compasses. Give raw logs that include them, such as cb1.")
    time = parse_time(time, log)
    times, wanted_time = seconds(log), time.astype("i8") / 1e9
    row = int(np.abs(times - wanted_time).argmin())
    headings = log.compass_heading.values[row].astype(float)
    if abs(times[row] - wanted_time) > _MAX_TIME_TO_SHOT_S or np.isnan(headings).all():
        nearest = log.time.values[row].astype("M8[s]")
        raise InputError(f"No compass has a heading near {time.astype('M8[s]')}. The nearest shot is at {nearest}.")
    attrs = inherit_attrs([log.attrs])
    length = LENGTH.validate(magnitude(length, "m", "length"))
    declination = DECLINATION.validate(magnitude(declination, "degrees", "declination"))
    record_step(attrs, "streamer_shape", length=length, declination=declination)
    offsets = np.linspace(0, length or LENGTH.assumed or 0, len(headings) + 1)
    spacing = f"The compasses are taken to be {offsets[1]:,.0f} m apart, along a streamer of {offsets[-1]:,.0f} m."
    add_assumption(attrs, "compass_spacing", spacing)
    if declination is None:
        add_assumption(attrs, "compass_declination", "The compasses are taken to read from true north.")
    if (dead := np.isnan(headings)).any():
        add_note(attrs, "dead_compasses", f"{dead.sum()} of the compasses gave no heading, and are interpolated.")
    headings += declination or 0
    # Each section runs astern along the mean heading of its two ends. Positions are east + 1j * north, in m.
    directions = np.interp(offsets, offsets[1:][~dead], heading_vector(1, headings[~dead]))
    shape = np.r_[0, -np.cumsum(offsets[1] * np.exp(1j * np.angle(directions[1:] + directions[:-1])))]

    lat, lon = log.lat.values[row], log.lon.values[row]
    east, north = metres_per_degree(lat)
    nearby = np.flatnonzero(np.abs(times - times[row]) <= _COURSE_SPAN_S)
    travel = displacements(log.lat.values[nearby], log.lon.values[nearby]).sum()
    travel = travel or heading_vector(1, log.heading.values[row])  # A lone shot gives no course, so use the heading.
    buoy_lat, buoy_lon = _tail_buoy(streams, times[row])
    buoy_east, buoy_north = wrap_longitude(buoy_lon - lon) * east, (buoy_lat - lat) * north
    variables = {
        "east": ("offset", shape.real, variable_attrs("distance east of the ship", "m")),
        "north": ("offset", shape.imag, variable_attrs("distance north of the ship", "m")),
        "lat": ("offset", lat + shape.imag / north, VARIABLES["lat"]),
        "lon": ("offset", wrap_longitude(lon + shape.real / east), VARIABLES["lon"]),
        "compass_heading": ("offset", np.r_[np.nan, headings % 360], log.compass_heading.attrs),
        "course": ((), bearing(travel), VARIABLES["course"]),
        "feather_angle": ((), np.angle(-shape[-1] / travel, deg=True), _FEATHER_ATTRS),
        "tail_buoy_east": ((), buoy_east, variable_attrs("tail buoy, east of the ship", "m")),
        "tail_buoy_north": ((), buoy_north, variable_attrs("tail buoy, north of the ship", "m")),
        **{name: log[name].variable[row] for name in ("shot", "line")},
    }
    offset = "offset", offsets, variable_attrs("distance along the streamer", "m")
    return xr.Dataset(variables, {"offset": offset, "time": log.time.variable[row]}, attrs)


def add_feather_angle(track: xr.Dataset, streams: Streams) -> xr.Dataset:
    """Add the streamer's feather angle, if its compasses were logged. The angle does not depend on its length."""
    if (log := _compass_log(streams)) is None or "course" not in track:
        return track
    vector_sum = np.nansum(heading_vector(1, log.compass_heading.values), axis=1)
    direction = nearest_values(seconds(log), np.where(vector_sum == 0, np.nan, vector_sum), monotonic_seconds(track))
    feather = np.angle(direction * np.conj(heading_vector(1, track.course.values)), deg=True)
    return track.assign(feather_angle=("time", feather, _FEATHER_ATTRS))


def _compass_log(streams: Streams) -> xr.Dataset | None:
    return longest({name: stream for name, stream in streams.items() if stream.sizes.get("compass")})


def _tail_buoy(streams: Streams, moment: float) -> Array:
    """Return the latitude and longitude of the tail buoy's nearest fix, or NaN if it has none within half a minute."""
    buoy = next((stream for name, stream in streams.items() if is_tailbuoy(name, stream)), None)
    if buoy is None:
        return np.full(2, np.nan)
    return np.ravel([nearest_values(seconds(buoy), buoy[name].values, np.array([moment])) for name in ("lat", "lon")])
