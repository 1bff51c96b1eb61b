"""The app: its chooser, its address, and the work that it keeps."""

import base64
import shutil
from urllib.parse import parse_qsl

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

import sonicwidgets as sw
from devtools.browser import app, point, type_into, visit, wait_for, wait_for_depth
from sonicwidgets.io import limits
from sonicwidgets.ui.explorers import chooser, store
from sonicwidgets.ui.explorers.address import apply_query, write_query
from sonicwidgets.ui.screen import Screen

from ..builders import dlis_file, ldeo_bytes, ldeo_file, plane_waves, ramp, text_file
from .screens import small_hole

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_manuals_address_two_visitors_and_a_server_that_goes(browser, tmp_path):
    with app("U1499B", cwd=tmp_path) as server, visit(browser, f"{server.url}/?depth=910&mode=udip") as first:
        first.get_by_text("upper dipole · main pass").wait_for()
        wait_for_depth(first, 909.96)
        expect(first.get_by_text("SIMULATED")).to_have_count(1)
        with visit(browser, f"{first.url}&interval=[886,9") as second:
            second.get_by_text("interval= in the web address was ignored").wait_for()
            second.get_by_role("slider").first.press("ArrowLeft")
            wait_for_depth(second, 909.80)
            second.get_by_role("button", name="Open something else").click()
            second.get_by_role("button", name="Cruise EW0007").click()
            second.get_by_text("ew0007.csv could not be downloaded").wait_for()
        wait_for_depth(first, 909.96)
        assert {link.laddr.ip for link in server.net_connections() if link.status == "LISTEN"} == {"127.0.0.1"}
        assert (first.faults, "Traceback" in server.log()) == ([], False)
        server.kill()
        first.get_by_text("This page has lost its server").wait_for()


def test_an_upload_and_its_corrections_survive_a_reload_and_back(browser, tmp_path):
    traces = plane_waves([(1, 400)], 300).waveform.values
    waves = ldeo_file(tmp_path / f"{MARKUP}.bin", 100 + 0.15 * np.arange(300), traces)
    logs = text_file(
        tmp_path / "logs.csv", f"NOTE: {MARKUP}", "depth,<b>bold</b> $$x$$,b", "100,1,2", "101,2,3", "102,2,3"
    )
    with app(cwd=tmp_path) as server, visit(browser, server.url) as page:
        questions = []
        page.on("dialog", lambda dialog: (questions.append(dialog.type), dialog.accept()))
        page.locator("input[type=file]").set_input_files(text_file(tmp_path / f"{MARKUP}.csv", "<html>"))
        page.get_by_text(f"{MARKUP}.csv is a web page").wait_for()
        page.locator("input[type=file]").set_input_files([waves, logs])
        wait_for(page, "readout", "m.text.includes('2.50')")
        assert page.locator(".name").inner_text() == MARKUP
        for tab, text in (("Notes", "How to use this"), ("Code", "sw.explore"), ("Coherence", "Coherence of the")):
            page.get_by_role("button", name=tab).click()
            assert "sonicwidgets-" not in page.get_by_text(text).inner_text()  # the upload's temporary folder
            assert page.locator("img[src=x], b:text('bold')").count() == 0

        page.get_by_role("button", name="Tools").click()
        page.get_by_text("Correct an interval").click()
        page.get_by_role("button", name="Delete these picks").click()
        page.wait_for_url(lambda url: "corrections=stored:" in url)
        assert len(page.url) < 300
        page.reload()
        wait_for(page, "readout", "m.text.includes('edited')")
        page.get_by_role("button", name="Open something else").click()
        page.wait_for_url(lambda url: "data=choose" in url)
        page.go_back()
        wait_for(page, "readout", "m.text.includes('edited')")
        assert questions == ["beforeunload", "confirm"]

        page.get_by_role("button", name="Tools").click()
        page.get_by_text("Correct a pick").click()
        page.get_by_text("300 corrections, not yet saved").wait_for()
        page.mouse.click(*point(page, "coherence", 1300, 420))
        expect(page.get_by_label("New value (km/s)")).to_have_value("2.500")
        page.get_by_role("button", name="Set this pick").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Save corrections").click()
        download.value.save_as(tmp_path / "saved.json")
        assert [edit.speed for edit in sw.read_corrections(tmp_path / "saved.json")] == [None] * 300 + [2500]
        type_into(page.get_by_label("New value (km/s)"), 3)
        page.get_by_role("button", name="Set this pick").click()
        page.get_by_text("302 corrections, not yet saved").wait_for()
        page.locator("input[type=file]").set_input_files(tmp_path / "saved.json")
        page.get_by_text("301 corrections", exact=True).wait_for()
        page.reload()
        wait_for(page, "readout", "m.text.includes('2.50')")
        assert (questions, page.faults, "Traceback" in server.log()) == (["beforeunload", "confirm"], [], False)


