import gzip

import numpy as np
import pandas as pd
import pynmea2
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.cli import main

from ..builders import text_file
from .builders import CLEAN_TRACK, EWING_RECORDS


@pytest.mark.parametrize("record", EWING_RECORDS)
def test_each_record_is_known_by_its_content(tmp_path, record):
    stream = sw.read_underway(text_file(tmp_path / "anything", record))
    assert stream.sizes["time"] == 1
    assert "problems" not in stream.attrs
    for name, value in EWING_RECORDS[record].items():
        assert stream[name].values[0] == (value if isinstance(value, str) else pytest.approx(value, abs=1e-6))


def test_days_join_across_new_year_and_damage_is_reported(tmp_path):
    text_file(tmp_path / "vc.r001", "00+001:00:00:00.5 01:000003 00", "2000+001:00:00:01:25 01:000004 00")
    lines = [
        "99+365:23:59:57. 01:000001 00",
        "99+365:23:59:5",
        "99+365:25:00:00.0 01:000009 00",
        "00+001:23:59:58.0 01:000009 00",
    ]
    text_file(tmp_path / "vc.r365", *lines, "99+365:23:59:58.0 01:000002 00", "99+365:23:59:59.0 01:000002 00")
    with pytest.warns(sw.DataWarning):
        stream = sw.read_underway(tmp_path)
    assert_array_equal(stream.counts, [1, 2, 2, 3, 4])
    assert_array_equal((stream.time - np.datetime64("2000-01-01")) / np.timedelta64(1, "s"), [-3, -2, -1, 0.5, 1.25])
    assert "2 lines as damaged (line 2, 3)" in stream.problems
    assert "out of order (line 4)" in stream.problems


def test_a_line_cut_inside_its_last_number_is_not_believed(tmp_path):
    lines = [f"99+171:00:{minute:02}:00.000 N 32 21.2398 E 134 42.0015 4676.0" for minute in range(50)]
    lines[7] = lines[7][:-4]
    stream = sw.read_underway(text_file(tmp_path / "hb.n", *lines))
    assert set(stream.depth.values) == {4676}
    assert "line 8" in stream.problems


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
    assert list(stream.time.dt.second) == [0, 2, 4, 5]
    assert "(line 2, 4)" in stream.problems


def test_ew0007(shared):
    track, table = sw.read_underway(shared / "cruises/ew0007.csv"), pd.read_csv(shared / "cruises/ew0007.csv")
    assert_array_equal(track.faa, table.FREEAIR)
    assert track.sizes["time"] == 30_239
    assert track.time[0] == np.datetime64("2000-07-17T00:35")
    assert "2,604 repeated timestamps and 555 steps back" in track.problems
    moving = sw.reduce_cruise(track)
    repeated = table.iloc[:, 0].duplicated(keep=False).to_numpy()
    assert moving.speed[repeated].isnull().all()
    assert moving.eotvos[repeated].isnull().all()
    assert moving.speed.count() > 15_000
    assert moving.speed.max() < 14
    found = sw.crossovers(track)
    assert 500 < found.number < 700
    assert abs(found.sd - 0.45) < 0.05


def test_nbp0403(shared):
    track = sw.read_underway(shared / "cruises/nbp0403.m77t")
    misfit = track.gravity - sw.normal_gravity(track.lat, 1967) - track.faa
    assert abs(misfit.mean()) < 0.1
    assert misfit.std() < 0.06
    misfit = track.eotvos - sw.track_velocity(track).eotvos
    assert abs(misfit.median() + 0.2) < 0.1
    assert misfit.std() < 0.45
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


FORMS = {
    "mark": CLEAN_TRACK.encode("utf-8-sig"),
    "UTF-16": CLEAN_TRACK.encode("utf-16"),
    "UTF-16 with no mark": CLEAN_TRACK.encode("utf-16-le"),
    "code page and title": f"Relevé à bord\n\n{CLEAN_TRACK}".encode("cp1252"),
    "CR": CLEAN_TRACK.replace("\n", "\r").encode(),
    "trailing separators and blank rows": CLEAN_TRACK.replace("\n", ",,\r\n,,,,,\r\n").encode(),
    "decimal commas": CLEAN_TRACK.replace(",", ";").replace(".", ",").encode(),
    "names": CLEAN_TRACK.replace("time,lat,lon,faa", " Date Time , LATITUDE,Longitude (deg) ,Free_Air")
    .replace(",", "\t")
    .encode(),
    "gzip": gzip.compress(CLEAN_TRACK.encode()),
    "0 to 360": CLEAN_TRACK.replace("-46.25", "313.75").replace("-46.5", "313.5").encode(),
    "hemispheres": CLEAN_TRACK.replace("-46.25", "46°15' W").replace("-46.5", "46.5W").encode(),
    "day first": CLEAN_TRACK.replace("2000-07-16", "16.07.2000").encode(),
    "month first": CLEAN_TRACK.replace("2000-07-16 13", "7/16/00 1").replace(":00,", " PM,").encode(),
    "month's name": CLEAN_TRACK.replace("2000-07-16", "16-Jul-2000").encode(),
    "offset": CLEAN_TRACK.replace(" 13", "T15").replace(":00,", ":00+02:00,").encode(),
    "named offset": CLEAN_TRACK.replace(" 13", " 15").replace(":00,", ":00 UTC+2,").encode(),
    "two columns": CLEAN_TRACK.replace("time", "date,time").replace("16 ", "16,").encode(),
    "negatives in brackets": CLEAN_TRACK.replace("-46.25", "(46.25)").replace("-46.5", "(46.5)").encode(),
    "other minus signs": CLEAN_TRACK.replace("-46.25", "46.25-").replace("-46.5", "−46.5").encode(),
    "a row of totals": f"{CLEAN_TRACK}Total,,,41.75\n".encode(),
    "a row of no units": CLEAN_TRACK.replace("faa\n", "faa\n-,-,-,-\n").encode(),
    "an unnamed last column": CLEAN_TRACK.replace("faa\n", "faa,\n").replace("5\n", "5,7\n").encode(),
    "line breaks in cells": CLEAN_TRACK.replace("faa\n", '"faa\n(mGal)",note\n')
    .replace("5\n", '5,"calm\nsea"\n')
    .encode(),
    "ditto marks": CLEAN_TRACK.replace("time,", "time,note,").replace(":00,", ':00,",').encode(),
    "spaces": CLEAN_TRACK.replace("16 ", "16T").replace(",", "   ").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it(tmp_path, form):
    (path := tmp_path / "mes données.csv").write_bytes(FORMS[form])
    track = sw.read_underway(path)
    assert list(track.time.values.astype("M8[s]").astype(str)) == ["2000-07-16T13:05:00", "2000-07-16T13:06:00"]
    assert_array_equal([track.lat, track.lon, track.faa], [[46.5, 46.75], [-46.25, -46.5], [20.5, 21.25]])


def test_day_and_month_are_not_guessed(tmp_path, capsys):
    path = text_file(tmp_path / "a.csv", CLEAN_TRACK.replace("2000-07-16", "03/04/2005"))
    with pytest.raises(sw.InputError, match="line 2: '03/04/2005 13:05:00' could have the day or the month first"):
        sw.read_underway(path)
    assert [sw.read_underway(path, dayfirst=first).time.dt.month[0] for first in (True, False)] == [4, 3]
    assert main(["info", str(path), "--month-first"]) == 0
    assert "2005-03-04" in capsys.readouterr().out
