"""Figures, judged from the files that are written."""

import shutil
import subprocess
from xml.etree import ElementTree

import holoviews as hv
import matplotlib
import numpy as np
import pytest
import xarray as xr
from PIL import Image

import sonicwidgets as sw
from sonicwidgets.plots.printing import draw_figure
from tests.builders import plane_waves

RUN = plane_waves([(1, 300)], depths=66).assign_attrs(simulated=True)
PLOTS = {
    "plot_traces": lambda ship, log: RUN,
    "plot_variable_density": lambda ship, log: RUN,
    "plot_coherence": lambda ship, log: sw.coherence(RUN.isel(depth=0)),
    "plot_log": lambda ship, log: log,
    "plot_composite": lambda ship, log: log,
    "plot_profile": lambda ship, log: ship,
    "plot_track": lambda ship, log: ship,
}


def texts(plot, folder, **size):
    tree = ElementTree.parse(sw.export(plot, folder / "figure.svg", **size))
    return ["".join(text.itertext()) for text in tree.iterfind(".//{*}text")]


def pixels(plot, folder):
    with Image.open(sw.export(plot, folder / "figure.png", dpi=60)) as image:
        return np.asarray(image.convert("RGB"), int)


@pytest.mark.parametrize("name", [name for name in sw.__all__ if name.startswith("plot_")])
def test_every_plot_prints_in_one_column_with_one_mark(name, ship, log, tmp_path):
    plot = getattr(sw, name)(PLOTS[name](ship, log))
    assert sum("SIMULATED" in text for text in texts(plot, tmp_path, width="single")) == 1
    width = ElementTree.parse(tmp_path / "figure.svg").getroot().get("width")
    assert float(width.removesuffix("pt")) == pytest.approx(90 / 25.4 * 72)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
def test_a_pdf_has_its_size_its_text_and_no_type_3_font(ship, tmp_path):
    path = sw.export(sw.plot_track(ship), tmp_path / "map.pdf", width=127, height=76.2)
    text = subprocess.check_output(["pdftotext", path, "-"], encoding="utf-8")
    for words in ("178°E", "180°", "178°W", "Free-air anomaly (mGal)", "Data of the Institute.", "ETOPO1", " km"):
        assert words in text
    assert "360 x 216 pts" in subprocess.check_output(["pdfinfo", path], text=True)
    assert "Type 3" not in subprocess.check_output(["pdffonts", path], text=True)


