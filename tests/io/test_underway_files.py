import gzip

import numpy as np
import pandas as pd
import pynmea2
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.cli import main

from ..builders import text_file

RECORDS = {
    "98+166:00:01:53.091 - 4.4 140.5 148.3": {"water_speed": 4.4, "heading": 140.5, "gyro": 148.3},
    "98+157:00:03:10.951 N 42 50.4311 W 061 18.8016 P-trimble": {"lat": 42.840518, "lon": -61.31336, "quality": 1},
    "98+144:00:00:16.219 01:022466 00": {"counts": 22466, "status": 0, "interval": 1},
    "98+144:00:00:16.219 10:224660 02": {"counts": 224660, "status": 2, "interval": 10},
    "2019-05-30T00:00:16.2Z 04:022466 00": {"counts": 22466, "interval": 1},
    "98+079:00:08:40.085 strike1 000296 N 15 49.6217 W 060 19.8019 341.2 C01 2.3 C02 1.7": {
        "shot": 296,
        "heading": 341.2,
        "compass_heading": [2.3, 1.7],
    },
    "98+079:00:08:40.085 strike1 000296 N 15 49.6217 W 060 19.8019\n341.2 C01 2.3 C02 1.7": {
        "line": "strike1",
        "heading": 341.2,
        "compass_heading": [2.3, 1.7],
    },
    "98+079:00:08:40. GCS900544 163 1293.00005085E99/07/17:18:09:00132014": {
        "line": "163",
        "shot": 1293,
        "text": "1293.00005085E99/07/17:18:09:00132014",
    },
    "98+254:00:07:00.000 980422.37": {"raw_gravity": 980422.37},
    "98+074:00:03:00.000 N 13 6.2214 W 59 37.9399 gp1 0.0 0.0": {
        "lat": 13.10369,
        "nav_source": "gp1",
        "current_set": 0,
    },
    "98+074:00:03:00:000 S 12 12.1234 E 123 12.1234 2222.0": {"lat": -12.202057, "lon": 123.202057, "depth": 2222},
    "1998+074:00:03:00:000 N 12 12.1234 E 123.1234 2222.0": {"lon": 123.1234, "depth": 2222},
    "98+123:04:36:03.895 N 14 9.0555 W 67 2.3969 gp3 276.9 0.2 5034.9 37401.8 17.2 -1.6 978349.0 13.1 9.1 13.2": {
        "depth": 5034.9,
        "faa": -1.6,
        "dc_shift": 13.2,
    },
    "98+123:04:36:00.000 N 16 0.4273 W 73 20.3055 1980 -4.1 978416.9 27.6 9.9 13.2 -2.7 3.9 -2.8 3.8": {
        "v_north": -2.8,
        "v_east": 3.8,
    },
    "98-079:00:08:01.507 00295 N 15 49.5703 W 060 19.7843 strike1": {"shot": 295, "line": "strike1", "interpolated": 1},
    "LINE strike1: 98+079:00:00:15.568 : 000283 .. 002286\nMISSING: 347, 410,\n 1727": {
        "last_shot": 2286,
        "missing": "347, 410, 1727",
    },
    "99+171:00:00:00.000 21.5 windy": {"text": "21.5 windy"},
}


@pytest.mark.parametrize("record", RECORDS)
def test_each_record_is_known_by_its_content(tmp_path, record):
    stream = sw.read_underway(text_file(tmp_path / "anything", record))
    assert stream.sizes["time"] == 1 and "problems" not in stream.attrs
    for name, value in RECORDS[record].items():
        assert stream[name].values[0] == (value if isinstance(value, str) else pytest.approx(value, abs=1e-6))


