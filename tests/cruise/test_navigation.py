"""Positions from awkward logs, the choice of receiver, the logger's clock and the current."""

from functools import reduce
from operator import xor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.cruise.navigation.clock import on_gps_time

START = np.datetime64("2021-03-05T23:40", "ns")
EAST = 10 * 1852 / 3600 / 111_319.49  # degrees a second, at 10 knots along the equator
EOTVOS = 75.038 + 0.4154


def at(seconds):
    return START + np.round(1e6 * np.asarray(seconds)).astype("m8[us]")


def since(stream):
    return (stream.time.values - START) / np.timedelta64(1, "s")


def stream(seconds, kind, attrs=None, **columns):
    variables = {name: ("time", np.broadcast_to(values, len(seconds)).copy()) for name, values in columns.items()}
    return xr.Dataset(variables, {"time": at(seconds)}, {"kind": kind, **(attrs or {})})


def receiver(seconds, ahead=0, north=0, attrs=None, **columns):
    return stream(seconds, "gps", attrs, lat=north / 110_574, lon=7 + EAST * seconds + ahead / 111_319, **columns)


def reduced(**streams):
    return sw.reduce_cruise(xr.DataTree.from_dict(streams))


def sentence(body, second, late=0, ahead=0):
    minutes = 60 * (EAST * second + ahead / 111_319)
    body = body.format(
        time=f"{pd.Timestamp(at(second)):%H%M%S}.00",
        place=f"0000.0000,N,007{minutes:09.6f},E",
        bare=f"00.0000,N,7{minutes:09.6f},E",
    )
    return f"{at(second + late + 0.05)}Z ${body}*{reduce(xor, body.encode()):02X}"


def read(tmp_path, lines):
    (tmp_path / "gps.log").write_text("\n".join(lines) + "\n")
    return sw.read_underway(tmp_path / "gps.log")


GGA, RMC = "GPGGA,{time},{place},2,09,0.9,5.0,M,10.0,M,,", "GPRMC,{time},A,{place},10.0,90.0,161294,,"
HALF_HOUR, HOURS = np.arange(0, 1800, 10), np.arange(0, 10_800, 10)


@pytest.mark.parametrize(
    "body", [RMC, "GNGNS,{time},{place},NDA,14,0.8,5.0,10.0,,", "GPGLL,{place}", GGA.replace("place", "bare")]
)
def test_each_sentence_gives_positions(tmp_path, body):
    fixes = read(tmp_path, [sentence(body, second) for second in HALF_HOUR])
    assert_allclose(fixes.lon, 7 + EAST * HALF_HOUR, rtol=0, atol=1e-7)
    assert_allclose(since(fixes), HALF_HOUR, atol=0.06)


@pytest.mark.parametrize(
    "body", ["GNGNS,{time},{place},NN,00,,,,,", RMC + ",E", "GPGLL,{place},{time},V", "GPGGA,{time},,,,,0,00,,,M,,M,,"]
)
def test_invalid_fixes_are_counted(tmp_path, body):
    fixes = read(tmp_path, [sentence(GGA if second < 1000 else body, second) for second in HALF_HOUR])
    assert fixes.lat.count() == 100
    assert "80 lines with no valid fix" in fixes.problems


@pytest.mark.parametrize("with_gga", [HALF_HOUR[::50], HALF_HOUR[:170]])
def test_sentence_types_are_merged(tmp_path, with_gga):
    lines = [sentence(body, s) for s in HALF_HOUR for body in (RMC, GGA) if body == RMC or s in with_gga]
    assert_allclose(since(sw.clean_gps(read(tmp_path, lines))), HALF_HOUR)


def test_a_second_talker_stands_in_without_a_jump(tmp_path):
    lines = []
    for second in HALF_HOUR:
        if not 600 < second < 1000:
            lines.append(sentence(GGA, second))
        lines.append(sentence(GGA.replace("GP", "IN"), second, ahead=60))
    fixes = read(tmp_path, lines)
    assert_allclose((fixes.lon_IN - fixes.lon).dropna("time"), 60 / 111_319, rtol=1e-3)
    track = sw.reduce_cruise(fixes)
    assert list(track.nav_source[[5, 13]].values) == ["gps", "gps:IN"]
    assert "$IN" in track.notes
    assert_allclose(track.eotvos[1:-1], EOTVOS, atol=0.02)


def test_heading_and_depth_come_from_one_source_at_a_time(tmp_path):
    lines = []
    for second in range(200):
        lines += [sentence("HETHS,90.0,A" if second else "HETHS,0.0,V", second)]
        lines += [sentence("SDDBT,328.1,f,100.0,M,54.7,F", second + 0.1)]
        if second < 100:
            lines += [sentence("SDDPT,100.0,6.5", second + 0.2)]
    log = read(tmp_path, lines)
    assert set(log.depth.dropna("time").values) == {106.5}
    assert log.depth.count() > 160
    assert list(log.heading.dropna("time")) == [90] * 199


