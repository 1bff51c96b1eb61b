"""Meters that die quietly, stamps that are rounded, and a tailbuoy that takes over from the ship."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sonicwidgets as sw
from sonicwidgets.cruise.gravity.checks import flag_impossible

from .test_meter_faults import METER, START, Flag, error, latitude, logged, sea, under_way


@pytest.mark.parametrize(("start", "end", "flicker"), [(0, 7200, 1), (2000, 5000, 3), (2000, 7200, 3)])
def test_a_dead_meter_gives_no_anomaly(tmp_path, start, end, flicker):
    counts = sea()
    counts[start:end] = 24_630 + np.arange(end - start) % flicker
    result = sw.reduce_cruise(under_way(logged(tmp_path, np.arange(7200.0), counts)), **METER)
    assert not (abs(error(result)) > 0.5).any()
    assert "1 stuck period" in result.problems
    assert result.faa.count() >= 105 - (end - start) / 60 - 20
    assert (result.flag[start // 60 + 1 : end // 60 - 1] & int(Flag.METER_FAULT)).all()


def test_stamps_cut_to_whole_seconds_lose_no_reading(tmp_path):
    seconds = np.arange(3600)
    stamps = np.floor(seconds + np.random.default_rng(0).normal(0, 0.02, 3600)).astype("m8[s]")
    table = {"time": START + stamps, "lat": latitude(seconds), "lon": 0.0, "counts": sea(length=3600)}
    pd.DataFrame(table).to_csv(tmp_path / "meter.csv", index=False)
    result = sw.reduce_cruise(tmp_path / "meter.csv", **METER)
    assert abs(error(result)).max() < 0.5
    assert result.faa.count() >= 44


def test_a_lull_between_impossible_changes_is_flagged():
    minutes, faa = np.arange(120), np.zeros(120)
    faa[40:60] = 100
    columns = {"lat": latitude(60 * minutes), "lon": 0.0 * minutes, "faa": faa, "flag": 0 * minutes}
    time = (START + 60_000 * minutes).astype("M8[ns]")
    flag = flag_impossible(
        xr.Dataset({name: ("time", column) for name, column in columns.items()}, {"time": time})
    ).flag
    assert flag[35:65].all()
    assert not flag[:30].any()
    assert not flag[70:].any()


def test_a_tailbuoy_that_follows_on_is_not_the_ship(tmp_path):
    for name, minutes in (("ship.log", range(20)), ("tailbuoy.log", range(20, 40))):
        lines = (
            f"2021-03-05T10:{m:02}:00Z $GPGGA,10{m:02}00,10{m:02}.0,N,02000.0,E,1,9,0.9,5,M,,M,,\n" for m in minutes
        )
        (tmp_path / name).write_text("".join(lines))
    assert set(sw.read_underway(tmp_path).children) == {"ship", "tailbuoy"}


def test_a_long_clock_step_is_told_from_a_silence(tmp_path):
    seconds, counts = np.arange(7200.0), sea(noise=100)
    stepped = sw.check_meter(logged(tmp_path, seconds + 600 * (seconds >= 3000), counts))
    assert "the clock may have stepped" in stepped.problems
    heard = np.r_[:3000, 3600:7200]
    assert "problems" not in sw.check_meter(logged(tmp_path, seconds[heard], counts[heard])).attrs
