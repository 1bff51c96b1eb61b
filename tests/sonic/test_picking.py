import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.cli import main
from sonicwidgets.sonic.model.simulation import full_waveforms

from ..builders import ldeo_file, plane_waves, ramp

Flag = sw.PickFlag


@pytest.fixture(scope="module")
def truth(shared):
    return pd.read_csv(shared / "fullwave/truth.csv")


@pytest.fixture(scope="module")
def granite(shared):
    return sw.open_waveforms(shared / "waveforms/grimsel_15kHz.bin", (0.9144, 0.3048)).load()


def test_real_granite(shared, tmp_path):
    file = shared / "waveforms/grimsel_15kHz.bin"
    assert main(["velocity", str(file), "--offsets", "0.9144,0.3048", "-o", str(tmp_path / "out.csv")]) == 0
    log, logger = pd.read_csv(tmp_path / "out.csv"), pd.read_csv(shared / "waveforms/grimsel_15kHz_logger.csv")
    slowness = 1e6 / log.vp
    assert list(log.columns[:3]) == ["depth", "vp", "vs"]
    assert list(log.depth) == list(logger.depth_m)
    assert (abs(slowness - logger.slowness_us_per_m) <= 14).sum() >= 28
    assert slowness.between(170, 300).all()
    assert (slowness[log.depth.between(25, 26.5)] > slowness.median() + 10).all()
    assert (log.vp / log.vs).dropna().between(1.7, 2.0).all()


@pytest.mark.parametrize("change", ["25 kHz", "1.83 m at 8 us", "wrong first offset"])
def test_granite_recorded_otherwise(granite, change):
    """The real traces, rescaled or delayed, have the same slowness."""
    if change == "25 kHz":
        other = sw.with_offsets(granite.assign_coords(time=0.6 * granite.time), (0.6 * 0.9144, 0.6 * 0.3048))
    elif change == "wrong first offset":
        other = sw.with_offsets(granite, (2.7, 0.3048))
    else:
        later = granite.isel(time=np.r_[0:23, 0:23, 0:512][::2])
        other = sw.with_offsets(later.assign_coords(time=8.0 * np.arange(later.sizes["time"])), (1.83, 0.3048))
    assert_allclose(1e6 / sw.slowness_log(other).vp, 1e6 / sw.slowness_log(granite).vp, atol=7)


@pytest.mark.parametrize(("khz", "first", "dt"), [(25, 0.9144, 4), (25, 1.83, 8)])
def test_modelled_slim_hole(khz, first, dt):
    ds = plane_waves([], offsets=(first, 0.3048), receivers=3, dt=dt, noise=5e-4)
    ds["waveform"] += full_waveforms(sw.Borehole(5100, 2900, 2700, 0.073, 1460), 0, khz, ds.offset.values, dt, 512)
    assert_allclose(sw.slowness_log(ds).vp, 5100, rtol=0.025)


def test_known_beds(shared, truth, tmp_path):
    assert main(["velocity", str(shared / "fullwave"), "--radius", "0.125", "-o", str(tmp_path / "out.nc")]) == 0
    log, rock = xr.load_dataset(tmp_path / "out.nc"), truth.vp.notna().to_numpy()
    assert_allclose(log.depth, truth.depth, atol=1e-3)
    for curve, tolerance, share in (("vp", 0.025, 0.95), ("vs", 0.03, 0.9)):
        error = np.abs(log[curve].values - truth[curve].to_numpy())[rock]
        assert (error <= tolerance * truth[curve][rock]).mean() >= share
        assert (error <= 2 * log[f"{curve}_uncertainty"].values[rock]).mean() >= 0.9
    assert log[["vp", "vs", "vst"]].to_dataarray()[:, ~rock].isnull().all()
    assert log.attrs["radius"] == 0.125
    assert "Hole radius" not in log.attrs["assumed"]
    assert "Fluid velocity" in log.attrs["assumed"]


@pytest.mark.parametrize("first", range(0, 80, 8))
def test_each_bed_as_a_hole_of_its_own(shared, truth, first):
    """The settings come from the data, so a hole that is all ooze must do as well as one with hard rock in it."""
    log = sw.slowness_log(sw.open_waveforms(shared / "fullwave/layers_mono.bin").isel(depth=slice(first, first + 8)))
    assert_allclose(log.vp, truth.vp[first], rtol=0.025)


def test_monopole_alone_gives_no_shear_in_slow_rock(shared, truth):
    log = sw.slowness_log(sw.open_waveforms(shared / "fullwave/layers_mono.bin"))
    fast = (truth.vs > 1520).to_numpy()
    assert log.vs[~fast].isnull().all()
    assert_allclose(log.vs[fast], truth.vs[fast], rtol=0.03)


def test_the_correction_removes_the_flexural_bias(shared, truth):
    log = sw.slowness_log(sw.open_waveforms(shared / "fullwave/layers_udip.bin"))
    slow = (truth.vs < 1520).to_numpy()
    assert_allclose(log.vs_uncorrected[slow] / truth.vs[slow], 0.94, atol=0.015)
    assert_allclose(log.vs[slow], truth.vs[slow], rtol=0.02)
    assert log.vp.isnull().all()
    assert "Hole radius 0.125 m" in log.attrs["assumed"]