def test_a_receiver_is_judged_by_most_of_its_fixes():
    once = 2 * (HOURS == 500)
    assert sw.clean_gps(receiver(HOURS, quality=np.maximum(once, 1))).sizes["time"] == len(HOURS)
    assert reduced(a=receiver(HOURS, quality=once), b=receiver(HOURS, quality=1)).receivers == "b a"
    assert reduced(a=receiver(HOURS, quality=1), b=receiver(HOURS, quality=2)).receivers == "b a"


@pytest.mark.parametrize(
    ("name", "label"), [("TB01", ""), ("EW_tb1", ""), ("Tail-Buoy", ""), ("gp4", "tailbuoy"), ("x", "Garmin")]
)
def test_a_tailbuoy_alone_gives_no_position(name, label):
    track = reduced(**{name: receiver(HOURS, attrs={"receiver": label})})
    assert track.lat.isnull().all()
    assert "is not on the ship" in track.problems


def test_a_receiver_far_from_the_ship_is_not_used():
    ship = receiver(HOURS[(HOURS < 3000) | (HOURS > 4000)])
    for others in ({"a": receiver(HOURS, ahead=-4000)}, {"a": receiver(HOURS, north=4000), "c": ship}):
        track = reduced(b=ship, **others)
        assert set(track.nav_source.values) == {"b", ""}
        assert "a lies 4.0 km from b" in track.problems


def test_lost_gravity_is_explained():
    meter = stream(np.arange(1800), "gravimeter", counts=25_000.0, status=0, interval=1)
    for offset in (0, 17):
        assert "5 minutes apart" in reduced(vc=meter, gps=receiver(HALF_HOUR[::30] + offset)).problems
    assert "2021-03-06T00:09" in reduced(vc=meter, gps=receiver(HALF_HOUR[:90])).problems
    assert "track" not in reduced(vc=meter, gps=receiver(HALF_HOUR + 5)).attrs.get("problems", "")


def test_the_final_navigation_is_used_as_it_is():
    minutes = np.delete(HOURS[::6], range(60, 90))
    final = receiver(minutes, north=20 * np.sin(minutes / 100), nav_source="gp3", current_set=0.0, current_drift=0.0)
    track = reduced(n=final.assign_attrs(kind="table", format="Ewing n."), gp1=receiver(HOURS))
    assert_allclose(track.lat.sel(time=final.time), final.lat, rtol=0, atol=1e-12)
    assert list(track.nav_source[[59, 60, 89, 90]].values) == ["gp3", "gp1", "gp1", "gp3"]
    assert track.lat.notnull().all()
    assert "final navigation" in track.notes


def test_set_and_drift_along_the_whole_track():
    log = stream(HOURS, "speed log", water_speed=np.hypot(10, 1), heading=90 + np.degrees(np.arctan(0.1)))
    track = reduced(gp1=receiver(HOURS), fu=log).isel(time=slice(1, -1))
    assert_allclose(track.current_drift, 1, atol=0.001)
    assert_allclose(np.cos(np.radians(track.current_set)), 1, atol=1e-5)


@pytest.mark.parametrize(
    ("late", "lost"),
    [
        (lambda t: 120 + 0 * t, 0),
        (lambda t: -30 + 5e-4 * t, 0),
        (lambda t: 90.0 * (t > 5003), 0),
        (lambda t: -20.0 * (t > 5003), 50),
    ],
)
def test_the_loggers_offset_moves_its_other_streams(late, lost):
    true = np.arange(10_790.0)
    stamps = true + late(true)
    rising = np.r_[True, stamps[1:] > np.maximum.accumulate(stamps)[:-1]]
    latency = np.random.default_rng(0).uniform(0, 0.2, len(HOURS)) + 9 * (HOURS % 1000 == 500)
    streams = {
        "gps": receiver(HOURS, clock_offset=late(HOURS) + latency),
        "vc": stream(stamps[rising], "gravimeter", counts=true[rising]),
    }
    moved = on_gps_time(streams)
    assert_allclose(since(moved["vc"]), moved["vc"].counts, atol=0.2)
    assert moved["vc"].sizes["time"] >= len(true) - lost
    assert "GPS time" in moved["vc"].problems
    assert (np.abs(np.diff(since(moved["vc"]) - moved["vc"].counts)) > 1e-3).sum() <= 1
    assert moved["gps"] is streams["gps"]
    assert "problems" not in streams["vc"].attrs


def test_latency_or_one_wrong_receiver_moves_nothing():
    streams = {
        "a": receiver(HOURS, clock_offset=-18.0),
        "b": receiver(HOURS, clock_offset=1.0),
        "vc": stream(HOURS, "gravimeter", counts=1.0),
    }
    assert on_gps_time(streams)["vc"] is streams["vc"]


def test_a_late_logger_moves_the_sentences_between_fixes(tmp_path):
    lines = [sentence(body, s + wait, late=120) for s in HALF_HOUR for body, wait in ((RMC, 0), ("HEHDT,90,T", 5))]
    log = read(tmp_path, lines)
    assert_allclose(since(log.heading.dropna("time")), HALF_HOUR + 5)
    assert_allclose(log.clock_offset.dropna("time"), 120.05)
