"""Arguments and tables that a user may well give, each of which must give the right result or a clear error."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.cruise.times import parse_time


def table(every="min", **columns):
    time = xr.date_range("1999-06-18", periods=len(next(iter(columns.values()))), freq=every)
    return xr.Dataset({name: ("time", values) for name, values in columns.items()}, {"time": time})


def eastward():
    """An hour along the equator, at 0.002° a minute."""
    return table(lat=np.zeros(60), lon=0.002 * np.arange(60), faa=np.zeros(60), depth=np.full(60, 4000.0))


@pytest.mark.parametrize("function", [sw.normal_gravity, lambda lat: sw.eotvos(5, 0, lat)])
def test_a_latitude_beyond_a_pole_is_refused(function):
    assert np.isfinite(function(np.array([-90, 90, np.nan]))).tolist() == [True, True, False]
    with pytest.raises(sw.InputError, match="beyond 90°"):
        function([32, 135])


@pytest.mark.parametrize("value", [None, "6min", -3, np.nan])
def test_an_argument_that_is_not_a_valid_number_is_named(value):
    track = eastward()
    for function, arguments, names in (
        (sw.clean_gps, [track], ["max_speed", "max_dop"]),
        (sw.interpolate_fixes, [track], ["every", "max_gap"]),
        (sw.merge_receivers, [{"gp1": track}], ["every"]),
        (sw.smooth_track, [track], ["points"]),
        (sw.track_velocity, [track], ["points", "turn"]),
        (sw.dead_reckon, [track, track], ["max_drift"]),
        (sw.gaussian_filter, [track.faa], ["width"]),
        (sw.bouguer_anomaly, [track], ["density", "water_density"]),
    ):
        for name in names:
            with pytest.raises(sw.InputError, match=f"^{name} cannot be"):
                function(*arguments, **{name: value})


def test_a_collection_of_the_wrong_kind_is_explained():
    with pytest.raises(sw.InputError, match="dictionary of tracks"):
        sw.merge_receivers([eastward()])
    with pytest.raises(sw.InputError, match="three readings"):
        sw.pier_gravity(980_000, 4000)


def test_one_gap_threshold_serves_every_stream():
    log = eastward().isel(time=[0, 1, 3, 9]).assign_attrs(stream="gp1")
    assert sw.find_gaps(log, 180).duration.values.tolist() == [360]
    assert sw.find_gaps(log, {"gp1": 0}).duration.values.tolist() == [60, 120, 360]
    with pytest.raises(sw.InputError, match="thresholds cannot be '1min'"):
        sw.find_gaps(log, "1min")


def test_a_line_is_measured_across_rows_with_no_position():
    track = eastward().isel(time=slice(59))
    track.lat[1::2] = np.nan
    lines = sw.survey_lines(track)
    assert_allclose(lines.length, [0.116 * 111.3195], rtol=1e-5)
    assert_allclose(lines.course, [90])


@pytest.mark.parametrize("line", [2, 2.0, "2"])
def test_lines_numbered_with_floats_can_be_selected(line):
    track = eastward().assign(line=("time", np.repeat([0, np.nan, 2], [10, 20, 30])))
    assert sw.survey_lines(track).line.values.tolist() == ["0", "2"]
    assert sw.select_line(track, line).sizes["time"] == 30


def test_no_depth_is_interpolated_towards_a_ping_with_no_echo():
    track = table(faa=np.zeros(6), depth=[4000, np.nan, 0, 4000, np.nan, 4200])
    assert_allclose(sw.bouguer_anomaly(track).bouguer_depth, [4000, np.nan, np.nan, 4000, 4100, 4200])


def test_unsigned_integers_do_not_wrap_round():
    meter = table("s", counts=(25_000 + 1000 * np.sin(np.arange(600))).round().astype("u4"))
    assert sw.gaussian_filter(meter.counts, 360)[300] == pytest.approx(25_000, abs=1)
    shots = table("20s", shot=np.array([104, 103, 102, 101], "u2"), line=["A"] * 4, lat=np.zeros(4), lon=np.zeros(4))
    assert sw.shot_status(shots.isel(time=[0, 1, 3])).missing.values.tolist() == ["102"]


def test_a_row_with_no_position_has_no_source():
    track = table(lat=[0, 0, np.nan], lon=[0, 0.002, np.nan], water_speed=[7, 7, 7], heading=[90, 90, 90])
    assert sw.dead_reckon(track, track).nav_source.values.tolist() == ["gps", "gps", ""]


@pytest.mark.parametrize(("first_s", "second_s"), [(20, 90), (90, 20)])
def test_lines_shot_at_different_rates_keep_their_missing_shots(first_s, second_s):
    second = np.array([100, 101, 102, 104, 105])
    elapsed = np.r_[first_s * np.arange(20), 7200 + second_s * (second - 100)]
    columns = {"shot": np.r_[1:21, second], "line": ["A"] * 20 + ["B"] * 5, "lat": elapsed / 1e5, "lon": elapsed * 0.0}
    time = np.datetime64("1999-06-20", "ns") + elapsed.astype("m8[s]")
    status = sw.shot_status(xr.Dataset({name: ("time", values) for name, values in columns.items()}, {"time": time}))
    assert status.line.values.tolist() == ["A", "B"]
    assert status.missing.values.tolist() == ["", "103"]


def test_day_366_exists_only_in_a_leap_year():
    assert parse_time("00+366:12:00") == np.datetime64("2000-12-31T12:00")
    with pytest.raises(sw.InputError, match="is not a time"):
        parse_time("99+366:12:00")
