"""The assignment's cruise: a grid of lines over one anomaly, with a current, a gap in the GPS and a drifting meter."""

from pathlib import Path

import numpy as np

from ...cruise.geodesy import KNOT, bearing, metres_per_degree
from ...datasets.catalogue import Entry, Fact, Simulation
from ...datasets.synthetic.cruise_logs import LogWriter
from ...datasets.synthetic.voyage import Voyage, ground_velocity, round_corners, to_seconds
from . import Answer

_DAY = 100  # A day of 1999, the year for which the Ewing's calibration holds.
_SPEED = 10  # knots
# These are the distances of the lines, and of their ends, from the survey's centre, in km.
_LINE_OFFSETS, _HALF_LENGTH = (-9, -3, 3, 9), 15
_ANOMALY_WIDTH = 3  # km, the standard deviation of the Gaussian anomaly


def write_mystery_cruise(random: np.random.Generator, folder: Path) -> list[Answer]:
    """Write the logs of a GPS receiver, a speed log and a gravimeter, and return what they were made from."""
    lat, lon = round(random.uniform(30, 42), 3), round(random.uniform(-170, -140), 3)  # the open Pacific
    amplitude = round(random.choice([-1, 1]) * random.uniform(15, 60), 1)
    drift = round(random.choice([-1, 1]) * random.uniform(2, 9), 1)  # mGal a day, large enough to show in one day
    knots = round(random.uniform(0.4, 2.2), 2)
    current = knots * np.exp(2j * np.pi * random.random())
    gap_start, gap_length = int(random.integers(60, 780)), int(random.integers(15, 61))  # minutes

    facts = {
        "instruments": {"gp1": 10, "fu": 3, "vc": 1},
        "interruptions": [["gp1", _timestamp(gap_start), _timestamp(gap_start + gap_length)]],
    }
    meter = Simulation(seed=int(random.integers(2**62)), dc_shift=random.uniform(-20, 20), drift=drift)
    entry = Entry(
        "Mystery cruise", "cruise", facts={name: Fact(value) for name, value in facts.items()}, simulation=meter
    )
    writer = LogWriter(entry, folder, _sail(random, lat, lon, amplitude), current)
    writer.gps("gp1")
    writer.speed_log()
    writer.gravimeter()

    hh_mm = _timestamp(gap_start)[4:9]
    flow = f"It flows towards {bearing(np.array([current]))[0]:.0f}°."
    return [
        Answer(6, "gps_gap", gap_length, "minutes", 2, f"`sw.find_gaps`, or gp1's bar. It starts at {hh_mm} UTC."),
        Answer(6, "current", knots, "knots", 0.1, f"Put the ship in the gap, and read the corner of the map. {flow}"),
        Answer(
            7, "drift", drift, "mGal/day", 0.5, "Tick Level, or take `sw.level_cruise`'s `levelling_drift_per_day`."
        ),
        Answer(8, "anomaly", amplitude, "mGal", 2, "The levelled anomaly at its extreme, minus its flat surroundings."),
        Answer(8, "anomaly_lat", lat, "°N", 0.01, "The ship's latitude at that extreme."),
        Answer(8, "anomaly_lon", lon, "°E", 0.01, "Its longitude there. West is negative."),
    ]


def _timestamp(minute: int) -> str:
    return f"{_DAY}:{minute // 60:02}:{minute % 60:02}:00"


def _sail(random: np.random.Generator, lat0: float, lon0: float, amplitude: float) -> Voyage:
    """Simulate four lines and four across them. One runs over the anomaly's centre, which is at ``lat0``, ``lon0``."""
    ends = np.array([-_HALF_LENGTH, _HALF_LENGTH])  # Positions are km east + 1j * km north. Lines alternate direction.
    lines = np.array([ends * (-1) ** n + 1j * offset for n, offset in enumerate(_LINE_OFFSETS)])
    route = np.r_[lines.ravel(), -1j * lines.ravel()[::-1].conj()]
    centre = (random.uniform(-8, 8) + 1j * random.choice(_LINE_OFFSETS)) * random.choice([1, 1j])
    route = (route - centre) * np.exp(2j * np.pi * random.random())
    distance = np.r_[0, np.cumsum(np.abs(np.diff(route)))]
    sailed = np.arange(0, distance[-1], _SPEED * KNOT / 100)  # the km sailed at each step of 10 s
    position = round_corners(np.interp(sailed, distance, route), width=12)
    east, north = metres_per_degree(np.array(lat0))
    lat, lon = lat0 + 1000 * position.imag / north, lon0 + 1000 * position.real / east
    faa = amplitude * np.exp(-0.5 * np.abs(position / _ANOMALY_WIDTH) ** 2)
    clock = to_seconds(_timestamp(0)) + 10 * np.arange(len(position))
    return Voyage(clock, lat, lon, ground_velocity(lat, lon), np.full(len(position), np.nan), faa)
