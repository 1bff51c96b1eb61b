"""The waveform explorer in a browser, over a link that can be made slow. The tests share one page."""

import os

import numpy as np
import pytest
from bokeh.models import Title
from playwright.sync_api import expect

import sonicwidgets as sw
from devtools.browser import app, point, read, visit, wait_for
from devtools.relay import relay
from sonicwidgets.panels.live import widgets
from sonicwidgets.panels.waveforms.pick_readout import hole_at

from ..builders import ldeo_file, plane_waves

DEPTHS = 100 + 0.25 * np.arange(200)
VEIL = "[data-waiting]"
# The first sample of each record spells out its depth, faintly.
SHOWN = "(100 + 1e4 * Bokeh.documents[0].get_model_by_name('traces').renderers[1].data_source.data.amplitude[0])"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hole")
    traces = plane_waves([(1, 400)], len(DEPTHS)).waveform.values
    traces[:, 0, 0] = (DEPTHS - 100) / 1e4
    ldeo_file(folder / "a_mono_main.bin", DEPTHS, traces)
    ldeo_file(
        folder / "a_udip_rep.bin", DEPTHS[:9], plane_waves([(1, 900)], 9, dt=40, khz=2).waveform.values, mode=2, dt=40
    )
    return folder


@pytest.fixture(scope="module")
def page(browser, folder):
    with (
        app(folder, env=os.environ | {"BOKEH_ALLOW_WS_ORIGIN": "127.0.0.1:*"}) as server,
        relay(server.url, 0) as link,
        visit(browser, link.url) as page,
    ):
        page.link = link
        wait_for(page, "readout", "m.text.includes('P 2.50 km/s')")
        wait_for(page, "map image", "m.data.image.length")
        yield page
        assert page.faults == [] and "Traceback" not in server.log()


def go_to(page, depth):
    page.link.round_trip = 0
    page.get_by_title("Type a depth").locator("input").fill(str(depth))
    page.keyboard.press("Enter")
    wait_for(page, "readout", f"m.text.startsWith('{depth:.2f} m')")
    wait_for(page, "frames", "m.store.frames.size > 20 && !m.store.asking")


def label_and_data(page):
    return read(page, "readout", f"[parseFloat(m.text), Math.round(100 * {SHOWN}) / 100]")


def test_steps_need_no_answer_and_a_jump_says_that_it_waits(page):
    go_to(page, 110)
    page.link.round_trip = 2
    answers = read(page, "frames", "m.data.serial[0]")
    for _ in range(3):
        page.get_by_role("slider").first.press("ArrowRight")
    assert label_and_data(page) == [110.75, 110.75] and page.locator(VEIL).count() == 0
    page.mouse.click(*point(page, "log", 1000, 140))
    page.locator(VEIL).wait_for()
    assert label_and_data(page) == [110.75, 110.75] and read(page, "frames", "m.data.serial[0]") == answers
    page.link.round_trip = 0
    page.locator(VEIL).wait_for(state="detached")
    assert label_and_data(page) == [140, 140] and read(page, "frames", "Math.min(...m.store.frames.keys())") > 140
    page.wait_for_url(lambda url: "depth=140" in url)


def test_a_typed_depth_survives_a_redraw_while_enter_is_down(page):
    go_to(page, 120)
    box = page.get_by_title("Type a depth").locator("input")
    page.link.round_trip = 1
    box.fill("130")
    page.keyboard.down("Enter")
    read(page, "frames", "(m.store.drawn = null, m.properties.data.change.emit())")  # as when picks arrive
    expect(box).to_have_value("120.00")
    page.keyboard.up("Enter")
    page.wait_for_timeout(3000)
    page.link.round_trip = 0
    assert label_and_data(page) == [130, 130]


def test_the_same_depth_can_be_typed_again_after_a_step(page):
    go_to(page, 125)
    page.get_by_role("slider").first.press("ArrowRight")
    page.wait_for_url(lambda url: "depth=125.25" in url)
    box = page.get_by_title("Type a depth").locator("input")
    box.fill("125.00")  # as Python last wrote it
    box.press("Enter")
    wait_for(page, "readout", "m.text.startsWith('125.00 m')")


