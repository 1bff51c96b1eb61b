"""The views of one depth. To add a tab, write a class like these and list it in ``TABS``.

A view does not draw a depth. It returns the changes that would, and the browser makes them when it gets there.
"""

from typing import Protocol

import numpy as np
from bokeh import models as bk
from bokeh.events import Tap

import sonicwidgets as sw

from ...plots import style
from ...plots.slowness import UNITS, Arrival, CoherenceView, DispersionView
from ...plots.style import Change
from ...plots.traces import SpectrumView, TracesView
from ...sonic import filters
from ...sonic.runs import is_dipole, nearest
from .common_views import zoom_to_signal
from .pick_readout import hole_at
from .waveform_state import Record, WaveformState

_HIGHEST_CYCLES = 5  # in one window of the coherence map: where the dispersion plot's frequencies end


class Tab(Protocol):
    figure: bk.Plot
    needs_array: bool

    def __init__(self, state: WaveformState) -> None: ...

    def changes(self, record: Record) -> list[Change]: ...


class Traces:
    """Each receiver's trace, with the picks as lines and in words."""

    def __init__(self, state: WaveformState) -> None:
        self._state, self.view = state, TracesView()
        self.figure = self.view.figure
        self.figure.x_range = state.time_range
        self._level = 1.0  # the run's typical peak
        self._pass = self._mode = ""  # for which the time axis was last zoomed
        state.watch(lambda _: self._set_axes(), "run")

    def _set_axes(self) -> None:
        state, run = self._state, self._state.run
        self.view.set_axes(run.time.values, run.receiver.values)
        self._level = filters.typical_peak(run)
        if (self._pass, self._mode) != (state.pass_, state.mode):
            if is_dipole(run):
                zoom_to_signal(self.view, run)
            elif self._mode != state.mode:
                style.set_range(state.time_range, run.time.values[0], run.time.values[-1])
            self._pass, self._mode = state.pass_, state.mode

    def changes(self, record: Record) -> list[Change]:
        state, traces = self._state, record.passed.waveform.values
        scaled = state.magnification * filters.normalised(traces, state.normalise, self._level)
        picked = state.picks.in_words(record.depth, state.units) if state.picks else ""
        return [
            *self.view.changes(traces, scaled, state.receiver),
            *self.view.moveout_changes(record.arrivals, record.raw.offset.values),
            Change(self.view.readout, "text", f"{record.depth:.2f} m   {picked}"),
        ]


class Coherence:
    """The slowness-time map. A click on it tries that moveout."""

    needs_array = True

    def __init__(self, state: WaveformState) -> None:
        self._state, self._view = state, CoherenceView(state.time_range)
        self.figure = self._view.figure
        state.watch(lambda _: self._view.set_units(state.units), "units")
        state.on_event(self.figure, "tap", self._try_moveout)

    def _try_moveout(self, click: Tap) -> None:
        if click.y is not None and click.y > 0:
            units = self._state.units
            label = f"{UNITS[units].text(1e6 / click.y)} {units}"
            self._state.try_moveout(Arrival(label, style.PINK, time=click.x, slowness=click.y))

    def changes(self, record: Record) -> list[Change]:
        state, view = self._state, self._view
        if state.window:
            image = view.changes(sw.coherence(record.passed, window=state.window))
        elif state.has_offsets:
            image = view.waiting_changes("computing… (about 20 s the very first time)")
        else:
            image = view.waiting_changes("needs the receiver offsets")
        return [*image, *view.peak_changes(record.arrivals)]


class Spectrum:
    """The chosen receiver's spectrum."""

    needs_array = False

    def __init__(self, state: WaveformState) -> None:
        self._state, self._view = state, SpectrumView()
        self.figure = self._view.figure

    def changes(self, record: Record) -> list[Change]:
        chosen = nearest(record.raw.receiver.values, self._state.receiver)
        both = np.array([traces.waveform.values[chosen] for traces in (record.raw, record.passed)])
        frequency, amplitude = filters.amplitude_spectrum(both, filters.sample_interval(record.raw))
        return self._view.changes(frequency, *amplitude)


class Dispersion:
    """Speed against frequency, over the model's curve for the hole that was fitted."""

    needs_array = True

    def __init__(self, state: WaveformState) -> None:
        self._state, self._view = state, DispersionView()
        self.figure = self._view.figure
        state.watch(lambda _: self._view.set_units(state.units), "units")

    def changes(self, record: Record) -> list[Change]:
        state = self._state
        if not state.window:
            return self._view.empty_changes()
        hole = hole_at(record.depth, state.around, state.picks)
        highest = round(1000 * _HIGHEST_CYCLES / state.window, 1)  # kHz
        return self._view.changes(sw.dispersion(record.passed), hole, is_dipole(record.raw), highest)


TABS: dict[str, type[Tab]] = {"Coherence": Coherence, "Spectrum": Spectrum, "Dispersion": Dispersion}
