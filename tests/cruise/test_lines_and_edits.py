import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.cli import main
from sonicwidgets.cruise.instruments import suggested_settings
from sonicwidgets.cruise.times import parse_time

from ..builders import text_file
from .test_reduction import GEOD, series, steaming

EDITS = [
    sw.CruiseEdit("delete_gravity", "171:21:20", "171:21:29", reason="a squall"),
    sw.CruiseEdit("delete_position", pd.Timestamp("1999-06-21 09:20+09:00"), "1999-06-21 00:24"),
    sw.CruiseEdit("shift_gravity", np.datetime64("1999-06-21T02:00"), shift=-1.5),
]


def test_the_voyage_has_three_lines(reduced, truth):
    lines = sw.survey_lines(reduced)
    assert list(lines.line.values) == ["1", "2", "3"]
    assert_allclose(lines.course, [121, 333, 33], atol=1)
    assert (reduced.line[truth.state.values != "turn"] != "").all()
    assert reduced.distance[-1] == pytest.approx(GEOD.line_length(truth.lon, truth.lat) / 1000, rel=0.005)
    assert set(sw.select_line(reduced, 2).line.values) == {"2"}
    with pytest.raises(sw.InputError, match="Choose from 1, 2, 3"):
        sw.select_line(reduced, "4")


def test_shots_name_the_lines(voyage):
    seconds = 21 * 3600 + np.r_[np.arange(600, 3000, 20), np.arange(9000, 9600, 20)]
    logs = voyage.copy()
    logs["ts"] = series(seconds, shot=np.arange(150), line=["007"] * 120 + ["8A"] * 30, lat=32.0, lon=134.0)
    logs["ts"].attrs["kind"] = "shots"
    assert sw.reduce_cruise(logs).line.to_series().value_counts().to_dict() == {"": 310, "007": 40, "8A": 10}


@pytest.mark.parametrize("ending", ["csv", "nc", "m77t"])
def test_exports_carry_the_line(reduced, tmp_path, ending):
    named = reduced.assign(line=("time", np.where(reduced.line == "2", "007", reduced.line)))
    assert_array_equal(sw.reduce_cruise(sw.export(named, tmp_path / f"out.{ending}")).line, named.line)


def test_crossovers_name_their_lines():
    lon, lat = (
        np.r_[np.linspace(-0.055, 0.045, 11), np.zeros(11)],
        np.r_[np.zeros(11), np.linspace(0.0525, -0.0475, 11)],
    )
    track = series(60 * np.arange(22), lat=lat, lon=lon, faa=0.0, line=["strike"] * 11 + ["dip"] * 11)
    assert sw.crossovers(track).line.values.tolist() == [["strike", "dip"]]


@pytest.mark.parametrize(
    "settings", [{}, {"formula": 1930, "ties": [5, 5.5], "tide": True, "first_filter": 300, "keep_turns": True}]
)
def test_edits_last_through_settings(voyage, settings):
    plain, edited = sw.reduce_cruise(voyage, **settings), sw.reduce_cruise(voyage, edits=EDITS, **settings)
    change = np.where(np.arange(360) >= 300, -1.5, 0)
    change[20:30] = change[200:205] = np.nan
    assert_allclose(edited.faa, plain.faa + change, atol=1e-6)
    assert_array_equal(edited.flag & int(sw.MinuteFlag.EDITED) > 0, np.isnan(change))
    assert "Deleted gravity from 171:21:20 to 171:21:29: a squall" in edited.notes


def test_edits_apply_once_and_last_through_later_steps(voyage, reduced):
    expected = sw.reduce_cruise(voyage, edits=EDITS, formula=1967)
    twice = sw.apply_edits(sw.apply_edits(reduced, EDITS), EDITS)
    assert_allclose(sw.free_air_anomaly(twice, 1967).faa, expected.faa, atol=1e-6)
    assert reduced.faa[20:30].notnull().all()


def test_edits_apply_from_their_file(shared, voyage, tmp_path, capsys):
    file = tmp_path / "edits.json"
    sw.write_edits(EDITS, file)
    assert sw.read_edits(file) == EDITS
    assert main(["reduce", str(shared / "voyage/raw"), "--edits", str(file), "-o", str(tmp_path / "out.csv")]) == 0
    assert "a squall" in capsys.readouterr().out
    assert_allclose(pd.read_csv(tmp_path / "out.csv").faa, sw.reduce_cruise(voyage, edits=file).faa, atol=1e-4)
    file.write_text(json.dumps(json.loads(file.read_text()) | {"version": 2}))
    with pytest.raises(sw.InputError, match="newer"):
        sw.read_edits(file)


def test_bad_edits_are_refused_or_reported(reduced):
    with pytest.raises(sw.InputError, match="Did you mean 'delete_depth'"):
        sw.CruiseEdit("delete depth", "171:21:00")
    with pytest.raises(sw.InputError, match="needs a nonzero shift"):
        sw.CruiseEdit("shift_gravity", "171:21:00")
    with pytest.raises(sw.InputError, match="ends before it starts"):
        sw.apply_edits(reduced, sw.CruiseEdit("delete_gravity", "171:22:00", "171:21:00"))
    with pytest.warns(sw.DataWarning, match="covers no data"):
        sw.apply_edits(reduced, sw.CruiseEdit("delete_gravity", "2005-01-01"))


