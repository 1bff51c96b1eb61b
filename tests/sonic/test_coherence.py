import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sonicwidgets as sw
from sonicwidgets.sonic.conditioning import map_chunks

from ..builders import plane_waves


def plain_semblance(frame, slowness, length, live):
    traces = frame.waveform.values[live].astype(float)
    distance = frame.offset.values[live] - frame.offset.values[0]
    turn = np.exp(2j * np.pi * np.fft.rfftfreq(2048, 10) * slowness[:, None, None] * distance[:, None])
    moved = np.fft.irfft(np.fft.rfft(traces - traces.mean(1, keepdims=True), 2048) * turn)[..., :512]
    stack, energy = (
        np.lib.stride_tricks.sliding_window_view(v, length, -1).sum(-1) for v in (moved.sum(1) ** 2, (moved**2).sum(1))
    )
    return stack / (len(traces) * energy), energy


@pytest.mark.parametrize("fault", [None, 0.0, np.nan, 77.0, "noisy"])
def test_equals_plain_numpy_without_the_bad_receiver(fault):
    frame = plane_waves([(0.05, 313.7), (1, 702.3)], noise=1e-4).isel(depth=0)
    live = np.arange(8) != (3 if fault is not None else -1)
    frame.waveform[~live] = np.random.default_rng(1).normal(0, 0.5, 512) if fault == "noisy" else fault or 0
    slowness = np.linspace(200, 900, 71)
    expected, energy = plain_semblance(frame, slowness, 20, live)
    for step in (1, 4):
        found = sw.coherence(frame, slowness, window=200, step=10 * step)
        loud = energy[:, ::step] > 1e-3
        assert found.dims == ("slowness", "time")
        assert found.min() >= 0
        assert 0.99 < found.max() <= 1
        assert_allclose(found.values[loud], expected[:, ::step][loud], atol=0.01)


def test_shifts_are_finer_than_a_sample():
    found = sw.coherence(plane_waves([(1, 403.0)]).isel(depth=0), np.arange(390, 420, 0.5))
    assert abs(found.sel(time=1305, method="nearest").idxmax() - 403) <= 0.5  # a sample a receiver is 66 µs/m


def test_many_depths_equal_one_at_a_time():
    ds = plane_waves([(1, np.linspace(300, 600, 150))], 150)
    assert_allclose(sw.coherence(ds, window=200)[149], sw.coherence(ds.isel(depth=149), window=200))
    assert_allclose(sw.coherence_track(ds).idxmax("slowness"), np.linspace(300, 600, 150), atol=12)


def test_silence_is_not_coherent():
    assert sw.coherence(plane_waves([], noise=0).isel(depth=0)).max() == 0


@pytest.mark.parametrize("function", [sw.coherence, sw.receiver_qc, sw.repair_waveforms])
def test_an_empty_selection_is_refused(function):
    with pytest.raises(sw.InputError, match="holds no depths"):
        function(plane_waves([(1, 400)]).sel(depth=slice(5, 6)))


def test_a_caller_that_gives_up_cancels_the_chunks_that_have_not_begun():
    begun = []

    def work(rows):
        begun.append(rows)
        if rows.start:
            time.sleep(0.2)

    with pytest.raises(KeyboardInterrupt):
        for _ in map_chunks(work, 100, size=1):
            raise KeyboardInterrupt
    assert 1 <= len(begun) < 50
