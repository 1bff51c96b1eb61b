"""The views of one depth against frequency: its spectrum, and its dispersion."""

import numpy as np
import xarray as xr
from bokeh import models as bk

from ...core.metadata import Array
from ...plots.palette import BLUE, PINK, WAVES, Wave
from ...sonic.dispersion import dispersion
from ...sonic.filters import amplitude_spectrum, sample_interval
from ...sonic.model.borehole import Borehole, mode_slowness
from ...sonic.runs import is_dipole, nearest
from ..cursor import Frames
from ..screen import Screen
from ..state.picks import Record, borehole_at
from . import style
from .coherence import why_no_coherence
from .style import Change
from .velocity_units import UNITS, Unit

_SPECTRUM_FLOOR = 1e-6  # a floor under the spectrum, as a fraction of its peak, because zero has no logarithm
# The dispersion plot ends at the frequency that has this many cycles in one coherence window.
_MAX_CYCLES_IN_WINDOW = 5
_LABEL_DROP = 17  # px that move a label from above its line to below it, clear of the dots
_MIN_VP_VS = 1.2  # no rock has a lower Vp/Vs, so no guided wave is modelled for such picks


def spectrum_view(screen: Screen, tab: str | None = None) -> bk.Column:
    """Draw the chosen receiver's spectrum before and after filtering, and only while any ``tab`` is selected."""
    state = screen.state
    plot = style.figure("Frequency (kHz)", "Amplitude (dB below peak)", y_range=(-70, 5), name="spectrum")
    source = style.source("frequency", "raw", "filtered")
    plot.line("frequency", "raw", source=source, color=style.MUTED, alpha=0.5)
    filtered = plot.line("frequency", "filtered", source=source, color=BLUE, line_width=1.5)
    style.hover(plot, [filtered], [("Frequency", "@frequency{0.00} kHz"), ("Level", "@filtered{0.0} dB")], mode="vline")

    def changes(record: Record) -> list[Change]:
        raw = record.block.raw
        if tab not in (None, state.view):
            return []
        chosen = record.row, nearest(raw.receiver.values, state.receiver)
        both = np.array([traces.waveform.values[chosen] for traces in (raw, record.block.filtered)])
        frequency, amplitude = amplitude_spectrum(both, sample_interval(raw))
        levels = 20 * np.log10(np.maximum(amplitude / (amplitude[0].max() or 1), _SPECTRUM_FLOOR)).astype(np.float32)
        return [
            Change(source, "data", {"frequency": frequency.astype(np.float32), "raw": levels[0], "filtered": levels[1]})
        ]

    screen.watch(lambda: style.set_span(plot.x_range, 0, 500 / sample_interval(state.run)), "run")  # Nyquist, in kHz
    screen.singleton(Frames).add(plot, changes, "run", "band", "receiver", "view")
    screen.link_zoom(plot, "x", "frequency_interval")
    names = style.legend({"as recorded": style.MUTED, "after the band-pass filter": BLUE})
    return style.captioned(style.caption(names), plot)


