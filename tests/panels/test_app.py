import shutil

import numpy as np
import pytest
import xarray as xr

import sonicwidgets as sw
from devtools.browser import app, read, visit, wait_for
from sonicwidgets.io import limits
from sonicwidgets.panels.chooser import Chooser

from ..builders import ldeo_file, plane_waves, text_file

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_chooser_the_address_and_two_visitors(browser, tmp_path):
    with app(cwd=tmp_path) as server, visit(browser, server.url) as first:
        first.get_by_role("button", name="Cruise EW0007").click()
        first.get_by_text("ew0007.csv could not be downloaded").wait_for()
        first.get_by_role("button", name="IODP Hole U1499B").click()
        wait_for(first, "readout", "/S 0.\\d+ km/.test(m.text)")
        first.get_by_title("Type a depth").locator("input").fill("900")
        first.keyboard.press("Enter")
        first.locator("select", has_text="repeat").select_option(label="repeat pass")
        first.wait_for_url(lambda url: "pass_=repeat" in url and "depth=882.0" in url)
        with visit(browser, first.url) as second:
            wait_for(second, "readout", "m.text.startsWith('882.09 m')")
            second.get_by_role("slider").first.press("ArrowLeft")
            wait_for(second, "readout", "m.text.startsWith('881.93 m')")
        assert read(first, "readout", "m.text").startswith("882.09 m")
        assert first.faults == [] and "Traceback" not in server.log()


def test_an_upload_with_markup_in_its_names(browser, tmp_path):
    waves = ldeo_file(
        tmp_path / f"{MARKUP}.bin", 100 + 0.15 * np.arange(300), plane_waves([(1, 400)], 300).waveform.values
    )
    logs = text_file(
        tmp_path / "logs.csv", f"NOTE: {MARKUP}", "depth,<b>bold</b> $$x$$,b", "100,1,2", "101,2,3", "102,2,3"
    )
    with app(cwd=tmp_path) as server, visit(browser, server.url) as page:
        page.on("dialog", lambda dialog: page.faults.append(dialog.message))
        page.locator("input[type=file]").set_input_files(text_file(tmp_path / f"{MARKUP}.csv", "<html>"))
        page.get_by_text(f"{MARKUP}.csv is a web page").wait_for()
        page.locator("input[type=file]").set_input_files([waves, logs])
        wait_for(page, "readout", "m.text.includes('P 2.50 km/s')")
        assert page.locator(".name").inner_text() == MARKUP
        assert page.get_by_label("Well log").locator("option").first.inner_text() == "<b>bold<_b> $$x$$"
        for tab in ("Notes", "Code"):
            page.get_by_role("button", name=tab).click()
            page.get_by_text("Controls" if tab == "Notes" else "sw.explore").wait_for()
            assert page.locator("img[src=x], b:text('bold')").count() == 0
        assert page.faults == [] and "Traceback" not in server.log()


def test_the_chooser_reads_only_its_folder(tmp_path):
    (folder := tmp_path / "open").mkdir()
    (folder / "linked").mkdir()
    secret = ldeo_file(tmp_path / "secret.bin")
    shutil.copy(secret, folder / "mine.bin")
    for link in ("link.bin", "linked/a.bin"):
        (folder / link).symlink_to(secret)
    chooser = Chooser(folder)
    for name in ("../secret.bin", str(secret), "link.bin", "linked", "absent.bin"):
        with pytest.raises(sw.InputError, match="nor in the folder"):
            chooser.open(name)
    chooser.open("mine.bin", {"depth": "101", "logs": str(secret)})
    assert chooser.explorer.depth == 101 and chooser.explorer.logs is None
    chooser.open("mine.bin", {"gain": "loud"})
    assert chooser.explorer.gain == 0 and "could not be used" in chooser.status.text


def test_an_upload_over_the_limit_is_refused_before_it_is_sent():
    chooser = Chooser(None)
    (ask,) = (m for m in chooser.layout.references() if "step" in getattr(m, "data", ()))
    ask.data = {"step": ["start"], "name": [""], "content": [""], "total": [limits.UPLOAD_BYTES + 1], "serial": [1]}
    assert "1,024 MB at most" in chooser.status.text


def rerun(explorer, **names):
    *lines, last = explorer.code().splitlines()
    exec("\n".join(lines), names)
    assert eval(last, names).view_state() == explorer.view_state()
    return names


@pytest.mark.parametrize("opened", [False, True])
def test_the_code_for_waveforms(shared, opened):
    data = sw.open_waveforms(shared / "fullwave")
    explorer = sw.explore(
        data if opened else shared / "fullwave", depth=702, mode="udip", band=(1, 3), radius=0.13, interval=(701, 705)
    )
    explorer.corrections = [(explorer.pass_, explorer.depth, "vp", 2000)]
    names = rerun(explorer, data=data)
    xr.testing.assert_allclose(names["log"], explorer.log)
    np.testing.assert_allclose(names["frame"].waveform[0], explorer.traces.source.data["amplitude"][:512])


def test_the_code_for_the_other_explorers(shared):
    cruise = sw.explore(shared / "voyage/raw", ties=(1, 2), second_filter=300, time="1999-06-21 01:00", crossovers=True)
    xr.testing.assert_allclose(rerun(cruise)["cruise"].faa, cruise.result.faa)
    what_if = sw.explore("what-if", vs=900, mode="udip")
    xr.testing.assert_equal(rerun(what_if)["frame"], what_if.frame)
    named = sw.explore("982B", depth=300, logs=shared / "logs/982B.csv", curve="vp")
    xr.testing.assert_allclose(rerun(named)["log"], named.log)
    assert rerun(sw.explore(shared / "logs/982B.csv"))["logs"].sizes["depth"] == 3130
