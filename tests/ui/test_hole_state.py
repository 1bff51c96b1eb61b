"""A hole's state in a plain script, and as the traits of its widgets."""

import asyncio
import contextlib
import gc
import os
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import holoviews as hv
import ipywidgets
import numpy as np
import panel as pn
import pytest
import xarray as xr
from bokeh.document import Document

import sonicwidgets as sw
from sonicwidgets.sonic.picking import velocity_log

from ..builders import ldeo_file, plane_waves, ramp
from .screens import SLOWNESS, run_code, small_hole


def test_a_state_needs_no_plotting_library():
    code = "import sys, sonicwidgets as sw; sw.HoleState, sw.CruiseState; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"bokeh", "panel", "holoviews", "ipywidgets", "numba"} & set(loaded)


def test_parameters_have_bounds_and_choices_and_drive_panel_and_holoviews():
    hole = sw.HoleState(small_hole(), depth=104.9)
    slider, menu = pn.widgets.FloatSlider.from_param(hole.param.depth), pn.widgets.Select.from_param(hole.param.mode)
    assert (slider.start, slider.value, slider.end, slider.step) == (99.75, 105, 119.75, 0.5)
    assert menu.values == ["mono", "udip"]
    text = pn.panel(pn.bind(lambda frame: f"{frame.depth.item()} m", hole.param.frame))
    curve = hv.DynamicMap(pn.bind(lambda frame: hv.Curve(frame.waveform[0]), hole.param.frame))
    text.get_root(Document())
    slider.value = 110.1
    assert (hole.depth, text._pane.object) == (110, "110.0 m")
    assert curve[()].dimension_values(1) == pytest.approx(hole.run.waveform.values[20, 0])
    assert hole.log.vp.values == pytest.approx(1e6 / SLOWNESS, rel=0.01)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"depth": 5000}, "from 100.00 to 119.50 m"),
        ({"dept": 105}, "Did you mean 'depth'"),
        ({"mode": "ldip"}, "Choose from mono"),
        ({"units": "kms"}, "Did you mean 'km/s'"),
        ({"gain": 6, "radius": 12}, "Give a number from"),
        ({"offsets": (3, 0)}, "do not fit"),
        ({"band": (60, 80)}, "kHz"),
        ({"drop_receivers": [9]}, "no receiver 9"),
        ({"corrections": [("main", 105, "vp", 2.5)]}, "m/s"),
    ],
)
def test_a_refused_change_leaves_everything_as_it_was(change, advice):
    hole, heard = sw.HoleState(small_hole()), []
    before = hole.settings
    hole.param.watch(heard.append, list(before))
    with pytest.raises(sw.InputError, match=advice):
        hole.update(**change)
    assert (hole.settings, heard) == (before, [])


def test_results_are_read_only():
    with pytest.raises(TypeError, match="read-only"):
        sw.HoleState(small_hole()).frame = None


def test_a_mode_can_be_set_before_anything_has_loaded():
    explorer = sw.explore("U1499B", simulated=True)
    explorer.mode = "udip"
    assert explorer.frame.attrs["mode"] == "udip"


def test_mode_and_pass_keep_the_depth_and_the_zoom(tmp_path):
    ldeo_file(tmp_path / "a_mono_main.bin")
    ldeo_file(tmp_path / "a_udip_main.bin", mode=2, dt=40)
    ldeo_file(tmp_path / "a_mono_rep.bin", [100.6, 101.1, 101.6])
    hole = sw.HoleState(tmp_path, depth=101.4, interval=(101, 102))
    np.testing.assert_array_equal(hole.frame.waveform, ramp()[3])
    hole.mode = "udip"
    assert (hole.depth, hole.frame.time[-1]) == (101.5, 63 * 40)
    hole.pass_ = "repeat"
    assert (hole.mode, hole.depth, hole.interval) == ("mono", 101.6, (101, 102))


def test_an_explorers_settings_are_traits():
    explorer, slider, seen = sw.explore(small_hole()), ipywidgets.FloatSlider(102, min=100, max=119), []
    explorer.observe(lambda change: seen.append(change.new), "depth")
    ipywidgets.link((slider, "value"), (explorer, "depth"))
    slider.value = 103.1
    sw.DepthSlider(explorer).value = 104
    assert (seen, slider.value, explorer.state.depth) == ([102, 103, 104], 104, 104)
    sw.ReceiverModeSelector(explorer.state).mode = "udip"
    assert (explorer.mode, explorer.depth) == ("udip", 110)
    grid = ipywidgets.GridspecLayout(1, 1)
    grid[0, 0] = explorer
    assert grid.get_state()["children"] == [f"IPY_MODEL_{explorer.model_id}"]
    explorer.close()


