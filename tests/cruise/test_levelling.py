"""Levelling, the Earth tide and the Bouguer anomaly."""

import numpy as np
import pandas as pd
import pytest

import sonicwidgets as sw
from sonicwidgets.cli import main
from sonicwidgets.cruise.gravity.bouguer import bouguer_anomaly
from sonicwidgets.cruise.gravity.levelling import level_cruise
from sonicwidgets.cruise.gravity.tide import earth_tide
from sonicwidgets.cruise.variables import on_time
from sonicwidgets.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::sonicwidgets.errors.DataWarning")
DAYS = np.arange(6000) / 1440


def survey(drift=0.0, transit=0):
    """Four days on a looping course over a sloping field, with the last ``transit`` minutes straight north."""
    turn = np.linspace(0, 6.2, len(DAYS))
    lat, lon = 30 + 0.25 * np.sin(7 * turn + 0.4), 140 + 0.25 * np.sin(6 * turn)
    if transit:
        lat[-transit:], lon[-transit:] = lat[-transit] + 0.002 * np.arange(transit), lon[-transit]
    faa = 20 * (lon - 140) + drift + np.random.default_rng(0).normal(0, 0.2, len(DAYS))
    time = np.datetime64("2001-03-01") + np.arange(len(DAYS)).astype("m8[m]")
    columns = {"lat": lat, "lon": lon, "faa": faa, "depth": 3000 + 2000 * (lat - 30)}
    return on_time(time, columns, {"name": "loops"})


def test_a_curved_drift_is_found_despite_bad_crossovers():
    drift = DAYS + 2 * np.sin(2 * DAYS)
    track = survey(drift)
    for row in sw.crossovers(track).row.values[5::15, 1].astype(int):
        track.faa.values[row - 2 : row + 3] += 30
    levelled = level_cruise(track)
    seen = np.isfinite(levelled.levelling_error.values)
    assert seen.mean() > 0.9
    assert (levelled.levelling.values + drift)[seen].std() < 0.2
    assert levelled.attrs["levelling_outliers"] >= 4
    np.testing.assert_allclose(levelled.faa, track.faa + levelled.levelling)
    assert float(levelled.faa.mean()) == pytest.approx(float(track.faa.mean()))


def test_noise_alone_gives_no_drift():
    levelled = level_cruise(survey())
    assert abs(levelled.levelling).max() < 0.1
    assert levelled.attrs["levelling_rms_left_out"] > levelled.attrs["levelling_rms_after"]


def test_the_drift_is_held_past_the_last_crossover_unless_extended():
    track = survey(0.5 * DAYS, transit=2500)
    held, extended = level_cruise(track), level_cruise(track, extend=True)
    assert held.attrs["levelling_drift_per_day"] == pytest.approx(0.5, abs=0.1)
    assert np.ptp(held.levelling.values[-2000:]) == 0
    assert held.levelling_error[-2000:].isnull().all()
    assert "stay constant" in held.attrs["assumed"]
    assert (extended.levelling.values + 0.5 * DAYS).std() < 0.15


def test_levelling_twice_keeps_the_whole_correction():
    track = survey(DAYS)
    twice = level_cruise(level_cruise(track), sw.crossovers(track))
    np.testing.assert_allclose(twice.faa, track.faa + twice.levelling, atol=1e-9)
    assert twice.attrs["notes"].count("rms misfit") == 1


def test_too_few_crossovers_are_declined():
    with pytest.raises(InputError, match="loops has too few crossovers"):
        level_cruise(survey().isel(time=slice(600)))


def test_two_cruises_give_their_offset():
    first, second = survey().isel(time=slice(3000)), survey(7.0).isel(time=slice(3000, None))
    assert float(sw.crossovers(first, other=second).offset) == pytest.approx(7, abs=0.15)
    found = sw.crossovers(second, other=first)
    assert float(sw.crossovers(second, at=found, other=first).offset) == pytest.approx(-7, abs=0.15)
    assert "never cross" in sw.crossovers(first, other=second.assign(lat=second.lat + 5)).attrs["problems"]


def test_a_drift_added_to_a_real_cruise(shared):
    track = sw.reduce_cruise(shared / "cruises/ew0007.csv")
    u = np.linspace(0, 1, track.sizes["time"])
    drift = 8 * u + 3 * np.sin(3 * np.pi * u)
    levelled = level_cruise(track.assign(faa=track.faa + drift))
    assert levelled.attrs["levelling_rms_before"] == pytest.approx(1.36, abs=0.02)
    assert sw.crossovers(levelled).rms < 0.47
    assert (levelled.levelling.values + drift).std() < 1


@pytest.mark.parametrize(
    ("time", "lat", "lon", "expected"),
    [  # from longman_tide_prediction in shipgrav 1.0.11
        ("1982-08-20 10:00", 21, -158, 0.0789),
        ("1999-06-25 12:30+09:00", 32, 135, 0.0697),
        ("2004-04-20 18:00", -65, 179, -0.0594),
        ("2009-07-22 02:35", 20.3, 143, 0.2167),
        ("2024-01-01 00:00", 0, 0, 0.0328),
    ],
)
def test_the_tide_matches_another_program(time, lat, lon, expected):
    assert earth_tide(time, lat, lon) == pytest.approx(expected, abs=0.001)


def test_the_command_adds_the_tide_once_and_levels(tmp_path):
    track = survey(DAYS)
    raw, once, twice, level = (str(tmp_path / f"{name}.csv") for name in ("raw", "once", "twice", "level"))
    track.to_dataframe().to_csv(raw)
    assert "tide" not in sw.reduce_cruise(raw)
    main(["reduce", raw, "--tide", "-o", once])
    main(["reduce", once, "--tide", "-o", twice])
    main(["reduce", raw, "--tide", "--level", "-o", level])
    expected = track.faa.values + earth_tide(track.time, track.lat, track.lon)
    np.testing.assert_allclose(pd.read_csv(twice).faa, expected, atol=0.002)
    archived = str(tmp_path / "archived.m77t")
    main(["reduce", raw, "--tide", "-o", archived])
    np.testing.assert_allclose(sw.reduce_cruise(archived, tide=True).faa, expected, atol=0.002)
    levelled = pd.read_csv(level)
    np.testing.assert_allclose(levelled.faa - levelled.levelling, expected, atol=0.002)
    assert (levelled.levelling + DAYS).std() < 0.15


def test_bouguer_finds_the_density_with_depth_on_other_rows():
    track = survey()
    odd = np.arange(len(DAYS)) % 2 == 1
    faa = -0.04193 * (2.3 - 1.03) * track.depth  # the textbook slab, for g/cm³ and m
    result = bouguer_anomaly(track.assign(faa=faa.where(odd), depth=track.depth.where(~odd)))
    assert result.attrs["bouguer_uncorrelated_density"] == pytest.approx(2300, abs=2)
    assert result.attrs["bouguer_correlation"] > 0.99
    assert "2670" in result.attrs["assumed"]
    assert "2670" not in bouguer_anomaly(result, 2300).attrs["assumed"]
    gridded = bouguer_anomaly(track.assign(faa=faa).rename(depth="grid_depth"), 2300)
    assert abs(gridded.bouguer).max() < 0.05


def test_bouguer_refuses_what_it_cannot_use():
    track = survey()
    with pytest.raises(InputError, match="has no depth"):
        bouguer_anomaly(track.drop_vars("depth"))
    with pytest.raises(InputError, match="positive down"):
        bouguer_anomaly(track.assign(depth=-track.depth))
    with pytest.raises(InputError, match="such as 2670"):
        bouguer_anomaly(track, 2.67)
