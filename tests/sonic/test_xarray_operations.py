"""Whatever ordinary xarray operations a run has been through, each function gives the same result or refuses."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.core.history import has_message, messages, steps
from sonicwidgets.sonic.runs import label_waveform

from ..builders import plane_waves


def in_unit(data, name, unit, factor):
    if data[name].attrs.get("units") in ("s", "ms", "ft", "km/s"):
        return data
    converted = {name: (data[name].dims, data[name].values * factor, {"units": unit})}
    return data.assign_coords(converted) if name in data.coords else data.assign(converted)


def reopened(data, folder):
    data.assign_attrs(simulated=1).to_netcdf(folder / "data.nc")
    return xr.load_dataset(folder / "data.nc")


OPERATIONS = [
    lambda run, _: in_unit(run, "time", "s", 1e-6),
    lambda run, _: in_unit(run, "time", "ms", 1e-3),
    lambda run, _: in_unit(run, "depth", "ft", 1 / 0.3048),
    lambda run, _: in_unit(run, "offset", "ft", 1 / 0.3048),
    lambda run, _: run.transpose("time", "receiver", "depth"),
    lambda run, _: run.isel(depth=slice(None, None, -1)),
    lambda run, _: run.sel(receiver=slice(1, 8)),
    lambda run, _: run.where(run.depth > 0),
    lambda run, _: run.assign(note=("depth", np.arange(6))),
    lambda run, _: run.astype(float),
    lambda run, _: run.waveform.to_dataset(),
    lambda run, _: run.chunk(depth=2),
    reopened,
]
FUNCTIONS = {
    "slowness_log": lambda run: sw.slowness_log(run).vp,
    "coherence": lambda run: sw.coherence(run, [300, 400], window=200).max("time"),
    "coherence_track": lambda run: sw.coherence_track(run).max("slowness"),
    "bandpass": lambda run: sw.bandpass(run, (5, 20)).waveform,
    "spectrum": lambda run: sw.spectrum(run).sel(frequency=10, method="nearest"),
    "variable_density": lambda run: sw.variable_density(run, 2, 100.01, 100.7, rows=5),
    "dispersion": lambda run: sw.dispersion(run, 100.15).slowness.sel(frequency=slice(8, 12)),
    "receiver_qc": lambda run: sw.receiver_qc(run).gain,
    "repair_waveforms": lambda run: sw.repair_waveforms(run).waveform,
    "at_depth": lambda run: sw.at_depth(run, 100.15).waveform.transpose("receiver", "time"),
}


@pytest.fixture(scope="module")
def run():
    """The fourth depth has been blanked."""
    run = plane_waves([(1, np.linspace(390, 410, 6))], 6).assign_attrs(simulated=True)
    run.waveform[3] = np.nan
    return label_waveform(run)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_operations_do_not_change_the_result(run, name, tmp_path):
    expected, rng = FUNCTIONS[name](run), np.random.default_rng(list(name.encode()))
    for chosen in np.array_split(rng.permutation(len(OPERATIONS)), 3):
        changed = run
        for index in chosen:
            changed = OPERATIONS[index](changed, tmp_path)
        found = FUNCTIONS[name](changed)
        assert_allclose(found.sortby("depth") if "depth" in found.dims else found, expected, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("name", ["slowness_log", "bandpass", "repair_waveforms"])
def test_a_blanked_depth_stays_empty(run, name):
    assert FUNCTIONS[name](run)[3].isnull().all()


@pytest.mark.parametrize("function", [sw.slowness_log, sw.coherence, sw.spectrum, sw.variable_density, sw.receiver_qc])
def test_the_simulated_mark_survives(run, function):
    assert function(run.waveform.to_dataset()).attrs["simulated"]
    assert function(run.waveform).attrs["simulated"]


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "at_depth"])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda run: run.assign_coords(time=run.time.assign_attrs(units="fortnights?")),
        lambda run: run.isel(time=np.r_[:100, 200:512]),
        lambda run: run.isel(time=0),
        lambda run: run.rename(waveform="traces"),
    ],
)
def test_what_cannot_be_used_is_refused(run, name, spoil):
    with pytest.raises(sw.InputError):
        FUNCTIONS[name](spoil(run))


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (lambda run: sw.variable_density(run, normalise="trase"), "Did you mean 'trace'"),
        (lambda run: sw.variable_density(run, receiver=9), "Choose from 1, 2"),
        (lambda run: sw.slowness_log(run, pass_="mian"), "Did you mean 'main'"),
        (lambda run: sw.slowness_log(run, drop_receivers=[9]), "Choose from 1, 2"),
        (lambda run: sw.repick_interval(run, "vpp", 100, 101, (2000, 3000)), "Did you mean 'vp'"),
        (lambda run: sw.repick_interval(run, "vp", 100, 101, (2000, 3000), radus=0.1), "Did you mean 'radius'"),
        (lambda run: sw.bandpass(run, 5), r"\(low, high\)"),
        (lambda run: sw.mode_slowness(2, 1, sw.Borehole(4000, 2000, 2500)), "Choose from 0, 1"),
    ],
)
def test_an_unknown_choice_gets_a_suggestion(run, call, hint):
    with pytest.raises(sw.InputError, match=hint):
        call(run)


def test_logs_in_other_units_are_matched_merged_and_corrected():
    beds = np.random.default_rng(0).normal(2500, 200, 60).repeat(5)
    main = xr.Dataset({"vp": ("depth", beds, {"units": "m/s"})}, {"depth": 0.2 * np.arange(300)})
    repeat = main.assign_coords(depth=main.depth + 0.6)
    repeat = in_unit(in_unit(repeat, "vp", "km/s", 1e-3), "depth", "ft", 1 / 0.3048)
    match = sw.match_passes(main, repeat)
    assert_allclose(match.depth_shift, -0.6, atol=0.01)
    assert match.repeatability < 20
    merged = sw.merge_passes([main, repeat])
    assert_allclose(merged.vp, beds)
    blanked = in_unit(merged.where(merged.depth > 1), "vp", "km/s", 1e-3).assign_attrs({"pass": "main"})
    corrected = sw.apply_corrections(blanked, [("main", 2.0, "vp", 3000)])
    assert_allclose(corrected.vp[9:11], [beds[9], 3000])
    assert corrected.vp[:5].isnull().all()


def test_the_history_has_each_step_and_redoing_one_replaces_its_messages(run):
    assumed = sw.with_offsets(run, (3, 0.15), assumed=True)
    given = sw.with_offsets(assumed, (2.7432, 0.1524))
    assert has_message(assumed.attrs, "assumed_offsets")
    assert not has_message(given.attrs, "assumed_offsets")
    log = sw.slowness_log(sw.bandpass(given, (1, 30)), mute=100)
    assert [step.name for step in steps(log.attrs)] == ["offsets mono", "bandpass", "receiver_qc mono", "slowness_log"]
    assert steps(log.attrs)[-1].settings == {"mute": 100}
    assert all(message.code for message in messages(log.attrs))
