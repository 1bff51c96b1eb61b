"""Parts and explorers in JupyterLab, and under ``panel serve``. Each test tells one long story, to save time."""

import io
import re
import sys
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

from devtools.browser import (
    drag,
    lab,
    notebook_page,
    point,
    read,
    run_all_cells,
    running,
    save_notebook,
    type_into,
    visit,
    wait_for,
    wait_for_depth,
    wait_until_still,
)
from sonicwidgets.plots.palette import ORANGE

from .screens import write_notebook

TITLES = "Bokeh.documents.flatMap((d) => [...d.all_models]).filter((m) => m.type == 'Title').map((m) => m.text)"
HOLE = "sw.load('U1499B').sel(depth=slice(860, 960))"
PATIENCE = {"timeout": 45_000}
MANUAL = (Path(__file__).parents[2] / "docs/how-to/dashboards.md").read_text(encoding="utf-8")
WITH_IPYWIDGETS, WITH_PANEL = re.findall(r"(?s)```python\n(.*?)```", MANUAL)[:2]


def pictures(notebook):
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.outputs]
    return [Image.open(io.BytesIO(b64decode(data["image/png"]))) for data in shown if "image/png" in data]


def complaints(page):
    errors = page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').all_inner_texts()
    return page.faults + [text for text in errors if text.strip() and "%|" not in text]  # but not a progress bar


def kernel_menu(page, item):
    page.get_by_role("menuitem", name="Kernel", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


def test_an_explorer_through_keys_a_save_a_reload_and_the_loss_of_its_kernel(browser, tmp_path):
    path = write_notebook(tmp_path / "one.ipynb", f"import sonicwidgets as sw\nsw.explore({HOLE}, depth=900)")
    with lab(tmp_path) as server, notebook_page(browser, server, path.name, files=True) as page:
        assert page.request.get(f"{server.url}/api/contents", headers={"Cookie": ""}).status == 403
        run_all_cells(page)
        box, slider = page.get_by_title("Type a depth").locator("input"), page.get_by_role("slider").first
        box.fill("910")
        box.press("Shift+Enter")
        wait_for_depth(page, 909.96)
        expect(page.locator(".jp-InputPrompt")).to_have_text(["[1]:"])
        assert page.locator(".sonicwidgets").evaluate("(e) => e.scrollWidth <= e.clientWidth")
        page.keyboard.press("Control+b")
        expect(page.locator("#filebrowser")).to_be_hidden()
        wait_until_still(page)  # the figures widen

        drag(page, point(page, "waveforms track", 1500, 880), point(page, "waveforms track", 2500, 940))
        wait_for(page, "waveforms image", "m.data.dh[0] < 70")
        zoom = read(page, "depths", "[m.start, m.end]")
        for key in ("a", "d", "d", "a", "Escape", "b"):  # to Jupyter: add a cell above, delete one, and add one below
            page.keyboard.press(key)
        expect(page.locator(".jp-InputPrompt")).to_have_text(["[1]:", "[ ]:"])

        (picture,) = pictures(save_notebook(page, path))
        assert path.stat().st_size < 1e6
        assert "Bokeh" not in path.read_text(encoding="utf-8")
        heading = np.asarray(picture.convert("RGB"), int)[:40]
        assert (np.abs(heading - ImageColor.getrgb(ORANGE)).max(axis=2) < 10).sum() > 500  # the SIMULATED mark

        page.reload()
        wait_for_depth(page, 909.96)
        assert read(page, "depths", "[m.start, m.end]") == pytest.approx(zoom, abs=0.02)
        expect(page.get_by_text("This is a picture")).to_have_count(0)
        slider.press("ArrowRight")
        expect(box).to_have_value("910.11")
        page.keyboard.press("Control+Enter")
        expect(box).to_have_value("900.05", **PATIENCE)
        assert (page.evaluate("Bokeh.documents.length"), complaints(page)) == (1, [])

        kernel_menu(page, "Restart Kernel…")
        page.get_by_role("button", name="Confirm Kernel Restart").click()
        page.get_by_text("lost its kernel").wait_for()
        assert page.locator(".sonicwidgets > [inert]").count() == 1
        save_notebook(page, path)
        page.reload()
        expect(page.get_by_text("choose Run All Cells")).to_be_visible(**PATIENCE)
        expect(page.locator(".jp-RenderedImage img")).to_be_visible()
        expect(page.get_by_text("model not found")).to_have_count(0)


def test_the_manuals_dashboard_with_parts_in_other_cells_and_a_large_upload(browser, tmp_path, real_data):
    assert len(WITH_IPYWIDGETS.splitlines()) <= 15
    in_panel = (
        "import panel as pn\npn.Column(pn.bind('Python has {}'.format, hole.param.depth), sw.CoherenceView(hole))"
    )
    path = write_notebook(tmp_path / "parts.ipynb", WITH_IPYWIDGETS, in_panel, "sw.explore()")
    with lab(tmp_path) as server, notebook_page(browser, server, path.name, (1366, 2000)) as page:
        run_all_cells(page)
        mine = page.locator(".widget-output img")
        before = mine.get_attribute("src")
        page.get_by_text("Python has 10.0").wait_for()
        wait_for(page, "peaks", "m.data.label.includes('P')")
        page.get_by_role("slider").first.press("ArrowLeft")
        page.get_by_text("records at 9.40 m").wait_for()
        page.get_by_text("Python has 9.4").wait_for()
        expect(mine).not_to_have_attribute("src", before, **PATIENCE)

        rows = "".join(f"{depth / 100},{depth % 7}\n" for depth in range(9000))
        padding = f"# {'.' * 1000}\n" * 12_000  # too large for one message
        file = {"name": "big.csv", "mimeType": "text/csv", "buffer": f"depth,gr\n{rows}{padding}".encode()}
        page.locator("input[type=file]").set_input_files(file)
        page.locator(".name", has_text="big").wait_for()
        assert (len(pictures(save_notebook(page, path))), complaints(page)) == (3, [])


def test_the_manuals_dashboard_under_panel_serve(browser, tmp_path, real_data):
    assert len(WITH_PANEL.splitlines()) <= 15
    (tmp_path / "granite.py").write_text(WITH_PANEL, encoding="utf-8")
    command = [sys.executable, "-m", "panel", "serve", "granite.py", "--address", "127.0.0.1", "--port", "{port}"]
    command += ["--allow-websocket-origin", "127.0.0.1:{port}"]
    with running(command, cwd=tmp_path) as server, visit(browser, f"{server.url}/granite") as page:
        wait_for(page, "moveouts", "m.data.label.includes('P')")
        type_into(page.get_by_title("Type a depth").locator("input"), 8.8)
        page.get_by_text("records at 8.80 m").wait_for()
        page.get_by_role("slider").first.press("ArrowRight")
        page.get_by_text("records at 9.40 m").wait_for()
        page.locator("select[name=receiver]").select_option(label="receiver 3")
        page.wait_for_function(f"{TITLES}.includes('Receiver 3 at 9.4 m')")
        assert (page.faults, "Traceback" in server.log()) == ([], False)
