"""The cruise explorer's controls and views, worked with no browser."""

import asyncio
import contextlib
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from bokeh import models as bk
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.ui.explorers.cruise import print_figure
from sonicwidgets.ui.screen import Screen

from ..cruise.test_grids import floor, hills, relief
from .cruises import lawnmower, milliseconds
from .screens import Shown, run_code, words


def subplots(shown):
    return shown["subplots"].data["name"]


def downloaded(shown, label, ending):
    shown.press(label)
    sources = shown.layout.select({"type": bk.ColumnDataSource})
    (files,) = (source.data for source in sources if len(source.data.get("content", [])))
    return next(
        content.tobytes()
        for name, content in zip(files["name"], files["content"], strict=True)
        if name.endswith(ending)
    )


def buttons(layout):
    return [button.label for button in layout.select({"type": bk.Button})]


def with_meter(voyage, change):
    streams = {name: node.to_dataset() for name, node in voyage.children.items()}
    return xr.DataTree.from_dict(streams | {"vc": change(streams["vc"])})


def test_a_tie_a_formula_and_a_click_all_reach_the_export(voyage):
    shown = Shown(voyage, controls="Corrections")
    shown["opening tie"].value = "979434"
    assert (shown["opening tie"].value, "looks like a reading" in shown.messages) == ("", True)
    shown["opening tie"].value = "5.2"
    shown["formula"].value = "1930"
    shown.state.go_to(40)
    shown.state.controls = "Export"
    saved = pd.read_csv(io.BytesIO(downloaded(shown, "CSV", ".csv")))
    assert_allclose(saved.dc_shift, 5.2)
    assert_allclose(saved.normal_gravity, sw.normal_gravity(saved.lat, 1930), atol=0.01)


def test_a_closing_tie_that_is_typed_first_stays_the_closing_tie(voyage):
    shown = Shown(voyage, controls="Corrections")
    shown["closing tie"].value = "5.3"
    assert (shown["opening tie"].value, shown["closing tie"].value) == ("", "5.3")
    assert_allclose(shown.state.result.dc_shift, 5.3)
    shown["opening tie"].value = "5"
    assert_allclose(shown.state.result.meter_drift[[0, -1]], [0, 0.3], atol=1e-9)
    shown["opening tie"].value = "five"
    assert (shown["opening tie"].value, "'five' is not a number" in shown.messages) == ("5", True)


def test_a_record_too_short_for_the_filters_keeps_its_controls(shared):
    logs = sw.read_underway(shared / "cruises/DGStest_laptop.dat").isel(time=slice(720))
    shown = Shown(logs, controls="Corrections")
    assert "too short for the filters" in shown["subplots"].data["empty"][0]
    shown.state.update(first_filter=60, second_filter=60)
    shown["formula"].value = "1967"
    assert shown.state.result.attrs["formula"] == 1967
    assert np.isfinite(shown["columns"].data["faa"]).sum() > 5
    assert (shown["colour"].value, shown["opening tie"].visible) == ("faa", True)


@pytest.mark.parametrize(
    ("parts", "profiles", "tools", "has_map"),
    [
        ({}, ["faa"], 7, True),
        ({"without": ["Map", "Speed", "Gaps", "Corrections", "Geology"]}, ["faa", "eotvos"], 4, False),
        ({"only": ["Gravity", "Filters"]}, ["faa"], 1, False),
        ({"only": ["Map", "Profiles", "Controls"], "without": "Eötvös"}, ["faa", "speed"], 7, True),
    ],
)
def test_a_lesson_names_its_parts(voyage, parts, profiles, tools, has_map):
    shown = Shown(voyage, **parts)
    assert bool(shown.state.controls) == ("only" in parts)
    shown.state.controls = "Filters"
    assert (subplots(shown), shown["map"] is not None) == (profiles, has_map)
    assert len(shown["drawer"].children) == 2 * tools


@pytest.mark.parametrize(("only", "message"), [("Sped", "Did you mean 'Speed'"), ("Filters", "no figure")])
def test_wrong_parts_are_refused(voyage, only, message):
    with pytest.raises(sw.InputError, match=message):
        sw.explore(voyage, only=only)


