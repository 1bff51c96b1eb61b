"""The tool's body in the model, and shear velocities whose errors mean what they say."""

import itertools

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.errors import InputError
from sonicwidgets.sonic.model.borehole import shear_from_flexural, shear_sensitivity
from sonicwidgets.sonic.parameters import BoreholeParameters
from sonicwidgets.sonic.picking.flexural import GIVEN_UNCERTAINTY, DispersionCurve, Priors, fit_flexural
from sonicwidgets.sonic.picking.interpretation import interpret
from sonicwidgets.sonic.picking.shear import DAMAGE_THRESHOLD, MAX_MISFIT
from sonicwidgets.sonic.picking.velocity_log import scan_runs

FAST, SLOW = sw.Borehole(4000, 2200, 2500), sw.Borehole(2200, 800, 2000)
KHZ = np.geomspace(1, 3.5, 7)


@pytest.mark.parametrize(("speed", "density"), [(1500, 2600), (1000, 4000), (4000, 1500)])
def test_the_tube_wave_with_a_tool_has_its_closed_form(speed, density):
    """A long wave squeezes the fluid, the column and the wall, and drives the two fluids side by side."""
    hole = FAST._replace(tool_radius=0.07, tool_speed=speed, tool_density=density)
    share = (0.07 / 0.125) ** 2
    compliance = (1 - share) / (1030 * 1520**2) + share / (density * speed**2) + 1 / (2500 * 2200**2)
    mobility = (1 - share) / 1030 + share / density
    assert_allclose(sw.mode_slowness(0, 0.02, hole), 1e6 * np.sqrt(compliance / mobility), rtol=2e-4)


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("rock", [FAST, SLOW])
def test_a_column_of_the_same_fluid_is_no_tool(order, rock):
    column, khz = rock._replace(tool_radius=0.06, tool_speed=1520, tool_density=1030), np.geomspace(0.5, 12, 9)
    assert_allclose(sw.mode_slowness(order, khz, column), sw.mode_slowness(order, khz, rock), rtol=1e-6)


@pytest.mark.parametrize("rock", [FAST, SLOW])
def test_a_column_that_fills_the_hole_is_its_fluid(rock):
    filled = rock._replace(tool_radius=0.125, tool_speed=1700, tool_density=2600)
    heavy = rock._replace(fluid_speed=1700, fluid_density=2600)
    assert_allclose(sw.mode_slowness(1, KHZ, filled), sw.mode_slowness(1, KHZ, heavy), rtol=1e-5)


@pytest.mark.parametrize("field", Priors._fields)
def test_sensitivities_are_those_of_the_inversion(field):
    hole, khz = FAST._replace(tool_radius=0.046), np.array([2.5, 3.5])
    slowness = sw.mode_slowness(1, khz, hole)
    less, more = (
        shear_from_flexural(slowness, khz, hole._replace(**{field: getattr(hole, field) * by})) for by in (0.97, 1.03)
    )
    assert_allclose(shear_sensitivity(slowness, khz, hole, [field])[0], np.log(more / less) / 0.06, rtol=0.1)


def test_a_tool_is_refused_where_it_cannot_be():
    with pytest.raises(InputError, match="tool_radius"):
        sw.simulate(FAST._replace(tool_radius=0.046))
    with pytest.raises(InputError, match="does not fit"):
        BoreholeParameters(radius=0.05, tool_radius=0.06)


def fitted(slowness):
    hole = sw.Borehole(*(np.full((1, 1), float(field)) for field in SLOW))
    curve = DispersionCurve(slowness[None], 1e-3 * slowness[None], KHZ, 2.2, np.array([3.4, 4.4]))
    return fit_flexural(curve, hole, Priors(*np.full((5, 1, 1), GIVEN_UNCERTAINTY)))


def test_the_curve_tells_a_sound_wall_from_a_slow_one_and_from_steel():
    curve = sw.mode_slowness(1, KHZ, SLOW)
    sound, slow, stiff = (fitted(curve * np.linspace(1, end, 7)) for end in (1, 1.12, 0.7))
    assert sound.damage < DAMAGE_THRESHOLD < slow.damage
    assert max(sound.misfit, slow.misfit) < MAX_MISFIT < stiff.misfit
    assert abs(slow.vs / 800 - 1) < 0.025


def test_one_bad_frequency_is_left_out():
    curve = sw.mode_slowness(1, KHZ, SLOW)
    spoiled = fitted(curve * [1, 1, 1, 1.15, 1, 1, 1])
    assert abs(spoiled.vs / fitted(curve).vs - 1) < 0.003
    assert spoiled.misfit < MAX_MISFIT


def scanned(**holes):
    return scan_runs([sw.simulate(hole, mode, noise=1e-3) for mode, hole in holes.items()], 1520)