def test_typed_times():
    new_year = xr.Dataset(coords={"time": pd.to_datetime(["2003-12-20", "2004-01-10"])})
    assert parse_time("360:04:10", new_year) == np.datetime64("2003-12-26T04:10")
    assert parse_time("005:04:10:30.5", new_year) == np.datetime64("2004-01-05T04:10:30.5")
    for wrong in ("04:10", "400:00:00", "179:25:00", "noon", 179, None, pd.NaT):
        with pytest.raises(sw.InputError, match="179:04:10"):
            parse_time(wrong, new_year)


def test_stamps_that_lost_a_leading_zero_are_repaired():
    minutes = np.array([minute for minute in range(180) if not 6 <= minute % 60 <= 9])
    written = np.where(minutes % 60 < 6, minutes + 9 * (minutes % 60), minutes)
    written[90] = 3000
    table = steaming(60.0 * minutes).assign_coords(time=series(60 * written).time)
    assert suggested_settings(sw.reduce_cruise(table)) == {"repair_times": True}
    repaired = sw.reduce_cruise(table, repair_times=True)
    assert_array_equal(repaired.time, series(60 * minutes).time)
    assert_array_equal(repaired.flag, np.where(written != minutes, int(sw.MinuteFlag.MENDED), 0))
    assert_allclose(repaired.speed.dropna("time"), 10, atol=1e-6)


def test_ew0007_can_be_sliced_once_repaired(shared):
    repaired = sw.reduce_cruise(shared / "cruises/ew0007.csv", repair_times=True)
    assert repaired.sel(time=slice("2000-07-17 01:00", "2000-07-17 01:05")).sizes["time"] == 6
    assert repaired.speed.max() < 13


def test_unnamed_columns_reach_the_result_and_take_names(shared, tmp_path):
    folder = shutil.copytree(shared / "voyage/raw", tmp_path / "raw")
    text_file(folder / "wx.d171", *(f"99+171:21:{minute:02}:02.000 wind {minute} 359.5" for minute in range(60)))
    assert main(["reduce", str(folder), "--column", "wx_1=wind_speed,knots", "-o", str(tmp_path / "out.nc")]) == 0
    result = sw.name_columns(sw.read_underway(tmp_path / "out.nc"), wx_2="wind_direction")
    assert_array_equal(result.wind_speed[:61], [*range(60), np.nan])
    assert result.wind_speed.units == "knots"
    assert result.wind_direction[0] == 359.5
    assert result.heading[0] == 138
    with pytest.raises(sw.InputError, match="unused name"):
        sw.name_columns(result, wind_speed="faa")


def test_an_empty_file_or_a_grid_does_not_refuse_the_logs(shared, reduced, tmp_path):
    folder = shutil.copytree(shared / "voyage/raw", tmp_path / "raw")
    (folder / "ct.d171").touch()
    xr.DataArray(np.zeros((2, 2)), {"lat": [32, 33], "lon": [134, 135]}, name="z").to_netcdf(folder / "a_grid.nc")
    assert main(["reduce", *map(str, sorted(folder.iterdir())), "-o", str(tmp_path / "out.nc")]) == 0
    result = sw.read_underway(tmp_path / "out.nc")
    assert_array_equal(result.faa, reduced.faa)
    assert "ct.d171 is empty" in result.problems
    assert "a_grid.nc" in result.problems


def test_a_straight_streamer_feathered_to_starboard():
    seconds = np.arange(0.0, 1200, 20)
    ship = steaming(seconds, course=0, knots=4.5, lon=179.999)
    compasses = ship.assign(
        shot=("time", np.arange(60)), line=("time", ["A"] * 60), heading=("time", np.full(60, 350.0))
    )
    compasses["compass_heading"] = ("time", "compass"), np.tile([350, np.nan, 350, 350], (60, 1))
    lon, lat, _ = GEOD.fwd(ship.lon.values, ship.lat.values, np.full(60, 170), np.full(60, 3000))
    streams = {"gp1": ship.assign_attrs(kind="gps"), "tb01": series(seconds, lat=lat, lon=lon).assign_attrs(kind="gps")}
    logs = xr.DataTree.from_dict(streams | {"cb1": compasses.assign_attrs(kind="compasses")})
    streamer = sw.streamer_shape(logs, "171:00:10:05", length=3000)
    assert streamer.shot == 30
    assert streamer.feather_angle == pytest.approx(10)
    assert_allclose([streamer.lon[-1], streamer.lat[-1]], [lon[30], lat[30]], rtol=0, atol=1e-5)
    assert_allclose([streamer.tail_buoy_east, streamer.tail_buoy_north], [520.9, -2954.4], atol=1)
    assert "750 m apart" in streamer.assumed
    assert_allclose(sw.reduce_cruise(logs).feather_angle[1:-1], 10, atol=1e-3)
    with pytest.raises(sw.InputError, match="nearest shot is at"):
        sw.streamer_shape(logs, "171:02:00")
