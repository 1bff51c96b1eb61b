import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw
from devtools.browser import app, point, read, visit, wait_for
from sonicwidgets.plots.chart import Chart, mercator


def controls(explorer):
    return [
        buttons.labels for buttons in explorer.layout.select({"type": type(explorer.layout.children[3].children[0])})
    ]


def test_only_the_controls_that_the_data_support(shared):
    offered = {
        "voyage/raw": ["Corrections", "Filters", "Map", "Geology", "Export"],
        "cruises/nbp0403.m77t": ["Corrections", "Map", "Geology", "Export"],
    }
    for source, pages in (offered | {"cruises/ew0007.csv": ["Map", "Geology", "Export"]}).items():
        explorer = sw.explore(shared / source)
        assert pages in controls(explorer) and explorer.status.text == ""
        assert np.nanmax(np.abs(np.diff(explorer.chart.x))) < 5  # NBP0403 crosses 180°


def test_a_lesson_can_leave_parts_out(shared, tmp_path):
    logs = sw.read_underway(shared / "voyage/raw")
    whole = sw.explore(logs)
    part = sw.explore(logs, without=["Map", "Speed", "Depth", "Gaps", "Notes", "Corrections", "Geology"])
    assert list(part.profiles) == ["stage", "eotvos"] and not list(part.layout.select({"name": "chart"}))
    assert sorted(controls(part)) == [["Filters", "Export"], ["Profiles", "Crossovers", "Code"]]
    assert part.controls == "Filters" and part.panel.layout.height < whole.panel.layout.height - 100
    page = part.save(tmp_path / "page.html").read_text(encoding="utf-8")
    assert "eotvos profile" in page and "speed profile" not in page
    only_map = sw.explore(logs, without=["Profiles", "Crossovers", "Notes", "Code", "Controls"], tide=True)
    assert not only_map.profiles and only_map.status.text == "" and len(only_map.chart.source.data["x"])
    for without, message in ((["Sped"], "no part called 'Sped'.*Speed"), (["Map", "Profiles", "Crossovers"], "no fig")):
        with pytest.raises(sw.InputError, match=message):
            sw.explore(logs, without=without)


def test_a_lesson_can_name_the_parts_to_keep(shared, tmp_path):
    logs = sw.read_underway(shared / "voyage/raw")
    part = sw.explore(logs, only=["Gravity", "Filters"])
    assert list(part.profiles) == ["stage"] and not list(part.layout.select({"name": "chart"}))
    assert part.controls == "Filters" and "only=" in part.code()
    page = part.save(tmp_path / "page.html").read_text(encoding="utf-8")
    assert "stage profile" in page and "speed profile" not in page
    assert list(sw.explore(logs, only="Profiles", without="Depth").profiles) == ["stage", "eotvos", "speed"]
    for only, shown in ((["Map"], False), (["Map", "Readout"], True)):
        assert sw.explore(logs, only=only).layout.select_one({"name": "readout"}).visible == shown
    for only, message in (("Sped", "no part called 'Sped'"), ("Filters", "no figure")):
        with pytest.raises(sw.InputError, match=message):
            sw.explore(logs, only=only)


def test_the_map_shows_the_reckoned_track_and_its_miss():
    """Ten knots due east along the equator, in a current of one knot to the north, with no fix for 14 minutes."""
    minutes, mile_east, mile_north = np.arange(60), 1852 / 111_319.49, 1852 / 110_574.27
    time = {"time": np.datetime64("2021-03-05T12:00", "ns") + minutes * np.timedelta64(1, "m")}
    lost = np.where((minutes > 20) & (minutes < 35), np.nan, 1)
    lat, lon = lost * minutes / 60 * mile_north, lost * minutes / 6 * mile_east
    motion = xr.Dataset({"water_speed": ("time", np.full(60, 10.0)), "heading": ("time", np.full(60, 90.0))}, time)
    track = sw.dead_reckon(xr.Dataset({"lat": ("time", lat), "lon": ("time", lon)}, time), motion)
    chart = Chart(track.lat.values, track.lon.values)
    chart.show_reckoning(track)
    assert_allclose(chart.legs.data["x"], [minutes[20:36] / 6 * mile_east], atol=1e-6)
    assert_allclose(chart.legs.data["y"], lat[20], atol=1e-6)
    assert_allclose(chart.legs.data["miss_y"], [lat[[20, 35]]], atol=1e-6)
    assert_allclose(chart.misses.data["miss"], [1852 / 4], atol=0.1)
    assert (chart.misses.data["last"], chart.misses.data["next"]) == (["05 Mar 12:20"], ["05 Mar 12:35"])
    chart.show_reckoning(track, slice(40, 60))
    assert chart.legs.data["x"] == []


