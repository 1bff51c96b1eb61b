import xarray as xr

import sonicwidgets as sw
from sonicwidgets.cli import main


def test_reduce_prints_what_the_result_rests_on_and_leaves_the_background_to_info(tmp_path, capsys):
    assert main(["reduce", "EW9907", "-o", str(tmp_path / "gravity.csv")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "44,671 rows" in lines[0]
    assert "SIMULATED" in lines[0]
    assert len(lines) <= 10
    printed, facts = "\n".join(lines), sw.catalogue("EW9907").text
    assert "assumed   No gravity tie" in printed
    assert facts["failure"] in printed
    assert "gp1: of " in printed
    assert facts["voyage"] not in printed
    assert facts["survey"] not in printed

    assert main(["info", "EW9907"]) == 0
    printed = capsys.readouterr().out
    assert printed.count(facts["voyage"]) == 1
    assert f"{facts['survey']} (Assumed.)" in printed


def test_info_describes_a_named_grid(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SONICWIDGETS_DATA", str(tmp_path))
    heights = xr.DataArray([[-5000.0, -4000], [-10, 300]], {"lat": [20.0, 21], "lon": [200.0, 201]}, name="z")
    heights.to_netcdf(tmp_path / "etopo2-hawaii.nc")
    assert main(["info", "RC2308-relief"]) == 0
    assert "4 values, from -5000 to 300 m" in capsys.readouterr().out
