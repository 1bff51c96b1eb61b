from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sonicwidgets as sw
from sonicwidgets.sonic.passes.merging import align_passes, merge_passes
from sonicwidgets.sonic.picking.corrections import delete_interval, repick_interval

from ..builders import plane_waves

Flag = sw.PickFlag
DEPTH = 100 + 0.1524 * np.arange(2000)
ALONG = np.linspace(0, 1, len(DEPTH))
REAL = Path(__file__).parents[3] / "shared/data/logs/982B.csv"


def rock(depth):
    """Sharp beds about a metre thick, of 2000, 2300 or 2600 m/s."""
    random = np.random.default_rng(1)
    tops = np.cumsum(random.uniform(0.5, 2, 600))
    return random.choice([2000.0, 2300.0, 2600.0], 601)[np.searchsorted(tops, depth)]


def a_pass(name, depth=DEPTH, shift=0.0, noise=10.0, speed=rock, **attrs):
    """A log whose depths need ``shift`` added."""
    random, ones = np.random.default_rng(list(name.encode())), np.ones(len(depth))
    columns = {"vs_source": ones.astype("i1")}
    for curve, ratio in (("vp", 1), ("vs", 0.5), ("vst", np.nan)):
        columns[curve] = ratio * (speed(depth + shift) + random.normal(0, noise, len(depth)))
        columns |= {f"{curve}_uncertainty": ratio * noise * ones, f"{curve}_coherence": 0.9 * ones}
        columns[f"{curve}_flags"] = (ones * (Flag.NOT_RECORDED if curve == "vst" else 0)).astype("i2")
    log = xr.Dataset({key: ("depth", values) for key, values in columns.items()}, {"depth": depth})
    return log.assign_attrs({"pass": name, **attrs})


@pytest.mark.parametrize("shift", [0.5 + 0 * ALONG, 1.5 * ALONG - 0.4, 0.6 * np.sin(2 * np.pi * ALONG)])
def test_a_known_stretch_is_found_through_noise_gaps_and_spikes(shift):
    other = a_pass("repeat", shift=shift, noise=60)
    other.vp[600:720], other.vp[::17], other.vp[5::201] = np.nan, np.nan, 5000
    match = sw.match_passes(a_pass("main", noise=60), other.isel(depth=slice(None, None, -1)), stretch=True)
    assert np.abs(match.depth_shift.values[::-1] - shift).max() < 0.15
    assert match.repeatability < match.unshifted


@pytest.mark.skipif(not REAL.exists(), reason="needs the shared files")
def test_a_stretch_of_the_real_982b_log():
    table = pd.read_csv(REAL)
    depth = table.depth.values
    shift = 0.3 + 0.6 * np.sin((depth - depth[0]) / 90)

    def real(at):
        return 1000 * np.interp(at, depth, table.vp, np.nan, np.nan)

    match = sw.match_passes(a_pass("main", depth, speed=real), a_pass("repeat", depth, shift, speed=real), stretch=True)
    assert np.abs(match.depth_shift - shift).max() < 0.15


def test_no_stretch_is_invented_where_there_is_no_detail():
    def half(depth):
        return np.where(depth < 250, rock(depth), 2300)

    match = sw.match_passes(a_pass("main", speed=half), a_pass("repeat", shift=0.5, speed=half), stretch=True)
    assert np.ptp(match.depth_shift.values) < 0.01
    assert "carried over" in match.attrs["assumed"]
    assert match.supported[DEPTH < 245].all()
    assert not match.supported[DEPTH > 280].any()
    with pytest.warns(UserWarning, match="too little detail"):
        short = sw.match_passes(a_pass("main"), a_pass("repeat", DEPTH[500:580], 0.5), stretch=True)
    assert np.allclose(short.depth_shift, 0.5, atol=0.1)
    assert not short.supported.any()
    with pytest.raises(sw.InputError, match="do not match"):
        sw.match_passes(*(a_pass(name, speed=lambda depth: 2000 + 0 * depth) for name in "ab"), stretch=True)


def test_merging_keeps_boundaries_gaps_and_marks():
    main = a_pass("main", DEPTH[:1500])
    repeat = a_pass("repeat", DEPTH[300:], 0.3 + ALONG[300:], simulated=True, assumed="A radius.")
    main.vp[800:900], repeat.vp[470:620] = np.nan, np.nan
    log = merge_passes([main, repeat])
    assert np.abs(log.vp.values[:, None] - [2000, 2300, 2600])[log.vp.notnull()].min(axis=1).max() < 45
    assert (np.abs(log.vp - rock(log.depth.values)) > 45).mean() < 0.02
    assert log.vp[800:900].isnull().all()
    assert log.vst.isnull().all()
    assert log.depth[-1] > DEPTH[-1] + 1
    assert np.array_equal(log.depth[:1500], main.depth)
    assert log.vp_passes[[0, -1]].values.tolist() == [1, 1]
    assert np.sqrt((log.vp_repeatability[log.vp_passes == 2] ** 2).mean()) == pytest.approx(10, rel=0.1)
    assert log.attrs["simulated"]
    assert "A radius." in log.attrs["assumed"]
    assert log.vp_vs.median() == pytest.approx(2, rel=0.01)
    assert "match_shift" not in main


