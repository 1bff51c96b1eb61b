"""Faults put into a gravimeter's log, under a heave that cannot be predicted exactly."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.cruise.instruments import caveats

Flag, START, METER = sw.MinuteFlag, np.datetime64("2016-12-31T23:00:00.050"), {"scale": 5, "bias": 855_000}
KINDS = ("spike", "lost digit", "stuck", "repeated line", "lost lines", "clock forward", "clock back", "leap second")
SEEDED = settings(max_examples=30, deadline=None, derandomize=True, database=None)


def anomaly(seconds):
    return 20 + 15 * np.sin(seconds / 1500)


def sea(seed=0, length=7200, noise=0.0):
    """Counts from a ship going north from the equator at 5 knots, in a wind sea with a swell under it."""
    random, seconds, hertz = np.random.default_rng(seed), np.arange(length), np.fft.rfftfreq(length)[1:]
    lift = sum(np.sqrt((peak / hertz) ** 5 * np.exp(-1.25 * (peak / hertz) ** 4)) for peak in (0.08, 0.13))
    response = hertz**2 / (1 + (hertz / 0.16) ** 6)  # acceleration, less what is too short to move a hull
    heave = np.fft.irfft(np.r_[0, lift * response * random.standard_normal(2 * len(hertz)).view(complex)])
    heave = 13_000 * heave / heave.std() + np.diff(random.normal(0, noise, length + 1))
    gravity = sw.normal_gravity(latitude(seconds)) + anomaly(seconds) - 0.004154 * 5**2 + heave
    return np.diff(np.floor(np.cumsum((gravity - 855_000) / 5)), prepend=0).astype(int)


def latitude(seconds):
    return 5 * 1852 / 3600 * seconds / 110_574


def spoiled(counts, faults, seconds=None):
    """Timestamps and counts, with each (kind, where from 0 to 1, size from 0 to 1) put in."""
    counts = counts.copy()
    seconds = np.arange(len(counts), dtype=float) if seconds is None else seconds.copy()
    for kind, where, size in faults:
        at, many = int(where * (len(counts) - 200)) + 50, 1 + int(size**3 * 100)
        if kind == "spike":
            counts[at] += int(200 * 100**size) * (-1) ** at
        elif kind == "lost digit":
            digits, place = f"{counts[at]:06}", 1 + int(size * 4.99)
            counts[at] = int(digits[:place] + digits[place + 1 :])
        elif kind == "stuck":
            counts[at : at + many] = counts[at - 1]
        elif kind == "repeated line":
            counts, seconds = np.insert(counts, at, counts[at]), np.insert(seconds, at, seconds[at] + 0.3 * (at % 2))
        elif kind == "lost lines":
            counts, seconds = (np.delete(values, range(at, at + many)) for values in (counts, seconds))
        else:
            seconds[at:] += {"clock forward": 1, "clock back": -1}.get(kind, 0) * (1 + int(size**2 * 5))
            seconds[at:] -= kind == "leap second"
    return seconds, counts


def logged(folder, seconds, counts, start=START):
    stamps = np.datetime_as_string(start + (1e3 * seconds).astype("m8[ms]"))
    (folder / "bgm.log").write_text("".join(f"{t}Z 04:{n:06} 00\n" for t, n in zip(stamps, counts, strict=True)))
    return sw.read_underway(folder / "bgm.log")


def under_way(meter, start=START, length=7200):
    seconds = np.arange(0, length, 10)
    columns = {"lat": ("time", latitude(seconds)), "lon": ("time", 0.0 * seconds)}
    gps = xr.Dataset(columns, {"time": (start + 1000 * seconds).astype("M8[ns]")}, {"kind": "gps"})
    return xr.DataTree.from_dict({"bgm": meter, "gps": gps})


def error(result):
    return result.faa - anomaly((result.time.values - START) / np.timedelta64(1, "s"))


FAULTS = st.lists(st.tuples(st.sampled_from(KINDS), st.floats(0, 1), st.floats(0, 1)), min_size=1, max_size=3)


@SEEDED
@given(FAULTS, st.integers(0, 9), st.sampled_from([0, 10, 100]))
def test_no_fault_shows_or_costs_much(tmp_path_factory, faults, seed, noise):
    meter = logged(tmp_path_factory.mktemp("ship"), *spoiled(sea(seed, noise=noise), faults))
    result = sw.reduce_cruise(under_way(meter), **METER)
    assert abs(error(result)).max() < 2
    assert result.faa.count() >= 105 - 20 * len(faults)
    assert (result.flag[result.faa.isnull()] > 0).all()


@pytest.fixture(scope="module")
def real(shared):
    meter = sw.read_underway(shared / "cruises/NBP1406/NBP1406_grv1-2014-08-01")
    seconds = (meter.time.values - meter.time.values[0]) / np.timedelta64(1, "s")
    clean = sw.reduce_cruise(meter, **METER).raw_gravity
    assert clean.count() == 68
    assert not sw.check_meter(meter).fault.any()
    return meter.time.values[0].astype("M8[ms]"), seconds, meter.counts.values.astype(int), clean


@SEEDED
@given(FAULTS)
def test_no_fault_shows_in_real_counts(tmp_path_factory, real, faults):
    start, seconds, counts, clean = real
    meter = logged(tmp_path_factory.mktemp("ship"), *spoiled(counts, faults, seconds), start)
    result = sw.reduce_cruise(meter, **METER).raw_gravity
    assert not (abs(result - clean) >= 2).any()
    assert result.count() >= 68 - 20 * len(faults)


@pytest.mark.parametrize(
    ("fault", "words", "flag"),
    [
        (("spike", 0.3, 0.9), "1 spike in the gravity readings, 1 repaired", Flag.MENDED),
        (("lost digit", 0.3, 0.5), "1 lost digit in the gravity readings, 1 repaired", Flag.MENDED),
        (("stuck", 0.3, 0), "1 repeated reading in the gravity readings, 1 repaired", Flag.MENDED),
        (("stuck", 0.3, 0.9), "1 stuck period in the gravity readings, 1 left empty", Flag.METER_FAULT),
        (("clock forward", 0.3, 0), "1 clock step in the gravity readings, 1 repaired", Flag.MENDED),
        (("clock back", 0.3, 0.7), "1 clock step in the gravity readings, 1 repaired", Flag.MENDED),
        (("leap second", 3550.5 / 7000, 0), "1 leap second in the gravity readings, 1 repaired", Flag.MENDED),
    ],
)
def test_each_fault_is_named_and_marked(tmp_path, fault, words, flag):
    result = sw.reduce_cruise(under_way(logged(tmp_path, *spoiled(sea(), [fault]))), **METER)
    assert words in result.problems
    assert 1 <= np.count_nonzero(result.flag & int(flag)) <= 3
    assert abs(error(result)).max() < 0.5
    assert result.faa.count() >= (105 if flag == Flag.MENDED else 88)


def test_a_quiet_meter_in_port_is_not_stuck(tmp_path):
    counts = np.diff(np.floor(24_900.02 * np.arange(3601))).astype(int)
    checked = sw.check_meter(logged(tmp_path, np.arange(3600.0), counts))
    assert not checked.fault.any()
    assert "problems" not in checked.attrs


@pytest.mark.parametrize("column", ["raw_gravity", "gravity", "counts"])
def test_unfiltered_gravity_in_a_table_is_filtered(tmp_path, column):
    seconds, counts = spoiled(sea(length=3600), [("spike", 0.5, 1)])
    table = {"time": START + (1e3 * seconds).astype("m8[ms]"), "lat": latitude(seconds), "lon": 0.0}
    table[column] = counts if column == "counts" else 5.0 * counts + 855_000
    pd.DataFrame(table).to_csv(tmp_path / "meter.csv", index=False)
    result = sw.reduce_cruise(tmp_path / "meter.csv", **METER)
    assert abs(error(result)).max() < 0.5
    assert result.faa.count() == 45
    assert "1 spike" in result.problems


def test_an_anomaly_too_large_or_too_steep_is_flagged(tmp_path):
    meter = logged(tmp_path, np.arange(7200.0), sea())
    assert not (sw.reduce_cruise(under_way(meter), **METER).flag & int(Flag.IMPOSSIBLE)).any()
    high = sw.reduce_cruise(under_way(meter), scale=5, bias=856_000)
    assert (high.flag[high.faa.notnull()] == Flag.IMPOSSIBLE).all()
    assert "scale and bias" in high.problems
    meter["counts"] = meter.counts + 10 * np.tanh((np.arange(7200) - 3600) / 60)  # the platform tilts, by 100 mGal
    tared = sw.reduce_cruise(under_way(meter), **METER)
    assert (tared.flag[56:65] & int(Flag.IMPOSSIBLE)).all()
    assert not tared.flag[10:45].any()


def test_a_reading_is_no_tie(tmp_path):
    logs = under_way(logged(tmp_path, np.arange(7200.0), sea()))
    for ties in ([980_279.9], [5.2, 980_008.4], [sw.Tie("2016-12-31", 5.2, 980_274.7)]):
        with pytest.raises(sw.InputError, match="looks like a reading"):
            sw.reduce_cruise(logs, ties=ties, **METER)
    assert abs(error(sw.reduce_cruise(logs, scale=5, bias=0, ties=[-855_000]))).max() < 0.5


def test_the_ewings_calibration_on_another_ship_is_in_the_heading(tmp_path):
    logs = under_way(logged(tmp_path, np.arange(7200.0), sea()))
    assert any("another ship" in words for words in caveats(sw.reduce_cruise(logs, bias=852_000)))
    assert caveats(sw.reduce_cruise(logs, **METER)) == ["no tie: level unknown"]
    start = np.datetime64("1999-06-20", "ms")
    ewing = under_way(logged(tmp_path, np.arange(7200.0), sea(), start), start)
    assert not any("another ship" in words for words in caveats(sw.reduce_cruise(ewing)))


def test_magnetics_are_carried_through(tmp_path):
    logs = under_way(logged(tmp_path, np.arange(7200.0), sea()))
    time = (START + 60_000 * np.arange(120)).astype("M8[ns]")
    logs["mag"] = xr.Dataset({"magnetic_anomaly": ("time", np.arange(120.0))}, {"time": time})
    assert_allclose(sw.reduce_cruise(logs, **METER).magnetic_anomaly, np.arange(1, 120))


def test_the_shared_faults(shared):
    for right in sorted((shared / "faults/gravity").glob("*.right.csv")):
        name = right.name.removesuffix(".right.csv")
        result, truth = sw.reduce_cruise(right.with_name(name), **METER), pd.read_csv(right, index_col=0).iloc[:, 0]
        truth.index = pd.to_datetime(truth.index, utc=True).tz_localize(None)
        miss = (result.faa.to_series() - truth).dropna()
        if name == "sparse_fixes":
            assert "5 minutes apart" in result.problems
        else:
            assert len(miss) >= 24, name
            assert miss.abs().max() < 0.5, name
