import sys
import time

import pytest

import sonicwidgets as sw
from sonicwidgets.workflows import pick_archive

from ..builders import ldeo_file


@pytest.fixture
def archive(tmp_path):
    for number in range(901, 909):
        ldeo_file(tmp_path / f"{number}A_mono_main.bin")
    return tmp_path


def test_any_failure_is_reported_and_no_dask_is_needed_on_this_machine(archive, monkeypatch):
    def pick(job):
        if job.output.stem == "903A_main":
            raise MemoryError("out of memory")
        return "done"

    monkeypatch.setitem(sys.modules, "dask", None)
    monkeypatch.setattr(pick_archive, "_pick", pick)
    outcomes = sw.pick_archive(archive, archive / "logs")
    assert outcomes.pop("903A_main") == "failed: out of memory"
    assert list(outcomes.values()) == ["done"] * 7


def test_an_interrupt_does_not_wait_for_the_whole_archive(archive, monkeypatch):
    started = []

    def pick(job):
        started.append(job)
        if len(started) > 1:
            time.sleep(1)
        return "done"

    def interrupt(name, outcome):
        raise KeyboardInterrupt

    monkeypatch.setattr(pick_archive, "_pick", pick)
    with pytest.raises(KeyboardInterrupt):
        sw.pick_archive(archive, archive / "logs", told=interrupt)
    assert len(started) < 8


def test_no_file_of_an_archive_goes_unreported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pick_archive, "_pick", lambda job: "done")
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "empty.bin").touch()
    ldeo_file(tmp_path / "stored.bin")
    for name in ("901A_mono_main.bin", "901A_mono_repeat.bin"):
        (tmp_path / "a" / name).symlink_to(tmp_path / "stored.bin")
    outcomes = sw.pick_archive(iter(["a", "b", "mistyped.txt"]), "logs")
    assert {name: outcome.split(":")[0] for name, outcome in outcomes.items()} == {
        **dict.fromkeys(["empty.bin", "b/empty.bin", "mistyped.txt"], "failed"),
        **dict.fromkeys(["901A_main", "901A_repeat"], "done"),
    }
