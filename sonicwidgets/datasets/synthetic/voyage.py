"""The invented voyage behind the simulated EW9907: where the ship went, and what lay under it."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d

from ...core.metadata import Array
from ...cruise.geodesy import KNOT, displacements, metres_per_degree
from ...cruise.gravity.anomaly import normal_gravity
from ...cruise.navigation.motion import eotvos
from ...cruise.series import as_time
from ...cruise.variables import on_time
from ..catalogue import Entry, Table, fact

_YEAR = 915_148_800  # The start of 1999, in seconds since 1970
_SHOT_SPACING = 0.05  # km
_LINES = 59  # The number of the survey's lines that were shot.
_TRANSIT_SPEED = 10.5  # knots
TIDAL_PERIOD = 44_712  # s
# Before the survey the ship streams its gear, through these points: km along the lines, and km across them.
_STREAMING = np.array([48 - 18j, 44 + 14j, 28 + 14j, 24 - 14j, 10 - 14j, 4 + 12j, -16 + 12j, -18 + 4j])


def to_seconds(text: str) -> float:
    """Convert a time of 1999, written ddd:hh:mm:ss, to seconds since 1970."""
    text = {"start": "169:00:00:00", "end": "200:00:30:00"}.get(text, text)
    return _YEAR - 86400 + float(np.dot([float(part) for part in text.split(":")], [86400, 3600, 60, 1]))


class Voyage(NamedTuple):
    """The ship every 10 s, and its shots. Horizontal vectors are complex numbers, ``east + 1j * north``."""

    clock: Array
    lat: Array
    lon: Array
    velocity: Array  # knots over the ground
    depth: Array
    faa: Array
    shot_clock: Array = np.empty(0)
    shot_number: Array = np.empty(0)
    shot_line: Array = np.empty(0)

    def at(self, name: str, clock: Array) -> Array:
        return np.interp(clock, self.clock, getattr(self, name))


def sail(entry: Entry) -> Voyage:
    """Simulate the voyage from port, along the survey's lines and home, on the days that the catalogue gives."""
    model, survey = entry.model, fact(entry, "survey")
    lat0, lon0 = fact(entry, "position")
    east, north = (length / 1000 for length in metres_per_degree(np.array(lat0)))

    def in_km(route: Table) -> list[complex]:
        return [(lon - lon0) * east + 1j * (lat - lat0) * north for lat, lon in route]

    numbers = _line_numbers(survey["lines"])
    route, line_starts = _survey_route(survey, numbers)
    points = np.array([*in_km(model.outward), *route, *in_km(model.homeward)])
    distance = np.r_[0, np.cumsum(np.abs(np.diff(points)))]

    (first_time, first_shot), (last_time, last_shot) = fact(entry, "shots")
    shot_number = _shot_numbers(first_shot, last_shot, round(survey["length"] / _SHOT_SPACING))
    shot_line = np.cumsum(shot_number == 1)
    shot_distance = distance[len(model.outward) + line_starts[shot_line]] + _SHOT_SPACING * shot_number
    names = [f"{101 + number}A" if number in numbers[:at] else f"{101 + number}" for at, number in enumerate(numbers)]

    clock = np.arange(to_seconds("start"), to_seconds("end") + 1, 10)
    arrival = distance[len(model.outward) - 1]
    schedule = {  # km sailed by each to_seconds
        clock[0]: 0,
        clock[0] + arrival * 1000 / (_TRANSIT_SPEED * KNOT): arrival,
        to_seconds(first_time): shot_distance[0],
        to_seconds(last_time): shot_distance[-1],
        clock[-1]: distance[-1],
    }
    sailed = round_corners(np.interp(clock, list(schedule), list(schedule.values())), 30)
    sailed += 0.25 * np.sin(2 * np.pi * (clock - clock[0]) / TIDAL_PERIOD)
    shot_clock = np.interp(shot_distance, sailed, clock)
    shot_clock += np.linspace(
        to_seconds(first_time) - shot_clock[0], to_seconds(last_time) - shot_clock[-1], len(shot_clock)
    )

    place = round_corners(np.interp(sailed, distance, points), 12)
    lat, lon = lat0 + place.imag / north, lon0 + place.real / east
    depth, faa = _sea_floor(model.profile, place)
    velocity = ground_velocity(lat, lon)
    return Voyage(clock, lat, lon, velocity, depth, faa, shot_clock, shot_number, np.array(names)[shot_line])


