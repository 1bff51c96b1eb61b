"""LAS as loggers write it, and as we do."""

import lascheck
import lasio
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.core.history import record_step
from sonicwidgets.sonic.curves import from_logs

from ..builders import plane_waves
from .builders import LAS_ROWS, SOUND_LAS, TWO_RUNS, WRAP, las

RIGHT = [[20, 20.25, 20.5], [7, 8, 9], [1.8, 1.9, 2.0]]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.las").write_bytes(text.encode())
        return sw.read_logs(tmp_path / "a.las")

    return read


@pytest.mark.parametrize("kind", SOUND_LAS)
def test_a_sound_file_reads_without_complaint(read, kind):
    log = read(SOUND_LAS[kind])
    assert_allclose([log.depth, log.GR, log.RHOB], RIGHT)
    assert "problems" not in log.attrs


def test_the_header_s_facts(read):
    log = read(las(more="TLAB. 10:30 : on bottom\n~P\nBS.IN 8.5 : bit: size\n"))
    assert (log.hole, log.las_tlab, log.las_bs) == ("007", "10:30", 8.5)
    assert read(las(version="VERS. 1.2 :")).hole == "name"


def test_runs_are_kept_apart(read):
    log = read(TWO_RUNS)
    assert_array_equal([log.GR, log.DT], [[7, 8, 9, np.nan], [np.nan, np.nan, 90, 91]])
    assert_array_equal(log["RHOB (run 2)"], [np.nan, np.nan, 2500, 2600])
    assert_allclose(from_logs(log, "density"), [1800, 1900, 2000, 2600])


@pytest.mark.parametrize(
    ("on_curve", "on_start", "metres"), [("", "FT", 0.3048), (".1IN", ".1IN", 0.00254), ("0.5+ft", "0.5 ft", 0.1524)]
)
def test_depth_units(read, on_curve, on_start, metres):
    log = read(las(curves=f"DEPT.{on_curve} GR. RHOB.", unit=on_start))
    assert_allclose(log.depth / metres, RIGHT[0])
    assert "problems" not in log.attrs


@pytest.mark.parametrize(
    ("text", "depths", "said"),
    [
        (las(ends=(20, 21, 0.25)), RIGHT[0], "stale"),
        (las(ends=(20, 20.5, 0.1)), RIGHT[0], "STEP of 0.1 m would give 6"),
        (las(unit="FT"), RIGHT[0], "another unit"),
        (las(LAS_ROWS.replace("20.25", "-1")), [20, 20.5], "1 row with no depth"),
        (las(LAS_ROWS.replace("20.25", "2025")), [20, 20.5], "outside STRT to STOP"),
        (las(LAS_ROWS.replace("8 1.9", "1.9")), [20, 20.5], "1 row with the wrong number of cells (line 15)"),
        (las("20\n7 1.8\n20.25\n1.9\n20.5\n9 2.0\n", version=WRAP), [20, 20.5], "2 lines of wrapped rows"),
        (las(LAS_ROWS[:-3], ends=(20, 21, 0.25)), [20, 20.25], "breaks off"),
        (las(LAS_ROWS.replace(" 8 ", " *** ")), RIGHT[0], "1 cell of GR"),
        (las(curves="DEPT.M GR. RHOB. PEF."), RIGHT[0], "PEF is left empty"),
        (las(curves="DEPT.M GR."), RIGHT[0], "UNKNOWN"),
    ],
)
def test_a_fault_is_reported(read, text, depths, said):
    log = read(text)
    assert_allclose(log.depth, depths)
    assert said in log.problems


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (las("7 1.8\n8 1.9\n9 2.0\n"), "cannot be trusted"),
        (las(LAS_ROWS.replace(" 7", "").replace(" ", "\n"), version=WRAP), "cannot be trusted"),
        (las(curves="TIME.S GR. RHOB.", unit="S"), "no depths"),
        (las(""), "no rows"),
    ],
)
def test_what_fails_is_refused(read, text, said):
    with pytest.raises(sw.InputError, match=said):
        read(text)


