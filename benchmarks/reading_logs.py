"""A day of 1 Hz records in each kind of ship's log, against ``pandas.read_csv`` on the same file."""

from functools import partial, reduce
from pathlib import Path

import numpy as np
import pandas as pd

import sonicwidgets as sw

from .common import Result, seconds

DAY = 86_400


def _sentence(body):
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}"


def _logs():
    """Each layout's name, separator and lines. The numbers vary in sign and length, as a ship's do."""
    random, step = np.random.default_rng(0), np.arange(DAY)
    clock = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(DAY)]
    iso, unix = [f"2021-03-15T{c}.100000Z" for c in clock], (1615766400.1 + step).tolist()
    heave, place = (3000 * np.sin(step / 1.4)).tolist(), (step / 2000).tolist()
    short = [c.replace(":", "") for c in clock]
    gga = [
        _sentence(f"GPGGA,{c}.00,{3200 + p:.6f},S,0{7400 + p:.6f},W,2,09,0.9,5.0,M,10.0,M,,")
        for c, p in zip(short, place, strict=True)
    ]
    zda = [_sentence(f"GPZDA,{c}.00,15,03,2021,,") for c in short]
    counts = [f"04:{25000 + int(h):06} 00" for h in heave]
    monitors = [",".join(f"{value:15.12f}" for value in row) for row in random.normal(size=(DAY, 6)).tolist()]
    dgs = [
        f"11773.330941280192,{11000 + h:.12f},{m},20814,5403321,{m[:63]},{48 + p / 60:.12f},{-10 - p / 60:.12f},"
        f" 11.400000000000,270.080000000000,0.319623703139,2021,03,15,{c.replace(':', ',')}.00,0"
        for h, m, p, c in zip(heave, monitors, place, clock, strict=True)
    ]
    rgs = [
        f"RGS 2021/03/15 {c}.100 {980000 + 5 * int(h):.3f} {25000 + int(h)} {u:.3f} 5.0 855000.0 BGM3 S210 "
        f"GPS: {48 + p / 60:.6f} {-10 - p / 60:.6f} NO_DNV_ERROR\n"
        for c, h, u, p in zip(clock, heave, unix, place, strict=True)
    ]
    yield "SCS NMEA", ",", map("03/15/2021,{}.100,{}".format, clock, gga)
    yield "WHOI NMEA", ",", map("NAV 2021/03/15 {}.100 GPS {}".format, clock, gga)
    yield "Unix-time NMEA", ",", map("{:.3f} {}".format, unix, gga)
    yield "LDS NMEA", ",", map("gnss\t{}\t{}".format, iso, gga)
    yield "comma NMEA", ",", map("{},{}".format, iso, gga)
    yield "quoted NMEA", ",", map('DATA, {}, "{}"'.format, iso, gga)
    yield "NMEA packets", ",", map("{} {}\n{}\n".format, iso, gga, zda)
    yield "bare NMEA", ",", map("{}\n{}".format, gga, zda)
    yield "SCS BGM-3", ",", map("03/15/2021,{}.100,{}".format, clock, counts)
    yield "WHOI BGM-3", " ", map("BGM 2021/03/15 {}.100 BGM3 {}".format, clock, counts)
    yield "BGM-3 RGS", " ", rgs
    yield "DgS laptop", ",", dgs


def run(folder: Path):
    for name, separator, lines in _logs():
        path = folder / "day.log"
        path.write_text("\n".join(lines) + "\n")
        assert sw.read_underway(path).sizes["time"] == DAY
        ours, theirs = seconds(partial(sw.read_underway, path), partial(pd.read_csv, path, sep=separator, header=None))
        yield Result.ratio(f"Read a day of {name} / read_csv", 1e3 * ours, 1e3 * theirs, "ms", at_most=3)