def test_days_join_across_new_year_and_damage_is_reported(tmp_path):
    text_file(tmp_path / "vc.r001", "00+001:00:00:00.5 01:000003 00", "2000+001:00:00:01:25 01:000004 00")
    lines = [
        "99+365:23:59:57. 01:000001 00",
        "99+365:23:59:5",
        "99+365:25:00:00.0 01:000009 00",
        "99+366:23:59:58.0 01:000009 00",
    ]
    text_file(tmp_path / "vc.r365", *lines, "99+365:23:59:58.0 01:000002 00", "99+365:23:59:59.0 01:000002 00")
    with pytest.warns(sw.DataWarning):
        stream = sw.read_underway(tmp_path)
    assert_array_equal(stream.counts, [1, 2, 2, 3, 4])
    assert_array_equal((stream.time - np.datetime64("2000-01-01")) / np.timedelta64(1, "s"), [-3, -2, -1, 0.5, 1.25])
    assert "2 lines as damaged (line 2, 3)" in stream.problems and "out of order (line 4)" in stream.problems


def test_a_line_cut_inside_its_last_number_is_not_believed(tmp_path):
    lines = [f"99+171:00:{minute:02}:00.000 N 32 21.2398 E 134 42.0015 4676.0" for minute in range(50)]
    lines[7] = lines[7][:-4]
    stream = sw.read_underway(text_file(tmp_path / "hb.n", *lines))
    assert set(stream.depth.values) == {4676} and "line 8" in stream.problems


@pytest.mark.parametrize(
    "name", ["NBP1406/NBP1406_PCOD-2014-08-01", "NBP1406/NBP1406_seap-2014-08-01", "LMG1903/LMG1903_lgar.d085"]
)
def test_real_nmea_agrees_with_pynmea2(shared, name):
    path = shared / "cruises" / name
    fixes = [pynmea2.parse(line.split()[1]) for line in path.read_text().splitlines() if "$GPGGA" in line]
    stream = sw.read_underway(path)
    assert_allclose(np.c_[stream.lat, stream.lon], [(fix.latitude, fix.longitude) for fix in fixes], rtol=0, atol=1e-10)
    assert list(stream.indexes["time"].time) == [fix.timestamp.replace(tzinfo=None) for fix in fixes]
    if "PCOD" in name:  # its own date is 1024 weeks early, and its first fix is from before midnight
        assert str(stream.time.values[0]).startswith("2014-07-31T23:59:59.226")
    if "LMG" in name:
        assert "1 line as damaged (line 1)" in stream.problems


def test_a_wrong_checksum_or_a_cut_sentence_is_dropped(tmp_path):
    fields = "3221.2398,N,13442.0015,E,2,09,0.8,25.3,M,12.5,M,,"
    lines = [f"2020-01-01T00:00:0{s}Z {pynmea2.GGA('GP', 'GGA', f'00000{s},{fields}'.split(','))}" for s in range(6)]
    lines[1], lines[3] = lines[1].replace("3221", "3921"), lines[3][:-9]
    stream = sw.read_underway(text_file(tmp_path / "gps", *lines))
    assert list(stream.time.dt.second) == [0, 2, 4, 5] and "(line 2, 4)" in stream.problems


def test_ew0007(shared):
    track, table = sw.read_underway(shared / "cruises/ew0007.csv"), pd.read_csv(shared / "cruises/ew0007.csv")
    assert_array_equal(track.faa, table.FREEAIR)
    assert track.sizes["time"] == 30_239 and track.time[0] == np.datetime64("2000-07-17T00:35")
    assert "2,604 repeated stamps and 555 steps back" in track.problems
    moving = sw.reduce_cruise(track)
    repeated = table.iloc[:, 0].duplicated(keep=False).to_numpy()
    assert moving.speed[repeated].isnull().all() and moving.eotvos[repeated].isnull().all()
    assert moving.speed.count() > 15_000 and moving.speed.max() < 14
    found = sw.crossovers(track)
    assert 500 < found.number < 700 and abs(found.sd - 0.45) < 0.05


def test_nbp0403(shared):
    track = sw.read_underway(shared / "cruises/nbp0403.m77t")
    misfit = track.gravity - sw.normal_gravity(track.lat, 1967) - track.faa
    assert abs(misfit.mean()) < 0.1 and misfit.std() < 0.06
    misfit = track.eotvos - sw.track_velocity(track).eotvos
    assert abs(misfit.median() + 0.2) < 0.1 and misfit.std() < 0.45
    assert_array_equal(sw.reduce_cruise(track).faa, track.faa)
    # Its gravity already includes Eötvös, which must not be added twice.
    assert abs(track.faa - sw.reduce_cruise(track, formula=1980).faa - 0.87).max() < 0.3


