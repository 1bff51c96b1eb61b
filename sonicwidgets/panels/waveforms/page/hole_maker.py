"""From a waveform explorer's state to its page."""

from collections.abc import Callable, Sequence

import xarray as xr

from ....sonic.geometry import with_offsets
from ....sonic.picking.corrections import apply_corrections
from ....sonic.picking.interpretation import interpret
from ....sonic.picking.rules import PickingRules
from ....sonic.runs import runs_of
from ...pages.writing import Page
from ..waveform_state import SEARCH, WaveformState
from .hole_page import HoleView, hole_page
from .packing import Display


def hole_maker(state: WaveformState, interval: Sequence[float] | None = None) -> Callable[[], Page]:
    """Read the state now. The result does the slow part, including any loading or picking that is not yet done."""
    pass_ = state.chosen_pass if state.chosen_pass in state.more else state.pass_
    offsets, picks, corrections = state.offsets, state.picks, state.corrections
    runs = {mode: run for (name, mode), run in state.runs.items() if name == pass_}
    load, around = state.more.get(pass_), state.around
    rules = PickingRules(**{argument: getattr(state, name) for name, argument in SEARCH.items()})
    display = Display(state.band, state.normalise, state.gain)
    view = HoleView(state.mode, state.depth, state.receiver, state.units, display, state.interval)
    well_log = state.logs[[state.curve]] if state.logs is not None and state.curve in state.logs else None

    def make() -> Page:
        whole = runs
        if load is not None:
            whole = {
                mode: run if offsets is None else with_offsets(run, offsets)
                for (name, mode), run in runs_of(load()).items()
                if name == pass_
            }
        arrays = [run for run in whole.values() if run.sizes["receiver"] > 1 and not run.offset.isnull().any()]
        log, scans = None, dict[str, xr.Dataset]()
        if picks is not None and load is None:
            log, scans = picks.log, picks.scans
        elif arrays:
            from ....sonic.picking.velocity_log import scan_runs  # Numba loads here, off the user's path

            scans = scan_runs(arrays, around.fluid, rules=rules)
            log = apply_corrections(interpret(scans, around, rules), corrections)
        return hole_page(whole, log, scans, view, interval=interval, well_log=well_log)

    return make
