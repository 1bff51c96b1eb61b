"""From a waveform explorer's state to its page."""

from collections.abc import Callable, Sequence

from ....sonic.picking.corrections import apply_corrections
from ...pages.writing import Page
from ..waveform_state import WaveformState
from .hole_page import HoleView, hole_page
from .packing import Display


def hole_maker(state: WaveformState, interval: Sequence[float] | None = None) -> Callable[[], Page]:
    """Read the state now. The result does the slow part, including any loading or picking that is not yet done."""
    pass_ = state.chosen_pass if state.chosen_pass in state.more else state.pass_
    picker, corrections = state.picker(), state.corrections
    picks = None if pass_ in state.more else state.picks
    display = Display(state.band, state.normalise, state.gain)
    view = HoleView(state.mode, state.depth, state.receiver, state.units, display, state.interval)
    well_log = state.logs[[state.curve]] if state.logs is not None and state.curve in state.logs else None

    def make() -> Page:
        runs = picker.runs_in(pass_)
        arrays = {mode: run for mode, run in runs.items() if run.sizes["receiver"] > 1 and run.offset.notnull().all()}
        if picks is not None:
            log, scans = picks.log, picks.scans
        elif arrays:
            scans = picker.scan(arrays)
            log = apply_corrections(picker.log(scans), corrections)
        else:
            log, scans = None, {}
        return hole_page(runs, log, scans, view, interval=interval, well_log=well_log)

    return make
