"""What DLIS files declare of their waveforms."""

import struct

import numpy as np
import pandas as pd
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sonicwidgets as sw
from sonicwidgets.cli.summary import describe_data
from sonicwidgets.workflows.pick_archive import pick_archive

from ..builders import dlis_file, dlis_frames, plane_waves, ramp

FOOT = 0.3048
DEPTH = [100.0, 100.5, 101.0]
TRACES = ramp(3)
WAVES = plane_waves([(1, 400)], 3).waveform.values
TEN = {"DSI0": (10, "us")}
PLACES = {f"RX{n + 1}G": (294 + 6 * n, "in") for n in range(8)}


def opened(folder, channels, parameters=TEN, spacing=None, **options):
    path = dlis_frames(folder / "a.dlis", {"TDEP": DEPTH, **channels}, parameters=parameters, spacing=spacing)
    return sw.open_waveforms(path, **options)


def test_a_channel_for_each_receiver(tmp_path):
    run = opened(tmp_path, {f"WF{n}": TRACES[:, n - 1] for n in (2, 1, 4, 3)})
    assert_array_equal(run.waveform, TRACES[:, :4])
    assert_allclose(run.offset, FOOT * np.array([10, 8, 12, 10]))
    assert run.geometry == "assumed"
    assert run.time[1] == 10
    assert sw.open_waveforms(tmp_path / "a.dlis", channel="WF2").sizes["receiver"] == 1


def test_geometry_from_the_file(tmp_path):
    sources = {"MTXG": (10.5, "ft"), "UTXG": (162, "in")}
    hole = opened(tmp_path, {"PWF4": TRACES, "PWF2": TRACES, "PWF1": TRACES}, TEN | PLACES | sources)
    for mode, first, basis in (("mono", 14, "file"), ("udip", 11, "file"), ("ldip", 11.5, "assumed")):
        run = hole[f"main/{mode}"].to_dataset()
        assert_allclose(run.offset, FOOT * (first + 0.5 * np.arange(8)))
        assert run.geometry == basis
        assert ("offsets" in run.attrs.get("assumed", "")) == (basis == "assumed")
        assert ("from the file" in describe_data(run)) == (basis == "file")
    given = sw.open_waveforms(tmp_path / "a.dlis", (3, 0.2), mode="mono")
    assert given.geometry == "given"
    assert "from the file" not in describe_data(given)


def test_impossible_geometry_is_not_used(tmp_path):
    with pytest.warns(sw.DataWarning, match="impossible receiver"):
        assert opened(tmp_path, {"PWF4": TRACES}, TEN | PLACES | {"MTXG": (186, "m")}).geometry == "assumed"


def test_interval_and_delay_in_their_units(tmp_path):
    run = opened(tmp_path, {"PWF4": TRACES}, {"DSI4": (0.01, "ms"), "DDE4": (0.4, "ms"), "DDE2": (900, "us")})
    assert run.time.values[:2].tolist() == [400, 410]


@pytest.mark.parametrize("parameters", [{}, PLACES | {"MTXG": (186, "in")}])
def test_far_receiver_first(tmp_path, parameters):
    run = opened(tmp_path, {"PWF4": TRACES[:, ::-1]}, parameters, spacing=-6.0)
    assert_array_equal(run.waveform, TRACES)
    assert_allclose(run.offset, FOOT * (9 + 0.5 * np.arange(8)))


def test_frames_that_repeat_a_channel_are_passes(tmp_path):
    frames = {"TDEP": DEPTH, "PWF4": WAVES}, {"TDEP": np.add(DEPTH, 50), "PWF4": -WAVES}
    hole = sw.open_waveforms(path := dlis_frames(tmp_path / "a.dlis", *frames, parameters=TEN))
    assert_array_equal([hole["p1/mono"].waveform, hole["p2/mono"].waveform], [WAVES, -WAVES])
    assert pick_archive(path, tmp_path / "out") == {"a_p1": "done", "a_p2": "done"}
    assert pd.read_csv(tmp_path / "out/a_p2.csv").depth[0] == 150


def test_frames_of_different_modes_are_one_pass(tmp_path):
    frames = {"TDEP": DEPTH, "PWF4": TRACES}, {"TDEP": DEPTH, "PWF2": TRACES}
    assert list(sw.open_waveforms(dlis_frames(tmp_path / "a.dlis", *frames, parameters=TEN))["main"]) == [
        "mono",
        "udip",
    ]


