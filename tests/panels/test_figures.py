"""Single figures, as a browser draws them."""

import numpy as np
import xarray as xr
from bokeh.models import Range1d

from devtools.browser import point, read, visit, wait_for
from sonicwidgets.panels.pages.writing import Page, save_page
from sonicwidgets.plots.depth_tracks import VelocityTrack
from sonicwidgets.plots.slowness import DispersionView
from sonicwidgets.plots.traces import TracesView


def address(figure, folder):
    return save_page(folder / "figure.html", lambda: Page(figure, {})).as_uri()


def test_hovering_on_a_pick_gives_the_depth_of_its_record(browser, tmp_path):
    curves = {"vp": [4000.0, 5000, 6000], "vs": [np.nan] * 3, "vp_flags": [0] * 3, "vs_flags": [0] * 3}
    log = xr.Dataset({name: ("depth", values) for name, values in curves.items()}, {"depth": [24.6, 25.2, 25.8]})
    track = VelocityTrack(Range1d(27, 24))
    track.show(log, "km/s")
    track.figure.name = "track"
    with visit(browser, address(track.figure, tmp_path)) as page:
        wait_for(page, "track", "Bokeh.index.find_one(m)?.has_finished()")
        page.mouse.move(*point(page, "track", 5, 25.4))
        tip = page.locator(".bk-tooltip-content", has_text="5.00").inner_text()
        assert "25.20 m" in tip


def test_a_dispersion_dot_can_be_read_from_above_it(browser, tmp_path):
    view = DispersionView()
    view.source.data = {"frequency": [1, 2], "value": [0.83, 0.76], "size": [4, 4]}
    view.figure.update(x_range=Range1d(0, 3), y_range=Range1d(0.5, 1))
    with visit(browser, address(view.figure, tmp_path)) as page:
        wait_for(page, "dispersion", "Bokeh.index.find_one(m)?.has_finished()")
        page.mouse.move(*point(page, "dispersion", 2, 0.8))
        assert "0.76" in page.locator(".bk-tooltip-content", has_text="2.00 kHz").inner_text()


def test_zoomed_traces_stay_off_the_axis(browser, tmp_path):
    view = TracesView()
    view.set_axes(np.arange(100.0), np.array([1, 2]))
    view.show(np.zeros((2, 100)), np.zeros((2, 100)))
    view.figure.x_range.update(start=40, end=60)

    def has_ink(left):
        canvas = "Bokeh.index.find_one(m).canvas_view.overlays.ctx"
        return f"{canvas}.getImageData({left}, 0, 20, 2000).data.some((level) => level > 0)"

    with visit(browser, address(view.figure, tmp_path)) as page:
        wait_for(page, "traces", f"Bokeh.index.find_one(m)?.has_finished() && !{has_ink(10)}")
        assert read(page, "traces", has_ink(300))