def test_every_setting_is_live_and_zoom_brings_back_the_counts(shared):
    explorer = sw.explore(shared / "voyage/raw")
    before = explorer.result.faa
    explorer.ties = (5.0, 5.0)
    assert_allclose((before - explorer.result.faa).dropna("time"), 5)
    assert "level unknown" not in explorer.heading.text
    explorer.param.update(dc_shift=False, formula=1967)
    assert_allclose((explorer.result.faa - before).dropna("time"), 0.85, atol=0.02)
    explorer.param.update(first_filter=0, second_filter=0)
    assert (explorer.result.faa - before).std() > 100  # heave, with only the minute's mean to tame it
    explorer.param.update(stage="counts", interval=("1999-06-20 21:00", "1999-06-20 21:05"))
    assert list(explorer.profiles["stage"].source.data["value"][:3]) == [21540, 24924, 28701]
    assert np.ptp(explorer.chart.box[:2]) < 0.2 * np.ptp(explorer.chart.whole[:2])
    explorer.interval = ("2005-01-01", "2005-01-02")
    assert abs(explorer.time_range.end - explorer.time_range.start - 6 * 3.6e6) < 1
    explorer.time = "teatime"
    assert "not a time" in explorer.status.text and explorer.time.startswith("1999")


def test_streams_with_no_position_or_no_layout_open(shared):
    for name in ("NBP1406", "NBP1406/NBP1406_grv1-2014-08-01", "LMG1903", "NBP1406/NBP1406_mbdp-2014-08-01"):
        explorer = sw.explore(shared / "cruises" / name, view="Crossovers", crossovers=True)
        assert explorer.profiles and explorer.status.text == ""


def test_a_click_on_the_real_track_moves_the_cursor(browser, shared):
    path = shared / "cruises/ew0007.csv"
    row = pd.read_csv(path).iloc[10]
    with app(path) as server, visit(browser, server.url) as page:
        wait_for(page, "chart", "Bokeh.index.find_one(m)?.has_finished()")
        page.mouse.click(*point(page, "chart", row.LON, mercator(row.LAT)))
        wait_for(page, "cursor", f"Math.abs(m.location - {pd.Timestamp(row.iloc[0]).timestamp() * 1e3}) < 6e5")
        page.mouse.click(*point(page, "depth", target := pd.Timestamp("2000-08-08").timestamp() * 1e3, 3000))
        wait_for(page, "cursor", f"Math.abs(m.location - {target}) < 8e6")
        # One degree is as long on both axes.
        scales = read(
            page,
            "chart",
            "['x', 'y'].map((a) => Math.abs(Bokeh.index.find_one(m).frame[a + '_scale'].compute(1) - Bokeh.index.find_one(m).frame[a + '_scale'].compute(0)))",
        )
        assert_allclose(*scales, rtol=0.01)
        page.get_by_role("button", name="Crossovers").click()
        wait_for(page, "crossovers", "m.center.some((label) => /^6.. crossovers/.test(label.text))")
        assert page.faults == [] and "Traceback" not in server.log()


def test_eotvos_off_changes_the_anomaly(browser, shared, tmp_path):
    truth = pd.read_csv(shared / "voyage/truth.csv").iloc[30]
    with app(shared / "voyage/raw") as server, visit(browser, server.url) as page:
        wait_for(page, "stage profile", f"Math.abs(m.data.value[30] - {truth.faa}) < 0.2")
        page.get_by_text("Eötvös", exact=True).click()
        wait_for(page, "stage profile", f"Math.abs(m.data.value[30] - {truth.faa - truth.eotvos}) < 0.2")
        page.get_by_role("button", name="Export").click()
        for label in ("CSV", "picture"):
            with page.expect_download() as download:
                page.get_by_role("button", name=f"Save {label}").click()
            download.value.save_as(tmp_path / label)
        assert abs(pd.read_csv(tmp_path / "CSV").faa[30] - truth.faa + truth.eotvos) < 0.2
        assert (tmp_path / "picture").read_bytes()[:4] == b"\x89PNG" and (tmp_path / "picture").stat().st_size > 20_000
        assert page.faults == [] and "Traceback" not in server.log()
