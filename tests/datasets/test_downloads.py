import errno
import hashlib
import io
import json
import zipfile
from types import SimpleNamespace
from urllib.parse import parse_qs, urlparse

import pooch
import pytest
import urllib3
from numpy.testing import assert_allclose

import sonicwidgets as sw
from devtools.mirror import serving, shared_file
from sonicwidgets.cli import main
from sonicwidgets.datasets import downloads

from ..builders import ldeo_bytes, ramp


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SONICWIDGETS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    asked = []
    for module in (downloads, urllib3.util.retry, pooch.core):
        monkeypatch.setattr(module, "time", SimpleNamespace(sleep=asked.append, time=lambda: 0))
    return asked


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_real_data_by_name(shared, monkeypatch, capsys):
    with serving(shared_file) as server:
        monkeypatch.setenv("SONICWIDGETS_MIRROR", server.url)
        assert main(["fetch", "grimsel"]) == 0
        assert "University of Lausanne" in capsys.readouterr().out
        loaded = {name: sw.load(name) for name in ("grimsel", "982B-logs", "ew0007", "nbp0403", "NBP1406")}
    assert all(data.credit and not data.simulated for data in loaded.values())
    assert len(server.asked) == len(set(server.asked)) == 43
    assert (
        "/OceanDataTools/openrvdas/8ace991b129c94f836bfb0ada1959b3165b63e31/test/NBP1406/data/grv1/raw/NBP1406_grv1-2014-08-01"
        in server.asked
    )
    assert_allclose(
        loaded["grimsel"].waveform, sw.open_waveforms(shared / "waveforms/grimsel_15kHz.bin").waveform, atol=1e-3
    )
    assert loaded["NBP1406"].scale == 4.994072552
    assert loaded["982B-logs"].vp.units == "km/s"
    assert sw.load("ew0007").sizes["time"] == 30_239  # and now with the server gone


@pytest.mark.parametrize("answer", [(200, b"<html>", {}), (200, b"cut", {"Content-Length": 99}), (404, b"", {})])
def test_a_bad_download_leaves_nothing(cache, monkeypatch, answer):
    with serving(lambda path: answer) as server:
        monkeypatch.setenv("SONICWIDGETS_MIRROR", server.url)
        with pytest.raises(sw.InputError, match="could not be downloaded"):
            sw.load("ew0007")
    assert files_in(cache) == []


