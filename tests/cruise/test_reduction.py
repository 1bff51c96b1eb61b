import shutil

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.cli import main
from sonicwidgets.cruise import pipeline
from sonicwidgets.errors import InputError

from ..builders import text_file

Flag, GEOD = sw.MinuteFlag, pyproj.Geod(ellps="WGS84")


def series(seconds, **columns):
    time = np.datetime64("1999-06-20", "ns") + (1e3 * np.asarray(seconds)).astype("m8[ms]")
    return xr.Dataset(
        {name: ("time", np.broadcast_to(v, len(time)).copy()) for name, v in columns.items()}, {"time": time}
    )


def steaming(seconds, course=90.0, knots=10.0, lon=179.9):
    lon, lat, _ = GEOD.fwd(*np.broadcast_arrays(lon, 0.0, course, knots * 1852 / 3600 * seconds))
    return series(seconds, lat=lat, lon=lon)


def test_the_voyage(shared, tmp_path, capsys):
    assert main(["reduce", str(shared / "voyage/raw"), "-o", str(tmp_path / "out.csv")]) == 0
    assert "level and the drift of this gravity are unknown" in capsys.readouterr().out
    ours, truth = pd.read_csv(tmp_path / "out.csv"), pd.read_csv(shared / "voyage/truth.csv")
    assert list(ours.time) == [f"{time.replace(' ', 'T')}Z" for time in truth.time]
    error, judged = ours.faa - truth.faa, truth.state.isin(["steady", "gps gap"])
    assert np.sqrt((error**2).mean()) < 0.2
    assert error.abs().max() < 5
    assert error[judged].notna().mean() > 0.9
    assert GEOD.inv(ours.lon, ours.lat, truth.lon, truth.lat)[2][judged].max() < 20
    for flag, state in ((Flag.TURN, "turn"), (Flag.DEAD_RECKONED, "gps gap"), (Flag.INVALID, "meter invalid")):
        assert set(truth.state[ours.flag & int(flag) > 0]) == {state}
    assert (ours.flag[ours.faa.isna()] > 0).all()


def test_real_counts_match_gmt(shared):
    reference = pd.read_csv(shared / "cruises/NBP1406_grv1_gmt.csv")
    ours = sw.reduce_cruise(shared / "cruises/NBP1406", scale=4.994072552, bias=0).raw_gravity.dropna("time")
    assert list(ours.time.values.astype("M8[s]").astype(str) + "Z") == list(reference.time)
    assert_allclose(ours, reference.mgal, rtol=0, atol=0.5)


def test_worked_records(tmp_path):
    record = "98+123:04:36:00.000 N 16 0.4273 W 73 20.3055 1980 -4.1 978416.9 27.6 9.9 13.2 -2.7 3.9 -2.8 3.8"
    row = sw.read_underway(text_file(tmp_path / "vt.n", record))
    assert abs(sw.eotvos(row.v_east, row.v_north, row.lat) - 27.50) < 0.005
    assert abs(sw.free_air_anomaly(row).faa + 4.02) < 0.01
    record = "98+123:04:36:03.895 N 14 9.0555 W 67 2.3969 gp3 276.9 0.2 5034.9 37401.8 17.2 -1.6 978349.0 13.1 9.1 13.2"
    assert abs(sw.free_air_anomaly(sw.read_underway(text_file(tmp_path / "m.", record))).faa + 1.55) < 0.01


def test_worked_ties():
    ties = sw.Tie("1999-06-20", 980279.9, 980274.7), sw.Tie("1999-06-22", 980008.4, 980000)
    track = sw.free_air_anomaly(series(86400 * np.arange(3), lat=0.0, raw_gravity=978032.677, eotvos=1.0), ties=ties)
    assert_allclose(track.meter_drift, [0, 1.6, 3.2], atol=1e-6)
    assert_allclose(track.faa, [-4.2, -5.8, -7.4], atol=0.001)
    with pytest.raises(sw.InputError, match="opening one, then the closing"):
        sw.free_air_anomaly(track, ties=ties[::-1])


