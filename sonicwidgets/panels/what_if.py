"""A borehole to experiment with."""

from functools import partial
from typing import Any

import numpy as np
import param
import xarray as xr

import sonicwidgets as sw

from ..io.waveforms.names import MODES
from ..plots import style
from ..plots.slowness import CURVES, Arrival, CoherenceView, DispersionView
from ..plots.traces import TracesView
from ..sonic.filters import normalised
from ..sonic.model.borehole import Borehole
from ..sonic.model.simulation import SOURCES, expected_arrivals, simulate
from .live import widgets
from .live.base import LivePanel
from .live.recipes import Origin, call, script

_SLIDERS = {
    "vp": ("Vp (m/s)", 1600, 6500, 50, "0"),
    "vs": ("Vs (m/s)", 300, 3800, 25, "0"),
    "density": ("Density (kg/m³)", 1400, 3100, 50, "0"),
    "radius": ("Hole radius (m)", 0.06, 0.25, 0.005, "0.000"),
    "frequency": ("Source frequency (kHz)", 0.5, 15, 0.1, "0.0"),
    "noise": ("Noise", 0, 0.1, 0.001, "0.0%"),
}
_HIGHEST = {"mono": 15, "udip": 4}
_WAVES = {"P": style.BLUE, "S": style.ORANGE, "Stoneley": CURVES["vst"].colour, "flexural": style.PINK}
_HINTS = """Move a slider, and the wave equation is solved again for that hole.
The lines and labels are where theory puts each wave. The traces, the map and the dots are what the tool would measure.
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

    def __init__(self, **state: Any) -> None:
        super().__init__(Origin("what-if"), **state)
        self.frame: xr.Dataset | None = None
        self.traces = TracesView("What each receiver hears")
        self.map = CoherenceView(self.traces.figure.x_range, "Coherence along each straight line")
        self.map.set_units("km/s")
        self.dispersion = DispersionView()
        style.mark_simulated([self.traces.figure, self.map.figure, self.dispersion.figure], True)
        self._sliders = {
            name: widgets.slider(title, *span, format=digits, width=175, margin=(6, 10), align="start")
            for name, (title, *span, digits) in _SLIDERS.items()
        }
        for name, slider in self._sliders.items():
            self.bind(
                slider, name, to_state=partial(round, ndigits=4), to_widget=lambda v: self._khz if v is None else v
            )
        source = widgets.select(
            "Source", {"mono": "monopole: pushes all round", "udip": "dipole: pushes sideways"}, 185
        )
        gain = widgets.slider("Gain (dB)", 0, 48, 3, width=175, margin=(6, 10), align="start")
        self._verdict = widgets.text("", width=190, margin=(8, 8), name="verdict")
        controls = [*self._sliders.values(), self.bind(gain, "gain"), self.bind(source, "mode"), self._verdict]
        source.align = "start"
        views = widgets.Switcher(self, "view", {"Dispersion": self.dispersion.figure} | self.text_pages())
        figures = widgets.column(self.traces.figure, self.map.figure)
        side = widgets.column(views.buttons, views.body)
        left = widgets.wrapping(widgets.column(*controls, width=205, sizing_mode="stretch_height"))
        self.start(
            self.heading,
            widgets.reflowing((left, None), (widgets.share(figures, 3), 480), (widgets.share(side, 2), 320)),
            self.status,
        )

    @property
    def _khz(self) -> float:
        return min(self.frequency or SOURCES[self.mode][1], _HIGHEST[self.mode])

    @property
    def hole(self) -> Borehole:
        return Borehole(self.vp, self.vs, self.density, self.radius)

    def refresh(self, changed: set[str]) -> None:
        if self.vs > self.vp / 1.45:  # no rock's are closer, so the slider that was not moved gives way
            if "vp" in changed:
                self.vs = 25 * (self.vp / 1.45 // 25)
            else:
                self.vp = 50 * -(-1.45 * self.vs // 50)
        if "mode" in changed:
            self.frequency = self.frequency if "frequency" in changed else None
            self._sliders["frequency"].update(start=2 if self.mode == "mono" else 0.5, end=_HIGHEST[self.mode])
        if changed <= {"gain", "view"}:
            self._draw_traces()
            return
        work, done = partial(simulate, self.hole, self.mode, self._khz, self.noise), partial(self._show, self.hole)
        if self.frame is None:  # part of the first picture
            done(work())
        else:
            self.jobs.submit("simulate", work, done, eager=True)

    def _show(self, hole: Borehole, frame: xr.Dataset) -> None:
        self.frame, khz, dipole = frame, frame.attrs["frequency_khz"], frame.attrs["mode"] != "mono"
        arrivals = [Arrival(name, _WAVES[name], *place) for name, place in expected_arrivals(hole, frame).items()]
        self.describe(frame.attrs, _HINTS, "DSI", MODES[frame.attrs["mode"]].removeprefix("upper "))
        self.traces.set_axes(frame.time.values, frame.receiver.values)
        if dipole:
            self.traces.zoom_to_signal(frame.waveform.values[None])
        self.traces.show_moveouts(arrivals, frame.offset.values)
        self._draw_traces()
        speed = (
            "<b>Fast rock.</b> Shear outruns"
            if hole.vs > hole.fluid_speed
            else "<b>Slow rock.</b> Shear is slower than"
        )
        outcome = f"there is {'a' if hole.vs > hole.fluid_speed else 'no'} shear head wave"
        outcome = "a dipole's flexural wave still gives Vs, at low frequency" if dipole else outcome
        self._verdict.text = f"<div>{speed} sound in the fluid (1520 m/s): {outcome}.</div>"
        if not len(self.map.source.data["image"]):
            self.map.wait("computing… (about 20 s the very first time)")

        def done(result: tuple[xr.DataArray, xr.Dataset]) -> None:
            self.map.show(result[0])
            self.map.show_peaks(arrivals)
            self.dispersion.show(result[1], hole, dipole, round(2.2 * khz, 1))

        self.jobs.submit(
            "measure", lambda: (sw.coherence(frame, window=2000 / khz), sw.dispersion(frame)), done, eager=True
        )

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
            f"coherence = sw.coherence(frame, window={2000 / self._khz:.1f})",
            "dispersion = sw.dispersion(frame)",
        )
