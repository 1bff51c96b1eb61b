"""Panels and plots in JupyterLab. The browser tests share one server, and each tells one long story, to save time."""

import gc
import io
import subprocess
import sys
import weakref
from base64 import b64decode

import ipywidgets
import nbformat
import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from PIL import Image, ImageColor
from playwright.sync_api import expect

import sonicwidgets as sw
from devtools.browser import lab, notebook_page, point, read, run_all_cells, save_notebook, wait_for, wait_until_still
from sonicwidgets.datasets.directories import notebooks
from sonicwidgets.plots import style

from ..builders import plane_waves

TITLES = "Bokeh.documents.flatMap((d) => [...d.all_models]).filter((m) => m.type == 'Title').map((m) => m.text)"
PATIENCE = {"timeout": 45_000}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with lab(folder) as running:
        running.folder = folder
        yield running


def write(path, *cells):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3 (ipykernel)"}}
    nbformat.write(nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=kernel), path)
    return path


def lesson(number, without):
    (path,) = notebooks().glob(f"{number}_*.ipynb")
    code = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    return [source for source in code if without not in source]


def pictures(notebook):
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.outputs]
    return [Image.open(io.BytesIO(b64decode(data["image/png"]))) for data in shown if "image/png" in data]


def complaints(page):
    errors = page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').all_inner_texts()
    return page.faults + [text for text in errors if text.strip()]  # a progress bar leaves a blank line


def tap(page, slider, times):
    slider.focus()
    for _ in range(times):
        page.keyboard.press("ArrowRight")
        page.wait_for_timeout(300)


