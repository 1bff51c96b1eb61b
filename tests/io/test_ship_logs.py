"""Any stamp with any payload, and the meters that carry their own positions."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest

import sonicwidgets as sw
from sonicwidgets.cruise.gravity.cautions import caveats
from sonicwidgets.errors import InputError
from sonicwidgets.panels.cruise.cruise_state import CruiseState

pytestmark = pytest.mark.filterwarnings("ignore::sonicwidgets.errors.DataWarning")
START = pd.Timestamp("2021-12-31 23:59:57")
EQUATOR = 978032.677  # mGal, by GRS80
STAMPS = {
    "iso": lambda t, text: f"{t:%Y-%m-%dT%H:%M:%S.%f}Z {text}",
    "day of year": lambda t, text: f"{t:%y+%j:%H:%M:%S}.000 {text}",
    "scs": lambda t, text: f"{t:%m/%d/%Y,%H:%M:%S}.000,{text}",
    "whoi": lambda t, text: f"NAV {t:%Y/%m/%d %H:%M:%S}.000 DEV1 {text}",
    "unix": lambda t, text: f"{t.timestamp():.3f} {text}",
    "lds": lambda t, text: f"dev-1\t{t:%Y-%m-%dT%H:%M:%S}Z\t{text}",
    "comma": lambda t, text: f"{t:%Y-%m-%dT%H:%M:%S}Z,{text}",
    "quoted": lambda t, text: f'DATA, {t:%Y-%m-%dT%H:%M:%S}Z, "{text}"',
}


def bare(t, text):
    return text


def sentence(body):
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}"


def gga(t, lat="1030.000"):
    return sentence(f"GPGGA,{t:%H%M%S}.00,{lat},S,02015.000,W,2,09,0.9,5.0,M,10.0,M,,")


def rmc(t):
    return sentence(f"GPRMC,{t:%H%M%S}.00,A,1030.000,S,02015.000,W,0.0,0.0,{t:%d%m%y},,")


def zda(t):
    return sentence(f"GPZDA,{t:%H%M%S}.00,{t:%d,%m,%Y},,")


def heave(t):
    return 500 * np.sin(t.timestamp() * 2 * np.pi / 9.3)


def counts(t):
    return "04:024901 00"


def dgs(t, place="0.0,20.0"):
    reading = EQUATOR + 12 - 969_100 + heave(t)
    return f"9000.0,{reading:.3f}, 0.1,-0.1,0,52,20814,54,30,50,0,0,1e-05,0,{place},0,0,0.3,{t:%Y,%m,%d,%H,%M,%S}.00,0"


def rgs(t, place="0.0 20.0", mark="NO_DNV_ERROR"):
    count = round((EQUATOR + 12 - 855_000 + heave(t)) / 5)
    readings = f"{5 * count + 855_000:.3f} {count} {t.timestamp():.3f} 5.0 855000.0"
    return f"RGS {t:%Y/%m/%d %H:%M:%S}.000 {readings} BGM3 S210 GPS: {place} DEPTH: -999 {mark}\n"


def times(count=6):
    return pd.date_range(START, periods=count, freq="s")


def log(stamp, payload, count=6):
    return "".join(stamp(t, payload(t)) + "\n" for t in times(count))


def packets(count=6):
    return log(STAMPS["iso"], lambda t: f"{zda(t)}\n{gga(t)}\n{sentence('GPHDT,80.0,T')}\n", count)


def mixed(count=6):
    sent = {"GPS1": gga, "GPS2": lambda t: gga(t, "1030.006"), "BGM3": counts, "WIND": lambda t: "12.5 kt"}
    return "".join(f"X {t:%Y/%m/%d %H:%M:%S} {name} {sent[name](t)}\n" for t in times(count) for name in sent)


SAMPLES = {
    name: text.encode()
    for name, text in {
        "scs.Raw": log(STAMPS["scs"], gga),
        "whoi.BGM": log(STAMPS["whoi"], counts),
        "unix.raw": log(STAMPS["unix"], gga),
        "lds.txt": "# heading\n" * 19 + log(STAMPS["lds"], dgs),
        "comma.txt": log(STAMPS["comma"], counts),
        "quoted.csv": log(STAMPS["quoted"], gga),
        "packets.txt": packets(),
        "bare.nmea": log(bare, lambda t: f"{gga(t)}\n{rmc(t)}"),
        "laptop.dat": log(bare, dgs),
        "meter.RGS": log(bare, rgs),
        "mixed.log": mixed(),
    }.items()
}


@pytest.fixture
def read(tmp_path):
    def written(text):
        (tmp_path / "ship.log").write_text(text)
        return sw.read_underway(tmp_path / "ship.log")

    return written


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize(
    ("payload", "name", "value"),
    [(gga, "lat", -10.5), (counts, "counts", 24901), (dgs, "lon", 20), (lambda t: rgs(t).strip(), "lon", 20)],
)
def test_any_stamp_goes_with_any_payload_in_two_lines(read, stamp, payload, name, value):
    stream = read("# heading\n" * 19 + log(STAMPS[stamp], payload, 2))
    assert list(stream.time.values) == list(times(2)) and (stream[name] == value).all()
    assert "problems" not in stream.attrs


def test_a_packet_shares_its_stamp_and_a_stray_sentence_is_reported(read):
    stream = read(packets() + gga(START + pd.Timedelta("9s")))
    assert list(stream.time.values) == list(times()) and (stream.heading == 80).all()
    assert "dropped 1 line as damaged (line 25)" in stream.problems


@pytest.mark.parametrize("dating", [zda, rmc])
@pytest.mark.parametrize("dated", [0, 5])
def test_bare_sentences_are_dated_across_midnight(read, dating, dated):
    stream = read(log(bare, lambda t: f"{gga(t)}\n{dating(t) if t == times()[dated] else ''}"))
    assert list(stream.time.values) == list(times()) and "clock_offset" not in stream


def test_bare_sentences_after_a_pause_take_the_new_date(read):
    moments = [START, START + pd.Timedelta("47h")]
    assert list(read("".join(f"{gga(t)}\n{zda(t)}\n" for t in moments)).time.values) == moments


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (log(bare, gga), "no ZDA or valid RMC"),
        (log(bare, counts), "counts with no times"),
        (log(bare, lambda t: "$AT1M_UW" + ",123" * 18), "laptop file"),
        (log(STAMPS["scs"], lambda t: "$AT1M_3.5" + ",123" * 18), "laptop file"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_mixed_devices_are_kept_apart(read):
    streams = {node.attrs["device"]: node for node in read(mixed()).children.values()}
    assert {name: node.sizes["time"] for name, node in streams.items()} == {"GPS1": 6, "GPS2": 6, "BGM3": 6, "WIND": 6}
    assert streams["GPS1"].lat[0] == -10.5 and np.isclose(streams["GPS2"].lat[0], -10.5001, rtol=0)


def test_a_device_that_cannot_be_read_is_reported(read):
    stream = read(log(STAMPS["lds"], gga) + log(STAMPS["lds"], lambda t: "$AT1M_UW,1,2").replace("dev-1", "grav"))
    assert stream.sizes["time"] == 6 and "Left out 6 lines from grav" in stream.problems


def test_a_table_is_not_taken_for_a_log(read):
    table = read("time,raw_gravity\n" + log(STAMPS["comma"], lambda t: "978000.5", 20))
    assert table.sizes["time"] == 20 and "problems" not in table.attrs


def test_dgs_has_the_loggers_time_and_no_position_at_zero(read):
    stream = read(log(STAMPS["scs"], lambda t: dgs(t + pd.Timedelta("13s"), "0.0,0.0" if t == START else "1,2")))
    assert list(stream.time.values) == list(times()) and "+13.0 s" in stream.notes
    assert stream.lat.count() == 5 and stream.raw_gravity.count() == 6


def test_dgs_takes_the_bias_given_or_says_that_it_is_assumed(read):
    stream = read(log(bare, dgs, 1100))
    given, assumed = sw.reduce_cruise(stream, bias=969_100), sw.reduce_cruise(stream)
    assert float(given.faa.mean()) == pytest.approx(12, abs=0.1) and "bias" not in given.assumed
    assert "the meter's bias is assumed" in caveats(assumed) and "Ewing" not in assumed.assumed
    state = CruiseState(stream, bias=969_100)
    assert np.nanmedian(state.series("first filter")[1]) == pytest.approx(EQUATOR + 12, abs=0.2)


def test_rgs_has_its_own_calibration_unless_another_is_given(read):
    stream = read(log(bare, rgs, 1100))
    own, other = sw.reduce_cruise(stream), sw.reduce_cruise(stream, bias=855_003)
    assert [float(own.faa.mean()), float(other.faa.mean())] == pytest.approx([12, 15], abs=0.2)
    assert (own.attrs["scale"], own.attrs["bias"]) == (5, 855_000) and "Ewing" not in own.assumed


def test_rgs_marks_what_is_missing_or_not_valid(read):
    first, second, third = times(3)
    stream = read(rgs(first) + rgs(second, mark="DNV_ERROR") + rgs(third, "-999 -999"))
    assert stream.raw_gravity.notnull().values.tolist() == [True, False, True] and "1 reading" in stream.problems
    assert stream.lat.notnull().values.tolist() == [True, True, False]


def test_a_real_dgs_file_agrees_with_shipgrav(shared):
    result = sw.reduce_cruise(shared / "cruises/DGStest_laptop.dat", bias=969_143)
    assert result.faa.sel(time=["2019-07-11T00:08", "2019-07-11T00:09"]).values == pytest.approx(
        [-28.65, -27.96], abs=0.5
    )
