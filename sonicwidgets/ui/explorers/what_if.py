"""The explorer of the what-if borehole, a simulation whose rock, hole and source the user sets with sliders."""

import numpy as np
import xarray as xr
from bokeh import models as bk
from bokeh.events import Tap

from ...core.metadata import format_list
from ...plots.palette import PINK, WAVES
from ...sonic.filters import normalised
from ...sonic.model.borehole import Borehole
from ...sonic.model.simulation import expected_arrivals
from ..screen import Screen
from ..state.base import excluded_parts
from ..state.picks import Arrival
from ..state.what_if import FREQUENCIES, STEPS, WhatIf
from ..views import style
from ..views.coherence import VISIBLE, CoherenceFigure, snap_to_peak
from ..views.frequency import DispersionFigure
from ..views.hole_drawing import HoleDrawing
from ..views.texts import text_tabs
from ..views.traces import TracesFigure, signal_spans
from ..views.velocity_units import UNITS
from ..widgets import basic
from ..widgets.controls import label_with_unit, setting_control, tabs
from .frame import explorer_layout

# Each slider's step and number format. The ruler is a trial moveout that the student fits to the traces.
_SLIDERS = {
    "vp": (STEPS["vp"], "0"),
    "vs": (STEPS["vs"], "0"),
    "density": (50, "0"),
    "radius": (0.005, "0.000"),
    "frequency": (0.1, "0.0"),
    "noise": (0.001, "0.0%"),
    "gain": (3, "0"),
}
_RULER_SLIDERS = {"ruler_time": (10, "0"), "ruler_slowness": (5, "0")}
# The ends of the ruler's sliders for a monopole, in µs and µs/m.
_RULER_LIMITS = {"ruler_time": 5000, "ruler_slowness": 1100}
_DIPOLE_RULER_FACTOR = 4  # a dipole's sliders go this much further, since its record is longer and its waves are slower
# "Verdict" is the sentence that says whether the formation is fast or slow.
_PARTS = [*_SLIDERS, "mode", "Ruler", "Verdict", "Hole", "Coherence", "Dispersion", "Notes", "Code", "Theory"]
_SOURCES = {"mono": "monopole: pushes all round", "udip": "dipole: pushes sideways"}
_COLOURS = {wave.label: wave.colour for wave in WAVES.values()} | {"flexural": PINK, "ruler": "#7b3294"}
_GAIN_FOR_P = 12  # dB; at a lower gain, the P wave of most rocks is too small to see
# A dipole's slowness axis ends at this multiple of the shear or fluid slowness, whichever is greater.
_DIPOLE_AXIS_FACTOR = 1.6
_HINTS = """Move a slider, and the wave equation is solved again for that hole.
The lines and labels show where theory predicts each wave. The traces, the coherence map and the dispersion dots are what the tool would measure.
A wave that makes no clear patch on the map has no label there. Click the map to lay a ruler along that line of the traces.
Not every patch is a wave: an alias is a line that slips by one whole cycle from each receiver to the next.
The drawing gives each ray's critical angle, from the dotted normal. The flexural wave is drawn at its true wavelength, but its amplitude is much exaggerated.
DSI is the Dipole Shear Sonic Imager, the tool whose receivers the model copies.
A head wave runs along the wall and leaks back into the hole. It exists only if it is faster than sound in the fluid.
In fast rock, dispersion dots between the shear and fluid velocities are the pseudo-Rayleigh wave, which bounces along inside the hole.
The model has uniform rock, a round hole, sea water at 1520 m/s, and no tool body, casing or damage to the wall."""


def hidden_parts(state: WhatIf) -> set[str]:
    """Return the parts to hide, from the state's ``only`` and ``without``."""
    return excluded_parts(_PARTS, state.without, state.only)


def layout(screen: Screen) -> bk.Column:
    """Lay out the explorer: the sliders, the drawing of the hole, the traces over their coherence, and the tabs."""
    hidden = hidden_parts(screen.state)
    views = _Views(screen, has_theory="Theory" not in hidden)
    controls = _controls(screen, hidden) + ([] if "Verdict" in hidden else [views.verdict])
    figures: list[tuple[bk.LayoutDOM, int | None]] = []
    if controls:
        figures.append((basic.wrapping(basic.column(*controls, width=205, sizing_mode="stretch_height")), None))
    if "Hole" not in hidden:
        figures.append((views.drawing.layout, 440))
    stack = [views.traces.layout] + ([] if "Coherence" in hidden else [views.map.layout])
    figures.append((basic.share(basic.column(*(basic.share(part, 1) for part in stack)), 3), 260 * len(stack)))
    pages = {} if "Dispersion" in hidden else {"Dispersion": views.dispersion.layout}
    if pages := pages | text_tabs(screen, _HINTS, hidden):
        figures.append((basic.share(tabs(screen, pages), 2), 320))
    return explorer_layout(screen, hidden, figures, {})


