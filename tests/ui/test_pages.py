"""Standalone pages, in Chromium and in Firefox."""

import re

import numpy as np
import pytest

import sonicwidgets as sw
from devtools.browser import MODEL, app, point, read, type_into, visit, wait_for, wait_for_depth
from devtools.firefox import RIGHT_ARROW, firefox, firefox_path
from sonicwidgets.cli import main
from sonicwidgets.ui.export import hole_page
from sonicwidgets.ui.views import tracks
from sonicwidgets.ui.views.tracks.layout import all_tracks

from ..builders import ldeo_file, plane_waves, text_file
from .screens import SLOWNESS, Shown, small_hole, words

MARKUP = "</script><!--<script><img src=x onerror=alert(1)>"
NEW_TRACK = """
from .base import TrackDefinition
from .well_log import curve_track

def draw(screen):
    return curve_track(screen, lambda: abs(screen.state.run.waveform).max(["receiver", "time"]).rename("Peak"), "run")

TRACK = TrackDefinition("peak", "Peak", 2.5, draw)
"""


def test_a_page_works_from_disk_and_keeps_markup_as_text(browser, tmp_path):
    hole = small_hole(name=MARKUP, simulated=True, credit="Recorded by <b>us</b>")
    run = hole["main/mono"].to_dataset()
    path = sw.explore(hole, depth=105, units="µs/m", interval=(102, 118)).save(tmp_path / "hole.html")
    with visit(browser, "about:blank") as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
        page.goto(path.as_uri())
        page.wait_for_selector("[data-ready]")
        assert (page.locator(".name").inner_text(), page.locator("img").count()) == (MARKUP, 0)
        assert page.locator(".badge").inner_text() == "SIMULATED"
        assert "Recorded by <b>us</b>" in page.locator("footer").inner_text()
        assert read(page, "depths", "[m.start, m.end]") == [118, 102]

        def best_slowness():
            image, shape, first, height = read(
                page, "coherence image", "[[...m.data.image[0]], m.data.image[0].shape, m.data.y[0], m.data.dh[0]]"
            )
            return first + (np.reshape(image, shape).sum(axis=1).argmax() + 0.5) * height / shape[0]

        def check(record):
            wait_for_depth(page, run.depth.values[record])
            traces = run.waveform.values[record]
            drawn = np.reshape(read(page, "traces data", "[...m.data.amplitude]"), (8, -1))[:, :-1]
            assert drawn == pytest.approx(traces / np.abs(traces).max(axis=1, keepdims=True), abs=0.01)
            assert float(words(read(page, "readout", "m.text")).split()[1]) == pytest.approx(SLOWNESS[record], abs=3)
            assert best_slowness() == pytest.approx(SLOWNESS[record], abs=10)

        check(10)
        type_into(page.locator("input[type=text]"), 117.6)
        check(35)
        page.mouse.click(*point(page, "velocity track", 350, 103))
        check(6)
        page.keyboard.press("ArrowDown")
        check(7)
        crest = (
            "m.data.image[0].indexOf(Math.max(...m.data.image[0].slice(0, 512)))"  # a quarter cycle after the arrival
        )
        for receiver in (8, 1):
            page.locator("select[name=receiver]").select_option(label=f"receiver {receiver}")
            wait_for(page, "waveforms image", f"Math.abs({crest} - {22.5 + 30 * float(run.offset[receiver - 1])}) < 3")
        page.locator("select[name=mode]").select_option(label="upper dipole")
        wait_for_depth(page, 110)
        assert best_slowness() == pytest.approx(900, abs=40)
        page.get_by_text("Play", exact=True).click()
        wait_for_depth(page, 119.5)
        assert (page.faults, requests) == ([], [path.as_uri()])


def test_a_new_track_is_one_file_and_appears_live_and_in_the_page(tmp_path, monkeypatch):
    (tmp_path / "peak.py").write_text(NEW_TRACK)
    monkeypatch.setattr(tracks, "__path__", [*tracks.__path__, str(tmp_path)])
    all_tracks.cache_clear()
    try:
        shown = Shown(small_hole(), only=["Peak"])
        assert shown["curve"].data["value"] == pytest.approx(0.93, abs=0.05)
        assert ">Peak" in shown.explorer.save(tmp_path / "a.html", (100, 102)).read_text("utf-8")
    finally:
        all_tracks.cache_clear()