def test_a_zoom_against_distance_is_kept_as_times():
    shown = Shown(lawnmower(), line="A", against="distance")
    km_a_minute = 0.4 * 111.3195 / 119  # along the equator
    assert_allclose(
        [shown["profiles"].x_range.start, shown["profiles"].x_range.end], [0, 119.5 * km_a_minute], atol=0.1
    )
    shown.zoom("profiles", x=(10 * km_a_minute, 40 * km_a_minute))
    assert shown.state.interval == ("2021-03-05 00:10", "2021-03-05 00:40")
    shown["against"].value = "time"
    assert (shown["profiles"].x_range.start, shown["profiles"].x_range.end) == (milliseconds(10), milliseconds(40))


def test_a_zoom_brings_back_each_raw_reading(voyage):
    shown = Shown(voyage, stage="counts", interval=("1999-06-20 21:00", "1999-06-20 21:05"), only="Gravity")
    assert ["coordinate" in script.args or "table" in script.args for script in shown.screen.scripts[:2]] == [
        True,
        True,
    ]
    assert shown["subplots"].data["values"][0][:3].tolist() == [21540, 24924, 28701]


def test_a_dragged_edit_needs_a_reason_and_is_undone_saved_and_loaded(tmp_path):
    shown = Shown(lawnmower(), controls="Edits")
    assert shown["profiles"].toolbar.active_drag is None
    shown["dragged"].data = {"start": [milliseconds(9.8)], "end": [milliseconds(12.1)], "subplot": ["depth"]}
    shown.press("Apply this edit")
    assert "Type a reason" in shown.messages
    shown["edit reason"].value = "side echo"
    shown.press("Apply this edit")
    assert np.flatnonzero(np.isnan(shown["columns"].data["depth"])).tolist() == [10, 11, 12]
    assert shown.state.has_unsaved_work
    (tmp_path / "edits.json").write_bytes(downloaded(shown, "Save edits", ".json"))
    assert not shown.state.has_unsaved_work
    shown.press("Undo")
    assert shown.state.result.depth.count() == 480
    shown.state.edits = sw.read_edits(tmp_path / "edits.json")
    assert "side echo" in shown.state.result.notes
    shown.state.controls = "Map"
    assert isinstance(shown["profiles"].toolbar.active_drag, bk.BoxZoomTool)


def test_a_tare_is_shown_and_its_repair_is_offered(voyage):
    after = np.datetime64("1999-06-20T22:00")
    shown = Shown(with_meter(voyage, lambda vc: vc.assign(counts=vc.counts + 40 / 5.0940744 * (vc.time >= after))))
    strip = shown["strip"].data
    assert ("Gravimeter", "after a tare") in zip(strip["row"][0], strip["text"][0], strict=True)
    shown.press("Remove the step")
    assert abs(shown.state.result.faa - sw.reduce_cruise(voyage).faa).max() < 2
    assert buttons(shown["suggestions"]) == []


def test_a_real_ship_opens_on_data_and_offers_its_bias_and_sounders(shared):
    shown = Shown(shared / "cruises/NBP1406", controls="Instruments")
    ship = shown.state
    assert abs(ship.result.faa[ship.index]) < 10
    assert shown["strip"].data["rows"] == [["Gravimeter", "GPS", "Echo sounder", "Flags"]]
    depths = ship.result.depth.count()
    shown["sounder"].value = next(name for name, _ in shown["sounder"].options if "knud" in name)
    assert ship.result.depth.count() < depths - 6 * 60
    shown.press(*buttons(shown["suggestions"]))
    assert (shown["bias"].value, buttons(shown["suggestions"])) == (f"{ship.bias:.10g}", [])


def test_damaged_time_stamps_can_be_repaired():
    data = lawnmower()
    shown = Shown(data.assign_coords(time=data.time.where(data.depth != 1050, data.time[3].values)), line="B")
    shown.press("Repair the timestamps")
    assert shown.state.result.sel(time=slice("2021-03-05 00:49", "2021-03-05 00:51")).depth[1] == 1050
    assert shown.state.line == "B"


def test_crossovers_name_their_lines():
    summary = words(Shown(lawnmower(), view="Crossovers", colour="depth")["crossover summary"].text)
    assert summary.startswith("3 crossovers")
    assert summary.index("line A") < summary.index("line D") < summary.index("line B")