@pytest.mark.parametrize(
    ("curves", "quantity", "first"),
    [
        *((f"GR. RHOB.{unit}", "density", 1800) for unit in ("GM/CC", "GR/CC", "GCC", "G/C3", "g/cm^3", "")),
        *((f"CALI.{unit} X.", "radius", 0.0889) for unit in ("INCH", "INS", "in.")),
        ("GR. ZDEN.G/C3", "density", 1800),
        ("CALI.IN CALI.IN", "radius", 0.0889),
    ],
)
def test_density_and_caliper_as_people_spell_them(read, curves, quantity, first):
    assert_allclose(from_logs(read(las(curves=f"DEPT.M {curves}")), quantity)[0], first)


@pytest.mark.parametrize("curves", ["DEPT.M GR. SP.", "DEPT.M GR. CALI.IN RHOB.G/CC"])
def test_logs_that_give_nothing_say_so(read, curves):
    log = sw.slowness_log(plane_waves([(1, 400)]), logs=read(las(curves=curves)))
    assert "were not used in picking" in log.problems


def test_the_export_conforms(tmp_path):
    def exported(depth):
        speeds = {"vp": [3048, 1524, np.nan], "vs": [1524, np.nan, 762]}
        log = xr.Dataset({name: ("depth", v, {"units": "m/s"}) for name, v in speeds.items()}, {"depth": depth})
        return str(sw.export(log, tmp_path / "a.las"))

    path = exported([762, 762.1524, 762.3048])
    checked, again = lascheck.read(path), lasio.read(path)
    assert checked.check_conformity()
    assert checked.get_non_conformities() == []
    assert_allclose([again["DTCO"], again["DTSM"]], [[100, 200, np.nan], [200, np.nan, 400]])
    assert (again["VP"][0], again.curves.DTCO.unit) == (3048, "US/F")
    assert lasio.read(exported([762, 762.1524, 762.3049])).well.STEP.value == 0


def test_names_with_dots(read):
    log = read(las(curves="DEPT.M Sh.+Res..OHM-M .RHOB+.G/C3"))
    assert {name: curve.units for name, curve in log.items()} == {"Sh. Res.": "OHM-M", "RHOB": "G/C3"}


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        ("20 7 clay\n20.25 8 'silty clay'\n20.5 9 sand\n", ["clay", "silty clay", "sand"]),
        ("20.00  7.0   1.8\n20.25  8.01234.5\n20.50  9.0******\n", [1.8, 1234.5, np.nan]),
        ("20 7 -1.#IND0000\n20.25 8 1.#QNAN\n20.5 9 2.1\n", [np.nan, np.nan, 2.1]),
    ],
)
def test_cells_as_old_programs_write_them(read, rows, last):
    log = read(las(rows))
    assert_array_equal(log.GR, [7, 8, 9])
    assert_array_equal(log.RHOB, last)


def test_a_file_with_no_log_names_its_sections(read):
    with pytest.raises(sw.InputError, match="DRILLING_DATA"):
        read("~V\nVERS. 3.0 :\n~Drilling_Definition\nDEPTH.M :\nROP.M/H :\n~Drilling_Data | Drilling_Definition\n1 2\n")


def test_an_export_keeps_names_distinct_and_reports_text(tmp_path):
    columns = {name: ("depth", [at], {"units": "г/см3"}) for at, name in enumerate(["ГК", "НГК", "gk", "密度", "dept"])}
    log = xr.Dataset(columns | {"rock": ("depth", ["clay"])}, {"depth": ("depth", [100.0], {"units": "ft"})})
    with pytest.warns(sw.DataWarning, match="leaves out rock"):
        written = lasio.read(sw.export(log, tmp_path / "a.las"))
    assert dict(zip(written.keys(), written.data[0], strict=True)) == {
        "DEPT": 30.48,
        "GK": 0,
        "NGK": 1,
        "GK_2": 2,
        "CURVE": 3,
        "DEPT_2": 4,
    }
    assert written.curves.GK.unit == "g/cc"
    assert "НГК is called NGK" in sw.read_logs(tmp_path / "a.las").notes


def test_redoing_an_exported_step_keeps_the_reader_s_warnings(tmp_path, read):
    log = read(las())
    record_step(log.attrs, "smooth")
    cut = read(sw.export(log, tmp_path / "b.las").read_text().rstrip()[:-2])
    record_step(cut.attrs, "smooth")
    assert "breaks off" in cut.problems