@pytest.mark.parametrize("cut", range(1, 70, 6))
def test_an_address_that_is_cut_short_keeps_what_it_can(cut):
    hole = sw.HoleState(small_hole())
    address = write_query(
        "", hole.copy(mode="udip", depth=112, interval=(111, 118), corrections=[("main", 112, "vp", 2e3)])
    )
    reopened, reasons = apply_query(hole, dict(parse_qsl(address[:-cut])))
    assert reopened.interval == (111, 118)
    assert reopened.corrections == ()
    assert reasons or "corrections=%5B" not in address[:-cut].replace("[", "%5B")


def test_the_store_keeps_to_its_time_and_its_size(monkeypatch):
    kept = store.Store()
    monkeypatch.setattr(store, "KEPT_BYTES", 25)
    first, second = kept.keep_text("a" * 10), kept.keep_text("b" * 10)
    assert kept.keep_text("a" * 10) == first  # an address that is still being written keeps its text alive
    third = kept.keep_text("c" * 10)
    with pytest.raises(sw.InputError, match="The value of edits= in this address is no longer stored"):
        kept.text(second, "edits")
    assert kept.text(first, "edits") == "a" * 10
    monkeypatch.setattr(store, "KEPT_HOURS", 0)
    with pytest.raises(sw.InputError, match="no longer stored"):
        kept.text(third, "edits")


def test_the_chooser_reads_only_its_folder(tmp_path):
    (folder := tmp_path / "open").mkdir()
    (folder / "linked").mkdir()
    secret = ldeo_file(tmp_path / "secret.bin")
    shutil.copy(secret, folder / "mine.bin")
    for link in ("link.bin", "linked/a.bin"):
        (folder / link).symlink_to(secret)
    visitor = chooser.Chooser(folder)
    for name in ("../secret.bin", str(secret), "link.bin", "linked", "absent.bin", "upload:.."):
        visitor.open(name)
        assert (visitor.explorer, bool(visitor.problem)) == (None, True)
    visitor.open("mine.bin", {"depth": "101", "logs": str(secret), "gain": "loud"})
    assert (visitor.explorer.depth, visitor.explorer.logs, visitor.explorer.gain) == (101, None, 0)
    assert "Gain cannot be 'loud'" in visitor.problem


def upload(steps):
    """Send the steps of an upload as the browser would, and return the chooser and its layout."""
    screen = Screen(chooser.Chooser(None))
    layout = screen.show(chooser.layout(screen))
    (ask,) = (model for model in layout.references() if "step" in getattr(model, "data", ()))
    for step, name, content, total in steps:
        message = {
            "step": step,
            "name": name,
            "content": base64.b64encode(content).decode(),
            "total": total,
            "serial": 0,
        }
        ask.data = {key: [value] for key, value in message.items()}
    return screen.state, layout


def test_an_upload_over_the_limit_is_refused_before_it_is_sent():
    _, layout = upload([("start", "", b"", limits.UPLOAD_BYTES + 1)])
    assert any("1,024 MB at most" in str(getattr(model, "text", "")) for model in layout.references())


@pytest.mark.parametrize("name", ["a.bin", "a.dlis"])
def test_an_upload_is_not_held_open(tmp_path, name):
    """Windows cannot delete a file that is open."""
    if name == "a.bin":
        (tmp_path / name).write_bytes(ldeo_bytes([1, 2], ramp(2)))
    else:
        dlis_file(tmp_path / name, {"PWF4": np.ones((3, 8, 64), "f4")}, axes=True)
    visitor, _ = upload(
        [("start", "", b"", 1), ("piece", name, (tmp_path / name).read_bytes(), 1), ("end", "", b"", 1)]
    )
    assert visitor.explorer.code().count(repr(name)) >= 2
    process = psutil.Process()
    held = [*process.open_files(), *getattr(process, "memory_maps", list)()]
    assert [file.path for file in held if file.path.endswith(f"upload/{name}")] == []
