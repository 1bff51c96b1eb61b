"""Deleting or picking again a whole interval."""

from functools import partial

from ...errors import InputError
from ...plots.slowness import CURVES, UNITS
from ...sonic.picking.corrections import Correction, delete_interval, repick_interval
from ...sonic.runs import join_runs
from ..live import widgets
from .waveform_state import SEARCH, WaveformState


class IntervalEditor:
    """Each action adds to the explorer's ``corrections``, and is one step to undo. An empty end is the zoom's."""

    def __init__(self, state: WaveformState) -> None:
        self._state = state
        self._curve = widgets.select("Curve", {name: curve.label for name, curve in CURVES.items()}, 95)
        self._curve.update(value="vp", name="interval curve")
        self._ends = [widgets.number(f"{end} (m)", 85, name=f"interval {end.lower()}") for end in ("Top", "Bottom")]
        self._limits = [widgets.number("", 95, name=f"interval {end}") for end in ("from", "to")]
        delete, repick = state.button("Delete interval", self.delete), state.button("Re-pick interval", self.repick)
        undo = state.button("Undo", state.undo)
        self.layout = widgets.row(self._curve, *self._ends, delete, *self._limits, repick, undo)
        state.watch(lambda _: self._show_zoom(), "interval", "run")
        state.watch(lambda _: self._show_units(), "units")

    def _show_zoom(self) -> None:
        for box, depth in zip(self._ends, self._state.zoom, strict=True):
            box.placeholder = f"{depth:.2f}"

    def _show_units(self) -> None:
        for box, title in zip(self._limits, ("Seek from", "to"), strict=True):
            box.update(title=f"{title} ({self._state.units})", value=None)

    def _interval(self) -> tuple[float, float]:
        top, bottom = (box.value for box in self._ends)
        zoom_top, zoom_bottom = self._state.zoom
        return zoom_top if top is None else top, zoom_bottom if bottom is None else bottom

    def delete(self) -> None:
        log = self._state.log
        if log is None:
            raise InputError("There are no picks to delete yet. Wait for them, or enter the offsets under Hole.")
        self._add(delete_interval(log, self._curve.value, *self._interval()))

    def repick(self) -> None:
        state = self._state
        if state.log is None:
            raise InputError("There are no picks to replace yet. Wait for them, or enter the offsets under Hole.")
        if not all(box.value for box in self._limits):
            raise InputError(f"Type the two values, in {state.units}, between which the wave is to be sought.")
        slowest, fastest = sorted(UNITS[state.units].to_speed(box.value) for box in self._limits)
        settings = {argument: getattr(state, name) for name, argument in SEARCH.items()}
        settings |= {name: getattr(state, name) for name in ("radius", "density", "fluid_speed", "logs")}
        waveforms = join_runs([run for (name, _), run in state.runs.items() if name == state.pass_])
        work = partial(repick_interval, waveforms, self._curve.value, *self._interval(), (slowest, fastest), **settings)
        state.say("Picking arrivals… in the interval.")
        state.jobs.submit("interval", work, self._add)

    def _add(self, corrections: list[Correction]) -> None:
        self._state.edit([*self._state.corrections, *corrections])