def test_worked_shots(tmp_path):
    lines = [
        "98+079:00:40:49.662 000346 N 15 52.1994 W 060 20.6578 strike1",
        "98-079:00:41:27.437 000347 N 15 52.2519 W 060 20.6742 strike1",
        "98+079:00:42:05.212 000348 N 15 52.3044 W 060 20.6907 strike1",
        "98+079:00:42:40.000 000002 N 15 52.3044 W 060 20.6907 dip2",
    ]
    logged = sw.read_underway(text_file(tmp_path / "logged", lines[0], *lines[2:]))
    sw.write_shots(logged, tmp_path / "ts.n")
    assert (tmp_path / "ts.n").read_text().splitlines() == lines
    assert (tmp_path / "ts.n.status").read_text().splitlines() == [
        "LINE strike1: 98+079:00:40:49.662 : 000346 .. 000348",
        "MISSING: 347",
        "LINE dip2: 98+079:00:42:40.000 : 000002 .. 000002",
    ]
    with pytest.raises(sw.InputError, match="never overwritten"):
        sw.write_shots(logged, tmp_path / "logged")


def test_a_stretch_shot_again_or_a_pause_invents_no_shots():
    shots = series(
        [0, 20, 40, 60, 9000, 9020, 9060, 20_000], shot=[10, 11, 12, 13, 5, 6, 8, 40], line="a", lat=0.0, lon=0.0
    )
    assert list(sw.fill_shots(shots).shot) == [10, 11, 12, 13, 5, 6, 7, 8, 40]


def test_cleaning_and_falling_back_across_180():
    seconds = np.arange(0.0, 7200, 10)
    first = steaming(seconds).assign(quality=("time", np.where((seconds > 2000) & (seconds < 4000), 0, 2)))
    first.lat[[0, 50, 51, 600]] += 0.001
    assert "dropped 199 not differential, 4 needing excessive speed" in sw.clean_gps(first).notes
    streams = {"gp1": first, "gp2": steaming(seconds).assign(quality=("time", np.ones(720)))}
    result = sw.reduce_cruise(xr.DataTree.from_dict({name: s.assign_attrs(kind="gps") for name, s in streams.items()}))
    assert list(result.nav_source[[20, 50, 100]].values) == ["gp1", "gp2", "gp1"]
    assert abs(result.lat).max() < 1e-7
    assert_allclose(result.eotvos[1:-1], 75.038 + 0.4154, atol=0.001)
    assert result.faa.isnull().all()
    assert result.lon.min() < -179


def test_dead_reckoning_finds_the_current():
    track = steaming(60.0 * np.arange(40), course=np.degrees(np.arctan2(1, 5)), knots=np.hypot(1, 5))
    log = series(np.arange(0, 2400, 3), water_speed=5.0, heading=np.resize([359.0, 1.0], 800))
    lost = track.where((track.time < track.time[10]) | (track.time > track.time[30]))
    filled = sw.dead_reckon(lost, sw.mean_speed_and_heading(log))
    assert_allclose([filled.lat, filled.lon], [track.lat, track.lon], rtol=0, atol=1e-6)
    assert_allclose([filled.current_set[20], filled.current_drift[20]], [90, 1], rtol=0.005)
    assert "misses the next fix" in sw.dead_reckon(lost, sw.mean_speed_and_heading(log), max_drift=0.5).problems


def test_ten_second_counts():
    gravity = sw.counts_to_mgal(
        series([0, 10, 20, 26, 27], counts=[250_000, 250_000, 250_000, 25_000, 25_000], interval=[10, 10, 10, 1, 1])
    )
    assert_allclose(gravity.dropna("time"), 979_997.16, rtol=0, atol=0.01)
    assert gravity.count() > 25
    assert "swell" in gravity.problems


def test_steps_take_a_node_of_a_tree(voyage):
    assert sw.clean_gps(voyage["gp1"]).sizes["time"] > 1900
    with pytest.raises(sw.InputError, match=r"such as data\['fu'\]"):
        sw.clean_gps(voyage)


