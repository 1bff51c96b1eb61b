import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.io.coast import land
from sonicwidgets.workflows.open_anything import open_source

from ..builders import ldeo_file, ramp


def test_names():
    with pytest.raises(sw.InputError, match="982B, U1499B, EW9907"):
        sw.load("983A")
    with pytest.raises(sw.InputError, match="main, downlog, repeat"):
        sw.load("U1499B", "second")
    for name in ("982B", "u1399b", "EW9907"):
        assert set(sw.catalogue(name).basis) <= {"documented", "second-hand", "assumed"}
    with pytest.raises(sw.InputError, match="real 982B is not here"):
        sw.load("982B", simulated=False)


def test_a_depth_shift_is_converted_or_refused():
    feet = xr.DataArray(10, attrs={"units": "ft"})
    assert sw.load("U1499B", "repeat", depth_shift=feet).depth[0] == pytest.approx(721 + 3.048)
    with pytest.raises(sw.InputError, match="depth shift cannot be nan"):
        sw.load("U1499B", "repeat", depth_shift=np.nan)


def test_a_path_is_not_ignored_for_simulated_data():
    with pytest.warns(sw.DataWarning, match="path cannot apply to simulated data"):
        assert sw.load("U1499B", "repeat", path="mine.bin", simulated=True).simulated


def test_982b(shared, tmp_path):
    hole, truth = sw.load("982B"), sw.truth("982B")
    assert hole.waveform.shape == (3347, 8, 500)
    assert hole.simulated
    assert hole.depth[0] == 82.5
    assert "problems" not in hole.attrs
    again = sw.open_waveforms(hole.source)
    assert again.simulated
    assert again.depth[0] == 1226
    assert Path(hole.source).stat().st_size == 53_581_392
    log = sw.slowness_log(hole, progress=False)
    error = abs(log.vp / truth.vp - 1)
    assert (error[~truth.spoiled] < 0.025).mean() > 0.95
    assert log.vs.isnull().all()
    assert (log.vp_flags[error > 0.05] > 0).all()
    assert (log.vp_flags[truth.spoiled] > 0).mean() > 0.5
    edges = np.arange(80, 601, 40)
    real = sw.read_logs(shared / "logs/982B.csv").vp.groupby_bins("depth", edges).median()
    assert_allclose(log.vp.groupby_bins("depth", edges).median(), 1000 * real, rtol=0.03)
    assert pd.read_csv(sw.export(log, tmp_path / "log.csv")).simulated.all()


def test_u1499b():
    logs, made_by_other_tests = {}, set(sw.cache_directory().glob("*/U1499B-downlog*"))
    for pass_, rows in (("main", 2426), ("repeat", 1058)):
        hole, truth = sw.load("U1499B", pass_, "all"), sw.truth("U1499B", pass_)
        assert hole[f"{pass_}/ldip"].waveform.shape == (rows, 8, 512)
        assert hole.attrs["simulated"]
        log = logs[pass_] = sw.slowness_log(hole, radius=0.125, progress=False)
        for curve in ("vp", "vs"):
            assert (abs(log[curve] / truth[curve] - 1)[~truth.cased] < 0.025).mean() > 0.98
        assert log.vp[truth.cased].isnull().all()
    assert abs(sw.match_passes(logs["main"], logs["repeat"]).depth_shift - 0.46) < 0.05
    ring = sw.coherence(sw.load("U1499B").isel(depth=3)).sel(time=slice(600, 1000)).mean("time")
    assert abs(0.3048 * ring.idxmax() - 57) < 2
    assert set(sw.cache_directory().glob("*/U1499B-downlog*")) == made_by_other_tests


def test_ew9907():
    cruise, truth = sw.load("EW9907"), sw.truth("EW9907")
    error = cruise.faa - truth.faa - truth.dc_shift - truth.meter_drift
    assert cruise.simulated
    assert error.count() > 13_000
    assert np.sqrt((error**2).mean()) < 0.2
    assert abs(error).max() < 1
    assert cruise.faa.sel(time=slice("1999-06-28 04:10", None)).isnull().all()
    assert "No gravity tie" in cruise.assumed
    assert set(cruise.nav_source.sel(time=slice("1999-07-14 00:01", "1999-07-14 23:59")).values) == {"gp2"}
    gaps = sw.find_gaps(sw.load("EW9907", stream="all")).to_dataframe()
    found = {(gap.stream, f"{gap.start:%j:%H:%M:%S}", f"{gap.end:%j:%H:%M:%S}") for gap in gaps.itertuples()}
    assert [len(gaps[gaps.stream == name]) for name in ("gp1", "hb", "vc", "fu")] == [5, 5, 1, 0]
    assert {
        ("gp1", "171:10:11:10", "171:10:26:11"),
        ("hb", "173:23:49:52", "174:00:40:15"),
        ("sh2", "178:20:45:07", "190:13:43:38"),
    } < found
    status = sw.shot_status(shots := sw.load("EW9907", stream="ts"))
    assert (status.first_shot[0], status.last_shot[-1]) == (4, 855)
    assert any(status.missing.values)
    assert shots.time[-1] == np.datetime64("1999-07-18T09:44:42.588")
    meter = sw.read_underway(sw.load("EW9907", stream="vc").source.splitlines()[2])
    assert meter.simulated
    assert 9000 < sw.counts_to_mgal(meter).std() < 17_000