def test_mgd77t_time_zone_and_decimal_minutes(tmp_path):
    path = text_file(
        tmp_path / "a.m77t",
        "SURVEY_ID\tTIMEZONE\tDATE\tTIME\tLAT\tLON\tFREEAIR",
        "A\t5\t20001231\t2230.5\t1\t2",
        "A\t-9\t20010101\t1231\t1\t2\t7",
    )
    assert list(sw.read_underway(path).time.values.astype("M8[s]").astype(str)) == [
        "2001-01-01T03:30:30",
        "2001-01-01T03:31:00",
    ]


CLEAN = "time,lat,lon,faa\n2000-07-16 13:05:00,46.5,-46.25,20.5\n2000-07-16 13:06:00,46.75,-46.5,21.25\n"
FORMS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "code page and title": f"Relevé à bord\n\n{CLEAN}".encode("cp1252"),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "trailing separators and blank rows": CLEAN.replace("\n", ",,\r\n,,,,,\r\n").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "names": CLEAN.replace("time,lat,lon,faa", " Date Time , LATITUDE,Longitude (deg) ,Free_Air")
    .replace(",", "\t")
    .encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "0 to 360": CLEAN.replace("-46.25", "313.75").replace("-46.5", "313.5").encode(),
    "hemispheres": CLEAN.replace("-46.25", "46°15' W").replace("-46.5", "46.5W").encode(),
    "day first": CLEAN.replace("2000-07-16", "16.07.2000").encode(),
    "month first": CLEAN.replace("2000-07-16 13", "7/16/00 1").replace(":00,", " PM,").encode(),
    "month's name": CLEAN.replace("2000-07-16", "16-Jul-2000").encode(),
    "offset": CLEAN.replace(" 13", "T15").replace(":00,", ":00+02:00,").encode(),
    "named offset": CLEAN.replace(" 13", " 15").replace(":00,", ":00 UTC+2,").encode(),
    "two columns": CLEAN.replace("time", "date,time").replace("16 ", "16,").encode(),
    "negatives in brackets": CLEAN.replace("-46.25", "(46.25)").replace("-46.5", "(46.5)").encode(),
    "other minus signs": CLEAN.replace("-46.25", "46.25-").replace("-46.5", "−46.5").encode(),
    "a row of totals": f"{CLEAN}Total,,,41.75\n".encode(),
    "a row of no units": CLEAN.replace("faa\n", "faa\n-,-,-,-\n").encode(),
    "an unnamed last column": CLEAN.replace("faa\n", "faa,\n").replace("5\n", "5,7\n").encode(),
    "line breaks in cells": CLEAN.replace("faa\n", '"faa\n(mGal)",note\n').replace("5\n", '5,"calm\nsea"\n').encode(),
    "ditto marks": CLEAN.replace("time,", "time,note,").replace(":00,", ':00,",').encode(),
    "spaces": CLEAN.replace("16 ", "16T").replace(",", "   ").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it(tmp_path, form):
    (path := tmp_path / "mes données.csv").write_bytes(FORMS[form])
    track = sw.read_underway(path)
    assert list(track.time.values.astype("M8[s]").astype(str)) == ["2000-07-16T13:05:00", "2000-07-16T13:06:00"]
    assert_array_equal([track.lat, track.lon, track.faa], [[46.5, 46.75], [-46.25, -46.5], [20.5, 21.25]])


def test_day_and_month_are_not_guessed(tmp_path, capsys):
    path = text_file(tmp_path / "a.csv", CLEAN.replace("2000-07-16", "03/04/2005"))
    with pytest.raises(sw.InputError, match="line 2: '03/04/2005 13:05:00' could have the day or the month first"):
        sw.read_underway(path)
    assert [sw.read_underway(path, dayfirst=first).time.dt.month[0] for first in (True, False)] == [4, 3]
    assert main(["info", str(path), "--month-first"]) == 0 and "2005-03-04" in capsys.readouterr().out
