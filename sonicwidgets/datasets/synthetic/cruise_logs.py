"""Simulated raw logs, for when the user does not have EW9907's.

A ``clock`` is an array of times in seconds since 1970. The sizes of the noise, the faults and the weather are invented.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft

from ...core.metadata import Array
from ...cruise.geodesy import KNOT, bearing, metres_per_degree
from ...cruise.gravity.calibration import BIAS, SCALE
from ...cruise.series import as_time
from ...cruise.variables import on_time
from ...io.underway.writing_records import digits, join_columns, positions, shot_records, timestamps, words
from ..catalogue import Entry, fact
from .voyage import TIDAL_PERIOD, Voyage, meter_reading, sail, to_seconds

_HEAVE_RMS = 13_000  # mGal
# The streamer's length is in m. The others count its compasses, and the guns with a depth gauge.
_STREAMER_LENGTH, _COMPASSES, _GUNS = 6000, 12, 4
# Each receiver has a label for its fixes (D- if differential), and a scatter in m.
_GPS_RECEIVERS = {"gp1": ("D-fugro", 1.5), "gp2": ("P-tasman", 4), "gp3": ("D-trimble", 2)}


class LogWriter:
    """A writer of each instrument's log. Every stream has a separate random seed, so the order does not matter."""

    def __init__(self, entry: Entry, folder: Path, voyage: Voyage, current: Array | complex) -> None:
        self.entry, self.folder, self.voyage, self.water_velocity = entry, folder, voyage, voyage.velocity - current

    def random(self, stream: str) -> np.random.Generator:
        return np.random.default_rng([self.entry.model.seed, *stream.encode()])

    def clock(self, stream: str, times: Array | None = None) -> Array:
        """Return the times of a stream's records: evenly spaced, and up to the edges of its documented interruptions."""
        if times is None:
            times = np.arange(self.voyage.clock[0], self.voyage.clock[-1] + 1, fact(self.entry, "instruments")[stream])
        for name, start, end in fact(self.entry, "interruptions"):
            if name == stream:
                edges = [to_seconds(edge) for edge in (start, end) if ":" in edge]  # but not "start" or "end"
                times = np.r_[times[times < to_seconds(start) - 0.5], edges, times[times > to_seconds(end) + 0.5]]
        return times

    def write(self, name: str, clock: Array, *fields: Array | bytes) -> None:
        """Write one file for each day of the year, or a single file if ``name`` has no ``{}`` for the day."""
        parts = [*timestamps(as_time(clock)), *fields]
        day: Array = ((clock - to_seconds("000:00:00:00")) // 86400).astype(int)
        starts = np.flatnonzero(np.diff(day, prepend=0)).tolist() if "{}" in name else [0]
        for first, last in zip(starts, [*starts[1:], len(clock)], strict=True):
            rows = [part if isinstance(part, bytes) else part[first:last] for part in parts]
            (self.folder / name.format(day[first])).write_bytes(join_columns(rows, simulated=True))

    def position_fields(self, clock: Array, error: Array | complex = 0j) -> list[Array | bytes]:
        east, north = metres_per_degree(self.voyage.at("lat", clock))
        return positions(
            self.voyage.at("lat", clock) + error.imag / north, self.voyage.at("lon", clock) + error.real / east
        )

    def gps(self, stream: str) -> None:
        clock, random, (label, scatter) = self.clock(stream), self.random(stream), _GPS_RECEIVERS[stream]
        is_autonomous = np.zeros(len(clock), bool)  # fixes that are not differential
        if label.startswith("D-"):
            # There are no differential fixes on the day that the report navigated by another receiver.
            outage = to_seconds(f"{fact(self.entry, 'navigation', 0)}:00:00:00")
            is_autonomous = ((clock >= outage) & (clock < outage + 86400)) | (random.random(len(clock)) < 0.004)
        is_outlier = random.random(len(clock)) < 2e-4
        spread = np.select([is_outlier, is_autonomous], [900, 35], scatter)  # m
        error = spread * random.standard_normal(2 * len(clock)).view(complex)
        labels = words(np.array([label, label[2:]]))[is_autonomous.astype(int)]
        name = "gp1.c{}" if stream == "gp1" else f"{stream}.c"
        self.write(name, clock, *self.position_fields(clock, error), b" ", labels)

    def speed_log(self) -> None:
        clock, random = self.clock("fu"), self.random("fu")
        speed = np.interp(clock, self.voyage.clock, np.abs(self.water_velocity)) + random.normal(0, 0.1, len(clock))
        heading = np.interp(clock, self.voyage.clock, np.unwrap(bearing(self.water_velocity), period=360))
        heading = (heading + random.normal(0, 0.4, len(clock))).round(1)
        knots, degrees = digits(np.abs(speed), 2, 1, pad=False), digits(heading % 360, 3, 1, pad=False)
        self.write("fu.r{}", clock, b" - ", knots, b" ", degrees, b" ", degrees)

    def gravimeter(self) -> None:
        clock, random = self.clock("vc"), self.random("vc")
        frequency = fft.rfftfreq(2**20)  # Hz. The swell has a period near 8 s, and random phases.
        swell = fft.irfft(np.exp(-(((frequency - 0.125) / 0.02) ** 2) + 2j * np.pi * random.random(len(frequency))))
        heave = _HEAVE_RMS / swell.std() * swell[: len(clock)] * (1 + 0.3 * np.sin((clock - clock[0]) / 70_000))
        failure = to_seconds(fact(self.entry, "gravimeter", "end"))
        failed = clock >= failure
        reading = np.interp(clock, self.voyage.clock, meter_reading(self.entry, self.voyage)) + heave
        reading -= 4 * np.maximum(clock - failure, 0)  # The platform tilts, and the reading falls by 4 mGal a second.
        # The meter counts pulses, so a fraction left over from one second is carried into the next.
        counts = np.diff(np.floor(np.cumsum((reading - BIAS) / SCALE)), prepend=0)
        self.write("vc.r{}", clock, b" 01:", digits(counts, 6), b" ", digits(failed, 2))

    def sounder(self) -> None:
        clock, random = self.clock("hb"), self.random("hb")
        depth = self.voyage.at("depth", clock) * random.normal(1, 0.0008, len(clock))
        depth[random.random(len(clock)) <= 0.01] = 0  # the sounder lost the bottom
        self.write("hb.n", clock, *self.position_fields(clock), b" ", digits(depth, 4, 1, pad=False))

    def shots(self) -> None:
        ship, random = self.voyage, self.random("ts")
        ends_a_line = np.diff(ship.shot_number, append=0) < 0
        # A few shots go unlogged, but none at either end of a line.
        logged = (random.random(len(ship.shot_clock)) > 0.002) | ends_a_line | (ship.shot_number < 5)
        clock, number, line = ship.shot_clock[logged], ship.shot_number[logged], ship.shot_line[logged]
        columns = {"shot": number, "line": line, "lat": ship.at("lat", clock), "lon": ship.at("lon", clock)}
        (self.folder / "ts.n").write_bytes(shot_records(on_time(as_time(clock), columns, {"simulated": True})))
        gun_depths = 6 + 0.3 * np.sin(clock / 5000)[:, None] + random.normal(0, 0.15, (len(clock), _GUNS))
        self.write("dg.d", clock, *_number_fields(*gun_depths.T))
        self._compasses(clock, line, number, random)
        gun_clock = self.clock("sh2", clock)
        shot = np.searchsorted(clock, gun_clock)
        fields = words(line[shot]), b" ", digits(number[shot], 4, pad=False)
        self.write("sh2.d", gun_clock, b" GCS900544 ", *fields, b". no documented layout")

    def _streamer_at(self, clock: Array, metres: float) -> tuple[Array, Array]:
        """Return the offset from the ship in m, and the heading, of the point that is ``metres`` along the streamer.

        The streamer follows the ship's path through the water, so the current feathers it.
        """
        path = np.cumsum(self.water_velocity) * KNOT * (self.voyage.clock[1] - self.voyage.clock[0])
        towed = np.r_[0, np.cumsum(np.abs(np.diff(path)))]
        now = np.interp(clock, self.voyage.clock, towed)
        offset = np.interp(now - metres, towed, path) - np.interp(now, towed, path)
        return offset, bearing(np.interp(now - metres, towed, self.water_velocity))

    def _compasses(self, clock: Array, line: Array, number: Array, random: np.random.Generator) -> None:
        fields: list[Array | bytes] = [b" ", words(line), b" ", digits(number, 6), *self.position_fields(clock)]
        fields += [b" ", digits(self._streamer_at(clock, 0)[1], 3, 1)]
        for compass in range(1, _COMPASSES + 1):
            _, heading = self._streamer_at(clock, _STREAMER_LENGTH * compass / _COMPASSES)
            heading = heading + random.normal(0, 0.5, len(clock))
            fields += [b" C%02d " % compass, digits(heading.round(1) % 360, 3, 1)]
        self.write("cb1.d", clock[1:], *(part if isinstance(part, bytes) else part[1:] for part in fields))

    def tail_buoy(self) -> None:
        """Write the tail buoy's log. It is towed only during shooting, and its fixes arrive only now and then."""
        clock, shots = self.clock("tb01"), self.voyage.shot_clock
        clock = clock[(clock > shots[0]) & (clock < shots[-1]) & (np.sin(clock / 41_000) > -0.5)]
        scatter = 15 * self.random("tb01").standard_normal(2 * len(clock)).view(complex)
        offset, _ = self._streamer_at(clock, _STREAMER_LENGTH)
        self.write("tb01.c", clock, *self.position_fields(clock, offset + scatter), b" garmin")

    def environment(self) -> None:
        """Write the environmental logs as plain numbers, since the EW9907 report gives no layout for them."""
        self.write("tr1.d", self.clock("tr1"), b" no documented layout")
        clock, random = self.clock("ct"), self.random("ct")
        days = (clock - clock[0]) / 86400
        sea_temperature = 25 + 0.08 * days - 1.2 * (self.voyage.at("lat", clock) - 32.5)
        self.write("ct.d", clock, *_number_fields(sea_temperature + random.normal(0, 0.03, len(clock))))
        clock = self.clock("wx")
        days = (clock - clock[0]) / 86400
        front, noise = np.sin(2 * np.pi * days / 6.5), random.normal(0, 1, (2, len(clock)))
        air_temperature = 24 + 0.08 * days + 1.2 * np.sin(2 * np.pi * (days + 0.1))
        wind_speed, wind_direction = 14 + 8 * front + noise[0], 200 + 50 * front + 5 * noise[1]
        pressure = 1009 - 6 * front
        self.write("wx.d", clock, *_number_fields(wind_speed, wind_direction, air_temperature, pressure))


def _number_fields(*columns: Array) -> list[Array | bytes]:
    return [part for column in columns for part in (b" ", digits(np.abs(column), 4, 1, pad=False))]


def write_cruise(entry: Entry, folder: Path) -> None:
    voyage = sail(entry)
    current = 0.7 + 0.3j + 0.25 * np.exp(2j * np.pi * voyage.clock / TIDAL_PERIOD)  # knots: a steady flow and a tide
    writer = LogWriter(entry, folder, voyage, current)
    jobs: list[Callable[[], None]] = [writer.gravimeter, writer.speed_log, writer.shots, writer.sounder]
    jobs += [writer.tail_buoy, writer.environment, *(partial(writer.gps, name) for name in _GPS_RECEIVERS)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda job: job(), jobs))