def test_the_map_shows_the_reckoned_track_and_its_miss():
    """Ten knots due east along the equator, in a current of one knot to the north, with no fix for 14 minutes."""
    minutes, mile_east, mile_north = np.arange(60), 1852 / 111_319.49, 1852 / 110_574.27
    time = {"time": np.datetime64("2021-03-05T12:00", "ns") + minutes * np.timedelta64(1, "m")}
    lost = np.where((minutes > 20) & (minutes < 35), np.nan, 1)
    lat, lon = lost * minutes / 60 * mile_north, lost * minutes / 6 * mile_east
    motion = xr.Dataset({"water_speed": ("time", np.full(60, 10.0)), "heading": ("time", np.full(60, 90.0))}, time)
    shown = Shown(sw.dead_reckon(xr.Dataset({"lat": ("time", lat), "lon": ("time", lon)}, time), motion))
    legs, misses = shown["legs"].data, shown["misses"].data
    assert_allclose(legs["x"], [minutes[20:36] / 6 * mile_east], atol=1e-6)
    assert_allclose(legs["miss_y"], [lat[[20, 35]]], atol=1e-6)
    assert_allclose(misses["miss"], [1852 / 4], atol=0.1)
    assert (misses["last"], misses["next"]) == (["2021-03-05 12:20"], ["2021-03-05 12:35"])


def test_the_streamer_trails_to_the_side_that_its_compasses_say():
    """The ship heads east, and the compasses read 80°, so the tail lies 10° to starboard."""
    track = lawnmower().isel(time=slice(100))
    compasses = track[["lat", "lon", "line"]].assign(heading=90 + 0 * track.lat, shot=track.depth - 1000)
    compasses["compass_heading"] = ("time", "compass"), np.full((100, 4), 80.0)
    streams = {"track": track, "cb1": compasses.isel(time=slice(50)).assign_attrs(kind="compasses")}
    shown = Shown(xr.DataTree.from_dict(streams), view="Streamer", time="2021-03-05 00:20")
    assert "shot 20: feather angle 10.0° to starboard" in words(shown["streamer heading"].text)
    assert "Assumed: The compasses are taken to be 1,500 m apart" in words(shown["streamer heading"].text)
    tail = [shown["cable"].data[axis][-1] for axis in ("astern", "starboard")]
    assert_allclose(tail, [6000 * np.cos(np.radians(10)), 6000 * np.sin(np.radians(10))], atol=1)
    shown.state.time = "01:30"
    assert len(shown["cable"].data["astern"]) == 0


@pytest.mark.parametrize("name", ["NBP1406/NBP1406_grv1-2014-08-01", "LMG1903", "NBP1406/NBP1406_mbdp-2014-08-01"])
def test_streams_with_no_position_or_no_layout_open(shared, name):
    shown = Shown(shared / "cruises" / name, view="Crossovers", crossovers=True)
    for group in shown.state.param.controls.objects:
        shown.state.controls = group
    assert (len(subplots(shown)) > 0, shown.messages) == (True, "")


def test_a_users_series_is_a_profile_or_the_maps_colour():
    ship = sw.CruiseState(lawnmower())
    mine = (ship.result.depth[:200:10] / 1000).assign_attrs(long_name="my depth", units="km")
    screens = Screen(ship), Screen(ship)
    profiles = screens[0].show(sw.ProfileView(ship, ["faa", mine])._draw_body(screens[0]))
    chart = screens[1].show(sw.CruiseMap(ship, mine)._draw_body(screens[1]))
    drawn = profiles.select_one({"name": "subplots"}).data
    assert drawn["label"] == ["Free-air anomaly (mGal)", "My depth (km)"]
    assert_allclose(drawn["time"][1], milliseconds(np.arange(0, 200, 10)))
    assert_allclose(chart.select_one({"name": "columns"}).data["own colour"][[0, 21, 300]], [1, 1.02, np.nan])
    with pytest.raises(sw.InputError, match="Did you mean 'depth'"):
        sw.ProfileView(ship, "dept")
    with pytest.raises(sw.InputError, match="one dimension, time"):
        sw.CruiseMap(ship, mine.rename(time="row"))


def test_the_printed_figure_is_the_view_on_show():
    chart, *profiles = print_figure(sw.CruiseState(lawnmower(), line="B", colour="depth", extent=(179, 181, -1, 1)))
    assert chart.opts.get().kwargs["xlim"] == (179, 181)
    assert chart.range("value") == (1120, 1239)
    assert [len(profiles), *profiles[1].range("value")] == pytest.approx([2, 1120, 1239], abs=1)


def test_a_lone_series_opens_as_a_profile():
    series = lawnmower().faa.rename("heave")
    shown = Shown(series)
    assert subplots(shown) == ["heave"]
    assert_allclose(run_code(shown.state, data=series.to_dataset())["cruise"].heave, series)


