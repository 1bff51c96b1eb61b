"""The invented voyage behind the simulated EW9907: where the ship went, and what lay under it.

A ``clock`` is an array of times in seconds since 1970. Numbers with no stated source are invented to look plausible.
"""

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

_START_OF_1999 = 915_148_800  # seconds since 1970
_SHOT_SPACING = 0.05  # km
_LINES_SHOT = 59  # The simulated ship shoots this many lines, fewer than the survey's box holds.
_TRANSIT_SPEED = 10.5  # knots
TIDAL_PERIOD = 44_712  # s, the period of the M2 tide
# Before the survey the ship deploys its gear through these points: km along the lines + 1j * km across them.
_DEPLOYMENT_ROUTE = np.array([48 - 18j, 44 + 14j, 28 + 14j, 24 - 14j, 10 - 14j, 4 + 12j, -16 + 12j, -18 + 4j])


def to_seconds(text: str) -> float:
    """Convert a time of 1999 (ddd:hh:mm:ss), or the cruise's "start" or "end", to seconds since 1970."""
    text = {"start": "169:00:00:00", "end": "200:00:30:00"}.get(text, text)
    return _START_OF_1999 - 86400 + float(np.dot([float(part) for part in text.split(":")], [86400, 3600, 60, 1]))


class Voyage(NamedTuple):
    """The ship's state every 10 s, and its shots. Horizontal vectors are complex numbers, ``east + 1j * north``."""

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
    km_per_lon, km_per_lat = (length / 1000 for length in metres_per_degree(np.array(lat0)))

    def in_km(route: Table) -> list[complex]:
        return [(lon - lon0) * km_per_lon + 1j * (lat - lat0) * km_per_lat for lat, lon in route]

    numbers = _line_numbers(survey["lines"])
    route, line_starts = _survey_route(survey, numbers)
    points = np.array([*in_km(model.outward), *route, *in_km(model.homeward)])
    distance = np.r_[0, np.cumsum(np.abs(np.diff(points)))]

    (first_time, first_shot), (last_time, last_shot) = fact(entry, "shots")
    shot_number = _shot_numbers(first_shot, last_shot, round(survey["length"] / _SHOT_SPACING))
    shot_line = np.cumsum(shot_number == 1)
    shot_distance = distance[len(model.outward) + line_starts[shot_line]] + _SHOT_SPACING * shot_number
    # Lines are named from 101, and a line that is shot again ends in A.
    names = [f"{101 + number}A" if number in numbers[:at] else f"{101 + number}" for at, number in enumerate(numbers)]

    clock = np.arange(to_seconds("start"), to_seconds("end") + 1, 10)
    transit_km = distance[len(model.outward) - 1]
    schedule = {  # the km sailed by each time
        clock[0]: 0,
        clock[0] + transit_km * 1000 / (_TRANSIT_SPEED * KNOT): transit_km,
        to_seconds(first_time): shot_distance[0],
        to_seconds(last_time): shot_distance[-1],
        clock[-1]: distance[-1],
    }
    sailed = round_corners(np.interp(clock, list(schedule), list(schedule.values())), width=30)
    sailed += 0.25 * np.sin(2 * np.pi * (clock - clock[0]) / TIDAL_PERIOD)  # The tide moves the ship by 0.25 km.
    shot_clock = np.interp(shot_distance, sailed, clock)
    # The first and last shots are put back at their documented times.
    shot_clock += np.linspace(
        to_seconds(first_time) - shot_clock[0], to_seconds(last_time) - shot_clock[-1], len(shot_clock)
    )

    position = round_corners(np.interp(sailed, distance, points), width=12)
    lat, lon = lat0 + position.imag / km_per_lat, lon0 + position.real / km_per_lon
    depth, faa = _sea_floor(model.profile, position)
    velocity = ground_velocity(lat, lon)
    return Voyage(clock, lat, lon, velocity, depth, faa, shot_clock, shot_number, np.array(names)[shot_line])


def round_corners(path: Array, width: float) -> Array:
    """Return a path with its corners smoothed over ``width`` samples, and its ends left straight."""
    margin = 200
    longer = np.pad(path, margin, "reflect", reflect_type="odd")
    return gaussian_filter1d(longer, width)[margin:-margin]


