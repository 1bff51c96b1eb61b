"""A borehole to experiment with."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import param
import xarray as xr
from bokeh import models as bk
from bokeh.events import Tap

import sonicwidgets as sw

from ..io.waveforms.ldeo_names import MODES
from ..plots import style
from ..plots.hole_and_rays import HoleView
from ..plots.slowness import CURVES, Arrival, CoherenceView, DispersionView
from ..plots.traces import TracesView
from ..sonic.filters import normalised
from ..sonic.model.borehole import Borehole
from ..sonic.model.simulation import SOURCES, expected_arrivals, simulate
from .live import widgets
from .live.base import FULL_HEIGHT, LivePanel
from .live.parts import kept, left_out
from .live.recipes import Origin, call, script


class _Slider(NamedTuple):
    title: str
    start: float
    end: float
    step: float
    format: str


_SLIDERS = {
    "vp": _Slider("Vp (m/s)", 1600, 6500, 50, "0"),
    "vs": _Slider("Vs (m/s)", 300, 3800, 25, "0"),
    "density": _Slider("Density (kg/m³)", 1400, 3100, 50, "0"),
    "radius": _Slider("Hole radius (m)", 0.06, 0.25, 0.005, "0.000"),
    "frequency": _Slider("Source frequency (kHz)", 0.5, 15, 0.1, "0.0"),
    "noise": _Slider("Noise", 0, 0.1, 0.001, "0.0%"),
    "gain": _Slider("Gain (dB)", 0, 48, 3, "0"),
    "ruler_time": _Slider("Ruler's start (µs)", 0, 5000, 10, "0"),
    "ruler_slowness": _Slider("Ruler's slowness (µs/m)", 0, 1100, 5, "0"),
}
_RULER_SLIDERS = {"ruler_time", "ruler_slowness"}
_PARTS = [name for name in _SLIDERS if name not in _RULER_SLIDERS]
_PARTS += ["mode", "Ruler", "Verdict", "Hole", "Coherence", "Dispersion", "Notes", "Code", "Theory"]
_HIGHEST = {"mono": 15, "udip": 4}  # kHz
_LOWEST = {"mono": 2, "udip": 0.5}
_LEAST_RATIO = 1.45  # of Vp to Vs: no rock's are closer
_DIPOLE_RULER = 4  # x the reach of the ruler's sliders, since a dipole's record is longer and its waves slower
_FARTHEST_RULER = 20_000, 4400  # µs and µs/m: a click beyond a dipole's sliders goes no further
_WINDOW_CYCLES = 2  # of the source, in a window of the coherence map
_FLEXURAL_LAG = 1.25  # x the time that shear or the fluid takes, by which the flexural wave has arrived
_PULSE_CYCLES = 2.4  # that it then takes to pass
_MANY_CONTROLS = 6  # with no more, the panel is short, so that a lesson's instruction fits on the screen above it
_VISIBLE = 0.5  # the coherence at which a patch stands out from the map's background
_PURPLE = "#7b3294"
_WAVES = {"P": style.BLUE, "S": style.ORANGE, "Stoneley": CURVES["vst"].colour, "flexural": style.PINK}
_HINTS = """Move a slider, and the wave equation is solved again for that hole.
The lines and labels are where theory puts each wave. The traces, the map and the dots are what the tool would measure.
A wave that makes no clear patch on the map has no label there. Click the map to lay a ruler along that line of the traces.
Not every patch is a wave: an alias is a line that slips by one whole wiggle from each receiver to the next.
The drawing gives each ray's critical angle, from the dotted normal. A dipole's wriggle has its true length, but is far too wide.
DSI is the Dipole Shear Sonic Imager, the tool whose receivers the model copies.
A head wave runs along the wall and leaks back into the hole. It exists only if it is faster than sound in the fluid.
In fast rock, dots between S and the fluid are the pseudo-Rayleigh wave, which bounces along inside the hole.
The model has uniform rock, a round hole, sea water at 1520 m/s, and no tool body, casing or damage to the wall."""


class WhatIf(LivePanel):
    """Change the rock, the hole and the source. ``frame`` is the simulated recording on show."""

    vp = param.Number(4000, bounds=(1600, 6500), doc="m/s")
    vs = param.Number(2200, bounds=(300, 3800), doc="m/s")
    density = param.Number(2400, bounds=(1400, 3100), doc="kg/m³")
    radius = param.Number(0.125, bounds=(0.06, 0.25), doc="m")
    frequency = param.Number(None, bounds=(0.5, 15), allow_None=True, doc="kHz; None for the source's usual one")
    noise = param.Number(0.001, bounds=(0, 0.1), doc="as a fraction of the peak")
    mode = param.Selector(objects=list(_HIGHEST))
    gain = param.Number(12, bounds=(0, 48), doc="dB")
    view = param.String("Dispersion", doc="Dispersion, Notes or Code")
    ruler_time = param.Number(None, bounds=(0, 21_000), allow_None=True, doc="µs at the nearest receiver")
    ruler_slowness = param.Number(None, bounds=(0, 4400), allow_None=True, doc="µs/m; None for no ruler")
    without = param.Parameter((), constant=True, doc="the parts and controls to leave out")
    only = param.Parameter(None, constant=True, doc="or else those to keep")

    def __init__(self, **state: Any) -> None:
        super().__init__(Origin("what-if"), **state)
        self._left_out = left_out(_PARTS, self.without, self.only)
        if self.ruler_slowness is None or not self._has("Ruler"):
            self._left_out |= _RULER_SLIDERS
        self.frame: xr.Dataset | None = None
        self._arrivals: list[Arrival] = []  # by theory
        self._patches: list[Arrival] = []  # those of them that show on the map
        self._spans: dict[str, tuple[float, float]] = {}
        self._make_views()
        controls = self._controls()
        height = FULL_HEIGHT if len(controls) > _MANY_CONTROLS else 500
        self.start(self.heading, self._lay_out(controls), self.status, height=height)

    def _make_views(self) -> None:
        self.drawing = HoleView()
        self.traces = TracesView("What each receiver hears")
        self.map = CoherenceView(self.traces.figure.x_range, "Coherence along each straight line")
        self.map.set_units("km/s")
        self.on_event(self.map.figure, "tap", self._lay_ruler)
        self.dispersion = DispersionView(model=self._has("Theory"))
        style.mark_simulated([self.traces.figure, self.map.figure, self.dispersion.figure], True)
        for drawn in (*self.traces.figure.renderers, *self.map.figure.renderers):
            if isinstance(drawn, bk.GlyphRenderer):
                drawn.level = "glyph"  # the top canvas is quicker, but a zoomed line would run over the axes

    def _lay_out(self, controls: list[bk.Widget]) -> bk.Row:
        parts: list[tuple[bk.LayoutDOM, int | None]] = []
        if controls:
            parts.append((widgets.wrapping(widgets.column(*controls, width=205, sizing_mode="stretch_height")), None))
        if self._has("Hole"):
            drawings = self.drawing.whole, self.drawing.close_up
            parts.append((widgets.column(*drawings, width=200, sizing_mode="stretch_height"), 440))
        figures = [self.traces.figure]
        if self._has("Coherence"):
            figures.append(self.map.figure)
        parts.append((widgets.share(widgets.column(*figures), 3), 480))
        if pages := kept({"Dispersion": self.dispersion.figure} | self.text_pages(), self._left_out):
            views = widgets.Switcher(self, "view", pages)
            parts.append((widgets.share(widgets.column(views.buttons, views.body), 2), 320))
        return widgets.reflowing(*parts)

    def _has(self, part: str) -> bool:
        return part not in self._left_out

    def _controls(self) -> list[bk.Widget]:
        self._sliders = {}
        for name, (title, start, end, step, digits) in _SLIDERS.items():
            slider = widgets.slider(title, start, end, step, format=digits, width=175, margin=(6, 10), align="start")
            self.bind(slider, name, to_state=partial(round, ndigits=4), to_widget=partial(self._on_slider, name))
            self._sliders[name] = slider
        source = widgets.select(
            "Source", {"mono": "monopole: pushes all round", "udip": "dipole: pushes sideways"}, 185
        )
        source.align = "start"
        self._verdict = widgets.text("", width=190, margin=(8, 8), name="verdict")
        controls = self._sliders | {"mode": self.bind(source, "mode"), "Verdict": self._verdict}
        return list(kept(controls, self._left_out).values())

    def _on_slider(self, name: str, value: float | None) -> float:
        """Where a parameter's slider stands, even if the parameter is None."""
        if name == "frequency":
            return self._khz
        return value or 0

    @property
    def _khz(self) -> float:
        return min(self.frequency or SOURCES[self.mode].frequency, _HIGHEST[self.mode])

    @property
    def hole(self) -> Borehole:
        return Borehole(self.vp, self.vs, self.density, self.radius)

    def refresh(self, changed: set[str]) -> None:
        self._keep_speeds_apart(vp_moved="vp" in changed)
        if "mode" in changed:
            if "frequency" not in changed:
                self.frequency = None
            self._fit_to_source()
        if changed <= _RULER_SLIDERS:
            self._draw_lines()
            return
        if changed <= {"gain", "view", *_RULER_SLIDERS}:
            self._draw_traces()
            self._draw_lines()
            return
        work = partial(simulate, self.hole, self.mode, self._khz, self.noise)
        done = partial(self._show, self.hole)
        if self.frame is None:  # part of the first picture
            done(work())
        else:
            self.jobs.submit("simulate", work, done, eager=True)

    def _keep_speeds_apart(self, vp_moved: bool) -> None:
        """The slider that was not moved gives way, by whole steps."""
        if self.vs <= self.vp / _LEAST_RATIO:
            return
        if vp_moved:
            step = _SLIDERS["vs"].step
            self.vs = float(step * math.floor(self.vp / _LEAST_RATIO / step))
        else:
            step = _SLIDERS["vp"].step
            self.vp = float(step * math.ceil(self.vs * _LEAST_RATIO / step))

    def _fit_to_source(self) -> None:
        self._sliders["frequency"].update(start=_LOWEST[self.mode], end=_HIGHEST[self.mode])
        reach = 1 if self.mode == "mono" else _DIPOLE_RULER
        for name in _RULER_SLIDERS:
            self._sliders[name].end = reach * _SLIDERS[name].end
        self._spans.clear()

    def _show(self, hole: Borehole, frame: xr.Dataset) -> None:
        self.frame = frame
        mode, khz = frame.attrs["mode"], frame.attrs["frequency_khz"]
        dipole = mode != "mono"
        expected = expected_arrivals(hole, frame) if self._has("Theory") else {}
        self._arrivals = [Arrival(name, _WAVES[name], *place) for name, place in expected.items()]
        self.describe(frame.attrs, _HINTS, "DSI", MODES[mode].removeprefix("upper "))
        if self._has("Hole"):
            self.drawing.show(hole, frame.offset.values, dipole, khz)
        self.traces.set_axes(frame.time.values, frame.receiver.values)
        if dipole:
            self._zoom_to_flexural(hole, frame)
        self._draw_traces()
        self._draw_lines()
        self._verdict.text = f"<div>{_verdict(hole, dipole)}</div>"
        if not len(self.map.source.data["image"]):
            self.map.wait("computing… (about 20 s the very first time)")
        if self._has("Coherence") or self._has("Dispersion"):
            show = partial(self._show_measured, hole, mode, self._arrivals)
            self.jobs.submit(
                "measure",
                lambda: (sw.coherence(frame, window=_window(khz)), sw.dispersion(frame)),
                lambda found: show(*found),
                eager=True,
            )

    def _zoom_to_flexural(self, hole: Borehole, frame: xr.Dataset) -> None:
        """Leave room for the longest pulse, so that the axis stands still as the frequency changes."""
        arrived = _FLEXURAL_LAG * 1e6 * float(frame.offset.max()) / min(hole.vs, hole.fluid_speed)
        passed = arrived + 1000 * _PULSE_CYCLES / _LOWEST["udip"]
        if self._move_span("time", 0, passed):
            _, end = self._spans["time"]
            self.traces.figure.x_range.update(start=0, end=min(end, float(frame.time[-1])))

    def _show_measured(
        self, hole: Borehole, mode: str, arrivals: list[Arrival], coherence: xr.DataArray, dispersion: xr.Dataset
    ) -> None:
        self._patches = [arrival for arrival in arrivals if _makes_a_patch(arrival, coherence)]
        changes = self.map.changes(coherence)
        if hidden := [arrival.label for arrival in arrivals if arrival not in self._patches]:
            words = f"yellow: the receivers agree\nno clear patch for {' or '.join(hidden)}"
            changes = [
                change._replace(value=words) if change.model is self.map.caption else change for change in changes
            ]
        for change in self.dispersion.changes(dispersion, hole, mode != "mono", 2 * _HIGHEST[mode]):
            if change.model is self.dispersion.figure.y_range:
                self._move_span(f"{mode} speed", *change.value)
                change = change._replace(value=self._spans[f"{mode} speed"])
            changes.append(change)
        style.apply(changes)
        self._draw_lines()

    def _move_span(self, axis: str, low: float, high: float) -> bool:
        """Give an axis a new span only if the old one is too small or far too large, so that what moves is seen to."""
        old_low, old_high = self._spans.get(axis, (np.inf, -np.inf))
        if old_low <= low and high <= old_high and high - low > (old_high - old_low) / 2:
            return False
        self._spans[axis] = 0.9 * low, 1.1 * high
        return True

    def _lay_ruler(self, click: Tap) -> None:
        if click.x is not None and click.y is not None:
            time, slowness = np.clip([click.x, click.y], 0, _FARTHEST_RULER)
            self.param.update(ruler_time=round(time), ruler_slowness=round(slowness))

    def _draw_lines(self) -> None:
        if self.frame is None:
            return
        ruler, words = [], ""
        if self.ruler_slowness is not None:
            ruler = [Arrival("ruler", _PURPLE, self.ruler_time or 0, self.ruler_slowness)]
            words = f"Ruler: starts at {ruler[0].time:.0f} µs, slowness {self.ruler_slowness:.0f} µs/m"
        self.traces.show_moveouts(self._arrivals + ruler, self.frame.offset.values)
        self.traces.readout.text = words
        self.map.show_peaks(self._patches + ruler)

    def _draw_traces(self) -> None:
        if self.frame is not None:
            traces = self.frame.waveform.values
            self.traces.show(traces, np.float32(10 ** (self.gain / 20)) * normalised(traces, "depth"))

    def code(self) -> str:
        """The Python that gives this view, and the numbers in it."""
        return script(
            self.origin,
            self.view_state(),
            f"hole = {call('Borehole', vp=self.vp, vs=self.vs, density=self.density, radius=self.radius)}",
            f"frame = {call('simulate', 'hole', mode=self.mode, frequency=self._khz, noise=self.noise)}",
            f"coherence = sw.coherence(frame, window={_window(self._khz):.1f})",
            "dispersion = sw.dispersion(frame)",
        )


def _window(khz: float) -> float:
    """The coherence map's window, in µs."""
    return 1000 * _WINDOW_CYCLES / khz


def _verdict(hole: Borehole, dipole: bool) -> str:
    if hole.vs > hole.fluid_speed:
        rock, outcome = "<b>Fast rock.</b> Shear outruns", "there is a shear head wave"
    else:
        rock, outcome = "<b>Slow rock.</b> Shear is slower than", "there is no shear head wave"
    if dipole:
        outcome = "a dipole's flexural wave still gives Vs, at low frequency"
    return f"{rock} sound in the fluid ({hole.fluid_speed:g} m/s): {outcome}."


def _makes_a_patch(arrival: Arrival, coherence: xr.DataArray) -> bool:
    """A wave can be too faint, be drowned by another, or be too slow for the map."""
    there = coherence.sel(time=arrival.time, slowness=arrival.slowness, method="nearest")
    return arrival.slowness <= coherence.slowness.values[-1] and float(there) >= _VISIBLE
