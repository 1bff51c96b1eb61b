"""A table means what its headings say: units, hemispheres, times, missing values, holes and intervals."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.sonic.curves import from_logs

from ..builders import text_file

TIME = pd.Timestamp("2024-03-05") + pd.to_timedelta([9, 10, 11, 510, 599, 630], "min")
KNOWN = {
    "lat": -28.5 - np.arange(6) / 100,
    "lon": -45.1 - np.arange(6) / 100,
    "speed": np.linspace(9, 11, 6),
    "depth": np.linspace(3900, 4100, 6),
    "faa": np.linspace(-12.5, 12.5, 6),
}
SIZES = {  # of each unit in knots, m and mGal; None for a unit of something else
    "speed": {"kn": 1, "km/h": 1 / 1.852, "m s-1": 3.6 / 1.852, "mph": 1.609344 / 1.852, "rpm": None},
    "depth": {"m": 1, "fm": 1.8288, "FT": 0.3048, "km": 1000, "dbar": None},
    "faa": {"mGal": 1, "µm/s²": 0.1, "g.u.": 0.1, "10^-5 m/s**2": 1, "uGal": 0.001, "nT": None},
}
FORMS = ["{} ({})", "{} [{}]", "{}({})", "{} [{}] (by sensor 2)", "{} (as logged) {{{}}}", "{} (corrected, {})"]
CLOCKS = [
    {"time": "%Y-%m-%d %H:%M:%S"},
    {"Date/Time": "%Y-%m-%dT%H:%M"},
    {"date": "%Y%m%d", "time": "%H%M%S"},
    {"date": "%Y-%m-%d", "time": "%H%M"},
    {"Date (dd/mm/yyyy)": "%d/%m/%Y", "Time (UTC)": "%H:%M"},
    {"Date [yymmdd]": "%y%m%d", "UTC (hhmmss)": "%H%M%S.00"},
    {"Date": "%d %b %Y", "Time (UTC+5:30)": "%I:%M %p"},
    {"date": "%d/%m/%Y", "time": "%H:%M:%S"},
]


def angle_columns(name, negative, positive, style):
    values = KNOWN[name]
    return [
        {name: values},
        {f"{name} (°{negative})": -values},
        {f"{name} [deg {positive}]": values},
        {f"{name}_{negative}": -values},
        {f"{name} (+{positive}/-{negative})": values},
        {name: -values, f"{positive}/{negative}": negative},
        {name: [f"{-value:.2f} {negative}" for value in values]},
        {f"{name}_deg": np.trunc(values), f"{name}_min": -values % 1 * 60},
        {f"{name} (rad)": np.radians(values)},
    ][style]


@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(
    units=st.fixed_dictionaries({name: st.sampled_from(list(sizes)) for name, sizes in SIZES.items()}),
    form=st.sampled_from(FORMS),
    angles=st.tuples(st.integers(0, 8), st.integers(0, 8)),
    null=st.sampled_from(["", "NaN", "-999", "-999.25", "-9999", "-9999.9", "-99999", "99999", "1e34"]),
    clock=st.sampled_from(CLOCKS),
    separator=st.sampled_from(",;\t"),
)
def test_a_known_table_reads_back_or_is_refused_by_name(tmp_path_factory, units, form, angles, null, clock, separator):
    local = TIME + pd.Timedelta(330 if "Time (UTC+5:30)" in clock else 0, "min")
    columns = {name: local.strftime(spelling) for name, spelling in clock.items()}
    columns |= angle_columns("lat", "S", "N", angles[0]) | angle_columns("lon", "W", "E", angles[1])
    for name, unit in units.items():
        columns[form.format(name, unit)] = [*KNOWN[name][:-1] / (SIZES[name][unit] or 1), null]
    path = tmp_path_factory.getbasetemp() / "known.csv"
    pd.DataFrame(columns).to_csv(path, sep=separator, index=False)
    if clock.get("date") == "%d/%m/%Y":
        with pytest.raises(sw.InputError, match="known.csv.*day or the month"):
            sw.read_underway(path)
        return
    track = sw.read_underway(path)
    assert_array_equal(track.time, TIME)
    assert_allclose([track.lat, track.lon], [KNOWN["lat"], KNOWN["lon"]])
    for name, unit in units.items():
        if SIZES[name][unit]:
            assert_allclose(track[name], [*KNOWN[name][:-1], np.nan])
        else:
            assert name not in track
            assert repr(unit) in track.problems
    assert null in ("", "NaN") or "missing value" in track.attrs.get("problems", "") + track.attrs.get("notes", "")


def track_with(tmp_path, headings, *cells):
    rows = (f"2024-03-05 12:{minute:02},1,2,{cell}" for minute, cell in enumerate(cells))
    return sw.read_underway(text_file(tmp_path / "a.csv", f"time,lat,lon,{headings}", *rows))


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        ("depth_ft", 304.8),
        ("Depth (furlongs)", 201168.4),
        ("depth", 1000),
        ("Depth (corrected ft)", 304.8),
        ("Depth (in feet)", 304.8),
    ],
)
def test_a_unit_in_the_name_or_known_only_to_pint(tmp_path, heading, metres):
    track = track_with(tmp_path, heading, 1000)
    assert_allclose(track["depth"], metres, rtol=1e-5)
    assert ("assumed" in track.attrs) == (heading == "depth")


def track_of(tmp_path, headings, *rows):
    return sw.read_underway(text_file(tmp_path / "a.csv", headings, *rows))


@pytest.mark.parametrize("bracket", ["(brazas)", "[Faden]", "(Faden)", "(Pieds)", "{Favner}", "(tenths of m)"])
def test_an_unknown_unit_is_never_taken_as_metres(tmp_path, bracket):
    with pytest.warns(sw.DataWarning, match="cannot be converted to m"):
        track = track_of(tmp_path, f"time,lat,lon,depth {bracket}", "2024-03-05 10:00,1,2,20")
    assert "depth" not in track
    with pytest.raises(sw.InputError, match="not a known length"):
        sw.read_logs(text_file(tmp_path / "b.csv", f"depth {bracket},GR\n1,2\n3,4"))


@pytest.mark.filterwarnings("ignore::sonicwidgets.DataWarning")
@pytest.mark.parametrize("bracket", ["(multibeam)", "(Knudsen)", "(Hydrosweep)", "(Corrected)", "(EM122)", "[MBES]"])
def test_a_method_leaves_the_unit_assumed(tmp_path, bracket):
    track = track_of(tmp_path, f"time,lat,lon,depth {bracket}", "2024-03-05 10:00,1,2,20")
    assert track.depth.item() == 20
    assert "gives no unit" in track.attrs["assumed"]


@pytest.mark.parametrize("heading", ["DepthFeet", "DEPTH.FT", "depth in feet", "Depth (fbsf)", "depth (ftKB)"])
def test_feet_are_found_however_they_are_joined_to_the_name(tmp_path, heading):
    log = sw.read_logs(text_file(tmp_path / "a.csv", f"{heading},GR\n10,2\n20,4"))
    assert_allclose(log.depth, [3.048, 6.096])


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("lat,lon", "0030.000N,00130.000W"),
        ("lat,lon", "0-30.0N,1-30.0W"),
        ("lat,lon", "0.5 North,1.5 west"),
        ("lat (ºN),lon (ºW)", "0.5,1.5"),
        ("lat (arcmin),lon (arcmin)", "30,-90"),
    ],
)
def test_other_spellings_of_a_position(tmp_path, headings, cells):
    track = track_of(tmp_path, f"time,{headings},depth (m)", f"2024-03-05 10:00,{cells},20")
    assert_allclose([track.lat.item(), track.lon.item()], [0.5, -1.5])


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("time (yy-mm-dd hh:mm)", "24-03-05 10:30"),
        ("time (yyyy-ddd hh:mm)", "2024-065 10:30"),
        ("time (yymmddhhmm)", "2403051030"),
        ("time (hours since 2024-03-01)", "106.5"),
        ("date,time (hh.mm)", "2024-03-05,10.30"),
        ("Date,Time GMT", "2024-03-05,10:30"),
    ],
)
def test_a_heading_gives_the_form_of_its_times(tmp_path, headings, cells):
    track = track_of(tmp_path, f"{headings},lat,lon", f"{cells},1,2")
    assert track.time.values[0] == np.datetime64("2024-03-05T10:30")


@pytest.mark.parametrize(("heading", "cell"), [("time (MJD)", "58922.5"), ("time", "200314 103000")])
def test_times_of_unknown_origin_or_order_are_refused(tmp_path, heading, cell):
    with pytest.raises(sw.InputError, match="give their form in the heading"):
        track_of(tmp_path, f"{heading},lat,lon", f"{cell},1,2")


@pytest.mark.parametrize(("mark", "near"), [(-32768, -30000), (65535, 50000), (-99.9, -80)])
def test_a_weaker_mark_is_missing_only_if_it_stands_apart(tmp_path, mark, near):
    with pytest.warns(sw.DataWarning, match="mark a missing value"):
        log = sw.read_logs(text_file(tmp_path / "a.csv", f"depth (m),A,B\n1,{mark},{mark}\n2,5,{near}"))
    assert_array_equal(log.A, [np.nan, 5])
    assert_array_equal(log.B, [mark, near])


def test_columns_that_differ_only_in_method(tmp_path):
    track = track_with(tmp_path, "Temp [°C] (intake),Temp (lab) [°C],Depth [m] (beam),Depth [ft] (echo)", "8,9,30,100")
    assert {name: (track[name].item(), track[name].units) for name in list(track)[2:]} == {
        "Temp (intake)": (8, "°C"),
        "Temp (lab)": (9, "°C"),
        "depth": (30, "m"),
        "Depth (echo)": (100, "ft"),
    }


@pytest.mark.parametrize("cells", [(-1001, -999, -985), (998.8, 999.9, 1000.4), (9998, 9999, 10000), (3, 999, 5)])
def test_nines_among_their_neighbours_are_values(tmp_path, cells):
    assert_array_equal(track_with(tmp_path, "other", *cells).other, cells)


@pytest.mark.parametrize(("last", "rows"), [("1", 3), ("1.6", 3), ("1.684", 4), ("1\n", 4), ("10.512", 4)])
def test_a_file_cut_inside_its_last_number(tmp_path, last, rows):
    (tmp_path / "a.csv").write_text(f"depth,vp\n1,1.684\n2,1.702\n3,1.690\n4,{last}")
    log = sw.read_logs(tmp_path / "a.csv")
    assert log.sizes["depth"] == rows
    assert ("problems" in log.attrs) == (rows == 3)


@pytest.mark.parametrize(
    ("cells", "reported_in"),
    [
        ("1.684 2 1.7 1.655 1", "problems"),
        ("998 1003 87 1200 12", "problems"),
        ("1.684 1.6", "problems"),
        ("87 95 1200 91 120", "assumed"),
        ("1.684 2 1.7 1.655 1.702", None),
        ("1.684 17.02 0.1655 16.25", None),
    ],
)
def test_a_possible_cut_among_numbers_of_varying_length(tmp_path, cells, reported_in):
    rows = "\n".join(f"{depth},{cell}" for depth, cell in enumerate(cells.split()))
    (tmp_path / "a.csv").write_text(f"depth (m),vp\n{rows}")
    log = sw.read_logs(tmp_path / "a.csv")
    assert_array_equal(log.vp, np.array(cells.split(), float))
    assert [key for key in ("problems", "assumed") if "cut short" in log.attrs.get(key, "")] == [reported_in] * bool(
        reported_in
    )


@pytest.mark.parametrize("last", ["1.7", "1.75e-0"])
def test_a_file_cut_inside_an_exponent(tmp_path, last):
    (tmp_path / "a.csv").write_text(f"depth (m),k\n1,1.5e-05\n2,1.25e-05\n3,{last}")
    with pytest.warns(sw.DataWarning, match="inside a number"):
        assert_array_equal(sw.read_logs(tmp_path / "a.csv").k, [1.5e-5, 1.25e-5])


@pytest.mark.parametrize(
    ("headings", "cell"),
    [("date,time", "20240305,900"), ("date,time (s)", "2024-03-05,32400"), ("date,time (h)", "2024-03-05,9")],
)
def test_bare_times_of_day(tmp_path, headings, cell):
    track = sw.read_underway(text_file(tmp_path / "a.csv", f"{headings},lat,lon", f"{cell},1,2"))
    assert track.time.values[0] == np.datetime64("2024-03-05T09:00")


@pytest.mark.parametrize("cell", ["240305,120000", "20240305,43290", "20240305,12.5"])
def test_bare_times_that_could_mean_several_things_are_refused(tmp_path, cell):
    with pytest.raises(sw.InputError, match="in the heading"):
        sw.read_underway(text_file(tmp_path / "a.csv", "date,time,lat,lon", f"{cell},1,2"))


@pytest.mark.parametrize("row", [0, 4, 9])
def test_a_mistyped_survey_name_is_not_a_cruise(tmp_path, row):
    track = track_with(tmp_path, "survey_id", *("AA01" if at == row else "AB01" for at in range(10)))
    assert (track.attrs["name"], track.sizes["time"]) == ("AB01", 10)
    assert f"'AA01' (row {row + 1})" in track.problems


def test_holes_are_kept_apart(tmp_path):
    rows = [
        f"U9999,{hole},{depth},{density}" for hole, density in zip("AB", (1.5, 2.1), strict=True) for depth in (8, 9)
    ]
    path = text_file(tmp_path / "a.csv", "Site,Hole,Depth CSF-A (m),Bulk density (GRA)", *rows)
    assert {name: node["Bulk density"].values.tolist() for name, node in sw.read_logs(path).children.items()} == {
        "U9999A": [1.5, 1.5],
        "U9999B": [2.1, 2.1],
    }
    density = from_logs(sw.read_logs(path, hole="b"), "density")
    assert_allclose(density, 2100)
    assert "g/cm3" in density.assumed
    with pytest.raises(sw.InputError, match="U9999A, U9999B"):
        sw.read_logs(path, hole="C")


def test_a_log_may_carry_a_position(tmp_path):
    text_file(tmp_path / "a.csv", "Depth (m),Vp km/s,Latitude,Longitude", "800,2.05,8.5,-84", "801,2.06,8.5,-84")
    assert_allclose(from_logs(sw.read_logs(tmp_path), "vp"), [2050, 2060])


@pytest.mark.parametrize(
    "ends", ["Top depth CSF-A (ft),Bottom depth CSF-A (ft)", "depth_top_ft,depth_bot_ft", "From [ft],To [ft]"]
)
def test_intervals_among_text(tmp_path, ends):
    rest = ",clay,brown,soft,none,none,none"
    path = text_file(tmp_path / "a.csv", f"Sample,{ends},a,b,c,d,e,f", f"1-U1B-2R,10,20{rest}", f"1-U1B-3R,30,40{rest}")
    log = sw.read_logs(path)
    assert_allclose([log.depth, log.bottom_depth], [[3.048, 9.144], [6.096, 12.192]])
    assert sw.read_logs(path, step=2).a.values.tolist() == ["clay", "clay", "", "clay", "clay"]


@pytest.mark.parametrize(
    "rows",
    [
        ("800;2,05;1.900", "801;2,06;2.100"),
        ("800 m;2.05;1900 m/s", "801 m;2.06;2100 m/s"),
        ("#REF!;1;1", "800;2;1900", "801;2;2100"),
    ],
)
def test_numbers_as_spreadsheets_save_them(tmp_path, rows):
    log = sw.read_logs(text_file(tmp_path / "a.csv", "Depth (m);RHOB;Vp (m/s)", *rows))
    assert_array_equal([log.depth, log.Vp], [[800, 801], [1900, 2100]])


def test_a_unit_with_an_unclear_scale_is_not_guessed(tmp_path):
    with pytest.warns(sw.DataWarning, match="cannot be converted"):
        assert "faa" not in track_with(tmp_path, "faa (mGal x 10)", 125)


def test_times_of_day_need_dates(tmp_path):
    with pytest.raises(sw.InputError, match="no dates"):
        sw.read_underway(text_file(tmp_path / "a.csv", "Time (s),lat,lon", "43200,1,2"))


def test_names_that_only_look_like_units_or_intervals(tmp_path):
    log = sw.read_logs(text_file(tmp_path / "a.csv", "Depth (m),GR (min),GR (max),Depth to basement (m)", "1,2,3,4"))
    assert {name: curve.units for name, curve in log.items()} == {
        "GR (min)": "",
        "GR (max)": "",
        "Depth to basement": "m",
    }
