"""Each rule that judges picks, on a scan of seven depths in which the middle one is altered."""

import numpy as np
import pytest

import sonicwidgets as sw
from sonicwidgets.sonic.parameters import BoreholeParameters, SearchSettings
from sonicwidgets.sonic.picking.interpretation import interpret
from sonicwidgets.sonic.picking.velocity_log import scan_runs

from ..builders import plane_waves

Flag = sw.PickFlag
CYCLE = 150  # µs/m, as of a slim tool at 22 kHz


def wave(name, slowness, coherence=0.99):
    return {f"{name}_slowness": slowness, f"{name}_error": 1, f"{name}_coherence": coherence, f"{name}_snr": 100}


@pytest.fixture(scope="module")
def scan():
    scan = scan_runs([plane_waves([(1, 500)], 7)], 1520)["mono"]
    return scan.assign_attrs(period=CYCLE * scan.attrs["spacing"])


def judged(scan, changes, rows=3, **surroundings):
    scan = scan.copy(deep=True)
    for name, value in changes.items():
        scan[name].values[rows] = value
    return interpret({"mono": scan}, BoreholeParameters(**surroundings)).isel(depth=3)


@pytest.mark.parametrize(
    ("changes", "kept", "flags"),
    [
        ({"p_coherence": 0.75}, True, Flag.WEAK),
        ({"p_coherence": 0.65}, False, Flag.WEAK),
        ({"p_snr": 3}, True, Flag.WEAK),
        ({"p_error": 50}, False, Flag.WEAK),
        (wave("p", 410), True, 0),  # a thin bed
        (wave("p", 410, 0.85), False, Flag.CYCLE_SKIP),
        (wave("p", 500 - CYCLE), False, Flag.CYCLE_SKIP),
        (wave("p", 250), False, Flag.CYCLE_SKIP),
    ],
)
def test_one_odd_p(scan, changes, kept, flags):
    row = judged(scan, changes)
    assert (np.isfinite(row.vp.item()), row.vp_flags.item()) == (kept, flags)


@pytest.mark.parametrize(
    ("changes", "curve", "kept", "flags"),
    [
        (wave("p", 200) | wave("s", 200 + CYCLE, 0.9), "vs", False, Flag.CYCLE_SKIP),
        (wave("p", 200) | wave("s", 200 + CYCLE), "vs", True, 0),
        (wave("p", 300) | wave("s", 360), "vs", False, Flag.DISAGREE),
        (wave("p", 350) | wave("stoneley", 685), "vp", False, Flag.DISAGREE),  # hard rock's shear, taken for P
        (wave("p", 280) | wave("stoneley", 715), "vp", True, 0),
        (wave("p", 550) | wave("stoneley", 1000), "vp", True, 0),  # fast for this rock, but too slow for casing
        (wave("stoneley", 1200, 0.85), "vst", False, Flag.NO_ARRIVAL),
        (wave("stoneley", 1200, 0.95), "vst", True, 0),
        (wave("stoneley", 1200, 0.95) | {"stoneley_clipped": True}, "vst", False, Flag.NO_ARRIVAL | Flag.CLIPPED),
    ],
)
def test_waves_against_each_other(scan, changes, curve, kept, flags):
    row = judged(scan, changes, slice(None))
    assert (np.isfinite(row[curve].item()), row[f"{curve}_flags"].item()) == (kept, flags)


def test_p_near_the_fluids_velocity_is_less_sure(scan):
    near, clear = (judged(scan, wave("p", 1e6 / vp), slice(None)).vp_uncertainty for vp in (1600, 1800))
    assert near > 2 * clear


@pytest.mark.parametrize(("fluid_density", "flags"), [(1030, 0), (1800, Flag.CASING)])
def test_casing_is_judged_in_the_fluid_that_was_given(scan, fluid_density, flags):
    """In this rock, open hole, the tube wave runs at up to 1144 m/s in sea water, but 996 m/s in heavy mud."""
    row = judged(scan, wave("p", 1e6 / 2350) | wave("stoneley", 1e6 / 1200), slice(None), fluid_density=fluid_density)
    assert (row.vp_flags.item(), row.attrs["fluid_density"]) == (flags, fluid_density)


def test_a_minimum_coherence_of_zero_is_not_the_default(scan):
    scan = scan.assign(p_coherence=scan.p_coherence * 0 + 0.65)
    log = interpret({"mono": scan}, BoreholeParameters(), SearchSettings(least_coherence=0))
    assert log.vp.count() == 7
    assert (log.vp_flags == Flag.WEAK).all()
