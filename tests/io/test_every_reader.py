"""The tests that every format in the table of formats must pass."""

import contextlib

import numpy as np
import pytest
import xarray as xr

import sonicwidgets as sw
from sonicwidgets.core.units import is_unit, unit_factor
from sonicwidgets.cruise.variables import VARIABLES
from sonicwidgets.io.formats import FORMATS, LOGS, UNDERWAY, WAVEFORMS, identify
from sonicwidgets.io.input_file import InputFile

from ..builders import dlis_file, ldeo_bytes, ramp
from . import builders
from .test_grimsel import station

BY_NAME = {format_.name: format_ for format_ in FORMATS}
READ = {WAVEFORMS: sw.open_waveforms, LOGS: sw.read_logs, UNDERWAY: sw.read_underway}
TIMES = np.array(["2021-03-15T12:00", "2021-03-15T12:01"], "M8[ns]")
TRACK = xr.Dataset({name: ("time", [1.0, 2], VARIABLES[name]) for name in ("lat", "lon")}, {"time": TIMES})
LOG = xr.Dataset({"vp": ("depth", [1.5, 2], {"units": "km/s"})}, {"depth": ("depth", [10, 20], {"units": "ft"})})
ROWS = "".join(f"{100 + row},1.{row}25\n" for row in range(5))
FIXES = "".join(f"2021-03-15 12:0{row},1.5,2.5,1{row}00.25\n" for row in range(5))

# By format: a file's name, its content or a function that writes it, and one variable's first value and unit.
SAMPLES = {
    "Grimsel .tfd": ("s_052dm_s.tfd", lambda path: station(path, 32), "depth", 5.2, "m"),
    "LDEO binary": ("a.bin", ldeo_bytes([100, 200], ramp(2, 2, 8), scale=0.3048), "depth", 100, "ft"),
    "MGD77+": ("a.nc", builders.mgd77_plus().to_netcdf, "faa", 7, "mGal"),
    "NetCDF cruise": ("a.nc", TRACK.to_netcdf, "lat", 1, "degrees"),
    "NetCDF log": ("a.nc", LOG.to_netcdf, "depth", 10, "ft"),
    "DLIS": ("a.dlis", lambda path: dlis_file(path, {"PWF4": ramp(3)}, axes=True), "depth", 3279, "ft"),
    "LAS": ("a.las", builders.las(), "RHOB", 1800, "kg/m3"),
    "table of a track, in a workbook": ("a.xlsx", builders.ARCHIVE_SAMPLES["a.xlsx"], "lat", -33.25, "degrees"),
    "table of logs, in a workbook": (
        "a.xlsx",
        builders.workbook(a=[["Depth", "Vp [km/s]"], [1, 2]]),
        "Vp",
        2000,
        "m/s",
    ),
    "GPX": ("a.gpx", builders.GPX, "lon", -75.5, "degrees"),
    "MGD77": ("a.mgd77", builders.ARCHIVE_SAMPLES["a.mgd77"], "depth", 3, "km"),
    "MGD77T": ("a.m77t", builders.GMT_HEADER + "".join(map(builders.m77t, "AAA", range(3))), "faa", 12.5, "mGal"),
    "GeoCSV": (
        "a.geoCSV",
        builders.GEOCSV.replace(",-999\n", ",5.1444\n") + "2021-03-15T12:00:02Z,-75,-33,5.2555\n",
        "speed",
        5.1444,
        "m/s",
    ),
    "R2R navigation": ("a.r2rnav", builders.R2RNAV, "speed", 5.1444, "m/s"),
    "shot status": ("ts.n.status", "LINE a: 98+079:00:00:15.568 : 000283 .. 002286\n", "first_shot", 283, "1"),
    "stamped records": ("a.log", builders.log(builders.STAMPS["iso"], builders.gga), "lat", -10.5, "degrees"),
    "table of a track": ("a.csv", f"time,lat,lon,depth (fm)\n{FIXES}", "depth", 6001.5, "ft"),
    "stamped text": ("ct.d178", builders.log(builders.STAMPS["iso"], lambda t: "24.65"), "column_1", 24.65, ""),
    "WellCAD .waf": ("a.waf", "Depth,0 us,4 us,8 us\nft,,,\n1,2,3,4.5\n2,3,4,5.5\n3,3,4,5.5\n", "depth", 1, "ft"),
    "LDEO text": ("a_mono.dat", "".join(f"{row}" + "\t1.5" * 4000 + "\n" for row in (7, 8, 9)), "depth", 7, "m"),
    "table of logs": ("a.csv", f"Depth (ft),Vp (km/s)\n{ROWS}", "Vp", 1025, "m/s"),
}
# These take whatever the stricter formats of their family leave, so they stand after them in the table.
FALLBACKS = {"NetCDF cruise", "table of a track", "stamped text", "table of logs"}


@pytest.fixture(scope="module", params=list(BY_NAME | SAMPLES))
def case(request, tmp_path_factory):
    name, content, *expected = SAMPLES[request.param]
    path = tmp_path_factory.mktemp("reader") / name
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return BY_NAME[request.param.removesuffix(", in a workbook")], path, expected


def test_it_claims_its_own_sample_and_no_other_does(case):
    format_, path, _ = case
    assert identify(path) is format_
    assert {other.name for other in FORMATS if other.recognises(InputFile(path))} - FALLBACKS <= {format_.name}
    for kind in READ.keys() - {format_.holds}:
        with pytest.raises(sw.InputError, match=path.name):
            READ[kind](path)


def test_every_variable_has_a_true_unit(case):
    format_, path, (name, value, unit) = case
    data = READ[format_.holds](path)
    size = 1 if data[name].units == unit else unit_factor(data[name].units, unit)
    assert data[name].values[0] * size == pytest.approx(value)
    for name, variable in data.variables.items():
        if variable.dtype.kind in "fiu":
            assert is_unit(variable.attrs["units"]) or name == "column_1", name  # an unnamed column's is unknown


def test_a_cut_file_is_refused_or_gives_only_true_values(case):
    format_, path, _ = case
    whole, content = READ[format_.holds](path).load(), path.read_bytes()
    axis, cut = "time" if format_.holds == UNDERWAY else "depth", path.parent / "cut" / path.name
    cut.parent.mkdir()
    for size in (0, 9, len(content) // 2, len(content) - 3, len(content) - 2):
        cut.write_bytes(content[:size])
        with contextlib.suppress(sw.InputError):
            part = READ[format_.holds](cut).drop_duplicates(axis)
            part = part.isel({axis: part[axis].notnull().values})  # a table keeps a row that has lost its time
            right = whole.drop_duplicates(axis).sel({axis: part[axis]})
            for name in (name for name in part if part[name].dtype.kind in "fiu"):
                assert ((part[name] == right[name]) | part[name].isnull()).all(), (name, size)