def test_the_waveform_image_is_the_right_way_up(tmp_path):
    run = RUN.copy(deep=True)
    run["waveform"][:] = np.where(run.depth < 105, 1, -1)[:, None, None] * np.hanning(512)
    red, _, blue = pixels(sw.plot_variable_density(run).opts(colorbar=False), tmp_path).transpose(2, 0, 1)
    column = (red - blue)[:, red.shape[1] // 2]
    assert np.flatnonzero(column > 40).max() < np.flatnonzero(column < -40).min()


def test_the_mark_survives_a_new_title_and_covers_nothing(ship, log):
    plot = (sw.plot_track(ship).opts(title="Mine") + sw.plot_profile(ship) + sw.plot_log(log)).cols(1)
    figure = draw_figure(plot, 180)
    figure.draw_without_rendering()
    (mark,) = [text for text in figure.findobj(matplotlib.text.Text) if "SIMULATED" in text.get_text()]
    assert not any(mark.get_window_extent().overlaps(axes.get_tightbbox()) for axes in figure.axes)


def test_the_mark_names_what_is_simulated_among_real_data(ship, log, tmp_path):
    real = log.assign_attrs(simulated=False)
    assert not any("SIMULATED" in text for text in texts(sw.plot_log(real), tmp_path))
    assert "SIMULATED: waveforms" in texts(sw.plot_composite(real, waveforms=RUN), tmp_path)
    grid = xr.DataArray(np.eye(2), {"lat": [-61, -59], "lon": [178, 182]}, name="model", attrs={"simulated": True})
    track = sw.plot_track(ship.assign_attrs(simulated=False), relief=False)
    assert "SIMULATED: model" in texts(hv.Image(grid, ["lon", "lat"]) * track, tmp_path)


@pytest.mark.parametrize("side", ["bottom", "right"])
def test_two_colour_bars_do_not_overlap(ship, side):
    grid = hv.Image(np.eye(2), bounds=(178, -61, 182, -59)).opts(backend="bokeh", colorbar=True, colorbar_position=side)
    figure = draw_figure(grid * sw.plot_track(ship), 180)
    figure.draw_without_rendering()
    first, second = figure.axes[0].child_axes
    assert not first.bbox.overlaps(second.bbox)


def test_an_empty_profile_keeps_its_date(ship, tmp_path):
    assert "Time (UTC), from 20 Apr 2004" in texts(sw.plot_profile(ship, ship.faa * np.nan), tmp_path)


def test_the_users_layers_and_options_are_printed(log):
    layers = [hv.VLine(104), hv.HSpan(2100, 2200), hv.Text(102, 2800, "note"), hv.ErrorBars([(103, 2400, 100)])]
    plot = hv.Overlay([*sw.plot_log(log), *layers]).opts(backend="bokeh", invert_axes=True, xlim=(101, 106))
    (axes,) = draw_figure(plot, 180).axes
    assert axes.get_ylim() == (101, 106)
    assert list(axes.lines[1].get_ydata()) == [104, 104]
    assert axes.patches[0].get_x() == 2100
    assert axes.texts[0].get_position() == (2800, 102)
    assert axes.collections[0].get_segments()[0].tolist() == [[2300, 103], [2500, 103]]


def test_printing_leaves_matplotlib_and_holoviews_as_they_were(log, tmp_path):
    plot = sw.plot_log(log)
    with matplotlib.rc_context({"font.size": 30, "savefig.bbox": "tight"}):
        renderers = list(hv.Store.renderers)
        assert pixels(plot, tmp_path).shape[1] == int(180 / 25.4 * 60)
        assert matplotlib.rcParams["font.size"] == 30
        assert list(hv.Store.renderers) == renderers


@pytest.mark.parametrize(
    ("make", "name", "size", "message"),
    [
        (sw.plot_log, "a.jpg", {}, ".pdf or .svg or .png"),
        (sw.plot_log, "a.pdf", {"width": "singel"}, "Did you mean 'single'"),
        (sw.plot_log, "a.pdf", {"width": 3.5}, "mm"),
        (lambda log: log, "a.pdf", {}, "made from a plot"),
        (lambda log: sw.plot_log(log) * hv.Bars([("a", 1)]), "a.pdf", {}, "cannot draw a HoloViews Bars"),
    ],
)
def test_a_refused_figure_leaves_no_file(log, tmp_path, make, name, size, message):
    with pytest.raises(sw.InputError, match=message):
        sw.export(make(log), tmp_path / name, **size)
    assert list(tmp_path.iterdir()) == []


def test_other_spellings_of_bokehs_options_are_printed(log, tmp_path):
    boxes = hv.Rectangles([(101, 2000, 102, 2500, "#ff0000"), (103, 2000, 104, 2500, "#00ff00")], vdims="edge")
    dashed = hv.Curve([(100, 3000), (110, 2000)]).opts(line_dash="4 4")
    dot = hv.Scatter([(105, 2200)]).opts(marker="circle_cross")
    plot = (sw.plot_log(log) * boxes.opts(line_color="edge", line_width=8) * dashed * dot).opts(xaxis=False, yaxis=True)
    assert {"Depth (m)", "Velocity (m/s)"} & set(texts(plot, tmp_path)) == {"Velocity (m/s)"}
    assert {(255, 0, 0), (0, 255, 0)} <= set(map(tuple, pixels(plot, tmp_path).reshape(-1, 3).tolist()))
