"""The cruise explorer, the logs and the chooser in the app. The tests share one server and one small cruise."""

import numpy as np
import pandas as pd
import pytest

import sonicwidgets as sw
from devtools.browser import app, point, read, visit, wait_for

from ..builders import text_file

START = pd.Timestamp("1999-06-20")
MARKUP = "<img src=x onerror=alert(1)>"
BOX = "Bokeh.index.find_one(m).el.getBoundingClientRect().toJSON()"


def milliseconds(minute):
    return 1e3 * (START.timestamp() + 60 * minute)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Raw logs of an hour, and a table of 5,000 minutes east along the equator in which row n is 1000 + n m deep."""
    folder = tmp_path_factory.mktemp("cruises")
    (folder / "raw").mkdir()
    stamps = [f"99+171:00:{s // 60:02}:{s % 60:02}.000" for s in range(3600)]
    text_file(
        folder / "raw/vc.r171", *(f"{t} 01:{24900 + 3000 * np.sin(0.7 * s):06.0f} 00" for s, t in enumerate(stamps))
    )
    text_file(
        folder / "raw/gp1.c171",
        *(f"{stamps[s]} N 30 00.0000 E 100 {s / 600:07.4f} D-fugro" for s in range(0, 3600, 10)),
    )
    for other in range(2, 9):
        text_file(folder / f"raw/gp{other}.c171", *(folder / "raw/gp1.c171").read_text().splitlines())
    n = np.arange(5000)
    table = {"time": START + pd.to_timedelta(n, "min"), "lat": 0.0, "lon": 10 + n / 500, "depth": 1000 + n}
    pd.DataFrame(table | {"faa": (20 * np.sin(n / 100)).round(2)}).to_csv(folder / "line.csv", index=False)
    text_file(folder / "logs.csv", "depth,gr,rhob", "100,1,2", "101,2,3", "102,2,3")
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with app(cwd=folder) as server:
        yield server
        assert "Traceback" not in server.log()


def at_minute(page, minute):
    wait_for(page, "readout", f"m.text.includes('{1000 + minute:,} m deep')")
    assert read(page, "cursor", "m.location") == milliseconds(minute)
    assert read(page, "ship", "m.data.x[0]") == pytest.approx(10 + minute / 500, abs=1e-5)
    shown = page.get_by_title("Type a time").locator("input").input_value()
    assert pd.Timestamp(shown) == START + pd.Timedelta(minutes=minute)


def type_time(page, text):
    page.get_by_title("Type a time").locator("input").fill(text)
    page.keyboard.press("Enter")


def move_every_way(page):
    type_time(page, "1999-06-20 01:40")
    at_minute(page, 100)
    page.get_by_role("button", name="◀").click()
    at_minute(page, 99)
    for figure, x, y, minute in (("chart", 18, 0, 4000), ("depth", milliseconds(700), 3000, 700)):
        page.mouse.click(*point(page, figure, x, y))
        wait_for(page, "time slider", f"Math.abs(m.value - {minute}) < 20")
    at_minute(page, row := read(page, "time slider", "m.value"))
    page.keyboard.press("ArrowRight")
    at_minute(page, row + 1)
    page.get_by_role("button", name="Play").click()
    wait_for(page, "time slider", f"m.value > {row + 4}")
    page.get_by_role("button", name="Play").click()
    type_time(page, "03:20")
    at_minute(page, 200)


def test_the_cursor_needs_no_python_and_python_follows_it(browser, server):
    with visit(browser, f"{server.url}/?data=line.csv&time=1999-06-20 00:30") as page:
        at_minute(page, 30)
        server.suspend()
        try:
            move_every_way(page)
        finally:
            server.resume()
        page.wait_for_url(lambda url: "time=1999-06-20+03:20" in url)
        at_minute(page, 200)
        type_time(page, "1999-06-20T10:00+09:00")  # only Python reads this spelling
        at_minute(page, 60)
        type_time(page, "teatime")
        page.get_by_text("'teatime' is not a time").wait_for()
        at_minute(page, 60)
        assert page.faults == []


def test_a_saved_page_moves_and_zooms_with_no_request(browser, folder, tmp_path):
    logs = sw.read_underway(folder / "line.csv").assign_attrs(name=MARKUP, simulated=True, credit="Thanks to the crew")
    explorer = sw.explore(logs, time="1999-06-20 00:30")
    with visit(browser, "about:blank") as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := explorer.save(tmp_path / "line.html").as_uri())
        at_minute(page, 30)
        move_every_way(page)
        read(page, "depth", f"m.x_range.setv({{start: {milliseconds(100)}, end: {milliseconds(150)}}})")
        wait_for(page, "depth profile", "m.data.value.length < 60")
        assert set(read(page, "depth profile", "m.data.value")) >= set(range(1100, 1151))
        wait_for(page, "track", "50 < m.data.x.length && m.data.x.length < 80")
        assert page.locator(".name").inner_text() == MARKUP
        assert all(words in page.inner_text("body") for words in ("SIMULATED", "Thanks to the crew"))
        assert page.faults == [] and requests == [address]


def test_an_uploaded_cruise_its_title_heights_filter_and_page(browser, server, folder):
    with visit(browser, server.url) as page:
        page.locator("input[type=file]").set_input_files(sorted((folder / "raw").iterdir()))
        wait_for(page, "readout", "m.text.includes('mGal')")
        assert page.locator(".name").inner_text() == "Your upload"
        anomaly, bars = (read(page, name, "Bokeh.index.find_one(m).frame.bbox.height") for name in ("stage", "gaps"))
        assert anomaly > 1.5 * bars
        page.get_by_role("button", name="Filters").click()
        known = "m.data.value.filter(Number.isFinite).length"
        before, second = read(page, "stage profile", known), page.get_by_role("slider").last
        page.get_by_text("Second, for spikes: 480 s").wait_for()
        second.hover()
        page.mouse.down()
        page.mouse.move(0, second.bounding_box()["y"], steps=3)
        page.mouse.up()
        wait_for(page, "stage profile", f"{known} > {before}")  # a shorter filter loses less at the ends
        assert float(second.get_attribute("aria-valuenow")) == 0
        second.press("ArrowRight")
        page.get_by_text("Second, for spikes: 5 s").wait_for()
        page.get_by_role("button", name="Export").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Save page").click()
        assert "level unknown" in download.value.path().read_text()
        assert page.faults == []


def test_a_narrow_window_reflows(browser, server):
    with visit(browser, server.url, (820, 900)) as page:
        cards = [page.get_by_role("button", name=name).first.bounding_box() for name in ("what-if", "EW9907")]
        assert cards[1]["y"] > cards[0]["y"] and cards[0]["width"] > 300
        page.locator("select", has_text="Choose a file").select_option("logs.csv")
        assert page.get_by_text("Drag down a track").bounding_box()["y"] > 500
        page.get_by_role("button", name="Open something else").click()
        page.locator("select", has_text="Choose a file").select_option("raw/")
        wait_for(page, "readout", "m.text")
        chart, profile = read(page, "chart", BOX), read(page, "stage", BOX)
        assert profile["top"] >= chart["bottom"] and min(chart["width"], profile["width"]) > 750
        assert page.evaluate("document.documentElement.scrollWidth") <= 820


@pytest.mark.parametrize("source", ["raw", "logs.csv"])
@pytest.mark.parametrize("cell", ["cruise = {}.copy(); explorer = sw.explore(cruise)", "explorer = sw.explore({})"])
def test_the_code_for_open_data_runs_in_the_same_notebook(folder, source, cell):
    opening = f"sw.{'read_underway' if source == 'raw' else 'read_logs'}({str(folder / source)!r})"
    notebook = {"sw": sw}
    exec(cell.format(opening), notebook)
    given, code = notebook.get("cruise"), notebook["explorer"].code()
    exec(code, notebook)
    assert notebook["logs"].equals(eval(opening)) and (given is None or notebook["logs"] is given)