def test_centre_beam():
    assert_array_equal(
        sw.centre_beam(series([0, 12, 24, 36, 48, 180], depth=[10.0, 0, 14, 20, 900, 5])), [12, 460, np.nan, 5]
    )


def test_gaussian_filter_is_six_sigma_wide_and_robust():
    seconds = np.arange(4000)
    wave = series(seconds, g=np.sin(2 * np.pi * seconds / 600)).g
    smooth = sw.gaussian_filter(wave, 360)
    assert smooth.count() == 4000 - 360
    assert_allclose(smooth[180:-180], wave[180:-180] * np.exp(-2 * (np.pi * 60 / 600) ** 2), atol=0.004)
    spiked = series(seconds, g=seconds / 1e3 + 1000 * (seconds == 2000)).g
    assert (
        abs(sw.gaussian_filter(spiked, 480, robust=True)[2000] - 2) < 0.01 < 4 < sw.gaussian_filter(spiked, 480)[2000]
    )


@pytest.mark.parametrize("fault", ["lost lines", "late stamps", "a minute's gap"])
def test_faults_in_the_counts_leave_no_wrong_value(voyage, fault):
    meter, random = voyage["vc"].to_dataset(), np.random.default_rng(1)
    if fault == "lost lines":
        meter = meter.drop_isel(time=random.choice(21_600, 30))
    elif fault == "late stamps":
        meter["time"] = meter.time + (random.random(21_600) ** 8 * 900).astype("m8[ms]")
    else:
        meter = meter.drop_isel(time=range(4000, 4060))
    changed = voyage.copy()
    changed["vc"] = meter
    clean, result = sw.reduce_cruise(voyage).faa, sw.reduce_cruise(changed).faa
    assert abs(result - clean).max() < 0.2
    assert clean.count() - result.count() <= (17 if "gap" in fault else 2)


@pytest.mark.parametrize(("absent", "kept"), [("fu", "faa"), ("vc", "eotvos"), ("gp1", "raw_gravity")])
def test_a_missing_stream_costs_only_what_depends_on_it(shared, tmp_path, absent, kept):
    shutil.copytree(shared / "voyage/raw", tmp_path / "raw", ignore=shutil.ignore_patterns(f"{absent}*"))
    assert sw.reduce_cruise(tmp_path / "raw")[kept].count() > 240


def test_a_control_redoes_only_the_steps_after_it(voyage, monkeypatch):
    calls = []
    for name in ("navigate", "check_meter", "gaussian_filter"):
        step = getattr(pipeline, name)
        monkeypatch.setattr(pipeline, name, lambda *a, name=name, step=step, **k: calls.append(name) or step(*a, **k))
    reduce = pipeline.Reduction(voyage)
    reduce()
    for settings, redone in (
        ({"formula": 1967, "ties": (1, 2)}, 0),
        ({"second_filter": 300}, 1),
        ({"first_filter": 300}, 2),
    ):
        calls.clear()
        reduce(**settings)
        assert calls == ["gaussian_filter"] * redone


def test_gaps_and_crossovers(voyage):
    gaps = sw.find_gaps(voyage)
    assert list(gaps.stream) == ["gp1"]
    assert 900 <= gaps.duration <= 930
    lon = np.r_[np.linspace(179.955, 180.055, 11), np.full(11, 180.0)]
    track = series(
        60 * np.arange(22),
        lat=np.r_[np.zeros(11), np.linspace(0.0525, -0.0475, 11)],
        lon=(lon + 180) % 360 - 180,
        faa=np.arange(22.0),
    )
    found = sw.crossovers(track)
    assert_allclose([found.difference, found.lat, abs(found.lon)], [[16.25 - 4.5], [0], [180]], atol=1e-9)


def test_messages_come_in_one_order_on_every_run():
    track = series([0], lat=0.0, raw_gravity=978_049.0).assign_attrs(problems="c", assumed="b", notes="a")
    assert [key for key in sw.free_air_anomaly(track).attrs if key in track.attrs] == ["notes", "assumed", "problems"]


