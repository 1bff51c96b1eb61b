"""A day of 1 Hz records in each format of track, against ``pandas.read_csv``.

A delimited file is its own baseline. For the others the baseline is the same records as CSV.
"""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl
import pandas as pd
import xarray as xr

import sonicwidgets as sw

from .common import Result, seconds

_RECORDS = 86_400


def _day():
    second = np.arange(_RECORDS)
    columns = {
        "lat": -33 + 8e-6 * second,
        "lon": -75 + 5e-5 * second,
        "depth": 3000 + 500 * np.sin(second / 900),
        "gravity": 979_566 + 30 * np.sin(second / 700),
        "faa": 30 * np.sin(second / 700),
    }
    return pd.DataFrame(columns, pd.date_range("2021-03-15", periods=_RECORDS, freq="s", name="time")).round(5)


def _files(folder):
    """Each format's file, its baseline, and what pandas must be told to read that."""
    day = _day()
    fixes = day[["lon", "lat"]].assign(speed=5.14, course=80.0)
    iso = {"date_format": "%Y-%m-%dT%H:%M:%SZ"}
    day.to_csv(whole := folder / "whole.csv", **iso)
    fixes[["lon", "lat"]].to_csv(positions := folder / "positions.csv", **iso)

    (path := folder / "a.a77").write_text(
        "".join(
            f"5DAY     +00{time:%Y%m%d%H}{1000 * (time.minute + time.second / 60):05.0f}{1e5 * lat:+08.0f}"
            f"{1e5 * lon:+09.0f}1999999{10 * depth:06.0f}{'9' * 33}{10 * gravity:07.0f}+99999{10 * faa:+05.0f}{'9' * 12}\n"
            for time, lat, lon, depth, gravity, faa in day.itertuples()
        )
    )
    yield "MGD77", path, whole, {}

    path = sw.export(xr.Dataset(day), folder / "a.m77t")
    yield "MGD77T", path, path, {"sep": "\t"}

    plus = xr.Dataset(day.rename(columns={"gravity": "gobs"}), attrs={"Survey_Identifier": "DAY"})
    plus.to_netcdf(path := folder / "a.nc", encoding={"time": {"units": "seconds since 1970-01-01"}})
    yield "MGD77+", path, whole, {}

    rows = fixes.to_csv(header=False, **iso)
    names = "iso_time,ship_longitude,ship_latitude,speed_made_good,course_made_good"
    (path := folder / "a.geoCSV").write_text(f"#dataset: GeoCSV 2.0\n{names}\n{rows}")
    yield "GeoCSV", path, path, {"skiprows": 1}

    names = "// Datetime, Longitude, Latitude, Speed, Course\n//\n//\n"
    (path := folder / "a.r2rnav").write_text(names + rows.replace(",", "\t"))
    yield ".r2rnav", path, path, {"skiprows": 3, "sep": "\t", "header": None}

    points = (
        f'<trkpt lat="{fix.lat}" lon="{fix.lon}"><time>{fix.Index.isoformat()}Z</time></trkpt>\n'
        for fix in fixes.itertuples()
    )
    (path := folder / "a.gpx").write_text(f'<gpx version="1.1"><trk><trkseg>{"".join(points)}</trkseg></trk></gpx>')
    yield "GPX", path, positions, {}

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("time", "lon", "lat"), *fixes[["lon", "lat"]].itertuples(name=None)]:
        sheet.append(row)
    book.save(path := folder / "a.xlsx")
    yield ".xlsx", path, positions, {}


def run(scratch):
    for name, path, baseline, options in _files(scratch):
        assert sw.read_underway(path).sizes["time"] == _RECORDS
        works = partial(sw.read_underway, path), partial(pd.read_csv, baseline, **options)
        ours, theirs = seconds(*works, repeats=1 if name in ("GPX", ".xlsx") else 5)
        yield Result.ratio(f"Read a day of {name} / read_csv", 1e3 * ours, 1e3 * theirs, "ms", at_most=3)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        for result in run(Path(folder)):
            print(result, flush=True)
