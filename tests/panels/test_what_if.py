import numpy as np
import pytest
from bokeh import events
from bokeh import models as bk

import sonicwidgets as sw
from sonicwidgets.errors import InputError
from sonicwidgets.lessons import HARD_ROCK, SOFT_ROCK, check
from sonicwidgets.sonic.model.rays import critical_angle, head_wave_rays


def named(panel, name):
    return panel.layout.select_one({"name": name})


def sliders(panel):
    return {slider.title for slider in panel.layout.select({"type": bk.Slider})}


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
    panel = sw.explore("what-if", vp=3040, vs=1900, radius=0.1, only=["Hole"])

    def bends():
        rays = named(panel, "rays").data
        return np.array([(xs[1], ys[1]) for xs, ys in zip(rays["xs"], rays["ys"], strict=True)])

    assert bends() == pytest.approx(np.array([(0.1, 0.1 / 3**0.5), (0.1, 0.1 * 4 / 3)]))  # sines of 1/2 and 4/5
    assert named(panel, "angles").text == "P: 30.0°\nS: 53.1°"
    panel.param.update(vs=1500, radius=0.2)
    assert bends() == pytest.approx(np.array([(0.2, 0.2 / 3**0.5)]))
    assert named(panel, "angles").text == "P: 30.0°\nS: no ray"


def test_a_lesson_gets_only_the_parts_that_it_names():
    panel = sw.explore("what-if", ruler_slowness=100, only=["Ruler", "gain"])
    assert sliders(panel) == {"Gain (dB)", "Ruler's start (µs)", "Ruler's slowness (µs/m)"}
    assert [plot.name for plot in panel.layout.select({"type": bk.Plot})] == ["traces"]
    assert named(panel, "verdict") is None
    panel = sw.explore("what-if", without=["vp", "Hole"])
    assert "Vs (m/s)" in sliders(panel) and "Vp (m/s)" not in sliders(panel) and named(panel, "hole") is None
    with pytest.raises(InputError, match=r"no part called 'Map'.*Coherence"):
        sw.explore("what-if", only="Map")


def test_a_wave_is_labelled_only_on_its_own_patch():
    panel = sw.explore("what-if", vp=4500, vs=2500, only=["Coherence", "Theory"])
    assert named(panel, "peaks").data["label"] == ["P", "S", "Stoneley"]
    panel.noise = 0.02
    assert "P" not in named(panel, "peaks").data["label"] and "no clear patch for P" in panel.map.caption.text
    assert named(sw.explore("what-if", only=["Coherence"]), "peaks").data["label"] == []


def test_a_click_on_the_map_lays_the_ruler():
    panel = sw.explore("what-if", only=["Coherence"])
    panel.map.figure._trigger_event(events.Tap(panel.map.figure, x=1500.2, y=399.8))
    assert named(panel, "readout").text == "Ruler: starts at 1500 µs, slowness 400 µs/m"
    (line,) = (drawn for drawn in panel.traces.figure.renderers if isinstance(getattr(drawn, "glyph", 0), bk.MultiLine))
    assert line.data_source.data["xs"] == [pytest.approx(1500 + 400 * 0.1524 * np.arange(8))]


def test_the_axes_stand_still_while_the_dots_move():
    panel = sw.explore("what-if", vp=2400, vs=1000, mode="udip", frequency=4, only=["Dispersion"])
    axes = panel.dispersion.figure.x_range, panel.dispersion.figure.y_range, panel.traces.figure.x_range
    spans, high = [(axis.start, axis.end) for axis in axes], np.median(panel.dispersion.source.data["frequency"])
    panel.frequency = 0.5
    assert [(axis.start, axis.end) for axis in axes] == spans
    assert np.median(panel.dispersion.source.data["frequency"]) < high / 2


def test_the_unknown_rocks_can_be_measured_from_their_traces():
    rock = sw.explore("what-if", **HARD_ROCK, only=[])
    traces, time = rock.frame.waveform.values, rock.frame.time.values
    crests = (traces > 0.002).argmax(axis=1)
    falls = [time[at + (trace[at:] < 0).argmax()] for trace, at in zip(traces, crests, strict=True)]
    slowness = np.polyfit(rock.frame.offset, falls, 1)[0]
    assert (
        check("fit a moveout", 1e6 / slowness, rock).right and not check("find the shear", 1e6 / slowness, rock).right
    )
    for frequency, right in ((0.5, True), (4, False)):
        mud = sw.explore("what-if", **SOFT_ROCK, frequency=frequency, only=["Dispersion"])
        assert check("flexural", 1000 * np.median(mud.dispersion.source.data["value"]), mud).right is right