def _controls(screen: Screen, hidden: set[str]) -> list[bk.LayoutDOM]:
    """Make the sliders and the menu of sources."""
    state = screen.state
    has_ruler = "Ruler" not in hidden and state.ruler_slowness is not None
    sliders = {
        name: basic.slider(
            label_with_unit(state.SETTINGS[name]), state.SETTINGS[name].bounds, step, format=digits, name=name
        )
        for name, (step, digits) in (_SLIDERS | (_RULER_SLIDERS if has_ruler else {})).items()
    }

    def fit_to_source() -> None:
        sliders["frequency"].start, sliders["frequency"].end = FREQUENCIES[state.mode]
        for name in _RULER_LIMITS.keys() & sliders.keys():
            sliders[name].end = _RULER_LIMITS[name] * (1 if state.mode == "mono" else _DIPOLE_RULER_FACTOR)

    screen.watch(fit_to_source, "mode")
    for name, slider in sliders.items():
        slider.update(width=175, sizing_mode=None, margin=(6, 10), align="start")
        shown = (lambda _: state.source_frequency) if name == "frequency" else (lambda value: value or 0)
        screen.bind(slider, name, to_state=lambda value: round(value, 4), to_widget=shown)
    screen.watch_and_restore(lambda: sliders["frequency"].update(value=state.source_frequency), "mode")
    source = basic.rigid(setting_control(screen, "mode", _SOURCES), 200)
    return [control for name, control in (sliders | {"mode": source}).items() if name not in hidden]


