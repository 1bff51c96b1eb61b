import numpy as np
from numpy.testing import assert_array_equal

import sonicwidgets as sw
from devtools.browser import app, lab, point, read, run_all_cells, visit, wait_for

from ..builders import ldeo_file, ramp


def test_mode_and_pass_keep_depth_and_zoom(tmp_path):
    ldeo_file(tmp_path / "a_mono_main.bin")
    ldeo_file(tmp_path / "a_udip_main.bin", mode=2, dt=40)
    ldeo_file(tmp_path / "a_mono_rep.bin", [100.6, 101.1, 101.6])
    explorer = sw.explore(tmp_path, depth=101.4)
    assert explorer.depth == 101.5
    assert_array_equal(explorer.traces.source.data["amplitude"][:64], ramp()[3, 0])
    zoom = explorer.depth_range
    zoom.update(start=102, end=101)
    explorer.mode = "udip"
    assert (explorer.depth, explorer.traces.figure.x_range.end) == (101.5, 63 * 40)
    explorer.pass_ = "repeat"
    assert (explorer.mode, explorer.depth, zoom.start, zoom.end) == ("mono", 101.6, 102, 101)
    assert sw.explore(tmp_path, interval=(500, 600)).zoom == sw.explore(tmp_path).zoom


def test_bad_input_leaves_the_panel_usable(tmp_path):
    path = ldeo_file(tmp_path / "a.bin")
    explorer = sw.explore(path)
    path.write_bytes(path.read_bytes()[:7000])
    explorer.depth = 102
    assert "a.bin was moved or cut" in explorer.status.text
    explorer.depth = 100
    assert_array_equal(explorer.traces.source.data["amplitude"][:64], ramp()[0, 0])


def test_one_depth_and_no_signal(tmp_path):
    explorer = sw.explore(ldeo_file(tmp_path / "a.bin", [7], np.full((1, 8, 64), np.nan)))
    assert explorer.traces.readout.text.startswith("7.00 m")


def press_right(page, depth):
    """The arrow key on the page's first slider must repaint the traces with the next depth's."""
    picture = "Bokeh.index.find_one(m).canvas_view.overlays.canvas.toDataURL()"
    before = read(page, "traces", picture)
    page.get_by_role("slider").first.press("ArrowRight")
    wait_for(page, "readout", f"m.text.startsWith('{depth} m')")
    wait_for(page, "traces", f"{picture} != {before!r}")


def test_granite_in_the_app(browser, shared):
    with app(shared / "waveforms/grimsel_15kHz.bin") as server, visit(browser, server.url) as page:
        wait_for(page, "traces", "Bokeh.index.find_one(m)?.has_finished()")
        wait_for(page, "log image", "m.data.image.length")
        press_right(page, "24.60")
        page.mouse.click(*point(page, "log", 1000, 8.1))
        wait_for(page, "readout", "m.text.startsWith('8.20 m')")
        press_right(page, "8.80")
        page.get_by_title("Type a depth").locator("input").fill("deep")
        page.keyboard.press("Enter")
        page.get_by_text("'deep' is not a depth").wait_for()
        page.get_by_title("Type a depth").locator("input").fill("42")
        page.keyboard.press("Enter")
        wait_for(page, "readout", "m.text.startsWith('42.10 m')")
        page.get_by_role("button", name="Play", exact=True).click()
        wait_for(page, "readout", "m.text.startsWith('43.00 m')")
        page.mouse.move(*point(page, "log", 1000, 20))
        page.mouse.down()
        page.mouse.move(*point(page, "log", 1000, 26), steps=4)
        page.mouse.up()
        wait_for(page, "log image", "m.data.dh[0] < 7")
        assert page.faults == [] and "Traceback" not in server.log()
        assert {c.laddr.ip for c in server.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}


def test_real_files_in_jupyterlab(browser, shared, tmp_path):
    import nbformat

    sources = ["waveforms/full_waveform_sonic.waf", "fullwave", "waveforms/grimsel_15kHz.bin"]
    cells = [nbformat.v4.new_code_cell(f"import sonicwidgets as sw\nsw.explore({str(shared / s)!r})") for s in sources]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells[::-1], metadata=kernel), tmp_path / "mine.ipynb")
    with (
        lab(tmp_path) as server,
        visit(browser, f"{server.url}/lab/tree/mine.ipynb?token={server.token}", (1366, 2400)) as page,
    ):
        assert page.request.get(f"{server.url}/api/contents", headers={"Cookie": ""}).status == 403
        run_all_cells(page)
        images = "Bokeh.documents.filter((d) => d.get_model_by_name('log image')?.data.image.length).length"
        page.wait_for_function(f"window.Bokeh?.documents && {images} == 3")
        page.get_by_role("slider").first.press("ArrowRight")
        page.wait_for_function(
            "Bokeh.documents.some((d) => d.get_model_by_name('readout')?.text.startsWith('24.60 m'))"
        )
        assert page.faults == []


def test_offsets_can_be_supplied_later(shared):
    explorer = sw.explore(shared / "waveforms/grimsel_15kHz.bin", depth=5.2)
    assert explorer.log is None and "enter the offsets" in explorer.status.text
    explorer.param.update(offsets=(0.9144, 0.3048), units="µs/ft")
    assert "P 60.0 µs/ft" in explorer.traces.readout.text  # the logger read 196.9 µs/m
    for view in ("Dispersion", "Spectrum", "Notes"):
        explorer.view = view
    assert explorer.status.text == ""


def test_correcting_a_pick(browser, shared, tmp_path):
    with app(shared / "fullwave") as server, visit(browser, server.url) as page:
        wait_for(page, "peaks", "m.data.label.includes('P')")
        wait_for(page, "map image", "m.data.image.length")
        wait_for(page, "readout", "/P 2.(89|90) km/.test(m.text)")
        page.get_by_role("button", name="Picks").click()
        page.mouse.click(*point(page, "map", 2000, 500))
        wait_for(page, "peaks", "m.data.label.some((label) => label.endsWith('km/s'))")
        page.get_by_role("button", name="Set", exact=True).click()
        wait_for(page, "readout", "/P (1.9|2.0)\\d km.s, edited/.test(m.text)")
        with page.expect_download() as download:
            page.get_by_role("button", name="Save").click()
        download.value.save_as(tmp_path / "saved.json")
        page.get_by_role("button", name="Delete").click()
        wait_for(page, "readout", "m.text.includes('P: no pick')")
        for expected in ("edited", "coherence"):
            page.get_by_role("button", name="Undo").click()
            wait_for(page, "readout", f"m.text.includes({expected!r})")
        page.locator("input[type=file]").last.set_input_files(tmp_path / "saved.json")
        wait_for(page, "readout", "m.text.includes('edited')")
        assert page.faults == [] and "Traceback" not in server.log()
