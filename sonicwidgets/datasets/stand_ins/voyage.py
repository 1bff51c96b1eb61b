"""The invented voyage behind the EW9907 stand-in: where the ship went, and what lay under it."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d

from ...cruise.gravity.anomaly import normal_gravity
from ...cruise.navigation.motion import eotvos
from ...cruise.series import as_time
from ...cruise.variables import KNOT, metres_per_degree, on_time, steps
from ...metadata import Array
from ..catalogue import fact
from ..entry import Entry, Table

_YEAR = 915_148_800  # 1999 began, in seconds since 1970
_SHOT_SPACING = 0.05  # km


def moment(text: str) -> float:
    """A time written ddd:hh:mm:ss, in seconds since 1970."""
    text = {"start": "169:00:00:00", "end": "200:00:30:00"}.get(text, text)
    return _YEAR - 86400 + float(np.dot([float(part) for part in text.split(":")], [86400, 3600, 60, 1]))


class Voyage(NamedTuple):
    """The ship every 10 s, and its shots. Horizontal vectors are ``east + 1j * north``."""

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
    model, survey = entry.model, fact(entry, "survey")
    lat0, lon0 = fact(entry, "position")
    east, north = (length / 1000 for length in metres_per_degree(np.array(lat0)))
    along = 1j * np.exp(-1j * np.radians(survey["azimuth"]))

    def in_km(route: Table) -> list[complex]:
        return [(lon - lon0) * east + 1j * (lat - lat0) * north for lat, lon in route]

    # Racetracks: up one half of the box and down the other. Every fifteenth line is shot again.
    half, ends = survey["lines"] // 2, np.array([-10.0, survey["length"] - 10])
    numbers = [n + side * half for pair in range(30) for side, n in enumerate([pair - (pair % 15 == 14)] * 2)][:59]
    route = [
        *in_km(model.outward),
        *(along * np.array([48 - 18j, 44 + 14j, 28 + 14j, 24 - 14j, 10 - 14j, 4 + 12j, -16 + 12j, -18 + 4j])),
    ]
    lines = []
    for order, number in enumerate(numbers):
        across, (start, end) = 1j * survey["spacing"] * (half - number), ends[:: 1 - 2 * (order % 2)]
        sense, turn = np.sign(end - start), 1j * survey["spacing"] * half / 2
        lines.append(len(route) + 1)
        route += list(along * (across + np.array([start - 2 * sense, start, end, end + 2 * sense])))
        if order < len(numbers) - 1:
            route += list(
                along * (across + end + 2 * sense + sense * turn * (np.exp(-1j * np.linspace(0.3, 2.85, 9)) - 1))
            )
    points = np.array([*route, *in_km(model.homeward)])
    distance = np.r_[0, np.cumsum(np.abs(np.diff(points)))]
    (first_time, first_shot), (last_time, last_shot) = fact(entry, "shots")
    counts = [round(survey["length"] / _SHOT_SPACING)] * (len(lines) - 1) + [last_shot]
    shot_number = np.concatenate(
        [np.arange(first_shot if at == 0 else 1, count + 1) for at, count in enumerate(counts)]
    )
    which = np.cumsum(shot_number == 1)
    shot_distance = distance[np.array(lines)[which]] + _SHOT_SPACING * shot_number
    names = [f"{101 + number}{'A' * (number in numbers[:at])}" for at, number in enumerate(numbers)]

    clock = np.arange(moment("start"), moment("end") + 1, 10)
    arrival = distance[len(model.outward) - 1]
    schedule = {
        clock[0]: 0,
        clock[0] + arrival * 1000 / (10.5 * KNOT): arrival,
        moment(first_time): shot_distance[0],
        moment(last_time): shot_distance[-1],
        clock[-1]: distance[-1],
    }
    sailed = gaussian_filter1d(
        np.pad(np.interp(clock, list(schedule), list(schedule.values())), 200, "reflect", reflect_type="odd"), 30
    )[200:-200]
    sailed += 0.25 * np.sin(2 * np.pi * (clock - clock[0]) / 44_712)  # the tide
    shot_clock = np.interp(shot_distance, sailed, clock)
    shot_clock += np.linspace(moment(first_time) - shot_clock[0], moment(last_time) - shot_clock[-1], len(shot_clock))
    place = np.pad(np.interp(sailed, distance, points), 100, "reflect", reflect_type="odd")
    place = gaussian_filter1d(place, 12)[100:-100]
    lat, lon = lat0 + place.imag / north, lon0 + place.real / east
    velocity = np.pad(steps(lat, lon), 1, "edge") / (10 * KNOT)

    inshore = (place * np.exp(-1j * np.radians(118))).real  # km from the trough's axis, which runs ENE
    axis, profile = np.arange(-100, 250, 0.25), np.array(model.profile, float).T
    depth, faa = (
        np.interp(inshore, axis, gaussian_filter1d(np.interp(axis, profile[0], values), 12)) for values in profile[1:]
    )
    ridges = np.sin(inshore / 1.3 + np.sin(place.real / 9)) * np.exp(-(((inshore - 30) / 22) ** 2))
    depth, faa = depth - 70 * ridges, faa + 1.5 * ridges + 9 * np.sin(place.real / 37)
    return Voyage(
        clock, lat, lon, (velocity[1:] + velocity[:-1]) / 2, depth, faa, shot_clock, shot_number, np.array(names)[which]
    )


def meter_reading(entry: Entry, voyage: Voyage) -> Array:
    """What the gravimeter would read on a flat calm, in mGal."""
    motion = eotvos(voyage.velocity.real, voyage.velocity.imag, voyage.lat)
    return normal_gravity(voyage.lat) + voyage.faa - motion + _meter_error(entry, voyage.clock)


def _meter_error(entry: Entry, clock: Array) -> Array:
    return entry.model.dc_shift + entry.model.drift * (clock - clock[0]) / 86400


def cruise_truth(entry: Entry) -> xr.Dataset:
    """Each minute's true values. With no ties, a reduction's anomaly is too high by ``dc_shift + meter_drift``."""
    voyage, shift = sail(entry), entry.model.dc_shift
    clock, lat, lon, velocity, depth, faa = (values[::6] for values in voyage[:6])
    columns = {"lat": lat, "lon": lon, "depth": depth, "faa": faa, "eotvos": eotvos(velocity.real, velocity.imag, lat)}
    columns |= {"dc_shift": np.full(len(clock), shift), "meter_drift": _meter_error(entry, clock) - shift}
    return on_time(as_time(clock), columns, {"name": entry.name, "simulated": True})
