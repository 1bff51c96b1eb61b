"""Values at the edge of what a format can say are read and written truly, or are reported."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.core.units import unit_factor

from ..builders import text_file


@pytest.mark.parametrize(
    ("last_day", "next_day"),
    [("2021-02-28T", "2021-02-29T"), ("2020-02-29T", "2020-02-30T"), ("99+365:", "99+366:"), ("00+366:", "00+367:")],
)
def test_a_day_past_the_end_of_its_month_or_year_is_damage(tmp_path, last_day, next_day):
    text = "".join(f"{day}12:00:00.000 01:024000 00\n" for day in (last_day, next_day))
    log = sw.read_underway(text_file(tmp_path / "a.log", text))
    assert log.sizes["time"] == 1
    assert "line 2" in log.attrs["problems"]


@pytest.mark.parametrize(
    ("heading", "cell", "year"),
    [
        ("time", "16-Jul-70 12:00", 1970),
        ("time", "16-Jul-2070 12:00", 2070),
        ("time (yymmdd hhmm)", "650716 1200", 1965),
    ],
)
def test_two_digit_years_start_in_1960_however_the_date_is_spelled(tmp_path, heading, cell, year):
    track = sw.read_underway(text_file(tmp_path / "a.csv", f"{heading},lat,lon\n{cell},1,2\n"))
    assert track.time.values[0] == np.datetime64(f"{year}-07-16T12:00")


@pytest.mark.parametrize("zone", ["UTC+2", "+02:00"])
def test_the_offset_of_a_reference_date_is_applied_once(tmp_path, zone):
    text = f"Time (hours since 2000-01-01 06:00 {zone}),lat,lon\n1,1,2\n2,1,2\n"
    assert sw.read_underway(text_file(tmp_path / "a.csv", text)).time.values[0] == np.datetime64("2000-01-01T05:00")


@pytest.mark.parametrize("separator", ",;\t")
def test_minus_zero_degrees_keep_their_sign(tmp_path, separator):
    text = "time,lat,lat min,lon,lon min\n2000-07-16 12:00,-0,30,-000,15\n2000-07-16 12:01,0,30,-1,15\n"
    track = sw.read_underway(text_file(tmp_path / "a.csv", text.replace(",", separator)))
    assert_allclose([track.lat, track.lon], [[-0.5, 0.5], [-0.25, -1.25]])


@pytest.mark.parametrize(("heading", "mark"), [("lat (ddmm)", ""), ("lat,lat min", ",")])
def test_more_than_sixty_minutes_is_not_an_angle(tmp_path, heading, mark):
    rows = "".join(f"2000-07-16 12:{minutes % 60},1,32{mark}{minutes}\n" for minutes in (15, 30, 95))
    track = sw.read_underway(text_file(tmp_path / "a.csv", f"time,lon,{heading}\n{rows}"))
    assert_allclose(track.lat, [32.25, 32.5, np.nan])
    assert "line 4" in track.attrs["problems"]


def test_a_hole_is_not_another_whose_number_ends_the_same_way(tmp_path):
    short, long, with_leg = (
        text_file(tmp_path / f"{hole}.csv", f"hole,depth,a\n{hole},1,2\n{hole},2,3\n")
        for hole in ("395B", "1395B", "45-395B")
    )
    assert "a (45-395B)" in sw.read_logs([short, with_leg])
    with pytest.raises(sw.InputError, match="different holes"):
        sw.read_logs([short, long])


def test_a_superscript_power_of_ten_scales_its_unit(tmp_path):
    log = sw.read_logs(text_file(tmp_path / "a.csv", "depth,RHOB", "m,10³ kg/m3", "1,2", "2,3"))
    assert unit_factor(log.RHOB.units, "kg/m3") == 1000


def test_a_knudsen_sounding_with_no_fix_keeps_only_its_depth(tmp_path):
    places = enumerate(["-22.1,-17.9", "0.0,0.0", "-99.0,-999.0"])
    text = "".join(f"2021-02-28T12:00:0{second}Z 3.5kHz,4000.1,1,,,,1500,{place}\n" for second, place in places)
    log = sw.read_underway(text_file(tmp_path / "a.log", text))
    assert_allclose([log.lat, log["depth"]], [[-22.1, np.nan, np.nan], [4000.1] * 3])


@pytest.mark.parametrize(
    ("name", "values", "need"),
    [
        ("lat", [np.nan, 32], "a position"),
        ("shot", [1_000_001, 1_000_002], "a number"),
        ("line", ["Line 1"] * 2, "one word"),
        ("time", np.array(["1950-01-01T12:00", "1950-01-01T12:01"], "M8[ns]"), "1960 to 2059"),
    ],
)
def test_shots_that_the_layout_cannot_hold_are_refused(tmp_path, name, values, need):
    text = "".join(f"99+178:12:0{shot}:00.000 00000{shot} N 32 10.0000 E 134 30.0000 L1\n" for shot in (1, 2))
    shots = sw.read_underway(text_file(tmp_path / "logged", text))
    with pytest.raises(sw.InputError, match=need):
        sw.write_shots(shots.assign({name: ("time", values)}), tmp_path / "ts.n")
    assert not (tmp_path / "ts.n").exists()


@pytest.mark.parametrize("ending", ["csv", "las"])
@pytest.mark.parametrize("values", [[2.5e-18, 3e-17], [2.5e-5, 300], [2.5e-18, 300]])
def test_an_export_does_not_round_small_positive_values_to_zero(tmp_path, ending, values):
    log = xr.Dataset({"PERM": ("depth", values)}, {"depth": [1.0, 2]})
    assert_allclose(sw.read_logs(sw.export(log, tmp_path / f"a.{ending}")).PERM, values)


@pytest.mark.parametrize("unlimited", [[], ["depth"]])
@pytest.mark.parametrize("format_", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
def test_a_cut_or_damaged_classic_netcdf_file_is_refused(tmp_path, format_, unlimited):
    path = tmp_path / "a.nc"
    log = xr.Dataset({"vp": ("depth", [1.5, 2, 2.5], {"units": "km/s"})}, {"depth": [1.0, 2, 3]}, {"title": "abcde"})
    log.to_netcdf(path, format=format_, engine="netcdf4", unlimited_dims=unlimited)
    assert_allclose(sw.read_logs(path).vp, log.vp)
    whole = path.read_bytes()
    end_of_data = max(whole.rindex(np.array(last, ">f8").tobytes()) for last in (2.5, 3)) + 8
    for damaged in (whole[: end_of_data - 8], whole.replace(b"\0\0\0\5abcde", b"\1\0\0\5abcde")):
        path.write_bytes(damaged)
        for read in (sw.read_logs, sw.open_grid):
            with pytest.raises(sw.InputError, match="damaged or cut-off"):
                read(path)
