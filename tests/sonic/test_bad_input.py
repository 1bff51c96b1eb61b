"""Arguments and data that must give a clear error or an empty value, and never a wrong number."""

import numpy as np
import pytest
import xarray as xr

import sonicwidgets as sw
from sonicwidgets.errors import InputError

ROCK = sw.Borehole(4000, 2300, 2500)
LOG = xr.Dataset(
    {"vp": ("depth", np.random.default_rng(0).normal(2500, 200, 60).repeat(5))}, {"depth": 0.2 * np.arange(300)}
)


@pytest.fixture(scope="module")
def run():
    return sw.simulate(ROCK, noise=0.001).drop_vars("depth").expand_dims(depth=[10.0, 11, 12])


@pytest.mark.parametrize("value", ["a", np.nan, [10, 11]])
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("depth", sw.at_depth),
        ("depth", sw.dispersion),
        ("top", lambda run, value: sw.variable_density(run, top=value)),
        ("rows", lambda run, value: sw.variable_density(run, rows=value)),
        ("window", lambda run, value: sw.coherence(run, window=value)),
        ("max_shift", lambda _, value: sw.match_passes(LOG, LOG, max_shift=value)),
        ("bottom", lambda _, value: sw.delete_interval(LOG, "vp", 1, value)),
        ("interval", lambda _, value: sw.synthetic_seismogram(LOG, interval=value)),
        ("noise", lambda _, value: sw.simulate(ROCK, noise=value)),
    ],
)
def test_an_argument_that_is_not_one_number_is_named(run, name, call, value):
    with pytest.raises(InputError, match=f"^{name} cannot be"):
        call(run, value)


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("rows cannot be -1", lambda run: sw.variable_density(run, rows=-1)),
        ("rows cannot be 2.5", lambda run: sw.variable_density(run, rows=2.5)),
        ("slownesses cannot", lambda run: sw.coherence(run, slowness="a")),
        (
            "This hole has no pass 2",
            lambda run: sw.slowness_log(run.drop_attrs(deep=False).assign(waveform=run.waveform.drop_attrs()), pass_=2),
        ),
        ("not a valid correction", lambda _: sw.Correction("main", "a", "vp", 4000).checked()),
        ("receiver dimension", lambda run: sw.with_offsets(run.isel(receiver=0), (3, 0.1))),
        ("receiver dimension", lambda run: sw.receiver_qc(run.isel(receiver=0, drop=True))),
    ],
)
def test_other_bad_arguments_are_explained(run, message, call):
    with pytest.raises(InputError, match=message):
        call(run)


def test_an_image_needs_no_receiver_coordinate(run):
    assert sw.variable_density(run.drop_vars("receiver"), rows=4).shape == (4, 512)


def test_the_nearest_record_is_never_one_with_no_depth(run):
    assert sw.at_depth(run.assign_coords(depth=[10, np.nan, 12]), 11.9).depth.item() == 12
    assert sw.at_depth(run, np.inf).depth.item() == 12


@pytest.mark.parametrize("field", [{"vp": np.nan}, {"density": np.nan}, {"vs": "a"}, {"tool_radius": 0.2}])
def test_theory_refuses_a_hole_with_a_missing_or_impossible_value(field):
    with pytest.raises(InputError, match=next(iter(field))):
        sw.mode_slowness(1, 2, ROCK._replace(**field))


def test_theory_gives_no_slowness_at_a_missing_frequency():
    assert np.isnan(sw.mode_slowness(0, [2, np.nan], ROCK)).tolist() == [False, True]


def test_a_null_velocity_gives_no_elastic_properties():
    log = xr.Dataset({"vp": ("depth", [4000, 4000, 4000, -999.25]), "vs": ("depth", [2000, 2000, -999.25, 2000])})
    rock = sw.elastic_properties(log.assign_coords(depth=[1.0, 2, 3, 4]), density=2500)
    for name in ("vp_vs", "poisson", "bulk_modulus", "young_modulus"):
        assert rock[name].isnull().values.tolist() == [False, False, True, True]
    assert rock.shear_modulus.isnull().values.tolist() == [False, False, True, False]


@pytest.mark.parametrize("stretch", [False, True])
def test_logs_joined_from_files_on_different_depths_can_be_matched(stretch):
    gamma_ray = LOG.vp.rename("GR").assign_coords(depth=LOG.depth + 0.07)
    joined = xr.merge([LOG, gamma_ray], join="outer")
    match = sw.match_passes(joined, joined.assign_coords(depth=joined.depth + 0.6), stretch=stretch)
    np.testing.assert_allclose(match.depth_shift, -0.6, atol=0.02)


def test_a_large_gain_is_not_written_with_an_exponent(run):
    loud = run.assign(waveform=run.waveform * xr.where(run.receiver == 4, 200, 1))
    assert sw.receiver_qc(loud).verdict.sel(receiver=4).item() == "gain 200 times the others', repaired"