def test_a_setting_reaches_the_depths_already_held_and_the_hover(page):
    go_to(page, 120)
    for units, reading in (("µs/ft", "121.9"), ("km/s", "2.50")):
        page.get_by_label("Units").select_option(units)
        wait_for(page, "readout", f"m.text.includes({units!r})")
        depth = label_and_data(page)[0] + 0.25
        page.get_by_role("slider").first.press("ArrowRight")
        wait_for(page, "readout", f"m.text.startsWith('{depth:.2f} m') && m.text.includes({units!r})")
        for name, place in (("map", (1500, 400)), ("coherence track", (400, 130))):
            page.mouse.move(*point(page, name, *place))
            shown = page.locator(".bk-tooltip-row-value", has_text=units).last
            assert float(shown.inner_text().split()[0]) == pytest.approx(float(reading), rel=0.02)
            page.mouse.move(0, 0)
            shown.wait_for(state="hidden")
        fast, slow = (point(page, "coherence track", slowness, 130)[0] for slowness in (300, 500))
        low, high = (point(page, "velocity track", value, 130)[0] for value in (1, 2))
        assert low < high and (fast > slow) == (units == "km/s")


def test_only_curves_that_exist_are_named(page):
    assert read(page, "vp key", "m.visible") and not read(page, "vs key", "m.visible")


def test_a_slider_can_return_to_where_it_was_last_released():
    slider, heard = widgets.slider("", 0, 900, 30), []
    slider.value = 480
    slider.on_change("value_throttled", lambda attr, old, new: heard.append(new))
    for attribute in ("value", "value_throttled"):  # as the browser does
        slider.set_from_json(attribute, 0)
    assert heard == [0]


def test_a_narrow_window_reflows_and_arrow_keys_step_after_a_click(page):
    page.set_viewport_size({"width": 820, "height": 600})
    box = "Bokeh.index.find_one(m).el.getBoundingClientRect()"
    wait_for(page, "traces", f"{box}.width > 780 && Bokeh.index.find_one(m).frame.bbox.width > 700")
    assert read(page, "traces", f"{box}.top") >= read(page, "log", f"{box}.bottom")
    assert page.evaluate("document.documentElement.scrollWidth") <= 820
    page.mouse.click(*point(page, "log", 1000, 105))
    wait_for(page, "readout", "m.text.startsWith('105.00 m')")
    top = read(page, "log", f"{box}.top")
    for key, depth in (("ArrowDown", "105.25"), ("ArrowRight", "105.50"), ("ArrowUp", "105.25")):
        page.keyboard.press(key)
        wait_for(page, "readout", f"m.text.startsWith('{depth} m')")
    assert read(page, "log", f"{box}.top") == top
    page.set_viewport_size({"width": 1366, "height": 768})


def test_a_dipole_fills_its_time_axis(page):
    page.locator("select", has_text="repeat").select_option(label="repeat pass")
    wait_for(page, "readout", "m.text.startsWith('102.00 m')")
    last_arrival = 200 + 900 * 3.81
    assert last_arrival < read(page, "traces", "m.x_range.end") < 2 * last_arrival
    assert read(page, "traces", "m.x_range.reset_end") == 511 * 40


def test_parts_can_be_left_out(folder):
    explorer = sw.explore(folder, without=("Velocity", "Coherence track", "Coherence", "Picks"), depth=120)
    assert len(explorer.tracks) == 1 and explorer.view == "Spectrum" and "without=" in explorer.code()
    explorer.depth = 130
    assert explorer.traces.readout.text.startswith("130.00 m")
    with pytest.raises(sw.InputError, match="no part called 'Map'"):
        sw.explore(folder, without="Map")


def test_a_panel_with_only_some_parts_is_shorter(folder):
    whole, part = sw.explore(folder), sw.explore(folder, only="Velocity")
    assert [column.track.figure.name for column in part.tracks] == ["velocity track"] and "only=" in part.code()
    assert part.panel.layout.height < whole.panel.layout.height
    with pytest.raises(sw.InputError, match="no part called 'Map'"):
        sw.explore(folder, only=["Velocity", "Map"])


def test_well_logs_with_only_some_curves(tmp_path):
    (path := tmp_path / "logs.csv").write_text("depth,gr,vp\nm,gAPI,m/s\n1,10,2000\n2,12,2100\n3,11,2200\n")
    titles = {title.text for title in sw.explore(path, only="vp").panel.layout.select({"type": Title})}
    assert "vp" in titles and "gr" not in titles
    with pytest.raises(sw.InputError, match="no curve to show"):
        sw.explore(path, only="Notes")


def test_the_model_curve_has_the_hole_of_the_fit(shared):
    explorer = sw.explore(shared / "fullwave", mode="udip")
    row = explorer.log.dropna("depth", subset=["fitted_radius"]).isel(depth=0)
    hole = hole_at(float(row.depth), explorer.around, explorer.picks)
    assert (hole.radius, hole.vs, hole.tool_radius) == (row.fitted_radius, row.vs, explorer.log.attrs["tool_radius"])