def test_shots_with_no_positions_are_declined():
    guns = series([0, 20], shot=[1, 2], line="A").assign_attrs(stream="sh2")
    with pytest.raises(InputError, match="sh2 has no records with shot, line, lat and lon"):
        sw.shot_status(guns)


def test_a_gap_that_is_reckoned_later_loses_its_note():
    minutes = 60.0 * np.arange(30)
    track = steaming(minutes).where(xr.DataArray(abs(minutes - 900) > 300, dims="time"))
    unfilled = sw.dead_reckon(track, series(minutes[:5], water_speed=10.0, heading=90.0))
    assert "No position" in unfilled.notes
    assert "notes" not in sw.dead_reckon(unfilled, series(minutes, water_speed=10.0, heading=90.0)).attrs


def test_dropped_rows_are_a_gap_to_every_step():
    seconds = 30.0 * np.arange(120)
    whole, kept = steaming(seconds, lon=135), abs(seconds - 1800) > 400
    smooth = sw.smooth_track(whole.isel(time=kept))
    assert_allclose(smooth.lon, whole.lon.sel(time=smooth.time), atol=1e-9)
    filtered = sw.gaussian_filter(whole.lon.isel(time=kept), 600)
    assert filtered.count() == kept.sum() - 4 * 10
    assert abs(filtered - whole.lon).max() < 1e-9
    filled = sw.dead_reckon(smooth, series(seconds[::2], water_speed=9.0, heading=90.0))
    assert_allclose(filled.lon, whole.lon[::2], atol=1e-6)
    assert_allclose(filled.current_drift[filled.nav_source == "dr"], [1] * 13, atol=0.01)


def test_records_at_another_spacing_are_used_rightly_or_refused():
    fixes = steaming(10.0 * np.arange(59), lon=135)
    assert_allclose(sw.merge_receivers({"gps": fixes}).lon, fixes.lon[::3])
    with pytest.raises(InputError, match="Use interpolate_fixes first"):
        sw.merge_receivers({"gps": fixes.isel(time=slice(1, None, 3))})
    with pytest.raises(InputError, match="Use smooth_track first"):
        sw.dead_reckon(fixes, series([0], water_speed=9.0, heading=90.0))
    with pytest.raises(InputError, match="repeat or run backward"):
        sw.check_meter(series(np.arange(100) // 3, counts=25_000))
    with pytest.raises(InputError, match="every cannot be 0"):
        sw.interpolate_fixes(fixes, every=0)


@pytest.mark.parametrize("tie", [5, sw.Tie("1999-06-20", 978_005, 978_000)])
def test_one_tie_needs_no_list(tie):
    track = series([0, 60], lat=0.0, lon=0.0, raw_gravity=978_049.0, eotvos=30.0)
    assert_allclose(sw.free_air_anomaly(track, 1930, tie).faa, 25)
    assert_allclose(sw.reduce_cruise(track, formula=1930, ties=tie).faa, 25)


def test_an_anomaly_with_no_eotvos_correction_says_so():
    track = steaming(60.0 * np.arange(9)).assign(raw_gravity=("time", np.full(9, 978_049.0)))
    untracked = sw.free_air_anomaly(track)
    assert "has no eotvos" in untracked.assumed
    assert "assumed" not in sw.free_air_anomaly(sw.track_velocity(untracked)).attrs


def test_eight_bit_flags_of_an_earlier_release_take_every_new_flag(tmp_path):
    track = steaming(60.0 * np.arange(20)).assign(faa=("time", np.full(20, 900.0)), flag=("time", np.full(20, 2, "i1")))
    assert (sw.reduce_cruise(track).flag == Flag.DEAD_RECKONED | Flag.IMPOSSIBLE).all()
    assert sw.suggested_edits(track) == []
    sw.export(track.assign(faa=track.faa / 100), tmp_path / "old.m77t")
    assert_allclose(sw.read_underway(tmp_path / "old.m77t").faa, 9)