def test_a_large_hole_is_thinned_to_fit_and_says_so(tmp_path, monkeypatch):
    explorer = sw.explore(plane_waves([(1, 300)], depths=400, noise=0.5).drop_vars("offset"))
    monkeypatch.setattr(hole_page, "MAX_BYTES", 2_800_000)
    with pytest.warns(sw.DataWarning, match=r"\d+ of 400 depths"):
        html = explorer.save(tmp_path / "a.html").read_text("utf-8")
    assert 2_400_000 < len(html.encode()) <= 2_800_000
    assert re.search(r"\d+ of 400 depths", html)
    monkeypatch.setattr(hole_page, "MAX_BYTES", 1_000_000)
    with pytest.raises(sw.InputError, match="shorter interval"):
        explorer.save(tmp_path / "a.html")


@pytest.mark.parametrize("receivers", [1, 8])
def test_share_writes_an_interval_of_a_hole_that_cannot_be_picked(browser, tmp_path, capsys, receivers):
    traces = np.random.default_rng(0).normal(size=(5, receivers, 64)).astype("f4")
    file, out = ldeo_file(tmp_path / "old.bin", traces=traces, tool=99), tmp_path / "old.html"
    assert main(["share", str(file), "--interval", "100.4,101.6", "-o", str(out)]) == 0
    assert "MB" in capsys.readouterr().out
    assert str(tmp_path) not in out.read_text("utf-8")
    with visit(browser, out.as_uri()) as page:
        page.wait_for_selector("[data-ready]")
        page.keyboard.press("ArrowRight")
        page.get_by_text("records at 101.50 m").wait_for()
        assert (read(page, "coordinate", "[...m.data.at]"), page.faults) == ([100.5, 101, 101.5], [])


def test_the_app_and_a_page_work_in_firefox(tmp_path):
    if firefox_path() is None:
        pytest.skip("no Firefox on PATH")
    file = ldeo_file(tmp_path / "a.bin", 100 + 0.5 * np.arange(40), small_hole()["main/mono"].waveform.values)
    page = sw.explore(file).save(tmp_path / "a.html")
    readout, track = f"{MODEL}('readout').text", f"Bokeh.index.find_one({MODEL}('waveforms track'))"
    with app(file) as server, firefox() as tab:
        for url in (server.url, page.as_uri()):
            tab.goto(url)
            tab.wait_for(f"{readout}.includes('coherence') && {MODEL}('waveforms image').data.image[0].length > 1")
            x = tab.evaluate(f"{track}.el.getBoundingClientRect().x + 50")
            tab.click(x, tab.evaluate(f"{track}.el.getBoundingClientRect().y + {track}.frame.y_scale.compute(103)"))
            tab.press(RIGHT_ARROW)
            tab.wait_for(f"{readout}.includes('103.50') && {readout}.includes('{1000 / SLOWNESS[7]:.2f}')")
            ink = f"Bokeh.index.find_one({MODEL}('traces')).canvas_view.overlays.ctx.getImageData(99, 0, 99, 300).data"
            tab.wait_for(f"{ink}.some((level) => level > 0)")
        assert tab.faults == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("what-if -o out.html", "cannot be shared"),
        ("logs.csv -o out.html", "cannot be shared"),
        ("old.bin -o out.csv", "End it with .html"),
        ("old.bin --interval 5,6 -o out.html", "within 100.00 to 102.00 m"),
        ("old.bin --interval 5 -o out.html", "two depths"),
        ("old.bin --pass repeat -o out.html", "no pass"),
        ("old.html -o old.html", "never overwritten"),
    ],
)
def test_share_refuses_plainly(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    text_file(tmp_path / "logs.csv", "depth,gr", "1,20", "2,30", "3,25")
    for name in ("old.bin", "old.html"):
        ldeo_file(tmp_path / name, tool=99)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert main(["share", *arguments.split()]) == 1
    assert words in capsys.readouterr().err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
