"""The synthetic, the passes and the intervals, as the explorers' controls drive them."""

import numpy as np
import pytest
import xarray as xr

import sonicwidgets as sw
from sonicwidgets.panels.waveforms.interval_editor import IntervalEditor
from sonicwidgets.sonic.runs import join_runs

SHIFT = 0.6096  # m, four depths


@pytest.fixture(scope="module")
def data():
    main = sw.load("U1499B", simulated=True).isel(depth=slice(1000, 1200)).load()
    repeat = main.assign_coords(depth=main.depth - SHIFT).assign_attrs({"pass": "repeat"})
    return join_runs([main, repeat])


def named(explorer, name):
    return explorer.layout.select_one({"name": name})


def run_code(explorer, **variables):
    lines = [line for line in explorer.code().splitlines()[:-1] if not line.startswith("data = ")]
    exec("\n".join(lines), variables)
    return variables


def test_passes_are_matched_merged_and_tied(data, tmp_path):
    explorer = sw.explore(data, controls="Passes").panel
    assert not named(explorer, "passes track").visible and not named(explorer, "synthetic track").visible

    def offset():
        main, repeat = (named(explorer, f"{name} pass").data["depth"] for name in ("main", "repeat"))
        return np.nanmean(main) - np.nanmean(repeat)

    named(explorer, "compare").active = 1
    assert offset() == pytest.approx(SHIFT, abs=1e-3)
    named(explorer, "compare").active = 2
    assert offset() == pytest.approx(0, abs=0.05)
    named(explorer, "compare").active = 3
    assert "Vp repeats to 0 m/s" in named(explorer, "comparison").text
    explorer.controls = "Seismic"
    named(explorer, "frequency").value = 120
    assert named(explorer, "synthetic track").visible and "Gardner" in explorer._notes.text
    saved = sw.read_logs(sw.export(explorer.result, tmp_path / "merged.csv"))
    assert {"vp_repeatability", "twt", "trace"} <= set(saved) and saved.simulated
    xr.testing.assert_allclose(run_code(explorer, data=data)["synthetic"].trace, explorer.result.trace)


def test_the_passes_alone_are_scaled_to_the_zoom(data):
    explorer = sw.explore(data, compare="overlaid", only=["Passes track", "Passes"]).panel
    (column,) = explorer.tracks
    axis, top = column.track.figure.x_range, float(explorer.log.depth[80])
    whole = axis.end - axis.start
    explorer.interval = (top, top + 1)
    shown = explorer.log.vp.sel(depth=slice(top, top + 1)) / 1000
    assert axis.start < shown.min() and shown.max() < axis.end and axis.end - axis.start < whole


def test_an_interval_is_deleted_picked_again_and_undone(data):
    explorer = sw.explore(data, synthetic=True).panel
    editor, before = IntervalEditor(explorer), explorer.log.vp
    top = float(before.depth[80]) - 0.01
    explorer.interval = (top, top + 3)
    inside = ((before.depth >= top) & (before.depth <= top + 3)).values
    editor.delete()
    assert explorer.log.vp[inside].isnull().all()
    assert explorer.log.vp[~inside].equals(before[~inside]) and explorer.result.bridged[inside].all()
    for name, value in {"from": 1.6, "to": 5}.items():
        editor.layout.select_one({"name": f"interval {name}"}).value = value
    editor.repick()
    assert explorer.log.vp[inside].values == pytest.approx(before[inside].values, rel=0.02)
    explorer.undo()
    explorer.undo()
    assert explorer.log.vp.equals(before)


def test_the_well_log_explorer_shows_the_synthetic():
    depth = np.arange(0.05, 300, 0.1)
    logs = xr.Dataset({"DT": ("depth", np.where(depth < 150, 150.0, 100), {"units": "us/ft"})}, {"depth": depth})
    explorer = sw.explore(logs).panel
    assert "trace" not in explorer.log
    named(explorer, "frequency").value = 60
    drawn = named(explorer, "synthetic").data
    assert drawn["depth"][drawn["trace"].argmax()] == pytest.approx(150, abs=0.2)
    assert run_code(explorer, data=logs)["synthetic"].trace.equals(explorer.log.trace)
    assert named(sw.explore(logs.rename(DT="GR")).panel, "frequency") is None


@pytest.mark.parametrize(
    ("parts", "has_notes"),
    [({}, True), ({"only": ["GR", "Notes"]}, True), ({"only": "GR"}, False), ({"without": "Notes"}, False)],
)
def test_problems_can_be_read_without_the_notes(parts, has_notes):
    logs = xr.Dataset({"GR": ("depth", [10.0, 12])}, {"depth": [1.0, 2]}, {"problems": 'Row "3" is cut.\nNo unit.'})
    heading = sw.explore(logs, **parts).heading.text
    assert ("see Notes" in heading) == has_notes and 'title="Row &quot;3&quot; is cut.\nNo unit."' in heading


def test_refused_offsets_give_no_picks(data):
    explorer = sw.explore(data)
    explorer.offsets = (3, 0)
    explorer.radius = 0.2
    assert explorer.log is None and "offsets under Hole" in explorer.status.text
    explorer.offsets = None
    assert explorer.log.vp.count() > 0 and explorer.status.text == ""
