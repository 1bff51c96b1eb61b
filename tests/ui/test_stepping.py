"""The waveform explorer in a browser, over a link that can be made slow. The tests share one page."""

import os

import numpy as np
import pytest
from playwright.sync_api import expect

from devtools.browser import app, double_click, drag, point, read, type_into, visit, wait_for, wait_for_depth
from devtools.relay import relay

from ..builders import ldeo_file, plane_waves

DEPTHS = 100 + 0.25 * np.arange(200)
WAITING = "[data-waiting]"


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hole")
    traces = plane_waves([(1, 400)], len(DEPTHS), noise=0).waveform.values
    traces[:, 0, 0] = (
        (DEPTHS - 100) / 1e4 * np.abs(traces[:, 0]).max(axis=1)
    )  # each record spells out its depth, faintly
    ldeo_file(folder / "a_mono_main.bin", DEPTHS, traces)
    dipole = plane_waves([(1, 900)], 9, dt=40, khz=2).waveform.values
    ldeo_file(folder / "a_udip_rep.bin", DEPTHS[:9], dipole, mode=2, dt=40)
    with (
        app(folder, env=os.environ | {"BOKEH_ALLOW_WS_ORIGIN": "127.0.0.1:*"}) as server,
        relay(server.url, 0) as link,
        visit(browser, link.url) as page,
    ):
        page.link, page.box = link, page.get_by_title("Type a depth").locator("input")
        wait_for(page, "readout", "m.text.includes('2.50')")
        yield page
        assert (page.faults, "Traceback" in server.log()) == ([], False)


def go_to(page, depth):
    page.link.round_trip = 0
    type_into(page.box, depth)
    wait_for_depth(page, depth)
    wait_for(page, "frames", "m.cache.frames.size > 18 && !m.cache.pendingRequest")


def label_and_data(page):
    label = read(page, "readout", "Number(m.text.match(/data-depth=.([\\d.]+)/)[1])")
    return label, round(100 + 1e4 * read(page, "traces data", "m.data.amplitude[0] - m.data.amplitude[1]"), 2)


def test_steps_need_no_answer_and_a_jump_says_that_it_waits(page):
    go_to(page, 110)
    page.link.round_trip = 3
    answers = read(page, "frames", "m.data.serial[0]")
    for _ in range(3):
        page.get_by_role("slider").first.press("ArrowRight")
    assert (label_and_data(page), page.locator(WAITING).count()) == ((110.75, 110.75), 0)
    page.mouse.click(*point(page, "waveforms track", 1000, 140))
    page.locator(WAITING).first.wait_for()
    assert (label_and_data(page), read(page, "frames", "m.data.serial[0]")) == ((110.75, 110.75), answers)
    page.link.round_trip = 0
    expect(page.locator(WAITING)).to_have_count(0, timeout=45_000)
    assert label_and_data(page) == (140, 140)
    assert read(page, "frames", "Math.min(...m.cache.frames.keys())") > 140
    page.wait_for_url(lambda url: "depth=140" in url)


def test_the_same_depth_can_be_typed_again_after_a_step(page):
    go_to(page, 125)
    page.get_by_role("slider").first.press("ArrowRight")
    page.wait_for_url(lambda url: "depth=125.25" in url)
    type_into(page.box, 125)
    wait_for_depth(page, 125)
    type_into(page.box, 5000)
    page.get_by_text("Nothing was recorded at 5000 m").wait_for()
    expect(page.box).to_have_value("125.00")


def test_a_drag_can_start_late_and_a_double_click_only_zooms_out(page):
    go_to(page, 120)
    drag(page, point(page, "waveforms track", 1000, 115), point(page, "waveforms track", 1000, 130), pause=500)
    page.wait_for_url(lambda url: "interval=[11" in url)
    wait_for(page, "waveforms image", "m.data.dh[0] < 16")
    double_click(page, *point(page, "waveforms track", 1000, 127))
    page.wait_for_url(lambda url: "interval" not in url and "depth=120" in url)
    expect(page.box).to_have_value("120.00")


def test_a_setting_reaches_the_depths_already_held_and_the_hover(page):
    go_to(page, 120)
    page.get_by_role("button", name="Tools").click()
    for units, reading in (("µs/ft", "121.9"), ("km/s", "2.50")):
        page.get_by_label("Units").select_option(units)
        wait_for(page, "readout", f"m.text.includes({units!r})")
        page.get_by_role("slider").first.press("ArrowRight")
        assert reading in read(page, "readout", "m.text")
        for name, place in (("coherence", (1500, 400)), ("coherence track", (400, 130))):
            page.mouse.move(*point(page, name, *place))
            shown = page.locator(".bk-tooltip-row-value", has_text=units).last
            assert float(shown.inner_text().split()[0]) == pytest.approx(float(reading), rel=0.03)
            page.mouse.move(0, 0)
            shown.wait_for(state="hidden")
    page.get_by_role("button", name="Tools").click()
    expect(page.get_by_label("Units")).to_be_hidden()


def test_a_narrow_window_reflows_and_arrow_keys_step_after_a_click(page):
    page.set_viewport_size({"width": 820, "height": 600})
    box = "Bokeh.index.find_one(m).el.getBoundingClientRect()"
    wait_for(page, "traces", f"{box}.width > 780 && Bokeh.index.find_one(m).frame.bbox.width > 700")
    assert read(page, "traces", f"{box}.top") >= read(page, "waveforms track", f"{box}.bottom")
    assert page.evaluate("document.documentElement.scrollWidth") <= 820
    page.mouse.click(*point(page, "waveforms track", 1000, 105))
    wait_for_depth(page, 105)
    top = read(page, "waveforms track", f"{box}.top")
    for key, depth in (("ArrowDown", 105.25), ("ArrowRight", 105.5), ("ArrowUp", 105.25)):
        page.keyboard.press(key)
        wait_for_depth(page, depth)
    assert read(page, "waveforms track", f"{box}.top") == top
    page.set_viewport_size({"width": 1366, "height": 768})


def test_a_dipole_fills_its_time_axis(page):
    page.locator("select[name=pass_]").select_option(label="repeat pass")
    wait_for_depth(page, 102)
    first_arrival, last_arrival = 200 + 900 * 2.74, 200 + 900 * 3.81
    start, end = read(page, "traces", "[m.x_range.start, m.x_range.end]")
    assert 0 < start < first_arrival
    assert last_arrival < end < 2 * last_arrival
