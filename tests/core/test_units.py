"""The unit layer, against the definitions of the units."""

import subprocess
import sys

import numpy as np
import pint
import pytest
import xarray as xr

from sonicwidgets.core.units import magnitude, to_unit, unit_factor, with_units
from sonicwidgets.errors import InputError

SIZES = {
    "m": {"M": 1, "mbsf": 1, "m CSF-A": 1, "м": 1, "F": 0.3048, "ft.": 0.3048, ".1IN": 0.00254, "0.5 ft": 0.1524}
    | {"INS": 0.0254, "fathoms": 1.8288, "nm": 1852, "yard": 0.9144},
    "kg/m3": dict.fromkeys(["g/cm3", "G/C3", "GM/CC", "GCC", "g/cm**3", "g/cm³", "g cm-3", "г/см3", "t/m3"], 1000)
    | {"K/M3": 1, "kg.m-3": 1, "lb/ft3": 16.018463},
    "m/s": {"KM/S": 1000, "km per sec": 1000, "fps": 0.3048, "m s^-1": 1, "km/h": 1 / 3.6, "kts": 1852 / 3600},
    "µs/m": {"US/F": 1 / 0.3048, "uspf": 1 / 0.3048, "μs/m": 1, "s/km": 1000, "ms/m": 1000, "usec/ft": 1 / 0.3048},
    "mGal": {"mgal": 1, "µm/s²": 0.1, "g.u.": 0.1, "m s-2": 1e5, "nm/s^2": 1e-4, "uGal": 1e-3, "Gal": 1000},
    "µs": {"s": 1e6, "MS": 1000, "microseconds": 1},
    "degrees": {"degrees_north": 1, "°E": 1, "rad": 180 / np.pi},
}


@pytest.mark.parametrize("wanted", SIZES)
def test_spellings_have_their_defined_sizes(wanted):
    assert {unit: unit_factor(unit, wanted) for unit in SIZES[wanted]} == pytest.approx(SIZES[wanted])


@pytest.mark.parametrize("unit", ["", "1", "GRA", "%", "degC", "0 m", "m/", "9**9**9", "°W", "kg"])
def test_an_unknown_or_unrelated_unit_has_no_size(unit):
    assert [unit_factor(unit, wanted) for wanted in SIZES] == [None] * len(SIZES)


def test_a_wrong_unit_is_refused_by_name():
    with pytest.raises(InputError, match="vp is in 'us/ft', which cannot be converted to m/s"):
        to_unit(xr.DataArray([1.0], name="vp", attrs={"units": "us/ft"}), "m/s")


@pytest.mark.parametrize("time", [("time", [1, 2], {"units": "ms"}), np.array([1, 2], "m8[ms]")])
def test_a_converted_coordinate_can_be_selected_on(time):
    trace = xr.DataArray([5.0, 6.0], {"time": time}, "time")
    assert with_units(trace, time="µs").sel(time=2000).item() == 6


def test_a_pint_quantity_is_converted():
    assert magnitude(pint.Quantity(2.2, "g/cm**3"), "kg/m3", "density") == pytest.approx(2200)


def test_another_spelling_of_the_same_unit_does_not_load_pint():
    code = "import sys, sonicwidgets.core.units as u; print(u.unit_factor('US/M', 'µs/m'), 'pint' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["1.0", "False"]


@pytest.mark.parametrize(
    ("unit", "wanted", "size"),
    [("Mg/m³", "kg/m3", 1000), ("Mg m-3", "kg/m3", 1000), ("gcm-3", "kg/m3", 1000), ("kms-1", "m/s", 1000)],
)
def test_the_spellings_of_journals_are_converted(unit, wanted, size):
    assert unit_factor(unit, wanted) == pytest.approx(size)


def test_milligrams_are_not_taken_for_tonnes():
    assert unit_factor("mg/m3", "kg/m3") in (None, pytest.approx(1e-6))
