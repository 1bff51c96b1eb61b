"""The controls of the hole's and the well logs' explorers, worked with no browser."""

import asyncio
import contextlib

import numpy as np
import pytest
import xarray as xr
from bokeh import models as bk

import sonicwidgets as sw
from sonicwidgets.sonic.runs import join_runs
from sonicwidgets.ui.state.picks import borehole_at
from sonicwidgets.ui.widgets import basic

from ..builders import ldeo_file, plane_waves, ramp
from .screens import SLOWNESS, Shown, run_code, small_hole, words

SHIFT = 0.6096  # m, four depths


@pytest.fixture(scope="module")
def passes():
    main = sw.load("U1499B", simulated=True).isel(depth=slice(1000, 1200)).load()
    repeat = main.assign_coords(depth=main.depth - SHIFT).assign_attrs({"pass": "repeat"})
    return join_runs([main, repeat])


def test_a_refused_value_goes_back_with_a_message_in_the_users_units():
    shown = Shown(small_hole(), radius=0.15, controls="Hole", units="µs/ft")
    shown["radius"].value = "15"
    assert (shown["radius"].value, shown.state.radius) == ("0.15", 0.15)
    assert "cannot be 15" in shown.messages
    shown.press("Correct a pick")
    shown["new pick"].value = "2"
    shown.press("Set this pick")
    assert "2 µs/ft is impossible" in shown.messages
    shown["new pick"].value = "100"
    shown.press("Set this pick")
    assert (shown.messages, shown.state.log.vp.sel(depth=shown.state.depth)) == ("", pytest.approx(3048))
    assert "P 100.0 µs/ft edited" in words(shown["readout"].text)


def test_the_spacing_can_be_changed_alone_after_a_reload():
    shown = Shown(small_hole(), offsets=(3, 0.1524), controls="Hole", depth=100)
    assert (shown["first offset"].value, shown["spacing"].value) == ("3", "0.1524")
    shown["spacing"].value = "0.18"
    assert shown.state.offsets == (3, 0.18)
    assert shown.state.log.vp[0] == pytest.approx(1e6 / SLOWNESS[0] * 0.18 / 0.1524, rel=0.01)


def test_offsets_can_be_supplied_one_box_at_a_time(tmp_path):
    path = ldeo_file(tmp_path / "a.bin", traces=plane_waves([(1, 400)], 5).waveform.values, tool=99)
    shown = Shown(path, controls="Hole")
    assert "offsets are unknown" in shown["readout"].text
    shown["first offset"].value = "2,7432"
    assert (shown.state.log, shown["first offset"].value) == (None, "2,7432")
    shown["spacing"].value = "0.1524"
    assert "Vp 2.50" in words(shown["readout"].text)


def test_a_typed_depth_is_never_changed_in_silence():
    run = plane_waves([(1, 400)], 40)
    shown = Shown(run.assign_coords(depth=np.r_[100:120, 150:170].astype(float)), interval=(100, 110))
    shown.type_depth("160 m")
    assert (shown.state.depth, shown.state.interval, shown.messages) == (160, (155, 165), "")
    for text, message in (
        ("5000", "from 100.00 to 169.00 m"),
        ("deep", "not a depth"),
        ("140", "nearest record is at 150"),
    ):
        shown.type_depth(text)
        assert message in shown.messages
    assert shown.state.depth == 150


def test_a_zoom_is_part_of_the_state():
    shown = Shown(small_hole())
    shown.zoom("velocity track", y=(108, 104))
    shown.zoom("traces", x=(500, 2500))
    assert (shown.state.interval, shown.state.time_interval) == ((104, 108), (500, 2500))
    assert shown["waveforms image"].data["dh"] == [pytest.approx(4)]
    again = Shown(small_hole(), **shown.state.view_state())
    assert (again["depths"].start, again["depths"].end, again["traces"].x_range.end) == (108, 104, 2500)
    shown.zoom("velocity track", y=(119.75, 99.75))
    assert shown.state.interval is None


def test_the_casing_ends_where_it_should_whatever_the_opening_zoom():
    shown = Shown(sw.load("U1499B", simulated=True).thin(depth=20), interval=(886, 934), only="Rock")
    rock = shown["rock"].data
    assert rock["bottom"][rock["about"].index("Steel casing")] == 651


