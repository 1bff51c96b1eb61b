"""Archived cruises, published navigation, workbooks, and files that are none of these."""

import datetime as dt
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.workflows.open_anything import open_source

pytestmark = pytest.mark.filterwarnings("ignore::sonicwidgets.errors.DataWarning")


def a77(survey="AB01", minute=0, lon="-07450000", depth="030000", faa="-0123", quality="9"):
    start = f"5{survey:8}+052001123123{minute:02}500-3250000{lon}1040000{depth}999"
    return f"{start}{'9' * 12}+999999+9999+999999795660+00620{faa}{'9' * 11}{quality}\n"


def h77(survey="AB01", ship="Vema"):
    lines = {1: f"4{survey:8}MGD77{'':25}An Institute", 2: f"{'USA':18}{ship:21}1SHIP  A. Chief", 14: "     3"}
    return "".join(f"{lines.get(number, ''):78}{number:02}\n" for number in range(1, 25))


def m77t(survey="AB01", minute=0, nav="", grav=""):
    cells = [survey, 0, 20010101, 1200 + minute, 10, 20 + minute / 100, 1, nav, "", 3000, *[""] * 12, 12.5, grav]
    return "\t".join(map(str, cells)).rstrip("\t") + "\n"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


GEOCSV = """#dataset: GeoCSV 2.0
#field_unit: ISO_8601,degree_east,degree_north,meter/second
#field_missing: -999
iso_time,ship_longitude,ship_latitude,speed_made_good
2021-03-15T12:00:00.00Z,-75.5,-33.25,5.1444
2021-03-15T12:00:01.00Z,-75.4,-33.15,-999
"""
R2RNAV = """// Datetime [UTC], Longitude [deg], Latitude [deg], Instantaneous Speed-over-ground [m/s]
// More detail
// Created 2021
#2021-03-15T11:59:59.00Z\t0\t0\t0
2021-03-15T12:00:00.00Z\t-75.5\t-33.25\t5.1444
2021-03-15T12:00:01.00Z\t-75.4\t-33.15\tNAN
"""
GPX = """<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>
<trkpt lat="-33.25" lon="-75.5"><time>2021-03-15T14:00:00+02:00</time></trkpt><trkpt lat="1" lon="1"/></trkseg><trkseg>
<trkpt lat="-33.15" lon="-75.4"><time>2021-03-15T12:00:01Z</time></trkpt></trkseg></trk></gpx>"""
TRACK_ROWS = [
    ["Cruise 12"],
    [],
    ["Date", "Time", "Latitude", "Longitude", "Remark"],
    [dt.datetime(2021, 3, 15), dt.time(12), -33.25, -75.5, 'a "long"\nremark'],
    [dt.datetime(2021, 3, 15), dt.time(12, 0, 1), -33.15, -75.4],
]
GMT_HEADER = "SURVEY_ID\tFORMAT_77\tPLATFORM\nAB01\tMGD77T\tVema\n"
DAMAGE_SAMPLES = {
    "a.mgd77": (h77() + a77() * 9).encode(),
    "a.a77": (a77() + a77(minute=1) + a77("CD02")).encode(),
    "gmt.m77t": (GMT_HEADER + m77t() + m77t(minute=1, grav=4) + m77t("CD02")).encode(),
    "a.geoCSV": GEOCSV.encode(),
    "a.r2rnav": R2RNAV.encode(),
    "a.gpx": GPX.encode(),
    "a.xlsx": workbook(track=TRACK_ROWS),
}


def mgd77_plus():
    columns = {"lat": ("time", [1.0, 2]), "lon": ("time", [190.0, 191]), "faa": 7.0, "twt": np.nan}
    time = ("time", [-60.0, 0], {"units": "seconds since 1970-01-01 00:00:00 0"})
    return xr.Dataset(columns, {"time": time}, {"Survey_Identifier": "AB01", "Platform_Name": "Vema"})