def round_corners(path: Array, width: float) -> Array:
    """Return a path with its corners smoothed over ``width`` samples, and its ends left straight."""
    margin = 200
    longer = np.pad(path, margin, "reflect", reflect_type="odd")
    return gaussian_filter1d(longer, width)[margin:-margin]


def ground_velocity(lat: Array, lon: Array) -> Array:
    """Return the velocity in knots at each of some positions 10 s apart."""
    between = np.pad(displacements(lat, lon), 1, "edge") / (10 * KNOT)
    return (between[1:] + between[:-1]) / 2


def _line_numbers(lines: int) -> list[int]:
    """Order the lines as racetracks, up one half of the box and down the other. Every fifteenth pair is a repeat."""
    numbers = []
    for pair in range(_LINES // 2 + 1):
        number = pair - 1 if pair % 15 == 14 else pair
        numbers += [number, number + lines // 2]
    return numbers[:_LINES]


def _survey_route(survey: dict[str, float], numbers: list[int]) -> tuple[Array, Array]:
    """Return the survey's way-points in km, and which of them start a line."""
    half, near, far = survey["lines"] // 2, -10.0, survey["length"] - 10
    turn = 1j * survey["spacing"] * half / 2
    route, line_starts = list(_STREAMING), []
    for order, number in enumerate(numbers):
        across = 1j * survey["spacing"] * (half - number)
        start, end = (near, far) if order % 2 == 0 else (far, near)
        sense = np.sign(end - start)
        line_starts.append(len(route) + 1)
        route += list(across + np.array([start - 2 * sense, start, end, end + 2 * sense]))  # 2 km to run in and out
        if order < len(numbers) - 1:
            route += list(across + end + 2 * sense + sense * turn * (np.exp(-1j * np.linspace(0.3, 2.85, 9)) - 1))
    along = 1j * np.exp(-1j * np.radians(survey["azimuth"]))
    return along * np.array(route), np.array(line_starts)


def _shot_numbers(first: int, last: int, per_line: int) -> Array:
    """Number each line's shots from 1. The first line starts late, and the last is cut short."""
    lines = [np.arange(1, per_line + 1)] * _LINES
    return np.concatenate([lines[0][first - 1 :], *lines[1:-1], lines[-1][:last]])


def _sea_floor(profile: Table, place: Array) -> tuple[Array, Array]:
    """Return depth in m and anomaly in mGal: the catalogue's profile across the trough, with ridges on its inner slope."""
    inshore = (place * np.exp(-1j * np.radians(118))).real  # km from the trough's axis, which runs ENE
    axis = np.arange(-100, 250, 0.25)
    km, depths, anomalies = np.array(profile, float).T
    depth = np.interp(inshore, axis, gaussian_filter1d(np.interp(axis, km, depths), 12))
    faa = np.interp(inshore, axis, gaussian_filter1d(np.interp(axis, km, anomalies), 12))
    ridges = np.sin(inshore / 1.3 + np.sin(place.real / 9)) * np.exp(-(((inshore - 30) / 22) ** 2))
    return depth - 70 * ridges, faa + 1.5 * ridges + 9 * np.sin(place.real / 37)


def meter_reading(entry: Entry, voyage: Voyage) -> Array:
    """Return what the gravimeter would read on a flat calm, in mGal."""
    motion = eotvos(voyage.velocity.real, voyage.velocity.imag, voyage.lat)
    return normal_gravity(voyage.lat) + voyage.faa - motion + _meter_error(entry, voyage.clock)


def _meter_error(entry: Entry, clock: Array) -> Array:
    return entry.model.dc_shift + entry.model.drift * (clock - clock[0]) / 86400


def cruise_truth(entry: Entry) -> xr.Dataset:
    """Return each minute's true values. With no ties, a reduction's anomaly is too high by ``dc_shift + meter_drift``."""
    voyage, shift = sail(entry), entry.model.dc_shift
    clock, lat, lon, velocity, depth, faa = (values[::6] for values in voyage[:6])
    columns = {"lat": lat, "lon": lon, "depth": depth, "faa": faa, "eotvos": eotvos(velocity.real, velocity.imag, lat)}
    columns |= {"dc_shift": np.full(len(clock), shift), "meter_drift": _meter_error(entry, clock) - shift}
    return on_time(as_time(clock), columns, {"name": entry.name, "simulated": True})