def test_outliers_and_flagged_picks_do_not_drag_the_merge():
    logs = {name: a_pass(name, noise=5) for name in ("main", "down", "repeat")}
    main, down, repeat = logs.values()
    main.vp[100] += 500
    for log in (main, down):
        log.vp[200] += 400
        log.vp_flags[200] = Flag.WEAK
    repeat.vp[300:310] = np.nan
    down.vp[300:310] += 900
    main.vp[0], down.vp[0], repeat.vp[0] = np.nan, 5350, np.nan
    main.vp_flags[0] = down.vp_flags[0] = Flag.CASING
    merged = merge_passes(logs)
    assert merged.vp[0].isnull()
    assert merged.vp_flags[0] == Flag.CASING
    assert np.allclose(merged.vp[[100, 200]], rock(DEPTH[[100, 200]]), atol=15)
    assert merged.vp_flags[[100, 200, 305]].values.tolist() == [Flag.DISAGREE, 0, Flag.DISAGREE]
    assert merged.vp_passes[[99, 100, 200, 305]].values.tolist() == [3, 2, 1, 0]
    assert merged.vp[305].isnull()


def test_a_pass_that_cannot_be_matched_is_reported(tmp_path):
    logs = [a_pass("main"), a_pass("elsewhere", shift=200), a_pass("repeat", shift=-0.7)]
    with pytest.warns(UserWarning, match="elsewhere pass is left out"):
        aligned, merged = align_passes(logs), merge_passes(logs)
    assert list(aligned) == ["main", "repeat"]
    assert np.allclose(aligned["repeat"].depth, DEPTH - 0.7, atol=0.05)
    assert "elsewhere" in merged.attrs["problems"]
    assert "problems" not in logs[0].attrs
    for suffix in ("csv", "las", "nc"):
        sw.export(merged, tmp_path / f"merged.{suffix}")
    assert np.allclose(pd.read_csv(tmp_path / "merged.csv").vp_passes, merged.vp_passes)
    for bad in ([], logs[0], [logs[0], None], [logs[0].drop_vars("vp")]):
        with pytest.raises(sw.InputError):
            merge_passes(bad)


def test_an_interval_is_deleted_by_the_files_own_depths(tmp_path):
    log = a_pass("repeat", depth_shift=-1000.0)
    corrections = delete_interval(log, "vs", 300, 110)
    assert corrections[0] == ("repeat", pytest.approx(1110.0584), "vs", None)
    sw.write_corrections([*corrections, corrections[0]._replace(speed=900.0)], tmp_path / "edits.csv")
    edited = sw.apply_corrections(log, sw.read_corrections(tmp_path / "edits.csv"))
    inside = (DEPTH >= 110) & (DEPTH <= 300)
    assert np.array_equal(edited.vs_flags == Flag.EDITED, inside)
    assert edited.vs[inside].dropna("depth") == [900]
    with pytest.raises(sw.InputError, match="no depths from 1 to 2 m"):
        delete_interval(log, "vs", 1, 2)


def test_an_interval_is_picked_again_within_a_range():
    waves = plane_waves([(1.0, 1e6 / 4000), (2.0, 1e6 / 2200)], depths=12)
    log, (top, bottom) = sw.slowness_log(waves), waves.depth.values[[3, 6]]
    edited = sw.apply_corrections(log, repick_interval(waves, "vp", top, bottom, (1900, 2500)))
    assert np.allclose(edited.vp, [4000] * 3 + [2200] * 4 + [4000] * 5, rtol=0.02)
    assert [c.speed for c in repick_interval(waves, "vp", top, bottom, (6000, 7000))] == [None] * 4
    with pytest.raises(sw.InputError, match="no depths"):
        repick_interval(waves, "vp", 9000, 9001, (1900, 2500))


def test_an_interval_may_be_labelled_in_feet():
    top, bottom = (xr.DataArray(depth / 0.3048, attrs={"units": "ft"}) for depth in (110, 111))
    assert delete_interval(a_pass("main"), "vp", top, bottom) == delete_interval(a_pass("main"), "vp", 110, 111)


@pytest.mark.parametrize("change", [xr.Dataset.chunk, lambda log: log.assign(vp=log.vp.astype(int))])
def test_a_lazy_or_integer_log_takes_its_corrections(change):
    corrections = [("main", DEPTH[3], "vp", 1234.5), ("main", DEPTH[4], "vp", None)]
    edited = sw.apply_corrections(change(a_pass("main")), corrections)
    np.testing.assert_array_equal(edited.vp[3:5], [1234.5, np.nan])
    assert (edited.vp_flags[3:5] == Flag.EDITED).all()


def test_a_lone_correction_needs_no_list():
    assert sw.apply_corrections(a_pass("main"), sw.Correction("main", DEPTH[0], "vp", 1234)).vp[0] == 1234


def test_what_is_not_a_log_on_depth_is_refused():
    log = a_pass("main")
    with pytest.raises(sw.InputError, match="not a log on depth"):
        delete_interval(log.isel(depth=0), "vp", 0, 1000)
    with pytest.raises(sw.InputError, match="not two logs on depth"):
        sw.match_passes(log.vp, log.vp)