def test_the_simulated_ship_stays_off_the_land():
    truth = sw.truth("EW9907").isel(time=slice(None, None, 3))
    x, y = truth.lon.values[:, None], truth.lat.values[:, None]
    x, y = np.r_[x, [[138.73]]], np.r_[y, [[35.36]]]  # and Mount Fuji, to show that the test can tell
    ashore = np.zeros(len(x), bool)
    for outline in land(133, 140.5, 32, 36):
        (x0, y0), (x1, y1) = outline.T, np.roll(outline, 1, 0).T
        ashore |= (((y0 > y) != (y1 > y)) & (((x - x0) * (y1 - y0) < (y - y0) * (x1 - x0)) == (y1 > y0))).sum(
            1
        ) % 2 == 1
    assert list(np.flatnonzero(ashore)) == [len(x) - 1]


def test_real_files_take_over(tmp_path, monkeypatch, shared):
    monkeypatch.setenv("SONICWIDGETS_DATA", str(tmp_path))
    ldeo_file(tmp_path / "982B-m.bin", 1300 + np.arange(5), ramp(5, 8, 500), tool=6)
    ldeo_file(tmp_path / "367-U1399B_mono_main.bin")
    ldeo_file(tmp_path / "367-U1499B_udip_main.bin", mode=2)
    shutil.copytree(shared / "voyage/raw", tmp_path / "ew9907")
    hole = sw.load("982B")
    assert not hole.simulated
    assert hole.depth[0] == 156.5
    assert "depths 5, not 3347" in hole.problems
    assert set(sw.load("U1499B", mode="all")["main"].children) == {"mono", "udip"}
    with pytest.raises(sw.InputError, match="has no repeat"):
        sw.load("U1499B", "rep")
    cruise = sw.load("EW9907")
    assert not cruise.simulated
    assert cruise.sizes["time"] == 360
    assert "has no stream hb" in cruise.problems
    elsewhere = ldeo_file(tmp_path / "mine.dat", 1400 + np.arange(5))
    assert sw.explore("982B", path=elsewhere).run.depth[0] == 256.5
    (tmp_path / "982B-m.bin").write_bytes(b"")
    with pytest.raises(sw.InputError, match="empty"):
        sw.load("982B")


def test_the_cache_survives_a_kill_a_race_and_damage(tmp_path, monkeypatch):
    usual = sw.load("U1499B", "repeat").waveform.values
    monkeypatch.setenv("SONICWIDGETS_CACHE", str(tmp_path))
    command = [sys.executable, "-c", "import sonicwidgets as sw; sw.load('U1499B', 'repeat')"]
    with subprocess.Popen(command) as victim:
        while victim.poll() is None and not list(tmp_path.glob("*/.filling-*")):
            time.sleep(0.005)
        victim.kill()
    assert not list(tmp_path.glob("*/U1499B*"))
    assert [racer.wait() for racer in [subprocess.Popen(command) for _ in range(2)]] == [0, 0]
    (file,) = tmp_path.glob("*/U1499B*/*")
    assert (sw.open_waveforms(file).waveform.values == usual).all()
    file.write_bytes(file.read_bytes()[:50_000])
    assert (sw.load("U1499B", "repeat").waveform.values == usual).all()


@pytest.mark.parametrize("mode", ["mono", "udip", "ldip"])
def test_the_model_against_the_independent_simulation(shared, mode):
    theirs, truth = (
        sw.open_waveforms(shared / f"fullwave/layers_{mode}.bin"),
        pd.read_csv(shared / "fullwave/truth.csv"),
    )
    for row in range(0, 80, 8):
        frames = (
            sw.simulate(sw.Borehole(*truth.loc[row, ["vp", "vs", "density"]]), mode, noise=3e-4),
            theirs.isel(depth=row),
        )
        assert np.corrcoef(*(frame.waveform.values.ravel() for frame in frames))[0, 1] > 0.98
        curve = "vp" if mode == "mono" else "vs_uncorrected"
        assert_allclose(*(sw.slowness_log(frame)[curve] for frame in frames), rtol=0.015)
        ours, wanted = (sw.dispersion(frame) for frame in frames)
        assert abs(ours.slowness / wanted.slowness - 1).where(wanted.amplitude > 0.3).median() < 0.005


def test_the_shear_head_wave_vanishes_in_slow_rock():
    panel = sw.explore("what-if", vp=3200, vs=1900)
    assert abs(sw.slowness_log(panel.frame).vs / 1900 - 1) < 0.03
    panel.vs = 1300
    assert sw.coherence(panel.frame).sel(slowness=1e6 / 1300, method="nearest").sel(time=slice(2000, 2500)).max() < 0.7
    assert sw.slowness_log(panel.frame).vs.isnull()
    panel.vp = 1600
    assert panel.vs == 1100


def test_a_path_may_be_a_glob(tmp_path):
    ldeo_file(tmp_path / "982B-m.bin")
    with pytest.warns(sw.DataWarning, match="differs from the catalogue"):
        assert not sw.load("982B", path=tmp_path.glob("*.bin")).simulated
    assert "waveform" in open_source(tmp_path.glob("*.bin"))


def test_the_catalogues_units_do_not_replace_those_of_the_users_file(tmp_path):
    (tmp_path / "mine.csv").write_text("depth,vp (m/s)\n100,1700\n101,1710\n")
    assert sw.load("982B-logs", path=tmp_path / "mine.csv").vp.units == "m/s"