def test_a_click_near_a_peak_snaps_to_it():
    shown = Shown(small_hole(), depth=100, controls="Picks")
    shown.click("coherence", 200 + 2.7432 * SLOWNESS[0], SLOWNESS[0] + 30)
    assert float(shown["new pick"].value) == pytest.approx(1000 / SLOWNESS[0], rel=0.005)


def test_an_interval_is_deleted_picked_again_and_undone(passes):
    shown = Shown(passes, synthetic=True, controls="Interval")
    hole, before = shown.state, shown.state.log.vp
    top = float(before.depth[80]) - 0.01
    hole.interval = (top, top + 3)
    inside = ((before.depth >= top) & (before.depth <= top + 3)).values
    shown["interval from"].value, shown["interval to"].value = "9", "11"
    shown.press("Pick again")
    assert "No arrival was found" in shown.messages
    assert hole.corrections == ()
    shown.press("Delete these picks")
    np.testing.assert_array_equal(hole.log.vp, before.where(~inside))
    assert hole.result.bridged[inside].all()
    shown["interval from"].value, shown["interval to"].value = "1.6", "5"
    shown.press("Pick again")
    assert hole.log.vp[inside].values == pytest.approx(before[inside].values, rel=0.02)
    assert hole.has_unsaved_work
    shown.press("Undo")
    shown.press("Undo")
    assert hole.log.vp.equals(before)


def test_passes_are_matched_merged_and_tied(passes, tmp_path):
    shown = Shown(passes, controls="Passes")

    def offset():
        main, repeat = (shown[f"{name} pass"].data["depth"] for name in ("main", "repeat"))
        return np.nanmean(main) - np.nanmean(repeat)

    shown["compare"].value = "overlaid"
    assert offset() == pytest.approx(SHIFT, abs=1e-3)
    shown["compare"].value = "matched"
    assert offset() == pytest.approx(0, abs=0.05)
    shown["compare"].value = "merged"
    assert "Vp repeats to 0 m/s" in shown["comparison"].text
    shown.state.update(controls="Seismic", view="Notes")
    shown["frequency"].value = 120
    assert "Gardner" in shown["Notes"].text
    saved = sw.read_logs(sw.export(shown.state.result, tmp_path / "merged.csv"))
    assert {"vp_repeatability", "twt", "trace"} <= set(saved)
    assert saved.simulated
    xr.testing.assert_allclose(run_code(shown.state, data=passes)["synthetic"].trace, shown.state.result.trace)


def test_a_faulty_receiver_is_shown_and_can_be_dropped():
    run = plane_waves([(1, 400)], 40)
    run["waveform"].loc[{"receiver": 4}] *= -1
    shown = Shown(run, controls="Receivers")
    assert "reversed polarity, repaired" in shown["receiver table"].text
    assert shown["coherence image"].data["image"][0].max() >= 99  # 56 % with the receiver left as it is
    shown["drop_receivers"].value = "4, 7"
    assert shown["receiver table"].text.count("left out by the user") == 2
    assert "Vp 2.50" in words(shown["readout"].text)


def test_a_file_that_is_cut_while_it_is_open_leaves_the_explorer_usable(tmp_path):
    path = ldeo_file(tmp_path / "a.bin")
    shown = Shown(path)
    path.write_bytes(path.read_bytes()[:7000])
    shown.type_depth(102)
    assert "a.bin was moved or truncated" in shown.messages
    shown.type_depth(100)
    np.testing.assert_array_equal(shown.state.frame.waveform, ramp()[0])


@pytest.mark.parametrize("receivers", [1, 8])
def test_one_depth_with_no_signal_can_be_drawn_with_every_tool(tmp_path, receivers):
    shown = Shown(ldeo_file(tmp_path / "a.bin", [7], np.full((1, receivers, 64), np.nan)))
    for name in ("view", "controls"):
        for choice in shown.state.param[name].objects:
            shown.state.update(**{name: choice})
    assert any("at 7.00 m" in block.text for block in shown.layout.select({"type": bk.Div}))


def test_parts_can_be_left_out():
    whole, part = Shown(small_hole()), Shown(small_hole(), only="Velocity")
    assert {plot.name for plot in part.layout.select({"type": bk.Plot})} == {
        "depth axis",
        "velocity track",
        "traces",
        None,
    }
    assert part.layout.children[1].height < whole.layout.children[1].height
    rest = Shown(small_hole(), without=("Velocity", "Coherence track", "Coherence", "Picks"), controls="Picks")
    assert (rest["velocity track"], rest.state.view, rest.state.controls) == (None, "Spectrum", "Display")


