import numpy as np
import pytest
import xarray as xr
from bokeh import models as bk

import sonicwidgets as sw
from sonicwidgets.lessons import HARD_ROCK, SOFT_ROCK, check
from sonicwidgets.sonic.model.borehole import critical_angle, head_wave_rays

from .screens import Shown, run_code, words


def sliders(shown):
    return {slider.name for slider in shown.layout.select({"type": bk.Slider})}


def headings(shown):
    return " ".join(words(block.text) for block in shown.layout.select({"type": bk.Div}))


@pytest.mark.parametrize(("ratio", "degrees"), [(2, 30), (2**0.5, 45), (2 / 3**0.5, 60), (1, np.nan), (0.5, np.nan)])
def test_the_critical_angle_follows_snell(ratio, degrees):
    assert critical_angle(1500 * ratio, 1500) == pytest.approx(degrees, nan_ok=True)


@pytest.mark.parametrize(("speed", "radius"), [(1800, 0.1), (3000, 0.125), (6000, 0.25)])
def test_a_ray_takes_the_refraction_time(speed, radius):
    offsets = np.array([2.7, 3.8])
    rays = head_wave_rays(sw.Borehole(6000, 3000, 2500, radius), speed, offsets)
    times = (np.linalg.norm(np.diff(rays, axis=1), axis=2) / [1520, speed, 1520]).sum(axis=1)
    assert times == pytest.approx(offsets / speed + 2 * radius * np.sqrt(1520**-2 - speed**-2))


def test_a_receiver_inside_the_critical_distance_has_no_ray():
    hole = sw.Borehole(4000, 2000, 2500, 0.1)  # at 45 degrees, that distance is the hole's diameter
    assert head_wave_rays(hole, 1520 * 2**0.5, np.array([0.19, 0.21]))[:, -1].tolist() == [[0, 0.21]]


def test_the_drawn_rays_follow_the_sliders():
    shown = Shown("what-if", vp=3040, vs=1900, radius=0.1, only=["Hole"])

    def bends():
        rays = shown["rays"].data
        return np.array([(xs[1], ys[1]) for xs, ys in zip(rays["xs"], rays["ys"], strict=True)])

    assert bends() == pytest.approx(np.array([(0.1, 0.1 / 3**0.5), (0.1, 0.1 * 4 / 3)]))  # sines of 1/2 and 4/5
    assert words(shown["angles"].text) == "━ P: 30.0° ━ S: 53.1°"
    shown.explorer.param.update(vs=1500, radius=0.2)
    assert bends() == pytest.approx(np.array([(0.2, 0.2 / 3**0.5)]))
    assert words(shown["angles"].text) == "━ P: 30.0° ━ S: no ray"


def test_a_lesson_gets_only_the_parts_that_it_names():
    shown = Shown("what-if", ruler_slowness=100, only=["Ruler", "gain"])
    assert sliders(shown) == {"gain", "ruler_time", "ruler_slowness"}
    assert {plot.name for plot in shown.layout.select({"type": bk.Plot})} == {"traces", None}
    assert shown["verdict"] is None
    shown = Shown("what-if", without=["vp", "Hole"])
    assert sliders(shown) == {"vs", "density", "radius", "frequency", "noise", "gain"}
    assert shown["hole"] is None


def test_the_verdict_follows_the_shear_velocity():
    shown = Shown("what-if", vp=3200, vs=1900, only="Verdict")
    assert "is a shear head wave" in shown["verdict"].text
    shown.state.vs = 1300
    assert "is no shear head wave" in shown["verdict"].text


def test_the_default_gain_clips_no_trace():
    traces = Shown("what-if")["traces data"]
    assert np.nanmax(np.abs(traces.data["amplitude"])) * traces.tags[0] < 0.75


def test_a_wave_is_labelled_only_on_its_own_patch():
    shown = Shown("what-if", vp=4500, vs=2500, only=["Coherence", "Theory"])
    assert shown["peaks"].data["label"] == ["P", "S", "Stoneley"]
    shown.state.noise = 0.02
    assert "P" not in shown["peaks"].data["label"]
    assert "no clear patch for P" in headings(shown)
    assert Shown("what-if", only=["Coherence"])["peaks"].data["label"] == []


def test_a_click_on_the_map_lays_the_ruler():
    shown = Shown("what-if", only=["Coherence"])
    shown.click("coherence", 400.2, 899.8)
    assert "starts at 400 µs, slowness 900 µs/m" in headings(shown)
    assert shown["moveouts"].data["xs"] == [pytest.approx(400 + 900 * 0.1524 * np.arange(8), abs=0.1)]


def test_the_axes_stand_still_while_the_dots_move():
    shown = Shown("what-if", vp=2400, vs=1000, mode="udip", frequency=4, only=["Dispersion"])
    axes, dots = (shown["dispersion"].x_range, shown["dispersion"].y_range), shown["dots"]
    spans, high = [(axis.start, axis.end) for axis in axes], np.median(dots.data["frequency"])
    shown.state.frequency = 0.5
    assert [(axis.start, axis.end) for axis in axes] == spans
    assert np.median(dots.data["frequency"]) < high / 2


def test_a_dipoles_signal_fills_its_axes():
    shown = Shown("what-if", vp=2400, vs=1000, mode="udip", only=["Coherence"])
    time, slowness, frame = shown["traces"].x_range, shown["coherence"].y_range, shown.state.frame
    loud = frame.time.values[(abs(frame.waveform) > 0.03 * abs(frame.waveform).max()).any("receiver")]
    assert time.start < loud[0] < loud[-1] < time.end < time.start + 2 * np.ptp(loud)
    assert 1000 < slowness.start < 2000  # µs/m, where the flexural wave has about 1030


def test_the_code_gives_the_recording_on_show():
    explorer = sw.explore("what-if", vs=900, mode="udip")
    xr.testing.assert_equal(run_code(explorer)["frame"], explorer.frame)


def test_the_unknown_rocks_can_be_measured_from_their_traces():
    rock = sw.explore("what-if", **HARD_ROCK, only=[])
    traces, time = rock.frame.waveform.values, rock.frame.time.values
    crests = (traces > 0.002).argmax(axis=1)
    falls = [time[at + (trace[at:] < 0).argmax()] for trace, at in zip(traces, crests, strict=True)]
    slowness = np.polyfit(rock.frame.offset, falls, 1)[0]
    assert check("fit a moveout", 1e6 / slowness, rock).right
    assert not check("find the shear", 1e6 / slowness, rock).right
    for frequency, right in ((0.5, True), (4, False)):
        mud = Shown("what-if", **SOFT_ROCK, frequency=frequency, only=["Dispersion"])
        assert check("flexural", 1000 * np.median(mud["dots"].data["value"]), mud.explorer).right is right


def test_a_velocity_that_is_given_is_kept_or_warned_of():
    raised = sw.explore("what-if", vs=3500)
    assert (raised.vp, raised.vs) == (5100, 3500)  # the first step of 50 m/s above 1.45 × 3500
    with pytest.warns(sw.DataWarning, match="highest vs for it is 2000"):
        lowered = sw.explore("what-if", vp=2900, vs=2500)
    assert (lowered.vp, lowered.vs) == (2900, 2000)