class _Views:
    """The figures of the simulated recording. With ``has_theory``, the predicted arrivals are drawn over them."""

    def __init__(self, screen: Screen, has_theory: bool) -> None:
        self._state, self._has_theory = screen.state, has_theory
        time = bk.Range1d()
        self.traces = TracesFigure(screen, time, "What each receiver records")
        self.map, self.drawing = CoherenceFigure(screen, time), HoleDrawing()
        self.dispersion = DispersionFigure(has_theory)
        self.verdict = basic.text("", width=190, sizing_mode=None, margin=8, name="verdict")
        self.map.set_unit(UNITS["km/s"])
        self.dispersion.set_unit(UNITS["km/s"])
        self._spans: dict[str, tuple[float, float]] = {}
        style.set_span(self.dispersion.figure.x_range, 0, 1)
        screen.watch(self._show_model, "measured")
        screen.watch(self._show_recording, "measured", "gain", *_RULER_SLIDERS)
        screen.on_event(self.map.figure, "tap", self._place_ruler)
        for view in (self.traces, self.map):
            screen.link_zoom(view.figure, "x", "time_interval", round)
        screen.link_zoom(self.dispersion.figure, "x", "frequency_interval")

    def _latest(self) -> tuple[Borehole, xr.Dataset, xr.DataArray | None, xr.Dataset | None]:
        """Return the latest recording. Before anything has been measured, only the traces are simulated."""
        return self._state.peek("measured") or (self._state.hole, self._state.frame, None, None)

    def _show_model(self) -> None:
        """Redraw the hole, the sentence on fast or slow rock, and the dispersion."""
        hole, frame, _, measured = self._latest()
        mode = frame.attrs["mode"]
        self.drawing.show(hole, frame.offset.values, mode != "mono", frame.attrs["frequency_khz"])
        self.verdict.text = f"<div>{_describe_formation(hole, mode != 'mono')}</div>"
        if measured is None:
            style.apply(self.dispersion.blank("Computing…"))
            return
        highest_khz = 2 * FREQUENCIES[mode][1]  # twice the end of the source's slider
        for change in self.dispersion.changes(measured, hole, mode != "mono", highest_khz):
            if change.model is self.dispersion.figure.y_range:
                change = change._replace(value=self._stable_span(f"{mode} velocity", *change.value))
            style.apply([change])

    def _show_recording(self) -> None:
        """Redraw the traces and the coherence map."""
        state, (hole, frame, coherence, _) = self._state, self._latest()
        expected = expected_arrivals(hole, frame) if self._has_theory else {}
        arrivals = [Arrival(name, _COLOURS[name], *place) for name, place in expected.items()]
        is_faint = "P" in expected and state.gain < _GAIN_FOR_P and frame.attrs["mode"] == "mono"
        ruler, heading_note = [], "P is faint: raise the gain to see it" if is_faint else ""
        if state.ruler_slowness is not None:
            ruler = [Arrival("ruler", _COLOURS["ruler"], state.ruler_time or 0, state.ruler_slowness)]
            heading_note = style.legend(
                {f"ruler: starts at {ruler[0].time:.0f} µs, slowness {state.ruler_slowness:.0f} µs/m": ruler[0].colour}
            )
        self.traces.set_axes(frame.time.values, frame.receiver.values)
        self.traces.heading.text = style.line(style.title("What each receiver records"), heading_note)
        scaled = normalised(frame.waveform.values, "depth")
        style.apply(
            self.traces.changes(scaled, arrivals + ruler, frame.offset.values, self._time_span(frame, arrivals))
        )
        if coherence is None:
            style.apply(self.map.blank("Computing…"))
            return
        patches = [arrival for arrival in arrivals if _is_visible_peak(arrival, coherence)]
        faint = [arrival.label for arrival in arrivals if arrival not in patches]
        reach = _DIPOLE_AXIS_FACTOR * 1e6 / min(hole.vs, hole.fluid_speed)
        slowest = np.inf if frame.attrs["mode"] == "mono" else self._stable_span("slowness", 0, reach)[1]
        axes = coherence.time.values, coherence.slowness.values
        style.apply(self.map.changes(coherence.transpose("slowness", "time").values, *axes, slowest, patches + ruler))
        self.map.set_remark(f"no clear patch for {format_list(faint)}" if faint else "")

    def _time_span(self, frame: xr.Dataset, arrivals: list[Arrival]) -> tuple[float, float]:
        """Fit the time axis to the signal. For a monopole it starts at the firing, so that travel times can be read."""
        time, mode = frame.time.values, frame.attrs["mode"]
        (span,) = signal_spans(time, frame.waveform.values[None])
        start = 0 if mode == "mono" else np.nanmin([span[0], time[-1], *(arrival.time for arrival in arrivals)])
        if np.isnan(span).any():
            return 0, float(time[-1])
        start, end = self._stable_span(f"{mode} time", start, span[1])
        return start, min(end, float(time[-1]))

    def _stable_span(self, axis: str, low: float, high: float) -> tuple[float, float]:
        """Return an axis's limits, which change seldom so that the waves are seen to move.

        The old limits are kept while the data fit inside them and fill over half. New limits have a margin of 10 %.
        """
        old_low, old_high = self._spans.get(axis, (np.inf, -np.inf))
        if not (old_low <= low and high <= old_high and high - low > (old_high - old_low) / 2):
            self._spans[axis] = 0.9 * low, 1.1 * high
        return self._spans[axis]

    def _place_ruler(self, click: Tap) -> None:
        """Move the ruler to a click on the coherence map."""
        if click.x is not None and click.y is not None and (coherence := self._latest()[2]) is not None:
            slowness = snap_to_peak(coherence, click.x, click.y, self.map.snap_distance())
            ruler, settings = {"ruler_time": click.x, "ruler_slowness": slowness}, self._state.SETTINGS
            self._state.update(**{name: round(np.clip(value, *settings[name].bounds)) for name, value in ruler.items()})


def _describe_formation(hole: Borehole, dipole: bool) -> str:
    """Say whether the rock is fast or slow, and what that means for the shear wave."""
    if hole.vs > hole.fluid_speed:
        rock, outcome = "<b>Fast rock.</b> Shear is faster than", "there is a shear head wave"
    else:
        rock, outcome = "<b>Slow rock.</b> Shear is slower than", "there is no shear head wave"
    if dipole:
        outcome = "a dipole's flexural wave still gives Vs, at low frequency"
    return f"{rock} sound in the fluid ({hole.fluid_speed:g} m/s): {outcome}."


def _is_visible_peak(arrival: Arrival, coherence: xr.DataArray) -> bool:
    """Test whether a wave shows on the coherence map. It may be too weak, masked by another, or too slow."""
    there = coherence.sel(time=arrival.time, slowness=arrival.slowness, method="nearest")
    return arrival.slowness <= coherence.slowness.values[-1] and float(there) >= VISIBLE
