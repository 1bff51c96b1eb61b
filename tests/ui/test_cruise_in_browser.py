"""The cruise explorer, its saved page and the manual's dashboard in a browser."""

import re
import sys
from pathlib import Path
from urllib.parse import unquote_plus

import pandas as pd
import pytest

import sonicwidgets as sw
from devtools.browser import (
    app,
    drag,
    lab,
    notebook_page,
    point,
    read,
    run_all_cells,
    running,
    type_into,
    visit,
    wait_for,
)

from .cruises import START, lawnmower, milliseconds
from .screens import write_notebook

MARKUP = "<img src=x onerror=alert(1)>"
MANUAL = (Path(__file__).parents[2] / "docs/how-to/dashboards.md").read_text(encoding="utf-8")
DASHBOARD = next(code for code in re.findall(r"(?s)```python\n(.*?)```", MANUAL) if "CruiseMap" in code)
FRAME = "Bokeh.index.find_one(m).frame.bbox"


def time_box(page):
    return page.get_by_title("Type a time").locator("input")


def at_minute(page, minute):
    wait_for(page, "readout", f"m.text.includes('{1000 + minute:,} <small>m')")
    assert read(page, "profile cursor", "m.data.x[0]") == milliseconds(minute)
    assert read(page, "ship", "m.data.x[0]") == pytest.approx(lawnmower().lon.values[minute] % 360, abs=1e-4)
    assert pd.Timestamp(time_box(page).input_value()) == START + pd.Timedelta(minutes=minute)


def move_every_way(page):
    page.mouse.click(*point(page, "map", 179.8 + 0.4 * 30 / 119, 0))
    at_minute(page, 30)
    page.mouse.click(*point(page, "profiles", milliseconds(300), 0.2))
    wait_for(page, "slider", "Math.abs(m.value - 300) < 2")
    at_minute(page, row := read(page, "slider", "m.value"))
    page.keyboard.press("ArrowRight")
    at_minute(page, row + 1)


def in_address(page, text, present=True):
    page.wait_for_url(lambda url: (text in unquote_plus(url)) == present)


def test_a_survey_is_explored_edited_reloaded_and_saved(browser, tmp_path):
    sw.export(lawnmower().assign_attrs(name=MARKUP, simulated=True), tmp_path / "survey.nc")
    with app(tmp_path / "survey.nc") as server, visit(browser, f"{server.url}/?time=2021-03-05 01:00") as page:
        wait_for(page, "ship", "m.data.x.length")
        at_minute(page, 60)
        assert page.get_by_text("SIMULATED", exact=True).count() == 1
        degrees = read(page, "map", f"[m.x_range.span / {FRAME}.width, m.y_range.span / {FRAME}.height]")
        assert degrees[0] == pytest.approx(degrees[1])
        server.suspend()  # the cursor needs no Python
        try:
            move_every_way(page)
        finally:
            server.resume()
        type_into(time_box(page), "064:00:20")
        at_minute(page, 20)

        drag(page, point(page, "map", 179.82, 0.03), point(page, "map", 179.92, -0.03))
        in_address(page, "extent=")
        zoom = read(page, "map", "m.x_range.span")
        drag(page, *(point(page, "profiles", milliseconds(minute), 0.2) for minute in (10, 100)))
        in_address(page, "interval=")
        page.reload()
        wait_for(page, "ship", "m.data.x.length")
        assert read(page, "map", "m.x_range.span") == pytest.approx(zoom, rel=0.01)
        assert read(page, "track", "m.data.x.some((path) => path.length > 25)")  # a line, and not dots
        page.mouse.dblclick(*point(page, "map", 179.9, 0))
        in_address(page, "extent=", present=False)
        page.mouse.dblclick(*point(page, "profiles", milliseconds(80), 0.2))
        in_address(page, "interval=", present=False)
        at_minute(page, 20)

        page.get_by_role("button", name="Tools").click()
        page.get_by_role("button", name="Edit an interval").click()
        page.get_by_label("Reason").fill("side echo")
        drag(page, *(point(page, "profiles", milliseconds(minute), 0.75) for minute in (400, 440)))
        wait_for(page, "edit action", "m.value == 'delete_depth'")
        page.get_by_role("button", name="Apply this edit").click()
        wait_for(page, "columns", "Number.isNaN(m.data.depth[420])")
        page.mouse.move(*point(page, "profiles", milliseconds(420), 0.75))
        page.get_by_text("UTC: no value").wait_for()
        with page.expect_download() as edits:
            page.get_by_role("button", name="Save edits").click()
        edits.value.save_as(tmp_path / "edits.json")
        page.get_by_role("button", name="Undo").click()
        wait_for(page, "columns", "m.data.depth[420] == 1420")
        page.locator("input[type=file]").set_input_files(tmp_path / "edits.json")
        wait_for(page, "columns", "Number.isNaN(m.data.depth[420])")

        page.get_by_role("button", name="Export").click()
        with page.expect_download() as saved:
            page.get_by_role("button", name="Save page").click()
        saved.value.save_as(tmp_path / "survey.html")
        assert (page.faults, "Traceback" in server.log()) == ([], False)

    with visit(browser, (tmp_path / "survey.html").as_uri(), (990, 1200)) as page:
        wait_for(page, "ship", "m.data.x.length")
        at_minute(page, 20)
        assert read(page, "profiles", f"{FRAME}.height") > 300
        assert page.evaluate("document.documentElement.scrollWidth") <= 990
        assert "side echo" in page.inner_text("body")
        move_every_way(page)
        page.locator("select").select_option(label="line B")
        wait_for(page, "readout", "m.text.includes('line B')")
        drag(page, *(point(page, "profiles", milliseconds(minute), 0.2) for minute in (150, 160)))
        wait_for(page, "map", "m.x_range.span < 0.15")
        assert (page.locator(".name").inner_text(), page.faults) == (MARKUP, [])


def follows_the_slider(page):
    wait_for(page, "ship", "m.data.x.length")
    wait_for(page, "profile texts", "m.data.text.includes('Smoothed anomaly (mGal)')")
    type_into(time_box(page), "1982-08-17 12:00")
    wait_for(page, "profile cursor", f"Math.abs(m.data.x[0] - {pd.Timestamp('1982-08-17 12:00').value / 1e6}) < 6e5")
    before = read(page, "ship", "m.data.y[0]")
    page.get_by_role("slider").first.press("ArrowRight")
    wait_for(page, "ship", f"m.data.y[0] != {before}")
    assert page.faults == []


def test_the_manuals_dashboard_in_jupyterlab_and_under_panel_serve(browser, tmp_path, real_data):
    assert len(DASHBOARD.splitlines()) <= 15
    (tmp_path / "hawaii.py").write_text(DASHBOARD, encoding="utf-8")
    command = [sys.executable, "-m", "panel", "serve", "hawaii.py", "--address", "127.0.0.1", "--port", "{port}"]
    command += ["--allow-websocket-origin", "127.0.0.1:{port}"]
    with running(command, cwd=tmp_path) as server, visit(browser, f"{server.url}/hawaii") as page:
        follows_the_slider(page)
    path = write_notebook(tmp_path / "hawaii.ipynb", DASHBOARD)
    with lab(tmp_path) as server, notebook_page(browser, server, path.name, (1366, 1200)) as page:
        run_all_cells(page)
        follows_the_slider(page)