def test_a_washout_is_measured_where_there_is_no_caliper():
    scans = scanned(udip=FAST._replace(radius=0.18))
    log = interpret(scans, BoreholeParameters()).isel(depth=0)
    assert abs(log.fitted_radius - 0.18) < 2 * log.fitted_radius_uncertainty < 0.05
    assert abs(log.vs - 2200) < 2 * log.vs_uncertainty < 150
    assert "fitted_radius" in log.attrs["notes"]
    assert "fitted_radius" not in interpret(scans, BoreholeParameters(radius=0.18))


def test_an_assumed_radius_widens_the_error():
    scans = scanned(udip=SLOW._replace(radius=0.17))
    assumed, given = (interpret(scans, BoreholeParameters(radius=radius)).isel(depth=0) for radius in (None, 0.17))
    assert abs(assumed.vs - 800) < 2 * assumed.vs_uncertainty
    assert assumed.vs_uncertainty > 1.1 * given.vs_uncertainty


def test_dipoles_that_disagree_are_flagged():
    same, apart = (interpret(scanned(udip=SLOW, ldip=SLOW._replace(vs=vs)), BoreholeParameters()) for vs in (800, 900))
    assert same.vs_flags.item() == 0
    assert apart.vs_flags.item() & sw.PickFlag.DISAGREE
    assert apart.vs_uncertainty.item() > 3 * same.vs_uncertainty.item()


def test_the_tool_is_assumed_for_recorded_waveforms_and_can_be_switched_off():
    simulated = scanned(udip=FAST)
    recorded = {"udip": simulated["udip"].assign_attrs(simulated=False)}
    assumed, off = (interpret(recorded, BoreholeParameters(0.125, tool_radius=radius)) for radius in (None, 0))
    assert "Tool radius 0.046 m" in assumed.attrs["assumed"]
    assert "Tool" not in off.attrs["assumed"]
    assert assumed.vs.item() != off.vs.item() == interpret(simulated, BoreholeParameters(0.125)).vs.item()


def test_a_lone_dipole_in_free_pipe_is_flagged(shared):
    for mode in ("udip", "ldip"):
        log = sw.slowness_log(sw.open_waveforms(shared / f"rough/free_pipe/free_pipe_{mode}.bin"))
        assert (log.vs_flags & (sw.PickFlag.POOR_FIT | sw.PickFlag.CASING)).all()


def test_the_guided_waves_stay_on_their_modes_over_the_what_if_range():
    khz, rng = np.geomspace(0.2, 50, 500), np.random.default_rng(0)
    corners = itertools.product([(1600, 300), (6500, 300), (6500, 3800), (4700, 3800)], [1400, 3100], [0.06, 0.25])
    holes = [sw.Borehole(*rock, density, radius) for rock, density, radius in corners]
    holes += [sw.Borehole(1.8 * vs, vs, 2400, radius) for vs, radius in rng.uniform((900, 0.06), (3600, 0.25), (12, 2))]
    for hole in [sw.Borehole(6000, 3300, 2700, 0.2), *holes]:
        stoneley, flexural = (sw.mode_slowness(order, khz, hole) for order in (0, 1))
        guided = stoneley[np.isfinite(stoneley).argmax() :]  # in slow rock it leaks at low frequency
        assert (guided >= 1e6 / hole.fluid_speed).all(), hole
        assert abs(np.diff(np.log(guided))).max() < 0.005, hole
        assert abs(np.diff(np.log(flexural))).max() < 0.03, hole  # in fast rock it falls steeply
        assert (np.diff(flexural) > -1e-3 * flexural[1:]).all(), hole


@pytest.mark.parametrize("values", [(4, 2.3, 2500), (4000, 2300, 2.5), (2300, 4000, 2500)])
def test_a_hole_in_the_wrong_units_or_order_is_refused(values):
    with pytest.raises(sw.InputError, match="not a possible hole"):
        sw.mode_slowness(1, 2, sw.Borehole(*values))
    with pytest.raises(sw.InputError, match="not a possible hole"):
        sw.simulate(sw.Borehole(*values))


def test_a_labelled_hole_is_converted_and_zero_frequency_gives_the_limits():
    vs, density = xr.DataArray(2, attrs={"units": "km/s"}), xr.DataArray(2.5, attrs={"units": "g/cm3"})
    hole = sw.Borehole(4000, vs, density)
    assert sw.mode_slowness(0, 0, hole) == pytest.approx(1e6 * np.sqrt(1 / 1520**2 + 1030 / (2500 * 2000**2)), rel=1e-4)
    assert sw.mode_slowness(1, 0, hole) == pytest.approx(500, rel=1e-4)


@pytest.mark.parametrize("slip", [{"fluid_density": 1.03}, {"tool_speed": 1.5}, {"tool_density": 2.6}])
def test_a_fluid_or_a_tool_in_the_wrong_unit_is_refused(slip):
    with pytest.raises(sw.InputError, match="not a possible hole"):
        sw.mode_slowness(1, 2.0, sw.Borehole(4000, 2300, 2500, tool_radius=0.04, **slip))


def test_a_source_of_no_frequency_is_refused():
    with pytest.raises(sw.InputError, match="at 0 kHz cannot be simulated"):
        sw.simulate(sw.Borehole(4000, 2300, 2500), frequency=0)