def test_a_saved_page_does_not_repeat_the_map_for_each_line(tmp_path):
    grid = xr.DataArray(np.full((2, 2), -3000.0), {"lat": [-1, 1], "lon": [179, 181]}, attrs={"units": "m"})
    page = sw.explore(lawnmower(), grid=grid).save(tmp_path / "page.html")
    assert page.read_text(encoding="utf-8").count('"shape":[400,400]') == 2  # the relief and the grid


def test_the_density_slider_turns_the_bouguer_anomaly_on_and_keeps_its_place():
    shown = Shown(lawnmower(), controls="Geology")
    shown["density"].value = 2200
    assert (shown["bouguer"].active, subplots(shown)) == ([0], ["faa", "bouguer", "depth"])
    shown["colour"].value = "bouguer"
    shown["bouguer"].active = []
    assert (shown.state.density, shown["density"].value, shown["colour"].value) == (None, 2200, "faa")


def test_the_right_density_leaves_no_mark_of_the_hills():
    shown = Shown(hills(), density=2670, controls="Geology")
    assert "assuming 2670 kg/m³: r = +1.00 with depth" in shown["subplots"].data["label"][1]
    shown["density"].value = 2300
    assert np.ptp(shown["columns"].data["bouguer"]) < 0.01


def test_levelling_that_declines_says_why_and_its_switch_goes_back():
    shown = Shown(hills(), controls="Geology")
    shown["level"].active = [0]
    assert "too few crossovers" in shown.messages
    assert (shown["level"].active, "levelling" in shown.state.result) == ([], False)


def test_a_grid_from_a_file_is_drawn_in_mercator_and_a_wrong_one_is_not_kept(tmp_path):
    relief(np.arange(170, 190.0), units="m").to_netcdf(tmp_path / "a.nc")
    shown = Shown(data := hills(), grid=tmp_path / "a.nc", tide=True, density=2100)
    assert subplots(shown) == ["faa", "bouguer", "depth", "tide", "grid_difference"]
    xr.testing.assert_allclose(run_code(shown.state, data=data)["cruise"], shown.state.result)
    drawn, middle = shown["grid"].data, (np.arange(400) + 0.5) / 400
    lat = np.degrees(2 * np.arctan(np.exp(np.radians(drawn["y"][0] + drawn["dh"][0] * middle)))) - 90
    expected = floor(lat[:, None], drawn["x"][0] + drawn["dw"][0] * middle - 180)
    assert_allclose(drawn["image"][0][np.abs(lat) < 5], expected[np.abs(lat) < 5], atol=0.01)
    with pytest.raises(sw.InputError, match="misses the track"):
        shown.state.grid = relief(np.arange(10.0))
    assert shown.state.grid.lon[0] == 170
    shown.state.grid = None
    assert ("grid_difference" in subplots(shown), shown["grid"].data["image"]) == (False, [])


def test_the_first_filter_is_drawn_at_the_level_of_the_result(shared):
    """This meter's bias is unknown, so the reduction chooses one."""
    ship = sw.CruiseState(shared / "cruises/DGStest_laptop.dat", first_filter=60, second_filter=60)
    assert abs(ship.series("first filter").mean() - ship.result.raw_gravity.mean()) < 5


def test_a_slow_setting_is_prepared_in_the_background_and_the_last_value_wins(shared):
    shown = Shown(shared / "voyage/raw", controls="Instruments")
    before = shown.state.result.raw_gravity.mean().item() - shown.state.result.attrs["bias"]
    with contextlib.closing(asyncio.new_event_loop()) as shown.state.jobs.loop:
        for text in ("852000", "852010"):
            shown["bias"].value = text
        shown["view"].active = 1  # another action must not hide that the value is not yet in use
        assert shown.state.bias is None
        assert shown["bias"].value == "852010"
        assert "Reducing" in shown.messages

        shown.state.jobs.wait(f"bias {id(shown.screen)}")
        assert shown.state.result.raw_gravity.mean().item() == pytest.approx(before + 852010, abs=0.01)
        assert shown.messages == ""

        shown["meter_clock"].value = "1e9"
        shown.state.jobs.wait(f"meter_clock {id(shown.screen)}")
        assert shown["meter_clock"].value == "0"
        assert "cannot be 1000000000" in shown.messages