@pytest.mark.parametrize("apart", [False, True])
def test_legacy_mgd77(tmp_path, apart):
    records = a77() + a77(minute=1, depth="999999", faa="+9999") + a77()[:70] + "\n" + a77(minute=2, faa=" 0999")
    if apart:
        saved(tmp_path / "a.h77", h77())
    saved(tmp_path / "a.a77", records if apart else h77() + records)
    track = sw.read_underway(tmp_path)
    assert track.time[0] == np.datetime64("2002-01-01T04:00:30")
    assert_allclose(
        [track[name][0] for name in ("lat", "lon", "travel_time", "gravity", "eotvos")], [-32.5, -74.5, 4, 979566, 62]
    )
    assert_allclose([track.depth, track.faa], [[3000, np.nan, 3000], [-12.3, np.nan, 99.9]])
    assert (track.attrs["name"], track.attrs["ship"], track.attrs["formula"]) == ("AB01", "Vema", 1967)
    assert f"(line {3 if apart else 27})" in track.attrs["problems"]


def test_surveys_are_kept_apart_and_none_is_dropped_in_silence(tmp_path):
    first, second = h77() + a77(), h77("CD02", "Conrad") + a77("CD02", minute=5)
    (tmp_path / "two").mkdir()
    saved(tmp_path / "two/01010001.mgd77", first)
    saved(tmp_path / "two/01010002.mgd77", second)
    for source in (tmp_path / "two", saved(tmp_path / "one.mgd77", first + second)):
        assert {n: s.attrs["ship"] for n, s in sw.read_underway(source).items()} == {"AB01": "Vema", "CD02": "Conrad"}
        assert "Left out: CD02" in sw.reduce_cruise(source).attrs["problems"]
    assert sw.reduce_cruise(sw.read_underway(source)["CD02"].to_dataset()).attrs["ship"] == "Conrad"
    assert list(sw.read_underway(saved(tmp_path / "a.m77t", m77t("0101") + m77t("0102")))) == ["0101", "0102"]


@pytest.mark.parametrize("header", ["", GMT_HEADER, "AB01\tMGD77T\t\t\t\t\t\tVema\n"])
def test_mgd77t_without_names_heeds_quality_codes(tmp_path, header):
    records = m77t() + m77t(minute=1, nav=4) + m77t(minute=2, grav=4) + m77t(minute=3, grav=5)
    track = sw.read_underway(saved(tmp_path / "a.txt", header + records))
    assert_allclose([track.lat, track.faa], [[10, np.nan, 10, 10], [12.5, 12.5, np.nan, 12.5]])
    assert track.attrs.get("ship") == ("Vema" if header else None)
    assert len(track.attrs["problems"].splitlines()) == 3


def test_mgd77_plus(tmp_path):
    mgd77_plus().to_netcdf(tmp_path / "a.nc")
    track = sw.read_underway(tmp_path / "a.nc")
    assert track.time[0] == np.datetime64("1969-12-31T23:59")
    assert_allclose([track.lon, track.faa], [[-170, -169], [7, 7]])
    assert "travel_time" not in track
    assert track.attrs["ship"] == "Vema"


def test_an_export_keeps_ship_credit_formula_and_bounds(tmp_path):
    path = saved(tmp_path / "a.mgd77", h77() + a77(lon="+17950000") + a77(minute=9, lon="-17925000"))
    again = sw.read_underway(sw.export(sw.read_underway(path), tmp_path / "b.m77t"))
    assert [again.attrs[name] for name in ("ship", "credit", "formula")] == ["Vema", "A. Chief; An Institute", 1967]
    header = pd.read_csv(tmp_path / "b.h77t", sep="\t").iloc[0]
    assert list(header[["G_FORMU_CO", "LAT_TOP", "LON_LEFT", "LON_RIGHT"]]) == [3, -32.5, 179.5, -179.25]


def test_real_archives(shared):
    conrad = sw.reduce_cruise(shared / "cruises/01010221.mgd77")
    assert [conrad[name].count() for name in ("lat", "depth", "magnetic_field", "faa")] == [10_178, 4407, 4296, 709]
    older = sw.read_underway(shared / "cruises/01010006.nc")
    assert (older.sizes["time"], older.attrs["name"], older.magnetic_field.max()) == (866, "RC0402", 54_429)