@pytest.mark.parametrize("row", [0, 24, 40])
def test_measured_dispersion_follows_the_model(shared, truth, row):
    measured = sw.dispersion(sw.open_waveforms(shared / "fullwave/layers_udip.bin").isel(depth=row))
    # Above 2.6 kHz the softest bed's flexural wave has faded below its P wave.
    measured = measured.sel(frequency=slice(1.5, 2.6 if row == 0 else 3))
    assert measured.slowness.notnull().mean() > 0.7
    measured = measured.dropna("frequency")
    model = sw.mode_slowness(1, measured.frequency, sw.Borehole(*truth.loc[row, ["vp", "vs", "density"]]))
    assert_allclose(measured.slowness, model, rtol=0.03)


@pytest.mark.parametrize("vp", [1500, 1600, 2500, 4000, 6500])
def test_range_of_velocities(vp):
    log = sw.slowness_log(plane_waves([(1, 1e6 / vp)], 3))
    assert_allclose(log.vp, vp, rtol=0.005)
    assert bool(log.flags[0] & Flag.FLUID_ARRIVAL) == (vp == 1500)


def test_beds_stay_sharp_and_a_skip_is_not_followed():
    slowness = np.repeat([500.0, 400, 500], [10, 2, 10])
    slowness[17] = 240
    log = sw.slowness_log(plane_waves([(1, slowness)], 22))
    assert np.isnan(log.vp[17])
    assert log.vp_flags[17] & Flag.CYCLE_SKIP
    assert_allclose(np.delete(log.vp.values, 17), np.delete(1e6 / slowness, 17), rtol=0.005)


def test_flags():
    assert sw.slowness_log(plane_waves([(1, 57 / 0.3048)])).vp_flags & Flag.CASING
    assert sw.slowness_log(plane_waves([(1, 400)]).clip(-0.05, 0.05)).vp_flags == Flag.CLIPPED
    weak = sw.slowness_log(plane_waves([(1, 400)], 40, noise=0.45)).dropna("depth", subset=["vp"])
    assert (weak.vp_flags & Flag.WEAK > 0).mean() > 0.5
    assert sw.slowness_log(plane_waves([], 300, noise=1)).vp.count() == 0


def test_progress_and_repeated_depths():
    ds, fractions = plane_waves([(1, 400)], 300), []
    log = sw.slowness_log(ds.assign_coords(depth=np.repeat(np.arange(150), 2)), progress=fractions.append)
    assert log.vp.count() == 300
    assert len(fractions) > 1
    assert fractions[-1] == 1


def test_matching_passes():
    def beds(depth):
        return xr.Dataset(
            {"vp": ("depth", 2000 + 90 * np.sin(depth * 1.3) + 70 * np.sin(depth**1.2))}, {"depth": depth}
        )

    repeat = beds(np.arange(20.05, 80, 0.1524))
    repeat = (repeat + np.random.default_rng(0).normal(0, 10, repeat.vp.shape)).assign_coords(depth=repeat.depth - 0.53)
    match = sw.match_passes(beds(np.arange(0, 100, 0.1524)), repeat)
    assert abs(match.depth_shift - 0.53) < 0.02
    assert match.repeatability < 11 < 60 < match.unshifted
    with pytest.raises(sw.InputError, match="do not match"):
        sw.match_passes(beds(np.arange(200, 300, 0.1524)), repeat)


def test_corrections_in_format_1(tmp_path):
    rows = [
        {"pass": "main", "depth": 100.0, "curve": "vp", "speed": None},
        {"pass": "main", "depth": 100.1524, "curve": "vs", "speed": 1250},
    ]
    saved = {
        "format": "sonicwidgets corrections",
        "version": 1,
        "hole": "plane",
        "simulated": False,
        "corrections": rows,
    }
    (tmp_path / "c.json").write_text(json.dumps(saved))
    ds = plane_waves([(1, 400)], 3)
    picked = sw.slowness_log(ds.assign_coords(depth=ds.depth - 50).assign_attrs(depth_shift=-50), density=2000)
    log = sw.apply_corrections(picked, sw.read_corrections(tmp_path / "c.json"))
    assert np.isnan(log.vp[0])
    assert picked.vp.count() == 3
    assert list(log.flags) == [Flag.EDITED, Flag.EDITED, 0]
    assert_allclose([log.vp_vs[1], log.shear_modulus[1]], [2, 3.125], rtol=0.005)
    sw.write_corrections(sw.read_corrections(tmp_path / "c.json"), tmp_path / "again.json", "plane")
    assert json.loads((tmp_path / "again.json").read_text()) == saved
    with pytest.raises(sw.InputError, match="not 982B"):
        sw.read_corrections(tmp_path / "c.json", "982B")
    (tmp_path / "c.json").write_text(json.dumps(saved | {"version": 2}))
    with pytest.raises(sw.InputError, match="newer"):
        sw.read_corrections(tmp_path / "c.json")


@pytest.mark.parametrize(
    "cause",
    ["one receiver", "spacing of a is unknown", "different holes", "density cannot be 2.1", "not name a format"],
)
def test_velocity_refuses(tmp_path, capsys, cause):
    arguments = {
        "one receiver": lambda: [ldeo_file(tmp_path / "a.bin", traces=ramp(5, 1))],
        "spacing of a is unknown": lambda: [ldeo_file(tmp_path / "a.bin", tool=11)],
        "different holes": lambda: [
            ldeo_file(tmp_path / "982B_mono.bin"),
            ldeo_file(tmp_path / "995B_udip.bin", mode=2),
        ],
        "density cannot be 2.1": lambda: [ldeo_file(tmp_path / "a.bin"), "--density", 2.1],
        "not name a format": lambda: [ldeo_file(tmp_path / "a.bin"), "-o", tmp_path / "out.doc"],
    }[cause]()
    assert main(["velocity", "-o", str(tmp_path / "out.csv"), *map(str, arguments)]) == 1
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.glob("out*"))
