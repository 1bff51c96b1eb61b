"""The state of the what-if borehole, a simulation whose rock, hole and source the user sets with sliders."""

import math
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ...core.metadata import Attrs
from ...core.settings import Setting, by_name
from ...sonic.model.borehole import Borehole
from ...sonic.model.simulation import SOURCES, simulate
from .base import Draft, SlowResult, State, Unavailable, parameter, tabs, to_plain
from .codegen import call, script

WHAT_IF = "what-if"
FREQUENCIES = {"mono": (2, 15), "udip": (0.5, 4)}  # the range of the frequency slider for each source, in kHz
STEPS = {"vp": 50, "vs": 25}  # the step of each velocity slider, in m/s
_MIN_VP_VS = 1.45  # the smallest Vp/Vs allowed, which is a Poisson's ratio of about 0.05
_WINDOW_CYCLES = 2  # the length of the coherence window, in periods of the source

_SETTINGS = by_name(
    Setting("vp", "Vp", "The rock's P velocity.", unit="m/s", bounds=(1600, 6500), default=4000),
    Setting("vs", "Vs", "The rock's shear velocity.", unit="m/s", bounds=(300, 3800), default=2200),
    Setting("density", "Density", "The rock's density.", unit="kg/m³", bounds=(1400, 3100), default=2400),
    Setting("radius", "Hole radius", "The radius of the hole.", unit="m", bounds=(0.06, 0.25), default=0.125),
    Setting("frequency", "Source frequency", "None takes the source's default.", unit="kHz", bounds=(0.5, 15)),
    Setting("noise", "Noise", "Random noise, as a fraction of the peak.", bounds=(0, 0.1), default=0.001),
    Setting("gain", "Gain", "Magnifies the displayed traces.", unit="dB", bounds=(0, 48), default=0),
    Setting("mode", "Source", "A monopole or a dipole.", "choice", default="mono", choices=tuple(FREQUENCIES)),
    Setting("ruler_time", "Ruler's start", "Its time at the nearest receiver.", unit="µs", bounds=(0, 21_000)),
    Setting("ruler_slowness", "Ruler's slowness", "Its slope. None hides the ruler.", unit="µs/m", bounds=(0, 4400)),
    Setting("time_interval", "Time interval", "The displayed times. None fits the signal.", "range", "µs"),
    Setting("frequency_interval", "Frequency interval", "The displayed frequencies. None shows all.", "range", "kHz"),
)
_MODEL = {"vp", "vs", "density", "radius", "frequency", "noise", "mode"}


class WhatIf(State):
    """A rock, a hole and a source, and the recording that they would give."""

    SETTINGS = _SETTINGS
    vars().update({name: parameter(setting) for name, setting in _SETTINGS.items()})
    view = tabs("Dispersion", "Notes", "Code")
    frame = SlowResult(doc="The simulated recording.")
    measured = SlowResult(
        doc="The latest borehole model, its recording, and that recording's coherence and dispersion."
    )

    def __init__(self, source: Any = WHAT_IF, /, **options: Any) -> None:
        self._measurement_wanted = self._simulating = self._stale = False
        super().__init__(source, **options)

    def _resolve(self, new: Draft, requested: set[str]) -> None:
        if new.vs > new.vp / _MIN_VP_VS:  # adjust the velocity that the user did not change, by whole slider steps
            highest_vs = STEPS["vs"] * math.floor(new.vp / _MIN_VP_VS / STEPS["vs"])
            if new.vs == self.vs:
                new.vs = highest_vs
            elif new.vp == self.vp:
                new.vp = STEPS["vp"] * math.ceil(new.vs * _MIN_VP_VS / STEPS["vp"])
            else:
                message = f"No rock has vs={new.vs:g} with vp={new.vp:g}. The highest vs for it is {highest_vs} m/s."
                raise Unavailable(message, "vs", highest_vs)
        if new.mode != self.mode:  # reset the frequency and the zooms, unless this change sets them
            vars(new).update(dict.fromkeys({"frequency", "time_interval", "frequency_interval"} - requested))
        if new.frequency is not None:
            new.frequency = min(new.frequency, FREQUENCIES[new.mode][1])

    @property
    def hole(self) -> Borehole:
        return Borehole(self.vp, self.vs, self.density, self.radius)

    @property
    def source_frequency(self) -> float:
        """The frequency in use, in kHz."""
        return self.frequency or SOURCES[self.mode].frequency

    @property
    def window(self) -> float:
        """The length of the coherence map's window, in µs."""
        return round(1000 * _WINDOW_CYCLES / self.source_frequency, 1)

    @property
    def attrs(self) -> Attrs:
        return (self.frame if self.peek("frame") is None else self.peek("frame")).attrs

    @property
    def details(self) -> Sequence[str]:
        return "DSI", "monopole" if self.mode == "mono" else "dipole"

    def start_work(self) -> None:
        if not self._measurement_wanted:
            self._measurement_wanted = True
            self._measure()

    def wait_for(self, result: str) -> None:
        if result == "measured":
            self.start_work()
            while self._simulating:
                self.jobs.wait("simulate")
        elif self._stale:
            self._stale = False
            self._publish(frame=simulate(self.hole, self.mode, self.source_frequency, self.noise))

    def _changed(self, changed: set[str]) -> None:
        if changed & _MODEL:
            self._stale = True
            if self._measurement_wanted and not self._simulating:
                self._measure()
            elif "frame" in self.param.watchers and not self._measurement_wanted:
                self.wait_for("frame")

    def _measure(self) -> None:
        """Simulate and measure in the background, and repeat until the sliders stop. Every result is published."""
        model = self.hole, self.mode, self.source_frequency, self.noise
        window = self.window

        def work() -> tuple[Borehole, xr.Dataset, xr.DataArray, xr.Dataset]:
            from ...sonic.coherence import coherence  # Numba loads here, in the background
            from ...sonic.dispersion import dispersion

            frame = simulate(*model)
            return model[0], frame, coherence(frame, window=window), dispersion(frame)

        def done(measured: tuple[Borehole, xr.Dataset, xr.DataArray, xr.Dataset]) -> None:
            self._simulating = False
            self._stale = model != (self.hole, self.mode, self.source_frequency, self.noise)
            self._publish(frame=measured[1], measured=measured)
            if self._stale:
                self._measure()

        def failed(error: Exception) -> None:
            self._simulating = False
            raise error

        self._simulating = True
        self.jobs.submit("simulate", work, done, failed)

    def code(self) -> str:
        rock = {name: to_plain(getattr(self, name)) for name in ("vp", "vs", "density", "radius")}
        source = {"mode": self.mode, "frequency": to_plain(self.source_frequency), "noise": self.noise}
        return script(
            WHAT_IF,
            self.view_state(),
            f"hole = {call('Borehole', **rock)}",
            f"frame = {call('simulate', 'hole', **source)}",
            f"coherence = sw.coherence(frame, window={self.window})",
            "dispersion = sw.dispersion(frame)",
        )