@pytest.mark.parametrize("name", ["a.geoCSV", "a.r2rnav", "a.gpx", "a.xlsx"])
def test_two_fixes(tmp_path, name):
    track = open_source(saved(tmp_path / "no name", DAMAGE_SAMPLES[name]))
    assert_array_equal(track.time, np.array(["2021-03-15T12:00:00", "2021-03-15T12:00:01"], "M8[ns]"))
    assert_allclose([track.lat, track.lon], [[-33.25, -33.15], [-75.5, -75.4]])
    if name in ("a.geoCSV", "a.r2rnav"):
        assert_allclose(track.speed, [10, np.nan], atol=1e-3)
    assert ("dropped 1" in track.attrs.get("problems", "")) == (name in ("a.r2rnav", "a.gpx"))


def test_gpx_may_be_one_long_line(tmp_path):
    text = GPX.replace("\n", "").replace("<trk>", " " * 3_000_000 + "<trk>")
    assert sw.read_underway(saved(tmp_path / "a.gpx.gz", gzip.compress(text.encode()))).sizes["time"] == 2


def test_workbooks_of_several_sheets(tmp_path):
    rows = [["Hole 1"], ["Depth", "GR", "RHOB"], ["ft", "gAPI", "g/cm3"], [1000, 50, 2.1], [1010, 60]]
    logs = sw.read_logs(saved(tmp_path / "a.xlsx", workbook(about=[["Notes"]], main=rows, repeat=rows)))
    assert_allclose([logs.depth, logs["GR (repeat)"], logs.RHOB], [[304.8, 307.848], [50, 60], [2.1, np.nan]])
    assert "[about]" in logs.attrs["problems"]
    assert list(sw.read_underway(saved(tmp_path / "b.xlsx", workbook(a=TRACK_ROWS, b=TRACK_ROWS)))) == ["a", "b"]


UNKNOWN = {
    "PDF": b"%PDF-1.4\n1 0 obj\n2 0 obj\n",
    "an image": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
    "zip archive": zipped("a.txt", "a"),
    "XML": b'<?xml version="1.0"?>\n<a>1</a>',
    "SEG-Y": "".join(f"C{card:2} LINE".ljust(80) for card in range(1, 41)).encode("cp500") + bytes(400),
    "JSON": b'{"depth": [\n1, 2,\n3, 4]}',
    "plain prose": b"We sailed at dawn, and the sea was calm.\n",
    "binary": bytes(range(256)) * 9,
    "old Excel.*Save the sheet": b"\xd0\xcf\x11\xe0" + bytes(600),
    "line longer than 1 MB": b"1," * 1_000_000,
    "300 times its size": zipped("xl/workbook.xml", bytes(20_000_000)),
    "header, with no records": h77().encode(),
}


@pytest.mark.parametrize("words", UNKNOWN)
@pytest.mark.parametrize("reader", [open_source, sw.read_underway])
def test_an_unknown_file_is_described(tmp_path, reader, words):
    with pytest.raises(sw.InputError, match=words) as error:
        reader(saved(tmp_path / "a.dat", UNKNOWN[words]))
    assert "damaged" not in str(error.value)
    assert "web page" not in str(error.value)


def test_export_refuses_in_our_own_words(tmp_path):
    time = {"time": np.array(["2001-01-01"], "M8[ns]")}
    for result, ending in [
        (xr.DataArray([1.0], time), ".csv"),
        (pd.DataFrame({"a": [1]}), ".nc"),
        (xr.Dataset({"counts": ("time", [1])}, time), ".m77t"),
        (xr.Dataset({"a": ("time", [1])}, time, {"nested": {"a": 1}}), ".nc"),
        (xr.Dataset({"coherence": (("slowness", "time"), [[1.0]])}), ".csv"),
    ]:
        with pytest.raises(sw.InputError):
            sw.export(result, tmp_path / f"a{ending}")
    assert not list(tmp_path.iterdir())
