"""Any cut or damage ends in data or in the package's own error; any oversized input, in a quick refusal."""

import contextlib
import gzip
import struct
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.cli.summary import describe_data
from sonicwidgets.workflows.open_anything import open_source

from ..builders import ldeo_bytes, ramp
from .builders import ARCHIVE_SAMPLES, CLEAN_TRACK, EWING_RECORDS, LAS, LAS_SAMPLES, SHIP_LOG_SAMPLES, mgd77_plus

seeded = settings(derandomize=True, deadline=10_000, max_examples=40, database=None)
SAMPLES = {
    "a.bin": ldeo_bytes([1, 2], ramp(2, 2, 8)),
    "a.waf": b"Depth,0 us,4 us,8 us\nm,,,\n1,2,3,4\n2,3,4,5\n",
    "a.csv": CLEAN_TRACK.encode(),
    "a.csv.gz": gzip.compress(CLEAN_TRACK.encode(), mtime=0),
    "a.m77t": b"SURVEY_ID\tTIMEZONE\tDATE\tTIME\tLAT\tLON\tFREEAIR\nA\t0\t20001231\t2230\t1\t2\nA\t0\t20010101\t1\t1\t2\t7\n",
    **ARCHIVE_SAMPLES,
    **LAS_SAMPLES,
    **SHIP_LOG_SAMPLES,
    "plus.nc": bytes(mgd77_plus().to_netcdf(engine="scipy")),
    "lims.csv": b"Site,Hole,Top depth (m),Bottom depth [ft],Rock (x)\n1,A,1.5,9,clay\n1,A,2.5,12,sand\n1,A,-999,1,x\n",
    "west.csv": b"date;time (UTC+2);lat_deg;lat_min;lon;EW;depth (fm)\n" + b"20240305;001000;3;1,5;4,5;W;1.000\n" * 3,
    "wx.d": b"99+178:20:00:00.000 Q,12.1,,240 t=25.3\n99+178:20:01:00.000 Q,12.1,,240 t=25.3\n",
    "a.las": LAS.encode(),
    "a.dat": b"HOLE:\t995B\nDEPTH\tCALI\nm\tin\n150.8\t13.1\n151\t-999.25\n",
    "nmea": b"19+085:10:05:55.5 $GPGGA,100555,5307.0082,S,06724.6187,W,1,09,0.8,25.3,M,12.5,M,,\n19+085:10:05:56.5 $KIDPT,46.7,8.6\n"
    * 2,
    **{
        f"record{at}": f"{record}\n{record.replace(':0', ':1', 1)}\n".encode()
        for at, record in enumerate(EWING_RECORDS)
        if at % 2
    },
}
edits = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 12),
        st.binary(max_size=3) | st.text('0123456789.,-+:;"\t\n e', max_size=12).map(str.encode),
    ),
    max_size=3,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(edits, st.just(1.0) | st.floats(0, 1))
def test_damage_raises_only_our_error(folder, name, edits, kept):
    data = bytearray(SAMPLES[name])
    for place, length, replacement in edits:
        data[int(place * len(data)) : int(place * len(data)) + length] = replacement
    (folder / name).write_bytes(data[: int(kept * len(data))])
    with contextlib.suppress(sw.InputError):
        assert describe_data(open_source(folder / name))


@seeded
@given(arrays("f4", st.tuples(st.integers(1, 4), st.integers(1, 4), st.integers(8, 40))), st.floats(0.5, 100, width=16))
def test_waveforms_round_trip(folder, traces, dt):
    coords = {"depth": np.arange(len(traces)) / 4 - 1, "time": dt * np.arange(traces.shape[2])}
    sw.write_waveforms(xr.Dataset({"waveform": (("depth", "receiver", "time"), traces)}, coords), folder / "trip.bin")
    again = sw.open_waveforms(folder / "trip.bin")
    assert_array_equal(again.waveform, traces)
    assert_allclose(np.r_[again.depth, again.time], np.r_[coords["depth"], coords["time"]], rtol=1e-6)


@pytest.mark.parametrize("ending", [".csv", ".las", ".nc"])
@seeded
@given(arrays(float, st.integers(1, 9), elements=st.floats(0, 9000) | st.just(np.nan)))
def test_logs_round_trip(folder, ending, vp):
    log = xr.Dataset({"vp": ("depth", vp)}, {"depth": 0.1524 * np.arange(len(vp))})
    again = sw.read_logs(sw.export(log, folder / f"trip{ending}"))
    assert_allclose([again.depth, *again.values()], [log.depth, vp], atol=1e-4)


rows = st.lists(
    st.tuples(st.integers(1, 10**5), st.floats(-90, 90), st.floats(-179, 179), st.floats(-300, 300) | st.just(np.nan)),
    min_size=1,
    max_size=6,
)


@pytest.mark.parametrize("ending", [".csv", ".m77t", ".nc", ".ts"])
@seeded
@given(rows)
def test_tracks_round_trip(folder, ending, rows):
    waits, lat, lon, faa = np.array(rows).T
    time = np.datetime64("1999-12-31", "ns") + np.cumsum(waits).astype("m8[s]")
    track, path = (
        xr.Dataset({"lat": ("time", lat), "lon": ("time", lon), "faa": ("time", faa)}, {"time": time}),
        folder / f"track{ending}",
    )
    if ending == ".ts":
        sw.write_shots(track.assign(shot=("time", np.arange(len(time))), line=("time", ["a"] * len(time))), path)
        assert sw.read_underway(f"{path}.status").last_shot[-1] == len(time) - 1
    else:
        assert_allclose(sw.read_underway(sw.export(track, path)).get("faa", np.nan), faa, atol=1e-3)
    again = sw.read_underway(path)
    assert_array_equal(again.time, time)
    assert_allclose([again.lat, again.lon], [lat, lon], rtol=0, atol=1e-6)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_oversized_input_is_refused_under_a_memory_cap(tmp_path):
    start = b"time,lat,lon\n" + b"2000-01-01 00:00,1,2\n" * 50_000
    (tmp_path / "line.csv").write_bytes(start + b"9" * 3_000_000)
    (tmp_path / "bomb.csv.gz").write_bytes(gzip.compress(start) + gzip.compress(b"\n" * 2**24) * 200)
    (tmp_path / "header.bin").write_bytes(struct.pack(">5i3f", 2**30, 2**20, 2**10, 0, 4, 1, 1, 10) * 99)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.write(start)
        file.truncate(3 * 2**30)
    code = "import resource, sys, sonicwidgets.cli.summary, sonicwidgets.cli as c; resource.setrlimit(resource.RLIMIT_DATA, (2**30,) * 2); sys.exit(c.main())"
    done = subprocess.run(
        [sys.executable, "-c", code, "info", *sorted(tmp_path.iterdir())], capture_output=True, text=True
    )
    causes = ["unpacks to over", "more than any tool records", "more than 1,024 MB", "line longer than"]
    assert [cause in line for cause, line in zip(causes, done.stderr.splitlines(), strict=True)] == [True] * 4