def test_a_vendors_curve_is_drawn_and_named_only_if_the_file_has_one():
    run = plane_waves([(1, 400)], 3)
    for data, has_curve in ((run.assign(vendor_vp=("depth", [2540, np.nan, 3048])), True), (run, False)):
        shown = Shown(data, only="Velocity")
        assert any("vendor" in block.text for block in shown.layout.select({"type": bk.Div})) == has_curve
        assert (shown["velocity track"].x_range.end > 3.048) == has_curve


def test_the_model_curve_has_the_hole_of_the_fit(shared):
    state = sw.HoleState(shared / "fullwave", mode="udip")
    row = state.log.dropna("depth", subset=["fitted_radius"]).isel(depth=0)
    hole = borehole_at(float(row.depth), state.borehole, state.picks)
    assert (hole.radius, hole.vs, hole.tool_radius) == (row.fitted_radius, row.vs, state.log.attrs["tool_radius"])


def test_well_logs_have_a_synthetic_if_they_have_a_velocity():
    depth = np.arange(0.05, 300, 0.1)
    logs = xr.Dataset({"DT": ("depth", np.where(depth < 150, 150.0, 100), {"units": "us/ft"})}, {"depth": depth})
    shown = Shown(logs, controls="Seismic")
    assert "trace" not in shown.state.log
    shown["frequency"].value = 60
    drawn = shown["synthetic data"].data
    assert drawn["depth"][drawn["trace"].argmax()] == pytest.approx(150, abs=0.2)
    assert run_code(shown.state, data=logs)["synthetic"].trace.equals(shown.state.log.trace)
    assert Shown(logs.rename(DT="GR"), controls="Seismic")["frequency"] is None
    with pytest.raises(sw.InputError, match="no curve to show"):
        sw.explore(logs, only="Notes")


@pytest.mark.parametrize(("parts", "has_notes"), [({}, True), ({"only": "GR"}, False), ({"without": "Notes"}, False)])
def test_problems_can_be_read_without_the_notes(parts, has_notes):
    logs = xr.Dataset({"GR": ("depth", [10.0, 12])}, {"depth": [1.0, 2]}, {"problems": 'Row "3" is cut.'})
    heading = Shown(logs, **parts)["heading"].text
    assert ("see Notes" in heading) == has_notes
    assert 'title="Row &quot;3&quot; is cut."' in heading


def test_a_slider_can_return_to_where_it_was_last_released():
    slider, heard = basic.slider("", (0, 900), 30), []
    slider.value = 480
    slider.on_change("value_throttled", lambda attr, old, new: heard.append(new))
    for attribute in ("value", "value_throttled"):  # as the browser does
        slider.set_from_json(attribute, 0)
    assert heard == [0]


@pytest.mark.parametrize(
    ("track", "advice"),
    [
        ("velocty", "Did you mean 'velocity'"),
        ("rock", "no data for a rock track"),
        ([1, 2], "A track must be a DataArray on depth.*not a list"),
    ],
)
def test_a_wrong_track_is_refused_at_once(track, advice):
    with pytest.raises(sw.InputError, match=advice):
        sw.DepthTracks(sw.HoleState(small_hole()), [track])


def test_a_users_curve_in_feet_is_drawn_in_metres():
    depth = xr.DataArray([350.0, 340, 330], dims="depth", attrs={"units": "ft"})
    curve = xr.DataArray([1, 2, 3], {"depth": depth}, name="mine")
    root = sw.DepthTracks(sw.HoleState(small_hole()), [curve]).__panel__().get_root()
    drawn = root.select_one({"name": "curve"}).data
    assert (drawn["depth"], drawn["value"]) == (pytest.approx([100.584, 103.632, 106.68]), pytest.approx([3, 2, 1]))


def test_a_correction_made_while_a_save_is_under_way_is_not_counted_as_saved():
    shown = Shown(small_hole(), controls="Picks")
    shown.state.correct("vp", 2500)
    with contextlib.closing(asyncio.new_event_loop()) as shown.state.jobs.loop:
        shown.press("Save corrections")
        shown.state.correct("vs", 1500)
        shown.state.jobs.wait(f"Save corrections {id(shown.screen)}")
        assert shown.state.has_unsaved_work
        shown.state.undo()
        assert not shown.state.has_unsaved_work