def ground_velocity(lat: Array, lon: Array) -> Array:
    """Return the velocity in knots at each of some positions 10 s apart."""
    step_velocity = np.pad(displacements(lat, lon), 1, "edge") / (10 * KNOT)
    return (step_velocity[1:] + step_velocity[:-1]) / 2


def _line_numbers(lines: int) -> list[int]:
    """Order the lines as racetracks, up one half of the box and down the other. Every fifteenth pair is a repeat."""
    numbers = []
    for pair in range(_LINES_SHOT // 2 + 1):
        number = pair - 1 if pair % 15 == 14 else pair
        numbers += [number, number + lines // 2]
    return numbers[:_LINES_SHOT]


def _survey_route(survey: dict[str, float], numbers: list[int]) -> tuple[Array, Array]:
    """Return the survey's way-points in km, and which of them start a line."""
    half, near, far = survey["lines"] // 2, -10.0, survey["length"] - 10  # Lines start 10 km seaward of the axis.
    turn = 1j * survey["spacing"] * half / 2
    route, line_starts = list(_DEPLOYMENT_ROUTE), []
    for order, number in enumerate(numbers):
        across = 1j * survey["spacing"] * (half - number)
        start, end = (near, far) if order % 2 == 0 else (far, near)
        direction = np.sign(end - start)
        line_starts.append(len(route) + 1)
        run_in, run_out = start - 2 * direction, end + 2 * direction
        route += list(across + np.array([run_in, start, end, run_out]))
        if order < len(numbers) - 1:
            # The ship turns to the next line through a half circle.
            route += list(across + run_out + direction * turn * (np.exp(-1j * np.linspace(0.3, 2.85, 9)) - 1))
    line_direction = 1j * np.exp(-1j * np.radians(survey["azimuth"]))
    return line_direction * np.array(route), np.array(line_starts)


def _shot_numbers(first: int, last: int, per_line: int) -> Array:
    """Number each line's shots from 1. The first line starts late, and the last is cut short."""
    lines = [np.arange(1, per_line + 1)] * _LINES_SHOT
    return np.concatenate([lines[0][first - 1 :], *lines[1:-1], lines[-1][:last]])


def _sea_floor(profile: Table, position: Array) -> tuple[Array, Array]:
    """Return depth in m and anomaly in mGal: the catalogue's profile across the trough, with ridges on its inner slope."""
    inshore = (position * np.exp(-1j * np.radians(118))).real  # km from the trough's axis, which runs ENE
    grid_km = np.arange(-100, 250, 0.25)
    km, depths, anomalies = np.array(profile, float).T
    depth = np.interp(inshore, grid_km, gaussian_filter1d(np.interp(grid_km, km, depths), 12))
    faa = np.interp(inshore, grid_km, gaussian_filter1d(np.interp(grid_km, km, anomalies), 12))
    ridges = np.sin(inshore / 1.3 + np.sin(position.real / 9)) * np.exp(-(((inshore - 30) / 22) ** 2))
    return depth - 70 * ridges, faa + 1.5 * ridges + 9 * np.sin(position.real / 37)


def meter_reading(entry: Entry, voyage: Voyage) -> Array:
    """Return what the gravimeter would read on a flat calm, in mGal."""
    eotvos_correction = eotvos(voyage.velocity.real, voyage.velocity.imag, voyage.lat)
    return normal_gravity(voyage.lat) + voyage.faa - eotvos_correction + _meter_error(entry, voyage.clock)


def _meter_error(entry: Entry, clock: Array) -> Array:
    return entry.model.dc_shift + entry.model.drift * (clock - clock[0]) / 86400


def cruise_truth(entry: Entry) -> xr.Dataset:
    """Return each minute's true values. With no ties, a reduction's anomaly is too high by ``dc_shift + meter_drift``."""
    voyage, shift = sail(entry), entry.model.dc_shift
    clock, lat, lon, velocity, depth, faa = (values[::6] for values in voyage[:6])  # 6 samples a minute
    columns = {"lat": lat, "lon": lon, "depth": depth, "faa": faa, "eotvos": eotvos(velocity.real, velocity.imag, lat)}
    columns |= {"dc_shift": np.full(len(clock), shift), "meter_drift": _meter_error(entry, clock) - shift}
    return on_time(as_time(clock), columns, {"name": entry.name, "simulated": True})