class DispersionFigure:
    """Measured velocity against frequency, over the borehole model's curves unless ``model`` is False."""

    def __init__(self, model: bool = True) -> None:
        self.figure = plot = style.figure("Frequency (kHz)", "", name="dispersion")
        self._dots = style.source("frequency", "value", "size", name="dots")
        self._model = style.source("xs", "ys", "colour")
        self._names = style.source("x", "y", "drop", "text", "colour")
        dots = plot.scatter(
            "frequency", "value", source=self._dots, size="size", color=style.INK, alpha=0.6, line_color=None
        )
        plot.multi_line("xs", "ys", source=self._model, color="colour", line_width=1.5, visible=model)
        style.labels(plot, self._names, text_color="colour", text_align="right", y_offset="drop", visible=model)
        self._hover = style.hover(plot, [dots], [], mode="vline")  # a dot is too small to hit
        self._notice = style.notice(plot)
        model_key = style.legend({"borehole model": style.MUTED} if model else {})
        self.layout = style.captioned(style.caption(style.legend({"measured": style.INK}, "●"), model_key), plot)

    def set_unit(self, unit: Unit) -> None:
        self._unit = unit
        self.figure.yaxis.axis_label = unit.label
        self._hover.tooltips = [("Frequency", "@frequency{0.00} kHz"), ("Measured", f"@value{{0.00}} {unit.symbol}")]

    def changes(self, measured: xr.Dataset, hole: Borehole, dipole: bool, highest: float) -> list[Change]:
        """Return the changes that draw as far as the ``highest`` frequency in kHz. ``hole`` may have NaN velocities."""
        known = np.isfinite(measured.slowness.values)
        dots = {
            "frequency": measured.frequency.values,
            "value": self._unit.from_velocity(1e6 / measured.slowness.values),
            "size": 2 + 4 * np.sqrt(measured.amplitude.values),  # pixels
        }
        return [
            Change(self._dots, "data", {name: values[known].astype(np.float32) for name, values in dots.items()}),
            *self._model_changes(hole, dipole, highest),
            Change(self._notice, "text", ""),
            Change(self.figure.x_range, "span", (0, float(highest))),
            Change(
                self.figure.y_range, "span", sorted(self._unit.from_velocity(_velocity_span(hole, dipole)).tolist())
            ),
        ]

    def _model_changes(self, hole: Borehole, dipole: bool, highest: float) -> list[Change]:
        """Return the updates to the model's curves. Short arrays go as lists, which are cheaper to send."""
        frequency = np.linspace(0.02, 1, 24) * highest
        velocities = _model_velocities(hole, dipole, frequency)
        lines = [self._unit.from_velocity(velocity).tolist() for velocity in velocities.values()]
        colours = [wave.colour for wave in velocities]
        places = [len(frequency) - 1 - 3 * at for at in range(len(lines))]  # staggered, since lines can coincide
        names = {
            "x": frequency[places].tolist(),
            "y": [line[at] for line, at in zip(lines, places, strict=True)],
            # Only a guided wave's line is not flat. It runs just under S or the fluid, so its label goes below.
            "drop": [_LABEL_DROP if line[0] != line[-1] else 0 for line in lines],
            "text": [wave.label for wave in velocities],
            "colour": colours,
        }
        return [
            Change(self._model, "data", {"xs": [frequency.tolist()] * len(lines), "ys": lines, "colour": colours}),
            Change(self._names, "data", names),
        ]

    def blank(self, reason: str) -> list[Change]:
        """Return the changes that clear the plot and show the reason."""
        return [*map(style.emptied, (self._dots, self._model, self._names)), Change(self._notice, "text", reason)]


def dispersion_view(screen: Screen, tab: str | None = None) -> bk.Column:
    """Draw the dispersion at the cursor over the fitted borehole model, and only while any ``tab`` is selected."""
    state, view = screen.state, DispersionFigure()

    def changes(record: Record) -> list[Change]:
        if tab not in (None, state.view):
            return []
        if not (window := state.peek("window")):
            return view.blank(why_no_coherence(state))
        measured = dispersion(record.block.repaired.isel(depth=record.row))
        hole = borehole_at(record.depth, state.borehole, state.picks)
        return view.changes(measured, hole, is_dipole(state.run), round(1000 * _MAX_CYCLES_IN_WINDOW / window, 1))

    style.set_span(view.figure.x_range, 0, 1)
    screen.watch(lambda: view.set_unit(UNITS[state.units]), "units")
    screen.singleton(Frames).add(view.figure, changes, "run", "band", "picks", "window", "diagnosis", "units", "view")
    screen.link_zoom(view.figure, "x", "frequency_interval")
    return view.layout


def _model_velocities(hole: Borehole, dipole: bool, frequency: Array) -> dict[Wave, Array]:
    """Return the velocity in m/s at each frequency, for the waves that are known."""
    non_dispersive = {WAVES["vp"]: hole.vp, WAVES["vs"]: hole.vs, Wave("fluid", style.MUTED): hole.fluid_speed}
    velocities = {
        wave: np.full(len(frequency), velocity, float) for wave, velocity in non_dispersive.items() if velocity > 0
    }
    if hole.vp > _MIN_VP_VS * hole.vs:
        guided, order = (Wave("flexural", PINK), 1) if dipole else (WAVES["vst"], 0)
        velocities[guided] = 1e6 / mode_slowness(order, frequency, hole)
    return velocities


def _velocity_span(hole: Borehole, dipole: bool) -> Array:
    """Return axis limits in m/s, from below the guided wave to above the fastest wave that the source excites."""
    slowest = 0.7 * np.fmin(hole.vs, hole.fluid_speed)
    fastest = 1.2 * hole.vs if dipole and hole.vs > 0 else 1.25 * np.fmax(hole.vp, 1.5 * hole.fluid_speed)
    return np.round([slowest, fastest], -1)
