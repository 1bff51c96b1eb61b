import os
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest

import sonicwidgets as sw
from sonicwidgets.panels.live.jobs import Superseded
from sonicwidgets.panels.waveforms.shared_scans import scan_once

from ..builders import ldeo_file, plane_waves


def write_hole(path, slowness):
    return ldeo_file(path, 4600 + np.arange(12), plane_waves([(1, slowness)], 12).waveform.values)


def scan_of(explorer):
    return explorer.picks.scans["mono"]


def test_panels_share_a_scan_only_while_the_file_and_the_settings_are_the_same(tmp_path):
    path = write_hole(tmp_path / "U1499B_mono_main.bin", 400)
    first = sw.explore("U1499B", path=path)
    assert scan_of(sw.explore("U1499B", path=path, radius=0.2, only="Velocity")) is scan_of(first)
    for setting in ({"mute": 100}, {"fluid_speed": 1600}, {"offsets": (3, 0.2)}, {"depth_shift": 5}):
        assert scan_of(sw.explore("U1499B", path=path, **setting)) is not scan_of(first)
    first.edit([sw.Correction("main", 4600, "vp", 9000)])
    assert first.log.vp[0] == 9000
    assert sw.explore("U1499B", path=path).log.vp.values == pytest.approx(2500, rel=0.01)
    later = path.stat().st_mtime + 10
    os.utime(write_hole(path, 250), (later, later))
    assert sw.explore("U1499B", path=path).log.vp.values == pytest.approx(4000, rel=0.01)


@pytest.mark.parametrize(("gives_up", "whose"), [(False, "first"), (True, "second")])
def test_a_panel_waits_for_another_and_takes_over_if_that_gives_up(tmp_path, gives_up, whose):
    runs = [sw.open_waveforms(write_hole(tmp_path / "a.bin", 400))]
    started, waiting, heard = Event(), Event(), []

    def slow_scan(progress):
        progress(0.5)
        started.set()
        waiting.wait(60)
        if gives_up:
            raise Superseded
        return {"by": "first"}

    def hear(fraction):
        heard.append(fraction)
        waiting.set()

    with ThreadPoolExecutor() as pool:
        pool.submit(scan_once, runs, "", slow_scan, lambda fraction: None)
        started.wait(60)
        assert scan_once(runs, "", lambda progress: {"by": "second"}, hear) == {"by": whose}
    assert heard[0] == 0.5
