import subprocess
import sys

import lasio
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.cli import main

from ..builders import ldeo_file, plane_waves, text_file


@pytest.fixture(scope="module")
def log():
    waves = plane_waves([([1, 1, 0], 400)], 3).assign_attrs(simulated=True, source="/somewhere/982B-m.bin")
    return sw.slowness_log(waves, density=2000)


@pytest.fixture(scope="module")
def cruise(shared):
    return sw.reduce_cruise(shared / "voyage/raw", ties=(5.2, 8.4)).assign_attrs(simulated=True)


def test_las(log, tmp_path):
    las = lasio.read(sw.export(log, tmp_path / "a.las"))
    assert_allclose([las.index, las["VP"]], [log.depth, log.vp], atol=1e-4)
    assert (las.version.VERS.value, las.well.STEP.value, las.curves.VP.unit) == (2.0, 0.1524, "m/s")
    assert las.params.SIMULATED.value == "True" and las.params.FLUID_SPEED.value == 1520
    assert "source: 982B-m.bin" in las.other and sw.read_logs(tmp_path / "a.las").simulated


def test_netcdf(cruise, tmp_path):
    with netCDF4.Dataset(sw.export(cruise, tmp_path / "a.nc")) as file:
        assert (file.Conventions, file.simulated, file.first_filter_s, file["faa"].units) == ("CF-1.8", 1, 360, "mGal")
        assert str(netCDF4.num2date(file["time"][1], file["time"].units)) == "1999-06-20 21:01:00"
        assert_array_equal(file["faa"][:].filled(np.nan), cruise.faa)
        assert file.source.splitlines()[0] == "fu.r171"


def test_mgd77t(cruise, tmp_path, shared):
    table = pd.read_csv(sw.export(cruise, tmp_path / "a.m77t"), sep="\t")
    header = pd.read_csv(tmp_path / "a.h77t", sep="\t")
    for ours, name in ((table, "nbp0403.m77t"), (header, "nbp0403.h77t")):
        assert list(ours) == list(pd.read_csv(shared / "cruises" / name, sep="\t", nrows=1))
    assert (table.DATE[181], table.TIME[181], table.SURVEY_ID[0]) == (19990621, 1, "voyage-SIMULATED")
    assert_allclose(table.GRA_OBS, table.FREEAIR + sw.normal_gravity(table.LAT), rtol=0, atol=0.002)
    assert table.GRA_OBS.count() > 250 and "first_filter_s=360" in header.ADD_DOC[0]


@pytest.mark.parametrize("ending", [".csv", ".nc", ".m77t"])
def test_a_cruise_opens_again(cruise, tmp_path, ending):
    again = sw.explore(sw.export(cruise, tmp_path / f"a{ending}")).result
    xr.testing.assert_allclose(again[["lat", "faa", "eotvos"]], cruise[["lat", "faa", "eotvos"]], rtol=0, atol=1e-3)
    assert again.simulated


@pytest.mark.parametrize("ending", [".csv", ".nc"])
def test_a_log_opens_again(log, tmp_path, ending):
    again = sw.read_logs(sw.export(log, tmp_path / f"a{ending}"))
    assert_allclose(again.to_dataarray(), log.to_dataarray(), atol=1e-4)
    assert again.simulated


def test_text_stays_text_and_inputs_stay(tmp_path):
    path = text_file(tmp_path / "a.csv", "time,lat,lon,=cmd(),line", "2000-01-01 00:00,1,2,3,@SUM(A1)")
    track = sw.read_underway(path)
    assert sw.export(track, tmp_path / "b.csv").read_text().splitlines() == [
        "time,lat,lon,'=cmd,line",
        "2000-01-01T00:00:00Z,1.0,2.0,3.0,'@SUM(A1)",
    ]
    with pytest.raises(sw.InputError, match="never overwritten"):
        sw.export(track, path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("ending", [".csv", ".las", ".nc"])
def test_a_killed_export_leaves_the_earlier_file(tmp_path, ending):
    path = text_file(tmp_path / f"a{ending}", "earlier")
    code = f"""
import resource, signal, numpy, xarray, lasio, netCDF4, sonicwidgets as sw
log = xarray.Dataset({{"vp": ("depth", numpy.arange(2e4))}}, {{"depth": numpy.arange(2e4)}})
export = sw.export
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
export(log, {str(path)!r})"""
    assert subprocess.run([sys.executable, "-B", "-c", code]).returncode < 0
    assert path.read_text() == "earlier\n" and [file.stat().st_size > 0 for file in tmp_path.glob(".*part*")] == [True]


@pytest.fixture
def archive(tmp_path):
    (folder := tmp_path / "archive" / "leg").mkdir(parents=True)
    for name, slowness in (("901A_mono_main", 400), ("901A_mono_rep", 400), ("902B-m", 500)):
        ldeo_file(folder / f"{name}.bin", traces=plane_waves([(1, slowness)], 5).waveform.values)
    (folder / "903C-m.bin").write_bytes((folder / "902B-m.bin").read_bytes()[:40_000])
    return folder.parent


def test_an_archive_on_two_workers(archive, tmp_path, capsys):
    command = ["velocity", str(archive), "-o", str(tmp_path / "out")]
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        cluster.get_client(),
    ):
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 1
        lazy = sw.open_waveforms(archive / "leg/902B-m.bin", chunks=2)
        assert lazy.waveform.chunks[0] == (2, 2, 1)
        assert_array_equal(lazy.waveform.max("time").compute(), plane_waves([(1, 500)], 5).waveform.max("time"))
    printed = capsys.readouterr()
    assert printed.out.count(": done") == 3 and "903C-m.bin holds 1 of its 5 depths" in printed.err
    assert_allclose(pd.read_csv(tmp_path / "out/902B_main.csv").vp, 2000, rtol=0.005)
    (archive / "leg/903C-m.bin").write_bytes((archive / "leg/902B-m.bin").read_bytes())
    assert main(command) == 0
    assert sorted(capsys.readouterr().out.splitlines()) == [
        "901A_main: skipped",
        "901A_repeat: skipped",
        "902B_main: skipped",
        "903C_main: done",
    ]
    assert set(sw.pick_archive(archive, tmp_path / "out", picking={"density": 2000}).values()) == {"done"}