def kernel_menu(page, item):
    page.get_by_role("menuitem", name="Kernel", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


def test_an_explorer_is_a_widget_with_its_panels_parameters():
    explorer = sw.explore(plane_waves([(1, 400)], 9), gain=6)
    seen = []
    explorer.param.watch(lambda event: seen.append(event.new), "gain")
    explorer.gain = 12
    assert seen == [12] == [explorer.panel.gain] and "gain" in dir(explorer)
    assert explorer.log.vp.median() == pytest.approx(2500, rel=0.01)
    assert explorer.panel.layout in pn.Column(explorer).get_root(Document()).children
    grid = ipywidgets.GridspecLayout(1, 1)
    grid[0, 0] = explorer
    assert grid.get_state()["children"] == [f"IPY_MODEL_{explorer.model_id}"]
    explorer.close()


def test_an_explorer_that_was_never_shown_is_not_kept():
    panel = weakref.ref(sw.explore(plane_waves([(1, 400)], 9)).panel)
    gc.collect()
    assert panel() is None


def test_the_app_does_without_ipywidgets():
    code = "import sys, sonicwidgets.panels.app as app; app.Chooser().__panel__(); print('ipywidgets' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_a_panel_through_keys_a_save_a_reload_and_the_loss_of_its_kernel(browser, server):
    path = write(server.folder / "one.ipynb", "import sonicwidgets as sw\nsw.explore('U1499B')")
    with notebook_page(browser, server, path.name, files=True) as page:
        run_all_cells(page)
        box, slider = page.get_by_title("Type a depth").locator("input"), page.get_by_role("slider").first
        box.fill("910")
        box.press("Enter")
        expect(box).to_have_value("909.96", **PATIENCE)
        assert page.locator(".sonicwidgets").evaluate("(e) => e.scrollWidth <= e.clientWidth")
        page.keyboard.press("Control+b")
        expect(page.locator("#filebrowser")).to_be_hidden()
        wait_until_still(page)  # the figures widen

        page.mouse.move(*point(page, "log", 1500, 880))
        page.mouse.down()
        page.mouse.move(*point(page, "log", 2500, 940), steps=4)
        page.mouse.up()
        wait_for(page, "log", "Math.abs(m.y_range.start - m.y_range.end) < 100")
        zoom = read(page, "log", "[m.y_range.start, m.y_range.end]")
        for key in "adda":  # to Jupyter: add a cell, and delete one
            page.keyboard.press(key)
        assert page.locator(".jp-Cell").count() == 1

        (picture,) = pictures(save_notebook(page, path))
        assert path.stat().st_size < 1e6 and "Bokeh" not in path.read_text(encoding="utf-8")
        heading = np.asarray(picture.convert("RGB"), int)[:40]
        badge = np.abs(heading - ImageColor.getrgb(style.ORANGE)).max(axis=2) < 10
        assert picture.height > 500 and badge.sum() > 500  # the SIMULATED mark
        expect(page.locator(".jp-RenderedImage img")).to_be_hidden()

        page.reload()
        wait_for(page, "readout", "/^909.96 m +P \\d/.test(m.text)")
        assert read(page, "log", "[m.y_range.start, m.y_range.end]") == pytest.approx(zoom, abs=0.02)
        slider.press("ArrowRight")
        expect(box).to_have_value("910.11")
        page.keyboard.press("Shift+Enter")
        expect(page.locator(".jp-InputPrompt").first).to_have_text("[2]:", **PATIENCE)
        expect(box).to_have_value("830.86", **PATIENCE)
        assert page.evaluate("Bokeh.documents.length") == 1 and complaints(page) == []

        kernel_menu(page, "Restart Kernel…")
        page.get_by_role("button", name="Confirm Kernel Restart").click()
        page.get_by_text("lost its kernel. Run the cell again").wait_for()
        page.mouse.click(*point(page, "log", 1500, 700))
        page.keyboard.press("ArrowRight")
        expect(box).to_have_value("830.86")
        assert page.locator(".sonicwidgets > [inert]").count() == 1

        save_notebook(page, path)
        page.reload()
        expect(page.get_by_text("Run the cell again")).to_be_visible(**PATIENCE)
        expect(page.locator(".jp-RenderedImage img")).to_be_visible()
        expect(page.get_by_text("model not found")).to_be_hidden()


def test_views_in_boxes_and_layouts_agree_and_the_sliders_of_lesson_3_can_be_tapped(browser, server):
    shown = "import ipywidgets, panel as pn, sonicwidgets as sw\nhole = sw.explore('what-if', vp=3300, vs=2000)"
    cells = [f"{shown}\nipywidgets.VBox([hole])", "pn.Column('A title', hole)", *lesson(3, without="sw.explore(")]
    path = write(server.folder / "views.ipynb", *cells, "plot = sw.plot_log(logs['main'])\nplot + plot * plot")
    with notebook_page(browser, server, path.name) as page:
        run_all_cells(page)
        expect(page.get_by_text("there is a shear head wave")).to_have_count(2, **PATIENCE)
        page.locator(".jp-Cell").nth(1).get_by_role("slider").nth(1).press("Home")
        expect(page.get_by_text("there is no shear head wave")).to_have_count(2, **PATIENCE)

        starts = "Bokeh.documents.flatMap((d) => [...d.all_models]).map((m) => m.data?.['Depth (m)']?.[0]).join()"
        before = page.evaluate(starts)
        tap(page, page.locator(".widget-slider .noUi-handle"), 8)
        page.wait_for_function(f"{starts} != {before!r}")
        page.get_by_text("(ipykernel) | Idle").wait_for()
        assert len(pictures(save_notebook(page, path))) == 4 and complaints(page) == []

        kernel_menu(page, "Shut Down Kernel")
        expect(page.get_by_text("lost its kernel").first).to_be_attached()


def test_lesson_6_with_tapped_sliders_a_cruise_and_a_large_upload(browser, server):
    path = write(server.folder / "own.ipynb", *lesson(6, without="check("))
    with notebook_page(browser, server, path.name) as page:
        run_all_cells(page)
        slider = page.locator(".widget-slider .noUi-handle").first
        tap(page, slider, 8)
        slider.press("End")
        page.wait_for_function(f"{TITLES}.some((text) => /^U1499B · 1015.\\d+ m/.test(text))")

        page.get_by_role("button", name="Cruise EW9907").click()
        page.locator(".bk-Slider").get_by_role("slider").first.press("ArrowRight")
        expect(page.get_by_title("Type a time").locator("input")).to_have_value("1999-06-23 01:29")
        page.get_by_role("button", name="Open something else").click()
        rows = "".join(f"{depth / 100},{depth % 7}\n" for depth in range(9000))
        padding = f"# {'.' * 1000}\n" * 12_000  # too large for one message
        page.locator("input[type=file]").set_input_files(
            {"name": "big.csv", "mimeType": "text/csv", "buffer": f"depth,gr\n{rows}{padding}".encode()}
        )
        page.locator(".name", has_text="big").wait_for()
        assert len(pictures(save_notebook(page, path))) == 4 and complaints(page) == []
        assert path.stat().st_size < 3e6