def test_offline_says_what_to_put_where(shared, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SONICWIDGETS_DATA", str(tmp_path))
    assert main(["fetch", "982B-logs"]) == main(["fetch", "982B"]) == 1
    assert [str(tmp_path) in line for line in capsys.readouterr().err.splitlines() if "sonicwidgets:" in line] == [
        True,
        True,
    ]
    (tmp_path / "982B.csv").write_bytes((shared / "logs/982B.csv").read_bytes())
    assert sw.load("982B-logs").sizes["depth"] == 3130


def zenodo(records, faults=(), hole="U1500A"):
    """Answers as Zenodo is said to, 25 hits a page. ``faults`` are served first, to whatever they name."""
    packed, faults = io.BytesIO(), list(faults)
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(f"x/Sonic Waveform Data/324-{hole}_mono_p1.bin", ldeo_bytes([1, 2], ramp(2)))
        archive.writestr(f"../../../324-{hole}_udip_p1.bin", ldeo_bytes([1, 2], ramp(2), mode=2))
        archive.writestr("x/FMS/picture.gif", b"not wanted")
    body = packed.getvalue()
    file = {"key": f"324-{hole}_logging_data.zip", "checksum": f"md5:{hashlib.md5(body).hexdigest()}"}
    hits = [{"id": n, "files": [{"key": f"1{hole}.zip"}]} for n in range(30)] + [
        {"id": n, "files": [file]} for n in records
    ]

    def answer(path):
        if faults and faults[0][0] in path:
            return faults.pop(0)[1]
        if path.endswith("/content"):
            return 200, body, {}
        page = int(parse_qs(urlparse(path).query)["page"][0])
        return 200, json.dumps({"hits": {"hits": hits[25 * page - 25 : 25 * page], "total": len(hits)}}).encode(), {}

    return serving(answer)


BUSY, CUT = ("?q=", (429, b"", {"Retry-After": 0})), ("content", (200, b"PK", {"Content-Length": 999}))


def test_a_hole_from_zenodo(cache, tmp_path, monkeypatch):
    with zenodo([77, 88], [BUSY, BUSY, CUT]) as server:
        monkeypatch.setenv("SONICWIDGETS_ZENODO", server.url)
        with pytest.raises(sw.InputError, match="records 77, 88"):
            sw.fetch("U1500A")
        assert main(["fetch", "u1500a", "--record", "88"]) == 0
        with pytest.raises(sw.InputError, match="holds record 88, not 77"):
            sw.fetch("U1500A", record=77)
    assert server.asked[-1] == "/records/88/files/324-U1500A_logging_data.zip/content"
    assert (
        files_in(tmp_path)
        == files_in(cache / "downloads/U1500A")
        == [".record", "324-U1500A_mono_p1.bin", "324-U1500A_udip_p1.bin"]
    )
    assert {headers["User-Agent"] for headers in server.heard} == {f"sonicwidgets/{sw.__version__}"}
    assert sw.load("U1500A", mode="udip").attrs["simulated"] is False


@pytest.mark.parametrize(
    ("records", "faults", "hole", "cause"),
    [
        ([], [], "U1500A", "has no zip"),
        ([7], [BUSY] * 9, "U1500A", "429"),
        ([7], [CUT] * 9, "U1500A", "broken transfer"),
        ([7], [("?q=", (200, b"<html>", {}))], "U1500A", "not a list of records"),
        ([7], [], "U1347A", "wrong checksum"),
    ],
)
def test_zenodo_fails_cleanly(cache, monkeypatch, records, faults, hole, cause):
    with zenodo(records, faults, hole) as server:
        monkeypatch.setenv("SONICWIDGETS_ZENODO", server.url)
        with pytest.raises(sw.InputError, match=cause):
            sw.fetch(hole, progress=False)
    assert list(cache.glob("downloads/*")) == []


BODY = bytes(range(251)) * 4000
MD5 = f"md5:{hashlib.md5(BODY).hexdigest()}"


def test_a_download_that_keeps_breaking_is_resumed(tmp_path):
    def answer(path):
        start = int(server.heard[-1].get("Range", "bytes=0-")[6:-1])
        headers = {"Content-Length": len(BODY) - start, "Content-Range": f"bytes {start}-{len(BODY) - 1}/{len(BODY)}"}
        return 206 if start else 200, BODY[start : start + 2**17], headers

    with serving(answer) as server:
        downloads.download(server.url, MD5, tmp_path / "a")
    assert (tmp_path / "a").read_bytes() == BODY
    assert [headers["Range"] for headers in server.heard] == [None, *(f"bytes={n * 2**17}-" for n in range(1, 8))]


HALF, WHOLE = (200, BODY[: 2**19], {"Content-Length": len(BODY)}), (200, BODY, {})
REST = {"Content-Range": f"bytes {2**19}-{len(BODY) - 1}/{len(BODY)}"}


@pytest.mark.parametrize(
    ("answers", "waits"),
    [
        pytest.param([HALF, WHOLE], [], id="range ignored"),
        pytest.param([HALF, (416, b"", {}), WHOLE], [1], id="range refused"),
        pytest.param([HALF, (206, BODY[2**19 :][::-1], REST), WHOLE], [1], id="wrong checksum"),
        pytest.param([HALF, (429, b"", {"Retry-After": 7}), (206, BODY[2**19 :], REST)], [7], id="rate limit"),
        pytest.param([(429, b"", {"Retry-After": "Thu, 01 Jan 1970 00:00:09 GMT"}), WHOLE], [9], id="until a date"),
        pytest.param([(503, b"", {"Retry-After": 9999}), WHOLE], [60], id="long wait"),
    ],
)
def test_a_download_gets_past(tmp_path, pauses, answers, waits):
    with serving(lambda path: answers[len(server.asked) - 1]) as server:
        downloads.download(server.url, MD5, tmp_path / "a")
    assert (tmp_path / "a").read_bytes() == BODY
    assert (len(server.asked), pauses) == (len(answers), waits)


@pytest.mark.parametrize("name", ["982B-logs", "U1500A"])
def test_a_full_disk_is_not_blamed_on_the_network(cache, monkeypatch, name):
    def fill_the_disk(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(downloads, "download", fill_the_disk)
    with zenodo([7], []) as server:
        monkeypatch.setenv("SONICWIDGETS_ZENODO", server.url)
        with pytest.raises(sw.InputError, match=r"cannot be written \(No space left on device\)"):
            sw.fetch(name, progress=False)