def test_nothing_given_to_an_explorer_is_ignored():
    with pytest.raises(sw.InputError, match="Did you mean 'gain'"):
        sw.explore(small_hole(), gian=3)
    with pytest.raises(sw.InputError, match="Did you mean 'depth'"):
        sw.explore(small_hole()).dept = 105
    with pytest.raises(sw.InputError, match="cannot be 'Map'"):
        sw.explore(small_hole(), only=["Velocity", "Map"])
    with pytest.warns(sw.DataWarning, match="colour cannot apply to sonic waveforms"):
        sw.explore(small_hole(), colour="depth")
    with pytest.warns(sw.DataWarning, match="Nothing was recorded at 5000 m"):
        assert sw.explore(small_hole(), depth=5000).depth == 119.5
    with pytest.raises(sw.InputError, match="needs a HoleState, not a Dataset"):
        sw.DepthSlider(plane_waves([(1, 400)]))


def test_a_lone_data_array_can_be_explored():
    run = plane_waves([(1, 400)], 9)
    assert sw.explore(run.waveform).log.vp.values == pytest.approx(2500, rel=0.01)


def test_an_explorer_that_was_never_shown_is_not_kept():
    state = weakref.ref(sw.explore(small_hole()).state)
    gc.collect()
    assert state() is None


@pytest.mark.parametrize("is_open", [False, True])
def test_the_code_gives_the_numbers_on_show(shared, is_open):
    data = sw.open_waveforms(shared / "fullwave")
    view = {"depth": 702, "mode": "udip", "band": (1, 3), "interval": (701, 705)}
    hole = sw.HoleState(data if is_open else shared / "fullwave", radius=0.13, flip_receivers=3, **view)
    hole.correct("vp", 2000)
    made = run_code(hole, data=data)
    xr.testing.assert_allclose(made["log"], hole.log)
    xr.testing.assert_allclose(made["frame"], hole.frame)
    (record,) = hole.records([hole.index])
    np.testing.assert_allclose(made["coherence"], record.block.coherence(hole.window)[0], atol=1e-3)


def write_hole(path, slowness):
    return ldeo_file(path, 4600 + np.arange(12), plane_waves([(1, slowness)], 12).waveform.values)


def scan_of(path, **settings):
    hole = sw.HoleState("U1499B", path=path, **settings)
    hole.wait_for("log")
    return hole.picks.scans["mono"]


def test_states_share_a_scan_only_while_the_file_and_the_settings_are_the_same(tmp_path):
    path = write_hole(tmp_path / "U1499B_mono_main.bin", 400)
    first = scan_of(path)
    assert scan_of(path, radius=0.2, corrections=[("main", 4600, "vp", 9000)]) is first
    for setting in ({"mute": 100}, {"fluid_speed": 1600}, {"offsets": (3, 0.2)}, {"depth_shift": 5}):
        assert scan_of(path, **setting) is not first
    assert sw.HoleState("U1499B", path=path).log.vp.values == pytest.approx(2500, rel=0.01)
    later = path.stat().st_mtime + 10
    os.utime(write_hole(path, 250), (later, later))
    assert sw.HoleState("U1499B", path=path).log.vp.values == pytest.approx(4000, rel=0.01)


@pytest.mark.parametrize(("gives_up", "scans"), [(False, 1), (True, 2)])
def test_a_state_waits_for_anothers_scan_and_takes_over_if_that_gives_up(monkeypatch, gives_up, scans):
    hole = sw.HoleState(small_hole())
    picker, scan_runs = hole._picker(hole), velocity_log.scan_runs
    started, waiting, calls = Event(), Event(), []

    def slow_scan(runs, fluid, progress, rules):
        calls.append(runs)
        if len(calls) == 1:
            progress(0.5)
            started.set()
            waiting.wait(60)
            if gives_up:
                raise KeyboardInterrupt
        return scan_runs(runs, fluid, False, rules)

    monkeypatch.setattr(velocity_log, "scan_runs", slow_scan)
    with ThreadPoolExecutor() as pool:
        pool.submit(picker.pick, "main", lambda fraction: None)
        started.wait(60)
        log, _ = picker.pick("main", lambda fraction: fraction == 0.5 and waiting.set())
    assert (len(calls), int(log.vp.count())) == (scans, len(SLOWNESS))


def test_closing_an_explorer_does_not_stop_the_picking_that_other_parts_wait_for():
    explorer = sw.explore(small_hole())
    with contextlib.closing(asyncio.new_event_loop()) as explorer.state.jobs.loop:
        explorer.state.start_work()
        explorer.close()
        np.testing.assert_allclose(explorer.state.log.vp, 1e6 / SLOWNESS, rtol=0.01)
