import base64
import json
import re
import zlib

import numpy as np
import pytest

import sonicwidgets as sw
from devtools.browser import point, read, visit
from sonicwidgets.cli import main
from sonicwidgets.panels.pages.writing import page_bytes
from sonicwidgets.panels.waveforms.page.hole_page import HoleView, _cells, hole_page
from sonicwidgets.sonic.runs import join_runs

from ..builders import ldeo_file, plane_waves, text_file

SLOWNESS = np.linspace(300, 420, 40)  # µs/m
MARKUP = "</script><!--<script><img src=x onerror=alert(1)>"


def hole(**attrs):
    run = plane_waves([(1, SLOWNESS)], depths=len(SLOWNESS))
    return run.assign_coords(depth=100 + 0.5 * np.arange(len(SLOWNESS))).assign_attrs(attrs)


def contents(html):
    first = re.search(r'class="block">([^<]*)<', html)[1]
    return json.loads(zlib.decompress(base64.b64decode(first)))


def test_a_page_works_from_disk_and_keeps_markup_as_text(browser, tmp_path):
    run = hole(name=MARKUP, simulated=True, credit="Recorded by <b>us</b>")
    dipole = plane_waves([(1, 900)], depths=20, dt=40.0, khz=2.0, mode="udip")
    dipole = dipole.assign_coords(depth=run.depth.values[20:]).assign_attrs(name=MARKUP)
    path = sw.explore(join_runs([run, dipole]), depth=105, units="µs/m").save(tmp_path / "hole.html")
    with visit(browser, "about:blank") as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        assert page.locator(".name").inner_text() == MARKUP and page.locator("img").count() == 0
        assert page.locator(".badge").inner_text() == "SIMULATED"
        assert "Recorded by <b>us</b>" in page.locator("footer").inner_text()

        def shown(mode, depth):
            """The readout, the wiggles, and the slowness of the map's best row, once this depth is on show."""
            views = f"Bokeh.documents[0].get_model_by_name('page start').args.views.{mode}"
            page.wait_for_function(f"() => {views}.readout.text.startsWith('{depth:.2f} m')")
            text, y, image, shape, first, height = page.evaluate(
                f"""() => {{ const view = {views}, map = view.map.data
                return [view.readout.text, [...view.wiggles.data.y], [...map.image[0]], map.image[0].shape, map.y[0], map.dh[0]] }}"""
            )
            best = np.reshape(image, shape).sum(axis=1).argmax()
            return text, np.reshape(y, (8, -1))[:, :-1], first + (best + 0.5) * height / shape[0]

        def check(record):
            text, wiggles, slowness = shown("mono", run.depth.values[record])
            traces = run.waveform.values[record]
            expected = np.arange(1, 9)[:, None] + 0.6 * traces / np.abs(traces).max(axis=1, keepdims=True)
            assert wiggles == pytest.approx(expected, abs=0.006)
            assert float(re.search(r"P (\d+) µs/m", text)[1]) == pytest.approx(SLOWNESS[record], abs=3)
            assert slowness == pytest.approx(SLOWNESS[record], abs=10)

        check(10)
        page.locator("input[type=text]").fill("117.6")
        page.keyboard.press("Enter")
        check(35)
        track = "Bokeh.documents[0].get_model_by_name('page start').args.tracks[0]"
        page.evaluate(f"() => {{ {track}.name = 'track' }}")
        page.mouse.click(*point(page, "track", 3, 103))
        check(6)
        page.keyboard.press("ArrowDown")
        check(7)
        page.locator("select[name=modes]").select_option(label="upper dipole")
        assert shown("udip", 110)[2] == pytest.approx(900, abs=40)
        page.get_by_text("Play", exact=True).click()
        page.wait_for_function("() => Bokeh.documents[0].get_model_by_name('slider').value === 19")
        assert read(page, "slider", "m.end") == 19
        assert (page.faults, requests) == ([], [path.as_uri()])


def test_a_large_hole_is_thinned_to_fit_and_says_so():
    run = plane_waves([(1, 300)], depths=400, noise=0.5)
    opening, most = float(run.depth[201]), 2_500_000
    page = hole_page({"mono": run}, None, {}, HoleView(depth=opening), most_bytes=most)
    html = page_bytes(page)
    stored = contents(html.decode())
    depths = stored["modes"]["mono"]["depths"]
    assert 0.95 * most < len(html) <= most and len(depths) < 400
    assert f"{len(depths)} of 400 depths" in html.decode() and stored["depth"] == opening in depths
    assert (depths[0], depths[-1]) == (run.depth[0], run.depth[-1])
    with pytest.raises(sw.InputError, match="shorter interval"):
        hole_page({"mono": run}, None, {}, HoleView(), most_bytes=1_000_000)


def test_thinning_does_not_paint_over_a_gap():
    tops, bottoms = _cells(np.array([1.0, 2, 3, 4, 20, 21, 22, 23]), np.array([0, 2, 7]))
    assert (tops.tolist(), bottoms.tolist()) == ([0.5, 2.5, 20.5], [2.5, 4.5, 23.5])


def test_a_page_has_the_picks_that_the_explorer_is_still_waiting_for(tmp_path):
    explorer = sw.explore(hole())
    explorer.jobs.close()  # as in a notebook's cell, where no job comes back until the cell ends
    explorer.fluid_speed = 1500
    assert explorer.log is None
    readouts = contents(explorer.save(tmp_path / "hole.html").read_text("utf-8"))["modes"]["mono"]["readouts"]
    assert [1000 / float(re.search(r"P (\S+) km/s", text)[1]) for text in readouts] == pytest.approx(SLOWNESS, abs=3)


@pytest.mark.parametrize("receivers", [1, 8])
def test_share_writes_an_interval_of_a_hole_that_cannot_be_picked(tmp_path, capsys, receivers):
    traces = np.random.default_rng(0).normal(size=(5, receivers, 64)).astype("f4")
    file, out = ldeo_file(tmp_path / "old.bin", traces=traces, tool=99), tmp_path / "old.html"
    assert main(["share", str(file), "--interval", "100.4,101.6", "-o", str(out)]) == 0
    html = out.read_text("utf-8")
    assert contents(html)["modes"]["mono"]["readouts"] == ["100.50 m", "101.00 m", "101.50 m"]
    assert "There are no velocities" in html and str(tmp_path) not in html and "MB" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("what-if -o out.html", "has no page"),
        ("logs.csv -o out.html", "has no page"),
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