def test_logical_files_are_passes(tmp_path):
    one, two = (
        dlis_frames(
            tmp_path / "a.dlis", {"TDEP": DEPTH, "PWF4": k * TRACES}, parameters={"DSI4": (10 * k, "us")}
        ).read_bytes()
        for k in (1, 2)
    )
    (tmp_path / "a.dlis").write_bytes(one + two[80:])
    second = sw.open_waveforms(tmp_path / "a.dlis", pass_="p2")
    assert_array_equal(second.waveform, 2 * TRACES)
    assert second.time[1] == 20


def test_a_tape_image(tmp_path):
    data = dlis_frames(tmp_path / "a.dlis", {"TDEP": DEPTH, "PWF4": TRACES}, parameters=TEN).read_bytes()
    tape, at, size, before = b"", 0, 80, 0
    while at < len(data):
        mark, before = struct.pack("<3I", 0, before, len(tape) + 12 + size), len(tape)
        tape, at = tape + mark + data[at : at + size], at + size
        size = int.from_bytes(data[at : at + 2], "big")
    (tmp_path / "a.dlis").write_bytes(tape + struct.pack("<3I", 1, before, len(tape) + 12))
    assert_array_equal(sw.open_waveforms(tmp_path / "a.dlis").waveform, TRACES)


def test_the_vendors_curves_go_beside_the_picks(tmp_path):
    frames = (
        {"TDEP": DEPTH[::-1], "PWF4": WAVES, "DTCO": (np.array([100, -999.25, 120.0]), "us/ft")},
        {"TDEP": np.arange(99, 100.8, 0.25), "DTSM": (np.full(8, 800.0), "us/m")},
    )
    log = sw.slowness_log(sw.open_waveforms(dlis_frames(tmp_path / "a.dlis", *frames, parameters=TEN)))
    assert_allclose(log.vp, 2500, 0.01)
    sw.export(log, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert_allclose([table.vendor_vp, table.vendor_vs], [[2540, np.nan, 3048], [1250, 1250, np.nan]])


def test_no_file_stays_open_and_traces_stay_on_disk(tmp_path):
    run = opened(tmp_path, {"PWF4": TRACES})
    assert_array_equal(run.waveform[2], TRACES[2])
    assert not [file for file in psutil.Process().open_files() if file.path.endswith("a.dlis")]
    (tmp_path / "a.dlis").unlink()
    with pytest.raises(sw.InputError, match="moved or truncated"):
        run.waveform[0].load()


@pytest.mark.filterwarnings("ignore")
def test_damage_gives_only_our_own_error(tmp_path):
    channels = {"TDEP": DEPTH, "PWF4": ramp(3, 8, 16), "DTCO": (np.full(3, 100.0), "us/ft")}
    path = dlis_frames(tmp_path / "a.dlis", channels, parameters=TEN | PLACES | {"MTXG": (186, "in")}, spacing=6.0)
    sound, random, refused = np.fromfile(path, "u1"), np.random.default_rng(0), 0
    for _ in range(6):
        damaged = sound.copy()
        damaged[random.integers(80, len(sound), 3)] = random.integers(0, 256, 3)
        damaged.tofile(path)
        try:
            sw.open_waveforms(path).load()
        except sw.InputError:
            refused += 1
    assert refused


def test_a_name_that_runs_past_its_record(tmp_path):
    """dlisio reads beyond its buffer here, and may crash."""
    path = dlis_frames(tmp_path / "a.dlis", {"TDEP": DEPTH, "WF1": TRACES[:, 0], "WF2": TRACES[:, 1]}, parameters=TEN)
    path.write_bytes(path.read_bytes().replace(b"%\x14\x03WF1", b"%\x14\xc8WF1"))
    with pytest.raises(sw.InputError, match="damaged"):
        sw.open_waveforms(path)


def test_channels_are_listed_from_a_path_under_home(tmp_path, monkeypatch):
    dlis_file(tmp_path / "a.dlis", {"PWF4": ramp(3)})
    monkeypatch.setenv("HOME", str(tmp_path))
    assert list(sw.dlis_channels("~/a.dlis")) == ["PWF4"]
